"""Tells the kinds of Lowestoft file apart, and reads one that holds a table."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from pathlib import Path

import numpy as np

from cbadsl.elaboration.axes import MAX_AGES, MAX_YEARS
from cbadsl.importers.fields import (
    MAX_CALENDAR_YEAR,
    Floats,
    Line,
    Numbers,
    ends_early,
    is_number,
    lines_of,
    wrong_count,
)
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

# The second line of a tuning file is this plus the number of its fleets.
TUNING_CODE = 100
# This many characters are enough to tell what kind of file it is.
_OPENING_LENGTH = 5000
# A first and last year with a comma or a semicolon between them, which can be no decimal mark.
_SEPARATED_YEARS = re.compile(r"^[ \t]*[0-9]{4}[ \t]*([,;])[ \t]*[0-9]{4}[ \t,;]*$", re.MULTILINE)


@dataclass
class ReadingNotes:
    """What the analyst should know of how the files were read."""

    left_out: list[Message] = field(default_factory=list)
    to_check: list[Message] = field(default_factory=list)


class FileKind(Enum):
    TABLE = auto()
    TUNING = auto()
    # A list of the other files.
    INDEX = auto()


class Layout(IntEnum):
    """How a table's values are laid out, by the format's code."""

    BY_YEAR_AND_AGE = 1
    BY_AGE = 2
    ONE_VALUE = 3
    BY_YEAR = 5

    @property
    def has_years(self) -> bool:
        return self in (Layout.BY_YEAR_AND_AGE, Layout.BY_YEAR)

    @property
    def has_ages(self) -> bool:
        return self in (Layout.BY_YEAR_AND_AGE, Layout.BY_AGE)


@dataclass(frozen=True)
class Table:
    """A file with one table."""

    years: range
    ages: range
    layout: Layout
    # By year and age, with a single row or column if the layout has no years or no ages.
    numbers: Numbers
    # The lines of the heading that give the years and the ages.
    years_place: Span
    ages_place: Span

    def covers(self, years: range) -> bool:
        """Whether it has values for all of these years."""
        if not self.layout.has_years:
            return True
        return years[0] in self.years and years[-1] in self.years

    def values_at(self, years: range, ages: range, outside: float = np.nan) -> Floats:
        """Its values by year and age, whatever its layout, with NaN for one that is negative or `NA`.

        A year or an age that the table lacks has the value `outside`.
        """
        rows = np.array(years) - self.years.start if self.layout.has_years else np.zeros(len(years), int)
        columns = np.array(ages) - self.ages.start if self.layout.has_ages else np.zeros(len(ages), int)
        written = self.numbers.values
        has_row = (rows >= 0) & (rows < written.shape[0])
        has_column = (columns >= 0) & (columns < written.shape[1])
        inside = written[np.ix_(rows[has_row], columns[has_column])]
        values = np.full((len(years), len(ages)), outside, dtype=float)
        values[np.ix_(has_row, has_column)] = np.where(inside >= 0, inside, np.nan)
        return values


def file_name(source: Source) -> str:
    return Path(source.name).name


def title_of(source: Source) -> str:
    """The first line is a title, whatever it holds."""
    return source.text.partition("\n")[0].strip()


def lines_after_title(source: Source) -> list[Line]:
    title_line = source.text.partition("\n")[0]
    separated = _SEPARATED_YEARS.search(source.text, 0, _OPENING_LENGTH)
    separator = separated[1] if separated else ""
    return list(lines_of(source, len(title_line) + 1, separator))


def data_lines(source: Source) -> list[Line]:
    """The lines after the title that are not comments."""
    return [line for line in lines_after_title(source) if line.words]


def all_numbers(words: list[Span]) -> bool:
    return all(is_number(word) for word in words)


def _opening_lines(source: Source) -> list[Line]:
    return data_lines(Source(source.name, source.text[:_OPENING_LENGTH]))


def kind_of(source: Source) -> FileKind | None:
    """What kind of Lowestoft file this is, if any, from the three lines after its title."""
    opening = _opening_lines(source)
    if len(opening) < 3:
        return None
    first, second, third = (line.words for line in opening[:3])
    if not is_number(first[0]):
        return None
    if float(first[0].text) > TUNING_CODE and not all_numbers(second):
        return FileKind.TUNING
    has_file_names = not (is_number(second[0]) or is_number(second[-1]) or is_number(third[-1]))
    if has_file_names:
        return FileKind.INDEX
    if len(first) > 1 and len(second) > 1:
        return FileKind.TABLE
    return None


def code_of(source: Source) -> int | None:
    """The code with which a table says what it holds: the second number after its title."""
    lines = _opening_lines(source)
    if not lines or len(lines[0].words) < 2:
        return None
    code = lines[0].words[1].text
    return int(code) if code.isdecimal() and len(code) <= 3 else None


def has_empty_second_line(source: Source) -> bool:
    """SAM passes over that line, so a file that was made for it may have nothing there."""
    after_title = source.text.partition("\n")[2]
    second_line = after_title.partition("\n")[0]
    return not second_line.partition("#")[0].strip()


def read_table(source: Source, what: Message, notes: ReadingNotes) -> Table:
    """Reads a file with one table. Its heading has a line each for its code, years, ages and layout."""
    lines = data_lines(source)
    # Without the line of its code, the layout's lone number comes third.
    lacks_code = has_empty_second_line(source) and len(lines) > 2 and len(lines[2].words) == 1
    if not lacks_code:
        lines = lines[1:]
    if len(lines) < 4:
        raise ends_early(what, source)
    years_line, ages_line, layout_line, *rows = lines
    years = read_years(years_line)
    ages = read_ages(ages_line)
    code = read_heading(layout_line, msg("layout code"), 1)
    code.require(float(code) in list(Layout), msg("it must be 1, 2, 3 or 5"))
    layout = Layout(int(code))
    row_count = len(years) if layout.has_years else 1
    column_count = len(ages) if layout.has_ages else 1
    if layout is Layout.BY_AGE:
        rows = _with_first_row_joined(rows, column_count)
    numbers = read_rows(rows[:row_count], what, column_count, years, notes)
    if len(rows) < row_count:
        raise ends_early(what, source)
    if len(rows) > row_count:
        note_unread_lines(rows[row_count], notes)
    return Table(years, ages, layout, numbers, years_line.span, ages_line.span)


def note_unread_lines(first: Line, notes: ReadingNotes) -> None:
    """Says that a file goes on past what its heading declares. FLCore reads no further either."""
    note = msg(
        "`{file}` goes on past the rows that its heading declares, and is not read from line {line} on. "
        "If a row above is there twice, the later years are out of step.",
        file=file_name(first.span.source),
        line=first.span.line,
    )
    notes.to_check.append(note)


def _with_first_row_joined(lines: list[Line], columns: int) -> list[Line]:
    """The one row by age may run over several lines, if it ends where a line ends."""
    words: list[Span] = []
    for count, line in enumerate(lines, start=1):
        words += line.words
        if len(words) == columns:
            return [Line(lines[0].span, words), *lines[count:]]
    return lines


def read_heading(line: Line, what: Message, count: int) -> Numbers:
    """The numbers that start a line of a heading. Words may follow them."""
    has_too_many = len(line.words) > count and is_number(line.words[count])
    if len(line.words) < count or has_too_many:
        raise wrong_count(what, count, line)
    return Numbers.of(line.words[:count], what, count)


def read_years(line: Line) -> range:
    ends = read_heading(line, msg("first and last year"), 2)
    first = int(ends[0].whole(0, MAX_CALENDAR_YEAR))
    last = int(ends[1].whole(first, min(first + MAX_YEARS - 1, MAX_CALENDAR_YEAR)))
    return range(first, last + 1)


def read_ages(line: Line, least: int = 0) -> range:
    ends = read_heading(line, msg("first and last age"), 2)
    first = int(ends[0].whole(least, MAX_AGES - 1))
    last = int(ends[1].whole(first, MAX_AGES - 1))
    return range(first, last + 1)


def read_rows(lines: list[Line], what: Message, columns: int, years: range, notes: ReadingNotes) -> Numbers:
    """The values of a table.

    Further columns are allowed, as the format's own readers allow them, but only if every row has them.
    """
    width = _expected_width(lines, columns)
    words = []
    for line in lines:
        if len(line.words) != width:
            raise wrong_count(what, width, line)
        words += line.words
    numbers = Numbers.of(words, what, len(lines), width, allow_missing=True)
    if width > columns:
        numbers = _without_year_column(numbers, years)
    if numbers.values.shape[1] > columns:
        place = lines[0].span
        note = msg(
            "From line {line} of `{file}`, the columns after the first {count}: its heading declares no more.",
            line=place.line,
            file=file_name(place.source),
            count=columns,
        )
        notes.left_out.append(note)
    return numbers[:, :columns]


def _expected_width(lines: list[Line], columns: int) -> int:
    """How many values each row should have: the declared number if any row has it, or else the commonest."""
    widths = [len(line.words) for line in lines]
    if columns in widths:
        return columns
    return max(columns, max(widths, key=widths.count))


def _without_year_column(numbers: Numbers, years: range) -> Numbers:
    """Some writers give the year at the start or the end of each row."""
    if np.array_equal(numbers.values[:, 0], years):
        return numbers[:, 1:]
    if np.array_equal(numbers.values[:, -1], years):
        return numbers[:, :-1]
    return numbers
