"""ASAP's indices, as surveys."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.importers.asap.fleets import Fleet
from cbadsl.importers.asap.selectivity import Selectivity, only_at
from cbadsl.importers.asap.terms import HALF_LN_TWO_PI, IMPOSSIBLE_FISH, Sample, Terms, usable_cv, weight_of
from cbadsl.importers.draft import call, number
from cbadsl.language.messages import msg

_BIOMASS, _WHOLE_YEAR = 1, -1
_Q_BOUNDS = (math.exp(-30), math.exp(5))
# The columns of an index's table. Its ages follow, and then the effective sample size.
_YEAR, _VALUE, _CV = range(3)


def write_indices(terms: Terms, fleets: list[Fleet]) -> None:
    dat, early = terms.dat, []
    for position in dat.indices:
        name = terms.draft.name_from(dat.index_names[position], "index", position + 1)
        if not (dat.index_is_used[position] and (dat.index[position].values[:, _VALUE] > 0).any()):
            note = msg("The index `{name}`, which is switched off or has no value above 0.", name=name)
            terms.draft.left_out.append(note)
            continue
        Index(terms, position, name).write(fleets)
        if (month := float(dat.index_month[position])) < 1 and month != _WHOLE_YEAR:
            early.append(name)
    if early:
        note = msg(
            "These indices have a month under 1, which ASAP places before the year begins: {names}. That is "
            "kept. If shares of the year were meant, correct each `time`.",
            names=early,
        )
        terms.draft.to_check.append(note)


class Index:
    def __init__(self, terms: Terms, position: int, name: str) -> None:
        self.terms, self.dat, self.draft = terms, terms.dat, terms.draft
        self.position, self.name = position, name
        dat = self.dat
        self.table = dat.index[position]
        self.seen = self.table.values[:, _VALUE] > 0
        years = self.table[:, _YEAR]
        years.require(
            ~self.seen | (years.values == dat.years), msg("there must be one row for each year, in order")
        )
        self.ages = dat.age_range(dat.index_first_age[position], dat.index_last_age[position])
        self.has_ages = bool(dat.index_has_ages[position])
        self.is_biomass = int(dat.index_units[position].whole(1, 2)) == _BIOMASS
        self.ages_are_biomass = self.has_ages and int(dat.index_age_units[position].whole(1, 2)) == _BIOMASS

    def write(self, fleets: list[Fleet]) -> None:
        dat, position = self.dat, self.position
        own = Selectivity(self.terms, dat.index_form[position], dat.index_selectivity[position])
        # ASAP takes any number below 1 as no link.
        written_link = dat.index_fleet[position]
        link = int(written_link.whole(1, len(fleets))) if float(written_link) > 0 else 0
        before = len(self.terms.observations)
        self._observe_total()
        if self.has_ages:
            self._observe_ages(fleets[link - 1].selects if link > 0 else own.selects[None, :])
        elif (self.table.values[self.seen, _CV + 1 : -1] > 0).any():
            note = msg("The ages of `{name}`, which are switched off.", name=self.name)
            self.draft.left_out.append(note)
        is_fitted = len(self.terms.observations) > before
        if link > 0 or not is_fitted:
            own.skip(own.rows, self.name)
        if not is_fitted:
            return
        if link > 0:
            selectivity = only_at(f"{fleets[link - 1].name}.selectivity", self.ages, dat.ages)
        else:
            selectivity = own.formula(self.name, self.ages)
        keys = self._time()
        if self.is_biomass or self.ages_are_biomass:
            pointer = int(dat.index_weight[position].whole(1, len(dat.weights)))
            keys.append(f"weight = {self.terms.weight_matrix(pointer)}")
        self.draft.block(f"survey {self.name}", [*keys, f"selectivity = {selectivity}"])

    def _time(self) -> list[str]:
        month = self.dat.index_month[self.position]
        if float(month) == _WHOLE_YEAR:
            return ["time = 0", "until = 1"]
        return [f"time = ({number(float(month.within(0, 13)))} - 1) / 12"]

    def _observe_total(self) -> None:
        terms, dat, position, name = self.terms, self.dat, self.position, self.name
        start, penalty, steps_penalty = (
            dat.q[position],
            dat.q_penalty[position],
            dat.q_steps_penalty[position],
        )
        if not (weight := dat.index_lambda[position]):
            self.draft.left_out.append(msg("`{name}`, whose lambda is 0.", name=f"{name}_index"))
            terms.idle(start, dat.q_phase, penalty)
            terms.walk(name, np.zeros(1, dtype=bool), dat.q_steps_phase, steps_penalty)
            return
        unit = "t" if self.is_biomass else "thousands"
        within = f"exp(-30) / 1 {unit}..exp(5) / 1 {unit}"
        q = terms.parameter(start.positive(), dat.q_phase, penalty, _Q_BOUNDS, within, f"per {unit}")
        moves = self.seen & (np.cumsum(self.seen) > 1)
        q = self.draft.let(
            f"{name}_q", q + terms.walk(f"{name}_q_steps", moves, dat.q_steps_phase, steps_penalty)
        )
        values = np.where(self.seen, self.table.values[:, _VALUE], np.nan)
        observed = self.draft.series(name, "index", values)
        cv = self.draft.setting(name, "cv", np.where(self.seen, usable_cv(self.table.values[:, _CV]), np.nan))
        total = f"{name}.{'biomass' if self.is_biomass else 'abundance'}"
        fitted = call("lognormal_index", total, q=q, cv=cv, log_sd="true", weight=weight_of(weight))
        terms.observe(observed, observed, fitted)
        terms.optional_constant(weight * (HALF_LN_TWO_PI + np.log(values[self.seen])).sum())

    def _observe_ages(self, selects: np.ndarray) -> None:
        counts, sizes = self.table[:, _CV + self.ages.start : _CV + self.ages.stop], self.table[:, -1]
        self.terms.sample_constants(sizes.values[self.seen])
        sample = Sample(counts, sizes, self.ages, self.seen & (counts.values.sum(axis=1) > 0))
        expected = f"{self.name}.numbers" + (f" * {self.name}.weight" if self.ages_are_biomass else "")
        possible = selects[:, self.ages[0] - 1 : self.ages[-1]]
        lost = self.terms.composition(self.name, "index", expected, sample, possible)
        self.terms.constant += IMPOSSIBLE_FISH * lost.sum()
