"""The catches of the assessed years, as they were reported wherever the results tell."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.report.contract import Run
from cbadsl.results.common import LabelledArray
from cbadsl.results.run import Results
from cbadsl.results.values import as_array

# More series in tonnes than this are not tried in every combination.
_MOST_SERIES = 10
# An F that is solved for takes its catch to within this share.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class YearCatch:
    """One year's catch. If it `is_estimated`, it is the model's, and may differ from that reported."""

    year: int
    tonnes: float
    is_estimated: bool


def past_catches(run: Run) -> list[YearCatch]:
    """The catch of each year that has one. An observed catch comes before the model's fit to it."""
    if run.family.catches:
        given = run.family.catches(run)
        return [YearCatch(year, catch, is_estimated=False) for year, catch in given.items()]
    series = run.results.series
    if series is None or "catch" not in series.by_name:
        return []
    fitted = as_array(series.by_name["catch"])
    observed = _reported(run.results, list(series.year), fitted)
    catches = []
    for year, of_model, of_data in zip(series.year, fitted.tolist(), observed.tolist(), strict=True):
        if np.isfinite(of_data):
            catches.append(YearCatch(year, of_data, is_estimated=False))
        elif np.isfinite(of_model):
            catches.append(YearCatch(year, of_model, is_estimated=True))
    return catches


def last_catch(run: Run) -> YearCatch | None:
    """The catch of the last year that has one."""
    catches = past_catches(run)
    return catches[-1] if catches else None


def has_bycatch(results: Results) -> bool:
    """Whether some fleet is not directed. The past catches take it in, but the advised ones leave it out."""
    return any(
        address.endswith(".directed") and value == "false" for address, value in results.inputs.items()
    )


def _reported(results: Results, years: list[int], of_model: np.ndarray) -> np.ndarray:
    """The reported catch of each year, or NaN.

    It is that of the series whose values in the model add up to the model's catch: the components that are fitted to
    it, and the tables that it takes as exact.
    """
    pairs = [(observation.observed, observation.expected) for observation in results.observations.values()]
    pairs += [(source.table, source.table) for source in results.data]
    totals = [
        _yearly_totals(given, in_model, years)
        for given, in_model in pairs
        if given.unit == "t" and next(iter(given.dims), None) == Role.YEAR
    ]
    # An index of biomass cannot be a part of the catch.
    parts = [both for both in totals if not (both[1] > of_model * (1 + _TOLERANCE)).any()][:_MOST_SERIES]
    if not parts:
        return np.full(len(years), np.nan)
    # A row for each choice among the parts, with 1 for those chosen.
    choices = np.array(list(itertools.product((0, 1), repeat=len(parts)))[1:])[:, ::-1]
    given_sums, model_sums = np.einsum("cp,pky->kcy", choices, np.array(parts))
    is_whole = np.isclose(model_sums, of_model, rtol=_TOLERANCE, atol=0)
    first_whole = given_sums[is_whole.argmax(axis=0), np.arange(len(years))]
    return np.where(is_whole.any(axis=0), first_whole, np.nan)


def _yearly_totals(given: LabelledArray, in_model: LabelledArray, years: list[int]) -> np.ndarray:
    """A row of the given totals and one of the model's, over the cells that have data. Other years have 0."""
    data = given.to_numpy()
    modelled = np.where(np.isnan(data), np.nan, in_model.to_numpy())
    totals = np.zeros((2, len(years)))
    for row, values in enumerate((data, modelled)):
        sums = np.nansum(values.reshape(len(values), -1), axis=1)
        by_year = dict(zip(given.dims[Role.YEAR], sums.tolist(), strict=True))
        totals[row] = [by_year.get(year, 0) for year in years]
    return totals
