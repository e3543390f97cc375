"""A value a power of ten away from its neighbours, as a slipped decimal mark or a change of unit leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.data.subjects import Finding, Subject
from cbadsl.language.messages import msg

# Sizes are in powers of ten. A spike stands at least five times above or below the values beside it.
_LEAST = 0.7
# Fisheries start from nothing, so a first year, or a lasting change, must be a hundredfold.
_HUNDREDFOLD = 2.0
_SHORTEST = 5
_NEARBY = 3
_MISSING_CODES = (-1, -9, -99, -999, -9999, -99999)


def audit(subject: Subject) -> Iterator[Finding]:
    values, table = subject.values, subject.table
    if not values.ndim:
        return
    yield from _missing_codes(subject)
    logs = np.log10(np.where(values > 0, values, np.nan))
    for rest in np.ndindex(values.shape[1:]):
        series = values[(slice(None), *rest)]
        if (series < 0).mean() > 0.1 or len(at := np.flatnonzero(series > 0)) < _SHORTEST:
            continue
        for position, neighbour in _spikes(logs[(at, *rest)], table.dims[0] == "year"):
            index, other = (int(at[position]), *rest), float(series[at[neighbour]])
            labels = subject.labels_at(index)
            cell = table.cell(**labels)
            if cell is None or (len(index) > 1 and table.dims[-1] == "age" and _is_year_class(logs, index)):
                continue
            # `0.1` beside `1.4`, or 2 fish beside 30, is rounding or chance.
            if other / 300 < values[index] < min(other, 10 * table.surroundings.numbers.last_digit(cell)):
                continue
            cause = msg(
                "`{text}` is about a power of ten or more away from its neighbours, such as {other:,.10g}",
                text=cell.shown,
                other=other,
            )
            hint = msg("check its decimal mark and its unit")
            yield subject.finding("power-of-ten", cell, labels.get("year"), cause, hint)


def _spikes(logs: np.ndarray, over_years: bool) -> Iterator[tuple[int, int]]:
    """The position of each spike, and of a neighbour. It must far exceed the series' own large steps."""
    steps = np.diff(logs)
    sizes, flagged = np.abs(steps), -1
    for before in np.flatnonzero(sizes >= _LEAST).tolist():
        at, is_last = before + 1, before + 1 == len(steps)
        returns = not is_last and steps[before] * steps[at] < 0 and sizes[at] >= _LEAST
        own = range(before, at + returns)
        others = np.sort(np.delete(sizes, own))
        # The median keeps one spike from hiding another.
        usual = min(others[int(0.8 * len(others))], 2.5 * others[len(others) // 2])
        if before == flagged or sizes[own].mean() < 2 * usual + _LEAST / 2:
            continue
        if (returns or (is_last and over_years)) and abs(_excess(logs, at)) >= _LEAST:
            flagged = at
            yield at, before
        elif over_years and sizes[before] >= _HUNDREDFOLD + usual:
            yield (at, before) if before else (0, 1)


def _excess(logs: np.ndarray, at: int) -> float:
    """How far a value stands over those near it."""
    near = np.concatenate([logs[max(0, at - _NEARBY) : at], logs[at + 1 : at + 1 + _NEARBY]])
    near = near[np.isfinite(near)]
    return float(logs[at] - np.median(near)) if len(near) else 0.0


def _is_year_class(logs: np.ndarray, index: tuple[int, ...]) -> bool:
    """Whether the same fish stand out a year earlier or later too."""
    year, *between, age = index
    by_age = np.moveaxis(logs, 0, -1)[tuple(between)]
    own = _excess(by_age[age], year)
    return any(
        own * _excess(by_age[age + step], year + step) > own**2 / 2 > 0
        for step in (-1, 1)
        if 0 <= year + step < logs.shape[0] and 0 <= age + step < logs.shape[-1]
    )


def _missing_codes(subject: Subject) -> Iterator[Finding]:
    values = subject.values
    negative = set(values[values < 0].tolist())
    if len(negative) == 1 and (code := negative.pop()) in _MISSING_CODES and len(set(values[values > 0])) > 2:
        labels = subject.labels_at(tuple(np.argwhere(values < 0)[0]))
        cause = msg("{value} was read as a number, but may stand for a missing value", value=int(code))
        hint = msg("if so, add `missing = {value}`", value=int(code))
        yield subject.finding("missing-value-code", subject.table.cell(**labels), None, cause, hint)
