"""The few functions that generated models call. All that follows the imports is copied into each compiled module."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

# Arrays by name. The last axis of each is that of the replicates, and has length 1 if they are all alike.
Values = dict[str, np.ndarray]

# What a search for a zero is given: how far each cell is from its aim.
Gap = Callable[[np.ndarray], np.ndarray]

_QUICK_STEPS = 8
_MOST_STEPS = 500


def table(cells: ArrayLike) -> np.ndarray:
    """Data that are the same for all replicates."""
    return np.asarray(cells, dtype=float)[..., None]


def read(
    values: Mapping[str, ArrayLike], key: str, shape: tuple[int, ...] = (), default: ArrayLike | None = None
) -> np.ndarray:
    """An input, with the axis of replicates added if it has none."""
    found = values[key] if default is None else values.get(key, default)
    return np.asarray(found, dtype=float).reshape(*shape, -1)


def spread(cells: ArrayLike, shape: tuple[int, ...] = ()) -> np.ndarray:
    """The same values in every cell of `shape`."""
    if not isinstance(cells, np.ndarray) or cells.ndim == 0:
        cells = np.atleast_1d(cells)
    wanted = (*shape, cells.shape[-1])
    if cells.size == math.prod(wanted):
        return cells.reshape(wanted)
    return np.broadcast_to(cells, wanted)


def _alike(parts: Iterable[ArrayLike]) -> list[np.ndarray]:
    """The arrays, all with the same number of replicates."""
    arrays = [np.atleast_1d(part) for part in parts]
    replicates = max(array.shape[-1] for array in arrays)
    for index, array in enumerate(arrays):
        if array.shape[-1] != replicates:
            arrays[index] = np.broadcast_to(array, (*array.shape[:-1], replicates))
    return arrays


def join(axis: int, *parts: np.ndarray) -> np.ndarray:
    """The arrays, one after another along an axis."""
    are_alike = len({part.shape[-1] for part in parts}) == 1
    return np.concatenate(parts if are_alike else _alike(parts), axis=axis)


def weighted_sum(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of their product over the axis before that of the replicates."""
    if weights.shape[-1] > 1:
        return np.asarray(np.einsum("...ar,...ar->...r", cells, weights))
    # With the same weights for all replicates it is a product of matrices, which is much faster.
    return np.asarray(weights.swapaxes(-1, -2) @ cells)[..., 0, :]


def stack(years: list[ArrayLike]) -> np.ndarray:
    """The values of a loop's years as one array."""
    return np.array(_alike(years))


def accumulate(times: np.ndarray, plus: np.ndarray, axis: int) -> np.ndarray:
    """A running value: x[0] = plus[0], and then x[i] = times[i] * x[i - 1] + plus[i]."""
    times, plus = _alike((times, plus))
    times = np.moveaxis(times, axis, 0).astype(float)
    total = np.moveaxis(plus, axis, 0).astype(float)
    for index in range(1, len(total)):
        total[index] += times[index] * total[index - 1]
    return np.moveaxis(total, 0, axis)


def solve(
    gap: Gap,
    lower: np.ndarray | float,
    upper: np.ndarray | float,
    shape: tuple[int, ...] = (),
    scan: int = 1,
) -> np.ndarray:
    """Where `gap` first rises to zero, cell by cell; a bound if it starts above zero or never gets there.

    It goes through the range in `scan` steps, the first of them short, to find two points on either side.
    """
    lower = spread(lower, shape) * 1.0
    a = b = lower
    fa = fb = gap(lower)
    for step in range(1, scan + 1):
        falls_short = fb < 0
        if not np.any(falls_short):
            break
        x = spread(upper if step == scan else lower + (upper - lower) * (step / scan) ** 2, shape)
        a = np.where(falls_short, b, a)
        fa = np.where(falls_short, fb, fa)
        b = np.where(falls_short, x, b)
        fb = np.where(falls_short, gap(x), fb)

    has_zero = (fa < 0) & (fb > 0)
    zero = _along_hyperbolas(gap, a, fa, b, fb, has_zero)
    is_unsolved = has_zero & np.isnan(zero)
    if is_unsolved.any():
        zero = np.where(is_unsolved, _close_in(gap, a, fa, b, fb, is_unsolved), zero)
    return np.where(has_zero, zero, np.where(np.isnan(fb), np.nan, b))


