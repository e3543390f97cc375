"""Reads the two kinds of Lowestoft data file: one table, or the series of several tuning fleets.

Where a function takes `notes`, it adds to them whatever it leaves out.
"""

from __future__ import annotations

from dataclasses import dataclass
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
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

# The second line of a tuning file is this plus the number of its fleets.
_TUNING_CODE = 100
_MOST_DECLARED_FLEETS = 99
# The age of an index of biomass.
_BIOMASS_AGE = -1
# This many characters are enough to tell what kind of file it is.
_OPENING_LENGTH = 5000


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


@dataclass(frozen=True)
class TuningFleet:
    """One survey or commercial series of a tuning file."""

    title: str
    years: range
    ages: range
    # When it starts and ends, as shares of the year.
    start: float
    end: float
    # The catch per unit of effort, by year and age, with NaN where it is missing.
    index: Floats

    @property
    def is_biomass(self) -> bool:
        return self.ages[0] == _BIOMASS_AGE


def file_name(source: Source) -> str:
    return Path(source.name).name


def title_of(source: Source) -> str:
    """The first line is a title, whatever it holds."""
    return source.text.partition("\n")[0].strip()


def _lines_after_title(source: Source) -> list[Line]:
    title_line = source.text.partition("\n")[0]
    return list(lines_of(source, len(title_line) + 1))


def data_lines(source: Source) -> list[Line]:
    """The lines after the title that are not comments."""
    return [line for line in _lines_after_title(source) if line.words]


def _all_numbers(words: list[Span]) -> bool:
    return all(is_number(word) for word in words)


def kind_of(source: Source) -> FileKind | None:
    """What kind of Lowestoft file this is, if any, from the three lines after its title."""
    opening = data_lines(Source(source.name, source.text[:_OPENING_LENGTH]))
    if len(opening) < 3:
        return None
    first, second, third = (line.words for line in opening[:3])
    if not is_number(first[0]):
        return None
    if float(first[0].text) > _TUNING_CODE and not _all_numbers(second):
        return FileKind.TUNING
    has_file_names = not (is_number(second[0]) or is_number(second[-1]) or is_number(third[-1]))
    if has_file_names:
        return FileKind.INDEX
    if len(first) > 1 and len(second) > 1:
        return FileKind.TABLE
    return None


def code_of(source: Source) -> int | None:
    """The code with which a table says what it holds: the second number after its title."""
    lines = data_lines(source)
    if not lines or len(lines[0].words) < 2:
        return None
    code = lines[0].words[1].text
    return int(code) if code.isdecimal() and len(code) <= 3 else None


def read_table(source: Source, what: Message, notes: list[Message]) -> Table:
    """Reads a file with one table. Its heading has a line each for its code, years, ages and layout."""
    lines = data_lines(source)
    if len(lines) < 5:
        raise ends_early(what, source)
    _, years_line, ages_line, layout_line, *rows = lines
    years = _years(years_line)
    ages = _ages(ages_line)
    code = _heading(layout_line, msg("layout code"), 1)
    code.require(float(code) in list(Layout), msg("it must be 1, 2, 3 or 5"))
    layout = Layout(int(code))
    row_count = len(years) if layout.has_years else 1
    column_count = len(ages) if layout.has_ages else 1
    numbers = _rows(rows[:row_count], what, column_count, years, notes)
    if len(rows) < row_count:
        raise ends_early(what, source)
    if len(rows) > row_count:
        cause = msg("{what}: there are more rows than the heading declares", what=what)
        raise error("wrong-shape", cause, rows[row_count].span)
    return Table(years, ages, layout, numbers, years_line.span, ages_line.span)


def read_tuning(source: Source, notes: list[Message]) -> list[TuningFleet]:
    """Reads a tuning file."""
    what = msg("tuning series")
    lines = _lines_after_title(source)
    while lines and not lines[0].words:
        lines.pop(0)
    if len(lines) < 2:
        raise ends_early(what, source)
    declared = int(_heading(lines.pop(0), msg("number of fleets"), 1)) - _TUNING_CODE
    fleets = []
    while any(line.words for line in lines):
        fleets.append(_take_fleet(lines, what, notes))
    if not 1 <= declared <= _MOST_DECLARED_FLEETS:
        return fleets
    if len(fleets) < declared:
        raise ends_early(what, source)
    if len(fleets) > declared:
        names = [fleet.title for fleet in fleets[declared:]]
        notes.append(msg("Tuning fleets past the number that the file declares: {names}.", names=names))
    return fleets[:declared]


def _take_fleet(lines: list[Line], what: Message, notes: list[Message]) -> TuningFleet:
    """Reads one tuning fleet, taking its lines off the front of `lines`."""
    source = lines[0].span.source

    def take_line() -> Line:
        while lines:
            line = lines.pop(0)
            if line.words:
                return line
        raise ends_early(what, source)

    # A comment is the fleet's title only if the years come straight after it.
    while not lines[0].words and not (lines[1].words and _all_numbers(lines[1].words)):
        lines.pop(0)
    title = lines.pop(0)
    if len(title.words) > 1 and _all_numbers(title.words):
        cause = msg("{what}: there are more rows than the heading declares", what=what)
        raise error("wrong-shape", cause, title.span)
    years = _years(take_line())
    times = _heading(take_line(), msg("start and end of the survey"), 4)
    start = float(times[2].within(0, 1))
    end = float(times[3].within(start, 1))
    ages = _ages(take_line(), least=_BIOMASS_AGE)
    if ages[0] == _BIOMASS_AGE:
        ages = ages[:1]
    # Each row gives the effort, and then the catch at each age.
    rows = _rows([take_line() for _ in years], what, 1 + len(ages), years, notes).values
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    return TuningFleet(title.span.text.strip("# \t"), years, ages, start, end, rows[:, 1:] / effort)


def _heading(line: Line, what: Message, count: int) -> Numbers:
    """The numbers that start a line of a heading. Words may follow them."""
    has_too_many = len(line.words) > count and is_number(line.words[count])
    if len(line.words) < count or has_too_many:
        raise wrong_count(what, count, line)
    return Numbers.of(line.words[:count], what, count)


def _years(line: Line) -> range:
    ends = _heading(line, msg("first and last year"), 2)
    first = int(ends[0].whole(0, MAX_CALENDAR_YEAR))
    last = int(ends[1].whole(first, min(first + MAX_YEARS - 1, MAX_CALENDAR_YEAR)))
    return range(first, last + 1)


def _ages(line: Line, least: int = 0) -> range:
    ends = _heading(line, msg("first and last age"), 2)
    first = int(ends[0].whole(least, MAX_AGES - 1))
    last = int(ends[1].whole(first, MAX_AGES - 1))
    return range(first, last + 1)


def _rows(lines: list[Line], what: Message, columns: int, years: range, notes: list[Message]) -> Numbers:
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
        notes.append(note)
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
