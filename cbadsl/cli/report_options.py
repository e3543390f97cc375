"""What the commands that write reports share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from cbadsl.cli import terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format", metavar="FORMAT,...", help="html (the default), docx, xlsx, csv, svg, png or all."
    ),
]
Templates = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder of templates that replace the report's.")
]


def refuse_another_run(folder: Path) -> None:
    """A report must never lie beside results that are not its own."""
    if (folder / "results.json").exists():
        cause = msg("{folder} holds a run, whose files this would replace", folder=str(folder))
        raise error("would-overwrite", cause, None, msg("choose another folder with `--out`"))


def say_written(folder: Path, names: Iterable[str]) -> None:
    for name in dict.fromkeys(name.split("/")[0] for name in names):
        terminal.say(msg("Written: {file}", file=str(folder / name)))


def say_comparison(runs: dict[str, dict[str, Any]]) -> None:
    from cbadsl.report.comparison.compare import comparison_of
    from cbadsl.report.formats.cells import grids
    from cbadsl.report.text import plain

    document = comparison_of(runs, terminal.language())
    for alert in document.alerts:
        terminal.say(plain(alert.text, document.language))
    for table in (table for table in document.tables() if table.name in ("advice", "status", "msy")):
        for grid in grids(table, document.language):
            rows = [["".join(span.text for span in cell) for cell in row] for row in grid.rows]
            terminal.say_table([grid.headings, *rows], "".join("<>"[numeric] for numeric in grid.numeric))
        terminal.say()
