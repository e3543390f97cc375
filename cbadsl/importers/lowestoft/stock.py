"""Builds a separable catch-at-age model for Lowestoft data, as a place for the analyst to start."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.importers.builder import (
    AGES,
    FIRST_YEAR,
    YEARS,
    Formula,
    Symbol,
    between,
    block,
    by,
    by_age,
    by_year,
    call,
    component,
    key,
    labels_of,
    number,
    on_new_line,
    runs,
    short_block,
)
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.fields import Floats
from cbadsl.importers.lowestoft.biology import write_biology, write_landings_scenario
from cbadsl.importers.lowestoft.stock_data import StockData
from cbadsl.importers.lowestoft.surveys import write_surveys
from cbadsl.importers.lowestoft.zeros import ZeroCatches, above_zero, to_two_digits
from cbadsl.language.messages import Message, msg
from cbadsl.language.syntax import Statement

_START_F = 0.3
_SD_OF_F_CHANGES = 0.3
_SD_OF_FIRST_YEAR_PRIOR = 1.5
_YEARS_IN_TIME_BLOCK = 15
_MOST_FBAR_AGES = 5
# The oldest ages are scarce if together they are under this share of the fish caught.
_SCARCE_SHARE = 0.05
_NOT_NEGATIVE = between(0, None)
# Its floor keeps one series from being fitted exactly, which would make the likelihood unbounded.
_ESTIMATED_SD = call("estimate", 0.5, within=between(0.1, 3))


def lowestoft_stock(stock: StockData, origin: Message, destination: Destination) -> Draft:
    """The new file."""
    draft = Draft(stock.title or destination.folder, stock.years, stock.ages, origin, destination)
    draft.left_out += stock.notes.left_out
    draft.to_check += [
        msg("The files have no units. Weights are taken as kg, and the catch as thousands of fish."),
        msg("Age {age} is taken as a plus group.", age=stock.ages[-1]),
        *stock.notes.to_check,
    ]
    if stock.years != stock.catch.years:
        note = msg(
            "{year} has a survey but no catch. Its F stays near that of the year before, and its catch is a prediction.",
            year=stock.years[-1],
        )
        draft.to_check.append(note)
    _SeparableModel(draft, stock).write()
    return draft


def rough_numbers(stock: StockData) -> Floats:
    """The thousands of fish at each age that would give the mean catch at the starting F."""
    z = stock.natural_mortality.mean(axis=0) + _START_F
    # The limit keeps an absurd mortality from giving exactly 0.
    survivorship = np.exp(-np.minimum(np.cumsum(z) - z, 100))
    catch_per_recruit = survivorship * _START_F / z * -np.expm1(-z)
    mean_catch = np.nan_to_num(stock.catch.numbers).mean(axis=0)
    return np.asarray(mean_catch.sum() / catch_per_recruit.sum() * survivorship)


def _count_before_scarce_ages(catch: Floats) -> int:
    """How many ages come before the scarce ones. Each year counts alike, whatever its catch."""
    known = np.nan_to_num(catch)
    fished_years = known[known.sum(axis=1) > 0]
    shares = (fished_years / fished_years.sum(axis=1, keepdims=True)).mean(axis=0)
    from_each_age_on = np.cumsum(shares[::-1])[::-1]
    return int((from_each_age_on >= _SCARCE_SHARE).sum())


class _SeparableModel:
    """Writes the blocks of the model, with starting values that suit the catch."""

    def __init__(self, draft: Draft, stock: StockData) -> None:
        self._draft = draft
        self._stock = stock
        self._catch_years = stock.catch.years
        self._catch = stock.catch.numbers
        self._mean_catch = np.nan_to_num(self._catch).mean(axis=0)
        self._age_was_caught = np.asarray((self._catch > 0).any(axis=0))
        # Nothing could estimate the selectivity of ages younger than any that was caught.
        self._first_selected = min(int(self._age_was_caught.argmax()), len(stock.ages) - 2)
        self._first_scarce = _count_before_scarce_ages(self._catch)
        self._zeros = ZeroCatches(draft, self._catch, self._catch_years, self._first_selected)

    def write(self) -> None:
        draft = self._draft
        write_biology(draft, self._stock)
        recruits = number(to_two_digits(rough_numbers(self._stock)[0]), "thousands")
        self._write_recruitment(recruits)
        self._write_first_year(recruits)
        fishery = Symbol(draft.names.new("fishery"))
        estimated_f = self._write_fishery(fishery)
        components = self._observe_catch(fishery)
        components += write_surveys(draft, self._stock.tuning_fleets, _ESTIMATED_SD)
        self._write_likelihood(components, estimated_f)
        self._write_fbar()
        self._write_reference_points()
        write_landings_scenario(draft, self._stock, fishery)

    def _write_recruitment(self, recruits: Formula) -> None:
        keys = [
            key("curve", call("estimate", recruits, within=_NOT_NEGATIVE)),
            key("deviations", call("estimate", 0, over=YEARS, sum=0, prior=call("normal", 0, sd=1))),
        ]
        about = msg("Recruits vary about a mean. `cbadsl help beverton_holt` shows a curve.")
        self._draft.add(block("recruitment", keys), about=about)

    def _write_first_year(self, recruits: Formula) -> None:
        """Adds the first year's numbers. An age with no catch then has a prior, as it may leave no later trace."""
        draft = self._draft
        older_ages = draft.ages[1:]
        survival = call("exp", -_START_F - Symbol("natural_mortality").at(Role.YEAR, FIRST_YEAR))
        equilibrium = recruits * call("survivorship", survival)
        was_caught = self._catch[0, 1:] > 0
        if was_caught.all():
            start = equilibrium.at(Role.AGE, between(older_ages[0], None))
            numbers = call("estimate", start, within=on_new_line(_NOT_NEGATIVE))
            draft.add(block("initial_state", [key("numbers", numbers)]))
            return
        guess = draft.let("first_year_guess", equilibrium)
        pieces = []
        for ages, were_caught in runs(older_ages, was_caught):
            start = guess.at(Role.AGE, between(ages[0], ages[-1]))
            prior = None if were_caught else call("lognormal", start, sd=_SD_OF_FIRST_YEAR_PRIOR)
            pieces.append((ages, call("estimate", start, within=_NOT_NEGATIVE, prior=prior)))
        about = msg("Ages with no catch in the first year have a wide prior, as little else may hold them.")
        draft.add(block("initial_state", [key("numbers", by_age(pieces))]), about=about)

    def _write_fishery(self, fishery: Symbol) -> Formula:
        """Adds the one fleet, and gives the yearly F that is estimated."""
        selectivity = self._in_time_blocks(self._selectivity_at_age())
        f = call("estimate", _START_F, over=YEARS, within=_NOT_NEGATIVE)
        estimated_f = fishery.dot("f")
        if self._zeros.closed_years:
            estimated_f = self._zeros.write_f_if_open(f)
            f = self._zeros.zero_when_closed(estimated_f)
        about = msg(
            "The whole catch, with any discards that the files include. Selectivity is free by age, except that "
            "the oldest ages are fully fished. Move its periods to the years in which the fishery changed."
        )
        keys = [key("f", f), key("selectivity", selectivity)]
        self._draft.add(block("fleet", keys, label=fishery.name), about=about)
        return estimated_f

    def _selectivity_at_age(self) -> Formula:
        """Estimated at each age, but 1 at the two oldest, or from the last that is not scarce."""
        ages = self._draft.ages
        first_selected = self._first_selected
        if first_selected:
            note = msg(
                "No fish under age {age} is in the catch, so none is selected.", age=ages[first_selected]
            )
            self._draft.to_check.append(note)
        # Were scarce ages free, the fit could fill them with old fish that nothing ever catches.
        first_full = max(first_selected, min(len(ages) - 2, self._first_scarce - 1))
        prior = call("lognormal", 0.5, sd=3)
        pieces = [
            (ages[:first_selected], number(0)),
            (
                ages[first_selected:first_full],
                call("estimate", 0.5, over=AGES, within=_NOT_NEGATIVE, prior=prior),
            ),
            (ages[first_full:], number(1)),
        ]
        return by_age((some_ages, value) for some_ages, value in pieces if some_ages)

    def _in_time_blocks(self, selectivity: Formula) -> Formula:
        """Repeats a selectivity in time blocks of nearly equal length. Each gets estimates of its own."""
        years = self._catch_years
        count = round(len(years) / _YEARS_IN_TIME_BLOCK)
        if count <= 1:
            return selectivity
        edges = [years.start + len(years) * position // count for position in range(count + 1)]
        return by_year((range(start, stop), selectivity) for start, stop in pairwise(edges))

    def _observe_catch(self, fishery: Symbol) -> list[Statement]:
        """Adds the catch at age, and gives its likelihood components."""
        draft = self._draft
        expected = fishery.dot("catch")
        distribution = call("lognormal", expected, sd=draft.let("catch_sd", self._catch_sd()))
        observed = draft.data.table("catch_at_age", self._catch, "thousands", self._catch_years)
        fitted = above_zero(draft, observed, self._catch, "catch_above_zero")
        lognormal = component(observed.name, fitted, distribution)
        return [lognormal, *self._zeros.components(observed, expected)]

    def _catch_sd(self) -> Formula:
        """The youngest age has an error of its own, and so have the scarce ages, if each group has some catch."""
        ages = self._draft.ages
        was_caught = self._age_was_caught
        starts = [0]
        if was_caught[0] and was_caught[1:].any():
            starts.append(1)
        scarce = self._first_scarce
        if was_caught[starts[-1] : scarce].sum() >= 2 and was_caught[scarce:].sum() >= 2:
            starts.append(scarce)
        if len(starts) == 1:
            return _ESTIMATED_SD
        groups = [labels_of(ages[start:stop]) for start, stop in pairwise(starts)]
        groups.append(between(ages[starts[-1]], None))
        return by(Role.AGE, [(group, _ESTIMATED_SD) for group in groups], one_line=len(groups) == 2)

    def _write_likelihood(self, components: list[Statement], estimated_f: Formula) -> None:
        """Adds the components for the data, and a penalty on the changes in F."""
        change = call("ln", estimated_f / call("previous", estimated_f))
        name = self._draft.names.new("smooth_f")
        penalty = component(name, change, call("normal", 0, sd=_SD_OF_F_CHANGES))
        about = msg(
            "Each survey has a catchability for each age, found in closed form. Each series' `sd` is estimated, "
            "and sets its weight. The last line keeps F from leaping, and bridges years with no catch data."
        )
        self._draft.add(block("likelihood", [*components, penalty]), about=about)

    def _write_fbar(self) -> None:
        """Adds a guess at the ages of Fbar: from the most caught age on, without the youngest or the plus group."""
        inner_ages = self._draft.ages[1:-1]
        first = inner_ages[int(self._mean_catch[1:-1].argmax())]
        last = min(first + _MOST_FBAR_AGES - 1, inner_ages[-1])
        self._draft.add(short_block("summary", f=call("mean_f", between(first, last))))
        note = msg(
            "The reported F is the mean of ages {first} to {last}: a guess, since the files do not say.",
            first=first,
            last=last,
        )
        self._draft.to_check.append(note)

    def _write_reference_points(self) -> None:
        draft = self._draft
        keys = [
            key("average_over", self._zeros.recent_years()),
            key(draft.names.new("f40"), call("spr", number(40, "%"))),
            key(draft.names.new("f01"), call("f0_1")),
        ]
        about = msg(
            "Name a `target` and a `limit` for the stock's status, and add a `control_rule` for catch advice."
        )
        draft.add(block("reference_points", keys), about=about)
