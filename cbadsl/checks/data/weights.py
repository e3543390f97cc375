"""A weight of 0, as is often written where no fish was weighed, at an age that is mature or caught."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.subjects import Finding
from cbadsl.dimensions import Dimensions, spell_labels
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.blame import blamed, first_cell
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure
from cbadsl.spec.blocks.population import SurveyBlock

# An age with fewer mature fish than this adds next to nothing to the spawners.
_FEW_MATURE = 0.01


def audit(model: Model) -> Iterator[Problem]:
    stock = model.dynamics
    if not isinstance(stock, AgeStructure):
        return
    dims = (stock.years, stock.ages)
    # Several keys often share one table, which is reported once.
    suspects: dict[Node, tuple[Node, np.ndarray]] = {}
    for weight, counted in _weights(model, stock, dims):
        if has_start_value(weight):
            zeros = counted & _suspect_zeros(start_value(broadcast(weight, dims)))
            first, known = suspects.get(unwrapped(weight), (weight, zeros))
            suspects[unwrapped(weight)] = first, known | zeros
    for weight, zeros in suspects.values():
        if zeros.any():
            yield _finding(weight, zeros, dims)


def _weights(model: Model, stock: AgeStructure, dims: Dimensions) -> Iterator[tuple[Node, np.ndarray]]:
    """Each weight at age, with the cells in which it weighs fish that are mature, caught or surveyed."""
    context = model.context

    def positive(*factors: Node) -> np.ndarray:
        """What is known only after the fit is taken to be above 0."""
        known = [factor if has_start_value(factor) else constant(1.0) for factor in factors]
        return np.all([start_value(broadcast(factor, dims)) > 0 for factor in known], axis=0)

    mature = positive(context.get("maturity.at_age") - _FEW_MATURE)
    caught = np.zeros_like(mature)
    of_fleets = []
    for fleet in stock.fleets.values():
        if "cohorts" in context.spec.schemas:
            selected = positive(context.get("cohorts.catch"))
        else:
            selected = positive(fleet["takes" if "takes" in fleet else "f"], fleet["selectivity"])
        retained = fleet.get("retained") or constant(1.0)
        landed = selected & positive(retained) & ~_none_sampled(model, fleet, "landed", dims)
        of_fleets.append((fleet["weight"], landed))
        caught |= landed
        if "retained" in fleet:
            discarded = selected & positive(1 - retained) & ~_none_sampled(model, fleet, "discarded", dims)
            of_fleets.append((fleet.get("discard_weight") or fleet["weight"], discarded))
            caught |= discarded
    yield context.get("growth.stock"), mature | caught
    yield context.get("growth.spawning"), mature
    yield from of_fleets
    for survey in map(context.block, context.spec.all(SurveyBlock)):
        yield survey["weight"], positive(survey["selectivity"]) & (mature | caught)


def _none_sampled(model: Model, fleet: Scope, kind: str, dims: Dimensions) -> np.ndarray:
    """The cells in which a year's `landed` or `discarded` catch at age has no fish to weigh."""
    none = np.zeros([len(dim) for dim in dims], dtype=bool)
    for term in model.terms.values():
        observed = term.observed
        if observed is None or [dim.name for dim in observed.dims] != ["year", "age"]:
            continue
        if {fleet.get("catch"), fleet.get(kind)}.isdisjoint(postorder([term.cells])):
            continue
        has_fish = observed.attrs["value"] > 0
        places = [dim.positions(own.labels) for dim, own in zip(dims, observed.dims, strict=True)]
        none[np.ix_(*places)] |= ~has_fish & has_fish.any(axis=1, keepdims=True)
    return none


def _suspect_zeros(weights: np.ndarray) -> np.ndarray:
    """The youngest ages may weigh nothing in every year. No other age may."""
    has_weight_by_this_age = np.logical_or.accumulate((weights > 0).any(axis=0))
    return (weights == 0) & has_weight_by_this_age


def _finding(weight: Node, zeros: np.ndarray, dims: Dimensions) -> Finding:
    years = np.array(dims[0].labels)[zeros.any(axis=1)].tolist()
    ages = np.array(dims[1].labels)[zeros.any(axis=0)].tolist()
    cause = msg(
        "`{name}` is 0 at age {ages} in {years}, so those fish count for nothing",
        name=weight.attrs["name"],
        ages=spell_labels(ages),
        years=spell_labels(years),
    )
    hint = msg(
        "if none were weighed, add `missing = 0` to the table and use "
        "`fill(x, with = mean(x, over = year, skip_missing = true))`"
    )
    year = years[0] if len(years) == 1 else None
    finding = Finding("zero-weight", cause, weight.attrs.get("span"), hint, year)
    placed = blamed(finding, weight, first_cell(zeros, dims), lambda values: values == 0)
    assert isinstance(placed, Finding)
    return placed
