"""Where every parameter sits, and which of them are free.

The parameters are a table, with a row a class and a `Block` of columns for each kind. Any entry can
be fixed, and any column tied across the classes, so that ``table.ravel() = A · free + b``.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space

from inarlc._types import Bools, Floats, Ints


class Link(Enum):
    """How a stored number relates to the reported one."""

    IDENTITY = auto()
    LOG = auto()
    LOGIT = auto()


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters of one kind. They are fixed and tied in the local basis, ``to_local @ stored``."""

    name: str
    terms: tuple[str, ...]  # as reported
    fixed: Bools  # (classes, terms)
    tied: Bools  # (terms,) equal in all the classes that do not fix it
    value: Floats  # (classes, terms) where fixed; otherwise zero
    to_local: Floats
    to_user: Floats  # gives the reported terms, before the link
    link: Link = Link.IDENTITY
    bounds: tuple[float, float] | None = None  # of a stored number that has any
    span: tuple[float, float] = (-math.inf, math.inf)  # of the reported one, and its interval
    start: tuple[float, float] | None = None  # starts draw its first term from here, if at all
    gradual: bool = False  # a step of a climb takes it at most three quarters of the way to 0
    support: tuple[int, ...] = ()  # of an ordinal count's curve: the counts that can occur
    capped: bool = False  # by the paper's ceiling, which the block before it sets
    relative: bool = False  # only differences between classes count
    count: str | None = None  # which of several it describes; its name then starts as "2:"

    @property
    def kind(self) -> str:
        """Its name, were there only one count."""
        return self.name.rpartition(":")[2]

    @classmethod
    def of(cls, name: str, terms: tuple[str, ...], classes: int, **rest: Any) -> "Block":
        """With every parameter free, and stored as reported, unless `rest` says otherwise."""
        fixed, unit = np.zeros((classes, len(terms)), bool), np.eye(len(terms))
        bases: dict[str, Any] = {"to_local": unit, "to_user": unit}
        return cls(name, terms, fixed, fixed[0].copy(), np.zeros(fixed.shape), **bases | rest)

    def fixing(self, where: Bools | bool) -> "Block":
        return replace(self, fixed=self.fixed | where)

    def tying(self, terms: Bools | bool) -> "Block":
        return replace(self, tied=self.tied | terms)

    def free_map(self) -> Floats:
        """(classes × terms, free) orthonormal directions in which the block may move."""
        free = ~self.fixed
        classes, width = free.shape
        if free.all() and not self.tied.any():
            return np.eye(free.size)
        owner = np.where(self.tied, 0, np.arange(classes)[:, None]) * width + np.arange(width)
        local = (free.reshape(-1, 1) & (owner.reshape(-1, 1) == np.unique(owner[free]))) * 1.0
        if np.array_equal(self.to_local, np.eye(width)):
            return np.asarray(local / np.sqrt(local.sum(axis=0)))
        stored = np.kron(np.eye(classes), np.linalg.inv(self.to_local)) @ local
        # Unlike Householder's method, this leaves a class that does not move exactly still.
        for _ in range(2):
            stored = stored @ np.linalg.inv(np.linalg.cholesky(stored.T @ stored)).T
        return stored


@dataclass(frozen=True, eq=False)
class Layout:
    parts: tuple[Block, ...]  # in the table's order; the membership logits come last
    zero: Floats | None = None  # (·, parameters) contrasts held at zero, each within one block

    @cached_property
    def columns(self) -> dict[str, slice]:
        ends = np.cumsum([len(block.terms) for block in self.parts]).tolist()
        return {
            b.name: slice(end - len(b.terms), end) for b, end in zip(self.parts, ends, strict=True)
        }

    @property
    def blocks(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def __getitem__(self, name: str) -> Block:
        return self.parts[self.blocks.index(name)]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.parts[0].fixed), sum(len(block.terms) for block in self.parts)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def fixed(self) -> Bools:
        """(classes, width), in the local bases."""
        return np.hstack([block.fixed for block in self.parts])

    def positions(self, name: str) -> Ints:
        """(classes, terms) places of a block in the flat table."""
        return np.arange(self.size).reshape(self.shape)[:, self.columns[name]]

    def directions(self, name: str) -> Floats:
        """(parameters, ·): a block's columns of A."""
        own = self[name].free_map()
        result = np.zeros((self.size, own.shape[1]))
        result[self.positions(name).ravel()] = own
        if self.zero is not None and self.zero[:, self.positions(name).ravel()].any():
            return np.asarray(result @ null_space(self.zero @ result, rcond=1e-9))
        return result

    @cached_property
    def free_map(self) -> Floats:
        """A, whose columns are orthonormal."""
        whole = np.hstack([self.directions(name) for name in self.blocks])
        return whole[:, np.argsort((whole != 0).argmax(axis=0), kind="stable")]

    @cached_property
    def offset(self) -> Floats:
        """b, as a table."""
        return np.hstack([np.linalg.solve(b.to_local, b.value.T).T for b in self.parts])

    @property
    def n_free(self) -> int:
        return self.free_map.shape[1] - sum(len(b.terms) for b in self.parts if b.relative)

    def restricted(self, table: Floats) -> Floats:
        """The nearest table that keeps what is fixed and tied."""
        moved = self.free_map @ ((table - self.offset).ravel() @ self.free_map)
        return self.offset + moved.reshape(self.shape)

    @cached_property
    def kinds(self) -> Ints:
        """(classes,) equal for classes that could swap places."""
        return np.asarray((self.fixed[:, None] == self.fixed).all(axis=2).argmax(axis=1))

    @cached_property
    def counts(self) -> dict[str | None, tuple["Layout", Ints]]:
        """Each count's own layout, with the logits, and its columns. A lone count has no name."""
        found: dict[str | None, tuple[Layout, Ints]] = {}
        for count in dict.fromkeys(b.count for b in self.parts if b.kind == "beta"):
            own = [b for b in self.parts if b.count == count or b.relative]
            parts = tuple(replace(block, name=block.kind, count=None) for block in own)
            columns = np.concatenate([self.positions(block.name)[0] for block in own])
            found[count] = self if count is None else Layout(parts), columns
        return found

    @property
    def places(self) -> list[Ints]:
        """For each count, the (classes, width) places of its own table in the flat one."""
        return [np.arange(self.size).reshape(self.shape)[:, at] for _, at in self.counts.values()]

    def relabelled(self, order: Ints) -> "Layout":
        return Layout(
            tuple(replace(b, fixed=b.fixed[order], value=b.value[order]) for b in self.parts)
        )
