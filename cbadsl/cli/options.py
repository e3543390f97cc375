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
from cbadsl.language.messages import LANGUAGES, msg

if TYPE_CHECKING:
    from cbadsl.model.model import Model


# One choice for each catalogue of messages, and English.
if TYPE_CHECKING:
    Language = StrEnum
else:
    Language = StrEnum("Language", {code: code for code in LANGUAGES})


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
    """Refuses a name typed without its ending, or saved by Notepad with a `.txt` that Windows hides."""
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
    example = example_for(file)
    if example is None:
        return file, False
    notice = msg(
        "There is no {file} here, so this is the example bundled with cbadsl. `cbadsl new {name}` copies it out to edit.",
        file=file.name,
        name=file.stem,
    )
    terminal.say(notice)
    return example, True


def load(
    file: Path,
    scenario: str | None = None,
    overrides: list[str] | None = None,
    *,
    found: Path | None = None,
    advice: bool = True,
) -> Model:
    """The model of a file, which is looked for unless it has been `found`."""
    from cbadsl.assessment.loading import load_model
    from cbadsl.language.encoding import read_source

    if found is None:
        found, _ = find_stock(file)
    # Messages and results name the file as it was typed, never by where the package is installed.
    name = file.name if file.is_absolute() else file.as_posix()
    source = read_source(found, name)
    return load_model(source, scenario=scenario, overrides=overrides or (), advice=advice)


def words(given: list[str] | None) -> tuple[str, ...]:
    """The items of an option that may be repeated, or hold several between commas."""
    items = " ".join(given or ()).replace(",", " ").split()
    return tuple(dict.fromkeys(items))
