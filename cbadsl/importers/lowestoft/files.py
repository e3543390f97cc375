"""The two kinds of data file: one table, or the series of several tuning fleets."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cbadsl.elaboration.axes import MAX_AGES, MAX_YEARS
from cbadsl.importers.fields import (
    LAST_YEAR,
    Line,
    Numbers,
    ends_early,
    is_number,
    lines_of,
    wrong_count,
)
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source

BY_YEAR_AND_AGE, BY_AGE, ONE_VALUE, BY_YEAR = 1, 2, 3, 5
# The second line of a tuning file is 100 plus the number of its fleets.
_FLEET_COUNTS = range(101, 200)


@dataclass(frozen=True)
class Table:
    """`numbers` has a single row or column where the layout gives one value for all years or all ages."""

    title: str
    years: range
    ages: range
    layout: int
    numbers: Numbers
    header: list[Line]


@dataclass(frozen=True)
class Tuning:
    """`index` is the catch per unit of effort, NaN where it is missing. Age -1 marks an index of biomass."""

    name: str
    years: range
    ages: range
    start: float
    end: float
    index: np.ndarray


def title_of(source: Source) -> str:
    return source.text.partition("\n")[0].strip()


def body_of(source: Source) -> list[Line]:
    """The first line is a title, whatever it holds."""
    return lines_of(source, len(source.text.partition("\n")[0]) + 1)


def kind_of(source: Source) -> str | None:
    """`table`, `tuning` or `index`, from the opening lines."""
    opening = [line.words for line in body_of(Source(source.name, source.text[:5000])) if line.words][:3]
    if len(opening) < 3 or not is_number(opening[0][0]):
        return None
    if float(opening[0][0].text) > 100 and not all(map(is_number, opening[1])):
        return "tuning"
    if not any(is_number(words[-1]) for words in opening[1:]) and not is_number(opening[1][0]):
        return "index"
    return "table" if len(opening[0]) > 1 and len(opening[1]) > 1 else None


def code_of(source: Source) -> int | None:
    """What a table's second line says that it holds."""
    words = next((line.words for line in body_of(source) if line.words), [])
    return (
        int(words[1].text)
        if len(words) > 1 and words[1].text.isdecimal() and len(words[1].text) < 4
        else None
    )


def _heading(line: Line, what: Message, count: int) -> Numbers:
    """Words may follow the numbers of a heading."""
    if len(line.words) < count or (len(line.words) > count and is_number(line.words[count])):
        raise wrong_count(what, count, line)
    return Numbers.of(line.words[:count], what, count)


def _years(line: Line) -> range:
    ends = _heading(line, msg("first and last year"), 2)
    first = int(ends[0].whole(0, LAST_YEAR))
    return range(first, int(ends[1].whole(first, min(first + MAX_YEARS - 1, LAST_YEAR))) + 1)


def _ages(line: Line, least: int = 0) -> range:
    ends = _heading(line, msg("first and last age"), 2)
    first = int(ends[0].whole(least, MAX_AGES - 1))
    return range(first, int(ends[1].whole(first, MAX_AGES - 1)) + 1)


def _rows(lines: list[Line], what: Message, columns: int, years: range, notes: list[Message]) -> Numbers:
    """Further columns are allowed, as the format's own readers allow them, but only if every row has them."""
    counts = [len(line.words) for line in lines]
    width = max(columns, max(counts, key=counts.count))
    if len(set(counts)) > 1 and columns in counts:
        width = columns
    for line in lines:
        if len(line.words) != width:
            raise wrong_count(what, width, line)
    found = Numbers.of([word for line in lines for word in line.words], what, len(lines), width, missing=True)
    if width > columns and np.array_equal(found.values[:, 0], years):
        found = found[:, 1:]
    elif width > columns and np.array_equal(found.values[:, -1], years):
        found = found[:, :-1]
    if found.values.shape[1] > columns:
        place = lines[0].span
        note = msg(
            "From line {line} of `{file}`, the columns after the first {count}: its heading declares no more.",
            line=place.line,
            file=Path(place.source.name).name,
            count=columns,
        )
        notes.append(note)
    return found[:, :columns]


def read_table(source: Source, what: Message, notes: list[Message]) -> Table:
    lines = [line for line in body_of(source) if line.words]
    if len(lines) < 5:
        raise ends_early(what, source)
    years, ages, written = _years(lines[1]), _ages(lines[2]), _heading(lines[3], msg("layout code"), 1)
    written.require(
        written.values[0] in (BY_YEAR_AND_AGE, BY_AGE, ONE_VALUE, BY_YEAR), msg("it must be 1, 2, 3 or 5")
    )
    layout, rows = int(written), lines[4:]
    count = len(years) if layout in (BY_YEAR_AND_AGE, BY_YEAR) else 1
    numbers = _rows(rows[:count], what, len(ages) if layout in (BY_YEAR_AND_AGE, BY_AGE) else 1, years, notes)
    if len(rows) < count:
        raise ends_early(what, source)
    if len(rows) > count:
        cause = msg("{what}: there are more rows than the heading declares", what=what)
        raise error("wrong-shape", cause, rows[count].span)
    return Table(title_of(source), years, ages, layout, numbers, lines[:4])


def read_tuning(source: Source, notes: list[Message]) -> list[Tuning]:
    what, lines, fleets = msg("tuning series"), body_of(source), []
    while lines and not lines[0].words:
        lines.pop(0)
    if len(lines) < 2:
        raise ends_early(what, source)
    declared = int(_heading(lines.pop(0), msg("number of fleets"), 1))
    while any(line.words for line in lines):
        fleets.append(_next_fleet(lines, notes))
    if declared in _FLEET_COUNTS and len(fleets) < declared - 100:
        raise ends_early(what, source)
    if declared in _FLEET_COUNTS and len(fleets) > declared - 100:
        note = msg(
            "Tuning fleets past the number that the file declares: {names}.",
            names=[fleet.name for fleet in fleets[declared - 100 :]],
        )
        notes.append(note)
        return fleets[: declared - 100]
    return fleets


def _next_fleet(lines: list[Line], notes: list[Message]) -> Tuning:
    """Takes the fleet's lines off the front of `lines`."""
    what, source = msg("tuning series"), lines[0].span.source

    def take() -> Line:
        while lines:
            if (line := lines.pop(0)).words:
                return line
        raise ends_early(what, source)

    # A comment is the fleet's name only if the years come straight after it.
    while not lines[0].words and not (lines[1].words and all(map(is_number, lines[1].words))):
        lines.pop(0)
    name = lines.pop(0)
    if len(name.words) > 1 and all(map(is_number, name.words)):
        cause = msg("{what}: there are more rows than the heading declares", what=what)
        raise error("wrong-shape", cause, name.span)
    years = _years(take())
    times = _heading(take(), msg("start and end of the survey"), 4)
    start = float(times[2].within(0, 1))
    end = float(times[3].within(start, 1))
    ages = _ages(take(), least=-1)
    ages = ages[:1] if ages[0] < 0 else ages
    rows = _rows([take() for _ in years], what, len(ages) + 1, years, notes).values
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    return Tuning(name.span.text.strip("# \t"), years, ages, start, end, rows[:, 1:] / effort)
