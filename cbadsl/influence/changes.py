"""The changes whose effects are wanted: an observation or a series left out, or a fixed value raised."""

from __future__ import annotations

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.analyses.peeled_model import with_components_changed
from cbadsl.analyses.recipe import Recipe
from cbadsl.analyses.refitting import WithoutSeries
from cbadsl.dimensions import Label, within_a_sample
from cbadsl.influence.fixed_values import FixedValue, multiplied
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.model.model import Model
from cbadsl.population.term import Term
from cbadsl.spec.spec import Spec

VALUE_CHANGE = 0.1


def recipe_of(model: Model) -> Recipe:
    """The model's recipe without its published figures and its prose, which take time and change no result."""
    blocks = tuple(block for block in model.spec.blocks if block.kind not in ("published", "report"))
    return replace(Recipe.of(model), spec=replace(model.spec, blocks=blocks))


@dataclass(frozen=True)
class WithoutObservation:
    """One observation is missing. A closed-form q or sd then comes from the others."""

    name: str
    cell: Mapping[str, Label]

    def applied_to(self, spec: Spec) -> Spec:
        labels = ", ".join(
            f"{name} = {json.dumps(label, ensure_ascii=False)}" for name, label in self.cell.items()
        )
        index = parse_formula(Source("influence", f"missing[{labels}]"))
        assert isinstance(index, s.Index)

        def masked(component: s.Observation) -> s.Observation:
            if component.name.name != self.name:
                return component
            observed = component.observed
            return replace(
                component, observed=s.Patched(observed.span, observed, index.arguments, index.base)
            )

        return with_components_changed(spec, masked)


@dataclass(frozen=True)
class ChangedValue:
    """A fixed value is larger by this share, in all its cells."""

    value: FixedValue
    share: float = VALUE_CHANGE

    def applied_to(self, spec: Spec) -> Spec:
        return multiplied(spec, {self.value.formula: 1 + self.share})


Change = WithoutObservation | WithoutSeries | ChangedValue


def by_observation(term: Term, by_cell: np.ndarray) -> list[tuple[Mapping[str, Label], np.ndarray]]:
    """Each observation's labels, with the sum of its cells. `by_cell` has a row for each cell of the term.

    A sample of a composition is one observation, since its shares cannot be left out one by one.
    """
    assert term.observed is not None
    shared = {dim.name for dim in within_a_sample(term.observed.dims)} if term.is_composition else set()
    kept = [dim for dim in term.cells.dims if dim.name not in shared]
    names = {dim.name for dim in kept}
    within_cells = tuple(axis for axis, dim in enumerate(term.cells.dims) if dim.name not in names)
    within_observed = tuple(axis for axis, dim in enumerate(term.observed.dims) if dim.name not in names)
    sums = by_cell.reshape(*term.cells.shape, -1).sum(axis=within_cells).reshape(-1, by_cell.shape[-1])
    is_observed = np.ravel((~np.isnan(term.values)).any(axis=within_observed))
    cells = itertools.product(*([(dim.name, label) for label in dim.labels] for dim in kept))
    return [
        (dict(cell), row) for cell, row, is_there in zip(cells, sums, is_observed, strict=True) if is_there
    ]
