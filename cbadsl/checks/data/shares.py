"""Shares that add up to more than the whole."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.subjects import Finding, Subject
from cbadsl.data.grid import Cell
from cbadsl.data.headings import parse_label, simplify
from cbadsl.language.messages import msg

_SHARE_WORDS = re.compile(r"%|share|\bprop|fracc?[it]|por ?c|percent|\bpct|comps?\b|composi|participa")
_TOLERANCE = 0.005
# A rule that this share of the rows keep is the table's rule, and the other rows break it.
_MOST = 0.7


def audit(subject: Subject) -> Iterator[Finding]:
    yield from _read_together(subject)
    yield from _side_by_side(subject)


def _read_together(subject: Subject) -> Iterator[Finding]:
    """A table of years by ages, or by seasons."""
    table, values = subject.table, subject.values
    if values.ndim < 2 or table.dims[0] != "year":
        return
    places = [subject.labels_at(index) for index in np.ndindex(values.shape[:-1])]
    rows = values.reshape(len(places), values.shape[-1])
    is_named = bool(_SHARE_WORDS.search(simplify(f"{subject.name} {table.name.rpartition('/')[2]}")))
    if not (is_named or any(abs(_typical_sum(rows) / whole - 1) < 0.02 for whole in (1, 100))):
        return
    last, numbers = table.dims[-1], table.surroundings.numbers
    cells = [[table.cell(**place, **{last: label}) for label in subject.labels[-1]] for place in places]
    rounding = np.array([[numbers.last_digit(cell) / 2 if cell else 0 for cell in row] for row in cells])
    for index, whole in _wrong_sums(rows, rounding, is_named):
        yield _finding(subject, rows[index], cells[index], places[index]["year"], whole)


def _side_by_side(subject: Subject) -> Iterator[Finding]:
    """Columns such as `age3_share` and `age4_share`, of which at least one is read."""
    around, families = subject.table.surroundings, defaultdict(list)
    for index, heading in enumerate(around.header):
        if index not in around.keys and (label := parse_label(heading.text)):
            families[label.family].append(index)
    for family, columns in families.items():
        if len(columns) > 1 and set(around.read) & set(columns) and set(columns) != set(around.read):
            rows = subject.rows_in_model()
            values, rounding = subject.figures(rows, columns)
            is_named = bool(_SHARE_WORDS.search(simplify(" ".join([*family, subject.name]))))
            for index, whole in _wrong_sums(values, rounding, is_named):
                cells = [rows[index][column] for column in columns]
                yield _finding(subject, values[index], list(cells), subject.year_of(rows[index]), whole)


def _typical_sum(rows: np.ndarray) -> float:
    sums = np.nansum(rows, axis=1)
    return float(np.median(sums[sums > 0])) if (sums > 0).any() else 0.0


def _wrong_sums(rows: np.ndarray, rounding: np.ndarray, is_named: bool) -> Iterator[tuple[int, int]]:
    """Each row at fault, and the whole that it breaks: 1 or 100."""
    sums = np.nansum(rows, axis=1)
    if (seen := sums > 0).sum() < 3:
        return
    whole = 100 if _typical_sum(rows) > 20 and (~(rows > 1) | (rows <= 100)).mean() > _MOST else 1
    # A bare 0 or 1 among decimals is exact, not rounded to the unit.
    rounding = np.where((rows == 0) | (rounding >= whole / 2), 0, rounding)
    allowed = np.minimum(rounding.sum(axis=1), 0.03 * whole) + _TOLERANCE * whole
    over, under = sums > whole + allowed, seen & (sums < whole - allowed)
    if (seen & ~over & ~under).sum() >= _MOST * seen.sum():
        wrong = over | (under & np.isfinite(rows).all(axis=1))
    else:
        wrong = over & (is_named and (seen & ~over).sum() >= _MOST * seen.sum())
    yield from ((int(index), whole) for index in np.flatnonzero(wrong))


def _finding(
    subject: Subject, row: np.ndarray, cells: list[Cell | None], year: int | None, whole: int
) -> Finding:
    total, largest = float(np.nansum(row)), cells[int(np.nanargmax(row))]
    if year is None:
        cause = msg("these shares add up to {sum:.4g}, and the whole is {whole}", sum=total, whole=whole)
    else:
        cause = msg(
            "the shares of {year} add up to {sum:.4g}, and the whole is {whole}",
            year=year,
            sum=total,
            whole=whole,
        )
    return subject.finding(
        "share-sum", largest, year, cause, msg("the place given is that of the largest share")
    )
