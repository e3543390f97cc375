"""Shares that do not add up to the whole, which is 1 or 100."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cbadsl.checks.data.audited_table import AuditedTable, Figures
from cbadsl.checks.finding import Finding
from cbadsl.checks.order import median
from cbadsl.data.grid import Cell
from cbadsl.data.headings import parse_label, simplify
from cbadsl.language.messages import msg

_SHARE_WORDS = re.compile(r"%|share|\bprop|fracc?[it]|por ?c|percent|\bpct|comps?\b|composi|participa")
# These three are shares of the whole. A table holds shares if its typical row is this near the whole.
_NEAR_THE_WHOLE = 0.02
# A row may miss by the tolerance, and by what its rounding explains up to a limit.
_TOLERANCE = 0.005
_MOST_FROM_ROUNDING = 0.03
# A rule that this share of the rows keep is the table's rule, and the other rows break it.
_MOST = 0.7
_FEWEST_ROWS = 3
# Rows that typically add up to more than this are percentages.
_LEAST_SUM_OF_PERCENTAGES = 20


def audit(audited: AuditedTable) -> Iterator[Finding]:
    """Warns of each row of shares that does not add up as the others do."""
    yield from _read_together(audited)
    yield from _side_by_side(audited)


def _read_together(audited: AuditedTable) -> Iterator[Finding]:
    """Checks a table of years by ages, seasons or the like. The shares run along its last dimension."""
    table = audited.table
    if len(audited.dims) < 2 or not audited.is_by_year:
        return
    classes = audited.dims[-1]
    indices = list(np.ndindex(audited.values.shape[:-1]))
    rows = audited.values.reshape(len(indices), len(classes))

    file_name = table.name.rpartition("/")[2]
    is_named = _names_shares(f"{audited.name} {file_name}")
    adds_up = any(abs(_typical_sum(rows) / whole - 1) < _NEAR_THE_WHOLE for whole in (1, 100))
    # With areas or lengths beside other classes, the name does not say along which the shares run.
    is_ambiguous = audited.has_groups_or_bins and len(audited.dims) > 2
    if is_ambiguous:
        is_named = False
    if not (is_named or adds_up):
        return

    cells = []
    rounding = []
    for index in indices:
        labels = audited.labels_at(index)
        row = [table.cell(**labels, **{classes.name: label}) for label in classes.labels]
        cells.append(row)
        rounding.append([table.surroundings.numbers.last_digit(cell) / 2 if cell else 0 for cell in row])
    whole = _whole(rows)
    for wrong in _wrong_rows(Figures(rows, np.array(rounding)), whole, is_named=is_named):
        yield _finding(audited, rows[wrong], cells[wrong], audited.year_at(indices[wrong]), whole)


def _side_by_side(audited: AuditedTable) -> Iterator[Finding]:
    """Checks columns such as `age3_share` and `age4_share`, of which at least one is read."""
    read = set(audited.table.surroundings.read)
    for words, columns in _numbered_columns(audited).items():
        if len(columns) < 2 or read.isdisjoint(columns) or set(columns) == read:
            continue
        # Of bins such as 10, 12.5 and 15, only the whole ones are among these. They were all read together.
        if audited.has_groups_or_bins and read.issuperset(columns):
            continue
        rows = audited.rows_in_model()
        figures = audited.figures(rows, columns)
        is_named = _names_shares(" ".join([*words, audited.name]))
        whole = _whole(figures.values)
        for wrong in _wrong_rows(figures, whole, is_named=is_named):
            cells = [rows[wrong][column] for column in columns]
            yield _finding(audited, figures.values[wrong], cells, audited.year_of(rows[wrong]), whole)


def _numbered_columns(audited: AuditedTable) -> dict[tuple[str, str], list[int]]:
    """The columns whose headings hold a number, by the words before and after it."""
    layout = audited.table.surroundings
    columns = defaultdict(list)
    for column, heading in enumerate(layout.header):
        label = parse_label(heading.text)
        if label and column not in layout.keys:
            columns[label.family].append(column)
    return columns


def _names_shares(text: str) -> bool:
    return bool(_SHARE_WORDS.search(simplify(text)))


def _typical_sum(rows: np.ndarray) -> float:
    """The median sum of the rows that have any values."""
    sums = np.nansum(rows, axis=1)
    positive = sums[sums > 0]
    return median(positive) if positive.size else 0.0


def _whole(rows: np.ndarray) -> int:
    """100 for percentages, and otherwise 1."""
    if _typical_sum(rows) <= _LEAST_SUM_OF_PERCENTAGES:
        return 1
    can_be_percentage = ~(rows > 100)
    return 100 if can_be_percentage.mean() > _MOST else 1


def _wrong_rows(shares: Figures, whole: int, *, is_named: bool) -> list[int]:
    """The position of each row at fault. With `is_named`, a name says that the figures are shares."""
    sums = np.nansum(shares.values, axis=1)
    has_values = sums > 0
    if has_values.sum() < _FEWEST_ROWS:
        return []
    # A bare 0 or 1 among decimals is exact, not rounded to the unit.
    is_exact = (shares.values == 0) | (shares.rounding >= whole / 2)
    rounding = np.where(is_exact, 0, shares.rounding).sum(axis=1)
    allowed = np.minimum(rounding, _MOST_FROM_ROUNDING * whole) + _TOLERANCE * whole
    is_over = sums > whole + allowed
    is_under = has_values & (sums < whole - allowed)

    def holds_in_most_rows(rule: np.ndarray) -> bool:
        return bool((has_values & rule).sum() >= _MOST * has_values.sum())

    if holds_in_most_rows(~is_over & ~is_under):
        # A row with a missing share may rightly fall short.
        is_wrong = is_over | (is_under & np.isfinite(shares.values).all(axis=1))
    elif is_named and holds_in_most_rows(~is_over):
        # The shares of only some ages may add up to less than the whole, but not to more.
        is_wrong = is_over
    else:
        return []
    return [int(position) for position in np.flatnonzero(is_wrong)]


def _finding(
    audited: AuditedTable, shares: np.ndarray, cells: Sequence[Cell | None], year: int | None, whole: int
) -> Finding:
    total = float(np.nansum(shares))
    if year is None:
        cause = msg("these shares add up to {sum:.4g}, and the whole is {whole}", sum=total, whole=whole)
    else:
        cause = msg(
            "the shares of {year} add up to {sum:.4g}, and the whole is {whole}",
            year=year,
            sum=total,
            whole=whole,
        )
    largest = cells[int(np.nanargmax(shares))]
    hint = msg("the place given is that of the largest share")
    return audited.finding("share-sum", largest, year, cause, hint)
