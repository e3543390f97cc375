"""Jitter and the self-test: whether the fit finds its minimum, and a truth that is known."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Band, Line, Mark, Panel, Points, Reference
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code, sentence, stored
from cbadsl.report.vocabulary import SERIES, YEAR, YEAR_AXIS, series_unit

_COVERAGE = msg("Coverage")


def _verdict(found: dict[str, Any]) -> Notice:
    details: list[Text] = [
        msg(
            "Refits that failed with `{code}`: {count:,}. The first: {cause}",
            code=own["code"],
            count=own["count"],
            cause=sentence(own["text"]),
        )
        for own in found["failures"]
    ]
    return Notice(
        found["standing"],
        stored(found["verdict"]),
        details + [stored(note) for note in found.get("notes", ())],
    )


@section("uncertainty", 60, msg("Scattered starting values (jitter)"), needs="analyses.jitter")
def jitter(run: Run) -> Iterator[Block]:
    found, own_objective = run["analyses"]["jitter"], run["fit"]["objective"]
    yield _verdict(found)
    rises, converged = np.array(found["objectives"], float) - own_objective, np.array(found["converged"])
    starts = np.arange(1, len(rises) + 1)
    marks: list[Mark] = [
        Reference(None, y=0, colour="grey"),
        Points(starts[converged], rises[converged], msg("Converged"), 0),
    ]
    marks += (
        []
        if converged.all()
        else [Points(starts[~converged], rises[~converged], msg("Failed"), "limit", hollow=True)]
    )
    # With every start at one minimum, an axis fitted to the points would magnify rounding error.
    limits = (None, None) if (np.abs(rises) > 0.5).any() else (-1.0, 1.0)
    panels = [
        Panel(
            marks,
            Axis(msg("Starting point"), zero=False, whole=True),
            Axis(msg("Objective less the fit's"), limits=limits),
        )
    ]
    minima = [own for own in found["minima"] if "series" in own]
    name = next((name for name in ("ssb", "biomass") if minima and name in minima[0]["series"]), None)
    if name and len(minima) > 1:
        years = run["series"]["year"]
        lines = [
            Line(years, own["series"][name], msg("{x:,.3f}", x=own["objective"]), i)
            for i, own in enumerate(minima)
        ]
        panels.append(
            Panel(
                lines, YEAR_AXIS, Axis(SERIES[name], series_unit(run, name)), msg("The stock at each minimum")
            )
        )
    yield Figure("jitter", msg("Where the fit ends from each scattered start."), panels)
    columns = [
        Column(msg("Objective"), style=",.4f"),
        Column(msg("Objective less the fit's"), style="+,.4f"),
        Column(msg("Starts")),
    ]
    rows = [[own["objective"], own["objective"] - own_objective, own["count"]] for own in found["minima"]]
    yield Table("jitter", msg("The minima that the scattered starts reached."), columns, rows)
    parameters = run["fit"]["parameters"]
    better = [
        [code(address), parameters[address]["value"], value]
        for address, value in found.get("best", {}).items()
    ]
    columns = [
        Column(msg("Parameter")),
        Column(msg("Estimate"), style="mixed"),
        Column(msg("Better value"), style="given"),
    ]
    yield Table("jitter_best", msg("The parameters at the lowest objective found."), columns, better)


@section("uncertainty", 70, msg("Self-test"), needs="analyses.selftest")
def selftest(run: Run) -> Iterator[Block]:
    found = run["analyses"]["selftest"]
    yield _verdict(found)
    series, level, panels = found.get("series", {}), percent(found["level"]), []
    years = run["series"]["year"] if series else []
    for name, own in series.items():
        marks: list[Mark] = [
            Band(years, own["lower"], own["upper"], msg("{level} of the estimates", level=level)),
            Line(years, own["median"], msg("Median")),
            Line(years, own["truth"], msg("Truth"), "ink", "dashed"),
        ]
        panels.append(Panel(marks, YEAR_AXIS, Axis(SERIES.get(name, name), series_unit(run, name))))
    if series:
        marks = [
            Line(years, own["coverage"], SERIES.get(name, name), i)
            for i, (name, own) in enumerate(series.items())
        ]
        axis = Axis(_COVERAGE, percent=True, limits=(0, 1.02))
        panels.append(Panel([*marks, Reference(None, y=found["level"], colour="grey")], YEAR_AXIS, axis))
    caption = msg(
        "Estimates from simulated data against the truth that made them, and how often their intervals held it."
    )
    yield Figure("selftest", caption, panels)
    rows: list[list[Cell]] = [
        [code(name), own["truth"], own["median"], own.get("bias"), own["coverage"]]
        for name, own in found.get("quantities", {}).items()
    ]
    for name, own in series.items():
        biases = [bias for bias in own["bias"] if bias is not None]
        label = msg("{series}, all years", series=SERIES.get(name, name))
        rows.append(
            [label, None, None, float(np.median(biases)) if biases else None, float(np.mean(own["coverage"]))]
        )
    columns = [
        Column(msg("Truth"), style="mixed"),
        Column(msg("Median"), style="mixed"),
        Column(msg("Bias"), style="+.1%"),
        Column(_COVERAGE, style=".1%"),
    ]
    caption = msg(
        "The bias of the median estimate, and the share of the {level} intervals that held the truth, "
        "among the refits that converged.",
        level=level,
    )
    yield Table("selftest", caption, [Column(msg("Quantity")), *columns], rows)
    keys = ("truth", "median", "bias", "coverage")
    long = [
        [name, *row]
        for name, own in series.items()
        for row in zip(years, *(own[key] for key in keys), strict=True)
    ]
    columns = [Column(msg("Quantity")), Column(YEAR), *columns]
    yield Table(
        "selftest_series", msg("The self-test, year by year."), columns, long, key_columns=2, printed=False
    )
