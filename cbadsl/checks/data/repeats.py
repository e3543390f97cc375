"""A year that repeats the one before it, as a slip in copying leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.subjects import Finding, Subject
from cbadsl.language.messages import msg

# Weights and maturity are often borrowed from year to year: a repeat stands out only where repeats are rare.
_RARE = 0.1
# Counts nearly repeat when they differ by this share of the usual change between years.
_NEARLY = 0.05
# Fewer significant digits than this repeat by chance.
_DIGITS = 5


def audit(subject: Subject) -> Iterator[Finding]:
    table, values = subject.table, subject.values
    if table.dims[:1] != ("year",) or len(values) < 2:
        return
    if subject.counts_fish and table.dims == ("year", "season", "age"):
        values = np.nansum(values, axis=1)
    rows = np.nan_to_num(values.reshape(len(values), -1))
    seen = np.flatnonzero(rows.any(axis=1))
    rows, years = rows[seen], [subject.labels[0][index] for index in seen]
    if len(rows) < 2:
        return
    change = np.abs(np.diff(rows, axis=0)).sum(axis=1) / (np.abs(rows[1:]) + np.abs(rows[:-1])).sum(axis=1)
    by_age = subject.counts_fish and rows.shape[1] > 2
    alike = change <= (_NEARLY * np.median(change) if by_age else 0)
    if alike.sum() > max(1, _RARE * len(change)) and not (by_age and alike.mean() < 0.5):
        return
    for index in np.flatnonzero(alike):
        earlier, year = years[index], years[index + 1]
        cell = table.cell(year=year)
        if cell == table.cell(year=earlier) or _significant_digits(rows[index]) < _DIGITS:
            continue
        if change[index]:
            cause = msg("the values of {year} nearly repeat those of {earlier}", year=year, earlier=earlier)
        else:
            cause = msg("the values of {year} repeat those of {earlier}", year=year, earlier=earlier)
        yield subject.finding(
            "repeated-row", cell, year, cause, msg("either year may be a copy of the other")
        )


def _significant_digits(row: np.ndarray) -> int:
    return sum(len(f"{abs(value):.9e}"[:11].replace(".", "").strip("0")) for value in np.unique(row))
