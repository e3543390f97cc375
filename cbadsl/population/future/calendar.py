"""Formulas of `year` alone, and the dated changes among them, such as `when year >= 2027`."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Delay, Elementwise, Identity, Labels, Named, Node, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.population.future.yearly import (
    is_true_or_false,
    is_year,
    is_yearly,
    yearly_parts,
    years_of,
    years_read,
)
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS


class Calendar:
    """Finds the calendar formulas and the dated changes of a model whose fitted years are `history`.

    A calendar formula varies by year through `year` alone, so it has a value in any year.
    A dated change is a calendar formula that takes a new value after the terminal year.
    """

    def __init__(self, history: Dimension) -> None:
        self._history = history
        self._is_calendar: dict[Node, bool] = {}
        self._changes: dict[Node, int | None] = {}

    def is_calendar(self, node: Node) -> bool:
        """Whether it is a calendar formula."""

        def unseen_parts(part: Node) -> list[Node]:
            return [] if part in self._is_calendar else yearly_parts(part)

        for part in postorder([node], unseen_parts):
            if part not in self._is_calendar:
                self._is_calendar[part] = self._is_calendar_given_its_parts(part)
        return self._is_calendar[node]

    def _is_calendar_given_its_parts(self, node: Node) -> bool:
        if not is_yearly(node) or not has_start_value(node):
            return False
        operation = node.operation
        if isinstance(operation, Delay):
            # The second argument stands only before the first year, so it is of the past.
            delayed = node.args[0]
            return operation.by > 0 and is_yearly(delayed) and self._is_calendar[delayed]
        if isinstance(operation, Elementwise | Labels | Identity):
            return all(self._is_calendar[part] for part in yearly_parts(node))
        return False

    def in_years(self, node: Node, years: Dimension) -> np.ndarray:
        """The values of a calendar formula, with a row for each of `years`."""

        def undelayed_parts(part: Node) -> list[Node]:
            return [] if isinstance(part.operation, Delay) else yearly_parts(part)

        moved: dict[Node, Node] = {}
        for part in postorder([node], undelayed_parts):
            match part.operation:
                case Labels():
                    moved[part] = labels(years)
                case Delay(by=by):
                    moved[part] = self._delayed(part, by, years)
                case _:
                    moved[part] = rebuild(part, [moved.get(arg, arg) for arg in part.args])
        return start_value(moved[node]).reshape(len(years), -1)

    def _delayed(self, delay: Node, by: int, years: Dimension) -> Node:
        """`previous(x)` in `years`: the formula of x, worked out `by` years earlier.

        A projection cannot do the same, because its x may be data or the stock, and has no formula in `year`.
        """
        earlier = years.only(year - by for year in years.whole_numbers)
        values = self.in_years(delay.args[0], earlier).reshape(len(years), *delay.shape[1:])
        return constant(values, (years, *delay.dims[1:]), delay.unit)

    def dated_changes(self, formulas: Iterable[Node]) -> dict[Node, int]:
        """The dated changes within these formulas, each with its first year."""

        def year_of_change(node: Node) -> int | None:
            # A name may be given another value, and then the change that it stood for is not read.
            return None if isinstance(node.operation, Named) else self.own_change(node)

        def parts(node: Node) -> list[Node]:
            is_judged_whole = year_of_change(node) or (is_true_or_false(node) and self.is_calendar(node))
            return [] if is_judged_whole else yearly_parts(node)

        changes = {}
        for node in postorder(formulas, parts):
            year = year_of_change(node)
            if year:
                changes[node] = year
        return changes

    def future_parts(self, formula: Node) -> set[Node]:
        """The parts of a formula with dated changes that are read as written, where the rest is averaged.

        They are the changes, the conditions on `year` that lead to them, and what no fitted year reads.
        """
        found = set(self.dated_changes([formula]))
        read = years_read([formula])
        of_the_past: set[Node] = set()
        for node in postorder([formula], yearly_parts):
            # `year` itself serves both the past and the future, so it counts for neither.
            if is_year(node):
                continue
            if read.get(node) or not of_the_past.isdisjoint(yearly_parts(node)):
                of_the_past.add(node)
            else:
                found.add(node)
            if node.operator is Operator.WHERE and self.is_calendar(node.args[0]) and self.first_change(node):
                found.add(node.args[0])
        return found

    def first_change(self, node: Node) -> int | None:
        """The year of the first dated change anywhere in a formula."""
        return min(self.dated_changes([node]).values(), default=None)

    def own_change(self, node: Node) -> int | None:
        """The year in which this very node changes, if it speaks of the future and not just of a past year or a trend."""
        if node not in self._changes:
            self._changes[node] = self._year_of_change(node) if self.is_calendar(node) else None
        return self._changes[node]

    def _year_of_change(self, node: Node) -> int | None:
        past = start_value(node).reshape(len(years_of(node)), -1)
        terminal_value = past[-1]
        has_varied = not _same(past, terminal_value).all()
        if has_varied and not _is_test(node):
            return None
        first_year = self._history.last + 1
        future_years = self._history.only(range(first_year, first_year + MAX_PROJECTED_YEARS))
        future = self.in_years(node, future_years)
        # `year == 2024` also ends with the terminal year, but only goes back to what it was before.
        if has_varied and _same(future, future[0]).all():
            return None
        is_changed = ~_same(future, terminal_value)
        if not is_changed.any():
            return None
        return first_year + int(np.argmax(is_changed))


def _is_test(node: Node) -> bool:
    """Whether it is a comparison, or `previous(…)` of one."""
    if isinstance(node.operation, Delay):
        return is_true_or_false(unwrapped(node.args[0]))
    return is_true_or_false(node)


def _same(rows: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Which of `rows` equal `row`. Missing values count as equal."""
    is_equal = (rows == row) | (np.isnan(rows) & np.isnan(row))
    return np.asarray(is_equal.all(axis=1))
