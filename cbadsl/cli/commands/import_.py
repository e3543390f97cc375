"""The command `cbadsl import`, which turns another program's input into a .stock file."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg

_WIDTH = 100


def command(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="An ASAP3 .dat file, a SAM configuration, a Stock Synthesis folder, or a Lowestoft index file or folder.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.stock", help="The new file to write.")
    ],
    lang: options.Lang = None,
) -> None:
    """Turn ASAP3, SAM, Stock Synthesis or Lowestoft input files into a .stock file and a folder of tables."""
    from cbadsl.importers.convert import convert
    from cbadsl.results.folder import create_files

    if output.suffix != ".stock":
        raise error("bad-argument", msg("the name of the new file must end in `.stock`"))
    imported = convert(path, output.stem, terminal.language())
    create_files({file: text.encode("utf-8") for file, text in imported.files(output).items()})
    for notes in imported.notes:
        _say_list(notes.heading, notes.items)
    terminal.say(msg("Wrote {file} and its tables. Read it, then: cbadsl run {file}", file=str(output)))
    check_new_file(output)


def _say_list(heading: Message, items: list[Message]) -> None:
    terminal.say(heading)
    for item in items:
        terminal.say(textwrap.fill(terminal.text(item), _WIDTH, initial_indent="- ", subsequent_indent="  "))
    terminal.say()


def check_new_file(file: Path) -> None:
    """Gives the model's warnings, and refuses one that is past a limit or has no value at its start."""
    from cbadsl.assessment.loading import load_model
    from cbadsl.backends.numpy.model import NumpyModel
    from cbadsl.backends.numpy.start_check import check_start

    model = load_model(file)
    check_start(NumpyModel(model))
    for warning in model.warnings:
        terminal.say("\n" + warning.render(terminal.language(), warning=True))
