"""Writes SAM's states: the numbers at age and F, each with its process error."""

from __future__ import annotations

import math

from cbadsl.dimensions import Role
from cbadsl.importers.builder import (
    AGES,
    FIRST_YEAR,
    LAST_YEAR,
    YEARS,
    Formula,
    Symbol,
    between,
    block,
    by_age,
    call,
    key,
    list_of,
    number,
    on_new_line,
    runs,
    short_block,
)
from cbadsl.importers.draft import Draft
from cbadsl.importers.lowestoft.stock import rough_numbers
from cbadsl.importers.lowestoft.stock_data import StockData
from cbadsl.importers.lowestoft.zeros import to_two_digits
from cbadsl.importers.sam.configuration import Configuration, FCorrelation, Recruitment
from cbadsl.importers.sam.coupling import POSITIVE, Coupling, Keys, Kind
from cbadsl.importers.sam.settings import NO_KEY
from cbadsl.language.messages import msg

# The starting values are those of SAM's `defpar`.
_NUMBERS_SD = Kind("keyVarLogN", "numbers_sd", call("exp", -0.35))
_F_SD = Kind("keyVarF", "f_sd", call("exp", -0.7))
_F_RHO = call("estimate", call("tanh", 0.5), within=between(-1, 1))
_START_F = 0.3
_LATER_YEARS = between(FIRST_YEAR + 1, LAST_YEAR)


def random_effects(start: Formula, over: Formula, within: Formula | None, prior: Formula | None) -> Formula:
    return call(
        "estimate",
        start,
        over=over,
        within=within,
        random=True,
        prior=None if prior is None else on_new_line(prior),
    )


def write_numbers(draft: Draft, configuration: Configuration, stock: StockData) -> None:
    """Adds the first year's numbers, the recruits and the process error of survival."""
    of_recruits = configuration.numbers_sd.part(slice(0, 1))
    of_survivors = configuration.numbers_sd.part(slice(1, None))
    sds = Coupling(draft, _NUMBERS_SD, [of_recruits, of_survivors])
    about = msg("The standard deviation of the logarithm of the recruits (`keyVarLogN`).")
    recruit_sd = draft.let("recruit_sd", sds.formula(of_recruits), about)
    guess = rough_numbers(stock)
    older_ages = AGES.only(between(draft.ages[1], None))

    if configuration.recruitment is Recruitment.RANDOM_WALK:
        walk = random_effects(_fish(guess[0]), YEARS, POSITIVE, call("lognormal_walk", sd=recruit_sd))
        keys = [key("curve", walk)]
        first_ages = older_ages
    else:
        deviations = random_effects(number(0), _LATER_YEARS, None, call("normal", 0, sd=recruit_sd))
        ssb = float(guess @ (stock.stock_weights * stock.maturity).mean(axis=0))
        curve = _curve(draft, configuration.recruitment, guess[0], ssb)
        keys = [key("curve", curve), key("sigma", recruit_sd), key("deviations", deviations)]
        first_ages = AGES
    about = msg("SAM's `stockRecruitmentModelCode` {code}.", code=int(configuration.recruitment))
    draft.add(block("recruitment", keys), about=about)

    first_numbers = random_effects(_fish(float(guess.mean())), first_ages, POSITIVE, None)
    about = msg(
        "The first year's numbers have no distribution, but are integrated out with the other states."
    )
    draft.add(short_block("initial_state", numbers=first_numbers), about=about)

    about = msg("The process error of the older ages (`keyVarLogN`).")
    survival_sd = draft.let("survival_sd", sds.formula(of_survivors), about)
    cells = list_of([_LATER_YEARS, older_ages])
    deviations = random_effects(number(0), cells, None, call("normal", 0, sd=survival_sd))
    draft.add(block("mortality", [key("survival_deviations", deviations)]))


def _fish(thousands: float) -> Formula:
    return number(to_two_digits(thousands), "thousands")


def _curve(draft: Draft, recruitment: Recruitment, recruits: float, ssb: float) -> Formula:
    """The expected recruits. The curve starts near these thousands of recruits at these tonnes of spawners.

    SAM starts from 1 for both parameters, where a Ricker curve of any real stock is too small to be held as a number.
    """
    if recruitment is Recruitment.MEAN:
        return call("estimate", _fish(recruits), within=POSITIVE)
    ssb = ssb or 1.0
    slope = number(to_two_digits(math.e * recruits / ssb), "thousands", per="t")
    crowding = number(to_two_digits(1 / ssb), per="t")
    a, b = draft.lets(
        {
            "recruit_slope": call("estimate", slope, within=POSITIVE),
            "recruit_crowding": call("estimate", crowding, within=POSITIVE),
        }
    )
    if recruitment is Recruitment.RICKER:
        return call("ricker", alpha=a, beta=b)
    return call("beverton_holt", alpha=1 / a, beta=b / a)


def write_fishery(draft: Draft, configuration: Configuration) -> Symbol:
    """Adds the random walks of F and the one fleet, and gives the fleet's name."""
    states = configuration.f_sd.labels
    sds = Coupling(draft, _F_SD, [configuration.f_sd])
    about = msg("F is a random walk at each age. Its steps have these errors (`keyVarF` and `corFlag`).")
    sd = draft.let("f_sd", sds.formula(configuration.f_sd), about)
    correlation = None
    if configuration.f_correlation is not FCorrelation.NONE and len(states) > 1:
        (rho,) = draft.lets({"f_rho": _F_RHO})
        correlation = call(
            "ar1" if configuration.f_correlation is FCorrelation.AR1 else "equal_correlation", rho
        )
    cells = list_of([YEARS, AGES.only(between(states[0], states[-1]))])
    prior = call("lognormal_walk", sd=sd, across_ages=correlation)
    walks = random_effects(number(_START_F), cells, POSITIVE, prior)

    if configuration.f_state.values == tuple(range(len(draft.ages))):
        f_at_age = draft.let("f_at_age", walks)
    else:
        by_state = _state_of_each_age(draft.let("f_states", walks), configuration.f_state, states)
        about = msg(
            "The walk that each age follows (`keyLogFsta`). Key 0 is labelled as age {age}.", age=states[0]
        )
        f_at_age = draft.let("f_at_age", by_state, about)

    fbar_ages = between(configuration.fbar_ages[0], configuration.fbar_ages[-1])
    mean = call("mean", f_at_age.at(Role.AGE, fbar_ages), over=Symbol(Role.AGE))
    fbar = draft.let("fbar", mean, msg("The F that is reported (`fbarRange`)."))
    fishery = Symbol(draft.names.new("fishery"))
    draft.add(short_block("fleet", fishery.name, f=fbar, selectivity=f_at_age / fbar))
    return fishery


def _state_of_each_age(walks: Symbol, f_state: Keys, states: range) -> Formula:
    values = []
    for age, state in zip(f_state.labels, f_state.values, strict=True):
        if state == NO_KEY:
            values.append(number(0))
        elif states[state] == age:
            values.append(walks)
        else:
            values.append(walks.at(Role.AGE, states[state]))
    return by_age(runs(f_state.labels, values))
