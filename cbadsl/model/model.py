"""An assessment as a checked graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.context import Default, Variant
from cbadsl.elaboration.formulas import Formulas
from cbadsl.elaboration.interface import Findings, ReadTable
from cbadsl.graph.node import Node
from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import Problem
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.reference_points import ReferencePoint
from cbadsl.management.yield_per_recruit import YieldCurve
from cbadsl.model.prose import Prose
from cbadsl.model.published import Figure
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.family import Population
from cbadsl.population.term import Term
from cbadsl.spec.spec import Spec


class Builder(Protocol):
    """Makes a checked model of a spec."""

    def __call__(self, spec: Spec, *, peel: int | None = None, variant: Variant | None = None) -> Model: ...


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that a file says, as nodes. It holds no estimates: a fit is a `Fitted`."""

    spec: Spec
    axes: Axes
    formulas: Formulas
    # What the formulas declared: tables, estimates, functions and so on.
    found: Findings
    # By address, each default that changes a number.
    defaults: Mapping[str, Default]
    warnings: tuple[Problem, ...]

    # The family's own object, its results by year, and its further sections of the results.
    population: Population
    series: Mapping[str, Node]
    details: Mapping[str, object]
    # What one draw gives, in a family that draws its parameters and fits none.
    trial: tuple[Node, ...]

    terms: Mapping[str, Term]
    # The estimates that the objective uses, in the file's order.
    parameter_nodes: tuple[Node, ...]
    # The other estimates. One may be part of an array that the objective uses, and it keeps its start.
    held_estimates: frozenset[Node]

    equilibria: Equilibria | None
    reference_points: Mapping[str, ReferencePoint]
    yield_curves: Mapping[str | None, YieldCurve]
    projections: Mapping[str | None, Projection]
    rules: tuple[ControlRule, ...]
    # Published figures, and then the values that the prose quotes.
    published: tuple[Figure, ...]
    prose: Prose
    # Every node whose value a run shows, apart from the objective's terms.
    shown: tuple[Node, ...]

    builder: Builder
    # The content of each table, text and picture that was read to build it.
    files: Mapping[Path, bytes] = field(default_factory=dict, repr=False)

    @property
    def dynamics(self) -> Dynamics | None:
        """The annual step, in a family that has one."""
        return self.population if isinstance(self.population, Dynamics) else None

    @property
    def tables(self) -> list[ReadTable]:
        return self.found.tables

    @property
    def parameters(self) -> list[Parameter]:
        return [node.parameter for node in self.parameter_nodes]

    @property
    def random_nodes(self) -> list[Node]:
        """The random effects among the parameters."""
        return [node for node in self.parameter_nodes if node.parameter.random]

    @property
    def fixed_nodes(self) -> list[Node]:
        """The parameters that are not random effects."""
        return [node for node in self.parameter_nodes if not node.parameter.random]

    @property
    def observed_nodes(self) -> list[Node]:
        return [term.observed for term in self.terms.values() if term.observed is not None]

    @property
    def start(self) -> np.ndarray:
        """Every element of every parameter, as one vector."""
        return _one_vector([parameter.start for parameter in self.parameters])

    @property
    def observations(self) -> np.ndarray:
        """Every observed cell as one vector, with NaN where one is missing."""
        return _one_vector([term.values for term in self.terms.values() if term.observed is not None])

    def prior_of(self, parameter: Parameter) -> Term | None:
        """The term of a parameter's `prior`, if it has one."""
        for term in self.terms.values():
            if term.prior_of == parameter.address:
                return term
        return None

    def get(self, formula: str, **values: object) -> Node:
        """A formula of the model's own names, such as `summary.f`. The analyst's names cannot hide them."""
        return self.formulas.get(formula, **values)

    def quantity(self, formula: str, origin: str = "formula") -> Node:
        """Any formula of the file's names, such as `ssb[last_year]`. Errors name `origin` as their place."""
        return self.formulas.node(parse_formula(Source(origin, formula)))

    def rebuilt(
        self, spec: Spec | None = None, *, peel: int | None = None, variant: Variant | None = None
    ) -> Model:
        """Another model: of a changed spec, with `peel` final years taken off, or with another reading of the future."""
        return self.builder(spec or self.spec, peel=peel, variant=variant)


def _one_vector(arrays: list[np.ndarray]) -> np.ndarray:
    if not arrays:
        return np.zeros(0)
    return np.concatenate([array.ravel() for array in arrays], dtype=float)
