"""Formulas of `year` alone, and the dated changes among them, such as `when year >= 2027`."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.population.future.yearly import is_comparison, is_year, yearly_parts, years_of, years_read
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS


class Calendar:
    def __init__(self, history: Dimension) -> None:
        self._history = history
        self._is_calendar: dict[Node, bool] = {}
        self._changes: dict[Node, int | None] = {}

    def is_calendar(self, node: Node) -> bool:
        """Whether it varies by year through `year` alone, so that it has a value in any year."""

        def unseen_parts(part: Node) -> list[Node]:
            return [] if part in self._is_calendar else yearly_parts(part)

        for part in postorder([node], unseen_parts):
            if part not in self._is_calendar:
                by_cell = part.op in ELEMENTWISE or part.op in ("labels", "name", "call")
                by_cell |= (
                    part.op == "delay" and part.attrs["by"] > 0 and part.args[0].dim("year") is not None
                )
                is_yearly = part.dim("year") is not None and has_start_value(part)
                # What stands before a delay's first year is of the past.
                read = yearly_parts(part)[:1] if part.op == "delay" else yearly_parts(part)
                inherited = all(self._is_calendar[arg] for arg in read)
                self._is_calendar[part] = by_cell and is_yearly and inherited
        return self._is_calendar[node]

    def in_years(self, node: Node, years: Dimension) -> np.ndarray:
        """The values of a calendar formula, with a row for each of `years`."""
        moved: dict[Node, Node] = {}
        for part in postorder([node], lambda part: [] if part.op == "delay" else yearly_parts(part)):
            if part.op == "labels":
                moved[part] = labels(years)
            elif part.op == "delay":
                earlier = years.only(year - part.attrs["by"] for year in years.labels)
                values = self.in_years(part.args[0], earlier).reshape(len(years), *part.shape[1:])
                moved[part] = constant(values, (years, *part.dims[1:]), part.unit)
            else:
                moved[part] = rebuild(part, [moved.get(arg, arg) for arg in part.args])
        return start_value(moved[node]).reshape(len(years), -1)

    def dated_changes(self, formulas: Iterable[Node]) -> dict[Node, int]:
        """The dated changes within these formulas, each with its first year."""

        def change(node: Node) -> int | None:
            # A name may be given another value, and then the change that it stood for is not read.
            return None if node.op == "name" else self.own_change(node)

        def parts(node: Node) -> list[Node]:
            is_whole = change(node) or (is_comparison(node) and self.is_calendar(node))
            return [] if is_whole else yearly_parts(node)

        return {node: year for node in postorder(formulas, parts) if (year := change(node))}

    def future_parts(self, formula: Node) -> set[Node]:
        """The parts of a formula with dated changes that are read as written, where the rest is averaged.

        They are the changes, the conditions on `year` that lead to them, and what no fitted year reads.
        """
        changes = self.dated_changes([formula])
        read = years_read([formula])
        found = set(changes)
        is_past: dict[Node, bool] = {}
        for node in postorder([formula], yearly_parts):
            is_past[node] = not is_year(node) and (
                bool(read.get(node)) or any(map(is_past.get, yearly_parts(node)))
            )
            if not is_past[node] and not is_year(node):
                found.add(node)
            if node.op == "where" and self.is_calendar(node.args[0]) and self.first_change(node):
                found.add(node.args[0])
        return found

    def first_change(self, node: Node) -> int | None:
        return min(self.dated_changes([node]).values(), default=None)

    def own_change(self, node: Node) -> int | None:
        """The year in which this very node changes, if it speaks of the future and not just of a past year or a trend."""
        if node not in self._changes:
            self._changes[node] = self._change(node) if self.is_calendar(node) else None
        return self._changes[node]

    def _change(self, node: Node) -> int | None:
        past = start_value(node).reshape(len(years_of(node)), -1)
        never_varied = _same(past, past[-1]).all()
        is_test = is_comparison(node) or (node.op == "delay" and is_comparison(unwrapped(node.args[0])))
        if not never_varied and not is_test:
            return None
        first = self._history.labels[-1] + 1
        future = self.in_years(node, self._history.only(range(first, first + MAX_PROJECTED_YEARS)))
        # `year == 2024` also ends with the terminal year, but only goes back to what it was before.
        if not never_varied and _same(future, future[0]).all():
            return None
        changed = ~_same(future, past[-1])
        return first + int(np.argmax(changed)) if changed.any() else None


def _same(rows: np.ndarray, row: np.ndarray) -> np.ndarray:
    return ((rows == row) | (np.isnan(rows) & np.isnan(row))).all(axis=1)
