"""Writes SAM's observations: the catch and the surveys at age, with their predictions and their errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.dimensions import Role, spell_labels
from cbadsl.importers.builder import (
    AGES,
    YEARS,
    Formula,
    Symbol,
    between,
    block,
    by_age,
    by_year,
    call,
    component,
    list_of,
    number,
    runs,
    short_block,
)
from cbadsl.importers.draft import Draft
from cbadsl.importers.lowestoft.zeros import above_zero
from cbadsl.importers.sam.configuration import Configuration, Fleet
from cbadsl.importers.sam.coupling import Coupling, Keys, Kind
from cbadsl.importers.sam.processes import random_effects
from cbadsl.importers.sam.settings import NO_KEY
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement

# The starting values are those of SAM's `defpar`.
_Q = Kind("keyLogFpar", "q", call("exp", -5))
_Q_POWER = Kind("keyQpow", "q_power", number(1))
_SD = Kind("keyVarObs", "observation_sd", call("exp", -0.35))
_LINK = Kind("predVarObsLink", "variance_power", number(1))
_DISTANCE = Kind("keyCorObs", "distance", call("exp", 0.05))
_LOG_SCALE = Kind("keyParScaledYA", "log_scale", number(0), within=None, without_key=0)
# SAM's powers are of plain numbers, in the unit of the catch.
_UNIT = number(1, "thousands")


def write_observations(draft: Draft, configuration: Configuration, fishery: Symbol) -> None:
    writer = _Writer(draft, configuration)
    components = [writer.catch(fishery)]
    components += [
        writer.survey(survey, count) for count, survey in enumerate(configuration.surveys, start=1)
    ]
    about = msg("As in SAM, a value that is not above 0 is missing.")
    draft.add(block("likelihood", components), about=about)


def _ages_of(fleet: Fleet) -> Formula:
    return between(fleet.ages[0], fleet.ages[-1])


class _Writer:
    """Writes each fleet, and gives its likelihood component. Fleets may share their parameters."""

    def __init__(self, draft: Draft, configuration: Configuration) -> None:
        self._draft = draft
        self._configuration = configuration
        surveys = configuration.surveys
        fleets = [configuration.catch, *surveys]
        self._q = Coupling(draft, _Q, [survey.q for survey in surveys])
        self._q_power = Coupling(draft, _Q_POWER, [survey.q_power for survey in surveys])
        self._sd = Coupling(draft, _SD, [fleet.sd for fleet in fleets])
        self._link = Coupling(draft, _LINK, [fleet.variance_link for fleet in fleets])
        self._distance = Coupling(draft, _DISTANCE, [fleet.distance for fleet in fleets if fleet.distance])
        self._linked_sd = ""
        if any(fleet.variance_link.with_a_key for fleet in fleets):
            scale, power, expected = Symbol("scale"), Symbol("power"), Symbol("expected")
            sd = call("sqrt", call("ln", 1 + scale * expected ** (power - 1)))
            about = msg("A standard deviation that follows the prediction (`predVarObsLink`).")
            self._linked_sd = draft.function("linked_sd", [scale, power, expected], sd, about)

    def catch(self, fishery: Symbol) -> Statement:
        draft = self._draft
        catch = self._configuration.catch
        unfished = [age for age in draft.ages if age not in self._configuration.f_state.with_a_key]
        if unfished:
            note = msg(
                "Any catch at the ages {ages}, where `keyLogFsta` makes F 0.", ages=spell_labels(unfished)
            )
            draft.left_out.append(note)
        observed = draft.data.table("catch_at_age", catch.observed, "thousands", catch.years, catch.ages)
        expected = fishery.dot("catch")
        if any(keys.with_a_key for keys in self._configuration.catch_scale.values()):
            about = msg("The logarithm of the true catch over the reported one (`keyParScaledYA`).")
            expected = expected / call("exp", draft.let("log_scale", self._log_scale(), about))
        return self._component("catch", catch, observed, expected, expected / _UNIT)

    def _log_scale(self) -> Formula:
        years = self._draft.years
        catch_ages = self._configuration.catch.ages
        scaled = self._configuration.catch_scale
        unscaled = Keys.of(catch_ages, [NO_KEY] * len(catch_ages))
        rows = [scaled.get(year, unscaled) for year in years]
        informed = frozenset(key for row in rows for key in row.informed)
        if all(len(set(row.values)) == 1 for row in rows):
            yearly = Keys(years, tuple(row.values[0] for row in rows), informed)
            return Coupling(self._draft, _LOG_SCALE, [yearly]).formula(yearly, Role.YEAR)
        periods = list(runs(years, [replace(row, informed=informed) for row in rows]))
        coupling = Coupling(self._draft, _LOG_SCALE, [row for _, row in periods])
        return by_year((period, coupling.formula(row)) for period, row in periods)

    def survey(self, survey: Fleet, count: int) -> Statement:
        draft = self._draft
        name = draft.names.from_title(survey.title, "survey", count)
        about = msg("The survey `{name}`, with its catchability (`keyLogFpar`).", name=survey.title)
        draft.add(short_block("survey", name, time=survey.time), about=about)
        observed = draft.data.table(f"{name}_index", survey.observed, years=survey.years, ages=survey.ages)
        q = draft.let(f"{name}_q", self._q.formula(survey.q))

        fish = Symbol(name).dot("numbers")
        oldest = survey.ages[-1]
        if survey.has_plus_group and oldest < draft.ages[-1]:
            older = call("sum", fish.at(Role.AGE, between(oldest, None)), over=Symbol(Role.AGE))
            pieces = [(survey.ages[:-1], fish), (survey.ages[-1:], older)]
            about = msg("Its last age holds all older fish (`maxAgePlusGroup`).")
            fish = draft.let(f"{name}_numbers", by_age(piece for piece in pieces if piece[0]), about)
        expected = q * fish / _UNIT
        if survey.q_power.with_a_key:
            about = msg("The index follows this power of the numbers (`keyQpow`).")
            expected = q * (fish / _UNIT) ** draft.let(
                f"{name}_power", self._q_power.formula(survey.q_power), about
            )
        return self._component(name, survey, observed, expected, expected)

    def _component(
        self, name: str, fleet: Fleet, observed: Symbol, expected: Formula, plain_expected: Formula
    ) -> Statement:
        """`plain_expected` is `expected` with no unit."""
        draft = self._draft
        about = msg("The standard deviation of the logarithm of `{name}` (`keyVarObs`).", name=observed.name)
        if fleet.variance_link.with_a_key:
            sd = draft.let(f"{name}_sd", self._sd_with_link(name, fleet, plain_expected), about)
            self._write_missing(name, fleet, sd)
        else:
            sd = draft.let(f"{name}_sd", self._sd.formula(fleet.sd), about)

        distribution = call("lognormal", expected, sd=sd, constants=True)
        if fleet.distance:
            about = msg(
                "Each age's distance from the one before. Their errors correlate by 0.5^distance (`keyCorObs`)."
            )
            distance = draft.let(f"{name}_distance", self._distance.formula(fleet.distance), about)
            pieces = [(fleet.ages[:1], number(0)), (fleet.ages[1:], number(0.5) ** distance)]
            rho = draft.let(f"{name}_rho", by_age(pieces))
            distribution = call("multivariate_lognormal", expected, sd=sd, across_ages=call("ar1", rho))

        fitted: Formula = above_zero(draft, observed, fleet.observed, f"{name}_above_zero")
        if fleet.ages != draft.ages:
            fitted = fitted.at(Role.AGE, _ages_of(fleet))
        return component(observed.name, fitted, distribution)

    def _sd_with_link(self, name: str, fleet: Fleet, expected: Formula) -> Formula:
        link = fleet.variance_link
        scale, power = self._draft.lets(
            {f"{name}_sd_scale": self._sd.formula(fleet.sd), f"{name}_sd_power": self._link.formula(link)}
        )
        linked = call(self._linked_sd, scale, power, expected)
        return by_age(runs(fleet.ages, [scale if key == NO_KEY else linked for key in link.values]))

    def _write_missing(self, name: str, fleet: Fleet, sd: Symbol) -> None:
        """Adds a random effect for the error of each missing value whose variance follows its prediction."""
        is_fished = np.isin(fleet.ages, self._configuration.f_state.with_a_key)
        is_counted = is_fished if fleet is self._configuration.catch else True
        is_linked = np.isin(fleet.ages, fleet.variance_link.with_a_key)
        is_missing = ~(fleet.observed > 0) & is_linked & is_counted
        errors: dict[str, Formula] = {}
        for years, of_year in runs(fleet.years, map(tuple, is_missing)):
            for ages, are_missing in runs(fleet.ages, of_year):
                if are_missing:
                    cells = list_of(
                        [YEARS.only(between(years[0], years[-1])), AGES.only(between(ages[0], ages[-1]))]
                    )
                    prior = call("normal", 0, sd=sd)
                    errors[f"{name}_missing_{len(errors) + 1}"] = random_effects(
                        number(0), cells, None, prior
                    )
        if errors:
            about = msg(
                "SAM makes each missing value a random effect. That changes the fit only where the variance "
                "follows the prediction."
            )
            self._draft.lets(errors, about)
