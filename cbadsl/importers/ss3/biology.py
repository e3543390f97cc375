"""Writes growth, maturity, spawning and natural mortality."""

from __future__ import annotations

from cbadsl.importers.builder import Formula, Symbol, block, call, key, list_of, number, short_block, text
from cbadsl.importers.data_block import Labels
from cbadsl.importers.fields import Floats
from cbadsl.importers.ss3.conversion import CM, SEXES, Conversion, by_sex, in_cm
from cbadsl.language.messages import msg

_KG = number(1, "kg")
_START_OF_YEAR, _FECUNDITY = 0, -2


def write_biology(conversion: Conversion) -> None:
    control = conversion.control
    own = [parameter for parameter in control.parameters if parameter.label.startswith("MGparm")]
    conversion.write_parameters(own, msg("The estimates of biology. Lengths are in cm and weights in kg."))
    if control.uses_weights_file:
        stock, spawning = (weights_of(conversion, code) for code in (_START_OF_YEAR, _FECUNDITY))
        conversion.draft.add(
            short_block("growth", stock=stock, spawning=spawning),
            short_block("maturity", at_age=1),
            about=msg("The weight at spawning is the fecundity of `wtatage.ss`, which includes maturity."),
        )
    else:
        _write_growth(conversion)
        _write_maturity(conversion)
    _write_spawning(conversion)
    by_age = [list_of(values) for values in control.biology.natural_by_age]
    natural = by_sex(by_age[0], by_age[-1]) if by_age else _of_both_sexes(conversion, "m")
    solve_f = call("ss3_hybrid", steps=control.hybrid_steps)
    conversion.draft.add(block("mortality", [key("natural", natural), key("solve_f", solve_f)]))


def weights_of(conversion: Conversion, code: int) -> Symbol:
    """Adds the table of one fleet of `wtatage.ss`."""
    data = conversion.data
    owner = {_START_OF_YEAR: "stock", _FECUNDITY: "spawning", **conversion.fleet_names}[code]
    weights = conversion.inputs.weights[code]
    if data.sexes == 1:
        return conversion.draft.data.table(f"{owner}_weights", weights[:, 0], "kg")
    rows: dict[Labels, Floats] = {
        (year, sex): values
        for year, of_year in zip(data.years, weights, strict=True)
        for sex, values in zip(SEXES, of_year, strict=True)
    }
    return conversion.draft.data.labelled(f"{owner}_weights", ["year", "sex"], rows, "age", data.ages, "kg")


def _of_both_sexes(conversion: Conversion, name: str) -> Formula:
    biology = conversion.control.biology
    female = conversion.value(biology.of_sex[0][name])
    if len(biology.of_sex) == 1:
        return female
    male = biology.of_sex[1][name]
    own = conversion.value(male)
    if name.startswith("weight"):
        return by_sex(female, own)
    if male.value == 0 and male.phase < 0:
        return female
    return by_sex(female, female * call("exp", own) if biology.males_are_offsets else own)


def _write_growth(conversion: Conversion) -> None:
    biology = conversion.control.biology
    young, old, k, young_spread, old_spread, a, b = (
        _of_both_sexes(conversion, name)
        for name in ("length_young", "length_old", "k", "spread_young", "spread_old", "weight_a", "weight_b")
    )
    young, old = conversion.draft.lets({"young_length": in_cm(young), "old_length": in_cm(old)})
    ages = {"young_age": biology.young_age, "old_age": biology.old_age}
    length = call("ss3_length", young, old, k, **ages, decay=None if biology.decay == -999 else biology.decay)
    spread = young_spread
    if young_spread != old_spread:
        lengths = {"young_length": young, "old_length": old} if biology.spread_pattern in (0, 2) else {}
        spread = call("ss3_spread", young_spread, old_spread, **ages, **lengths)
    spread_key = key("cv", spread) if biology.spread_pattern < 2 else key("sd", in_cm(spread))
    weight = call("allometric_weight", a * _KG, b=b)
    conversion.draft.add(block("growth", [key("length", length), spread_key, key("weight", weight)]))


def _write_maturity(conversion: Conversion) -> None:
    biology = conversion.control.biology
    half, slope = (conversion.value(biology.of_sex[0][name]) for name in ("maturity_50", "maturity_slope"))
    written = biology.of_sex[0]["maturity_slope"]
    rise = -slope if written.is_estimated else number(-written.value)
    is_old_enough = call("knife_edge", biology.first_mature_age)
    if biology.maturity_option == 1:
        maturity = key("at_length", call("logistic_length", in_cm(half), slope=rise / CM) * is_old_enough)
    else:
        maturity = key("at_age", call("logistic", half, slope=rise) * is_old_enough)
    conversion.draft.add(block("maturity", [maturity]))


def _write_spawning(conversion: Conversion) -> None:
    data = conversion.data
    keys = []
    about = None
    if data.spawning_month > 1:
        about = msg(
            "Numbers are those of the month of spawning, and sizes those of the start of its subseason."
        )
        keys.append(key("time", data.subseason_start(data.spawning_month)))
        keys.append(key("numbers", call("numbers_at", number(data.spawning_month - 1) / 12)))
    if data.sex_option == -1:
        keys.append(key("female", conversion.value(conversion.control.biology.female_fraction)))
    eggs = None if conversion.control.uses_weights_file else _eggs(conversion)
    if eggs is not None:
        # Stock Synthesis multiplies them by thousands of fish.
        keys += [key("fecundity", eggs / 1000), key("unit", text("SS3 units"))]
    if keys:
        conversion.draft.add(block("spawning", keys), about=about)


def _eggs(conversion: Conversion) -> Formula | None:
    """The eggs of a mature fish, or None if they are its weight."""
    biology = conversion.control.biology
    a, b = (conversion.value(biology.of_sex[0][name]) for name in ("eggs_a", "eggs_b"))
    option = biology.fecundity_option
    if (option, a, b) in ((1, number(1), number(0)), (3, number(1), number(1)), (5, number(0), number(1))):
        return None
    weight = Symbol("growth").dot("weight") / _KG
    length = Symbol("length") / CM
    return (weight * (a + b * weight), a * length**b, a * weight**b, a + b * length, a + b * weight)[
        option - 1
    ]
