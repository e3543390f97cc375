"""Reads a tuning file: the series of several surveys or commercial fleets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.importers.fields import Floats, Line, ends_early, is_number
from cbadsl.importers.lowestoft.files import (
    TUNING_CODE,
    ReadingNotes,
    all_numbers,
    file_name,
    has_empty_second_line,
    lines_after_title,
    note_unread_lines,
    read_ages,
    read_heading,
    read_rows,
    read_years,
)
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source

_MOST_DECLARED_FLEETS = 99
# The age of an index of biomass.
_BIOMASS_AGE = -1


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


def read_tuning(source: Source, notes: ReadingNotes, *, as_sam: bool = False) -> list[TuningFleet]:
    """Reads the fleets that the file declares, as FLCore does; or `as_sam`, all that it holds."""
    what = msg("tuning series")
    lines = lines_after_title(source)
    declared = _take_count(lines, source)
    fleets: list[TuningFleet] = []
    while any(line.words for line in lines):
        first = next(line for line in lines if line.words)
        try:
            fleets.append(_take_fleet(lines, what, notes))
        except InputError:
            if declared is None or len(fleets) < declared:
                raise
            note_unread_lines(first, notes)
            break
    if not fleets:
        raise ends_early(what, source)
    if declared is None or declared == len(fleets):
        return fleets
    if len(fleets) > declared and not as_sam:
        names = [fleet.title for fleet in fleets[declared:]]
        note = msg("Tuning fleets past the number that the file declares: {names}.", names=names)
        notes.left_out.append(note)
        return fleets[:declared]
    note = msg(
        "`{file}` declares {declared} tuning fleets and holds {count}, which are all read.",
        file=file_name(source),
        declared=declared,
        count=len(fleets),
    )
    notes.to_check.append(note)
    return fleets


def _take_count(lines: list[Line], source: Source) -> int | None:
    """Takes the line with the number of fleets off `lines`. Gives None if it holds no such number."""
    with_words = [line for line in lines if line.words]
    if not with_words:
        return None
    first = with_words[0]
    starts_with_number = is_number(first.words[0])
    if has_empty_second_line(source) and not starts_with_number:
        return None
    del lines[: lines.index(first) + 1]
    if not starts_with_number:
        return None
    count = int(read_heading(first, msg("number of fleets"), 1)) - TUNING_CODE
    return count if 1 <= count <= _MOST_DECLARED_FLEETS else None


def _take_fleet(lines: list[Line], what: Message, notes: ReadingNotes) -> TuningFleet:
    """Reads one tuning fleet, taking its lines off the front of `lines`."""
    source = lines[0].span.source

    def take_line() -> Line:
        while lines:
            line = lines.pop(0)
            if line.words:
                return line
        raise ends_early(what, source)

    # A comment is the fleet's title only if the years come straight after it.
    while not lines[0].words and not (lines[1].words and all_numbers(lines[1].words)):
        lines.pop(0)
    title = lines.pop(0)
    if len(title.words) > 1 and all_numbers(title.words):
        cause = msg("{what}: there are more rows than the heading declares", what=what)
        raise error("wrong-shape", cause, title.span)
    years = read_years(take_line())
    times = read_heading(take_line(), msg("start and end of the survey"), 4)
    start = float(times[2].within(0, 1))
    end = float(times[3].within(start, 1))
    # SAM and FLCore both pass over anything after the two ages.
    ages_line = take_line()
    ages = read_ages(Line(ages_line.span, ages_line.words[:2]), least=_BIOMASS_AGE)
    if ages[0] == _BIOMASS_AGE:
        ages = ages[:1]
    # Each row gives the effort, and then the catch at each age.
    rows = read_rows([take_line() for _ in years], what, 1 + len(ages), years, notes).values
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    caught = np.where(rows[:, 1:] >= 0, rows[:, 1:], np.nan)
    return TuningFleet(title.span.text.strip("# \t,;"), years, ages, start, end, caught / effort)
