"""The model's equations, from the graph that ran: the main ones under Methods, and all of them in the appendix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Equation, Heading, Items, Paragraph
from cbadsl.report.text import Text, first_sentence, joined
from cbadsl.report.vocabulary import age_names, label_of, point_label
from cbadsl.results.document import EquationEntry

_FROM_THE_MODEL = msg("These equations were written by cbadsl from the model that it ran, not by hand.")
_DYNAMICS = msg("Population dynamics")
_ADVICE = msg("From the fit to the advice")
_MAIN_TITLES = {"main": _DYNAMICS, "distributions": msg("Observations and priors"), "main_advice": _ADVICE}
_LISTING_TITLES = {
    "inputs": msg("Biology, fishing and other inputs"),
    "dynamics": _DYNAMICS,
    "objective": msg("Objective function"),
    "own_functions": msg("Functions defined in the file"),
    "equilibrium": msg("The stock in equilibrium"),
    "future": msg("The projected stock"),
    "advice": _ADVICE,
}


@section("methods", 20)
def main_equations(run: Run) -> Iterator[Block]:
    groups = run.results.equations
    if not groups:
        return
    # Release 1 saved the full listing alone.
    if not any(groups.get(group) for group in _MAIN_TITLES):
        yield Paragraph(msg("The appendix lists the model's equations."))
        return
    pointer = msg("These are the main ones. The appendix lists the rest, with the same symbols.")
    yield Paragraph(joined([_FROM_THE_MODEL, pointer, *_subscripts(run)]))
    for group, title in _MAIN_TITLES.items():
        if not groups.get(group):
            continue
        yield Heading(title, 2)
        yield from map(Paragraph, _introduction(run, group))
        if group == "distributions":
            yield from _distributions(run, groups[group])
        else:
            yield from (Equation(entry.lines, _main_note(run, entry)) for entry in groups[group])
    meanings = [
        Message("{name}: {meaning}", {"name": entry.name, "meaning": first_sentence(entry.meaning)})
        for entry in groups.get("symbols", ())
        if entry.meaning
    ]
    if meanings:
        yield Heading(msg("Other symbols"), 2)
        yield Paragraph(joined(meanings))


def _main_note(run: Run, entry: EquationEntry) -> Text | None:
    """What an equation is of: its label, or else what its key means."""
    kind, _, name = (entry.name or "").partition(".")
    if kind == "reference_points" and name in run.results.reference_points:
        return point_label(run, name)
    meaning = first_sentence(entry.meaning) if entry.meaning else None
    label = label_of(run, entry.name or "") or label_of(run, name.split(".")[0])
    if label and meaning:
        return joined([label, meaning], ". ")
    return label or meaning


def _distributions(run: Run, entries: Sequence[EquationEntry]) -> Iterator[Block]:
    """Each component with its distribution, and then what each distribution is."""
    for entry in entries:
        yield Equation(entry.lines, label_of(run, entry.name or ""))
    used = {name for entry in entries for name in entry.functions}
    groups = run.results.equations
    described = [
        entry
        for entry in (*groups.get("library", ()), *groups.get("own_functions", ()))
        if entry.name in used
    ]
    if described:
        yield Items([_function(entry) for entry in described])


@section("appendix", 2, msg("Equations"))
def full_listing(run: Run) -> Iterator[Block]:
    groups = run.results.equations
    if not groups:
        return
    yield Paragraph(joined([_FROM_THE_MODEL, *_subscripts(run), *_how_to_read()]))
    for group, title in _LISTING_TITLES.items():
        if not groups.get(group):
            continue
        yield Heading(title)
        yield from map(Paragraph, _introduction(run, group))
        for entry in groups[group]:
            yield Equation(entry.lines, _note(entry, always_named=group == "advice"))
    if groups.get("library"):
        yield Heading(msg("Library functions in the equations"))
        yield Items([_function(entry) for entry in groups["library"]])


def _subscripts(run: Run) -> Iterator[Message]:
    stock = run.results.stock
    first_year, terminal_year = stock.years
    yield msg("The subscript `y` is the year, from {first} to {last}.", first=first_year, last=terminal_year)
    if stock.ages:
        youngest, oldest = age_names(run, stock.ages)
        yield msg(
            "The subscript `a` is the age, from {first} to {last}; `s` is the season, if any.",
            first=youngest,
            last=oldest,
        )


def _how_to_read() -> Iterator[Message]:
    yield msg(
        "A name with no equation is a table of data or a parameter. Of several cases, the first that holds applies."
    )
    yield msg("Where no unit is written, masses are in tonnes and numbers in single fish.")


def _introduction(run: Run, group: str) -> Iterator[Text]:
    if group == "objective":
        yield msg("The fit minimises the sum of these negative log-likelihoods and priors.")
    if group == "main_advice" and run.results.reference_points:
        yield msg(
            "A quantity marked eq is that of the stock after many years at the F in brackets, and one marked pr is that "
            "of one recruit."
        )
    if group in ("equilibrium", "future"):
        yield msg(
            "These are the model's own equations under the future conditions. A marked symbol with no equation is an "
            "input at its future value, or the fishing of the option being tried."
        )
    if group == "advice":
        yield msg("These are written as in the file. Each is worked out with the equations above.")
    has_own_group = bool(run.results.equations.get("equilibrium"))
    if run.family.equilibrium_note and group == ("equilibrium" if has_own_group else "advice"):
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


def _function(entry: EquationEntry) -> Message:
    parts: list[Text] = [f"`{entry.name}`"]
    if entry.meaning:
        parts.append(first_sentence(entry.meaning))
    return joined(parts, ": ")
