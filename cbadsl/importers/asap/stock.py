"""Builds the .stock file for an ASAP3 input file: the biology and the population here, the rest in other modules."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.importers.asap.advice import write_advice
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import Dat
from cbadsl.importers.asap.fleets import write_fleets
from cbadsl.importers.asap.indices import write_indices
from cbadsl.importers.asap.objective import HALF_LN_TWO_PI, cv_of, log_sd_formula, unless_one, usable_cv
from cbadsl.importers.asap.parameters import Bounds, log_deviations, parameter
from cbadsl.importers.builder import (
    AGES,
    FIRST_YEAR,
    LAST_YEAR,
    YEARS,
    Formula,
    Symbol,
    between,
    block,
    call,
    key,
    list_of,
    number,
    short_block,
)
from cbadsl.importers.draft import Destination, Draft
from cbadsl.language.messages import Message, msg

_STEEPNESS_BOUNDS = Bounds.of(0.20001, 1)
_MOST_NOTES_ON_COMMENTS = 5
_RECRUITMENT = Symbol("recruitment")


def asap_stock(dat: Dat, origin: Message, destination: Destination) -> Draft:
    """The new file, with ASAP's own model, starting values, phases and bounds."""
    draft = Draft(dat.titles.stock, dat.years, dat.ages, origin, destination)
    draft.to_check.append(
        msg("ASAP has no units. Weights are taken as kg, catches as t and fish as thousands.")
    )
    conversion = Conversion(dat, draft)
    _write_biology(conversion)
    _write_first_year(conversion)
    _write_recruitment(conversion)
    fleets = write_fleets(conversion)
    write_indices(conversion, fleets)
    conversion.objective.write()
    write_advice(conversion, [fleet.symbol for fleet in fleets])
    _write_last_notes(conversion)
    return draft


def _write_biology(conversion: Conversion) -> None:
    """Adds weights, maturity, natural mortality and the time of spawning."""
    biology = conversion.dat.biology
    natural_mortality = conversion.draft.data.list_or_table("m", biology.natural_mortality.values)
    stock_weight = conversion.weight_matrix(conversion.dat.pointers.stock)
    spawning_weight, maturity = _spawning_weight_and_maturity(conversion)
    conversion.draft.add(
        short_block("growth", stock=stock_weight, spawning=spawning_weight),
        short_block("maturity", at_age=maturity),
        short_block("mortality", natural=natural_mortality),
        short_block("spawning", time=biology.spawning_time),
    )


def _spawning_weight_and_maturity(conversion: Conversion) -> tuple[Formula, Formula]:
    """Our maturity is a share, so values that are not shares go into the weight at spawning."""
    biology = conversion.dat.biology
    draft = conversion.draft
    if biology.is_fecundity:
        note = msg(
            "The spawning biomass is fish times fecundity, as in ASAP, although it is labelled in tonnes."
        )
        draft.to_check.append(note)
        return draft.data.list_or_table("fecundity", biology.maturity, "kg"), number(1)
    weight = conversion.weight_matrix(conversion.dat.pointers.spawning)
    maturity = draft.data.list_or_table("mature", biology.maturity)
    if biology.maturity.max() > 1:
        draft.to_check.append(msg("Some maturities are over 1, so they multiply the weight at spawning."))
        return weight * maturity, number(1)
    return weight, maturity


def _write_first_year(conversion: Conversion) -> None:
    """Adds the numbers of the first year. Those of age 1 are its recruits, so they start at age 2."""
    dat = conversion.dat
    listed = list_of(dat.guesses.first_numbers.values)
    guesses = conversion.draft.data.add("first_numbers", listed.in_unit("thousands"))
    from_age_two = between(2, None)
    numbers = guesses.at(Role.AGE, from_age_two)
    phase = dat.phases.first_numbers
    if phase:
        dat.guesses.first_numbers[1:].positive()
        numbers *= call("exp", log_deviations(phase).formula(over=AGES.only(from_age_two)))
    conversion.draft.add(block("initial_state", [key("numbers", numbers)]))
    if phase and float(dat.weighting.first_numbers.weight):
        _penalise_first_year(conversion, guesses)


