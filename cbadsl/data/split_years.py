"""Fishing years that are written as two, such as 2014/15. Only the analyst knows which names the model's year."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Literal

from cbadsl.data.grid import Cell, Grid
from cbadsl.data.headings import FOOTNOTE_MARK, is_calendar_year, named_axes
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Role
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg

_SPLIT_YEAR = re.compile(
    r"(?:(?P<word>[^\W\d]{1,12})\.? )?(?P<first>\d\d|\d{4}) ?(?P<mark>[/_–—-]) ?(?P<last>\d\d|\d{4})"
    rf"(?:{FOOTNOTE_MARK}| ?\(\S\))?"
)


def first_split_year(grid: Grid, vocabulary: Vocabulary) -> tuple[Cell, int] | None:
    """The first cell that holds a split year, and the earlier of its two years."""
    for row in grid.rows:
        for cell in row:
            if year := _earlier_year(cell.text, vocabulary):
                return cell, year
    return None


def with_single_years(grid: Grid, rule: Literal["first", "last"], vocabulary: Vocabulary) -> Grid:
    """The grid with one year in place of each split year."""
    example = first_split_year(grid, vocabulary)
    if example is None:
        return grid
    shift = 1 if rule == "last" else 0

    def single(cell: Cell) -> Cell:
        year = _earlier_year(cell.text, vocabulary)
        return cell._replace(text=str(year + shift)) if year else cell

    cell, _ = example
    how = msg("`{text}` is taken as the year {year}, and so on", text=cell.shown, year=single(cell).text)
    rows = [list(map(single, row)) for row in grid.rows]
    return replace(grid, rows=rows, beyond=tuple(map(single, grid.beyond)), how=(*grid.how, how))


def needs_a_rule(grid: Grid, cell: Cell, year: int) -> InputError:
    """The error for a table of split years that has no `split_year`."""
    cause = msg("`{text}` spans two years, and the model's year may be either", text=cell.shown)
    hint = msg(
        "add `split_year = first` if it is the model's {first}, or `split_year = last` if it is {last}",
        first=str(year),
        last=str(year + 1),
    )
    return grid.origin.error("bad-label", cell, cause, hint)


def _earlier_year(text: str, vocabulary: Vocabulary) -> int | None:
    """2014 for `2014/15`, `2014-2015`, `Temporada 2014/15` or `14/15`."""
    match = _SPLIT_YEAR.fullmatch(text)
    if not match or (match["word"] and named_axes(match["word"]) not in ((Role.YEAR,), (Role.SEASON,))):
        return None
    year = int(match["first"])
    if (year + 1) % 10 ** len(match["last"]) != int(match["last"]):
        return None
    if len(match["first"]) == 4:
        return year if is_calendar_year(match["first"]) else None
    # `10-11` is more likely a range of ages or of lengths.
    if match["mark"] != "/":
        return None
    model_years = vocabulary.model_labels(Role.YEAR) or {0}
    middle = (min(model_years) + max(model_years)) / 2
    year += 100 * round((middle - year) / 100)
    return year if is_calendar_year(str(year)) else None
