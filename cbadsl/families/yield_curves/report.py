"""Sustainable yield curves: each case's fit, its values per recruit and its yield, side by side."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import Any

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.digits import rounded, tonnes
from cbadsl.report.document import Block, Column, Figure, KeyFigure, KeyFigures, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import F_AXIS, SERIES, YIELD, in_language, series_unit

Case = dict[str, Any]

_CASE, _RECRUITS = msg("Case"), msg("Recruits")
_F = Column("F", "1/year", "exact")
_PER_RECRUIT = {
    "yield_per_recruit": msg("Yield per recruit"),
    "ssb_per_recruit": msg("Spawning biomass per recruit"),
}
_GRAMS = 1e6


def _cases(run: Run, having: str) -> list[Case]:
    return [
        case | {"name": name, "label": in_language(run, case["title"]) or name}
        for name, case in run["yield_curves"].items()
        if having in case
    ]


def _by_first_capture(run: Run) -> dict[float | None, list[Case]]:
    groups: dict[float | None, list[Case]] = {}
    for case in _cases(run, "equilibrium"):
        groups.setdefault(case["first_capture"], []).append(case)
    return groups


def _capture_label(age: float | None) -> Text | None:
    return None if age is None else msg("First capture at age {age:g}", age=age)


@section("summary", 20, needs="yield_curves")
def greatest_yields(run: Run) -> Iterator[Block]:
    cases = _cases(run, "equilibrium")
    if run.get("failure") or not cases:
        return
    yield KeyFigures([_card(case) for case in cases[:2]])
    yield Paragraph(
        msg(
            "The maximum sustainable yield (MSY) is the long-run catch of a stock at equilibrium. "
            "It takes no account of the stock's present size, and is not an acceptable catch for any one year."
        )
    )
    columns = [
        Column(_CASE),
        Column(msg("MSY"), "t", "tonnes"),
        Column(msg("Standard error"), "t", "error"),
        Column(msg("F at MSY"), "1/year", ".3f"),
        Column(msg("Spawning biomass at MSY"), "t"),
        Column(msg("F at collapse"), "1/year", ".3f"),
    ]
    rows = [
        [case["label"], *map((case["msy"] or {}).get, ("yield", "yield_se", "f", "ssb")), case["f_crash"]]
        for case in cases
    ]
    note = msg(
        "A dash means that there is none up to F = {f:g}. Standard errors reflect only the stock-recruit fit; "
        "a curve that was not fitted here has none.",
        f=cases[0]["max_f"],
    )
    yield Table("msy", msg("Maximum sustainable yield in each case."), columns, rows, notes=[note])
    panels = [
        Panel(_yield_marks(group, key), axis, Axis(YIELD, "t"), _capture_label(age), tall=True)
        for age, group in _by_first_capture(run).items()
        for key, axis in (("f", F_AXIS), ("ssb", Axis(SERIES["ssb"], "t")))
    ]
    caption = msg(
        "Sustainable yield against fishing mortality and against spawning biomass. Points mark the maxima."
    )
    yield Figure("yield_curves", caption, panels)


def _card(case: Case) -> KeyFigure:
    label = msg("MSY. {case}", case=case["label"])
    if not (best := case["msy"]):
        return KeyFigure(label, msg("no solution"), tone="warning")
    return KeyFigure(
        label,
        Message("{mass}\u00a0t", {"mass": tonnes(best["yield"])}),
        msg("at F = {f}", f=rounded(best["f"])),
    )


def _yield_marks(cases: list[Case], key: str) -> list[Mark]:
    marks: list[Mark] = []
    for colour, case in enumerate(cases):
        marks.append(Line(case["equilibrium"][key], case["equilibrium"]["yield"], case["label"], colour))
        if best := case["msy"]:
            marks.append(Points([best[key]], [best["yield"]], colour=colour))
    return marks


@section("methods", 10, needs="yield_curves")
def definitions(run: Run) -> Iterator[Block]:
    rows = [
        [case["label"], code(case["name"]), code(case["definition"]), case.get("first_capture")]
        for case in _cases(run, "definition")
    ]
    columns = [
        Column(_CASE),
        Column(msg("Name")),
        Column(msg("Stock–recruit curve")),
        Column(msg("Age at first capture"), style="given"),
    ]
    yield Table("cases", msg("The cases that are compared."), columns, rows)


@section("fit", 5, msg("Stock and recruitment"), needs="yield_curves")
def fitted_curves(run: Run) -> Iterator[Block]:
    cases, unit = _cases(run, "pairs"), series_unit(run, "recruits")
    axes = Axis(SERIES["ssb"], "t"), Axis(_RECRUITS, unit)
    caption = msg(
        "Recruits against spawning biomass, and each case's curve. Hollow points are left out of the fit."
    )
    yield Figure("stock_recruit", caption, [Panel(_pair_marks(case), *axes, case["label"]) for case in cases])
    columns = [
        Column(_CASE),
        Column(msg("Pairs fitted")),
        Column(msg("Years left out")),
        Column("r²", style=".3f"),
        Column("σ", style=".3f"),
        Column(msg("Spawning biomass at the peak"), "t"),
        Column(msg("Recruits at the peak"), unit),
    ]
    rows = [
        [
            case["label"],
            sum(case["pairs"]["used"]),
            spell_labels(_chosen(case, "year", used=False)).replace("..", "–") or None,
            case["r_squared"],
            case["log_sd"],
            *map((case["peak"] or {}).get, ("ssb", "recruits")),
        ]
        for case in cases
    ]
    note = msg(
        "r² is the share of the variance of ln(R/S) that the curve explains. Since S is on both sides, it "
        "overstates how well R is predicted. σ is the root mean square of the residuals of ln R."
    )
    yield Table("stock_recruit", msg("The fit of each stock-recruit curve."), columns, rows, notes=[note])


def _chosen(case: Case, key: str, *, used: bool) -> list[Any]:
    return list(compress(case["pairs"][key], (flag == used for flag in case["pairs"]["used"])))


def _pair_marks(case: Case) -> list[Mark]:
    marks: list[Mark] = [Line(case["curve"]["spawners"], case["curve"]["recruits"])]
    for used in (True, False):
        years, spawners, recruits = (
            _chosen(case, key, used=used) for key in ("year", "spawners", "recruits")
        )
        if years:
            marks.append(
                Points(spawners, recruits, hollow=not used, names=[] if used else list(map(str, years)))
            )
    return marks


@section("reference_points", 20, msg("Values per recruit"), needs="yield_curves")
def per_recruit(run: Run) -> Iterator[Block]:
    # Cases with one age at first capture share these values.
    firsts = {age: cases[0] for age, cases in sorted(_by_first_capture(run).items(), key=lambda g: g[0] or 0)}
    if not firsts:
        return
    panels = [
        Panel(
            [
                Line(
                    case["equilibrium"]["f"], _in_grams(case["equilibrium"][key]), _capture_label(age), colour
                )
                for colour, (age, case) in enumerate(firsts.items())
            ],
            F_AXIS,
            Axis(label, "g"),
        )
        for key, label in _PER_RECRUIT.items()
    ]
    caption = msg("Yield and spawning biomass per recruit.")
    yield Figure("per_recruit", caption, panels)
    columns, values = [_F], [next(iter(firsts.values()))["table"]["f"]]
    for age, case in firsts.items():
        for key, label in _PER_RECRUIT.items():
            columns.append(
                Column(label if age is None else msg("{name}, from age {age:g}", name=label, age=age), "g")
            )
            values.append(_in_grams(case["table"][key]))
    yield Table("per_recruit", caption, columns, list(zip(*values, strict=True)))


def _in_grams(masses: list[float]) -> list[float]:
    return [mass * _GRAMS for mass in masses]


@section("reference_points", 30, msg("Sustainable yield"), needs="yield_curves")
def yield_tables(run: Run) -> Iterator[Block]:
    columns = [
        _F,
        Column(SERIES["ssb"], "t"),
        Column(_RECRUITS, series_unit(run, "recruits")),
        Column(YIELD, "t", "tonnes"),
    ]
    for case in _cases(run, "table"):
        table = case["table"]
        rows = list(zip(*(table[key] for key in ("f", "ssb", "recruits", "yield")), strict=True))
        end = table["ssb"].index(0) + 1 if 0 in table["ssb"] else None
        best = (
            [table["yield"].index(max(table["yield"]))]
            if case["msy"] and case["msy"]["f"] < table["f"][-1]
            else []
        )
        caption = msg("The stock at equilibrium. {case}.", case=case["label"])
        yield Table(f"yield_{case['name']}", caption, columns, rows[:end], highlighted=best)
