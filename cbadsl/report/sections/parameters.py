"""Every parameter with its bounds and prior, and every default that was used."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code, stored, unit_name

Parameters = dict[str, dict[str, Any]]
# A longer vector takes one row in the methods, and its estimates go to the appendix.
_MOST_ELEMENTS = 6


def _vectors(run: Run) -> dict[str, Parameters]:
    vectors: dict[str, Parameters] = {}
    for address, parameter in run["fit"]["parameters"].items():
        name = address.rsplit("[", 1)[0] if address.endswith("]") else address
        vectors.setdefault(name, {})[address] = parameter
    return vectors


def _settings(parameter: dict[str, Any]) -> list[Cell]:
    return [
        unit_name(parameter.get("unit") or ""),
        *(parameter.get(key) for key in ("start", "lower", "upper", "phase")),
        msg("log") if parameter.get("scale") == "log" else msg("linear"),
        code(parameter["prior"]) if parameter.get("prior") else None,
    ]


@section("methods", 70, msg("Parameters"), needs="fit.parameters")
def settings(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for address, elements in _vectors(run).items():
        each = {name: _settings(element) for name, element in elements.items()}
        first = next(iter(each.values()))
        if len(each) > 1 and all(found == first for found in each.values()):
            rows.append([code(address), len(each), *first])
        else:
            rows += [[code(name), 1, *found] for name, found in each.items()]
    columns = [
        Column(msg("Parameter")),
        Column("n"),
        Column(msg("Unit")),
        Column(msg("Start"), style="mixed"),
        Column(msg("Lower bound"), style="given"),
        Column(msg("Upper bound"), style="given"),
        Column(msg("Phase")),
        Column(msg("Scale")),
        Column(msg("Prior")),
    ]
    caption = msg("Parameters to estimate: how many (n), their starting values, bounds and priors.")
    yield Table("parameter_settings", caption, columns, rows)


def _estimates(name: str, caption: Text, parameters: Parameters) -> Table:
    bounded = [index for index, parameter in enumerate(parameters.values()) if parameter.get("at_bound")]
    return Table(
        name,
        caption,
        [
            Column(msg("Parameter")),
            Column(msg("Unit")),
            Column(msg("Estimate"), style="mixed"),
            Column(msg("Standard error"), style="error"),
        ],
        [[code(a), unit_name(p.get("unit") or ""), p["value"], p.get("se")] for a, p in parameters.items()],
        highlighted=bounded,
        notes=[msg("Highlighted estimates lie on a bound.")] if bounded else [],
    )


@section("fit", 12, needs="fit.parameters")
def main_estimates(run: Run) -> Iterator[Block]:
    main = {
        a: p for vector in _vectors(run).values() if len(vector) <= _MOST_ELEMENTS for a, p in vector.items()
    }
    yield _estimates(
        "main_parameters", msg("Estimates of the main parameters. The appendix lists them all."), main
    )


@section("appendix", 5, msg("Parameters"), needs="fit.parameters")
def every_estimate(run: Run) -> Iterator[Block]:
    yield _estimates("parameters", msg("Every estimated parameter."), run["fit"]["parameters"])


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
