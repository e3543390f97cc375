"""What a model family must supply.

A family is one folder in `families/`. Its `equations.py` holds a `FAMILY`, and a subclass of `Population`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message
from cbadsl.population.term import Term
from cbadsl.spec.keys import Block
from cbadsl.spec.spec import Spec


class Estimates(Protocol):
    """A model at the end of a search."""

    def evaluate(self, nodes: Mapping[str, Node], /) -> dict[str, np.ndarray]:
        """Each node's value, in tonnes and single fish."""

    @property
    def is_on_a_bound(self) -> bool:
        """Whether any estimate rests on one of its bounds."""


@dataclass(frozen=True, eq=False)
class Shortfall:
    """A penalty on catch that the stock cannot give. It leads the search toward a larger stock."""

    cells: Node
    # The catch, as the file writes it.
    written: s.Expr


class Population(ABC):
    """The stock of one file, as its family models it.

    `__init__` gives the model its names, such as `ssb`, and must evaluate none of them, since the analyst's
    formulas may use them in any order. The other methods are called once all the names are there.
    To have reference points, projections and rules, subclass `Dynamics`.
    """

    # For the report's equations: by address, the letter of a quantity; and by name, a sentence on what it is.
    symbols: ClassVar[Mapping[str, str]] = {}
    descriptions: ClassVar[Mapping[str, Message]] = {}

    def __init__(self, context: Context) -> None:
        self.context = context
        # By the estimate's address, the term of each prior that has been read so far.
        self.priors: dict[str, Term] = {}

    @abstractmethod
    def yearly_series(self) -> dict[str, Node]:
        """The results by year. The report knows `biomass`, `ssb`, `recruits`, `f` and `catch`."""

    def check(self) -> None:  # noqa: B027
        """Refuses, or warns of, what a file of this family may not say."""

    def further_sections(self) -> dict[str, object]:
        """Sections of results.json that need only the estimates: nested dictionaries and lists of nodes and plain values."""
        return {}

    def shortfalls(self) -> dict[str, Shortfall]:
        """The family's own terms of the objective, by name."""
        return {}

    def trial_results(self) -> list[Node]:
        """What one draw gives, in a family that draws its parameters and fits none."""
        return []

    def fault(self, estimates: Estimates) -> Problem | None:
        """What is wrong with the stock at the end of a search, such as a collapse. The search then starts again."""
        return None


def _no_dimensions(spec: Spec) -> Sequence[Dimension]:
    return ()


@dataclass(frozen=True)
class Family:
    """A kind of model. A file chooses it with `model = NAME`, where NAME is the family's folder."""

    # The blocks that its files may hold, beside those that any file may.
    blocks: tuple[type[Block], ...]
    population: Callable[[Context], Population]
    # Its dimensions beside years, seasons and ages.
    dimensions: Callable[[Spec], Sequence[Dimension]] = _no_dimensions
    # The keys of the `stock` block that divide a stock further, and that its equations allow for.
    divisions: Collection[str] = ()
