"""Parameter values from a file: a results.json, a JSON object, or lines of `address = value`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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

# An address, its values, the unit that they are in (None: the parameter's own), and where they stand.
_Entry = tuple[str, list[float], str | None, Span | None]


def read_parameters(path: Path, model: Model) -> tuple[np.ndarray, list[Problem]]:
    """The whole vector, and warnings. A parameter that the file leaves out keeps its starting value."""
    source = read_source(path / "results.json" if path.is_dir() else path)
    entries = _from_json(source) if source.text.lstrip().startswith("{") else _from_lines(source, model)
    places: dict[str, tuple[Parameter, list[int]]] = {}
    position = 0
    for parameter in model.parameters:
        positions = list(range(position, position := position + parameter.start.size))
        places |= {
            name: (parameter, [own]) for name, own in zip(parameter.element_addresses, positions, strict=True)
        }
        places[parameter.address] = (parameter, positions)
    theta, given, problems = model.start, set(), Problems()
    for address, values, unit, span in entries:
        with problems.gather(), located(span):
            address = (
                address
                if address in places
                else f"fleet.{address}"
                if f"fleet.{address}" in places
                else address
            )
            if address not in places:
                cause = msg("`{name}` is not a parameter of this model", name=address)
                raise error("bad-address", cause, None, did_you_mean(address, places))
            parameter, positions = places[address]
            if len(values) not in (1, len(positions)):
                cause = msg(
                    "`{name}` has {wanted} elements, not {count}",
                    name=address,
                    wanted=len(positions),
                    count=len(values),
                )
                raise error("dimension-mismatch", cause)
            if unit not in (None, parameter.display_unit):
                cause = msg(
                    "`{name}` is in `{wanted}`, not `{found}`",
                    name=address,
                    wanted=parameter.display_unit or "1",
                    found=unit or "1",
                )
                raise error("unit-mismatch", cause)
            theta[positions] = values
            given.update(positions)
    problems.raise_any()
    left_out = [p.address for p in model.parameters if not given.issuperset(places[p.address][1])]
    cause = msg("not given in full, so at their starting values: {names}", names=left_out)
    return theta, [Problem("parameters-left-out", cause)] if left_out else []


def _from_json(source: Source) -> Iterator[_Entry]:
    try:
        stored = json.loads(source.text)
    except (ValueError, RecursionError) as cause:
        place = getattr(cause, "pos", 0)
        raise error("syntax", msg("this is not valid JSON"), Span(source, place, place + 1)) from None
    if "format" in stored:
        stored = stored["fit"].get("parameters") if isinstance(stored.get("fit"), dict) else None
    if not isinstance(stored, dict):
        raise error("bad-value", msg("{file} holds no parameters", file=source.name))
    for address, entry in stored.items():
        value: Any = entry.get("value") if isinstance(entry, dict) else entry
        try:
            values = np.asarray(value, dtype=float).ravel()
        except (TypeError, ValueError, OverflowError):
            values = np.array([np.nan])
        if isinstance(value, str | bool) or not np.isfinite(values).all():
            raise error("bad-value", msg("{file}: `{name}` is not a number", file=source.name, name=address))
        yield address, values.tolist(), entry.get("unit") if isinstance(entry, dict) else None, None


def _from_lines(source: Source, model: Model) -> Iterator[_Entry]:
    context = model.context
    for statement in parse(source):
        if not isinstance(statement, s.Assignment):
            raise error("syntax", msg("a line of this file reads `address = value`"), statement.span)
        items = statement.value.items if isinstance(statement.value, s.ListOf) else (statement.value,)
        nodes = [context.evaluator.node(item, context.model) for item in items]
        if any(node.dims or not node.is_constant or node.unit != nodes[0].unit for node in nodes):
            raise error("bad-value", msg("{what} is needed here", what=msg("a number")), statement.value.span)
        scale, unit = display(nodes[0].unit, context.axes.numbers)
        values = [float(start_value(node)) / scale for node in nodes]
        yield spell_address(statement.target), values, unit or None, statement.target.span
