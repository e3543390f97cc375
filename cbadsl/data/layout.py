"""The one shape to which every table is brought: label columns, headed value columns, and rows of data."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.data.grid import Cell, Origin, Row, filled
from cbadsl.data.headings import is_calendar_year, simplify
from cbadsl.data.numbers import is_number
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.language.errors import InputError, Problem, error, suggest
from cbadsl.language.messages import msg

MOST_CHOICES = 50


@dataclass
class Layout:
    """A table with its rows sorted into data, summaries and notes. `arrange` fills it in."""

    origin: Origin
    vocabulary: Vocabulary
    header: Row
    # The positions of the columns that hold labels, and of those that `where` names.
    label_columns: list[int]
    filter_columns: list[int]
    # The dimension named by a heading that spans the columns of the file.
    across: str | None
    # Whether the rows here are the columns of the file.
    transposed: bool = False
    rows: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    # The texts for which `where` left rows out.
    filtered_out: list[str] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)

    @property
    def value_columns(self) -> list[int]:
        """The positions of the other columns that are in use."""
        taken = {*self.label_columns, *self.filter_columns}
        return [index for index in range(len(self.header)) if index not in taken and self.is_used(index)]

    def is_used(self, column: int) -> bool:
        """Whether a column has a heading or holds something."""
        return bool(self.header[column].text) or any(row[column].text for row in self.rows)

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row[column].text) for row in self.rows)

    def texts_in(self, column: int) -> list[str]:
        """The texts of the cells that are not empty."""
        return [row[column].text for row in self.rows if row[column].text]


def find_column(wanted: str, header: Row, origin: Origin) -> int:
    """The position of a heading. Case and accents count only if they tell two headings apart."""
    found = [index for index, cell in enumerate(header) if cell.text == wanted]
    if not found:
        found = [index for index, cell in enumerate(header) if simplify(cell.text) == simplify(wanted)]
    if not found:
        message = msg(
            "`{file}` has no column `{column}` among the headings of row {row}",
            file=origin.name,
            column=wanted,
            row=header[0].row,
        )
        choices = [cell.shown for cell in filled(header)[:MOST_CHOICES]]
        raise error("missing-column", message, hint=suggest(wanted, choices))
    if len(found) > 1:
        cause = msg("there are two columns headed `{column}`", column=wanted)
        raise origin.error("repeated-column", header[found[1]], cause)
    return found[0]


def refuse_unheaded_figures(layout: Layout) -> None:
    """Refuses numbers that have no heading, except before the labels: R and pandas number their rows there."""
    first_label_column = min(layout.label_columns, default=0)
    for index in layout.value_columns:
        if layout.header[index].text or index <= first_label_column:
            continue
        for row in layout.rows:
            if is_number(row[index].text):
                cause = msg("this column of figures has no heading")
                raise layout.origin.error("missing-heading", row[index], cause)


def refuse_table_beside(layout: Layout, columns: list[int]) -> None:
    """Refuses to read figures that lie past an empty column and have years of their own."""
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
