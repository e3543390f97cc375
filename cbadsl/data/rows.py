"""Sorts the rows under the headings into data, summaries and notes."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from cbadsl.data.delimited import recut
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Origin, Row, filled
from cbadsl.data.header import is_figures
from cbadsl.data.headings import is_summary, named_axes, row_label, simplify
from cbadsl.data.numbers import is_error, is_figure, is_missing, is_number
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.data.layout import Layout

_NOTE_START = re.compile(r"(?:fuente|source|notas?|notes?|p[aá]gina|page):?$", re.IGNORECASE)
_PAGE_FURNITURE = re.compile(
    r"^[^a-z]|^(?:fuente|source|not[ae]s?)\b|\b(?:cont|continu\w*|pag|pagina|page)\b"
)
_FIGURES_IN_ONE_CELL = re.compile(r"\d{4}\s*[,;|\s]\s*[-\d]")
_MISTYPED_YEAR = re.compile(r"[12]\w\w\w")


def sort_rows(layout: Layout, body: list[Row], spaced: bool) -> None:
    """Whatever might be data is never dropped as a note."""
    origin, header, width = layout.origin, layout.header, len(layout.header)
    headings, titles = _words(header), [_words(row) for row in layout.notes]
    problems: list[Problem] = []
    other_header: Row | None = None
    # The note just above, and whether a line such as `Promedio` has opened a part with summaries.
    above: Row | None = None
    under_summary = False
    for row in body:
        row = recut(row, width, origin) if spaced else row
        labels = [row[index].text for index in layout.keys if index < len(row)]
        has_labels = bool(labels) and all(map(row_label, labels))
        title, above = above, None
        if _is_comment(row):
            layout.notes.append(row)
        elif not has_labels and _words(row) == headings:
            layout.notes.append(row)
            if layout.rows and title and _is_new_title(title, titles):
                other_header = title
        elif under_summary and any(map(spans_years, labels)):
            layout.summaries.append(padded(row, width))
        elif not has_labels and _is_summary_row(row, labels, layout):
            (layout.notes if raggedness(row, header, origin) else layout.summaries).append(padded(row, width))
            under_summary |= bool(layout.rows) and len(filled(row)) == 1
        elif layout.rows and any(map(named_axes, labels)) and len(filled(row)) > 1:
            layout.notes.append(row)
            other_header = row
        elif not has_labels and _is_note(row, labels, layout, spaced):
            layout.notes.append(row)
            above = row
        elif other_header:
            raise another_table(origin, other_header[0])
        elif ragged := raggedness(row, header, origin):
            problems.append(ragged)
        else:
            layout.rows.append(padded(row, width))
        if len(problems) == MAX_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)


def another_table(origin: Origin, start: Cell) -> InputError:
    hint = msg('choose one table with `cells`, as in `cells = "A1:G35"`')
    return origin.error("several-tables", start, msg("another table starts here"), hint)


def spans_years(text: str) -> bool:
    label = row_label(text)
    return label is not None and label.last > label.first


def _words(row: Row) -> list[str]:
    return [simplify(cell.text) for cell in filled(row)]


def _is_new_title(row: Row, titles: list[list[str]]) -> bool:
    """Headings are also repeated on a new page, but then under the same title, a footnote or a page number."""
    return _words(row) not in titles and not _PAGE_FURNITURE.search(" ".join(_words(row)))


def _is_comment(row: Row) -> bool:
    return row[0].text.startswith("#") and not is_error(row[0].text)


def _is_summary_row(row: Row, labels: list[str], layout: Layout) -> bool:
    if any(map(is_summary, labels)):
        return True
    return bool(layout.keys) and not any(map(row_label, labels)) and is_summary(filled(row)[0].text)


def _is_note(row: Row, labels: list[str], layout: Layout, spaced: bool) -> bool:
    cells = filled(row)
    if _FIGURES_IN_ONE_CELL.match(cells[0].text) or is_figures(row):
        return False
    if _NOTE_START.match(cells[0].text):
        return True
    others = [cell for index, cell in enumerate(row) if cell.text and index not in layout.keys]
    if not spaced:
        has_label = any(row_label(text) or (others and _MISTYPED_YEAR.fullmatch(text)) for text in labels)
        return not has_label and not any(is_figure(cell.text) for cell in others)
    # Any sentence has as many cells as words, so only a row that is mostly figures counts as data.
    numbers = sum(is_number(cell.text) for cell in others)
    if len(row) == len(layout.header) and any(map(row_label, labels)):
        return False
    if numbers and cells[0].text[0].isdigit():
        return False
    return not numbers or 2 * sum(is_number(c.text) or is_missing(c.text) for c in others) <= len(others)


def raggedness(row: Row, header: Row, origin: Origin) -> Problem | None:
    needed = max(index for index, cell in enumerate(header, 1) if cell.text or index == 1)
    extra = filled(row[len(header) :])
    if len(row) >= needed and not extra:
        return None
    cause = msg(
        "the row has {found} cells, but there are {expected} headings", found=len(row), expected=needed
    )
    hint = (
        msg("a decimal comma or a space inside a number may have cut it in two")
        if extra
        else msg("write `-` or `NA` for a missing value")
    )
    return origin.problem("ragged-row", extra[0] if extra else row[-1], cause, hint)


def padded(row: Row, width: int) -> Row:
    last = row[-1]
    blanks = (Cell("", last.row, last.column + n, last.start) for n in range(1, width - len(row) + 1))
    return [*row[:width], *blanks]
