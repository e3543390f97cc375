"""Parts against the `Total` column or row that stands beside them in the file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.subjects import Finding, Subject
from cbadsl.data.grid import Cell, Row, filled
from cbadsl.data.headings import is_summary, is_total, row_label
from cbadsl.language.messages import msg

# Beyond what the rounding of the figures explains.
_TOLERANCE = 0.001
_MOST_TOTALS = 20


def audit(subject: Subject) -> Iterator[Finding]:
    around = subject.table.surroundings
    columns = [index for index in range(len(around.header)) if index not in around.keys]
    totals = [index for index in columns if is_total(around.header[index].text)]
    for total in totals[:_MOST_TOTALS]:
        yield from _total_column(subject, total, columns)
    yield from _total_rows(subject)


def _disagrees(parts: np.ndarray, total: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    return np.abs(parts - total) > rounding + _TOLERANCE * np.abs(total)


def _total_column(subject: Subject, total: int, columns: list[int]) -> Iterator[Finding]:
    """The parts are the run of columns next to the total that adds up to it in most rows, if there is one."""
    around, rows = subject.table.surroundings, subject.rows_in_model()
    values, rounding = subject.figures(rows, columns)
    at = columns.index(total)
    best, most = None, np.isfinite(values[:, at]).sum() / 2 - 0.1
    for side in (range(at - 1, -1, -1), range(at + 1, len(columns))):
        beside = [i for i in side if not is_summary(around.header[columns[i]].text)]
        sums = np.nancumsum(values[:, beside], axis=1)
        known = np.logical_or.accumulate(np.isfinite(values[:, beside]), axis=1) & np.isfinite(
            values[:, [at]]
        )
        wrong = _disagrees(sums, values[:, [at]], np.cumsum(rounding[:, beside], axis=1) + rounding[:, [at]])
        for last, agreeing in enumerate((known & ~wrong).sum(axis=0)):
            if last and agreeing > max(most, 0):
                parts = [columns[i] for i in beside[: last + 1]]
                best, most = (parts, sums[:, last], (known & wrong)[:, last]), agreeing
    if best and {total, *best[0]} & set(around.read):
        for index in np.flatnonzero(best[2]):
            yield _finding(subject, rows[index][total], subject.year_of(rows[index]), best[1][index])


def _total_rows(subject: Subject) -> Iterator[Finding]:
    """A total may cover the whole table, the rows since the last total, or those that share its year."""
    around = subject.table.surroundings
    totals = [row for row in around.summaries if any(is_total(cell.text) for cell in filled(row)[:3])]
    if not totals or len(totals) * len(around.rows) > 1_000_000:
        return
    values, rounding = subject.figures(around.rows, around.read)
    places = np.array([_place(row) for row in around.rows])
    keys = np.array([[row[index].text for index in around.keys] for row in around.rows])
    previous = 0
    for row in totals:
        own = [(n, row[index].text) for n, index in enumerate(around.keys) if row_label(row[index].text)]
        groups = [(places > previous) & (places < _place(row)), np.ones(len(places), dtype=bool)]
        groups += [keys[:, n] == text for n, text in own]
        previous = _place(row)
        (written,), (own_rounding,) = subject.figures([row], around.read)
        groups = [group for group in groups if group.any()]
        sums = [np.nansum(values[group], axis=0) for group in groups]
        wrong = [
            _disagrees(s, written, rounding[g].sum(axis=0) + own_rounding)
            for s, g in zip(sums, groups, strict=True)
        ]
        # Under weights or indices, `Total` heads an overall mean, which no value exceeds by much.
        is_sum = written > np.nanmax(np.nan_to_num(values[groups[0]]), axis=0)
        for index in np.flatnonzero(np.all(wrong, axis=0) & is_sum):
            yield _finding(subject, row[around.read[index]], subject.year_of(row), sums[0][index])


def _place(row: Row) -> int:
    """The order of rows in the file, or of columns if the table is transposed."""
    return row[0].row + row[0].column


def _finding(subject: Subject, cell: Cell, year: int | None, parts: float) -> Finding:
    cause = msg(
        "the total is `{total}`, but its parts add up to {sum:,.10g}", total=cell.shown, sum=float(parts)
    )
    return subject.finding("parts-against-total", cell, year, cause)
