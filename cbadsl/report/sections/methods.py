"""The model's equations, as they were taken from the graph that ran."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Equation, Heading, Items, Paragraph
from cbadsl.report.text import Text, first_sentence, joined
from cbadsl.report.vocabulary import age_names
from cbadsl.results.document import EquationEntry

_GROUP_TITLES = {
    "inputs": msg("Biology, fishing and other inputs"),
    "dynamics": msg("Population dynamics"),
    "objective": msg("Objective function"),
    "own_functions": msg("Functions defined in the file"),
    "advice": msg("From the fit to the advice"),
}


@section("methods", 20)
def equations(run: Run) -> Iterator[Block]:
    groups = run.results.equations
    if not groups:
        return
    yield Paragraph(joined(list(_how_to_read(run))))
    for group, title in _GROUP_TITLES.items():
        if not groups.get(group):
            continue
        yield Heading(title, 2)
        for text in _introduction(run, group):
            yield Paragraph(text)
        for entry in groups[group]:
            yield Equation(entry.lines, _note(entry, always_named=group == "advice"))
    if groups.get("library"):
        yield Heading(msg("Library functions in the equations"), 2)
        yield Items([_library_function(entry) for entry in groups["library"]])


def _how_to_read(run: Run) -> Iterator[Message]:
    stock = run.results.stock
    yield msg("These equations were written by cbadsl from the model that it ran, not by hand.")
    first_year, terminal_year = stock.years
    yield msg("The subscript `y` is the year, from {first} to {last}.", first=first_year, last=terminal_year)
    if stock.ages:
        youngest, oldest = age_names(run, stock.ages)
        yield msg(
            "The subscript `a` is the age, from {first} to {last}; `s` is the season, if any.",
            first=youngest,
            last=oldest,
        )
    yield msg(
        "A name with no equation is a table of data or a parameter. Of several cases, the first that holds applies."
    )
    yield msg("Where no unit is written, masses are in tonnes and numbers in single fish.")


def _introduction(run: Run, group: str) -> Iterator[Text]:
    if group == "objective":
        yield msg("The fit minimises the sum of these negative log-likelihoods and priors.")
    if group == "advice":
        yield msg("These are written as in the file. Each is worked out with the equations above.")
        if run.family.equilibrium_note:
            yield run.family.equilibrium_note


def _note(entry: EquationEntry, *, always_named: bool) -> Text | None:
    """What stands beside an equation: its name, its meaning and the functions that it uses."""
    # The key of a block has a dot in its address. A function or a `let` has none.
    is_key = "." in (entry.name or "")
    parts = []
    if entry.meaning:
        # A function's comment is kept whole, for its citation.
        parts.append(first_sentence(entry.meaning) if is_key else entry.meaning)
    if entry.functions:
        parts.append(msg("Uses {functions}.", functions=[f"`{name}`" for name in entry.functions]))
    if not (parts or always_named or is_key):
        return None
    return joined([Message("`{name}`", {"name": entry.name}), *parts])


def _library_function(entry: EquationEntry) -> Message:
    parts: list[Text] = [f"`{entry.name}`"]
    if entry.meaning:
        parts.append(first_sentence(entry.meaning))
    return joined(parts, ": ")
