"""The conditions whose risk a projection counts: the years that they name, and the usual ones in words."""

from __future__ import annotations

import re

from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.contract import Run
from cbadsl.report.digits import percent, rounded
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import (
    SERIES,
    in_measure,
    in_words,
    label_of,
    measure_label,
    measure_of,
    series_label,
    with_years,
)

_COMPARISON = re.compile(r"(?P<left>[^<>]+)(?P<sign>[<>])=?(?P<right>[^<>]+)")
_NEGATION = re.compile(r"not\((?P<condition>.*)\)")
_IN_ONE_YEAR = re.compile(r"(?P<name>[\w.]+)\[(?:year=)?(?P<year>\d{4})\]")
_IN_ANY_YEAR = re.compile(
    r"(?P<extreme>min|max)\((?P<name>[\w.]+)\[(?:year=)?(?P<first>\d{4})\.\.(?P<last>\d{4})\]\)"
)
_POINT = re.compile(r"(?P<name>\w+)(?:\.(?P<field>ssb|f))?")
_AMOUNT = re.compile(r"(?P<number>\d[\d_]*\.?\d*)(?P<unit>t|kt)?")
_UNFISHED = re.compile(r"b0\((?P<percent>\d+\.?\d*)%\)")
_SERIES_BY_FORMULA = {"yield": "catch", "summary.f": "f", "total_f": "f", "summary.biomass": "biomass"}


def last_year_named(run: Run, condition: str) -> int | None:
    """The latest year between a condition's square brackets, also in the `let`s that it uses."""
    formulas = [condition]
    # The list grows while it is read.
    for formula in formulas:
        defined = [run.results.inputs.get(name) for name in re.findall(r"\w+", formula)]
        formulas += [definition for definition in defined if definition and definition not in formulas]
    labels = " ".join(re.findall(r"\[[^\]]*\]", with_years(run, " ".join(formulas))))
    return max(map(int, re.findall(r"\b\d{4}\b", labels)), default=None)


def condition_in_words(run: Run, condition: str) -> Message:
    """What a risk is the risk of, with no code. An unusual condition needs a `let` with a label to be told."""
    label = label_of(run, condition)
    if label:
        return verbatim(label)
    written = run.results.inputs.get(condition, condition)
    words = _comparison("".join(with_years(run, written).split()), run)
    return words or msg("the condition that the analyst set, which the report's decision table states")


def _comparison(condition: str, run: Run) -> Message | None:
    negation = _NEGATION.fullmatch(condition)
    parts = _COMPARISON.fullmatch(negation["condition"] if negation else condition)
    if parts is None:
        return None
    is_under = (parts["sign"] == "<") != bool(negation)
    one_year = _IN_ONE_YEAR.fullmatch(parts["left"])
    any_year = _IN_ANY_YEAR.fullmatch(parts["left"])
    if one_year:
        name = one_year["name"]
        when = msg("in {year}", year=one_year["year"])
    elif any_year and is_under == (any_year["extreme"] == "min"):
        name = any_year["name"]
        when = msg("in any year from {first} to {last}", first=any_year["first"], last=any_year["last"])
    else:
        return None
    level = _level(run, parts["right"], name)
    if level is None:
        return None
    quantity = _quantity(run, name)
    if is_under:
        return msg("{quantity} under {level} {when}", quantity=quantity, level=level, when=when)
    return msg("{quantity} over {level} {when}", quantity=quantity, level=level, when=when)


def _quantity(run: Run, name: str) -> Text:
    if name == measure_of(run):
        return measure_label(run)
    name = _SERIES_BY_FORMULA.get(name, name)
    return series_label(run, name) if name in SERIES else in_words(run, name)


def _level(run: Run, written: str, quantity: str) -> Message | None:
    """What a quantity is compared with: a number, a reference point, or its own value in another year."""
    if amount := _AMOUNT.fullmatch(written):
        number = Message("{number:,.10g}", {"number": float(amount["number"])})
        if amount["unit"]:
            return Message("{number}\u00a0{unit}", {"number": number, "unit": unit_name(amount["unit"])})
        return number
    if unfished := _UNFISHED.fullmatch(written):
        return msg("{share} of the unfished biomass", share=percent(float(unfished["percent"]) / 100))
    if (other := _IN_ONE_YEAR.fullmatch(written)) and other["name"] == quantity:
        return msg("its level of {year}", year=other["year"])
    address = _POINT.fullmatch(written)
    point = run.results.reference_points.get(address["name"]) if address else None
    if address is None or point is None:
        return None
    if point.role:
        return msg("its limit") if point.role == "limit" else msg("its target")
    is_biomass = address["field"] == "ssb" or point.f is None
    value = in_measure(run, point.ssb) if is_biomass else rounded(point.f)
    return msg("the reference point “{name}” ({value})", name=in_words(run, address["name"]), value=value)
