"""Each index's catchability and standard deviation."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.arrays import catchability_table
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.text import unit_name
from cbadsl.report.vocabulary import named
from cbadsl.results.common import LabelledArray


@section("fit", 16, msg("Catchability"))
def catchability(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    own_tables = []
    for name, index in run.results.catchability.items():
        if isinstance(index.q, LabelledArray):
            own_tables.append(catchability_table(run, name, index.q))
            single_q = None
        else:
            single_q = index.q
        rows.append([named(run, name), single_q, unit_name(index.unit) or None, index.sigma])
    columns = [
        Column(msg("Index")),
        Column("q", style="mixed"),
        Column(msg("Unit of q")),
        Column("σ", style=".3f"),
    ]
    caption = msg("The catchability of each index, and the standard deviation of its logarithm.")
    yield Table("catchability", caption, columns, rows)
    yield from own_tables
