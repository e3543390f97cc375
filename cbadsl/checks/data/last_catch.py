"""A last year's catch of 0 after years of fishing, as is often typed while the figure is not yet known."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.catches import exact_catches, fitted_catches
from cbadsl.checks.finding import Finding
from cbadsl.dimensions import Role
from cbadsl.graph.node import Named, Node, postorder
from cbadsl.graph.values import start_value
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model

_YEARS_OF_FISHING = 3
# A constant added to keep a logarithm finite leaves a catch under this share of the one before.
_NIL = 1e-6


def audit(model: Model) -> Iterator[Finding]:
    """Warns of each catch, fitted or taken as exact, that stops in the terminal year."""
    terminal_year = model.axes.last_year
    catches = []
    # Telling which observations are catches is slow, and seldom does any of them stop.
    observed = [term.data for term in model.terms.values() if term.observed is not None]
    if any(_stops_in(part, terminal_year) for part in postorder(observed)):
        catches += [(catch.name, catch.given) for catch in fitted_catches(model)]
    catches += [(catch.address, catch.node) for catch in exact_catches(model)]
    for name, catch in catches:
        # The analyst's own data come first: they show where the 0 was typed.
        for candidate_name, candidate in [*_data_beneath(catch), (name, catch)]:
            if _stops_in(candidate, terminal_year):
                yield _finding(candidate_name, candidate, terminal_year)
                break


def _data_beneath(catch: Node) -> Iterator[tuple[str, Node]]:
    """The names of the `data` block that a catch is made of and that have its unit, each with its value."""
    for part in postorder([catch]):
        if isinstance(part.operation, Named) and part.operation.is_data and part.unit == catch.unit:
            yield part.operation.name, part


def _stops_in(catch: Node, terminal_year: int) -> bool:
    """Whether a catch is nil in the terminal year, and not in the last few years before it that have a value."""
    years = catch.dim(Role.YEAR)
    if years is None or years.last != terminal_year or not catch.is_constant:
        return False
    cells = start_value(catch).reshape(len(years), -1)
    is_known = ~np.isnan(cells).all(axis=1)
    if not is_known[-1] or is_known.sum() < 2:
        return False
    totals = np.nansum(cells[is_known], axis=1)
    before = totals[:-1][-_YEARS_OF_FISHING:]
    was_fished = before.min() > _NIL * before.max()
    return bool(was_fished and totals[-1] <= _NIL * before[-1])


def _finding(name: str, catch: Node, terminal_year: int) -> Finding:
    cause = msg("`{name}` is 0 in {year}, after years of fishing", name=name, year=terminal_year)
    hint = msg("if the catch is not yet known, give an estimate of it; if none was taken, acknowledge this")
    return Finding("last-catch-zero", cause, _place_of_zero(catch, terminal_year), hint, terminal_year)


def _place_of_zero(catch: Node, terminal_year: int) -> Span | None:
    """The cell of the table that holds the 0, or else where the file writes the catch."""
    parts = postorder([catch])
    tables = [part.table for part in parts if part.table is not None and _stops_in(part, terminal_year)]
    if tables:
        _, in_table = tables[0].locate(year=terminal_year)
        if in_table:
            return in_table
    return next((part.span for part in reversed(parts) if part.span), None)
