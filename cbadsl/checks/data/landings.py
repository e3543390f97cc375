"""Catch at age times weight, against the landings.

No block says which tables belong together. They are found by their units and dimensions, and are
taken to belong together when they agree in most years.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from cbadsl.checks.data.audited_table import data_entries
from cbadsl.checks.finding import Finding
from cbadsl.checks.order import median
from cbadsl.dimensions import Role, ordered
from cbadsl.graph.node import Named, Node, postorder, through_forwards
from cbadsl.graph.units import FISH, MASS
from cbadsl.graph.values import start_value
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

_CODE = "catch-against-landings"

# These four are natural logarithms of the computed landings over the given ones.
# The least that is warned of in one year, and in the typical year.
_LEAST_GAP = 0.03
_LEAST_OFFSET = 0.1
# Within this offset, the two nearly agree.
_NEAR = 0.25
# Further apart, they belong together only if their ratio is this steady.
_STEADY = 0.05

# A year is warned of when its gap is this many times the usual scatter.
_GAPS_OVER_SCATTER = 6
_FEWEST_YEARS = 3
_FEWEST_YEARS_FAR_APART = 5
# The most pairs of weights and landings that are tried for one catch at age.
_MOST_TRIALS = 500

# The catch is summed over these, so any of the three tables may run over them.
_PARTS_OF_THE_CATCH = (Role.SEASON, Role.GROUP, Role.SIZE)


class _Quantity(NamedTuple):
    """A constant, under the file's name for it."""

    name: str
    node: Node


@dataclass(frozen=True)
class _Comparison:
    """Numbers at age times weight beside the landings, in the years that have both."""

    counts: _Quantity
    weight: _Quantity
    landings: _Quantity
    years: np.ndarray
    computed: np.ndarray
    landed: np.ndarray

    @property
    def gaps(self) -> np.ndarray:
        """The logarithm of each year's ratio."""
        gaps: np.ndarray = np.log(self.computed / self.landed)
        return gaps

    @property
    def offset(self) -> float:
        """The typical gap."""
        return median(self.gaps)

    @property
    def scatter(self) -> float:
        return _scatter(self.gaps)

    @property
    def belongs_together(self) -> bool:
        """Whether they nearly agree, or rise and fall together as they would with a wrong unit."""
        if abs(self.offset) < _NEAR:
            return self.scatter < _NEAR / 2
        scatter_of_landings = _scatter(np.log(self.landed))
        is_steady = self.scatter < min(_STEADY, scatter_of_landings / 4)
        return is_steady and len(self.years) >= _FEWEST_YEARS_FAR_APART

    def rank(self) -> tuple[float, int]:
        """Lowest for the best match. Where a filled table and the raw one do equally well, the filled one wins."""
        misfit = min(abs(self.offset), _NEAR) + self.scatter
        return round(misfit, 3), -len(self.years)


def _scatter(values: np.ndarray) -> float:
    """The median absolute deviation."""
    return median(np.abs(values - median(values)))


def audit(model: Model) -> Iterator[Finding]:
    """Sets each catch at age against the weights and landings that match it best, if any do."""
    data = data_entries(model)
    catches_at_age = []
    for name, node in data.items():
        if node.unit == FISH and _runs_over(node, Role.YEAR, Role.AGE):
            catches_at_age.append(_Quantity(name, node))
    if not catches_at_age:
        return

    weights = []
    landings = []
    for name, node in (data | _fixed_keys_by_age(model)).items():
        if node.unit != MASS:
            continue
        if _runs_over(node, Role.AGE) or _runs_over(node, Role.YEAR, Role.AGE):
            weights.append(_Quantity(name, node))
        elif _runs_over(node, Role.YEAR):
            landings.append(_Quantity(name, node))

    for counts in catches_at_age:
        matches = []
        for weight, landed in islice(product(weights, landings), _MOST_TRIALS):
            comparison = _compare(model, counts, weight, landed)
            if comparison and comparison.belongs_together:
                matches.append(comparison)
        if matches:
            best = min(matches, key=_Comparison.rank)
            yield from _typical_gap(best)
            yield from _years_apart(best)


