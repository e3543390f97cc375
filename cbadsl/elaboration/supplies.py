"""What a model supplies to the few primitives that need more than their arguments."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Protocol

from cbadsl.graph.node import Node


@dataclass(frozen=True)
class Pooling:
    """What pooling older ages must know of the model. It is found by a trial evaluation of the file.

    `per_fish` names the tables that say `sum` but hold weights or the like. The trial averages every table,
    so that no maturity goes past 1.
    """

    per_fish: frozenset[Hashable] = frozenset()
    natural_mortality: float | None = None
    is_trial: bool = False


class EquilibriumValues(Protocol):
    """The stock after many years at a constant F."""

    def per_recruit(self, quantity: Node, f: Node, /) -> Node: ...

    def total(self, quantity: Node, f: Node, /) -> Node: ...


class LengthsAtAge(Protocol):
    """The lengths of the fish of each age, when the share `at` of the year has passed."""

    def key(self, at: Node, /) -> Node: ...

    def mean_at_age(self, by_length: Node, at: Node, /) -> Node: ...


@dataclass
class Supplies:
    """Filled in as the model is built. What a family cannot supply stays None."""

    pooling: Pooling = field(default_factory=Pooling)
    equilibria: EquilibriumValues | None = None
    # A quantity for one recruit, given an F at age, at the first year's biology.
    per_first_recruit: Callable[[Node, Node], Node] | None = None
    # The same at each fleet's `initial_f`.
    per_initial_recruit: Callable[[Node], Node] | None = None
    lengths: LengthsAtAge | None = None
    # The share of the fish that each loss beside natural deaths and fishing leaves.
    further_survival: Callable[[], list[Node]] | None = None
