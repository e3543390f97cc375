"""Writes the benchmarks, the forecast and its control rule. One that cannot be carried over whole is left out."""

from __future__ import annotations

from cbadsl.importers.builder import (
    LAST_YEAR,
    Formula,
    Symbol,
    between,
    block,
    call,
    key,
    labels_of,
    short_block,
)
from cbadsl.importers.ss3.conversion import Conversion
from cbadsl.importers.ss3.recruitment import Start
from cbadsl.importers.ss3.settings import Averages
from cbadsl.language.messages import msg

_SUM_OF_APICAL_F = 3


def write_advice(conversion: Conversion, start: Start) -> None:
    draft, starter, forecast = conversion.draft, conversion.inputs.starter, conversion.inputs.forecast
    summary_age = int(starter.summary_age.whole(0, conversion.data.ages[-1]))
    draft.add(short_block("summary", biomass=call("biomass", ages=between(summary_age, None))))
    if int(starter.f_units) != _SUM_OF_APICAL_F:
        draft.to_check.append(msg("F is reported as the sum of the fleets' F, which is `F_std_units` = 3."))
    if not forecast.benchmarks and forecast.basis <= 0:
        return
    years = _years_to_average(conversion, forecast.of_benchmarks, forecast.biology_years)
    if years is None:
        draft.left_out.append(
            msg(
                "The benchmarks and the forecast. They need one range of `Bmark_years` for all that varies, with no "
                "stated shares of F, and with `wtatage.ss` the first year. Write `reference_points` yourself."
            )
        )
        return
    _write_reference_points(conversion, start, years)
    if forecast.basis > 0:
        _write_forecast(conversion, years)


def _years_to_average(conversion: Conversion, averages: Averages, biology: range | None) -> range | None:
    """The one range of years that serves for everything that varies, if there is one."""
    control, data = conversion.control, conversion.data
    ranges = set()
    if control.uses_weights_file:
        ranges |= {biology, data.years[:1]}
    fishing = {fleet.number for fleet in data.fisheries}
    mirrors = any(
        curves[number].pattern == 15 for curves in (control.by_length, control.by_age) for number in fishing
    )
    for parameter in control.parameters:
        is_of_a_fishery = parameter.label.startswith("selparm") and (mirrors or parameter.fleet in fishing)
        if is_of_a_fishery and (parameter.blocks or parameter.deviations):
            ranges.add(averages.selectivity)
    if len(fishing) > 1:
        ranges.add(averages.shares)
    if not ranges:
        return data.years[-1:]
    return ranges.pop() if len(ranges) == 1 else None


def _write_reference_points(conversion: Conversion, start: Start, years: range) -> None:
    draft, forecast = conversion.draft, conversion.inputs.forecast
    curve = None
    discarding = [
        Symbol(conversion.fleet_names[fleet.number]).dot("discarded").dot("biomass")
        for fleet in conversion.data.fisheries
        if conversion.control.by_length[fleet.number].retention
    ]
    if discarding:
        f = Symbol("f")
        dead = call("equilibrium", sum(discarding, Symbol("yield")), f)
        curve = Symbol(draft.function("dead_catch", [f], dead, msg("MSY is the peak of the dead catch.")))
        draft.to_check.append(
            msg("The CBA is the landings. Stock Synthesis's forecast catch adds the dead discards.")
        )
    points = {
        "at_spr": call("spr", forecast.spr_target),
        "at_biomass": call("f0_1")
        if forecast.benchmarks == 2
        else call("f_leaving", call("b0", forecast.biomass_target)),
        "msy": call("f_msy", curve=curve),
    }
    # The target is the F of the forecast.
    msy = {1: "at_spr", 3: "at_biomass"}.get(forecast.msy_basis, "msy")
    target = {2: msy, 3: "at_biomass"}.get(forecast.basis, "at_spr")
    keys = [
        key("average_over", labels_of(years)),
        key("recruits", call("beverton_holt_steepness", start.steepness, recruits=start.unfished_recruits)),
        *(key("target" if name == target else name, point) for name, point in points.items()),
        key("virgin", call("b0")),
    ]
    draft.add(block("reference_points", keys))


def _write_forecast(conversion: Conversion, benchmark_years: range) -> None:
    draft, forecast = conversion.draft, conversion.inputs.forecast
    obstacles = list(forecast.other_settings)
    if forecast.basis == 2 and forecast.msy_basis not in (1, 2, 3):
        obstacles.append("Do_MSY")
    if conversion.data.spawning_month > 1:
        obstacles.append("spawn_month")
    if conversion.control.uses_weights_file:
        obstacles.append("wtatage.ss")
    elif _years_to_average(conversion, forecast.of_forecast, None) != benchmark_years:
        obstacles.append("Fcast_years")
    if obstacles:
        note = msg(
            "The forecast, because of {names}. Write `projection` and `control_rule` yourself.",
            names=obstacles,
        )
        draft.left_out.append(note)
        return
    years = between(LAST_YEAR + 1, LAST_YEAR + forecast.years)
    recruits = Symbol("recruitment").dot("curve")
    draft.add(
        block("projection", [key("years", years), key("recruits", recruits)]),
        about=msg("As in Stock Synthesis's forecast, recruits lie on the curve and nothing is uncertain."),
    )
    f: Formula = Symbol("target").dot("f")
    ssb, unfished = Symbol("ssb"), Symbol("virgin").dot("ssb")
    if forecast.rule in (1, 3):
        f = call("forty_ten", ssb, unfished, f, lower=forecast.cutoff, upper=forecast.inflection)
    elif forecast.rule in (2, 4):
        f = call("ramp", ssb, forecast.cutoff * unfished, forecast.inflection * unfished, f)
    keys = [
        key("f", forecast.buffer * f if forecast.rule in (1, 2) and forecast.buffer != 1 else f),
        key("lag", 0),
    ]
    if forecast.rule in (3, 4) and forecast.buffer != 1:
        keys.append(key("buffer", 1 - forecast.buffer))
    draft.add(block("control_rule", keys))
