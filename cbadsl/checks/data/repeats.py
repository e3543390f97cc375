"""A year that repeats the one before it, as a mistake in copying leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.audited_table import AuditedTable
from cbadsl.checks.finding import Finding
from cbadsl.checks.order import distinct, median
from cbadsl.dimensions import Role
from cbadsl.graph.values import axis_of
from cbadsl.language.messages import msg

# Weights and maturity are often borrowed from year to year, so a repeat stands out only where repeats are rare:
# in at most this share of the years. Numbers at age are not borrowed, and may repeat in up to half.
_RARE = 0.1
_RARE_FOR_NUMBERS_AT_AGE = 0.5
# Numbers at age nearly repeat when they differ by this share of the usual change between years.
_NEARLY = 0.05
# Fewer significant digits than this repeat by chance.
_FEWEST_DIGITS = 5


def audit(audited: AuditedTable) -> Iterator[Finding]:
    """Warns of each year whose values are those of the last year before it that has any."""
    if not audited.is_by_year or len(audited.values) < 2:
        return
    rows = _one_row_a_year(audited)
    with_values = np.flatnonzero(rows.any(axis=1))
    if len(with_values) < 2:
        return
    rows = rows[with_values]
    years = np.array(audited.dims[0].labels)[with_values]

    # Each change is from one row to the next, as a share of the two together.
    changes = np.abs(np.diff(rows, axis=0)).sum(axis=1) / (np.abs(rows[1:]) + np.abs(rows[:-1])).sum(axis=1)
    is_numbers_at_age = audited.counts_fish and rows.shape[1] > 2
    for index in _rare_repeats(changes, is_numbers_at_age=is_numbers_at_age):
        earlier = int(years[index])
        year = int(years[index + 1])
        cell = audited.table.cell(year=year)
        # A row such as `1985 - 1996` gives the same cells to several years on purpose.
        is_one_row = cell == audited.table.cell(year=earlier)
        if is_one_row or _significant_digits(rows[index]) < _FEWEST_DIGITS:
            continue
        if changes[index]:
            cause = msg("the values of {year} nearly repeat those of {earlier}", year=year, earlier=earlier)
        else:
            cause = msg("the values of {year} repeat those of {earlier}", year=year, earlier=earlier)
        hint = msg("either year may be a copy of the other")
        yield audited.finding("repeated-row", cell, year, cause, hint)


def _one_row_a_year(audited: AuditedTable) -> np.ndarray:
    """All of each year's values, with 0 for a missing one. Numbers at age are summed over the seasons."""
    values = audited.values
    if audited.counts_fish and audited.table.dim(Role.SEASON) and audited.table.dim(Role.AGE):
        values = np.nansum(values, axis=axis_of(audited.dims, Role.SEASON))
    rows: np.ndarray = np.nan_to_num(values.reshape(len(values), -1))
    return rows


def _rare_repeats(changes: np.ndarray, *, is_numbers_at_age: bool) -> list[int]:
    """The position of each change that is a repeat; none if repeats are common in this table."""
    largest_change = _NEARLY * median(changes) if is_numbers_at_age else 0
    is_repeat = changes <= largest_change
    are_rare = is_repeat.sum() <= max(1, _RARE * len(changes))
    if is_numbers_at_age and is_repeat.mean() < _RARE_FOR_NUMBERS_AT_AGE:
        are_rare = True
    if not are_rare:
        return []
    return [int(position) for position in np.flatnonzero(is_repeat)]


def _significant_digits(row: np.ndarray) -> int:
    """The significant digits of all the different values of a row together."""
    count = 0
    for value in distinct(row):
        mantissa, _, _exponent = f"{abs(value):.9e}".partition("e")
        count += len(mantissa.replace(".", "").strip("0"))
    return count
