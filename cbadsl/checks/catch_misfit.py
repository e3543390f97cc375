"""Warns when the fitted catch is far from the observed one. Advice scales with the catch that the model believes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.checks.catches import Catch, fitted_catches
from cbadsl.checks.data.subjects import Finding
from cbadsl.dimensions import spell_labels
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import FISH, MASS, Unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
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
class _Totals:
    """A catch by year. `fitted` is of the cells that were observed, and `unobserved` of the others.

    `of_others` is the rest of the stock's fitted catch, such as that of other fleets.
    """

    catch: Catch
    unit: Unit
    years: np.ndarray
    has_data: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    unobserved: np.ndarray
    of_others: np.ndarray


def catch_misfits(fitted: Fitted) -> Iterator[Problem]:
    totals = [_totals(fitted, catch) for catch in fitted_catches(fitted.model)]
    for own in totals:
        # One fleet's catch may be split among several components, by period or by age.
        largest = max(other.observed.max() for other in totals if other.unit == own.unit)
        if problem := _unobserved_catch(own, largest) or _far_catch(own):
            yield problem


def _totals(fitted: Fitted, catch: Catch) -> _Totals:
    """Numbers at age are weighed, so that the many young fish do not decide."""
    context = fitted.model.context
    predicted = broadcast(catch.fitted, [] if catch.fitted.dim("year") else [context.axes.year])
    dims = predicted.dims
    given = broadcast(catch.given, [dim for dim in dims if not catch.given.dim(dim.name)])
    observed = np.full(predicted.shape, np.nan)
    shared = [
        dim.only(sorted(set(dim.labels) & set(own.labels))) for dim, own in zip(dims, given.dims, strict=True)
    ]
    places = [dim.positions(part.labels) for dim, part in zip(dims, shared, strict=True)]
    observed[np.ix_(*places)] = start_value(broadcast(given, shared))

    is_at_age = predicted.unit == FISH and predicted.dim("age")
    weight = context.get("growth.catch") if is_at_age else constant(1.0)
    values = fitted.evaluate({"predicted": predicted, "weight": broadcast(weight, dims)})
    present = ~np.isnan(observed)

    def by_year(cells: np.ndarray, counted: np.ndarray) -> np.ndarray:
        return np.nansum(np.where(counted, cells * values["weight"], 0).reshape(len(cells), -1), axis=1)

    unit = MASS if is_at_age else predicted.unit
    own_catch = by_year(values["predicted"], present)
    whole_catch = own_catch
    if unit == MASS and isinstance(fitted.model.dynamics, AgeStructure):
        whole_catch = fitted.value(broadcast(context.get("yield"), dims[:1]))
    return _Totals(
        catch,
        unit=unit,
        years=np.array(dims[0].labels),
        has_data=present.reshape(len(present), -1).any(axis=1),
        observed=by_year(observed, present),
        fitted=own_catch,
        unobserved=by_year(values["predicted"], ~present),
        of_others=np.maximum(whole_catch - own_catch, 0),
    )


def _unobserved_catch(totals: _Totals, largest: float) -> Problem | None:
    worst = int(totals.unobserved.argmax())
    if not totals.unobserved[worst] > _UNOBSERVED * largest:
        return None
    cause = msg(
        "in {year}, the fitted catch is {fitted} in cells that `{name}` does not observe, though no year's "
        "observed catch is over {observed}",
        year=int(totals.years[worst]),
        name=totals.catch.name,
        fitted=_amount(totals.unobserved[worst], totals.unit),
        observed=_amount(largest, totals.unit),
    )
    hint = msg("nothing in the data holds those fish down: give the empty cells a value, or add a prior")
    return Finding("catch-misfit", cause, totals.catch.span, hint, int(totals.years[worst]))


def _far_catch(totals: _Totals) -> Problem | None:
    seen = np.flatnonzero(totals.has_data)
    observed, fitted = totals.observed + totals.of_others, totals.fitted + totals.of_others
    small_gap = _SMALL_GAP * observed[seen].mean()

    def is_far(period: np.ndarray, factor: float) -> bool:
        low, high = sorted((observed[period].mean(), fitted[period].mean()))
        return bool(high > factor * low and high - low > small_gap)

    far_years = [year for year in seen if is_far(np.array([year]), _IN_ONE_YEAR)]
    own_low, own_high = sorted((totals.observed.sum(), totals.fitted.sum()))
    if is_far(seen, _IN_ALL_YEARS) or own_high > _OF_ONE_FLEET * own_low > 0:
        period = seen
    elif far_years:
        period = np.array([max(far_years, key=lambda year: abs(fitted[year] - observed[year]))])
    elif is_far(seen[-_RECENT_YEARS:], _IN_RECENT_YEARS):
        period = seen[-_RECENT_YEARS:]
    else:
        return None

    years = totals.years[period].tolist()
    cause = msg(
        "in {years}, the fitted catch is {fitted}, but that of `{name}` is {observed}",
        years=spell_labels(years),
        name=totals.catch.name,
        fitted=_amount(totals.fitted[period].sum(), totals.unit),
        observed=_amount(totals.observed[period].sum(), totals.unit),
    )
    if len(far_years) > 1:
        cause = msg(
            "{cause}; one is over twice the other in {years}",
            cause=cause,
            years=spell_labels(totals.years[far_years].tolist()),
        )
    hint = msg("check the catch and its unit, the error that the likelihood allows it, and the bounds on F")
    year = years[0] if len(years) == 1 and len(far_years) <= 1 else None
    return Finding("catch-misfit", cause, totals.catch.span, hint, year)


def _amount(value: float, unit: Unit) -> Message:
    if unit == FISH:
        return msg("{value:,.0f} fish", value=float(value))
    rounded = round(float(value)) if value >= 100 else float(f"{value:.3g}")
    return msg("{value:,} t", value=rounded) if unit == MASS else msg("{value:,}", value=rounded)
