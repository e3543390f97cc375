"""The data that went in, how each table was read, and what the audit found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import Array, array_table, in_handy_unit, values_of
from cbadsl.report.charts import Axis, Mark, Panel, Points
from cbadsl.report.document import Block, Column, Figure, Notice, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code, stored, unit_name
from cbadsl.report.vocabulary import YEAR_AXIS, dimension_label, is_about_data, problem_notice


@section("data", 20, msg("Sources"), needs="data")
def sources(run: Run) -> Iterator[Block]:
    columns = [Column(msg("Name")), Column(msg("File")), Column(msg("Covers")), Column(msg("Unit"))]
    rows = [
        [
            code(d["name"]),
            d.get("file"),
            _coverage(d["table"]),
            unit_name(in_handy_unit(d["table"]).get("unit") or ""),
        ]
        for d in _in_order(run)
    ]
    yield Table("data_sources", msg("Data read by this run. The appendix lists their values."), columns, rows)
    dated = [(d["name"], years) for d in _in_order(run) if (years := _years_with_values(d["table"]))]
    if len(dated) > 1:
        marks: list[Mark] = [
            Points(years, [-row] * len(years), colour=0) for row, (_, years) in enumerate(dated)
        ]
        names = Axis(
            ticks={-row: name for row, (name, _) in enumerate(dated)}, limits=(0.4 - len(dated), 0.6)
        )
        panel = Panel(marks, YEAR_AXIS, names)
        yield Figure("data_coverage", msg("Years in which each source has data."), [panel])


def _coverage(table: Array) -> Message:
    years = _years_with_values(table)
    parts = [
        Message(
            "{name} {labels}",
            {"name": dimension_label(dim), "labels": spell_labels(labels).replace("..", "–")},
        )
        for dim, labels in (table["dims"] | ({"year": years} if years else {})).items()
    ]
    return Message("{parts}", {"parts": parts})


def _years_with_values(table: Array) -> list[int]:
    if next(iter(table["dims"]), None) != "year":
        return []
    years = table["dims"]["year"]
    known = np.isfinite(values_of(table)).reshape(len(years), -1).any(axis=1)
    return [year for year, has_value in zip(years, known, strict=True) if has_value]


@section("data", 40, msg("Audit"), needs="data")
def audit(run: Run) -> Iterator[Block]:
    found = [
        problem_notice(problem, run=run) for problem in run.get("warnings") or [] if is_about_data(problem)
    ]
    yield from found or [Notice("good", msg("The audit of the data raised no warnings."))]


@section("appendix", 60, msg("Input data"), needs="data")
def input_tables(run: Run) -> Iterator[Block]:
    for source in _in_order(run):
        caption = msg("Input data `{name}`.", name=source["name"])
        table = array_table(run, f"data_{source['name']}", caption, source["table"], "exact")
        how = (
            [msg("How it was read: {steps}.", steps=list(map(stored, source["how"])))]
            if source.get("how")
            else []
        )
        # A survey made every few years would otherwise fill pages with empty rows.
        rows = [row for row in table.rows if any(cell is not None for cell in row[table.key_columns :])]
        yield replace(table, rows=rows or table.rows, notes=[*table.notes, *how], tidy=table.tidy or table)


def _in_order(run: Run) -> list[dict[str, Any]]:
    return sorted(run["data"], key=lambda source: (source.get("file") or "", source["name"]))
