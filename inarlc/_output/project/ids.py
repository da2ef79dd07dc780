"""Ids that options name, as codes for a project without data, and back."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import pandas as pd

from inarlc._evidence import Record
from inarlc._output.sample import BY_VALUE
from inarlc._spec import Spec
from inarlc._studies.sweep import Sweep

Change = Callable[[str, Any], Any]  # from a column and one of its values
_CODE = "withheld "


def hiding(spec: Spec, frame: pd.DataFrame) -> Change:
    """Ids are easy to guess, so their codes are keyed by the table's ids and counts."""

    @cache
    def key() -> bytes:
        columns = [name for name in (*spec.id_columns, *spec.counts) if name in frame]
        rows = sorted(frame[columns].to_csv(index=False).splitlines())
        return hashlib.blake2b("\n".join(rows).encode()).digest()

    def hide(column: str, value: Any) -> Any:
        if column not in spec.id_columns or str(value).startswith(_CODE):
            return value
        text = f"{float(value):.17g}" if isinstance(value, Real) else str(value).strip()
        return _CODE + hashlib.blake2b(text.encode(), digest_size=8, key=key()).hexdigest()

    return hide


def showing(spec: Spec, frame: pd.DataFrame) -> Change:
    """Undoes `hiding`, as far as `frame` is the same table."""
    hide = hiding(spec, frame)

    @cache
    def ids(column: str) -> dict[str, Any]:
        values = frame[column].dropna().unique() if column in frame else ()
        return {hide(column, v): float(v) if isinstance(v, Real) else str(v) for v in values}

    def show(column: str, value: Any) -> Any:
        return ids(column).get(value, value) if str(value).startswith(_CODE) else value

    return show


def in_options(options: Mapping[str, Any], change: Change) -> dict[str, Any]:
    """Options in their stored form, or arguments that hold some, with their values changed."""

    def pair(entry: Any) -> Any:
        return (entry[0], change(*entry)) if isinstance(entry, tuple | list) else entry

    def changed(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return (
                in_options(value, change) if name in ("parent", "other", "other_refits") else value
            )
        if name == "steps":
            return [in_options(step, change) for step in value]
        is_by_value = name in BY_VALUE and isinstance(value, tuple | list)
        return type(value)(map(pair, value)) if is_by_value else value

    return {name: changed(name, value) for name, value in options.items()}


def in_spec(spec: Spec, change: Change) -> Spec:
    return replace(spec, **in_options({name: getattr(spec, name) for name in BY_VALUE}, change))


def in_record(record: Record, change: Change) -> Record:
    """A refit and a joint table hold the options of other fits."""
    arguments = in_options(record.arguments, change) if record.models else record.arguments
    return record if arguments is record.arguments else replace(record, arguments=arguments)


def in_search(sweep: Sweep, change: Change) -> Sweep:
    if (search := sweep.search) is None:
        return sweep
    return replace(sweep, search=replace(search, request=in_spec(search.request, change)))
