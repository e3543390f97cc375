"""The data that went in, how each table was read, and what the audit found."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.graph.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import Array, array_table, values_of
from cbadsl.report.charts import Axis, Mark, Panel, Points
from cbadsl.report.document import Block, Column, Figure, Items, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code, stored, unit_name
from cbadsl.report.vocabulary import YEAR_AXIS, dimension_label, is_about_data, problem_notice


@section("data", 20, msg("Sources"), needs="data")
def sources(run: Run) -> Iterator[Block]:
    columns = [Column(msg("Name")), Column(msg("File")), Column(msg("Covers")), Column(msg("Unit"))]
    rows = [
        [code(d["name"]), d.get("file"), _coverage(d["table"]), unit_name(d["table"].get("unit") or "")]
        for d in run["data"]
    ]
    yield Table("data_sources", msg("Data read by this run. The appendix lists their values."), columns, rows)
    dated = [(d["name"], years) for d in run["data"] if (years := _years_with_values(d["table"]))]
    if len(dated) > 1:
        marks: list[Mark] = [
            Points(years, [-row] * len(years), colour=0) for row, (_, years) in enumerate(dated)
        ]
        names = Axis(
            ticks={-row: name for row, (name, _) in enumerate(dated)}, limits=(0.4 - len(dated), 0.6)
        )
        panel = Panel(marks, YEAR_AXIS, names)
        yield Figure("data_coverage", msg("Years in which each source has data."), [panel])
    readings = [
        Message("`{name}`: {how}", {"name": d["name"], "how": [stored(step) for step in d["how"]]})
        for d in run["data"]
        if d.get("how")
    ]
    if readings:
        yield Paragraph(msg("How each table was read:"))
        yield Items(readings)


def _coverage(table: Array) -> Message:
    parts = [
        Message(
            "{name} {labels}",
            {"name": dimension_label(dim), "labels": spell_labels(labels).replace("..", "–")},
        )
        for dim, labels in table["dims"].items()
    ]
    return Message("{parts}", {"parts": parts})


def _years_with_values(table: Array) -> list[int]:
    if next(iter(table["dims"]), None) != "year":
        return []
    years = table["dims"]["year"]
    known = np.isfinite(values_of(table)).reshape(len(years), -1).any(axis=1)
    return [year for year, has_value in zip(years, known, strict=True) if has_value]


@section("data", 40, msg("Audit"))
def audit(run: Run) -> Iterator[Block]:
    yield from (
        problem_notice(problem) for problem in run.get("warnings") or [] if is_about_data(run, problem)
    )


@section("appendix", 60, msg("Input data"), needs="data")
def input_tables(run: Run) -> Iterator[Block]:
    for source in run["data"]:
        caption = msg("Input data `{name}`.", name=source["name"])
        yield array_table(run, f"data_{source['name']}", caption, source["table"], "exact")
