"""The one short description of a model. It holds users' text."""

from collections.abc import Sequence
from dataclasses import MISSING

from inarlc._spec.request import OPTIONS, Spec
from inarlc._spec.terms import Shape


def describe(spec: Spec, shape: Shape | None = None) -> str:
    """Such as "linear; weighted by w; negative binomial; AR(1)".

    `shape` is the design's, and stands in for a default that the data decide.
    """
    values = vars(spec) | {"shape": spec.shape or shape}
    return "; ".join(filter(None, (o.phrase(values[name]) for name, o in OPTIONS.items())))


def distinctions(spec: Spec, others: Sequence[Spec]) -> list[str]:
    """A phrase for each option of `spec` in which some of `others` differ from it."""
    found = []
    for name, option in OPTIONS.items():
        value = getattr(spec, name)
        rivals = [getattr(other, name) for other in others if getattr(other, name) != value]
        if name == "classes" or not rivals:
            continue
        phrase = option.phrase(value)
        if phrase and phrase not in map(option.phrase, rivals):
            found.append(phrase)
        elif option.default is MISSING or name in spec.given():
            shown = option.choices[value].lower() if value in option.choices else _plain(value)
            found.append(f"{option.label.lower()}: {shown}")
    return found


def _plain(value: object) -> str:
    """A stored value without Python's brackets and quotes."""
    if isinstance(value, tuple):
        nested = any(isinstance(one, tuple) for one in value)
        return (", " if nested else " and ").join(map(_plain, value)) or "none"
    return "none" if value is None else str(value)
