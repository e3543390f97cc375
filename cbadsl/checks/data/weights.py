"""A weight of 0, as is often written where no fish was weighed, at an age that is mature or caught."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cbadsl.checks.catches import exact_catches
from cbadsl.checks.finding import Finding, only_year
from cbadsl.data.table import relabelled
from cbadsl.dimensions import Dimensions, Role, ordered, spell_labels
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.blame import blamed, first_cell
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.operators import Reduction
from cbadsl.graph.shaping import broadcast, reduce
from cbadsl.graph.values import axis_of, has_start_value, spread, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure
from cbadsl.spec.blocks.population import SurveyBlock

# An age with fewer mature fish than this adds next to nothing to the spawners.
_FEW_MATURE = 0.01


class _WeightCells(NamedTuple):
    """A weight at age, and a mask of some of its cells."""

    weight: Node
    cells: np.ndarray


def audit(model: Model) -> Iterator[Problem]:
    """Warns of each weight at age that is 0 where it has fish to weigh."""
    stock = model.dynamics
    if not isinstance(stock, AgeStructure):
        return
    # Every mask in this module runs over these: years, ages, and any seasonal steps or groups.
    dims = ordered([stock.years, stock.ages, *model.axes.steps, *model.axes.groups])

    # Several keys often share one table, which is reported once, under the first of them.
    zeros_by_source: dict[Node, _WeightCells] = {}
    for weight, in_use in _weights_in_use(model, stock, dims):
        if not has_start_value(weight):
            continue
        zeros = in_use & _suspect_zeros(weight, dims)
        source = unwrapped(weight)
        earlier = zeros_by_source.get(source, _WeightCells(weight, zeros))
        zeros_by_source[source] = _WeightCells(earlier.weight, earlier.cells | zeros)
    for weight, zeros in zeros_by_source.values():
        if zeros.any():
            yield _warning(weight, zeros, dims)


def _weights_in_use(model: Model, stock: AgeStructure, dims: Dimensions) -> Iterator[_WeightCells]:
    """Each weight at age, with the cells in which it weighs fish that are mature, caught or surveyed."""
    is_mature = _is_positive(model.get("maturity.at_age") - _FEW_MATURE, dims)
    of_fleets: list[_WeightCells] = []
    for fleet in stock.fleets.values():
        of_fleets += _weights_of_fleet(model, fleet, dims)
    is_mature_or_caught = is_mature
    for _, is_caught in of_fleets:
        is_mature_or_caught = is_mature_or_caught | is_caught

    yield _WeightCells(model.get("growth.stock"), is_mature_or_caught)
    yield _WeightCells(model.get("growth.spawning"), is_mature)
    yield from of_fleets
    for block in model.spec.all(SurveyBlock):
        survey = model.formulas.block(block)
        weight = survey.node("weight")
        is_surveyed = _is_positive(survey.node("selectivity"), dims)
        yield _WeightCells(weight, is_surveyed & is_mature_or_caught)


def _weights_of_fleet(model: Model, fleet: Scope, dims: Dimensions) -> Iterator[_WeightCells]:
    """The weights of a fleet's landings and of its discards, each with the cells that have such fish."""
    is_caught = _is_caught(model, fleet, dims)
    retained = fleet.node_or_none("retained")

    is_landed = is_caught & ~_none_sampled(model, fleet, "landed", dims)
    if retained is not None:
        is_landed &= _is_positive(retained, dims)
    yield _WeightCells(fleet.node("weight"), is_landed)

    if retained is not None:
        is_discarded = is_caught & ~_none_sampled(model, fleet, "discarded", dims)
        is_discarded &= _is_positive(1 - retained, dims)
        yield _WeightCells(fleet.node_or_none("discard_weight") or fleet.node("weight"), is_discarded)


def _is_caught(model: Model, fleet: Scope, dims: Dimensions) -> np.ndarray:
    """The cells in which a fleet catches fish. A catch at age that is taken as exact says so itself."""
    for catch in exact_catches(model):
        if catch.is_by_age:
            return _is_positive(catch.node, dims)
    fishing = fleet.node("takes" if "takes" in fleet else "f")
    is_caught: np.ndarray = _is_positive(fishing, dims) & _is_positive(fleet.node("selectivity"), dims)
    return is_caught


def _is_positive(node: Node, dims: Dimensions) -> np.ndarray:
    """The cells that are above 0. What is known only after the fit is taken to be so."""
    if not has_start_value(node):
        return np.ones([len(dim) for dim in dims], dtype=bool)
    for lengths in (dim for dim in node.dims if dim.role is Role.SIZE):
        node = reduce(Reduction.HIGHEST, node, lengths)
    return start_value(broadcast(node, dims)) > 0


def _none_sampled(model: Model, fleet: Scope, part_of_catch: str, dims: Dimensions) -> np.ndarray:
    """The cells in which a year's observed `landed` or `discarded` catch at age has no fish to weigh."""
    catches = {fleet.get("catch"), fleet.get(part_of_catch)}
    none_sampled = np.zeros([len(dim) for dim in dims], dtype=bool)
    for term in model.terms.values():
        observed = term.observed
        if observed is None or not (observed.dim(Role.YEAR) and observed.dim(Role.AGE)):
            continue
        shared = tuple(dim for dim in dims if observed.dim(dim.name))
        if len(shared) < len(observed.dims) or catches.isdisjoint(postorder([term.cells])):
            continue
        has_fish = term.values > 0
        is_sampled = has_fish.any(axis=axis_of(shared, Role.AGE), keepdims=True)
        is_empty = (is_sampled & ~has_fish).astype(float)
        none_sampled |= spread(relabelled(is_empty, observed.dims, shared) == 1, shared, dims)
    return none_sampled


def _suspect_zeros(weight: Node, dims: Dimensions) -> np.ndarray:
    """The cells that are 0. Only the youngest ages may be, and only if they are so in every year."""
    values = start_value(broadcast(weight, dims))
    weighs_in_some_year = (values > 0).any(axis=axis_of(dims, Role.YEAR), keepdims=True)
    has_weight_by_this_age = np.logical_or.accumulate(weighs_in_some_year, axis=axis_of(dims, Role.AGE))
    zeros: np.ndarray = (values == 0) & has_weight_by_this_age
    return zeros


def _warning(weight: Node, zeros: np.ndarray, dims: Dimensions) -> Problem:
    """The warning, pointed at the first 0 in its table."""
    years = _labels_marked(zeros, dims, Role.YEAR)
    cause = msg(
        "`{name}` is 0 at age {ages} in {years}, so those fish count for nothing",
        name=weight.name,
        ages=spell_labels(_labels_marked(zeros, dims, Role.AGE)),
        years=spell_labels(years),
    )
    hint = msg(
        "if none were weighed, add `missing = 0` to the table and use "
        "`fill(x, with = mean(x, over = year, skip_missing = true))`"
    )
    finding = Finding("zero-weight", cause, weight.span, hint, only_year(years))
    return blamed(finding, weight, first_cell(zeros, dims), lambda values: values == 0)


def _labels_marked(mask: np.ndarray, dims: Dimensions, role: Role) -> list[int]:
    """The years or the ages at which a mask marks any cell."""
    axis = axis_of(dims, role)
    by_label = zip(dims[axis].whole_numbers, np.moveaxis(mask, axis, 0), strict=True)
    return [label for label, cells in by_label if cells.any()]
