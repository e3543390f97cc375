"""ASAP's selectivity blocks and fleets, with their landings and discards."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.importers.asap.selectivity import Selectivity
from cbadsl.importers.asap.terms import HALF_LN_TWO_PI, IMPOSSIBLE_FISH, Sample, Terms, usable_cv, weight_of
from cbadsl.importers.draft import by_label, call, number, runs, spell_range
from cbadsl.importers.fields import Numbers
from cbadsl.language.messages import msg

# ASAP adds this to every total before taking its logarithm. Beside a tonne or more, it is left out.
_PADDING = " + 0.00001 t"
_F_BOUNDS = (math.exp(-15), math.exp(2))


def write_fleets(terms: Terms) -> list[Fleet]:
    dat, draft = terms.dat, terms.draft
    used = {int(block) for blocks in dat.block_of for block in blocks.values}
    blocks, idle = {}, []
    for position in dat.blocks:
        selectivity = Selectivity(terms, dat.block_form[position], dat.block_selectivity[position])
        if position + 1 in used:
            name = f"block_{position + 1}"
            blocks[position + 1] = (draft.let(name, selectivity.formula(name, dat.ages)), selectivity)
        else:
            selectivity.skip(selectivity.rows)
            idle.append(position + 1)
    if idle:
        draft.left_out.append(msg("Selectivity blocks that no fleet uses: {numbers}.", numbers=idle))
    return [Fleet(terms, position, blocks) for position in dat.fleets]


class Fleet:
    """`blocks` holds each block with its name. `selects` says which ages the fleet can catch, by year."""

    def __init__(self, terms: Terms, position: int, blocks: dict[int, tuple[str, Selectivity]]) -> None:
        self.terms, self.dat, self.draft, self.position = terms, terms.dat, terms.draft, position
        dat = self.dat
        self.name = self.draft.name_from(dat.fleet_names[position], "fleet", position + 1)
        self.ages = dat.age_range(dat.fleet_first_age[position], dat.fleet_last_age[position])
        self.columns = slice(self.ages[0] - 1, self.ages[-1])
        own = [blocks[int(block)] for block in dat.block_of[position].values]
        self.selects = np.array([block.selects for _, block in own])
        self.peaks_at_one = all(block.peaks_at_one for _, block in own)
        self.released = dat.released[position]
        self.release_mortality = float(dat.release_mortality[position])
        self.fishes = self._fished_years()
        landings = self._observe_landings()
        self._observe_discards()
        pieces = list(runs(dat.years, (name for name, _ in own)))
        self._write(pieces[0][1] if len(pieces) == 1 else by_label("year", pieces), landings)

    def _fished_years(self) -> np.ndarray:
        """Where nothing holds it back, ASAP drives F towards 0 in a year with no catch. We fix it there."""
        dat, position = self.dat, self.position
        fishes = (dat.catch[position].values[:, -1] > 0) | (dat.discards[position].values[:, -1] > 0)
        held = float(dat.f_steps_penalty[position].weight) or (
            not fishes[0] and (float(dat.first_f_penalty[position].weight) or not dat.first_f_phase)
        )
        caught = dat.catch[position].values[:, -1] > 0
        if held or not (dat.f_steps_phase and dat.catch_lambda[position]) or (fishes != caught).any():
            return np.ones(len(dat.years), dtype=bool)
        return fishes

    def _write(self, selectivity: str, landings: str | None) -> None:
        terms, dat, name, position = self.terms, self.dat, self.name, self.position
        start, phase, penalty = dat.first_f[position], dat.first_f_phase, dat.first_f_penalty[position]
        if self.fishes.any():
            f = terms.parameter(start, phase, penalty, _F_BOUNDS, "exp(-15)..exp(2)")
            moves = self.fishes & (np.cumsum(self.fishes) > 1)
            f += terms.walk(f"{name}_f_steps", moves, dat.f_steps_phase, dat.f_steps_penalty[position])
        else:
            f = "0"
        if not self.fishes.all():
            f += f" * ({landings} > 0)"
            note = msg(
                "`{name}` has F fixed at 0 in its years with no catch; ASAP takes it close to 0.", name=name
            )
            self.draft.to_check.append(note)
        if not self.fishes[0]:
            note = msg(
                "`{name}` has no catch in the first year, so the fit can differ from ASAP's. ASAP cannot take "
                "that F under exp(-15), and bends its fit to shrink the catch that is left.",
                name=name,
            )
            self.draft.to_check.append(note)
        keys = [f"f = {f}", f"selectivity = {selectivity}"]
        keys.append(f"weight = {terms.weight_matrix(dat.catch_weight[position])}")
        if self.released.any():
            keys += [
                f"retained = 1 - {self.draft.biology(f'{name}_released', self.released)}",
                f"discard_mortality = {number(self.release_mortality)}",
                f"discard_weight = {terms.weight_matrix(dat.discard_weight[position])}",
            ]
        self.draft.block(f"fleet {name}", keys)
        if "estimate" in f or dat.f_steps_phase or float(start) > dat.max_f:
            about = msg("ASAP's penalty on an F above its maximum.")
            at_most = terms.function(
                "at_most", "(observed, limit) = 1000 * max(observed - limit, 0)^2", about
            )
            # `max` has a corner where two ages tie, which can stop the search, so it is used only if needed.
            highest = f"{name}.f" + ("" if self.peaks_at_one else f" * max({name}.selectivity, over = age)")
            terms.penalise(f"{name}_max_f", highest, call(at_most, number(dat.max_f)))

    def _observe_landings(self) -> str | None:
        dat, position = self.dat, self.position
        table, weight = dat.catch[position], dat.catch_lambda[position]
        possible = (self.selects & (self.released < 1))[:, self.columns]
        expected = self._weight_of("yield", "landed", "weight")
        name = self._total("landings", table[:, -1], weight, dat.catch_cv[:, position], expected, possible)
        lost = self._ages("landings", "landed", table, dat.catch_size[:, position], possible)
        self.terms.constant += IMPOSSIBLE_FISH * lost.sum()
        self._total_constants(table.values[:, -1], weight, slice(None))
        return name

    def _observe_discards(self) -> None:
        dat, position = self.dat, self.position
        table, weight = dat.discards[position], dat.discards_lambda[position]
        released = (self.released > 0)[:, self.columns]
        possible = self.selects[:, self.columns] & released & (self.release_mortality > 0)
        expected = self._weight_of("discards", "discarded", "discard_weight")
        expected = expected if self.released.any() else f"{self.name}.discards"
        self._total("discards", table[:, -1], weight, dat.discards_cv[:, position], expected, possible)
        lost = self._ages("discards", "discarded", table, dat.discards_size[:, position], possible)
        self.terms.constant += IMPOSSIBLE_FISH * lost[released].sum()
        # ASAP keeps only the last year's constant for discards.
        self._total_constants(table.values[:, -1], weight, slice(-1, None))

    def _weight_of(self, whole: str, fish: str, weight: str) -> str:
        if self.ages == self.dat.ages:
            return f"{self.name}.{whole}"
        return f"sum(({self.name}.{fish} * {self.name}.{weight})[age = {spell_range(self.ages)}], over = age)"

    def _total(
        self, kind: str, totals: Numbers, weight: float, cv: np.ndarray, expected: str, possible: np.ndarray
    ) -> str | None:
        if not weight:
            if (totals.values > 0).any():
                self.draft.left_out.append(msg("`{name}`, whose lambda is 0.", name=f"{self.name}_{kind}"))
            return None
        name = self.draft.series(self.name, kind, totals.within(0).values, "t")
        padding = _PADDING if totals.values.min() < 1 or not possible.any(axis=1).all() else ""
        cv_name = self.draft.setting(self.name, f"{kind}_cv", usable_cv(cv))
        fitted = call("lognormal", expected + padding, cv=cv_name, log_sd="true", weight=weight_of(weight))
        self.terms.observe(name, name + padding, fitted)
        return name

    def _total_constants(self, totals: np.ndarray, weight: float, counted: slice) -> None:
        self.terms.optional_constant(
            weight * (HALF_LN_TWO_PI + np.log(totals[totals > 1e-15][counted])).sum()
        )

    def _ages(self, kind: str, fish: str, table: Numbers, sizes: Numbers, possible: np.ndarray) -> np.ndarray:
        self.terms.sample_constants(sizes.values)
        sample = Sample(table[:, self.columns], sizes, self.ages, table.values[:, -1] > 0)
        return self.terms.composition(self.name, kind, f"{self.name}.{fish}", sample, possible)
