"""Finds the row of headings among titles and notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from cbadsl.data.delimited import recut
from cbadsl.data.grid import Grid, Row, filled
from cbadsl.data.headings import parse_label, row_label, simplify
from cbadsl.data.numbers import is_missing, is_number
from cbadsl.data.vocabulary import Vocabulary

MAX_TITLE_ROWS = 1000
# A row of units or a rule may lie between the headings and the figures.
_ROWS_TO_FIRST_FIGURES = 3
_ROWS_SEARCHED_FOR_LABELS = 5


@dataclass(frozen=True)
class Sections:
    """A grid divided at its row of headings."""

    titles: list[Row]
    header: Row
    body: list[Row]
    # The dimension named by a heading that spans the columns, above their labels.
    across: str | None = None
    # The upper line of headings that take two.
    upper_headings: Row = field(default_factory=list)


def find_header(grid: Grid, vocabulary: Vocabulary, filtered: Sequence[str]) -> Sections | None:
    """The first row that heads figures. One that names a dimension or holds labels is preferred.

    `filtered` are the headings that `where` and `sum_over` name. They show that `M, 1, 2` under
    `name, value, phase` is data.
    """
    last_over_labels = None
    first_fitting = None
    last = None
    for found in _candidates(grid, vocabulary):
        fits = _has_width_of_figures(found, grid)
        if _heads_labels(found, vocabulary):
            if fits:
                return found
            last_over_labels = found
        elif fits and _is_run_of_labels(found.header[1:], vocabulary):
            if (
                first_fitting
                and _has_headings(first_fitting, filtered)
                and not _has_headings(found, filtered)
            ):
                return first_fitting
            return found
        if fits and first_fitting is None:
            first_fitting = found
        last = found
    return last_over_labels or first_fitting or last


def _has_headings(found: Sections, wanted: Sequence[str]) -> bool:
    headings = {simplify(cell.text) for cell in found.header}
    return bool(found.header[0].text) and headings.issuperset(map(simplify, wanted))


def without_row_names(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """The grid without the row numbers of R's `write.table`, which are in quotes and have no heading."""
    source = grid.origin.source
    if source is None:
        return grid
    header, *body = grid.rows
    for row in body:
        is_numbered = len(row) == len(header) + 1 and row[0].text.isdigit()
        if not is_numbered or source.text[row[0].start - 1] != '"':
            return grid
    if not names_a_dimension(header, vocabulary):
        return grid
    return replace(grid, rows=[header, *(row[1:] for row in body)])


def is_row_of_figures(row: Row, vocabulary: Vocabulary) -> bool:
    """Whether a row starts with a label or a number, and goes on with numbers."""
    first = row[0].text
    if not first or not (is_number(first) or vocabulary.is_label(first)):
        return False
    rest = filled(row)[1:]
    return bool(rest) and all(is_number(cell.text) or is_missing(cell.text) for cell in rest)


def names_a_dimension(row: Row, vocabulary: Vocabulary) -> bool:
    return any(vocabulary.named_by(cell.text) for cell in row)


def _candidates(grid: Grid, vocabulary: Vocabulary) -> Iterator[Sections]:
    """Every row above the figures that could be their headings."""
    for index in range(min(len(grid.rows) - 1, MAX_TITLE_ROWS + 1)):
        if is_row_of_figures(grid.rows[index], vocabulary) and not _lacks_corner(grid, index, vocabulary):
            break
        if found := _as_header(grid, index, vocabulary):
            yield found


def _as_header(grid: Grid, index: int, vocabulary: Vocabulary) -> Sections | None:
    """The grid divided at this row, if the row could be the headings."""
    header = grid.rows[index]
    across = None
    upper_headings = []
    body_start = index + 1
    if _lacks_corner(grid, index, vocabulary):
        header = [header[0]._replace(text=""), *header]
    elif not grid.is_spaced and _is_second_line(header, grid.rows[body_start], vocabulary):
        across = _spanning_dimension(header, grid.rows[body_start], vocabulary)
        upper_headings = header
        header = _joined(header, grid.rows[body_start])
        body_start += 1

    if not filled(header[1:]) or _holds_data(_before_side_notes(header, vocabulary), vocabulary):
        return None
    first_figures = _first_figures(grid, header, body_start, vocabulary)
    if first_figures is None:
        return None
    if grid.is_spaced:
        header = recut(header, len(first_figures), grid.origin)
    if index > 0 and across is None:
        across = _dimension_in_title(grid.rows[index - 1], vocabulary)
    return Sections(grid.rows[:index], header, grid.rows[body_start:], across, upper_headings)


def _first_figures(grid: Grid, header: Row, start: int, vocabulary: Vocabulary) -> Row | None:
    """The first row of figures from `start` on. There is none if other headings come first."""
    for index, row in enumerate(grid.rows[start : start + _ROWS_TO_FIRST_FIGURES], start):
        if _has_figures(row):
            if vocabulary.named_by(row[0].text):
                return row if _is_data_called_age(grid, header, index, vocabulary) else None
            return None if _lacks_corner(grid, index, vocabulary) else row
        if names_a_dimension(row, vocabulary):
            return None
    return None


