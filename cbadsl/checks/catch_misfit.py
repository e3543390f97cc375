"""Warns when the fitted catch is far from the observed one. Advice scales with the catch that the model believes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.checks.catches import FittedCatch, fitted_catches
from cbadsl.checks.finding import Finding, only_year
from cbadsl.data.table import relabelled
from cbadsl.dimensions import Dimension, Role, spell_labels
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast, mean, others, total
from cbadsl.graph.units import FISH, MASS, Unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure

# The factors by which an error must move the stock's whole catch. Errors cancel in a longer period.
_IN_ONE_YEAR = 2.0
_IN_RECENT_YEARS = 1.5
_IN_ALL_YEARS = 1.25
_RECENT_YEARS = 3
# A fleet's own catch over all years is far at this factor, however small the fleet.
_OF_ONE_FLEET = 2.0
# A gap under this share of the mean yearly catch does not matter, whatever its factor.
_SMALL_GAP = 0.2
# A fitted catch with no observation is too large at this many times the largest one observed.
_UNOBSERVED = 1.5


@dataclass(frozen=True)
class _YearlyCatch:
    """The totals of one fitted catch. Each array has an item for each year."""

    catch: FittedCatch
    unit: Unit
    years: tuple[int, ...]
    has_data: np.ndarray
    observed: np.ndarray
    # The fitted catch of the cells that were observed, and that of the other cells.
    fitted: np.ndarray
    unobserved: np.ndarray
    # The rest of the stock's fitted catch, such as that of other fleets.
    of_others: np.ndarray

    @property
    def with_data(self) -> list[int]:
        """The positions of the years that have observations."""
        return [int(position) for position in np.flatnonzero(self.has_data)]

    @property
    def whole_observed(self) -> np.ndarray:
        """The stock's whole catch, if this part of it were as observed."""
        whole: np.ndarray = self.observed + self.of_others
        return whole

    @property
    def whole_fitted(self) -> np.ndarray:
        """The stock's whole catch, with this part of it as fitted."""
        whole: np.ndarray = self.fitted + self.of_others
        return whole

    def is_far(self, period: list[int], factor: float) -> bool:
        """Whether the misfit moves the stock's whole catch by this factor, in the years at these positions."""
        low, high = sorted((self.whole_observed[period].mean(), self.whole_fitted[period].mean()))
        small_gap = _SMALL_GAP * self.whole_observed[self.has_data].mean()
        return bool(high > factor * low and high - low > small_gap)


def catch_misfits(fitted: Fitted) -> Iterator[Problem]:
    """At most one warning for each catch in the likelihood."""
    catches = [_yearly_catch(fitted, catch) for catch in fitted_catches(fitted.model)]
    for catch in catches:
        # One fleet's catch may be split among several components, by period or by age.
        largest = max(other.observed.max() for other in catches if other.unit == catch.unit)
        warning = _unobserved_catch(catch, largest) or _far_catch(catch)
        if warning:
            yield warning


