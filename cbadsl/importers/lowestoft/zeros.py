"""Zeros in the catch at age. A year of them had no fishing; any other means that very few were caught."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.importers.draft import Draft, call, component, number, runs, spell_range
from cbadsl.language.messages import msg

_RECENT_YEARS = 3


class ZeroCatches:
    """`catch` is by year and age, with NaN where it is unknown."""

    def __init__(self, draft: Draft, catch: np.ndarray, years: range) -> None:
        self.draft, self.catch = draft, catch
        is_zero = catch == 0
        # An age that no year gives says nothing about any one year.
        ever_known = ~np.isnan(catch).all(axis=0)
        is_closed = is_zero[:, ever_known].all(axis=1)
        self.closed_years = [year for year, closed in zip(years, is_closed, strict=True) if closed]
        self.count_in_open_years = int(is_zero[~is_closed].sum())
        # A last year with a survey and no catch goes on as the year before.
        self.is_open = [min(year, years[-1]) not in self.closed_years for year in draft.years]

    def fleet_f(self, estimate: str) -> tuple[str, str | None]:
        """The formula of the fleet's F, and the name of its estimate if that is another series."""
        if not self.closed_years:
            return estimate, None
        note = msg(
            "The catch is 0 at every age in {years}, so F is 0 then. If that catch is unknown, write -1 for "
            "it and import again.",
            years=spell_labels(self.closed_years),
        )
        self.draft.to_check.append(note)
        about = msg("This runs on through the closed years, where it only joins the F before to the F after.")
        if_open = self.draft.let("f_if_open", estimate, about)
        # No piece is left open-ended, so a year that is added is never closed in silence.
        pieces = [
            f"{spell_range(years)} = {if_open if is_open else 0}"
            for years, is_open in runs(self.draft.years, self.is_open)
        ]
        return "\n".join(["by year {", *pieces, "}"]), if_open

    def above_zero(self, name: str) -> str:
        """The cells of the table `name` that a lognormal can fit."""
        if not (self.catch == 0).any():
            return name
        return self.draft.let("catch_above_zero", f"when {name} > 0 then {name} else missing")

    def components(self, name: str, fitted: str) -> list[str]:
        """The likelihood of the zeros: each is a catch too small to have been recorded."""
        if not self.count_in_open_years:
            return []
        draft = self.draft
        note = msg(
            "Zeros in the catch of years with fishing: {count}. Each is taken as less than the smallest catch "
            "of its age. If they are unknown, write -1 for them and import again.",
            count=self.count_in_open_years,
        )
        draft.to_check.append(note)
        limits = ", ".join(number(float(f"{limit:.2g}")) for limit in self._smallest_by_age())
        smallest = draft.datum("smallest_catch", f"[{limits}]", "thousands")
        about = msg(
            "Minus the logarithm of the chance that a catch is recorded as under `limit`. The error of the "
            "catch's logarithm is logistic, with a standard deviation of 0.6."
        )
        fewer_than = draft.name("fewer_than")
        formula = f"function {fewer_than}(observed, limit) = ln(1 + (observed / limit)^3)"
        draft.add(draft.comment(about), formula)
        at_zeros = f"when fill({name}, with = {smallest}) == 0 then {fitted} else 0"
        return [component(draft.name("zero_catches"), f"({at_zeros})", call(fewer_than, smallest))]

    def _smallest_by_age(self) -> np.ndarray:
        """An age that was never caught takes the smallest catch of any age."""
        smallest = np.where(self.catch > 0, self.catch, np.inf).min(axis=0)
        return np.where(np.isfinite(smallest), smallest, smallest.min())

    def recent_years(self) -> str:
        """The years to average for reference points. They need some fishing, to give a selectivity."""
        if any(self.is_open[-_RECENT_YEARS:]):
            return f"last_year - {_RECENT_YEARS - 1}..last_year"
        last_open = max(year for year, is_open in zip(self.draft.years, self.is_open, strict=True) if is_open)
        return f"{last_open}..last_year"
