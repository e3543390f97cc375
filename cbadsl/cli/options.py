"""The arguments that several commands share, and the model that they name."""

from __future__ import annotations

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cbadsl._resources import example_for
from cbadsl.cli import terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.model.model import Model


class Language(StrEnum):
    en = "en"
    es = "es"


class Backend(StrEnum):
    auto = "auto"
    native = "native"
    portable = "portable"


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A .stock file, or the name of a bundled example.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="ADDRESS=VALUE", help="Change a value of the file. Repeatable."),
]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Apply one of the file's scenarios.")]
Lang = Annotated[Language | None, typer.Option(help="The language of the report and of messages.")]


def _refuse_near_miss(file: Path) -> None:
    """A name typed without its ending, or saved by Notepad with a `.txt` that Windows hides."""
    if os.path.lexists(file):
        return
    for near in (Path(f"{file}.txt"), Path(f"{file}.stock"), Path(f"{file}.stock.txt")):
        if os.path.lexists(near) or example_for(near):
            terminal.choose_language(terminal.chosen_language(), near)
            cause = msg("the file `{file}` does not exist", file=str(file))
            raise error("missing-file", cause, None, msg("did you mean `{name}`?", name=str(near)))


def find_stock(file: Path) -> tuple[Path, bool]:
    """The file to read, and whether it is a bundled example."""
    _refuse_near_miss(file)
    if (example := example_for(file)) is None:
        return file, False
    notice = msg(
        "There is no {file} here, so this is the example bundled with cbadsl. `cbadsl new {name}` copies it out to edit.",
        file=file.name,
        name=file.stem,
    )
    terminal.say(notice)
    return example, True


def load(
    file: Path, scenario: str | None = None, overrides: list[str] | None = None, *, found: Path | None = None
) -> Model:
    """Messages and results name the file as it was typed, never by where the package is installed."""
    from cbadsl.assessment.loading import load_model
    from cbadsl.language.encoding import read_source

    source = read_source(found or find_stock(file)[0], file.name if file.is_absolute() else file.as_posix())
    return load_model(source, scenario=scenario, overrides=overrides or ())


def words(given: list[str] | None) -> tuple[str, ...]:
    """The items of an option that may be repeated, or hold several between commas."""
    return tuple(dict.fromkeys(word for value in given or () for word in value.replace(",", " ").split()))