def _is_data_called_age(grid: Grid, header: Row, index: int, vocabulary: Vocabulary) -> bool:
    """Whether a row that starts with a word such as `age` is data, as `age, 2001, 5` is under `type, year, value`."""
    row = grid.rows[index]
    if len({cell.text for cell in filled(header)}) < _used_width(row):
        return False
    pairs = list(zip(header, row, strict=False))[1:]
    if not any(vocabulary.named_by(above.text) and vocabulary.is_label(below.text) for above, below in pairs):
        return False
    next_starts_alike = any(later[0].text == row[0].text for later in grid.rows[index + 1 : index + 2])
    return next_starts_alike or not _is_run_of_labels(row[1:], vocabulary)


def _dimension_in_title(row: Row, vocabulary: Vocabulary) -> str | None:
    """The dimension named by a row that holds nothing else, such as `Edad` above the ages."""
    cells = filled(row)
    names = vocabulary.named_by(cells[0].text) if len(cells) == 1 else ()
    return names[0] if names else None


def _heads_labels(found: Sections, vocabulary: Vocabulary) -> bool:
    """Whether the name of a dimension stands over a label."""
    rows = found.body[:_ROWS_SEARCHED_FOR_LABELS]
    for index, heading in enumerate(found.header):
        if is_number(heading.text):
            break
        below = (row[index].text for row in rows if index < len(row))
        if vocabulary.named_by(heading.text) and any(map(vocabulary.is_label, below)):
            return True
    return False


def _is_run_of_labels(cells: Row, vocabulary: Vocabulary) -> bool:
    """Whether these are two or more labels that follow one another, as measurements hardly do."""
    texts = [cell.text for cell in filled(cells) if not vocabulary.is_summary(cell.text)]
    if any(further.is_run(texts) for further in vocabulary.further.values()):
        return True
    labels = [label for label in map(row_label, texts) if label]
    numbers = {label.first for label in labels}
    are_different_labels = len(numbers) == len(texts)
    if len(texts) < 2 or not are_different_labels:
        return False
    has_no_gap = max(numbers) - min(numbers) == len(numbers) - 1
    return has_no_gap or all(label.is_calendar_year for label in labels)


def _lacks_corner(grid: Grid, index: int, vocabulary: Vocabulary) -> bool:
    """Whether a row of labels is one cell shorter than the next: spaces cannot show an empty corner."""
    row = grid.rows[index]
    is_last = index + 1 == len(grid.rows)
    if not grid.is_spaced or is_last or not _is_run_of_labels(row, vocabulary):
        return False
    width = len(row) + 1
    return len(recut(grid.rows[index + 1], width, grid.origin)) == width


def _before_side_notes(row: Row, vocabulary: Vocabulary) -> Row:
    """A row up to its first empty cell, if that part has a heading such as `Año` and another."""
    start = list(takewhile(lambda cell: cell.text, row))
    return start if len(start) > 1 and names_a_dimension(start, vocabulary) else row


def _holds_data(row: Row, vocabulary: Vocabulary) -> bool:
    """Whether a row has figures that are not headings. `199O 5` is mistyped data, and `Tabla 3` is a title."""
    is_named = names_a_dimension(row, vocabulary)
    if is_named and any(vocabulary.is_bin(cell.text) for cell in row):
        # A wrong edge among these bins is refused later, with the choices.
        return False
    if any(is_number(cell.text) and not vocabulary.is_label(cell.text) for cell in row):
        return True
    if is_named or not row[0].text:
        return False
    if row[0].text[0].isdigit():
        return True
    if not any(is_number(cell.text) for cell in row[1:]):
        return False
    return not (_is_run_of_labels(row[1:], vocabulary) or _is_run_of_labels(row[2:], vocabulary))


def _has_figures(row: Row) -> bool:
    return len(row) > 1 and any(is_number(cell.text) or row_label(cell.text) for cell in row)


def _is_second_line(upper: Row, lower: Row, vocabulary: Vocabulary) -> bool:
    """Whether `lower` is the second line of headings with merged cells, such as `1 2 3` under `Edad`."""
    stand_alone = (above for above, below in zip(upper, lower, strict=False) if not below.text)
    if lower[0].text or not upper[0].text or not names_a_dimension(list(stand_alone), vocabulary):
        return False
    if any(vocabulary.is_label(cell.text) for cell in upper):
        return False
    stands_under_blank = any(
        below.text and not above.text for above, below in zip(upper, lower, strict=False)
    )
    return stands_under_blank or len(lower) > len(upper)


def _joined(upper: Row, lower: Row) -> Row:
    """Two lines of headings as one. The lower line wins where it has a text."""
    header = [below if below.text else above for above, below in zip(upper, lower, strict=False)]
    longer = max(upper, lower, key=len)
    return header + longer[len(header) :]


def _spanning_dimension(upper: Row, lower: Row, vocabulary: Vocabulary) -> str | None:
    """The dimension that the upper line names above the labels of the lower one."""
    for above, below in zip(upper, lower, strict=False):
        names = vocabulary.named_by(above.text)
        if names and (parse_label(below.text) or vocabulary.is_further_label(below.text)):
            return names[0]
    return None


def _has_width_of_figures(found: Sections, grid: Grid) -> bool:
    """Whether the headings are as wide as the first row of figures."""
    first = next(row for row in found.body if _has_figures(row))
    if grid.is_spaced:
        return len(recut(first, len(found.header), grid.origin)) == len(found.header)
    return _used_width(first) <= _used_width(found.header) <= len(first)


def _used_width(row: Row) -> int:
    return max(index for index, cell in enumerate(row, 1) if cell.text)
