"""The model's equations, as they were taken from the graph that ran."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.report.document import Block, Equation, Heading, Items, Paragraph
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, first_sentence, joined, stored
from cbadsl.report.vocabulary import age_names

_GROUPS: dict[str, tuple[Message, Message | None]] = {
    "inputs": (msg("Biology, fishing and other inputs"), None),
    "dynamics": (msg("Population dynamics"), None),
    "objective": (
        msg("Objective function"),
        msg("The fit minimises the sum of these negative log-likelihoods and priors."),
    ),
    "own_functions": (msg("Functions defined in the file"), None),
    "advice": (
        msg("From the fit to the advice"),
        msg("These are written as in the file. Each is worked out with the equations above."),
    ),
}
_EQUILIBRIUM = msg(
    "At equilibrium under a constant F, spawning biomass and yield are their values per recruit times"
    " the recruits. Where recruits follow a curve, they are those that this very biomass gives."
)


@section("methods", 20, needs="equations")
def equations(run: Run) -> Iterator[Block]:
    stock, groups = run["stock"], run["equations"]
    lead = [msg("These equations were written by cbadsl from the model that it ran, not by hand.")]
    if stock.get("years"):
        lead.append(
            msg(
                "The subscript `y` is the year, from {first} to {last}.",
                first=stock["years"][0],
                last=stock["years"][1],
            )
        )
    if stock.get("ages"):
        first, last = age_names(run, stock["ages"])
        lead.append(
            msg(
                "The subscript `a` is the age, from {first} to {last}; `s` is the season, if any.",
                first=first,
                last=last,
            )
        )
    lead.append(
        msg(
            "A name with no equation is a table of data or a parameter. Of several cases, the first that holds applies."
        )
    )
    lead.append(msg("Where no unit is written, masses are in tonnes and numbers in single fish."))
    yield Paragraph(joined(lead))
    for name, (title, introduction) in _GROUPS.items():
        if groups.get(name):
            yield Heading(title, 2)
            if introduction:
                yield Paragraph(introduction)
            if name == "advice" and stock["model"] != "production":
                yield Paragraph(_EQUILIBRIUM)
            yield from (Equation(entry["lines"], _note(entry, name == "advice")) for entry in groups[name])
    if groups.get("library"):
        yield Heading(msg("Library functions in the equations"), 2)
        yield Items(
            [
                joined([f"`{entry['name']}`", first_sentence(entry["meaning"])], ": ")
                for entry in groups["library"]
            ]
        )


def _note(entry: dict[str, Any], always: bool = False) -> Text | None:
    parts: list[Text] = []
    if entry.get("meaning"):
        # An address with a dot is a block's key; a function's comment is kept whole for its citation.
        parts.append((first_sentence if "." in entry["name"] else stored)(entry["meaning"]))
    if entry.get("functions"):
        parts.append(msg("Uses {functions}.", functions=[f"`{name}`" for name in entry["functions"]]))
    if not parts and not always and "." not in entry.get("name", ""):
        return None
    return joined([Message("`{name}`", {"name": entry["name"]}), *parts])
