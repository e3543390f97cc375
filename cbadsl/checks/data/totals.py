"""Parts against the `Total` column or row that stands beside them in the file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.checks.data.audited_table import AuditedTable
from cbadsl.checks.finding import Finding
from cbadsl.data.grid import Cell, Row, filled
from cbadsl.data.headings import is_summary, is_total, row_label
from cbadsl.language.messages import msg

# A share of the total, beyond what the rounding of the figures explains.
_TOLERANCE = 0.001
# The word `Total` is looked for in this many filled cells at the start of a row.
_LEADING_CELLS = 3
# These keep the audit of a huge table short.
_MOST_TOTAL_COLUMNS = 20
_MOST_TOTALS_BY_ROWS = 1_000_000


def audit(audited: AuditedTable) -> Iterator[Finding]:
    """Warns of each total that differs from the sum of its parts."""
    yield from _wrong_total_columns(audited)
    yield from _wrong_total_rows(audited)


def _disagrees(sum_of_parts: np.ndarray, total: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    disagrees: np.ndarray = np.abs(sum_of_parts - total) > rounding + _TOLERANCE * np.abs(total)
    return disagrees


def _finding(audited: AuditedTable, cell: Cell, row: Row, sum_of_parts: float) -> Finding:
    total = audited.figures([row], [row.index(cell)]).values.item()
    cause = msg(
        "the total is {total:,.10g}, but its parts add up to {sum:,.10g}",
        total=total,
        sum=float(sum_of_parts),
    )
    return audited.finding("parts-against-total", cell, audited.year_of(row), cause)


# Totals in a column.


@dataclass(frozen=True)
class _Parts:
    """Columns that may be the parts of a `Total` column. The arrays have one item for each row."""

    columns: list[int]
    sums: np.ndarray
    # A row that lacks the total, or all of the parts, does neither.
    agrees: np.ndarray
    disagrees: np.ndarray


def _wrong_total_columns(audited: AuditedTable) -> Iterator[Finding]:
    layout = audited.table.surroundings
    columns = [column for column in range(len(layout.header)) if column not in layout.keys]
    totals = [column for column in columns if is_total(layout.header[column].text)]
    for total in totals[:_MOST_TOTAL_COLUMNS]:
        rows = audited.rows_in_model()
        parts = _parts_of(audited, rows, total, columns)
        # Columns that the file does not read cannot harm the assessment.
        if parts is None or {total, *parts.columns}.isdisjoint(layout.read):
            continue
        for index in np.flatnonzero(parts.disagrees):
            row = rows[index]
            yield _finding(audited, row[total], row, parts.sums[index])


def _parts_of(audited: AuditedTable, rows: list[Row], total: int, columns: list[int]) -> _Parts | None:
    """The run of columns beside a total that adds up to it in the most rows. It must do so in at least half."""
    header = audited.table.surroundings.header
    position = columns.index(total)
    leftward = columns[:position][::-1]
    rightward = columns[position + 1 :]
    best = None
    most_agreeing = 0
    for side in (leftward, rightward):
        beside = [column for column in side if not is_summary(header[column].text)]
        for parts in _runs_of_columns(audited, rows, total, beside):
            if parts.agrees.sum() > most_agreeing:
                best = parts
                most_agreeing = parts.agrees.sum()
    rows_with_total = np.isfinite(audited.figures(rows, [total]).values).sum()
    return best if most_agreeing >= rows_with_total / 2 else None


def _runs_of_columns(
    audited: AuditedTable, rows: list[Row], total: int, beside: list[int]
) -> Iterator[_Parts]:
    """The first two columns of `beside`, the first three, and so on, each set against the total."""
    totals = audited.figures(rows, [total])
    parts = audited.figures(rows, beside)
    sums = np.nancumsum(parts.values, axis=1)
    rounding = np.cumsum(parts.rounding, axis=1) + totals.rounding
    is_known = np.logical_or.accumulate(np.isfinite(parts.values), axis=1) & np.isfinite(totals.values)
    disagrees = is_known & _disagrees(sums, totals.values, rounding)
    agrees = is_known & ~disagrees
    for last in range(1, len(beside)):
        yield _Parts(beside[: last + 1], sums[:, last], agrees[:, last], disagrees[:, last])


# Totals in a row.


def _wrong_total_rows(audited: AuditedTable) -> Iterator[Finding]:
    """A total is wrong only if none of the groups of rows that it may cover adds up to it."""
    layout = audited.table.surroundings
    total_rows = [row for row in layout.summaries if _is_total_row(row)]
    if not total_rows or len(total_rows) * len(layout.rows) > _MOST_TOTALS_BY_ROWS:
        return
    parts = audited.figures(layout.rows, layout.read)
    for row, groups in _groups_covered(audited, total_rows):
        written = audited.figures([row], layout.read)
        totals = written.values[0]
        is_wrong = np.ones(len(totals), dtype=bool)
        for group in groups:
            rounding = parts.rounding[group].sum(axis=0) + written.rounding[0]
            is_wrong &= _disagrees(np.nansum(parts.values[group], axis=0), totals, rounding)

        likeliest_parts = parts.values[groups[0]]
        # Under weights or indices, `Total` heads an overall mean, which does not exceed every value.
        is_a_sum = totals > np.nan_to_num(likeliest_parts).max(axis=0)
        sums = np.nansum(likeliest_parts, axis=0)
        for index in np.flatnonzero(is_wrong & is_a_sum):
            yield _finding(audited, row[layout.read[index]], row, sums[index])


def _is_total_row(row: Row) -> bool:
    return any(is_total(cell.text) for cell in filled(row)[:_LEADING_CELLS])


def _groups_covered(audited: AuditedTable, total_rows: list[Row]) -> Iterator[tuple[Row, list[np.ndarray]]]:
    """Each total, with a mask of each group of rows that it may cover, the likeliest first.

    They are the rows since the last total, the whole table, and the rows that share a label with it.
    """
    layout = audited.table.surroundings
    places = np.array([_place(row) for row in layout.rows])
    labels = np.array([[row[column].text for column in layout.keys] for row in layout.rows])
    previous_total = 0
    for row in total_rows:
        since_last_total = (places > previous_total) & (places < _place(row))
        whole_table = np.ones(len(places), dtype=bool)
        groups = [since_last_total, whole_table, *_rows_sharing_labels(audited, row, labels)]
        yield row, [group for group in groups if group.any()]
        previous_total = _place(row)


def _rows_sharing_labels(audited: AuditedTable, total_row: Row, labels: np.ndarray) -> list[np.ndarray]:
    """A mask for each label of a total's row, such as its year. `labels` has the text of the other rows' labels."""
    groups = []
    for position, column in enumerate(audited.table.surroundings.keys):
        text = total_row[column].text
        is_group_or_bin = audited.has_groups_or_bins and text and not is_summary(text)
        if row_label(text) or is_group_or_bin:
            groups.append(labels[:, position] == text)
    if audited.has_groups_or_bins and len(groups) > 1:
        # Such as the total of one year in one area.
        groups.append(np.logical_and.reduce(groups))
    return groups


def _place(row: Row) -> int:
    """The order of rows in the file, or of columns if the table is transposed."""
    return row[0].row + row[0].column