def _runs_over(node: Node, *roles: Role) -> bool:
    """Whether these are its dimensions, apart from those over which the catch is summed."""
    return tuple(dim.role for dim in node.dims if dim.role not in _PARTS_OF_THE_CATCH) == roles


def _fixed_keys_by_age(model: Model) -> dict[str, Node]:
    """The keys with fixed values at age. Weights such as `growth.catch` are among them, and need not be data."""
    roots = [*model.series.values(), *(term.value for term in model.terms.values())]
    keys = {}
    for node in postorder(roots, through_forwards):
        operation = node.operation
        if isinstance(operation, Named) and operation.key and node.is_constant and node.dim(Role.AGE):
            keys[operation.name] = node
    return keys


def _laid_out(model: Model, node: Node) -> np.ndarray:
    """A node's values with an axis for each of the model's dimensions, the years first.

    An axis has one cell where the node does not vary along it. Cells where the node stops short are NaN.
    """
    shape = []
    places = []
    has_other_labels = False
    for dim in ordered(model.axes.declared):
        own = node.dim(dim.name)
        shape.append(len(dim) if own else 1)
        if own and dim.lacks(own.labels):
            has_other_labels = True
        else:
            places.append(dim.positions(own.labels) if own else (0,))
    values = np.full(shape, np.nan)
    if not has_other_labels:
        values[np.ix_(*places)] = start_value(node).reshape([len(place) for place in places])
    return values


def _compare(model: Model, counts: _Quantity, weight: _Quantity, landings: _Quantity) -> _Comparison | None:
    """The comparison, or None if these three cannot give one."""
    numbers = _laid_out(model, counts.node)
    weights = _laid_out(model, weight.node)
    # Weights by season or by area cannot weigh numbers that are not split in the same way.
    if np.broadcast_shapes(numbers.shape, weights.shape) != numbers.shape:
        return None
    within_a_year = tuple(range(1, numbers.ndim))
    # An age with no fish needs no weight.
    computed = np.where(numbers == 0, 0, numbers * weights).sum(axis=within_a_year)
    landed = _laid_out(model, landings.node).sum(axis=within_a_year)
    has_both = (computed > 0) & (landed > 0)
    if has_both.sum() < _FEWEST_YEARS:
        return None
    years = np.array(model.axes.year.labels)
    return _Comparison(counts, weight, landings, years[has_both], computed[has_both], landed[has_both])


def _typical_gap(comparison: _Comparison) -> Iterator[Finding]:
    """Warns if the two differ in most years, as they do with a wrong unit."""
    if abs(comparison.offset) > _LEAST_OFFSET:
        cause = msg(
            "`{counts}` times `{weight}` is typically {ratio:,.4g} times `{landings}`",
            ratio=math.exp(comparison.offset),
            counts=comparison.counts.name,
            weight=comparison.weight.name,
            landings=comparison.landings.name,
        )
        yield Finding(_CODE, cause, comparison.counts.node.span, msg("check the units of all three"))


def _years_apart(comparison: _Comparison) -> Iterator[Finding]:
    """Warns of each year whose gap stands out from the others, the worst first."""
    counts = comparison.counts.node
    tables = [part.table for part in postorder([counts]) if part.table is not None]
    from_typical = np.abs(comparison.gaps - comparison.offset)
    limit = max(_LEAST_GAP, _GAPS_OVER_SCATTER * comparison.scatter)
    stands_out = (from_typical > limit) & (np.abs(comparison.gaps) > _LEAST_GAP)
    for index in sorted(np.flatnonzero(stands_out), key=lambda index: -from_typical[index]):
        year = int(comparison.years[index])
        computed = float(comparison.computed[index])
        landed = float(comparison.landed[index])
        cause = msg(
            "in {year}, `{counts}` times `{weight}` is {computed:,.0f} t, {ratio:.2f} times the {landed:,.0f} t of "
            "`{landings}`",
            year=year,
            computed=computed,
            landed=landed,
            ratio=computed / landed,
            counts=comparison.counts.name,
            weight=comparison.weight.name,
            landings=comparison.landings.name,
        )
        in_table = None
        if len(tables) == 1:
            _, in_table = tables[0].locate(year=year)
        yield Finding(_CODE, cause, in_table or counts.span, None, year)
