"""A separable catch-at-age model for Lowestoft data."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from cbadsl.importers.draft import Draft, amount, by_label, call, component, number, runs
from cbadsl.importers.lowestoft import collection as held
from cbadsl.importers.lowestoft.collection import Collection
from cbadsl.importers.lowestoft.files import BY_AGE, BY_YEAR, BY_YEAR_AND_AGE, ONE_VALUE, Table, Tuning
from cbadsl.importers.lowestoft.zeros import ZeroCatches
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_START_F = 0.3
_FIRST_YEAR_SD = 1.5
_BLOCK_YEARS = 15
_FEWEST_YEARS = _FEWEST_AGES = 3
# Its floor keeps one series from being fitted exactly, which would make the likelihood unbounded.
_SD = "estimate(0.5, within = 0.1..3)"


def lowestoft_stock(collection: Collection, folder: str, language: str) -> Draft:
    return _Writer(collection, folder, language).write()


def _covers(table: Table, years: range) -> bool:
    return table.layout in (BY_AGE, ONE_VALUE) or (years[0] in table.years and years[-1] in table.years)


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


class _Writer:
    def __init__(self, collection: Collection, folder: str, language: str) -> None:
        self.tables, self.fleets = collection.tables, collection.fleets
        self.catch = catch = self.tables[held.CATCH]
        too_few = len(catch.years) < _FEWEST_YEARS or len(catch.ages) < _FEWEST_AGES
        if catch.layout != BY_YEAR_AND_AGE or too_few or not (catch.numbers.values > 0).any():
            cause = msg("the catch must be a table of at least 3 years and 3 ages, with some values above 0")
            raise error("wrong-shape", cause, catch.header[1].span)
        self.ages, self.years = catch.ages, self._years()
        self.draft = Draft(collection.title or folder, self.years, self.ages, folder, language)
        self.draft.left_out += collection.left_out
        self.draft.to_check += [
            msg("The files have no units. Weights are taken as kg, and the catch as thousands of fish."),
            msg("Age {age} is taken as a plus group.", age=self.ages[-1]),
            *collection.to_check,
        ]
        self.known_catch = np.where(catch.numbers.values >= 0, catch.numbers.values, np.nan)
        self.zero_catches = ZeroCatches(self.draft, self.known_catch, catch.years)
        self.survey_zeros = 0
        self.observations: list[str] = []

    def _years(self) -> range:
        """The year after the last catch is kept if a survey saw it and the biology reaches it."""
        longer = range(self.catch.years.start, self.catch.years.stop + 1)
        surveyed = any(
            (f.index[f.years.index(longer[-1])] > 0).any() for f in self.fleets if longer[-1] in f.years
        )
        biology = [table for code, table in self.tables.items() if code >= held.STOCK_WEIGHT]
        return longer if surveyed and all(_covers(table, longer) for table in biology) else self.catch.years

    def _values(self, code: int, years: range, most: float | None = None) -> np.ndarray:
        table, what = self.tables[code], held.CONTENTS[code]
        if not _covers(table, years):
            cause = msg(
                "{what}: the years must include {first} to {last}", what=what, first=years[0], last=years[-1]
            )
            raise error("wrong-shape", cause, table.header[1].span)
        if table.layout in (BY_YEAR_AND_AGE, BY_AGE) and table.ages != self.ages:
            cause = msg(
                "{what}: the ages must be those of the catch, {first} to {last}",
                what=what,
                first=self.ages[0],
                last=self.ages[-1],
            )
            raise error("wrong-shape", cause, table.header[2].span)
        numbers = table.numbers
        if table.layout in (BY_YEAR_AND_AGE, BY_YEAR):
            numbers = numbers[table.years.index(years[0]) : table.years.index(years[-1]) + 1]
            if table.years[-1] > years[-1] or table.years[0] < years[0]:
                note = msg(
                    "{what}: the years outside {first} to {last}.", what=what, first=years[0], last=years[-1]
                )
                self.draft.left_out.append(note)
        return np.broadcast_to(numbers.within(0, most).values, (len(years), len(self.ages)))

    def write(self) -> Draft:
        draft = self.draft
        self._write_population(self._write_biology())
        smoothed_f = self._write_fishery()
        of_catch = len(self.observations)
        for position, fleet in enumerate(self.fleets, 1):
            self._write_survey(fleet, draft.name_from(fleet.name, "survey", position))
        if len(self.observations) == of_catch:
            draft.to_check.append(
                msg("There is no survey, so the stock of the last years is barely determined.")
            )
        if self.survey_zeros:
            note = msg(
                "Zeros in the surveys, which a lognormal cannot fit: {count}. Their cells are empty.",
                count=self.survey_zeros,
            )
            draft.left_out.append(note)
        smooth = component(
            draft.name("smooth_f"),
            f"ln({smoothed_f} / previous({smoothed_f}))",
            "normal(0, sd = 0.3)",
        )
        about = msg(
            "Each survey has a catchability for each age, found in closed form. Each series' `sd` is estimated, "
            "and sets its weight. The last line keeps F from leaping, and bridges years with no catch data."
        )
        draft.block("likelihood", [*self.observations, smooth], about)
        self._write_advice()
        return draft

    def _write_biology(self) -> np.ndarray:
        draft, years = self.draft, self.years
        natural = self._values(held.MORTALITY, years)
        weights = self._values(held.CATCH_WEIGHT, self.catch.years)
        self._compare_landings(weights)
        stock = draft.biology("stock_weight", self._values(held.STOCK_WEIGHT, years), "kg")
        write = draft.biology if years == self.catch.years else draft.table
        catch = write("catch_weight", weights, "kg", self.catch.years)
        if years != self.catch.years:
            last = self.catch.years[-1]
            catch = f"fill({catch}, with = {catch}[year = {last}])"
            note = msg(
                "{year} has a survey but no catch. Its F stays near that of the year before, and its catch is a prediction.",
                year=years[-1],
            )
            draft.to_check.append(note)
        draft.add(
            f"growth {{ stock = {stock}; catch = {catch} }}",
            f"maturity {{ at_age = {draft.biology('mature', self._values(held.MATURITY, years, 1))} }}",
            f"mortality {{ natural = {draft.biology('m', natural)} }}",
            f"spawning {{ {self._spawning()} }}",
        )
        return natural

    def _spawning(self) -> str:
        shares = []
        for code in (held.F_BEFORE, held.M_BEFORE):
            if code not in self.tables:
                self.draft.to_check.append(
                    msg("{what}: there is no file, so it is taken as 0.", what=held.CONTENTS[code])
                )
            shares.append(self._values(code, self.years, 1) if code in self.tables else np.zeros((1, 1)))
        if (shares[0] == shares[1]).all():
            return f"time = {self.draft.biology('spawning_time', shares[0])}"
        f, m = map(self.draft.biology, ("f_before_spawning", "m_before_spawning"), shares)
        return f"numbers = numbers * exp(-{f} * fishing_mortality - {m} * natural_mortality)"

    def _compare_landings(self, weights: np.ndarray) -> None:
        if (table := self.tables.get(held.LANDINGS)) is None:
            return
        self.draft.left_out.append(msg("The total landings: the model is fitted to the catch at age."))
        totals = dict(zip(table.years, table.numbers.values[:, 0], strict=False))
        products = np.nansum(_positive(self.catch.numbers.values) * weights, axis=1)
        ratios = [
            p / totals[y] for y, p in zip(self.catch.years, products, strict=True) if totals.get(y, 0) > 0
        ]
        if ratios and not 0.8 < (ratio := float(np.median(ratios))) < 1.25:
            note = msg(
                "Catch numbers times weights are usually {ratio:.3g} times the total landings. Are the units right?",
                ratio=ratio,
            )
            self.draft.to_check.append(note)

    def _mean_catch(self) -> np.ndarray:
        return np.nan_to_num(_positive(self.catch.numbers.values)).mean(axis=0)

    def _write_population(self, natural: np.ndarray) -> None:
        # The recruits that would give the usual catch at the starting F.
        z = natural.mean(axis=0) + _START_F
        caught = np.exp(-np.minimum(np.cumsum(z) - z, 100)) * _START_F / z * -np.expm1(-z)
        recruits = amount(float(f"{self._mean_catch().sum() / caught.sum():.2g}"), "thousands")
        deviations = "estimate(0, over = years, sum = 0, prior = normal(0, sd = 1))"
        keys = [f"curve = estimate({recruits}, within = 0..)", f"deviations = {deviations}"]
        self.draft.block(
            "recruitment", keys, msg("Recruits vary about a mean. `cbadsl help beverton_holt` shows a curve.")
        )
        self._write_first_year(recruits)

    def _write_first_year(self, recruits: str) -> None:
        """An age with no catch in the first year has a prior, since it may leave no trace in later years."""
        draft, ages = self.draft, self.ages[1:]
        start = f"{recruits} * survivorship(exp(-{_START_F} - natural_mortality[year = first_year]))"
        caught = self.known_catch[0, 1:] > 0
        if caught.all():
            draft.block("initial_state", [f"numbers = estimate(({start})[age = {ages[0]}..],\nwithin = 0..)"])
            return
        guess = draft.let("first_year_guess", start)
        pieces = []
        for run, is_caught in runs(ages, caught):
            own = f"{guess}[age = {run[0]}..{run[-1]}]"
            prior = None if is_caught else f"lognormal({own}, sd = {_FIRST_YEAR_SD})"
            pieces.append((run, call("estimate", own, within="0..", prior=prior)))
        about = msg("Ages with no catch in the first year have a wide prior, as little else may hold them.")
        draft.block("initial_state", [f"numbers = {by_label('age', pieces)}"], about)

    def _write_fishery(self) -> str:
        """Gives the name of the yearly F that is estimated."""
        draft, ages, years = self.draft, self.ages, self.catch.years
        self.fishery = draft.name("fishery")
        younger = "estimate(0.5, over = ages, within = 0.., prior = lognormal(0.5, sd = 3))"
        # Nothing could estimate the selectivity of ages younger than any that was caught.
        first_caught = min(int((self.known_catch > 0).any(axis=0).argmax()), len(ages) - 2)
        pieces = [(ages[:first_caught], "0"), (ages[first_caught:-2], younger), (ages[-2:], "1")]
        shape = by_label("age", [(run, formula) for run, formula in pieces if run])
        if first_caught:
            note = msg(
                "No fish under age {age} is in the catch, so none is selected.", age=ages[first_caught]
            )
            draft.to_check.append(note)
        count = max(round(len(years) / _BLOCK_YEARS), 1)
        edges = [years.start + len(years) * block // count for block in range(count + 1)]
        blocks = [(range(first, stop), shape) for first, stop in pairwise(edges)]
        about = msg(
            "The whole catch, with any discards that the files include. Selectivity is free by age, except that "
            "the two oldest are fully fished. Move its periods to the years in which the fishery changed."
        )
        selectivity = by_label("year", blocks) if count > 1 else shape
        f, if_open = self.zero_catches.fleet_f(f"estimate({_START_F}, over = years, within = 0..)")
        draft.block(f"fleet {self.fishery}", [f"f = {f}", f"selectivity = {selectivity}"], about)
        self._observe_catch()
        return if_open or f"{self.fishery}.f"

    def _observe_catch(self) -> None:
        draft, ages, fitted = self.draft, self.ages, f"{self.fishery}.catch"
        # The youngest age has an error of its own, if it and an older one were both caught.
        caught = np.count_nonzero(self.known_catch > 0, axis=0) > 0
        by_age = f"by age {{ {ages[0]} = {_SD}; {ages[1]}.. = {_SD} }}"
        sd = draft.let("catch_sd", by_age if caught[0] and caught[1:].any() else _SD)
        name = draft.table("catch_at_age", self.known_catch, "thousands", self.catch.years)
        observed = self.zero_catches.above_zero(name)
        self.observations.append(component(name, observed, call("lognormal", fitted, sd=sd)))
        self.observations += self.zero_catches.components(name, fitted)

    def _write_survey(self, fleet: Tuning, name: str) -> None:
        draft, index, ages = self.draft, np.where(fleet.index >= 0, fleet.index, np.nan), fleet.ages
        if ages[0] >= 0 and (ages[0] < self.ages[0] or ages[-1] > self.ages[-1]):
            index, ages = self._at_model_ages(index, ages)
            note = msg(
                "`{name}` has ages that the catch lacks. Younger ones are left out, and older ones join the plus group.",
                name=name,
            )
            draft.to_check.append(note)
        inside = np.isin(fleet.years, self.years)
        if not ((index[inside] > 0).sum(axis=0) > 1).any():
            draft.left_out.append(
                msg("`{name}`, which has no age with two values in the model's years.", name=name)
            )
            return
        if (index[~inside] > 0).any():
            note = msg(
                "{what}: the years outside {first} to {last}.",
                what=name,
                first=self.years[0],
                last=self.years[-1],
            )
            draft.left_out.append(note)
        self.survey_zeros += int((index[inside] == 0).sum())
        if ages[0] < 0:
            values = np.full(len(self.years), np.nan)
            values[np.isin(self.years, fleet.years)] = _positive(index[inside, 0])
            observed, expected = draft.series(name, "index", values), "ssb"
            draft.to_check.append(
                msg("`{name}` has age -1, and is taken as an index of spawning biomass.", name=name)
            )
        else:
            observed = draft.table(f"{name}_index", _positive(index), years=fleet.years, ages=ages)
            expected = f"{name}.numbers"
            until = f"; until = {number(fleet.end)}" if fleet.end > fleet.start else ""
            draft.add(f"survey {name} {{ time = {number(fleet.start)}{until} }}")
        self.observations.append(component(observed, observed, call("lognormal_index", expected, sd=_SD)))

    def _at_model_ages(self, index: np.ndarray, ages: range) -> tuple[np.ndarray, range]:
        kept = range(max(ages.start, self.ages.start), min(ages.stop, self.ages.stop))
        if not kept:
            return index[:, :0], ages
        inner, oldest = index[:, kept[0] - ages[0] : kept[-1] - ages[0]], index[:, kept[-1] - ages[0] :]
        return np.column_stack([inner, oldest.sum(axis=1)]), kept

    def _write_advice(self) -> None:
        draft, ages = self.draft, self.ages
        peak = ages[1 + int(self._mean_catch()[1:-1].argmax())]
        first, last = peak, min(peak + 4, ages[-2])
        draft.add(f"summary {{ f = mean_f({first}..{last}) }}")
        note = msg(
            "The reported F is the mean of ages {first} to {last}: a guess, since the files do not say.",
            first=first,
            last=last,
        )
        draft.to_check.append(note)
        keys = [
            f"average_over = {self.zero_catches.recent_years()}",
            f"{draft.name('f40')} = spr(40%)",
            f"{draft.name('f01')} = f0_1()",
        ]
        about = msg(
            "Name a `target` and a `limit` for the stock's status, and add a `control_rule` for catch advice."
        )
        draft.block("reference_points", keys, about)
