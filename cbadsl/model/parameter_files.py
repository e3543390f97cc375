"""Parameter values from a file: a results.json, a JSON object, or lines of `address = value`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import display
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import Problem, Problems, did_you_mean, error, located
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse
from cbadsl.language.source import Source, Span
from cbadsl.model.model import Model
from cbadsl.spec.addresses import spell_address

MAX_RESULTS_BYTES = 100_000_000


@dataclass(frozen=True)
class _Entry:
    """What the file gives for one address. With no `unit`, the values are in the parameter's own."""

    address: str
    values: list[float]
    unit: object = None
    span: Span | None = None


@dataclass(frozen=True)
class _Elements:
    """A parameter, or one element of it, and where it lies in the model's vector."""

    parameter: Parameter
    positions: list[int]


def read_parameters(path: Path, model: Model) -> tuple[np.ndarray, list[Problem]]:
    """The whole vector, and warnings. A parameter that the file leaves out keeps its starting value."""
    file = path / "results.json" if path.is_dir() else path
    source = read_source(file, limit=MAX_RESULTS_BYTES) if file.suffix == ".json" else read_source(file)
    return parameters_in(source, model)


def parameters_in(source: Source, model: Model) -> tuple[np.ndarray, list[Problem]]:
    """As `read_parameters`, from the text of such a file."""
    is_json = source.text.lstrip().startswith("{")
    entries = _from_json(source) if is_json else _from_lines(source, model)
    by_address = _elements_by_address(model)

    theta = model.start
    given: set[int] = set()
    problems = Problems()
    for entry in entries:
        with problems.gather(), located(entry.span):
            positions = _positions_for(entry, by_address)
            theta[positions] = entry.values
            given.update(positions)
    problems.raise_any()

    addresses = [parameter.address for parameter in model.parameters]
    left_out = [address for address in addresses if not given.issuperset(by_address[address].positions)]
    if not left_out:
        return theta, []
    cause = msg("not given in full, so at their starting values: {names}", names=left_out)
    return theta, [Problem("parameters-left-out", cause)]


def _elements_by_address(model: Model) -> dict[str, _Elements]:
    """Every address that a file may use: each element's, and each whole parameter's."""
    found = {}
    first = 0
    for parameter in model.parameters:
        positions = list(range(first, first + parameter.start.size))
        first += parameter.start.size
        for address, position in zip(parameter.element_addresses, positions, strict=True):
            found[address] = _Elements(parameter, [position])
        found[parameter.address] = _Elements(parameter, positions)
    return found


def _positions_for(entry: _Entry, by_address: dict[str, _Elements]) -> list[int]:
    """Where an entry's values go, once their address, number and unit are seen to fit."""
    address = entry.address
    # A fleet may go by its name alone.
    if address not in by_address and f"fleet.{address}" in by_address:
        address = f"fleet.{address}"
    if address not in by_address:
        cause = msg("`{name}` is not a parameter of this model", name=address)
        raise error("bad-address", cause, None, did_you_mean(address, by_address))
    positions = by_address[address].positions
    if len(entry.values) not in (1, len(positions)):
        cause = msg(
            "`{name}` has {wanted} elements, not {count}",
            name=address,
            wanted=len(positions),
            count=len(entry.values),
        )
        raise error("dimension-mismatch", cause)
    own_unit = by_address[address].parameter.display_unit
    if entry.unit not in (None, own_unit):
        cause = msg(
            "`{name}` is in `{wanted}`, not `{found}`",
            name=address,
            wanted=own_unit or "1",
            found=entry.unit or "1",
        )
        raise error("unit-mismatch", cause)
    return positions


def _from_json(source: Source) -> Iterator[_Entry]:
    """The entries of a results.json, or of an object that has a value or a list for each address."""
    try:
        stored = json.loads(source.text)
    except (ValueError, RecursionError) as cause:
        place = getattr(cause, "pos", 0)
        raise error("syntax", msg("this is not valid JSON"), Span(source, place, place + 1)) from None
    is_results_file = "format" in stored
    if is_results_file:
        fit = stored.get("fit")
        stored = fit.get("parameters") if isinstance(fit, dict) else None
    if not isinstance(stored, dict):
        raise error("bad-value", msg("{file} holds no parameters", file=source.name))
    for address, entry in stored.items():
        if not isinstance(entry, dict):
            entry = {"value": entry}
        values = _finite_numbers(entry.get("value"))
        if values is None:
            raise error("bad-value", msg("{file}: `{name}` is not a number", file=source.name, name=address))
        yield _Entry(address, values, entry.get("unit"))


def _finite_numbers(stored: object) -> list[float] | None:
    """A stored number or list of numbers; None if it is anything else."""
    if isinstance(stored, str | bool):
        return None
    try:
        values = np.asarray(stored, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
    if not np.isfinite(values).all():
        return None
    return [float(value) for value in values]


def _from_lines(source: Source, model: Model) -> Iterator[_Entry]:
    """The entries of lines that read `address = value` or `address = [value, …]`."""
    for statement in parse(source):
        if not isinstance(statement, s.Assignment):
            raise error("syntax", msg("a line of this file reads `address = value`"), statement.span)
        items = statement.value.items if isinstance(statement.value, s.ListOf) else (statement.value,)
        nodes = [model.formulas.node(item, model.formulas.model) for item in items]
        if not nodes or any(
            node.dims or not node.is_constant or node.unit != nodes[0].unit for node in nodes
        ):
            raise error("bad-value", msg("{what} is needed here", what=msg("a number")), statement.value.span)
        scale, unit = display(nodes[0].unit, model.axes.numbers)
        values = [float(start_value(node)) / scale for node in nodes]
        yield _Entry(spell_address(statement.target), values, unit or None, statement.target.span)
