"""Gives a column of years to a table whose rows are dated, so that `sum_over` can add its months or days."""

from __future__ import annotations

import re
from dataclasses import replace

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.header import Sections
from cbadsl.data.headings import MONTHS, is_calendar_year, named_axes
from cbadsl.dimensions import Role
from cbadsl.language.messages import msg

_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
# A month, by its name or number; or a season, as `II` or `T2`.
_PART_OF_YEAR = rf"(?:(?:{MONTHS})\.?|0?[1-9]|1[0-2]|i{{1,3}}|iv|[tqs][1-4])"
# Whether the day or the month comes first does not matter to the year.
_DATE = re.compile(
    rf"(?P<before>{_YEAR})(?:[-/.]\d\d?[-/.]\d\d?(?:[ T][\d:.]+)?|[-/_ ]{_PART_OF_YEAR}|0[1-9]|1[0-2])"
    rf"|(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?(?:[-/ ]| de ))?{_PART_OF_YEAR}(?:[-/ ]| del? )|\d\d?[-/])(?P<after>{_YEAR})",
    re.IGNORECASE | re.ASCII,
)
# A text that may hold a year, such as `mar-14`, `01/03/14`, `verano 2014` or Excel's count of days, `41699`.
_HIDDEN_YEAR = re.compile(
    rf"(?<!\d){_YEAR}(?:\d\d){{0,2}}(?!\d)|\b(?:{MONTHS})\.?[-/ ']?\d\d\b|^\d\d?[-/.]\d\d?[-/.]\d\d\b"
    r"|^[2-4]\d{4}(?:[.,]\d+)?$",
    re.IGNORECASE | re.ASCII,
)


def with_years_of_dates(
    sections: Sections, summed_columns: list[int], origin: Origin, *, has_split_years: bool
) -> Sections:
    """The table with a column of years before a summed column of dates, unless it has years of its own."""
    if _has_own_years(sections, summed_columns):
        return sections
    for column in summed_columns:
        if any(_year_of(cell) != cell for cell in _cells_in(sections, column)):
            if has_split_years:
                cause = msg("dates give calendar years, so `split_year` does not apply")
                hint = msg("remove the setting, or give the table a column of fishing years")
                raise origin.error("conflicting-settings", sections.header[column], cause, hint)
            heading = sections.header[column]._replace(text=Role.YEAR.value)
            return replace(
                sections,
                titles=[_with_cell(row, column, None) for row in sections.titles],
                upper_headings=_with_cell(sections.upper_headings, column, None),
                header=_with_cell(sections.header, column, heading),
                body=[_with_year(row, column) for row in sections.body],
            )
    for column in summed_columns:
        refuse_hidden_years(_cells_in(sections, column), origin)
    return sections


def _cells_in(sections: Sections, column: int) -> list[Cell]:
    return [row[column] for row in sections.body if column < len(row) and row[column].text]


def _has_own_years(sections: Sections, summed_columns: list[int]) -> bool:
    """Whether years are among the headings or fill a column. Fishing years are often headed `Temporada`."""
    for column, heading in enumerate(sections.header):
        if Role.YEAR in named_axes(heading.text) or is_calendar_year(heading.text):
            return True
        may_hold_labels = column == 0 or named_axes(heading.text)
        if may_hold_labels and column not in summed_columns:
            years = [is_calendar_year(cell.text) for cell in _cells_in(sections, column)]
            if 2 * sum(years) > len(years):
                return True
    return False


def refuse_hidden_years(cells: list[Cell], origin: Origin) -> None:
    """Refuses dates whose year cannot be told, since all the years would be added into one value."""
    dated = [cell for cell in cells if _HIDDEN_YEAR.search(cell.text)]
    if 2 * len(dated) > len(cells):
        cause = msg("`{text}` seems to hold a year, and the sum would add all the years", text=dated[0].shown)
        hint = msg("give the table a column of years, or write its dates as `2014-03-01`")
        raise origin.error("bad-label", dated[0], cause, hint)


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
