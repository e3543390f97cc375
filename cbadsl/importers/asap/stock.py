"""The model of an ASAP3 input file, as a .stock file."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.importers.asap.advice import write_advice
from cbadsl.importers.asap.dat import Dat
from cbadsl.importers.asap.fleets import write_fleets
from cbadsl.importers.asap.indices import write_indices
from cbadsl.importers.asap.terms import (
    HALF_LN_TWO_PI,
    LOG_BOUNDS,
    Terms,
    cv_of,
    phase_text,
    usable_cv,
    weight_of,
    with_prior,
)
from cbadsl.importers.draft import Draft, call, number
from cbadsl.language.messages import msg

_SCALE_BOUNDS = (math.exp(-1), math.exp(200))
_STEEPNESS_BOUNDS = (0.20001, 1.0)


def asap_stock(dat: Dat, folder: str, language: str) -> Draft:
    draft = Draft(dat.title, dat.years, dat.ages, folder, language)
    terms = Terms(dat, draft)
    _write_biology(terms)
    _write_first_year(terms)
    _write_recruitment(terms)
    fleets = write_fleets(terms)
    write_indices(terms, fleets)
    about = msg("`log_sd` and `offset = false` keep the terms that ASAP keeps, and `weight` is its lambda.")
    draft.block("likelihood", [*terms.observations, "", *terms.penalties], about)
    write_advice(terms, [fleet.name for fleet in fleets])
    _take_notes(terms)
    return draft


def _write_biology(terms: Terms) -> None:
    dat, draft = terms.dat, terms.draft
    natural = draft.biology("m", dat.natural_mortality.values)
    stock = terms.weight_matrix(dat.stock_weight)
    if dat.is_fecundity:
        spawning, mature = draft.biology("fecundity", dat.maturity, "kg"), "1"
        note = msg(
            "The spawning biomass is fish times fecundity, as in ASAP, although it is labelled in tonnes."
        )
        draft.to_check.append(note)
    else:
        spawning, mature = terms.weight_matrix(dat.ssb_weight), draft.biology("mature", dat.maturity)
        if dat.maturity.max() > 1:
            spawning, mature = f"{spawning} * {mature}", "1"
            draft.to_check.append(msg("Some maturities are over 1, so they multiply the weight at spawning."))
    draft.add(
        f"growth {{ stock = {stock}; spawning = {spawning} }}",
        f"maturity {{ at_age = {mature} }}",
        f"mortality {{ natural = {natural} }}",
        f"spawning {{ time = {number(dat.spawning_time)} }}",
    )


def _write_first_year(terms: Terms) -> None:
    dat, draft, penalty = terms.dat, terms.draft, terms.dat.first_numbers_penalty
    guesses = draft.datum(
        "first_numbers", f"[{', '.join(map(number, dat.first_numbers.values))}]", "thousands"
    )
    numbers = f"{guesses}[age = 2..]"
    if phase := dat.first_numbers_phase:
        dat.first_numbers[1:].positive()
        numbers += (
            f" * exp({call('estimate', '0', over='ages[2..]', within=LOG_BOUNDS, phase=phase_text(phase))})"
        )
    draft.block("initial_state", [f"numbers = {numbers}"])
    if not (phase and (weight := float(penalty.weight))):
        return
    terms.once_for_all_cells(penalty)
    if dat.first_year_declines:
        decline = "recruitment.curve[year = first_year] * survivorship(survival[year = first_year])"
        expected = draft.let("declining_numbers", decline)
        terms.penalise_logarithm("first_year_logarithm", expected, weight)
    else:
        expected = guesses
        terms.constant += weight * np.log(dat.first_numbers.positive().values).sum()
    fitted = call("lognormal", expected, cv=cv_of(penalty), weight=weight_of(weight))
    terms.penalise("first_year_penalty", "numbers[year = first_year]", fitted)


def _write_recruitment(terms: Terms) -> None:
    dat, draft = terms.dat, terms.draft
    unit = "thousands" if dat.scale_is_recruits else "t"
    dat.steepness.within(0.2, 1)
    dat.natural_mortality[-1, -1].positive()
    scale, steepness = draft.lets(
        {
            "r0" if dat.scale_is_recruits else "ssb0": terms.parameter(
                dat.scale.positive(),
                dat.scale_phase,
                dat.scale_penalty,
                _SCALE_BOUNDS,
                f"exp(-1) * 1 {unit}..",
                unit,
            ),
            "steepness": terms.parameter(
                dat.steepness, dat.steepness_phase, dat.steepness_penalty, _STEEPNESS_BOUNDS, "0.20001..1"
            ),
        }
    )
    recruits = scale if dat.scale_is_recruits else f"{scale} / unfished_ssb_per_recruit"
    keys = [
        f"curve = beverton_holt_steepness({steepness}, recruits = {recruits})",
        "reference_years = last_year",
    ]
    if phase := dat.recruits_phase:
        deviations = call("estimate", "0", over="years", within=LOG_BOUNDS, sum="0", phase=phase_text(phase))
        if weight := dat.recruits_lambda:
            keys.append(
                f"sigma = sqrt(ln(1 + {draft.setting('recruitment', 'cv', usable_cv(dat.recruits_cv))}^2))"
            )
            prior = call("normal", "0", sd="recruitment.sigma", log_sd="true", weight=weight_of(weight))
            deviations = with_prior(deviations, prior)
        keys.append(f"deviations = {deviations}")
    draft.block("recruitment", keys)
    if phase and dat.recruits_lambda and dat.has_constants:
        terms.optional_constant(dat.recruits_lambda * HALF_LN_TWO_PI * len(dat.years))
        terms.penalise_logarithm("recruitment_logarithm", "recruitment.curve", dat.recruits_lambda)


def _take_notes(terms: Terms) -> None:
    dat, draft = terms.dat, terms.draft
    if terms.unused_weights:
        note = msg("Weight matrices that no result here needs: {numbers}.", numbers=terms.unused_weights)
        draft.left_out.append(note)
    if terms.constant:
        note = msg(
            "Terms that no estimate can change. Add {constant:.4f} to the objective to compare it with ASAP's.",
            constant=terms.constant,
        )
        draft.left_out.append(note)
    if dat.ignores_guesses:
        draft.left_out.append(msg("Ignore Guesses: the file's guesses are used here, for fixed values too."))
    draft.left_out.append(
        msg("ASAP's files for R and AgePro, and the penalty that holds F near M before its last phase.")
    )
    draft.to_check.insert(
        0, msg("ASAP has no units. Weights are taken as kg, catches as t and fish as thousands.")
    )
    draft.to_check += [
        msg(
            "Line {line}: {problem}; {hint}.",
            line=problem.span.line,
            problem=problem.message,
            hint=problem.hint,
        )
        for problem in dat.crossed[:5]
        if problem.span
    ]
