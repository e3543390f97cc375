"""Tells the analyst how a table was understood, and what was left out of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.axes import TableAxes
from cbadsl.data.grid import Row, filled
from cbadsl.data.headings import is_summary
from cbadsl.data.labels import Axis
from cbadsl.data.layout import Layout
from cbadsl.dimensions import TRUE_AGE, Label, Role, spell_labels
from cbadsl.language.messages import Message, msg

_MOST_LISTED = 12


def describe(
    layout: Layout, columns: list[int], axes: TableAxes, values: NDArray[np.float64]
) -> Iterator[Message]:
    """The account of one table, line by line."""
    yield from _directions(axes, layout.transposed)
    yield from _columns_read(layout, columns, axes)
    yield from _ranges_of_years(axes)
    yield from _rows_left_out(layout)
    missing = int(np.isnan(values).sum())
    yield msg("values read: {count:,}; missing: {missing:,}", count=values.size - missing, missing=missing)
    yield from value_range(values)


def value_range(values: NDArray[np.float64]) -> Iterator[Message]:
    """The smallest and the largest value, unless all are missing."""
    if not np.isnan(values).all():
        yield msg("values go from {low:,.10g} to {high:,.10g}", low=np.nanmin(values), high=np.nanmax(values))


def _directions(axes: TableAxes, transposed: bool) -> Iterator[Message]:
    """What the rows and the columns of the file run over."""
    headings = [axes.across] if axes.across else []
    down = headings if transposed else axes.down
    across = axes.down if transposed else headings
    if down:
        yield msg("rows run over {axes}", axes=[_spell(axis) for axis in down])
    if across:
        yield msg("columns run over {axes}", axes=[_spell(axis) for axis in across])


def _columns_read(layout: Layout, columns: list[int], axes: TableAxes) -> Iterator[Message]:
    if axes.across is None and len(columns) == 1:
        yield msg("the values are those headed `{heading}`", heading=layout.names.shown(columns[0]))
        return
    unread = sorted(set(layout.value_columns) - set(columns))
    if unread:
        headings = [layout.names.shown(index) for index in unread]
        yield msg("columns left out: {headings}", headings=_shortened(headings))


def _ranges_of_years(axes: TableAxes) -> Iterator[Message]:
    ranges: list[str] = []
    for axis in axes.all:
        ranges += [
            cell.shown for cell, labels in zip(axis.cells, axis.labels, strict=True) if len(labels) > 1
        ]
    if ranges:
        different = list(dict.fromkeys(ranges))
        yield msg("the same values stand for every year of {labels}", labels=_shortened(different))


def _rows_left_out(layout: Layout) -> Iterator[Message]:
    if layout.filtered_out:
        yield msg("left out by `where`: {labels}", labels=_shortened(layout.filtered_out))
    if layout.summaries:
        names = [_name_of_summary(row) for row in layout.summaries]
        yield msg("left out as summaries: {labels}", labels=_shortened(names))
    if layout.notes:
        row_numbers = sorted({row[0].row for row in layout.notes})
        yield msg("rows left out as titles or notes: {rows}", rows=_in_runs(row_numbers))
    if layout.side_notes:
        row_numbers = [row[0].row for row in layout.side_notes]
        yield msg("notes beside the table are left out, in rows: {rows}", rows=_in_runs(row_numbers))


def _name_of_summary(row: Row) -> str:
    """The first cell of a row; with the word `Total` or the like, if that stands in another."""
    first, *others = filled(row)
    if is_summary(first.text):
        return first.shown
    return " ".join([first.shown, *(cell.shown for cell in others if is_summary(cell.text))])


def _spell(axis: Axis) -> Message:
    """A dimension and its labels, such as `age 1..6+`."""
    dimension = axis.dimension
    labels = ", ".join(_in_runs(dimension.labels))
    if axis.has_plus_group:
        labels += "+"
    if dimension.role is Role.YEAR:
        return msg("year {labels}", labels=labels)
    if dimension.role is Role.SEASON:
        return msg("season {labels}", labels=labels)
    if dimension.role is Role.AGE:
        return msg("age {labels}", labels=labels)
    if dimension.name == TRUE_AGE:
        return msg("true age {labels}", labels=labels)
    return msg("{dimension} {labels}", dimension=dimension.name, labels=labels)


def _in_runs(labels: Iterable[Label]) -> list[str]:
    """Labels in order, with whole numbers in runs such as `1990..1993`."""
    return _shortened(spell_labels(labels).split(", "))


def _shortened(items: list[str]) -> list[str]:
    if len(items) <= _MOST_LISTED:
        return items
    return [*items[: _MOST_LISTED - 1], "…", items[-1]]
