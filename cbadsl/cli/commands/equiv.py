"""`cbadsl equiv`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.equivalence.verdict import Difference, Verdict

DIFFERENT = 1
MAX_CASES = 100_000
_MOST_DIFFERENCES, _MOST_INPUTS = 10, 30


def command(
    file: Annotated[
        Path, typer.Argument(metavar="A", help="A .stock file, or the name of a bundled example.")
    ],
    other: Annotated[
        Path, typer.Argument(metavar="B", help="The file to compare it with. It may be the same.")
    ],
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="ADDRESS=FORMULA", help="An estimate of B, as a formula of A. Repeatable."
        ),
    ] = None,
    set_a: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS=VALUE", help="Change a value of A. Repeatable.")
    ] = None,
    set_b: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS=VALUE", help="Change a value of B. Repeatable.")
    ] = None,
    scenario_a: Annotated[
        str | None, typer.Option(metavar="NAME", help="Apply one of A's scenarios.")
    ] = None,
    scenario_b: Annotated[
        str | None, typer.Option(metavar="NAME", help="Apply one of B's scenarios.")
    ] = None,
    cases: Annotated[int, typer.Option(min=10, max=MAX_CASES, help="How many cases to generate.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the cases.")] = 1,
    lang: options.Lang = None,
) -> None:
    """Tell whether two files are the same model. Exits with 1 if they differ."""
    from cbadsl.equivalence import compare

    models = options.load(file, scenario_a, set_a), options.load(other, scenario_b, set_b)
    verdict = compare(*models, mapping=mapping or (), cases=cases, seed=seed)
    _say_verdict(verdict)
    for note in verdict.notes:
        terminal.say(note)
    if verdict.differences:
        raise typer.Exit(DIFFERENT)


def _say_verdict(verdict: Verdict) -> None:
    if verdict.finding == "identical":
        terminal.say(msg("The models are identical, apart from order, names, comments, units and functions."))
    elif verdict.differences:
        terminal.say(msg("The models differ."))
        for difference in verdict.differences[:_MOST_DIFFERENCES]:
            _say_difference(difference)
        _say_rest(len(verdict.differences) - _MOST_DIFFERENCES)
    else:
        terminal.say(
            msg(
                "The models are written differently, but no difference was found in {count:,} cases.",
                count=verdict.cases,
            )
        )
    if verdict.constant:
        terminal.say(
            msg(
                "The objectives agree only up to a constant: the second less the first is {gap:.9g}.",
                gap=verdict.constant,
            )
        )
    if verdict.unusable:
        terminal.say(
            msg(
                "Cases left out because a result was not a number in either model, or was lost in rounding: {count:,}.",
                count=verdict.unusable,
            )
        )


def _say_difference(difference: Difference) -> None:
    terminal.say()
    terminal.say(difference.statements[0])
    for letter, span in zip("AB", difference.places, strict=True):
        if span:
            terminal.say(f"  {letter}  {span.source.name}:{span.line}  {span.line_text.strip()[:120]}")
    for statement in difference.statements[1:]:
        terminal.say(statement)
    if difference.case:
        terminal.say(msg("This is at the first file's starting values, with:"))
        shown = difference.case[:_MOST_INPUTS]
        terminal.say_table(
            [(name, msg("{value:.12g}", value=value), unit) for name, value, unit in shown], "<><"
        )
        _say_rest(len(difference.case) - _MOST_INPUTS)
    elif difference.case is not None:
        terminal.say(msg("This is at the first file's starting values."))


def _say_rest(count: int) -> None:
    if count > 0:
        terminal.say(msg("There are {count:,} more.", count=count))
