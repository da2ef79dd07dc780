"""An error's cures, written as flags."""

import shlex

from inarlc._data.phrases import plain
from inarlc._errors import Cure, InarlcError


def as_flag(cure: Cure) -> str:
    name = cure.option.replace("_", "-")
    if isinstance(cure.value, bool):
        return f"--{'' if cure.value else 'no-'}{name}"
    values = cure.value if isinstance(cure.value, tuple | list) else [cure.value]
    return shlex.join([f"--{name}", *map(plain, values)])


def with_advice(error: InarlcError) -> str:
    return "\n".join([str(error), *(f"  {cure.label}: {as_flag(cure)}" for cure in error.cures)])
