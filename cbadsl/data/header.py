"""Finds the row of headings among titles and notes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import takewhile

from cbadsl.data.delimited import SPACE, recut
from cbadsl.data.grid import Grid, Row, filled
from cbadsl.data.headings import is_summary, named_axes, parse_label, row_label
from cbadsl.data.numbers import is_missing, is_number

MAX_TITLE_ROWS = 100


@dataclass(frozen=True)
class Sections:
    """`across` is the axis named by a heading that spans the columns, above their labels."""

    titles: list[Row]
    header: Row
    body: list[Row]
    across: str | None = None


def find_header(grid: Grid) -> Sections | None:
    """The first row that heads figures; one that names an axis or holds labels is preferred."""
    candidates = []
    for index in range(min(len(grid.rows) - 1, MAX_TITLE_ROWS)):
        if is_figures(grid.rows[index]) and not _lacks_corner(grid, index):
            break
        if found := _as_header(grid, index):
            candidates.append(found)
    fitting = [found for found in candidates if _fits(found, grid)]
    telling = [found for found in fitting if _heads_labels(found) or _is_run_of_labels(found.header[1:])]
    named = [found for found in candidates if _heads_labels(found)]
    return next(iter(telling or named[-1:] or fitting or candidates[-1:]), None)


def without_row_names(grid: Grid) -> Grid:
    """R's `write.table` numbers the rows, in quotes, and gives that column no heading."""
    (header, *body), source = grid.rows, grid.origin.source
    is_numbered = source is not None and all(
        len(row) == len(header) + 1 and row[0].text.isdigit() and source.text[row[0].start - 1] == '"'
        for row in body
    )
    if not (is_numbered and any(named_axes(cell.text) for cell in header)):
        return grid
    return replace(grid, rows=[header, *(row[1:] for row in body)])


def is_figures(row: Row) -> bool:
    """A row that starts with a label or a number, and goes on with numbers."""
    cells = filled(row)
    if not (row[0].text and (is_number(row[0].text) or row_label(row[0].text))):
        return False
    return len(cells) > 1 and all(is_number(cell.text) or is_missing(cell.text) for cell in cells[1:])


def _heads_labels(found: Sections) -> bool:
    """Whether the name of an axis stands over a label."""
    rows, words = found.body[:5], takewhile(lambda cell: not is_number(cell.text), found.header)
    columns = [index for index, cell in enumerate(words) if named_axes(cell.text)]
    return any(index < len(row) and row_label(row[index].text) for index in columns for row in rows)


def _is_run_of_labels(cells: Row) -> bool:
    """Two or more years, seasons or ages that follow one another, as measurements hardly do."""
    labels = [row_label(cell.text) for cell in filled(cells) if not is_summary(cell.text)]
    ordered = sorted(filter(None, labels), key=lambda label: label.first) if all(labels) else []
    if len(ordered) < 2 or len({label.first for label in ordered}) < len(ordered):
        return False
    is_run = ordered[-1].first - ordered[0].first == len(ordered) - 1
    return is_run or all(label.is_calendar_year for label in ordered)


def _lacks_corner(grid: Grid, index: int) -> bool:
    row, following = grid.rows[index], grid.rows[index + 1 : index + 2]
    if grid.separator != SPACE or not following or not _is_run_of_labels(row):
        return False
    return len(recut(following[0], len(row) + 1, grid.origin)) == len(row) + 1


def _as_header(grid: Grid, index: int) -> Sections | None:
    header, across, start = grid.rows[index], None, index + 1
    if _lacks_corner(grid, index):
        header = [header[0]._replace(text=""), *header]
    elif grid.separator != SPACE and _is_lower_heading(header, grid.rows[start]):
        header, across = _join(header, grid.rows[start])
        start += 1
    if not filled(header[1:]) or any(is_number(cell.text) and not row_label(cell.text) for cell in header):
        return None
    if _starts_like_data(header):
        return None
    # A row of units or a rule may lie between the headings and the figures.
    first = next((row for row in grid.rows[start : start + 3] if _has_figures(row)), None)
    if first is None or any(named_axes(cell.text) for cell in first[:1]):
        return None
    end = grid.rows.index(first, start)
    if _lacks_corner(grid, end) or any(named_axes(cell.text) for row in grid.rows[start:end] for cell in row):
        return None
    if grid.separator == SPACE:
        header = recut(header, len(first), grid.origin)
    if index and across is None and len(above := filled(grid.rows[index - 1])) == 1:
        across = next(iter(named_axes(above[0].text)), None)
    return Sections(grid.rows[:index], header, grid.rows[start:], across)


def _starts_like_data(row: Row) -> bool:
    """`199O 5` is a row with a slip in it and `Tabla 3` is a title: neither heads a column of age."""
    if not row[0].text or any(named_axes(cell.text) for cell in row):
        return False
    numbers = any(is_number(cell.text) for cell in row[1:])
    return row[0].text[0].isdigit() or (numbers and not any(_is_run_of_labels(row[i:]) for i in (1, 2)))


def _has_figures(row: Row) -> bool:
    return len(row) > 1 and any(is_number(cell.text) or row_label(cell.text) for cell in row)


def _is_lower_heading(upper: Row, lower: Row) -> bool:
    """The second line of a heading with merged cells, such as `Edad` over `1 2 3`."""
    if lower[0].text or not named_axes(upper[0].text):
        return False
    if any(row_label(cell.text) for cell in upper):
        return False
    under_blank = any(low.text and not up.text for up, low in zip(upper, lower, strict=False))
    return under_blank or len(lower) > len(upper)


def _join(upper: Row, lower: Row) -> tuple[Row, str | None]:
    header = [low if low.text or i >= len(upper) else upper[i] for i, low in enumerate(lower)]
    spanning = [up for up, low in zip(upper, lower, strict=False) if parse_label(low.text)]
    return header + upper[len(lower) :], next((axis for up in spanning for axis in named_axes(up.text)), None)


def _fits(found: Sections, grid: Grid) -> bool:
    first = next(row for row in found.body if _has_figures(row))
    if grid.separator == SPACE:
        return len(recut(first, len(found.header), grid.origin)) == len(found.header)
    return _used_width(first) <= _used_width(found.header) <= len(first)


def _used_width(row: Row) -> int:
    return max(index for index, cell in enumerate(row, 1) if cell.text)