def _along_hyperbolas(
    gap: Gap, a: np.ndarray, fa: np.ndarray, b: np.ndarray, fb: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """The zero of `gap` between a and b in the `active` cells, or NaN where a few steps do not find it.

    Each step goes to the zero of the hyperbola through the last three points (Jarratt and Nudds 1965).
    A catch rises with F almost as a hyperbola does, so this takes half the steps of `_close_in`, which never fails.
    """
    answer = np.array(np.nan)
    oldest, f_oldest = b, fb
    last, f_last = a, fa
    x = np.where(active, a - fa * (b - a) / (fb - fa), b)
    for _ in range(_QUICK_STEPS):
        if not active.any():
            break
        fx = gap(x)
        move = x - last
        slope = (fx - f_last) / move
        longer_slope = (fx - f_oldest) / (x - oldest)
        step = fx * (f_oldest - f_last) / (f_oldest * slope - f_last * longer_slope)
        # `fmin` and `fmax` pass over NaN, so that `gap` is never asked for a point outside the range.
        following = np.fmin(np.fmax(x - step, a), b)

        # A short step is believed only between close points, and if it is far shorter than the one before.
        size = np.abs(x)
        distance = np.abs(move)
        is_close = distance < 1e-3 * size
        is_exact = fx == 0
        if is_close.any() or is_exact.any():
            short = np.minimum(1e-9 * size, 1e-4 * distance)
            is_short = is_close & (np.abs(step) < short) & (np.abs(fx) < short * slope)
            has_ended = active & (slope > 0) & (is_exact | is_short)
            answer = np.where(has_ended, np.where(is_exact, x, following), answer)
            active = active & ~has_ended
        oldest, f_oldest = last, f_last
        last, f_last = x, fx
        x = following
    return answer


def _close_in(
    gap: Gap, a: np.ndarray, fa: np.ndarray, b: np.ndarray, fb: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """The zero of `gap` between a and b in the `active` cells, by Chandrupatla's (1997) method.

    a is the newest point, b the one on the other side of zero, and c the one that was dropped.
    fa, fb and fc are their gaps. The next point lies a share t of the way from a to b.
    """
    answer = np.array(np.nan)
    t = np.array(0.5)
    width = b - a
    for step in range(1, _MOST_STEPS + 1):
        x = a + t * width
        fx = gap(x)
        # Rounding in `gap` would otherwise leave the last digits to dozens of halvings.
        move = x - a
        is_settled = np.abs(move) < 1e-4 * np.abs(x)
        if is_settled.any():
            is_settled = is_settled & (np.abs(fx * move) < 1e-12 * np.abs(x * (fx - fa)))

        same_side = (fx > 0) == (fa > 0)
        c, b = _sorted_by(same_side, a, b)
        fc, fb = _sorted_by(same_side, fa, fb)
        a = x
        fa = fx
        width = b - a

        miss = np.abs(fa)
        best = np.where(miss < np.abs(fb), a, b)
        least_t = (1e-15 * np.abs(best) + 1e-20) / np.abs(width)
        goes_on = (least_t < 0.5) & (miss > 0) & ~is_settled & (step < _MOST_STEPS)
        has_ended = active & ~goes_on
        if has_ended.any():
            answer = np.where(has_ended, np.where(np.isnan(fx), np.nan, best), answer)
            active = active & goes_on
        if not active.any():
            break

        # Inverse quadratic interpolation where the three points allow it, and otherwise halving.
        fb_less_fa = fb - fa
        fb_less_fc = fb - fc
        xi = width / (b - c)
        phi = fb_less_fa / fb_less_fc
        interpolated = fa / fb_less_fa * fc / fb_less_fc - (c - a) / width * fa / (fc - fa) * fb / fb_less_fc
        is_trusted = active & (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        t = np.where(is_trusted, np.minimum(np.maximum(interpolated, least_t), 1 - least_t), 0.5)
    return answer


def _sorted_by(keeps: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two arrays, with their cells swapped unless `keeps` holds. Replicates mostly agree on that."""
    count = np.count_nonzero(keeps)
    if count == keeps.size:
        return first, second
    if count == 0:
        return second, first
    return np.where(keeps, first, second), np.where(keeps, second, first)
