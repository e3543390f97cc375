"""One end of a bridge: the lines of its file, and the values of its data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.bridge.lines import Lines, lines_of
from cbadsl.dimensions import Dimensions, Label, Role
from cbadsl.graph.node import Constant
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.model.model import Model
from cbadsl.population.term import Term

# Values closer than this differ only by the rounding in a change of units.
_SAME_VALUE = 1e-12


@dataclass(frozen=True)
class Cells:
    """The values of an array that are not missing, each under its labels. The year, if it has one, comes first."""

    dimensions: tuple[str, ...]
    values: Mapping[tuple[Label, ...], float]

    @staticmethod
    def of(dims: Dimensions, array: NDArray[np.float64]) -> Cells:
        places = itertools.product(*(dim.labels for dim in dims))
        numbers = np.broadcast_to(array, [len(dim) for dim in dims]).ravel().tolist()
        values = {place: value for place, value in zip(places, numbers, strict=True) if not math.isnan(value)}
        return Cells(tuple(dim.name for dim in dims), values)

    @property
    def is_yearly(self) -> bool:
        return Role.YEAR in self.dimensions

    @property
    def years(self) -> list[int]:
        """The years that have a value."""
        return sorted({int(place[0]) for place in self.values}) if self.is_yearly else []

    def between(self, first: int, last: int) -> Cells:
        """Those of these years; all of them, if they do not run over years."""
        if not self.is_yearly:
            return self
        kept = {place: value for place, value in self.values.items() if first <= int(place[0]) <= last}
        return Cells(self.dimensions, kept)

    def without(self, other: Cells) -> Cells:
        """The cells that `other` lacks."""
        kept = {place: value for place, value in self.values.items() if place not in other.values}
        return Cells(self.dimensions, kept)

    def differing(self, other: Cells) -> Cells:
        """The cells that only one of the two has, or whose values differ."""
        if self.dimensions != other.dimensions:
            return other
        found = {}
        for place, value in {**self.values, **other.values}.items():
            before = self.values.get(place, math.nan)
            if not math.isclose(before, other.values.get(place, math.nan), rel_tol=_SAME_VALUE):
                found[place] = value
        return Cells(self.dimensions, found)


@dataclass(frozen=True)
class Side:
    """An assessment, as a bridge compares it with another."""

    model: Model
    lines: Lines
    # The value of each name of the `data` block, in tonnes and single fish.
    data: Mapping[str, Cells]
    # The likelihood components that have observations.
    terms: Mapping[str, Term]

    @staticmethod
    def of(model: Model) -> Side:
        lines = lines_of(model.spec)
        data = {}
        for address, line in lines.items():
            # A name may also stand for a text or a range, which is compared as it is written.
            with suppress(InputError):
                node = model.formulas.node(s.Name(line.span, address)) if line.kind == "data" else None
                if node is not None and node.is_constant:
                    data[address] = Cells.of(node.dims, start_value(node))
        terms = {name: term for name, term in model.terms.items() if term.observed is not None}
        return Side(model, lines, data, terms)

    @property
    def first_year(self) -> int:
        return self.model.axes.year.first

    @property
    def terminal_year(self) -> int:
        return self.model.axes.last_year

    def tables_in(self, formula: s.Syntax) -> list[Cells]:
        """The tables that a formula reads, as their files have them."""
        calls = {node.span for node in s.walk(formula) if isinstance(node, s.Call)}
        tables = []
        for found in self.model.tables:
            if isinstance(found.node.operation, Constant) and found.node.operation.span in calls:
                tables.append(Cells.of(found.table.dimensions, found.table.values))
        return tables


def observations_of(term: Term) -> Cells:
    """What a likelihood component observes."""
    assert term.observed is not None
    return Cells.of(term.observed.dims, term.values)


def is_catch(term: Term) -> bool:
    """Whether a component observes the amount that was caught, without which a year has no F."""
    return bool(catches_expected_by(term)) and not term.is_composition
