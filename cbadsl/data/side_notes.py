"""Sets aside the remarks and the odd figures that people type to the right of a table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from cbadsl.data.grid import Row, filled
from cbadsl.data.header import Sections
from cbadsl.data.numbers import is_figure, is_missing, is_number
from cbadsl.data.vocabulary import Vocabulary


def without_side_notes(
    sections: Sections, named: Collection[int], vocabulary: Vocabulary, *, keep_ragged: bool
) -> tuple[Sections, list[Row]]:
    """The table up to its last column, and the notes beside it. `named` are the columns that a setting names.

    Notes lie past an empty column. Words past the last heading are notes too, unless `keep_ragged`: where
    commas separate the columns, they may show that a cell was cut in two.
    """
    width = _width_of_table(sections, named, vocabulary)
    has_empty_column = width < len(sections.header)
    body = []
    notes = [filled(sections.header[width:])]
    for row in sections.body:
        beside = filled(row[width:])
        past_headings = filled(row[len(sections.header) :])
        has_stray_figures = any(is_figure(cell.text) or is_missing(cell.text) for cell in past_headings)
        if beside and not has_stray_figures and (has_empty_column or not keep_ragged):
            notes.append(beside)
            row = row[:width]
        if filled(row):
            body.append(row)
    table = replace(sections, header=sections.header[:width], body=body)
    return table, [note for note in notes if note]


def _width_of_table(sections: Sections, named: Collection[int], vocabulary: Vocabulary) -> int:
    """The number of columns before the empty one that has only notes after it; else that of all the headings."""
    width = len(sections.header)
    for index in reversed(range(1, width)):
        heading = sections.header[index].text
        texts = [row[index].text for row in sections.body if index < len(row) and row[index].text]
        if index in named or _is_of_the_table(heading, texts, sections.body, vocabulary):
            break
        if not heading and not texts:
            width = index
    return width


def _is_of_the_table(heading: str, texts: list[str], body: list[Row], vocabulary: Vocabulary) -> bool:
    """Whether a column has labels, figures under a heading, or so many figures that it may have lost its heading."""
    if vocabulary.is_label(heading) or vocabulary.named_by(heading):
        return True
    figures = sum(is_figure(text) or is_missing(text) for text in texts)
    if not figures or (heading and not is_number(heading)):
        return figures > 0
    rows_with_figures = sum(any(is_figure(cell.text) for cell in row) for row in body)
    return figures >= rows_with_figures
