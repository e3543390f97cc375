"""Gives headings to a table that has none, from the settings `years` and `ages`."""

from __future__ import annotations

from cbadsl.data.delimited import SPACE
from cbadsl.data.grid import Cell, Grid, Row, filled
from cbadsl.data.header import Sections
from cbadsl.data.headings import row_label
from cbadsl.data.layout import no_figures
from cbadsl.data.numbers import is_missing, is_number
from cbadsl.data.options import ReadOptions, listed
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


def supply_headings(grid: Grid, options: ReadOptions) -> Sections:
    start = next(
        (i for i, row in enumerate(grid.rows) if _starts_figures(row, grid.separator == SPACE)), None
    )
    if start is None:
        raise no_figures(grid.origin)
    titles, body = grid.rows[:start], grid.rows[start:]
    first = body[0][0]
    given = {axis: labels for axis, labels in (("year", options.years), ("age", options.ages)) if labels}
    if "true_age" in (*listed(options.down), options.across) and options.ages:
        given = {"true_age": options.ages, "age": options.ages}
    if not given:
        return _as_it_stands(grid, titles, body, options)
    if len(given) == 2:
        down, across = given
        if listed(options.down) == [across] or options.across == down:
            down, across = across, down
        header = _headings(first, down, *(f"{across} {label}" for label in given[across]))
        return Sections(titles, header, _labelled(body, given[down], len(given[across]), grid))
    ((axis, labels),) = given.items()
    if len(body) == 1 and len(body[0]) == len(labels):
        body = [[cell] for cell in body[0]]
    label = row_label(first.text)
    if len(body[0]) == len(labels) + 1 and (options.down or (label and label.is_calendar_year)):
        return Sections(titles, _headings(first, "", *(f"{axis} {label}" for label in labels)), body)
    return Sections(titles, _headings(first, axis, "value"), _labelled(body, labels, 1, grid))


def _starts_figures(row: Row, spaced: bool) -> bool:
    cells = filled(row)
    if is_number(cells[0].text) or row_label(cells[0].text) or cells[0].text[:2].isdigit():
        return True
    return all(is_missing(cell.text) or is_number(cell.text) for cell in cells) or (
        not spaced and any(is_number(cell.text) for cell in cells)
    )


def _as_it_stands(grid: Grid, titles: list[Row], body: list[Row], options: ReadOptions) -> Sections:
    """One number, or labels and one column of values."""
    first = body[0][0]
    if len(body) == 1 and len(filled(body[0])) == 1:
        return Sections(titles, _headings(first, "value"), [filled(body[0])])
    keys = len(listed(options.down)) or 1
    if len(body[0]) == keys + 1 and not options.column:
        return Sections(titles, _headings(first, *[""] * keys, "value"), body)
    hint = msg("add a row of headings, or say what the figures are with `years` and `ages`")
    raise grid.origin.error("missing-headings", first, msg("the figures have no headings above them"), hint)


def _headings(first: Cell, *texts: str) -> Row:
    return [first._replace(text=text, number=None) for text in texts]


def _labelled(body: list[Row], labels: list[int], width: int, grid: Grid) -> list[Row]:
    if len(body) != len(labels):
        raise _wrong_shape(grid, len(body), len(body[0]), len(labels), width)
    for row in body:
        if len(row) < width or filled(row[width:]):
            raise _wrong_shape(grid, len(body), len(row), len(labels), width)
    return [[*_headings(row[0], str(label)), *row] for label, row in zip(labels, body, strict=True)]


def _wrong_shape(grid: Grid, rows: int, columns: int, wanted_rows: int, wanted_columns: int) -> InputError:
    message = msg(
        "`{file}` has {rows} rows of {columns} figures, not {wanted_rows} of {wanted_columns}",
        file=grid.origin.name,
        rows=rows,
        columns=columns,
        wanted_rows=wanted_rows,
        wanted_columns=wanted_columns,
    )
    return error("wrong-shape", message)
