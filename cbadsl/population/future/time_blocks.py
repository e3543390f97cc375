"""Tells a series of time blocks from a series of yearly data."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import groupby

from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value
from cbadsl.population.future.yearly import is_joined_by_year, years_of

# A value that comes back is a time block only if each lasts this long. Shorter spells are events, such as an El Niño.
_SHORTEST_REGIME = 3


def is_written_as_blocks(node: Node) -> bool:
    """Whether it is `by year { … }`, other than a table with a piece for nearly every year."""
    if not (is_joined_by_year(node) and node.attrs.get("pieces")):
        return False
    return len(node.args) <= max(2, len(years_of(node)) / 2)


def last_block_of_table(table: Node) -> tuple[int, ...]:
    """The years of a table's last time block; none if the table is not one of time blocks."""
    runs = _few_runs(table)
    if not runs:
        return ()
    lengths = [length for _, length in runs]
    # `x[2024] = …` corrects one year, and says nothing of the next.
    if table.attrs.get("changed_cells") and lengths[-1] == 1:
        return ()
    never_returns = len({value for value, _ in runs}) == len(runs)
    if never_returns or min(lengths) >= _SHORTEST_REGIME:
        return years_of(table).labels[-lengths[-1] :]
    return ()


def has_short_blocks(table: Node) -> bool:
    """Whether its runs are few enough for time blocks, but too short. A changed cell is known to be one year's."""
    return bool(_few_runs(table)) and not last_block_of_table(table) and not table.attrs.get("changed_cells")


def _few_runs(table: Node) -> list[tuple[Hashable, int]]:
    """Each run of equal values, with its length; none if there are over half as many as years."""
    values = _yearly_values(table)
    runs = [(value, len(list(run))) for value, run in groupby(values)]
    return runs if len(runs) <= max(1, len(values) / 2) else []


def _yearly_values(table: Node) -> list[Hashable]:
    """Something for each year that is equal where the years' values are, whatever the estimates may be."""
    if table.is_constant:
        return [row.tobytes() for row in start_value(table)]
    if not is_joined_by_year(table):
        return []
    values: list[Hashable] = []
    for piece in table.args:
        item = piece
        while item.op == "broadcast":
            item = item.args[0]
        if item.dim("year"):
            return []
        value = start_value(item).tobytes() if item.is_constant else item
        values += [value] * len(years_of(piece))
    return values
