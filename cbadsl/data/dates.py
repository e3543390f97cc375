"""Gives a column of years to a table whose rows are dated, so that `sum_over` can add its months or days."""

from __future__ import annotations

import re
from dataclasses import replace

from cbadsl.data.grid import Cell, Row
from cbadsl.data.header import Sections
from cbadsl.data.headings import MONTHS, is_calendar_year, named_axes
from cbadsl.dimensions import Role

# Whether the day or the month comes first does not matter to the year.
_DATE = re.compile(
    r"(?P<before>\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ T][\d:.]+)?"
    rf"|(?:\d\d?[-/.]\d\d?[-/.]|\d\d?[-/]|(?:\d\d?[-/ ])?(?:{MONTHS})[-/ ])(?P<after>\d\d\d\d)",
    re.IGNORECASE | re.ASCII,
)


def with_years_of_dates(sections: Sections, summed_columns: list[int]) -> Sections:
    """The table with a column of years before a summed column of dates, unless it has years of its own."""
    if any(Role.YEAR in named_axes(cell.text) or is_calendar_year(cell.text) for cell in sections.header):
        return sections
    for column in summed_columns:
        if any(_year_of(row[column]) != row[column] for row in sections.body if column < len(row)):
            heading = sections.header[column]._replace(text=Role.YEAR.value)
            return replace(
                sections,
                titles=[_with_cell(row, column, None) for row in sections.titles],
                upper_headings=_with_cell(sections.upper_headings, column, None),
                header=_with_cell(sections.header, column, heading),
                body=[_with_year(row, column) for row in sections.body],
            )
    return sections


def _year_of(cell: Cell) -> Cell:
    """The cell with only the year of its date. Any other stays as it is, to be judged as a label."""
    date = _DATE.fullmatch(cell.text)
    return cell._replace(text=date["before"] or date["after"]) if date else cell


def _with_year(row: Row, column: int) -> Row:
    return _with_cell(row, column, _year_of(row[column])) if column < len(row) else row


def _with_cell(row: Row, column: int, cell: Cell | None) -> Row:
    """The row with one more cell, which is empty if none is given."""
    if column >= len(row):
        return row
    return [*row[:column], cell or row[column]._replace(text=""), *row[column:]]
