"""Projections under each catch option, and the risk that goes with each fishing mortality."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Line, Mark, Panel, Reference
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Heading, Items, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.standing import trajectory
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import (
    CATCH,
    F_AXIS,
    YEAR,
    YEAR_AXIS,
    measure_label,
    option_label,
    reference_lines,
    with_years,
)

_PAST_YEARS, _MOST_LINES = 15, 6
_RISK = msg("Risk")


@section("projections", 30, needs="projection")
def projections(run: Run) -> Iterator[Block]:
    for projection in (run["projection"], *(run.get("further_projections") or ())):
        name = projection.get("name")
        yield Heading(msg("Catch options under `{name}`", name=name) if name else msg("Catch options"), 2)
        yield from _assumptions(projection)
        if projection.get("options"):
            yield from _catch_options(run, projection["years"], projection["options"])


def _assumptions(projection: dict[str, Any]) -> Iterator[Block]:
    yield Paragraph(
        msg(
            "The stock is projected from {first} to {last} in {replicates:,} replicates (seed {seed}).",
            first=projection["years"][0],
            last=projection["years"][-1],
            replicates=projection["replicates"],
            seed=projection.get("seed"),
        )
    )
    if (precision := projection.get("precision")) and precision["replicates"] > projection["replicates"]:
        sentence = msg(
            "For a precision of {asked}, the CBA and the risks of the decision table use {replicates:,} replicates. "
            "So they differ a little from the figures by year.",
            asked=percent(precision["asked"]),
            replicates=precision["replicates"],
        )
        yield Paragraph(sentence)
    items: list[Text] = [
        Message("`{name} = {value}`", {"name": name, "value": value})
        for name, value in (projection.get("assumptions") or {}).items()
    ]
    if years := projection.get("averaged_years"):
        spelled = spell_labels(years).replace("..", "–")
        items.append(msg("Values that vary by year are averaged over {years}.", years=spelled))
    if count := projection.get("redrawn"):
        items.append(
            msg("Starting states that were not feasible, and were drawn again: {count:,}.", count=count)
        )
    if items:
        yield Items(items)


def _catch_options(run: Run, years: list[int], options: list[dict[str, Any]]) -> Iterator[Block]:
    risks = list(dict.fromkeys(name for option in options for name in option.get("risks") or {}))
    ends = [0, -1] if len(years) > 1 else [0]
    columns = [Column(msg("Option")), Column("F", "1/year")]
    columns += [Column(msg("Mean catch, {year}", year=years[end]), "t", "tonnes") for end in ends]
    columns += [Column(msg("Median biomass, {year}", year=years[end]), "t") for end in ends]
    # Several risks are left to the decision table, and to the table of every year.
    shown = risks if len(risks) == 1 else []
    columns += [Column(msg("Risk, {year}", year=years[end]), style="percent") for _ in shown for end in ends]
    rows: list[list[Cell]] = [
        [
            option_label(run, option["name"]),
            option.get("f"),
            *(option["catch"]["mean"][end] for end in ends),
            *(option["ssb"]["median"][end] for end in ends),
            *(_risk(option, name, end) for name in shown for end in ends),
        ]
        for option in options
    ]
    notes = [
        msg("Risk is the probability that `{condition}`.", condition=_in_any_year(name)) for name in shown
    ]
    yield Table("catch_options", msg("Projections under each option."), columns, rows, notes=notes)
    yield _figure(run, years, options)
    yield _every_year(run, years, options, risks)


def _in_any_year(condition: str) -> str:
    """A requirement names a year, but its risk is followed through all of them."""
    return re.sub(r"\[[^\]]*(last_year|\d{4})[^\]]*\]", "", condition, count=1)


def _risk(option: dict[str, Any], name: str, index: int) -> float | None:
    by_year = (option.get("risks") or {}).get(name, {}).get("by_year")
    return by_year[index] if by_year else None


def _figure(run: Run, years: list[int], options: list[dict[str, Any]]) -> Figure:
    advised = [advice["name"] for advice in run.get("advice") or []]
    named = [*advised, *(run.get("reference_points") or ()), "F = 0"]
    wanted = sorted(
        options, key=lambda option: named.index(option["name"]) if option["name"] in named else len(named)
    )
    banded, options = wanted[0], [option for option in options if option in wanted[:_MOST_LINES]]
    points, spare = run.get("reference_points") or {}, iter((3, 6, 5, 4, 7, 1, 2))
    colours = {
        o["name"]: 0 if o is banded else points.get(o["name"], {}).get("role") or next(spare) for o in options
    }
    past_years, past, _, _ = trajectory(run)
    series = run.get("series") or {}
    panels = []
    for key, title, x, y in (
        ("ssb", measure_label(run), past_years, past),
        ("catch", CATCH, series.get("year"), series.get("catch")),
    ):
        marks: list[Mark] = [
            Band(years, banded[key]["lower"], banded[key]["upper"], colour=colours[banded["name"]])
        ]
        if x and y:
            marks.append(Line(x[-_PAST_YEARS:], y[-_PAST_YEARS:], msg("Past"), "ink"))
        marks += [
            Line(years, o[key]["median"], option_label(run, o["name"]), colours[o["name"]]) for o in options
        ]
        marks += reference_lines(run, "ssb") if key == "ssb" else []
        panels.append(
            Panel(marks, YEAR_AXIS, Axis(msg("Biomass") if key == "ssb" else CATCH, "t"), title, tall=True)
        )
    caption = msg(
        "Median projected biomass and catch. The band holds 90% of the replicates under the option “{name}”.",
        name=option_label(run, banded["name"]),
    )
    return Figure("projection", caption, panels)


def _every_year(run: Run, years: list[int], options: list[dict[str, Any]], risks: list[str]) -> Table:
    statistics = {"mean": msg("mean"), "median": msg("median"), "lower": "5%", "upper": "95%"}
    cells = [(key, statistic) for key in ("ssb", "catch") for statistic in statistics]
    labels = {"ssb": msg("Biomass"), "catch": CATCH}
    columns = [Column(Message("{a}, {b}", {"a": labels[key], "b": statistics[s]}), "t") for key, s in cells]
    return Table(
        "projection",
        msg("Projections by option and year."),
        [
            Column(msg("Option")),
            Column(YEAR),
            *columns,
            *(Column(msg("Risk `{name}`", name=_in_any_year(n))) for n in risks),
        ],
        [
            [o["name"], year, *(o[key][s][i] for key, s in cells), *(_risk(o, name, i) for name in risks)]
            for o in options
            for i, year in enumerate(years)
        ],
        key_columns=2,
        printed=False,
    )


@section("projections", 50, _RISK, needs="risk_curves")
def risk_curves(run: Run) -> Iterator[Block]:
    curves = run["risk_curves"]
    chosen = (run.get("advice") or [{}])[0]
    levels = sorted({curve["allowed"] for curve in curves if curve.get("allowed") is not None})
    panels = []
    for key, axis in (("f", F_AXIS), ("catch", Axis(msg("Mean catch in the first year"), "t"))):
        marks: list[Mark] = [
            Line(curve[key], curve["risk"], curve["name"] if len(curves) > 1 else None, index)
            for index, curve in enumerate(curves)
            if curve.get(key)
        ]
        if marks:
            marks += [
                Reference(msg("Accepted: {risk}", risk=percent(y)), y=y, colour="limit") for y in levels
            ]
            marks.append(Reference(msg("F of the CBA") if key == "f" else msg("CBA"), x=chosen.get(key)))
            panels.append(Panel(marks, axis, Axis(_RISK, percent=True), tall=True))
    yield Paragraph(msg("Risk is the share of replicates in which a condition holds:"))
    yield Items(
        [
            Message(
                "{name}: `{condition}`", {"name": c["name"], "condition": with_years(run, c["condition"])}
            )
            for c in curves
        ]
    )
    caption = msg("Risk against fishing mortality and against catch.")
    yield Figure("risk", caption, panels)
    yield Table(
        "risk",
        caption,
        [
            Column(msg("Name")),
            Column("F", "1/year"),
            Column(CATCH, "t", "tonnes"),
            Column(_RISK, style="percent"),
        ],
        [
            [curve["name"], f, catch, risk]
            for curve in curves
            for f, catch, risk in zip(
                curve["f"], curve.get("catch") or [None] * len(curve["f"]), curve["risk"], strict=True
            )
        ],
        printed=False,
    )
