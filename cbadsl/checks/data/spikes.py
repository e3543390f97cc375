"""A value a power of ten away from its neighbours, as a misplaced decimal mark or a change of unit leaves."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from cbadsl.checks.data.audited_table import AuditedTable
from cbadsl.checks.finding import Finding
from cbadsl.checks.order import distinct, median
from cbadsl.data.grid import Cell
from cbadsl.dimensions import Dimension, Dimensions, Role
from cbadsl.language.messages import msg

# Steps are in powers of ten. A spike stands at least five times above or below the values beside it.
_LEAST_STEP = 0.7
# Fisheries start from nothing, so a first year, or a lasting change, must be a hundredfold.
_HUNDREDFOLD = 2.0
_FEWEST_VALUES = 5
# How many values on each side count as near one.
_NEARBY = 3
# A series with more than this share of negative values, such as one of deviations, has no scale to keep to.
_MOST_NEGATIVE = 0.1
# A value of one significant digit that is this many times too low is no longer put down to chance.
_BEYOND_CHANCE = 300
_MISSING_CODES = (-1, -9, -99, -999, -9999, -99999)


class _Spike(NamedTuple):
    """The positions in a series of a value that stands out, and of a neighbour to show beside it."""

    position: int
    neighbour: int


def audit(audited: AuditedTable) -> Iterator[Finding]:
    """Warns of a code for missing values that was read as a number, and of spikes along the first dimension."""
    if not audited.dims:
        return
    yield from _missing_code(audited)
    # Areas or sexes stand in no natural order, so they have no neighbours.
    if audited.dims[0].role is Role.GROUP:
        return
    logs = np.log10(np.where(audited.values > 0, audited.values, np.nan))
    for column in np.ndindex(audited.values.shape[1:]):
        yield from _spikes_in_column(audited, logs, column)


def _series(values: np.ndarray, column: tuple[int, ...]) -> np.ndarray:
    """The values along the first dimension, at a position along each of the others."""
    index: tuple[slice | int, ...] = (slice(None), *column)
    return values[index]


def _spikes_in_column(audited: AuditedTable, logs: np.ndarray, column: tuple[int, ...]) -> Iterator[Finding]:
    """Checks one series along the first dimension."""
    series = _series(audited.values, column)
    positive = np.flatnonzero(series > 0)
    if len(positive) < _FEWEST_VALUES or (series < 0).mean() > _MOST_NEGATIVE:
        return
    for spike in _spikes(_series(logs, column)[positive], is_by_year=audited.is_by_year):
        index = (int(positive[spike.position]), *column)
        neighbour = float(series[positive[spike.neighbour]])
        cell = audited.table.cell(**audited.labels_at(index))
        if cell is None or _is_year_class(logs, audited.dims, index):
            continue
        if _is_low_by_chance(audited, cell, audited.values[index], neighbour):
            continue
        cause = msg(
            "`{text}` is about a power of ten or more away from its neighbours, such as {other:,.10g}",
            text=cell.shown,
            other=neighbour,
        )
        hint = msg("check its decimal mark and its unit")
        yield audited.finding("power-of-ten", cell, audited.year_at(index), cause, hint)


def _spikes(logs: np.ndarray, *, is_by_year: bool) -> Iterator[_Spike]:
    """The spikes of a series of logarithms. Each must far exceed the series' own large steps."""
    steps = np.diff(logs)
    sizes = np.abs(steps)
    last_spike = None
    # Step number `before` leads from the value at `before` to that at `after`.
    for before in np.flatnonzero(sizes >= _LEAST_STEP).tolist():
        # The step back from a spike is not another one.
        if before == last_spike:
            continue
        after = before + 1
        is_last = after == len(steps)
        comes_back = not is_last and steps[before] * steps[after] < 0 and sizes[after] >= _LEAST_STEP
        own_steps = [before, after] if comes_back else [before]
        usual = _usual_large_step(np.delete(sizes, own_steps))
        if sizes[own_steps].mean() < 2 * usual + _LEAST_STEP / 2:
            continue

        stands_alone = comes_back or (is_last and is_by_year)
        if stands_alone and abs(_excess(logs, after)) >= _LEAST_STEP:
            last_spike = after
            yield _Spike(after, before)
        elif is_by_year and sizes[before] >= _HUNDREDFOLD + usual:
            # After the first year, it is that year which differs from all the rest.
            yield _Spike(before, after) if before == 0 else _Spike(after, before)


def _usual_large_step(sizes: np.ndarray) -> float:
    """The 80th percentile of the steps. A limit from their median keeps one spike from hiding another."""
    rising = np.sort(sizes)
    return float(min(rising[int(0.8 * len(rising))], 2.5 * rising[len(rising) // 2]))


def _excess(logs: np.ndarray, position: int) -> float:
    """How far a value stands over the median of those near it."""
    earlier = logs[max(0, position - _NEARBY) : position]
    later = logs[position + 1 : position + 1 + _NEARBY]
    near = np.concatenate([earlier, later])
    near = near[np.isfinite(near)]
    return float(logs[position] - median(near)) if len(near) else 0.0


def _is_low_by_chance(audited: AuditedTable, cell: Cell, value: float, neighbour: float) -> bool:
    """Whether it is like `0.1` beside `1.4`, or 2 fish beside 30, which rounding or chance explains."""
    has_one_digit = value < 10 * audited.table.surroundings.numbers.last_digit(cell)
    return has_one_digit and neighbour / _BEYOND_CHANCE < value < neighbour


def _is_year_class(logs: np.ndarray, dims: Dimensions, index: tuple[int, ...]) -> bool:
    """Whether the same fish stand out a year earlier or later too, the same way and by over half as much."""
    if dims[-1].role not in (Role.AGE, Role.SIZE) or len(dims) < 2:
        return False
    year = index[0]
    column = index[1:]
    own = _excess(_series(logs, column), year)
    for step in (-1, 1):
        if not 0 <= year + step < len(logs):
            continue
        positions = [_same_fish(dim, position, step) for dim, position in zip(dims[1:], column, strict=True)]
        for other_column in product(*positions):
            other = _excess(_series(logs, other_column), year + step)
            if own * other > own**2 / 2 > 0:
                return True
    return False


def _same_fish(dim: Dimension, position: int, step: int) -> range:
    """Where along a dimension some fish may be a year later (`step` is 1) or a year earlier (-1)."""
    if dim.role is Role.SIZE:
        # How fast they grow is not known here.
        return range(position, len(dim)) if step > 0 else range(position + 1)
    if dim.role is Role.AGE:
        position += step
    return range(position, position + 1) if 0 <= position < len(dim) else range(0)


def _missing_code(audited: AuditedTable) -> Iterator[Finding]:
    """Warns if the only negative value of a table is a usual code for a missing one."""
    values = audited.values
    negative = distinct(values[values < 0])
    if len(negative) != 1 or negative[0] not in _MISSING_CODES:
        return
    # Among a few values such as -1, 0 and 1, it is meant as a number.
    if len(distinct(values[values > 0])) <= 2:
        return
    code = int(negative[0])
    first = audited.labels_at(tuple(np.argwhere(values < 0)[0]))
    cause = msg("{value} was read as a number, but may stand for a missing value", value=code)
    hint = msg("if so, add `missing = {value}`", value=code)
    yield audited.finding("missing-value-code", audited.table.cell(**first), None, cause, hint)
