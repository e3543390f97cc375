"""Zeros in the catch at age. A year of them had no fishing; any other means that very few were caught."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import Role, spell_labels
from cbadsl.importers.builder import (
    LAST_YEAR,
    Formula,
    Symbol,
    between,
    by,
    call,
    component,
    labels_of,
    list_of,
    runs,
    when,
)
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Floats
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement

_RECENT_YEARS = 3


def to_two_digits(value: float) -> float:
    """Rounds a value that is only a guide to two significant digits."""
    return float(f"{value:.2g}")


def above_zero(draft: Draft, observed: Symbol, values: Floats, wanted: str) -> Symbol:
    """The cells that a lognormal can fit. If some `values` are 0, the rest get the name `wanted`."""
    if not (values == 0).any():
        return observed
    return draft.let(wanted, when([(observed.above(0), observed)], otherwise=Symbol("missing")))


class ZeroCatches:
    """Writes the parts of the model that zeros in the catch call for."""

    def __init__(self, draft: Draft, catch: Floats, years: range, first_selected: int) -> None:
        """`catch` is by year and age, with NaN where it is unknown. No age before column `first_selected` is fished."""
        self._draft = draft
        self._catch = catch
        is_zero = catch == 0
        # An age that no year gives says nothing about any one year.
        is_ever_known = ~np.isnan(catch).all(axis=0)
        is_closed = np.asarray(is_zero[:, is_ever_known].all(axis=1))
        self.closed_years = [year for year, closed in zip(years, is_closed, strict=True) if closed]
        self._count_in_open_years = int(is_zero[~is_closed, first_selected:].sum())
        # A terminal year with a survey and no catch goes on as the year before.
        self._is_open = [min(year, years[-1]) not in self.closed_years for year in draft.years]

    def write_f_if_open(self, estimate: Formula) -> Symbol:
        """Adds the F that is estimated for every year, including those in which the fishery was closed."""
        note = msg(
            "The catch is 0 at every age in {years}, so F is 0 then. If that catch is unknown, write -1 for "
            "it and import again.",
            years=spell_labels(self.closed_years),
        )
        self._draft.to_check.append(note)
        about = msg("This runs on through the closed years, where it only joins the F before to the F after.")
        return self._draft.let("f_if_open", estimate, about)

    def zero_when_closed(self, f: Formula) -> Formula:
        """An F that is 0 in the closed years."""
        periods = runs(self._draft.years, self._is_open)
        # No time block is left open-ended, so a year that is added is never closed in silence.
        return by(Role.YEAR, [(labels_of(years), f if is_open else 0) for years, is_open in periods])

    def components(self, observed: Symbol, expected: Formula) -> list[Statement]:
        """The likelihood of the zeros in open years: each is a catch too small to have been recorded."""
        if not self._count_in_open_years:
            return []
        draft = self._draft
        note = msg(
            "Zeros in the catch of years with fishing: {count}. Each is taken as less than the smallest catch "
            "of its age. If they are unknown, write -1 for them and import again.",
            count=self._count_in_open_years,
        )
        draft.to_check.append(note)
        limits = list_of(to_two_digits(limit) for limit in self._smallest_by_age())
        smallest = draft.data.add("smallest_catch", limits.in_unit("thousands"))
        fewer_than = self._write_fewer_than()
        # Unknown cells are filled with a value that is not 0, so that they take no part.
        is_zero = call("fill", observed, with_=smallest).equals(0)
        expected_at_zeros = when([(is_zero, expected)], otherwise=0)
        return [component(draft.names.new("zero_catches"), expected_at_zeros, call(fewer_than, smallest))]

    def recent_years(self) -> Formula:
        """The years to average for reference points. They need some fishing, to give a selectivity."""
        if any(self._is_open[-_RECENT_YEARS:]):
            return between(LAST_YEAR - (_RECENT_YEARS - 1), LAST_YEAR)
        open_years = [year for year, is_open in zip(self._draft.years, self._is_open, strict=True) if is_open]
        return between(open_years[-1], LAST_YEAR)

    def _write_fewer_than(self) -> str:
        """Adds the function for the likelihood of a zero, and gives its name."""
        about = msg(
            "Minus the logarithm of the chance that a catch is recorded as under `limit`. The error of the "
            "catch's logarithm is logistic, with a standard deviation of 0.6."
        )
        observed = Symbol("observed")
        limit = Symbol("limit")
        value = call("ln", 1 + (observed / limit) ** 3)
        return self._draft.function("fewer_than", [observed, limit], value, about)

    def _smallest_by_age(self) -> Floats:
        """The smallest catch above 0 of each age. An age that was never caught takes that of any age."""
        smallest: Floats = np.where(self._catch > 0, self._catch, np.inf).min(axis=0)
        return np.where(np.isfinite(smallest), smallest, smallest.min())
