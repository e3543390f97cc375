"""What the commands that write reports share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cbadsl.cli import terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.report.document import Document
    from cbadsl.results.run import Results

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
    """Refuses a folder that holds a run. A report must never lie beside results that are not its own."""
    if (folder / "results.json").exists():
        cause = msg("{folder} holds a run, whose files this would replace", folder=str(folder))
        raise error("would-overwrite", cause, None, msg("choose another folder with `--out`"))


@contextmanager
def without_traceback(runs: Sequence[Path]) -> Iterator[None]:
    """For reports of saved runs. Validation checks each section, but not that the sections agree with one another."""
    try:
        yield
    except (LookupError, ValueError) as fault:
        cause = msg(
            "no report could be written from {paths} ({detail})",
            paths=[str(run) for run in runs],
            detail=f"{type(fault).__name__}: {fault}",
        )
        hint = msg(
            "if results.json was edited, run the .stock file again; if it was not, this is a bug in cbadsl"
        )
        raise error("report-failed", cause, None, hint) from fault


def say_written(folder: Path, names: Iterable[str]) -> None:
    """Names each file that was written, or for files in a subfolder, that folder."""
    outermost = [name.split("/")[0] for name in names]
    for name in dict.fromkeys(outermost):
        terminal.say(msg("Written: {file}", file=str(folder / name)))


def say_comparison(runs: Mapping[str, Results]) -> None:
    """Prints the alerts and the summary tables of a comparison."""
    from cbadsl.assessment.reporting import comparison_of

    say_tables(comparison_of(runs, terminal.language()), "summary")


def say_tables(document: Document, *chapters: str) -> None:
    """Prints the alerts of a document, and the tables of the chapters with these names."""
    from cbadsl.report.document import Table
    from cbadsl.report.formats.cells import grids
    from cbadsl.report.text import plain

    for alert in document.alerts:
        terminal.say(plain(alert.text, document.language))
    blocks = [block for chapter in document.chapters if chapter.name in chapters for block in chapter.blocks]
    for table in blocks:
        if not isinstance(table, Table) or not table.printed:
            continue
        for grid in grids(table, document.language):
            rows = []
            for row in grid.rows:
                rows.append(["".join(span.text for span in cell) for cell in row])
            align = "".join(">" if is_numeric else "<" for is_numeric in grid.numeric)
            terminal.say_table([grid.headings, *rows], align)
        terminal.say()
