"""Repeats a year or a port that is written only once, beside the first of its rows."""

from __future__ import annotations

from itertools import takewhile

from cbadsl.data.grid import Cell, Grid, Row, filled
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import is_figure, is_missing


def with_keys_repeated(layout: Layout, body: list[Row], grid: Grid) -> list[Row]:
    """The rows of a table with `where` or `sum_over`, each with all its labels, before any row is left out.

    A blank repeats the cell above if another label, port or month follows it. In a column that `where` names,
    a blank could also mean that the row has no class, so there the cells must really be merged.
    """
    if grid.is_spaced or not (layout.filter_columns or layout.summed_columns):
        return body
    keys = layout.key_columns
    merged = {column: set().union(*ranges) for column, ranges in grid.merged_down.items()}
    above: dict[int, Cell] = {}
    rows = []
    for written in body:
        row = list(written)
        last_key = _last_key_written(row, keys)
        for index in (index for index in keys if index < len(row)):
            cell = row[index]
            is_implied = index < last_key and index not in layout.filter_columns
            if cell.text:
                above[index] = cell
            elif index in above and (is_implied or cell.row in merged.get(cell.column, ())):
                row[index] = cell._replace(text=above[index].text)
        if not _is_only_a_label(layout, written):
            rows.append(row)
    return rows


def _is_only_a_label(layout: Layout, row: Row) -> bool:
    """Whether a row holds just the year of the rows under it."""
    first = layout.key_columns[0]
    is_alone = first < len(row) and filled(row) == [row[first]]
    return is_alone and first in layout.label_columns and layout.vocabulary.is_label(row[first].text)


def _last_key_written(row: Row, keys: list[int]) -> int:
    """The position of the last key that a row fills before its values. It is -1 for a note."""
    values = [index for index, cell in enumerate(row) if cell.text and index not in keys]
    figures = [index for index in values if is_figure(row[index].text) or is_missing(row[index].text)]
    if values and not figures:
        return -1
    before_figures = takewhile(lambda index: index < min(figures, default=len(row)), keys)
    return max(
        (index for index in before_figures if row[index].text and ":" not in row[index].text), default=-1
    )
