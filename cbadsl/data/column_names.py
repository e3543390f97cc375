"""What the columns are called, when their headings may take several rows: `Costera / Captura`."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.header import Sections
from cbadsl.data.headings import LONGEST_HEADING, row_label, simplify
from cbadsl.data.numbers import is_figure
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg

MOST_CHOICES = 50


@dataclass(frozen=True)
class ColumnNames:
    """The headings of a table's columns."""

    origin: Origin
    header: Row
    # For each column, from the top: the headings of its groups, its own, and a unit or a word under that.
    lines: list[Row]

    def find(self, wanted: str) -> int:
        """The position of the one column that has this name."""
        found = self.find_all(wanted)
        if len(found) > 1:
            raise self.repeated(wanted, found)
        return found[0]

    def find_all(self, wanted: str) -> list[int]:
        """The positions of the columns that a name fits. It must fit one at least."""
        if found := self.matching(wanted):
            return found
        message = msg(
            "`{file}` has no column `{column}` among the headings of row {row}",
            file=self.origin.name,
            column=wanted,
            row=self.header[0].row,
        )
        groups = [lines[0].shown for lines in self.lines if len(lines) > 1 and lines[0] not in self.header]
        columns = [self.shown(index) for index, lines in enumerate(self.lines) if lines]
        choices = list(dict.fromkeys(groups + columns))
        raise error("missing-column", message, hint=suggest(wanted, choices[:MOST_CHOICES]))

    def matching(self, wanted: str) -> list[int]:
        """The columns that a name fits. Case and accents count only if they tell two headings apart."""
        found = [index for index, cell in enumerate(self.header) if cell.text == wanted]
        if not found:
            found = [
                index for index, cell in enumerate(self.header) if simplify(cell.text) == simplify(wanted)
            ]
        if not found:
            words = _words(wanted)
            found = [index for index, lines in enumerate(self.lines) if words in _names_made_of(lines)]
        return found

    def shown(self, column: int) -> str:
        """A column's name for a message, with its other lines if the heading alone does not tell it."""
        heading = self.header[column]
        is_shared = sum(cell.text == heading.text for cell in self.header) > 1
        if is_shared or not heading.text or heading.text.startswith("("):
            return self.full_name(column)
        return heading.shown

    def full_name(self, column: int) -> str:
        """All the lines of a column's heading, as `column` takes them."""
        return " / ".join(" ".join(cell.text[:LONGEST_HEADING].split()) for cell in self.lines[column])

    def repeated(self, wanted: str, found: list[int]) -> InputError:
        """The error for a name that fits several columns."""
        cause = msg("there are two columns headed `{column}`", column=wanted)
        names = [self.full_name(index) for index in found[:MOST_CHOICES]]
        if len(set(names)) == len(names):
            hint = msg("name one by all its headings: {names}", names=[f'"{name}"' for name in names])
        else:
            hint = msg("give them different headings, or leave one out with `cells`")
        return self.origin.error("repeated-column", self.header[found[1]], cause, hint)


def column_names(sections: Sections, origin: Origin, *, has_columns_aligned: bool) -> ColumnNames:
    """The names of a table's columns. Rows next to the headings count only where cells stand under each other."""
    header = sections.header
    rows: list[list[Cell | None]] = [list(header)]
    if has_columns_aligned:
        uppers = [*sections.titles[-1:], sections.upper_headings]
        rows = [*(_groups(upper, header) for upper in uppers), *rows]
        if sections.body and _is_only_words(sections.body[0]):
            rows.append(list(sections.body[0]))
    lines = []
    for index in range(len(header)):
        cells = [row[index] for row in rows if index < len(row)]
        lines.append(list({cell.text: cell for cell in cells if cell and cell.text}.values()))
    return ColumnNames(origin, header, lines)


def _groups(upper: Row, header: Row) -> list[Cell | None]:
    """The heading above each column. It reaches right to the next one or to an empty column, as if merged."""
    # The first cell is a title, unless it is merged down over an empty corner.
    groups: list[Cell | None] = [upper[0] if upper and not header[0].text else None]
    for index in range(1, len(header)):
        if index < len(upper) and upper[index].text:
            groups.append(upper[index])
        else:
            groups.append(groups[-1] if header[index].text and index > 1 else None)

    # A heading typed over the middle of its group would take columns from the next group, and leave its first out.
    first = next((index for index, group in enumerate(groups) if group and index), len(groups))
    before = {cell.text for cell in header[1:first] if cell.text}
    if any(cell.text in before for cell in header[first:]):
        return []
    return groups


def _is_only_words(row: Row) -> bool:
    return not any(is_figure(cell.text) or row_label(cell.text) for cell in row)


def _names_made_of(lines: Row) -> set[str]:
    """Each line, and each choice of lines from the top down."""
    words = [_words(cell.text[:LONGEST_HEADING]) for cell in lines]
    return {" ".join(chosen) for count in range(len(words)) for chosen in combinations(words, count + 1)}


def _words(name: str) -> str:
    return simplify(name.replace("/", " "))
