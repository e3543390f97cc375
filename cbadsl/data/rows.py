"""Sorts the rows under the headings into data, summaries and notes."""

from __future__ import annotations

import re

from cbadsl.data.delimited import recut
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Origin, Row, filled, once_each
from cbadsl.data.header import is_row_of_figures
from cbadsl.data.headings import simplify, spans_years
from cbadsl.data.layout import Layout, another_table
from cbadsl.data.numbers import is_error, is_figure, is_missing, is_number
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_NOTE_START = re.compile(r"(?:fuente|source|notas?|notes?|p[aá]gina|page):?$", re.IGNORECASE)
_PAGE_BREAK_TEXT = re.compile(
    r"^[^a-z]|^(?:fuente|source|not[ae]s?)\b|\b(?:cont|continu\w*|pag|pagina|page)\b"
)
_NUMBERED_TITLE = re.compile(r"(?:table|tabla|cuadro) (?:n\S{0,3} ?)?(\d[\d.]*\d|\d|[ivx]+\b)")
_FIGURES_IN_ONE_CELL = re.compile(r"\d{4}\s*[,;|\s]\s*[-\d]")
_MISTYPED_YEAR = re.compile(r"[12]\w\w\w")


def sort_rows(layout: Layout, body: list[Row], *, spaced: bool) -> None:
    """Adds each row to the layout's data, summaries or notes. What might be data is never taken for a note."""
    sorter = _RowSorter(layout, spaced)
    for row in body:
        if spaced:
            row = recut(row, len(layout.header), layout.origin)
        sorter.add(row)
        if len(sorter.problems) == MAX_PROBLEMS:
            break
    if sorter.problems:
        raise once_each(sorter.problems)


