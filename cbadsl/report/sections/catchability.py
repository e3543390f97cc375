"""Each index's catchability and standard deviation."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.arrays import array_table
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code


@section("fit", 16, msg("Catchability"), needs="catchability")
def catchability(run: Run) -> Iterator[Block]:
    indices = run["catchability"]
    rows: list[list[Cell]] = [
        [code(name), None if isinstance(own["q"], dict) else own["q"], own["unit"] or None, own.get("sigma")]
        for name, own in indices.items()
    ]
    columns = [
        Column(msg("Index")),
        Column("q", style="mixed"),
        Column(msg("Unit of q")),
        Column("σ", style=".3f"),
    ]
    caption = msg("The catchability of each index, and the standard deviation of its logarithm.")
    yield Table("catchability", caption, columns, rows)
    for name, own in indices.items():
        if isinstance(own["q"], dict):
            yield array_table(
                run, f"q_{name}", msg("Catchability of `{name}`.", name=name), own["q"], "mixed"
            )
