"""Writes the stock-recruit curve, its deviations and the first year."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.dimensions import Role
from cbadsl.importers.builder import (
    AGE,
    FIRST_YEAR,
    LAST_YEAR,
    YEAR,
    Formula,
    Symbol,
    between,
    block,
    by_age,
    call,
    key,
    number,
    runs,
    short_block,
)
from cbadsl.importers.ss3.conversion import RECRUITMENT, Conversion, Place, by_sex, by_years
from cbadsl.language.messages import msg

_ZERO = number(0)


@dataclass(frozen=True)
class Start:
    """What other parts need of the stock's start."""

    unfished_recruits: Symbol
    steepness: Formula
    equilibrium: Symbol


@dataclass
class _Deviations:
    """The estimates of each group of deviations: by year, and by age for the cohorts born before the first year."""

    of_years: list[tuple[range, Formula]] = field(default_factory=list)
    of_ages: list[tuple[range, Formula]] = field(default_factory=list)


def write_recruitment(conversion: Conversion) -> Start:
    draft, data, own = conversion.draft, conversion.data, conversion.control.recruitment
    parameters = [
        parameter for parameter in conversion.control.parameters if parameter.label.startswith("SRparm")
    ]
    conversion.write_parameters(parameters, msg("The estimates of the stock-recruit curve."))
    r0 = draft.let("r0", call("exp", conversion.value(own.log_r0)) * number(1, "thousands"))
    steepness, sigma = conversion.value(own.steepness), conversion.value(own.sigma)
    deviations = _write_deviations(conversion, sigma)
    # Fish that are spawned after 1 January settle on the next one, with the deviation of the year of spawning.
    settles_next_year = data.spawning_month > 1

    keys = [key("curve", call("ss3_beverton_holt", steepness, recruits=r0)), key("sigma", sigma)]
    adjusted = []
    if deviations.of_years:
        # A projection has no bias adjustment, so the ramp must not change in its years.
        ramp = call("bias_ramp", *own.ramp, year=call("min", YEAR, LAST_YEAR))
        bias = draft.let(
            "bias", by_years(data.years, [(years, ramp) for years, _ in deviations.of_years], _ZERO)
        )
        adjusted.append(call("sum", bias))
        for name, value in (
            ("deviations", by_years(data.years, deviations.of_years, _ZERO)),
            ("bias_adjustment", bias),
        ):
            keys.append(
                key(
                    name,
                    call("previous", value, over=YEAR, first=0) if settles_next_year else value,
                )
            )
    if settles_next_year:
        keys.append(key("lag", 1))
    fraction = (
        conversion.value(conversion.control.biology.female_fraction) if data.sexes == 2 else number(0.5)
    )
    if fraction != number(0.5):
        keys.append(key("shares", by_sex(fraction, 1 - fraction)))
    draft.add(block("recruitment", keys))

    equilibrium = draft.let(
        "start", call("fished" if conversion.control.initial_f else "unfished", recruits=r0)
    )
    numbers: Formula = equilibrium
    if deviations.of_ages:
        ramp = call("bias_ramp", *own.ramp, year=FIRST_YEAR - AGE)
        bias = draft.let(
            "initial_bias", _by_ages(data.ages, [(ages, ramp) for ages, _ in deviations.of_ages])
        )
        adjusted.append(call("sum", bias))
        numbers = numbers * call("exp", _by_ages(data.ages, deviations.of_ages) - bias * sigma**2 / 2)
    if not settles_next_year:
        numbers = numbers.at(Role.AGE, between(1, None))
    draft.add(short_block("initial_state", numbers=numbers))
    if adjusted:
        years = sum(adjusted[1:], adjusted[0])
        conversion.penalise(
            "recruitment_sigma", sigma, call("ss3_log_sd", years, weight=conversion.weight(RECRUITMENT))
        )
    return Start(r0, steepness, equilibrium)


def _by_ages(ages: range, pieces: list[tuple[range, Formula]]) -> Formula:
    return by_age(runs(ages, [next((value for own, value in pieces if age in own), _ZERO) for age in ages]))


def _write_deviations(conversion: Conversion, sigma: Formula) -> _Deviations:
    own = conversion.control.recruitment
    first_year = conversion.data.years[0]
    weight = conversion.weight(RECRUITMENT)
    late_weight = None if own.late_weight == 1 else own.late_weight
    groups = (
        ("early", "recdev_early", own.early, own.early_phase, weight),
        ("main", "recdev1", own.main, own.main_phase, weight),
        ("late", "Fcast_recruitments", own.late, max(own.main_phase, 1), late_weight),
    )
    found = _Deviations()
    for name, label, years, phase, own_weight in groups:
        settings = {
            "within": between(*own.bounds),
            "phase": number(phase) if phase > 1 else None,
            "sum": _ZERO if name == "main" and own.sums_to_zero else None,
            "prior": call("normal", 0, sd=sigma, log_sd=False, weight=own_weight),
        }
        ages = range(max(first_year - years.stop + 1, 1), first_year - years.start + 1)
        if years and ages:
            place = Place(label, [years.index(first_year - age) for age in ages])
            estimate = conversion.deviations(f"{name}_initial_deviations", place, Role.AGE, ages, **settings)
            found.of_ages.append((ages, estimate))
        inside = range(max(years.start, first_year), years.stop)
        if inside:
            place = Place(label, [years.index(year) for year in inside])
            estimate = conversion.deviations(f"{name}_deviations", place, Role.YEAR, inside, **settings)
            found.of_years.append((inside, estimate))
    return found
