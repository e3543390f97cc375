"""The data that went in, how each table was read, and what the audit found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbadsl.dimensions import Label, Role
from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import Array, array_table
from cbadsl.report.charts import Axis, Panel, Points, positions_of
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.notices import is_about_data, problem_notice
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import YEAR_AXIS, dimension_label, label_of, named, spelled
from cbadsl.results.provenance import DataTable


@section("data", 20, msg("Sources"))
def sources(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    dated = []
    for source in _in_order(run):
        array = Array.of(source.table).in_handy_unit()
        years = _years_with_values(array)
        rows.append(
            [named(run, source.name), source.file, _coverage(array, years), unit_name(array.unit or "")]
        )
        if years:
            dated.append((label_of(run, source.name) or source.name, years))
    columns = [Column(msg("Name")), Column(msg("File")), Column(msg("Covers")), Column(msg("Unit"))]
    yield Table("data_sources", msg("Data read by this run. The appendix lists their values."), columns, rows)
    if len(dated) > 1:
        yield Figure("data_coverage", msg("Years in which each source has data."), [_coverage_panel(dated)])


def _in_order(run: Run) -> list[DataTable]:
    return sorted(run.results.data, key=lambda source: (source.file, source.name))


def _years_with_values(array: Array) -> list[Label]:
    if next(iter(array.dims), None) != Role.YEAR:
        return []
    years = array.dims[Role.YEAR]
    return [year for year, values in zip(years, array.values, strict=True) if np.isfinite(values).any()]


def _coverage(array: Array, years_with_values: Sequence[Label]) -> Message:
    """Each dimension with its labels, such as `Year 1990–2005; Age 1–6`."""
    parts = []
    for name, labels in array.dims.items():
        if name == Role.YEAR and years_with_values:
            labels = years_with_values
        parts.append(Message("{name} {labels}", {"name": dimension_label(name), "labels": spelled(labels)}))
    return Message("{parts}", {"parts": parts})


def _coverage_panel(dated: Sequence[tuple[str, Sequence[Label]]]) -> Panel:
    """A row of points for each source's years, with the first source at the top."""
    marks = []
    names: dict[float, Text] = {}
    for row, (name, years) in enumerate(dated):
        marks.append(Points(positions_of(years), [-row] * len(years), colour=0))
        names[-row] = name
    return Panel(marks, YEAR_AXIS, Axis(ticks=names, limits=(0.4 - len(dated), 0.6)))


@section("data", 40, msg("Audit"))
def audit(run: Run) -> Iterator[Block]:
    if not run.results.data:
        return
    findings = [problem for problem in run.results.warnings if is_about_data(problem)]
    for problem in findings:
        yield problem_notice(problem, run)
    if not findings:
        yield Notice("good", msg("The audit of the data raised no warnings."))


@section("appendix", 60, msg("Input data"))
def input_tables(run: Run) -> Iterator[Block]:
    for source in _in_order(run):
        caption = msg("Input data: {name}.", name=named(run, source.name))
        table = array_table(run, f"data_{source.name}", caption, source.table, "exact")
        notes = list(table.notes)
        if source.how:
            notes.append(msg("How it was read: {steps}.", steps=source.how))
        # A survey made every few years would otherwise fill pages with empty rows.
        rows = [row for row in table.rows if any(cell is not None for cell in row[table.key_columns :])]
        yield replace(table, rows=rows or table.rows, notes=notes, tidy=table.tidy or table)
