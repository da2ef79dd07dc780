"""An option that differs between several counts."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any


class PerCount(Mapping[str, Any]):
    """Values by the count's name. A count that is not named keeps the option's default."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, count: str) -> Any:
        return self._values[count]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)

    def __str__(self) -> str:
        def shown(value: Any) -> str:
            return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)

        return " and ".join(f"{shown(value)} for {count}" for count, value in self.items())


def per_count(tidy: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Extend an option's check to a mapping from each count to its own value."""

    def check(given: Any) -> Any:
        if not isinstance(given, Mapping):
            return tidy(given)
        return PerCount({count: tidy(v) for count, v in given.items() if v is not None}) or None

    return check
