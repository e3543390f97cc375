"""Runs tests, the retrospective analysis and the hindcast: how the model stands up to its own data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import values_of
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.text import Text, code, joined, sentence, stored
from cbadsl.report.vocabulary import EXPECTED, OBSERVED, SERIES, YEAR, YEAR_AXIS, interval_band, series_unit

_COMPONENT, _PREDICTED, _LAST_YEAR = msg("Component"), msg("Predicted"), msg("Last year of data")
_MOST_PANELS = 8


@section("fit", 35, msg("Runs tests"), needs="runs_tests")
def runs_tests(run: Run) -> Iterator[Block]:
    found = run["runs_tests"]
    yield Notice(found["standing"], stored(found["verdict"]))
    rows: list[list[Cell]] = []
    failing = [
        i
        for i, test in enumerate(found["tests"])
        if test["p"] is not None and test["p"] < found["significance"]
    ]
    for number, test in enumerate(found["tests"]):
        name = test["component"] + "".join(f"[{dim} = {label}]" for dim, label in test["cell"].items())
        label = msg("`{name}`, mean age", name=name) if test["of_mean_age"] else code(name)
        result = msg("too few") if test["p"] is None else msg("fails") if number in failing else msg("passes")
        rows.append(
            [label, *(test[key] for key in ("positive", "negative", "runs", "expected_runs", "p")), result]
        )
    columns = [Column(_COMPONENT), Column(msg("Positive")), Column(msg("Negative")), Column(msg("Runs"))]
    columns += [Column(msg("Runs expected"), style=".1f"), Column("p", style=".3f"), Column(msg("Test"))]
    caption = msg(
        "Runs of residuals of one sign through the years. p is the chance of so few runs among independent residuals."
    )
    yield Table("runs_tests", caption, columns, rows, highlighted=failing)


def _verdict(found: dict[str, Any], peels: list[dict[str, Any]]) -> Notice:
    details: list[Text] = []
    for peel in (peel for peel in peels if "failure" in peel):
        failure = peel["failure"]
        cause = msg(
            "The fit to {year} failed. {cause}", year=peel["last_year"], cause=sentence(failure["text"])
        )
        details.append(joined([cause, f"`{failure['place']}`"]) if failure.get("place") else cause)
    return Notice(found["standing"], stored(found["verdict"]), details)


@section("uncertainty", 40, msg("Retrospective analysis"), needs="analyses.retro")
def retro(run: Run) -> Iterator[Block]:
    found = run["analyses"]["retro"]
    yield _verdict(found, found["peels"])
    peels, names = [peel for peel in found["peels"] if "failure" not in peel], list(found["rho"])
    if not peels:
        return
    yearly = found["of"] == "series"
    panels = [
        replace(
            (_peeled_series if yearly else _peeled_parameter)(run, name, peels),
            title=msg("Mohn's rho {rho:+.2f}", rho=rho),
        )
        for name, rho in list(found["rho"].items())[:_MOST_PANELS]
    ]
    yield Figure("retro", msg("The estimates when the last years of data are taken off."), panels)
    rows = [
        [SERIES.get(name, code(name)), *(peel["revision"].get(name) for peel in peels), found["rho"][name]]
        for name in names
    ]
    columns = [
        Column(msg("Quantity")),
        *(Column(str(peel["last_year"]), style="+.1%") for peel in peels),
        Column(msg("Mohn's rho"), style="+.2f"),
    ]
    caption = msg(
        "The final estimate of the fit that ends in each year, relative to that of the fit to all years."
    )
    yield Table("retro", caption, columns, rows, notes=_changes(peels[-1]))
    if yearly:
        long = [
            [peel["last_year"], *row]
            for peel in peels
            for row in zip(*(peel["series"][key] for key in ("year", *names)), strict=True)
        ]
        columns = [
            Column(_LAST_YEAR),
            Column(YEAR),
            *(Column(SERIES.get(name, name), series_unit(run, name)) for name in names),
        ]
        yield Table(
            "retro_series", msg("The estimates of each peel."), columns, long, key_columns=2, printed=False
        )


def _peeled_series(run: Run, name: str, peels: list[dict[str, Any]]) -> Panel:
    marks: list[Mark] = [*interval_band(run, name, "grey")]
    marks.append(Line(run["series"]["year"], run["series"][name], msg("All years"), "ink"))
    for colour, peel in enumerate(peels):
        years, values = peel["series"]["year"], peel["series"][name]
        marks += [
            Line(years, values, str(years[-1]), colour, thin=True),
            Points(years[-1:], values[-1:], None, colour),
        ]
    # A wide interval must not flatten the lines.
    top = 1.5 * max(max(own["series"][name]) for own in (run, *peels))
    band = np.array(lookup(run, f"intervals.{name}.upper") or [], float)
    limits = (None, top if (band > top).any() else None)
    return Panel(marks, YEAR_AXIS, Axis(SERIES.get(name, name), series_unit(run, name), limits=limits))


def _peeled_parameter(run: Run, name: str, peels: list[dict[str, Any]]) -> Panel:
    full = run["fit"]["parameters"][name]
    years = [run["stock"]["years"][1], *(peel["last_year"] for peel in peels)]
    line = Line(years, [full["value"], *(peel["parameters"].get(name) for peel in peels)], markers=True)
    return Panel([line], replace(YEAR_AXIS, label=_LAST_YEAR), Axis(name, full["unit"] or None))


def _changes(peel: dict[str, Any]) -> list[Message]:
    """What the deepest peel made of the years that the file writes as numbers."""

    def spelled(first: int, last: int) -> str:
        return "–" if first > last else str(first) if first == last else f"{first}..{last}"

    moved = [f"{spelled(*own['written'])} → {spelled(*own['used'])}" for own in peel["moved"]]
    year, emptied = peel["last_year"], peel["emptied"]
    notes = (
        [msg("In the fit to {year}, years written in the file became: {changes}.", year=year, changes=moved)]
        if moved
        else []
    )
    return notes + (
        [msg("In the fit to {year}, no observation is left of {names}.", year=year, names=emptied)]
        if emptied
        else []
    )


@section("uncertainty", 50, msg("Hindcast"), needs="analyses.hindcast")
def hindcast(run: Run) -> Iterator[Block]:
    found = run["analyses"]["hindcast"]
    yield _verdict(found, found["failures"])
    scored = {name: own for name, own in found["series"].items() if "year" in own}
    caption = msg(
        "Each prediction comes from a fit to the earlier years and to the catch of its own year, with no index of that year."
    )
    yield Figure("hindcast", caption, [_skill(run, name, own) for name, own in scored.items()])
    columns = [
        Column(_COMPONENT),
        Column(_PREDICTED),
        Column(msg("Not predictable")),
        Column("MASE", style=".2f"),
    ]
    rows: list[list[Cell]] = [
        [code(name), len(own.get("year", ())), own["unscored"], own["mase"]]
        for name, own in found["series"].items()
    ]
    caption = msg(
        "Mean absolute scaled error (MASE), on logarithms where all values are positive. Under 1, the model predicts "
        "better than repeating the previous observation."
    )
    yield Table("hindcast", caption, columns, rows)
    keys = ("year", "cell", "observed", "predicted", "previous")
    long = [
        [name, year, " ".join(map(str, cell)), *values]
        for name, own in scored.items()
        for year, cell, *values in zip(*(own[key] for key in keys), strict=True)
    ]
    headings = (_COMPONENT, YEAR, msg("Age"), OBSERVED, _PREDICTED, msg("Previous observation"))
    caption = msg("The predictions of the hindcast.")
    yield Table(
        "hindcast_predictions", caption, list(map(Column, headings)), long, key_columns=3, printed=False
    )


def _skill(run: Run, name: str, own: dict[str, Any]) -> Panel:
    title, unit = msg("{name}: MASE {mase:.2f}", name=name, mase=own["mase"]), own["unit"] or None
    fitted = run.get("observations", {}).get(name)
    if fitted and list(fitted["observed"]["dims"]) == ["year"]:
        years = fitted["observed"]["dims"]["year"]
        marks: list[Mark] = [
            Line(years, values_of(fitted["expected"]), EXPECTED, "grey"),
            Points(years, values_of(fitted["observed"]), OBSERVED),
            Points(own["year"], own["predicted"], _PREDICTED, 1, hollow=True, large=True),
        ]
        return Panel(marks, YEAR_AXIS, Axis(name, unit), title)
    ends, log = [min(own["observed"]), max(own["observed"])], own["scale"] == "log"
    marks = [Line(ends, ends, None, "grey"), Points(own["observed"], own["predicted"], None, 1)]
    return Panel(
        marks,
        Axis(OBSERVED, unit, log=log, zero=not log),
        Axis(_PREDICTED, unit, log=log, zero=not log),
        title,
    )
