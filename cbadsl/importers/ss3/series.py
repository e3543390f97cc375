"""Writes a fleet's catches, indices, discards and mean weights."""

from __future__ import annotations

import numpy as np

from cbadsl.importers.builder import Formula, Symbol, block, call, key, number
from cbadsl.importers.fields import Numbers
from cbadsl.importers.ss3.conversion import CATCH, DISCARD, INDEX, INITIAL_CATCH, MEAN_WEIGHT
from cbadsl.importers.ss3.options import chosen, refusal
from cbadsl.importers.ss3.recruitment import Start
from cbadsl.importers.ss3.sampling import CAUGHT, DISCARDED, KEPT, Sampler, Table, total
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


def write_fishery(sampler: Sampler, start: Start) -> None:
    conversion, fleet, gear, name = sampler.conversion, sampler.fleet, sampler.gear, sampler.name
    data = conversion.draft.data
    unit = "thousands" if fleet.counts_catch else "t"
    landings = data.series(name, "landings", fleet.catch, unit)
    initial_f = conversion.control.initial_f.get(fleet.number)
    keys = {
        "takes": landings,
        "max_f": number(conversion.control.max_f),
        "initial_f": conversion.value(initial_f) if initial_f else None,
        "selectivity": gear.selectivity,
        "weight": sampler.weights,
        "retained": gear.retained,
        "discard_mortality": gear.discard_mortality,
    }
    conversion.draft.add(
        block("fleet", [key(own, value) for own, value in keys.items() if value is not None], label=name)
    )

    taken = total(Symbol(name).dot("landed")) if fleet.counts_catch else Symbol(name).dot("yield")
    if fleet.catch.any():
        # A year with no catch adds nothing, whatever its standard error.
        sd = data.number_or_series(
            name, "landings_se", np.nan_to_num(fleet.catch_se, nan=np.nanmax(fleet.catch_se))
        )
        conversion.observe(
            f"catch_{name}", landings, call("ss3_catch", taken, sd=sd, weight=sampler.weight(CATCH))
        )
    if initial_f:
        observed = data.add(f"{name}_initial_catch", number(fleet.initial_catch, unit))
        expected = start.equilibrium.of(taken)
        distribution = call(
            "ss3_catch", expected, sd=fleet.initial_catch_se, weight=sampler.weight(INITIAL_CATCH)
        )
        conversion.observe(f"initial_catch_{name}", observed, distribution)


def _observed(
    sampler: Sampler, table: Table, what: str, column: int, unit: str | None, added: float
) -> tuple[Symbol, Formula]:
    """Adds a series and the errors in its next column, to which the variance adjustment is `added`."""
    data = sampler.conversion.draft.data
    observed = data.series(sampler.name, what, sampler.by_year(table, column), unit)
    spread = data.number_or_series(sampler.name, f"{what}_se", sampler.by_year(table, column + 1))
    return observed, spread + added if added else spread


def numbered(what: str, position: int) -> str:
    return f"{what}_{position + 1}" if position else what


def write_index(sampler: Sampler, start: Start) -> None:
    conversion, setup = sampler.conversion, sampler.fleet.index_setup
    assert setup is not None
    for position, table in enumerate(sampler.tables(conversion.data.indices)):
        first = table.rows[0]
        catchability = conversion.control.catchability.get(sampler.fleet.number)
        if catchability is None:
            raise error(
                "missing-value", msg("this fleet has no line in `{name}`", name="Q_setup"), first.places[2]
            )
        if position and catchability.floats:
            raise refusal(
                "month", first[1], msg("an index with a floating q needs one row a year, in one month")
            )
        chosen("index errtype", setup[2])
        abundance, unit = _indexed(sampler, table, start, chosen("index units", setup[1]))
        what = numbered("index", position)
        observed, sd = _observed(sampler, table, what, 3, unit, sampler.adjustment(INDEX, 0))
        if catchability.extra_sd:
            sd = sd + conversion.value(catchability.extra_sd)
        q = None if catchability.floats else call("exp", conversion.value(catchability.log_q))
        distribution = call(
            "lognormal_index", abundance, sd=sd, q=q, log_sd=True, weight=sampler.weight(INDEX)
        )
        conversion.observe(f"{what}_{sampler.name}", observed, distribution)


