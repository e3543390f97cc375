"""The one shape to which every table is brought: label columns, headed value columns, and rows of data."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cbadsl.data.column_names import ColumnNames
from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.headings import is_calendar_year, without_footnote
from cbadsl.data.numbers import is_figure, is_missing, is_number
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg

# The two pieces into which a comma cuts `11,5` or `1,234.5`.
_CUT_NUMBER = re.compile(r"[+-]?[\d.]*\d,(?:\d+|\d{3}\.\d+)")


@dataclass
class Layout:
    """A table with its rows sorted into data, summaries and notes. `arrange` fills it in."""

    origin: Origin
    vocabulary: Vocabulary
    header: Row
    names: ColumnNames
    # The positions of the columns that hold labels, and of those that `where` and `sum_over` name.
    label_columns: list[int]
    filter_columns: list[int]
    summed_columns: list[int]
    # The dimension named by a heading that spans the columns of the file.
    across: str | None
    # Whether the rows here are the columns of the file.
    transposed: bool = False
    rows: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    side_notes: list[Row] = field(default_factory=list)
    # The first cell of each note that lies between rows of data, and may be a title.
    interruptions: list[Cell] = field(default_factory=list)
    # The texts for which `where` left rows out.
    filtered_out: list[str] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)

    @property
    def key_columns(self) -> list[int]:
        """The positions of the columns that say what a row is."""
        return sorted({*self.label_columns, *self.filter_columns, *self.summed_columns})

    @property
    def value_columns(self) -> list[int]:
        """The positions of the other columns that are in use."""
        taken = self.key_columns
        return [index for index in range(len(self.header)) if index not in taken and self.is_used(index)]

    def labels_of(self, row: Row) -> tuple[str, ...]:
        """A row's year, season or age, as written but for a footnote mark."""
        return tuple(without_footnote(row[index].text) for index in self.label_columns)

    def is_used(self, column: int) -> bool:
        """Whether a column has a heading or holds something."""
        return bool(self.header[column].text) or any(row[column].text for row in self.rows)

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row[column].text) for row in self.rows)

    def texts_in(self, column: int) -> list[str]:
        """The texts of the cells that are not empty."""
        return [row[column].text for row in self.rows if row[column].text]


def refuse_unheaded_figures(layout: Layout) -> None:
    """Refuses numbers that have no heading, since their column may be one to read."""
    for index in _unheaded_columns(layout):
        for row in layout.rows:
            if is_number(row[index].text):
                hint = msg(
                    "give it a heading, name the columns to read in `column`, or leave it out with `cells`"
                )
                raise _no_heading(layout, row[index], hint)


def refuse_cut_numbers(layout: Layout, last_column: int) -> None:
    """Refuses a row of a comma-separated text in which a decimal comma may have spoilt a column up to this one.

    The sign is a figure that was pushed past the headings, after a pair of cells that could be one number.
    """
    for index in _unheaded_columns(layout):
        for row in layout.rows:
            if is_number(row[index].text) and _may_be_cut(layout, row, min(last_column, index - 1)):
                hint = msg(
                    "a decimal comma may have cut a number in two; if not, give the column a heading, or leave it "
                    "out with `cells`"
                )
                raise _no_heading(layout, row[index], hint)


def _may_be_cut(layout: Layout, row: Row, last_column: int) -> bool:
    starts = [index for index in range(last_column + 1) if index not in layout.label_columns]
    return any(could_be_one_number(row[index], row[index + 1]) for index in starts)


def could_be_one_number(first: Cell, second: Cell) -> bool:
    return bool(_CUT_NUMBER.fullmatch(f"{first.text},{second.text}"))


def _unheaded_columns(layout: Layout) -> list[int]:
    """The columns that have no heading, except before the labels: R and pandas number their rows there."""
    first_label_column = min(layout.label_columns, default=0)
    return [
        index
        for index in layout.value_columns
        if index > first_label_column and not layout.header[index].text
    ]


def _no_heading(layout: Layout, cell: Cell, hint: Message) -> InputError:
    return layout.origin.error("missing-heading", cell, msg("this column of figures has no heading"), hint)


def refuse_table_beside(layout: Layout, columns: list[int]) -> None:
    """Refuses to read figures that lie past an empty column and have years of their own."""
    if not layout.label_columns and len(layout.rows) == 1 and len(columns) == 1:
        # One constant, beside which a year may be that of its source.
        return
    for block in _blocks_of_columns(layout):
        if block.isdisjoint(columns) or not block.isdisjoint(layout.label_columns):
            continue
        for index in block - set(columns):
            texts = layout.texts_in(index)
            if texts and all(map(is_calendar_year, texts)):
                raise another_table(layout.origin, layout.header[index])


def _blocks_of_columns(layout: Layout) -> list[set[int]]:
    """The groups of columns between empty ones."""
    blocks: list[set[int]] = [set()]
    for index in range(len(layout.header)):
        if layout.is_used(index):
            blocks[-1].add(index)
        else:
            blocks.append(set())
    return blocks


def no_figures(origin: Origin) -> InputError:
    return error("empty-table", msg("`{file}` holds no rows of figures", file=origin.name))


def another_table(origin: Origin, start: Cell) -> InputError:
    hint = msg('choose one table with `cells`, as in `cells = "A1:G35"`')
    return origin.error("several-tables", start, msg("another table starts here"), hint)


def is_meant_as_figures(layout: Layout, column: int) -> bool:
    """Whether a column is one of figures, even unreadable ones: it must not leave its neighbour as the only choice."""
    texts = layout.texts_in(column)
    return any(map(is_figure, texts)) or (bool(texts) and all(map(is_missing, texts)))


def headed_columns(layout: Layout) -> list[int]:
    refuse_unheaded_figures(layout)
    return [index for index in layout.value_columns if layout.header[index].text]
