"""`cbadsl eval`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options


def command(
    file: options.File,
    at: Annotated[
        Path | None,
        typer.Option(
            metavar="PARAMETERS",
            help="A results.json, or a file of `address = value` lines. Default: the start.",
        ),
    ] = None,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMULA", help="Also print a quantity, such as ssb. Repeatable."),
    ] = None,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Print each likelihood term at given parameters, without fitting."""
    from cbadsl.cli.evaluation import print_evaluation

    print_evaluation(options.load(file, scenario, overrides), at, show or [])