class _RowSorter:
    """Takes the rows from the top down, since what a row is may depend on those above it."""

    def __init__(self, layout: Layout, spaced: bool) -> None:
        self.layout = layout
        self.vocabulary = layout.vocabulary
        self.spaced = spaced
        self.problems: list[tuple[Cell, Problem]] = []
        self.headings = _words(layout.header)
        self.titles = [_words(row) for row in layout.notes]
        # The last row, if it was a note.
        self.note_above: Row | None = None
        # The row at which a second table starts. It is an error only if figures follow.
        self.second_table: Row | None = None
        # The notes since the last row of data that may be titles.
        self.possible_titles: list[Row] = []
        # Whether a line such as `Promedio` has opened a part with summaries.
        self.is_under_summary_title = False

    def add(self, row: Row) -> None:
        layout = self.layout
        labels = [row[index].text for index in layout.label_columns if index < len(row)]
        has_labels = bool(labels) and all(map(self.vocabulary.is_label, labels))
        note_above = self.note_above
        self.note_above = None

        if _is_comment(row):
            layout.notes.append(row)
        elif not has_labels and _words(row) == self.headings:
            layout.notes.append(row)
            if layout.rows and note_above and self._is_new_title(note_above):
                self.second_table = note_above
        elif self.is_under_summary_title and any(map(spans_years, labels)):
            layout.summaries.append(padded(row, len(layout.header)))
        elif not has_labels and self._is_summary(row, labels):
            self._add_summary(row)
        elif layout.rows and any(map(self.vocabulary.named_by, labels)) and len(filled(row)) > 1:
            layout.notes.append(row)
            self.second_table = row
        elif not has_labels and self._is_note(row, labels):
            layout.notes.append(row)
            self.note_above = row
            if layout.rows and self._is_new_title(row):
                self.possible_titles.append(row)
        else:
            self._add_data(row)

    def _add_summary(self, row: Row) -> None:
        layout = self.layout
        full_row = padded(row, len(layout.header))
        if raggedness(row, layout.header, layout.origin):
            layout.notes.append(full_row)
        else:
            layout.summaries.append(full_row)
        if layout.rows and len(filled(row)) == 1:
            self.is_under_summary_title = True

    def _add_data(self, row: Row) -> None:
        layout = self.layout
        if self.second_table:
            raise another_table(layout.origin, self.second_table[0])
        if self.possible_titles:
            self._go_past_titles()
        if ragged := raggedness(row, layout.header, layout.origin):
            self.problems.append((row[0], ragged))
        else:
            layout.rows.append(padded(row, len(layout.header)))

    def _go_past_titles(self) -> None:
        """Refuses data under `Table 2`, unless `where` chooses among them. Under other notes, they get a warning."""
        layout = self.layout
        own_numbers = set(map(_table_number, self.titles))
        for row in self.possible_titles:
            number = _table_number(_words(row))
            if number and number not in own_numbers and not layout.filter_columns:
                raise another_table(layout.origin, filled(row)[0])
        layout.interruptions.append(filled(self.possible_titles[0])[0])
        self.possible_titles = []

    def _is_new_title(self, row: Row) -> bool:
        """Whether a note among the data may be the title of another table.

        A new page also breaks a table, but then with the same title, a footnote or a page number.
        """
        words = _words(row)
        return words not in self.titles and not _PAGE_BREAK_TEXT.search(" ".join(words))

    def _is_summary(self, row: Row, labels: list[str]) -> bool:
        if any(map(self.vocabulary.is_summary, labels)):
            return True
        if not self.layout.label_columns or any(map(self.vocabulary.is_label, labels)):
            return False
        return self.vocabulary.is_summary(filled(row)[0].text)

    def _is_note(self, row: Row, labels: list[str]) -> bool:
        """Whether a row that lacks some label is only text."""
        start = filled(row)[0].text
        if _FIGURES_IN_ONE_CELL.match(start) or is_row_of_figures(row, self.vocabulary):
            return False
        if _NOTE_START.match(start):
            return True
        label_columns = self.layout.label_columns
        values = [cell.text for index, cell in enumerate(row) if cell.text and index not in label_columns]
        has_a_label = any(map(self.vocabulary.is_label, labels))
        if not self.spaced:
            has_mistyped_year = bool(values) and any(map(_MISTYPED_YEAR.fullmatch, labels))
            return not (has_a_label or has_mistyped_year or any(map(is_figure, values)))

        # Any sentence has as many cells as words, so only a row that is mostly figures counts as data.
        if has_a_label and len(row) == len(self.layout.header):
            return False
        if not any(map(is_number, values)):
            return True
        if start[0].isdigit():
            return False
        figures = sum(is_number(text) or is_missing(text) for text in values)
        return 2 * figures <= len(values)


def _words(row: Row) -> list[str]:
    return [simplify(cell.text) for cell in filled(row)]


def _table_number(words: list[str]) -> str | None:
    """The 2 of a title such as `Tabla 2. Esfuerzo`."""
    match = _NUMBERED_TITLE.match(" ".join(words))
    return match[1] if match else None


def _is_comment(row: Row) -> bool:
    return row[0].text.startswith("#") and not is_error(row[0].text)


def raggedness(row: Row, header: Row, origin: Origin) -> Problem | None:
    """The problem with a row that has more or fewer cells than there are headings."""
    needed = max((index for index, cell in enumerate(header, 1) if cell.text), default=1)
    extra = filled(row[len(header) :])
    if len(row) >= needed and not extra:
        return None
    cause = msg(
        "the row has {found} cells, but there are {expected} headings", found=len(row), expected=needed
    )
    if extra:
        hint = msg("a decimal comma or a space inside a number may have cut it in two")
        return origin.problem("ragged-row", extra[0], cause, hint)
    return origin.problem("ragged-row", row[-1], cause, msg("write `-` or `NA` for a missing value"))


def padded(row: Row, width: int) -> Row:
    """The row cut to `width` cells, or filled up with empty ones."""
    last = row[-1]
    blanks = [Cell("", last.row, last.column + step, last.start) for step in range(1, width - len(row) + 1)]
    return row[:width] + blanks
