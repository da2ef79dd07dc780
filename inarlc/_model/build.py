"""From a request to its model: the components, their layout, and their description."""

from dataclasses import replace
from functools import lru_cache

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._model.component import Component
from inarlc._model.counts import Counts
from inarlc._model.dropout import Dropout
from inarlc._model.layout import Block, Layout
from inarlc._model.membership import Membership
from inarlc._spec import Spec

COMPONENTS: tuple[type[Component], ...] = (Counts, Dropout, Membership)
"""In the order of their columns, and of drawing from them."""


@lru_cache(maxsize=32)  # Every resample and simulated data set asks for the same one.
def layout_of(spec: Spec, design: Design) -> Layout:
    """For `spec.classes` classes."""
    names = spec.shareable()
    for name in spec.shared:
        if name not in (*names, spec.time):
            raise ModelError(
                f"{name!r} cannot be shared, since this model does not estimate it. "
                f"Choose from {', '.join(map(str, names))}."
            )
    parts = [block for component in COMPONENTS for block in component.blocks(spec, design)]
    return Layout(tuple(_renamed(block, design) for block in parts))


def components_of(layout: Layout, design: Design, panel: Panel) -> list[Component]:
    return [bound for component in COMPONENTS for bound in component.of(layout, design, panel)]


def sentences(spec: Spec) -> list[str]:
    """What a paper's Methods say of the counts within a class."""
    return [sentence for component in COMPONENTS for sentence in component.sentences(spec)]


def _renamed(block: Block, design: Design) -> Block:
    """A user's column keeps its name, even if a parameter has it too."""
    if block.kind in ("beta", "logits"):
        return block
    return replace(
        block, terms=tuple(f"{t} (model)" if t in design.terms else t for t in block.terms)
    )
