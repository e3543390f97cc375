"""Finds the cells of each combination of labels, and refuses labels that appear twice."""

from __future__ import annotations

import itertools

from cbadsl.data.axes import TableAxes
from cbadsl.data.grid import MAX_PROBLEMS, Cell, check_size, once_each
from cbadsl.data.headings import names_parts, simplify
from cbadsl.data.labels import Axis
from cbadsl.data.layout import Layout, another_table
from cbadsl.data.numbers import is_figure
from cbadsl.data.sums import Part, Parts, part_name
from cbadsl.data.table import Key
from cbadsl.dimensions import Dimensions, dimension_in_words
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

_MOST_COLUMNS_TRIED = 20


def parts_by_labels(
    layout: Layout, columns: list[int], axes: TableAxes, dimensions: Dimensions, *, adds_columns: bool
) -> Parts:
    """The cells that are read, under their labels in the order of `dimensions`. Only a sum has several."""
    names = [part_name(layout, row) for row in layout.rows]
    row_positions = _row_positions(layout, columns, axes.down, names)
    column_names = [layout.names.full_name(column) if adds_columns else "" for column in columns]
    column_positions = _column_positions(layout, columns, axes.across, column_names)
    rows_read = sum(map(len, row_positions.values()))
    check_size(rows_read * len(columns), layout.origin.name)

    as_written = [axis.dimension for axis in axes.all]
    order = [as_written.index(dimension) for dimension in dimensions]
    parts: Parts = {}
    for row_labels, rows in row_positions.items():
        for column_labels, own_columns in column_positions.items():
            labels = row_labels + column_labels
            own_parts = parts[tuple([labels[position] for position in order])] = []
            for row, column in itertools.product(rows, own_columns):
                name = (
                    f"{names[row]} {layout.names.full_name(column)}".strip() if adds_columns else names[row]
                )
                own_parts.append(Part(layout.rows[row][column], name))
    return parts


def _row_positions(
    layout: Layout, columns: list[int], axes: list[Axis], names: list[str]
) -> dict[Key, list[int]]:
    """The rows of each combination of labels. Several may share one only if they are different parts of a sum."""
    positions, repeats = _positions(axes, names)
    if not repeats:
        return positions
    _, first, again = repeats[0]
    for note in layout.interruptions:
        if layout.rows[first][0].row < note.row < layout.rows[again][0].row:
            raise another_table(layout.origin, note)
    hint = _how_to_tell_rows_apart(layout, columns, axes, names)
    if not axes:
        cause = msg("the table has several rows, but no column of years, seasons or ages")
        raise layout.origin.error("missing-label", layout.rows[again][columns[0]], cause, hint)
    raise once_each([_repeated(layout, axes, repeat, hint) for repeat in repeats])


def _column_positions(
    layout: Layout, columns: list[int], axis: Axis | None, names: list[str]
) -> dict[Key, list[int]]:
    if axis is None:
        return {(): columns}
    positions, repeats = _positions([axis], names)
    if not repeats:
        return {key: [columns[index] for index in indices] for key, indices in positions.items()}
    _, first, again = repeats[0]
    group, other_group = (layout.names.lines[columns[index]][:1] for index in (first, again))
    if group and other_group and group[0].text != other_group[0].text and group[0] != axis.cells[first]:
        hint = msg('choose one group of columns, as in `column = "{name}"`', name=group[0].shown)
    else:
        hint = msg("correct it, or leave it out with `cells`")
    raise once_each([_repeated(layout, [axis], repeat, hint) for repeat in repeats])


# Labels, and the two positions at which they stand.
_Repeat = tuple[Key, int, int]


def _positions(axes: list[Axis], names: list[str]) -> tuple[dict[Key, list[int]], list[_Repeat]]:
    """The positions of each combination of labels, and the first few that repeat both labels and name."""
    named: dict[Key, dict[str, int]] = {}
    repeats: list[_Repeat] = []
    for position, name in enumerate(names):
        for key in itertools.product(*(axis.labels[position] for axis in axes)):
            first = named.setdefault(key, {}).setdefault(name, position)
            if first != position:
                repeats.append((key, first, position))
                break
        if len(repeats) == MAX_PROBLEMS:
            break
    return {key: list(by_name.values()) for key, by_name in named.items()}, repeats


def _repeated(layout: Layout, axes: list[Axis], repeat: _Repeat, hint: Message) -> tuple[Cell, Problem]:
    key, first, again = repeat
    cells = axes[-1].cells
    cause = msg(
        "{labels} is repeated: it is also at row {row}, column {column}",
        labels=[
            dimension_in_words(axis.dimension.name, label) for axis, label in zip(axes, key, strict=True)
        ],
        row=cells[first].row,
        column=layout.origin.column_of(cells[first]),
    )
    return cells[again], layout.origin.problem("repeated-label", cells[again], cause, hint)


def _how_to_tell_rows_apart(layout: Layout, read: list[int], axes: list[Axis], names: list[str]) -> Message:
    """The `where` and the `sum_over` that would read this table, if its other columns tell its rows apart."""
    keys = [(name, *(axis.labels[position] for axis in axes)) for position, name in enumerate(names)]
    telling = []
    candidates = [
        index for index in layout.value_columns if index not in read and _could_name_parts(layout, index)
    ]
    for index in candidates[:_MOST_COLUMNS_TRIED]:
        longer = [(*key, simplify(row[index].text)) for key, row in zip(keys, layout.rows, strict=True)]
        if len(set(longer)) > len(set(keys)):
            telling.append(index)
            keys = longer
    if not telling or len(set(keys)) < len(keys):
        return msg("correct it, or leave it out with `cells`")

    first_row = layout.rows[0]
    conditions = [
        f"{layout.names.shown(index)} = {first_row[index].shown}" for index in layout.filter_columns + telling
    ]
    summed = [layout.names.shown(index) for index in layout.summed_columns + telling]
    return msg(
        "choose one series, as in `where = {where}`; or add up catches with `sum_over = {sum_over}`",
        where=_as_setting(conditions),
        sum_over=_as_setting(summed),
    )


def _could_name_parts(layout: Layout, column: int) -> bool:
    """Whether a column could name a port, a month or a fleet in every row."""
    heading = layout.names.shown(column)
    texts = layout.texts_in(column)
    if not heading or not texts:
        return False
    return names_parts(heading) or not all(map(is_figure, texts))


def _as_setting(texts: list[str]) -> str:
    quoted = ", ".join(f'"{text}"' for text in texts)
    return quoted if len(texts) == 1 else f"[{quoted}]"