def _penalise_first_year(conversion: Conversion, guesses: Symbol) -> None:
    """Pulls the first year's numbers towards an exponential decline, or towards their guesses."""
    dat = conversion.dat
    objective = conversion.objective
    penalty = dat.weighting.first_numbers
    weight = float(penalty.weight)
    objective.add_penalty_constants(penalty)
    if dat.guesses.first_year_declines:
        recruits = _RECRUITMENT.dot("curve").at(Role.YEAR, FIRST_YEAR)
        survivorship = call("survivorship", Symbol("survival").at(Role.YEAR, FIRST_YEAR))
        expected = conversion.draft.let("declining_numbers", recruits * survivorship)
        objective.penalise_logarithm("first_year_logarithm", expected, weight)
    else:
        expected = guesses
        objective.constant += weight * np.log(dat.guesses.first_numbers.positive().values).sum()
    distribution = call("lognormal", expected, cv=cv_of(penalty), weight=unless_one(weight))
    objective.penalise("first_year_penalty", Symbol("numbers").at(Role.YEAR, FIRST_YEAR), distribution)


def _write_recruitment(conversion: Conversion) -> None:
    """Adds the Beverton-Holt curve, on the terminal year's biology, and the deviations from it."""
    dat = conversion.dat
    draft = conversion.draft
    keys = [key("curve", _recruitment_curve(conversion)), key("reference_years", LAST_YEAR)]
    phase = dat.phases.recruitment_deviations
    weight = dat.weighting.recruitment_lambda
    is_penalised = phase > 0 and weight > 0
    prior = None
    if is_penalised:
        cv = draft.data.number_or_series("recruitment", "cv", usable_cv(dat.weighting.recruitment_cv))
        keys.append(key("sigma", log_sd_formula(cv)))
        prior = call("normal", 0, sd=_RECRUITMENT.dot("sigma"), log_sd=True, weight=unless_one(weight))
    if phase:
        keys.append(key("deviations", log_deviations(phase, prior).formula(over=YEARS, total=0)))
    draft.add(block("recruitment", keys))
    if is_penalised and dat.fishery.has_likelihood_constants:
        conversion.objective.add_likelihood_constant(weight * HALF_LN_TWO_PI * len(dat.years))
        conversion.objective.penalise_logarithm("recruitment_logarithm", _RECRUITMENT.dot("curve"), weight)


def _recruitment_curve(conversion: Conversion) -> Formula:
    """Adds the steepness and either R0 or SSB0, and gives the curve."""
    dat = conversion.dat
    guesses = dat.guesses
    guesses.steepness.within(0.2, 1)
    # With no natural mortality in the plus group, the unfished stock would be infinite.
    dat.biology.natural_mortality[-1, -1].positive()
    unit = "thousands" if guesses.size_is_recruits else "t"
    size_bounds = Bounds(math.exp(-1), math.exp(200), between(call("exp", -1) * number(1, unit), None))
    size_parameter = parameter(
        conversion.objective,
        guesses.unfished_size.positive(),
        dat.phases.unfished_size,
        dat.weighting.unfished_size,
        size_bounds,
        unit,
    )
    steepness_parameter = parameter(
        conversion.objective,
        guesses.steepness,
        dat.phases.steepness,
        dat.weighting.steepness,
        _STEEPNESS_BOUNDS,
    )
    size_name = "r0" if guesses.size_is_recruits else "ssb0"
    values = {size_name: size_parameter.formula(), "steepness": steepness_parameter.formula()}
    size, steepness = conversion.draft.lets(values)
    recruits = size if guesses.size_is_recruits else size / Symbol("unfished_ssb_per_recruit")
    return call("beverton_holt_steepness", steepness, recruits=recruits)


def _write_last_notes(conversion: Conversion) -> None:
    """Adds the notes that are known only when all else is written."""
    dat = conversion.dat
    draft = conversion.draft
    unused = conversion.unused_weight_matrices
    if unused:
        draft.left_out.append(msg("Weight matrices that no result here needs: {numbers}.", numbers=unused))
    if conversion.objective.constant:
        note = msg(
            "Terms that no estimate can change. Add {constant:.4f} to the objective to compare it with ASAP's.",
            constant=conversion.objective.constant,
        )
        draft.left_out.append(note)
    if dat.guesses.are_ignored:
        draft.left_out.append(msg("Ignore Guesses: the file's guesses are used here, for fixed values too."))
    note = msg("ASAP's files for R and AgePro, and the penalty that holds F near M before its last phase.")
    draft.left_out.append(note)
    for problem in dat.crossed_comments[:_MOST_NOTES_ON_COMMENTS]:
        if problem.span:
            line = problem.span.line
            note = msg(
                "Line {line}: {problem}; {hint}.", line=line, problem=problem.message, hint=problem.hint
            )
            draft.to_check.append(note)