def _yearly_catch(fitted: Fitted, catch: FittedCatch) -> _YearlyCatch:
    """Sums a catch by year. Numbers at age are weighed, so that the many young fish do not decide."""
    model = fitted.model
    predicted = catch.fitted
    if not predicted.dim(Role.YEAR):
        predicted = broadcast(predicted, [model.axes.year])
    years = predicted.required_dim(Role.YEAR)
    given = broadcast(catch.given, [dim for dim in predicted.dims if not catch.given.dim(dim.name)])
    observed = relabelled(start_value(given), given.dims, predicted.dims)
    is_observed = ~np.isnan(observed)

    if predicted.unit == FISH and predicted.dim(Role.AGE):
        unit = MASS
        weight = _catch_weight(model, predicted)
    else:
        unit = predicted.unit
        weight = constant(1.0)
    values = fitted.evaluate({"predicted": predicted, "weight": broadcast(weight, predicted.dims)})

    def by_year(cells: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        weighed = np.where(is_counted, cells * values["weight"], 0)
        totals: np.ndarray = np.nansum(weighed.reshape(len(years), -1), axis=1)
        return totals

    own_catch = by_year(values["predicted"], is_observed)
    whole_catch = own_catch
    if unit == MASS and isinstance(model.dynamics, AgeStructure):
        whole_catch = fitted.value(_whole_yield(model, years))
    return _YearlyCatch(
        catch,
        unit=unit,
        years=years.whole_numbers,
        has_data=np.array([cells.any() for cells in is_observed]),
        observed=by_year(observed, is_observed),
        fitted=own_catch,
        unobserved=by_year(values["predicted"], ~is_observed),
        of_others=np.maximum(whole_catch - own_catch, 0),
    )


def _catch_weight(model: Model, numbers: Node) -> Node:
    """The weight of a fish caught. If it differs among groups that the numbers do not tell apart, it is their mean."""
    weight = model.get("growth.catch")
    return mean(weight, *(dim for dim in weight.dims if not numbers.dim(dim.name)))


def _whole_yield(model: Model, years: Dimension) -> Node:
    """The weight that all the fleets land in each of these years."""
    landed = model.get("total_yield")
    return broadcast(total(landed, *others(landed, Role.YEAR)), [years])


def _unobserved_catch(yearly: _YearlyCatch, largest_observed: float) -> Problem | None:
    """Warns if the model takes a great catch in cells that have no observation."""
    worst = int(yearly.unobserved.argmax())
    if not yearly.unobserved[worst] > _UNOBSERVED * largest_observed:
        return None
    year = yearly.years[worst]
    cause = msg(
        "in {year}, the fitted catch is {fitted} in cells that `{name}` does not observe, though no year's "
        "observed catch is over {observed}",
        year=year,
        name=yearly.catch.name,
        fitted=_amount(yearly.unobserved[worst], yearly.unit),
        observed=_amount(largest_observed, yearly.unit),
    )
    hint = msg("nothing in the data holds those fish down: give the empty cells a value, or add a prior")
    return Finding("catch-misfit", cause, yearly.catch.span, hint, year)


def _far_catch(yearly: _YearlyCatch) -> Problem | None:
    """Warns if the fitted catch is far from the observed one in some period."""
    far_alone = [position for position in yearly.with_data if yearly.is_far([position], _IN_ONE_YEAR)]
    period = _far_period(yearly, far_alone)
    if period is None:
        return None
    years = [yearly.years[position] for position in period]
    cause = msg(
        "in {years}, the fitted catch is {fitted}, but that of `{name}` is {observed}",
        years=spell_labels(years),
        name=yearly.catch.name,
        fitted=_amount(yearly.fitted[period].sum(), yearly.unit),
        observed=_amount(yearly.observed[period].sum(), yearly.unit),
    )
    year = only_year(years)
    if len(far_alone) > 1:
        year = None
        cause = msg(
            "{cause}; one is over twice the other in {years}",
            cause=cause,
            years=spell_labels(yearly.years[position] for position in far_alone),
        )
    hint = msg("check the catch and its unit, the error that the likelihood allows it, and the bounds on F")
    return Finding("catch-misfit", cause, yearly.catch.span, hint, year)


def _far_period(yearly: _YearlyCatch, far_alone: list[int]) -> list[int] | None:
    """The positions of the years to warn of: all, or else the worst of `far_alone`, or else the last few."""
    all_years = yearly.with_data
    low, high = sorted((yearly.observed.sum(), yearly.fitted.sum()))
    is_far_for_the_fleet = low > 0 and high > _OF_ONE_FLEET * low
    if yearly.is_far(all_years, _IN_ALL_YEARS) or is_far_for_the_fleet:
        return all_years
    if far_alone:
        gaps = np.abs(yearly.whole_fitted - yearly.whole_observed)
        return [max(far_alone, key=lambda position: gaps[position])]
    recent_years = all_years[-_RECENT_YEARS:]
    if yearly.is_far(recent_years, _IN_RECENT_YEARS):
        return recent_years
    return None


def _amount(value: float, unit: Unit) -> Message:
    """A catch for a message: a whole number, or three digits if it is small."""
    if unit == FISH:
        return msg("{value:,.0f} fish", value=float(value))
    rounded = round(float(value)) if value >= 100 else float(f"{value:.3g}")
    if unit == MASS:
        return msg("{value:,} t", value=rounded)
    return msg("{value:,}", value=rounded)