def _indexed(sampler: Sampler, table: Table, start: Start, units: int) -> tuple[Formula, str | None]:
    """What an index follows, and its unit."""
    if units < 2:
        return sampler.amount(table.month, KEPT, in_numbers=units == 0), "t" if units else "thousands"
    if units == 2 and sampler.fleet.is_fishery:
        return Symbol(sampler.name).dot("f") + 1e-6, None
    if units == 30:
        return Symbol("ssb"), "t"
    if units == 33 and sampler.conversion.data.spawning_month == 1:
        return Symbol("recruits"), "thousands"
    if units == 34:
        return Symbol("ssb") / (start.unfished_recruits * Symbol("unfished_ssb_per_recruit")), None
    assert sampler.fleet.index_setup is not None
    hint = msg("an index of F needs a fishery, and one of recruits needs spawning on 1 January")
    raise refusal("index units", sampler.fleet.index_setup[1], hint)


def write_discards(sampler: Sampler) -> None:
    conversion, setup = sampler.conversion, sampler.fleet.discard_setup
    for position, table in enumerate(sampler.tables(conversion.data.discards)):
        first = table.rows[0]
        if setup is None:
            raise error(
                "missing-value",
                msg("this fleet has no line in `{name}`", name="discard_units"),
                first.places[2],
            )
        if table.month is not None or sampler.gear.retained is None:
            raise refusal(
                "discard", first[3], msg("discards need a retention curve, and a fishery_timing of -1")
            )
        units = chosen("discard_units", setup[1])
        in_numbers = sampler.fleet.counts_catch or units == 3
        discarded = sampler.amount(None, DISCARDED, in_numbers=in_numbers)
        if units == 2:
            expected, unit = discarded / sampler.amount(None, CAUGHT, in_numbers=in_numbers), None
        else:
            expected, unit = Symbol(sampler.name).dot("f") * discarded, "thousands" if in_numbers else "t"
        what = numbered("discards", position)
        observed, spread = _observed(sampler, table, what, 3, unit, sampler.adjustment(DISCARD, 0))
        errors, weight = float(setup[2]), sampler.weight(DISCARD)
        if errors == -2:
            distribution = call("lognormal", expected, sd=spread, log_sd=True, weight=weight)
        else:
            sd = spread * observed if errors >= 0 else spread * number(1, unit) if unit else spread
            # The logarithm of the sd is taken in Stock Synthesis's unit.
            distribution = call(
                "ss3_error",
                expected,
                sd=sd,
                df=errors if errors > 0 else None,
                unit=number(1, unit),
                weight=weight,
            )
        conversion.observe(f"{what}_{sampler.name}", observed, distribution)


def write_mean_weights(sampler: Sampler) -> None:
    """Writes the mean sizes of the fish, which are weights or lengths."""
    conversion = sampler.conversion

    def kind(row: Numbers) -> tuple[int, bool]:
        return sampler.part(row[3]), chosen("meanbodysize type", row[4]) == 1

    for position, table in enumerate(sampler.tables(conversion.data.mean_weights, kind)):
        if conversion.control.uses_weights_file:
            raise refusal("meanbodysize", table.rows[0][5], msg("lengths cannot be used with `wtatage.ss`"))
        part, is_length = kind(table.rows[0])
        fish = sampler.fish(table.month, part)
        expected, unit = fish.dot("mean_weight"), "kg"
        if is_length:
            expected, unit = call("ss3_mean_size", fish), "cm"
        what = numbered("mean_size", position)
        observed, cv = _observed(sampler, table, what, 5, unit, sampler.adjustment(MEAN_WEIGHT, 0))
        df, weight = conversion.data.mean_weight_df, sampler.weight(MEAN_WEIGHT)
        distribution = call(
            "ss3_error", expected, sd=cv * observed, df=df, unit=number(1, unit), weight=weight
        )
        conversion.observe(f"{what}_{sampler.name}", observed, distribution)
