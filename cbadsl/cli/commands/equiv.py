"""`cbadsl equiv`: tells whether two files are the same model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.equivalence.verdict import Difference, InputValue, Verdict

DIFFERENT = 1
MAX_CASES = 100_000
# The most that is shown: of the differences, of the inputs of a case, and of the characters of a line.
_MOST_DIFFERENCES = 10
_MOST_INPUTS = 30
_MOST_CHARACTERS = 120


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

    first = options.load(file, scenario_a, set_a)
    second = options.load(other, scenario_b, set_b)
    verdict = compare(first, second, mapping=mapping or (), cases=cases, seed=seed)
    _say_verdict(verdict, (_changes(scenario_a, set_a), _changes(scenario_b, set_b)))
    for note in verdict.notes:
        terminal.say(note)
    if verdict.differences:
        raise typer.Exit(DIFFERENT)


def _changes(scenario: str | None, overrides: list[str] | None) -> list[str]:
    """What the command line changed in one file, as it is written for `run`."""
    changes = [f"--scenario {scenario}"] if scenario else []
    return changes + [f"--set {override}" for override in overrides or ()]


def _say_verdict(verdict: Verdict, changes: tuple[list[str], list[str]]) -> None:
    """Prints the answer, and what limits it."""
    if verdict.finding == "identical":
        terminal.say(msg("The models are identical, apart from order, names, comments, units and functions."))
    elif verdict.differences:
        terminal.say(msg("The models differ."))
        for difference in verdict.differences[:_MOST_DIFFERENCES]:
            _say_difference(difference, changes)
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


def _say_difference(difference: Difference, changes: tuple[list[str], list[str]]) -> None:
    """Prints the cause, its line in each file, its effects, and the case that shows them."""
    terminal.say()
    terminal.say(difference.statements[0])
    for letter, span, own, others in zip("AB", difference.places, changes, reversed(changes), strict=True):
        if span:
            line = span.line_text.strip()[:_MOST_CHARACTERS]
            terminal.say(f"  {letter}  {span.source.name}:{span.line}  {line}")
            # The file's line does not show what the command line changed in it.
            for change in own:
                if change not in others and change != f"--set {span.source.text}":
                    terminal.say(f"     {change[:_MOST_CHARACTERS]}")
    for statement in difference.statements[1:]:
        terminal.say(statement)
    if difference.case is not None:
        _say_case(difference.case)


def _say_case(case: tuple[InputValue, ...]) -> None:
    if not case:
        terminal.say(msg("This is at the first file's starting values."))
        return
    terminal.say(msg("This is at the first file's starting values, with:"))
    rows = [(name, msg("{value:.12g}", value=value), unit) for name, value, unit in case[:_MOST_INPUTS]]
    terminal.say_table(rows, "<><")
    _say_rest(len(case) - _MOST_INPUTS)


def _say_rest(count: int) -> None:
    if count > 0:
        terminal.say(msg("There are {count:,} more.", count=count))
