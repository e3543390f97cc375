"""Every parameter with its bounds and prior, and every default that was used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.text import Text, code, unit_name
from cbadsl.report.vocabulary import vector_name
from cbadsl.results.fit import ParameterEstimate

_Parameters = Mapping[str, ParameterEstimate]
# A longer vector has its estimates in the appendix alone.
_MOST_MAIN_ELEMENTS = 6


def _parameters(run: Run) -> _Parameters:
    return run.results.fit.parameters if run.results.fit else {}


def _vectors(run: Run) -> Mapping[str, _Parameters]:
    """The parameters in groups, with the elements of a vector together."""
    vectors: dict[str, dict[str, ParameterEstimate]] = {}
    for address, parameter in _parameters(run).items():
        vectors.setdefault(vector_name(address), {})[address] = parameter
    return vectors


@section("methods", 70, msg("Parameters"))
def settings(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for name, elements in _vectors(run).items():
        by_address = {address: _settings(element) for address, element in elements.items()}
        first, *others = by_address.values()
        if others and all(other == first for other in others):
            rows.append([code(name), len(elements), *first])
        else:
            rows += [[code(address), 1, *cells] for address, cells in by_address.items()]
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


def _settings(parameter: ParameterEstimate) -> list[Cell]:
    return [
        unit_name(parameter.unit),
        parameter.start,
        parameter.lower,
        parameter.upper,
        msg("random effect") if parameter.random else parameter.phase,
        msg("log") if parameter.scale == "log" else msg("linear"),
        code(parameter.prior) if parameter.prior else None,
    ]


@section("fit", 12)
def main_estimates(run: Run) -> Iterator[Block]:
    main: dict[str, ParameterEstimate] = {}
    for elements in _vectors(run).values():
        if len(elements) <= _MOST_MAIN_ELEMENTS:
            main.update(elements)
    caption = msg("Estimates of the main parameters. The appendix lists them all.")
    yield _estimates("main_parameters", caption, main)


@section("appendix", 5, msg("Parameters"))
def every_estimate(run: Run) -> Iterator[Block]:
    yield _estimates("parameters", msg("Every estimated parameter."), _parameters(run))


def _estimates(name: str, caption: Text, parameters: _Parameters) -> Table:
    columns = [
        Column(msg("Parameter")),
        Column(msg("Unit")),
        Column(msg("Estimate"), style="mixed"),
        Column(msg("Standard error"), style="error"),
    ]
    rows: list[list[Cell]] = []
    for address, parameter in parameters.items():
        rows.append([code(address), unit_name(parameter.unit), parameter.value, parameter.se])
    on_a_bound = [row for row, parameter in enumerate(parameters.values()) if parameter.at_bound]
    notes = [msg("Highlighted estimates lie on a bound.")] if on_a_bound else []
    return Table(name, caption, columns, rows, highlighted=on_a_bound, notes=notes)


@section("methods", 80, msg("Defaults"))
def defaults(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for default in run.results.defaults:
        rows.append([code(default.address), code(default.value), default.description])
    columns = [Column(msg("Setting")), Column(msg("Value")), Column(msg("Meaning"))]
    caption = msg("Settings that the file leaves unsaid, and the values that were used.")
    yield Table("defaults", caption, columns, rows)
