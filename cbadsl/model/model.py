"""An assessment as a checked graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Node
from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import Problem
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.management.yield_per_recruit import yield_curves
from cbadsl.population.dynamics import Dynamics, Population

if TYPE_CHECKING:
    from cbadsl.management.control_rule import ControlRule
    from cbadsl.management.projection import Projection
    from cbadsl.management.reference_points import ReferencePoint
    from cbadsl.model.published import Figure
    from cbadsl.population.equilibria import Equilibria
    from cbadsl.population.likelihood import Term


@dataclass(frozen=True)
class AsList:
    """In a family's `details`: a node that results.json holds as a bare list, with no labels or unit."""

    node: Node


def mapped(details: Any, change: Callable[[Any], Any]) -> Any:
    """`details` with each of its leaves changed."""
    if isinstance(details, dict):
        return {key: mapped(value, change) for key, value in details.items()}
    return (
        [mapped(value, change) for value in details] if isinstance(details, list | tuple) else change(details)
    )


def nodes_in(details: Any) -> list[Node]:
    leaves: list[Any] = []
    mapped(details, leaves.append)
    return [
        leaf.node if isinstance(leaf, AsList) else leaf for leaf in leaves if isinstance(leaf, Node | AsList)
    ]


@dataclass(eq=False)
class Model:
    context: Context
    population: Population
    terms: dict[str, Term]
    dynamics: Dynamics | None
    equilibria: Equilibria | None
    reference_points: dict[str, ReferencePoint]
    projections: dict[str | None, Projection]
    rules: list[ControlRule]
    published: list[Figure]
    # Set once the graph is whole: the estimates that the objective uses, in the file's order.
    parameter_nodes: tuple[Node, ...] = ()

    @property
    def parameters(self) -> list[Parameter]:
        return [node.attrs["parameter"] for node in self.parameter_nodes]

    @property
    def observed_nodes(self) -> list[Node]:
        return [term.observed for term in self.terms.values() if term.observed is not None]

    @property
    def start(self) -> np.ndarray:
        """Every element of every parameter, as one vector."""
        return np.concatenate([[], *(parameter.start.ravel() for parameter in self.parameters)])

    @property
    def observations(self) -> np.ndarray:
        """Every observed cell as one vector, with NaN where one is missing."""
        return np.concatenate([[], *(node.attrs["value"].ravel() for node in self.observed_nodes)])

    @property
    def trial(self) -> list[Node]:
        """What one draw gives, in a family that draws its parameters and fits none."""
        return self.context.model.get("#trial") or []

    @property
    def warnings(self) -> list[Problem]:
        return self.context.warnings

    def quantity(self, formula: str, origin: str = "formula") -> Node:
        """Any formula of the file's names, such as `ssb[last_year]`."""
        return self.context.evaluator.node(parse_formula(Source(origin, formula)), self.context.user)

    def results(self) -> Iterator[Node]:
        """Every node whose value a run shows, apart from the objective's terms."""
        yield from self.population.series.values()
        yield from nodes_in(self.population.details)
        for point in self.reference_points.values():
            yield from point.values.values()
        for projection in self.projections.values():
            yield from projection.results()
        for rule in self.rules:
            yield from rule.formulas
        for curve in yield_curves(self.context).values():
            yield from (point["yield"] for point in curve.points.values())
        yield from (figure.ours for figure in self.published)
        yield from (given.attrs["of"] for given in self.context.evaluator.found.givens)
