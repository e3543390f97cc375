"""Both models, run on the same cases."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.backends.numpy.model import Stage, compile_stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.equivalence.advice_outline import STOCK_SIZE
from cbadsl.equivalence.pairing import Pairing
from cbadsl.equivalence.side import Side
from cbadsl.graph.node import Node
from cbadsl.graph.units import MASS
from cbadsl.language.messages import Message, msg, verbatim

START_SIZE = "start size"
# A standard error is stood in for by the change over a small step of the estimates, which obeys the same algebra.
_STEP = 0.01
_SOURCES = {None: 1.0, "bootstrap": 1.1, "posterior": 1.2}
_USUAL_F, _USUAL_MASS = 0.3, 1000.0

# The values of some nodes of each model, with the cases along the last axis.
Run = Callable[[np.ndarray], tuple[list[np.ndarray], list[np.ndarray]]]


@dataclass(frozen=True, eq=False)
class Coordinate:
    """One input of the models. `at` takes its rows of positions to its values."""

    key: str
    rows: slice
    at: Callable[[np.ndarray], np.ndarray]
    names: Sequence[Message]
    unit: str = ""


class Trial:
    def __init__(self, first: Side, second: Side, pairing: Pairing) -> None:
        self.sides, self.pairing = (first, second), pairing
        self.coordinates: dict[str, Coordinate] = {}
        self.size = 0
        for own in first.estimates:
            names = [verbatim(name) for name in own.parameter.element_addresses]
            self._add(
                own.address, lambda x, own=own: own.at(x) / own.factor, names, own.parameter.display_unit
            )
        self._step = np.random.default_rng(0).uniform(_STEP / 2, _STEP, (self.size, 1))
        self._mapping = compile_stage({own.address: node for own, node in pairing.mapped.items()})
        self._errors = [self._error_stage(side) for side in self.sides]
        self._add_inputs()
        self.free = list(self.coordinates.values())[len(first.estimates) :]
        self._starts = [
            compile_stage({key: node for node, key in _start_keys(side).items()}, side.draws)
            for side in self.sides
        ]

    def _add(self, key: str, at: Callable[..., np.ndarray], names: Sequence[Message], unit: str = "") -> None:
        if key not in self.coordinates:
            self.coordinates[key] = Coordinate(key, slice(self.size, self.size + len(names)), at, names, unit)
            self.size += len(names)

    def _add_inputs(self) -> None:
        mass = _usual_mass(self.sides[0])
        for side in self.sides:
            for node in side.nodes:
                if node.op == "given" and "of" not in node.attrs and not node.dims:
                    self._add_given(node.attrs["key"], mass if node.unit == MASS else None)
            if side.streams:
                self._add(START_SIZE, lambda x: 10**x, [msg("the projection's start, multiplied by")])
            for node, key in side.draws.items():
                is_normal = node.attrs["distribution"] == "normal"
                names = [verbatim(f"{key} [{cell + 1}]") for cell in range(math.prod(node.shape))]
                self._add(key, (lambda x: 3 * x) if is_normal else (lambda x: 0.5 + 0.499 * x), names)

    def _add_given(self, key: str, mass: float | None) -> None:
        if key == STOCK_SIZE:
            self._add(key, lambda x: 1000**x, [msg("the stock that the rule reads, multiplied by")])
        elif mass is not None:
            self._add(key, lambda x: mass * 30**x, [verbatim(key)], "t")
        else:
            self._add(key, lambda x: _USUAL_F * 10**x * np.minimum(1 + x, 1), [verbatim(key)])

    @staticmethod
    def _error_stage(side: Side) -> tuple[Stage, dict[str, float]]:
        asked = [node.attrs for node in side.nodes if node.attrs.get("kind") == "se"]
        stage = compile_stage({own["key"]: own["of"] for own in asked})
        return stage, {own["key"]: _SOURCES[own["using"]] for own in asked}

    def _given(self, cases: np.ndarray) -> tuple[Values, Values]:
        first = {key: own.at(cases[own.rows]) for key, own in self.coordinates.items()}
        second = first | {
            b.address: first[a.address] * a.factor / b.factor for a, b in self.pairing.estimates
        }
        mapped = self._mapping(first)
        return first, second | {own.address: mapped[own.address] / own.factor for own in self.pairing.mapped}

    def inputs(self, cases: np.ndarray) -> tuple[Values, Values]:
        given = self._given(cases)
        if any(sources for _, sources in self._errors):
            moved = cases.copy()
            moved[: len(self._step)] *= 1 - self._step
            moved[: len(self._step)] += self._step / 2
            for values, near, (stage, sources) in zip(given, self._given(moved), self._errors, strict=True):
                here, there = stage(values), stage(near)
                values |= {key: factor * np.abs(there[key] - here[key]) for key, factor in sources.items()}
        for values, stage in zip(given, self._starts, strict=True):
            values |= {key: start * values[START_SIZE] for key, start in stage(values).items()}
        return given

    def compiled(self, first: Sequence[Node], second: Sequence[Node]) -> Run:
        stages = [
            compile_stage({str(at): node for at, node in enumerate(nodes)}, side.draws | _start_keys(side))
            for nodes, side in zip((first, second), self.sides, strict=True)
        ]

        @np.errstate(all="ignore")
        def run(cases: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
            a, b = (
                [
                    np.broadcast_to(x, (*x.shape[:-1], cases.shape[1])).astype(float)
                    for x in stage(own).values()
                ]
                for stage, own in zip(stages, self.inputs(cases), strict=True)
            )
            return a, b

        return run

    def described(self, case: np.ndarray, read: set[str]) -> Iterator[tuple[Message, float, str]]:
        """Each input that the case moves, and those among `read` that have no starting value."""
        for key, own in self.coordinates.items():
            is_free = key in read and own in self.free and key != STOCK_SIZE
            values = own.at(case[own.rows, None])[:, 0]
            is_moved = values != own.at(0 * case[own.rows, None])[:, 0]
            for name, value, moved in zip(own.names, values, is_moved, strict=True):
                if moved or is_free:
                    yield name, float(value), own.unit


def _start_keys(side: Side) -> dict[Node, str]:
    return {projection.start: f"start {number}" for number, projection in enumerate(side.streams)}


def _usual_mass(side: Side) -> float:
    """A catch or a biomass of this stock's order of size."""
    parts = side.outline.walk()
    masses = (n for own in parts for key, n in own.quantities.items() if key in ("catch", "msy", "spawners"))
    node = next((node for node in masses if "given" not in node.varies_with), None)
    if node is None:
        return _USUAL_MASS
    values = compile_stage({"mass": node})({own.address: own.parameter.start for own in side.estimates})[
        "mass"
    ]
    positive = values[np.isfinite(values) & (values > 0)]
    return float(f"{positive.mean():.2g}") if positive.size else _USUAL_MASS
