"""Gives a table of weights or rates a value in every year and at every age."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.importers.fields import Flags, Floats
from cbadsl.importers.lowestoft.files import ReadingNotes, Table
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg


def years_left_out(what: Message | str, kept: range) -> Message:
    """The note for data that reach beyond the model's years."""
    return msg("{what}: the years outside {first} to {last}.", what=what, first=kept[0], last=kept[-1])


def from_nearest_years(values: Floats) -> Floats:
    """Fills each NaN from the nearest year that has a value at its age; of two as near, from the earlier."""
    filled = values.copy()
    rows = np.arange(len(values))
    for column in filled.T:
        known = np.flatnonzero(~np.isnan(column))
        if len(known):
            nearest = np.abs(rows[:, None] - known).argmin(axis=1)
            column[:] = column[known[nearest]]
    return filled


def complete_values(
    table: Table, years: range, ages: range, notes: ReadingNotes, is_needed: Flags | bool = True
) -> Floats:
    """A table's values by year and age. One that is unknown comes from the nearest year, with a note.

    Where no value `is_needed`, as for the weight of fish that were not caught, a 0 is unknown too, and there
    is no note. NaN is left only at an age that needs no value and has none.
    """
    what = table.numbers.what
    values = table.values_at(years, ages)
    needed = np.broadcast_to(is_needed, values.shape)
    values[(values == 0) & ~needed] = np.nan
    filled = from_nearest_years(values)
    lacking = np.flatnonzero((np.isnan(filled) & needed).any(axis=0))
    if len(lacking):
        _refuse_age(table, years, ages, ages[lacking[0]])

    if table.layout.has_years and not set(table.years) <= set(years):
        notes.left_out.append(years_left_out(what, years))
    with_gaps = [years[row] for row in np.flatnonzero((np.isnan(values) & needed).any(axis=1))]
    if with_gaps:
        note = msg(
            "{what}: values are missing or negative in {years}. Each is taken from the nearest year that has one.",
            what=what,
            years=spell_labels(with_gaps),
        )
        notes.to_check.append(note)
    return filled


def _refuse_age(table: Table, years: range, ages: range, age: int) -> None:
    """Raises the error that says why a table has no value at this age in any of these years."""
    what = table.numbers.what
    if table.layout.has_ages and age not in table.ages:
        cause = msg(
            "{what}: the ages must include {first} to {last}", what=what, first=ages[0], last=ages[-1]
        )
        raise error("wrong-shape", cause, table.ages_place)
    if table.covers(years):
        row = table.years.index(years[0]) if table.layout.has_years else 0
        column = table.ages.index(age) if table.layout.has_ages else 0
        table.numbers[row:, column].within(0)
    cause = msg("{what}: the years must include {first} to {last}", what=what, first=years[0], last=years[-1])
    raise error("wrong-shape", cause, table.years_place)
