"""Every parameter with its bounds and prior, and every default that was used."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code, stored, unit_name

# A longer vector has one row in the methods, and its elements in the appendix.
_MOST_ELEMENTS = 6
_NUMBERS = {
    "value": msg("Estimate"),
    "se": msg("Standard error"),
    "start": msg("Start"),
    "lower": msg("Lower bound"),
    "upper": msg("Upper bound"),
}


def _vectors(run: Run) -> dict[str, dict[str, dict[str, Any]]]:
    vectors: dict[str, dict[str, dict[str, Any]]] = {}
    for address, parameter in run["fit"]["parameters"].items():
        vectors.setdefault(address.rsplit("[", 1)[0] if address.endswith("]") else address, {})[address] = (
            parameter
        )
    return vectors


def _table(name: str, caption: Text, parameters: dict[str, dict[str, Any]], notes: list[Text]) -> Table:
    bounded = [index for index, parameter in enumerate(parameters.values()) if parameter.get("at_bound")]
    rows: list[list[Cell]] = [
        [
            code(address),
            unit_name(p.get("unit") or ""),
            *(p.get(key) for key in _NUMBERS),
            p.get("phase"),
            msg("log") if p.get("scale") == "log" else msg("linear"),
            code(p["prior"]) if p.get("prior") else None,
        ]
        for address, p in parameters.items()
    ]
    columns = [
        Column(msg("Parameter")),
        Column(msg("Unit")),
        *(Column(label, style="mixed") for label in _NUMBERS.values()),
        Column(msg("Phase")),
        Column(msg("Scale")),
        Column(msg("Prior")),
    ]
    notes = [*notes, *([msg("Highlighted estimates lie on a bound.")] if bounded else [])]
    return Table(name, caption, columns, rows, highlighted=bounded, notes=notes)


@section("methods", 70, msg("Parameters"), needs="fit.parameters")
def parameters(run: Run) -> Iterator[Block]:
    rows, notes = {}, []
    for address, elements in _vectors(run).items():
        if len(elements) <= _MOST_ELEMENTS:
            rows.update(elements)
            continue
        first, *others = elements.values()
        shared = {
            key: value for key, value in first.items() if all(other.get(key) == value for other in others)
        }
        on_bound = any(element.get("at_bound") for element in elements.values())
        rows[f"{address} (×{len(elements)})"] = {**shared, "at_bound": on_bound}
        notes = [msg("A row marked × stands for that many parameters. The appendix lists each of them.")]
    yield _table("parameters", msg("Estimated parameters, with their bounds and priors."), rows, list(notes))


@section("appendix", 5, msg("Parameters"), needs="fit.parameters")
def every_parameter(run: Run) -> Iterator[Block]:
    if any(len(elements) > _MOST_ELEMENTS for elements in _vectors(run).values()):
        yield _table("all_parameters", msg("Every estimated parameter."), run["fit"]["parameters"], [])


@section("methods", 80, msg("Defaults"), needs="defaults")
def defaults(run: Run) -> Iterator[Block]:
    yield Table(
        "defaults",
        msg("Settings that the file leaves unsaid, and the values that were used."),
        [Column(msg("Setting")), Column(msg("Value")), Column(msg("Meaning"))],
        [
            [code(d["address"]), code(d["value"]), stored(d["description"]) if d.get("description") else None]
            for d in run["defaults"]
        ],
    )
