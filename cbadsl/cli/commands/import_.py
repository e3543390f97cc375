"""`cbadsl import`"""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_WIDTH = 100


def command(
    path: Annotated[
        Path,
        typer.Argument(metavar="PATH", help="An ASAP3 .dat file, or a Lowestoft index file or folder."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.stock", help="The new file to write.")
    ],
    lang: options.Lang = None,
) -> None:
    """Turn ASAP3 or Lowestoft input files into a .stock file, with its tables in a folder beside it."""
    from cbadsl.backends.numpy.model import NumpyModel
    from cbadsl.backends.numpy.start_check import check_start
    from cbadsl.formatting.formatter import formatted
    from cbadsl.importers.convert import convert
    from cbadsl.language.source import Source
    from cbadsl.model.build import load_model
    from cbadsl.results.folder import create_files

    if output.suffix != ".stock":
        raise error("bad-argument", msg("the name of the new file must end in `.stock`"))
    imported = convert(path, output.stem, terminal.language())
    files = {output: formatted(Source(str(output), imported.text))}
    files |= {output.parent / name: text for name, text in imported.tables.items()}
    create_files({file: text.encode("utf-8") for file, text in files.items()})
    for heading, notes in imported.notes:
        terminal.say(heading)
        for note in notes:
            terminal.say(
                textwrap.fill(terminal.text(note), _WIDTH, initial_indent="- ", subsequent_indent="  ")
            )
        terminal.say()
    terminal.say(msg("Wrote {file} and its tables. Read it, then: cbadsl run {file}", file=str(output)))
    # A model that is past a limit, or has no value at its start, is better refused now than at the first run.
    model = load_model(output)
    check_start(NumpyModel(model))
    for warning in model.warnings:
        terminal.say("\n" + warning.render(terminal.language(), warning=True))
