"""Tells a series of time blocks from a series of yearly data."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import groupby
from typing import NamedTuple

from cbadsl.graph.node import Broadcast, Concat, Constant, Node
from cbadsl.graph.values import start_value
from cbadsl.population.future.yearly import is_joined_by_year, is_yearly, years_of

# A value that comes back is a time block only if each lasts this long. Shorter spells are events, such as an El Niño.
_SHORTEST_BLOCK = 3


class _Run(NamedTuple):
    """Years in a row that have the same value."""

    value: Hashable
    length: int


def is_written_as_blocks(node: Node) -> bool:
    """Whether it is `by year { … }`, other than a table with a piece for nearly every year."""
    has_pieces = isinstance(node.operation, Concat) and node.operation.of_pieces
    if not (has_pieces and is_joined_by_year(node)):
        return False
    return len(node.args) <= max(2, len(years_of(node)) / 2)


def last_block_of_table(table: Node) -> tuple[int, ...]:
    """The years of a table's last time block; none if the table is not one of time blocks."""
    runs = _few_runs(table)
    if not runs:
        return ()
    last_run = runs[-1]
    # `x[2024] = …` corrects one year, and says nothing of the next.
    if _marks_changed_cells(table) and last_run.length == 1:
        return ()
    never_returns = len({run.value for run in runs}) == len(runs)
    are_all_long = all(run.length >= _SHORTEST_BLOCK for run in runs)
    if never_returns or are_all_long:
        return years_of(table).whole_numbers[-last_run.length :]
    return ()


def has_short_blocks(table: Node) -> bool:
    """Whether its runs are few enough for time blocks, but too short. A changed cell is known to be one year's."""
    return bool(_few_runs(table)) and not last_block_of_table(table) and not _marks_changed_cells(table)


def _marks_changed_cells(table: Node) -> bool:
    return isinstance(table.operation, Constant) and table.operation.marks_changed_cells


def _few_runs(table: Node) -> list[_Run]:
    """Each run of equal values; none if there are over half as many runs as years."""
    values = _yearly_values(table)
    runs = [_Run(value, len(list(years))) for value, years in groupby(values)]
    if len(runs) > max(1, len(values) / 2):
        return []
    return runs


def _yearly_values(table: Node) -> list[Hashable]:
    """Something for each year that is equal where the years' values are, whatever the estimates may be.

    It is empty if that cannot be told before the fit.
    """
    if table.is_constant:
        return [row.tobytes() for row in start_value(table)]
    if not is_joined_by_year(table):
        return []
    values: list[Hashable] = []
    for piece in table.args:
        repeated = piece
        while isinstance(repeated.operation, Broadcast):
            repeated = repeated.args[0]
        if is_yearly(repeated):
            return []
        value = start_value(repeated).tobytes() if repeated.is_constant else repeated
        values += [value] * len(years_of(piece))
    return values
