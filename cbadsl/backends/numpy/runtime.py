"""The few functions that generated models call. Their text is copied into each compiled module."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Values = dict[str, np.ndarray]


def table(cells: Any) -> np.ndarray:
    return np.asarray(cells, dtype=float)[..., None]


def read(values: Mapping[str, Any], key: str, shape: tuple[int, ...] = (), default: Any = None) -> np.ndarray:
    """An input, with the axis of replicates added if it has none."""
    found = values[key] if default is None else values.get(key, default)
    return np.asarray(found, dtype=float).reshape(*shape, -1)


def spread(cells: Any, shape: tuple[int, ...] = ()) -> np.ndarray:
    """The same values in every cell of `shape`."""
    cells = cells if getattr(cells, "ndim", 0) else np.atleast_1d(cells)
    wanted = (*shape, cells.shape[-1])
    return cells.reshape(wanted) if cells.size == math.prod(wanted) else np.broadcast_to(cells, wanted)


def _alike(parts: Any) -> list[np.ndarray]:
    parts = [np.atleast_1d(part) for part in parts]
    replicates = max(part.shape[-1] for part in parts)
    return [
        p if p.shape[-1] == replicates else np.broadcast_to(p, (*p.shape[:-1], replicates)) for p in parts
    ]


def join(axis: int, *parts: np.ndarray) -> np.ndarray:
    is_even = len({part.shape[-1] for part in parts}) == 1
    return np.concatenate(parts if is_even else _alike(parts), axis=axis)


def weighted_sum(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of their product over the axis before that of the replicates."""
    if weights.shape[-1] > 1:
        return (cells * weights).sum(axis=-2)
    return (weights.swapaxes(-1, -2) @ cells)[..., 0, :]


def stack(years: list[Any]) -> np.ndarray:
    return np.stack(_alike(years))


def accumulate(times: np.ndarray, plus: np.ndarray, axis: int) -> np.ndarray:
    """x[0] = plus[0], and then x[i] = times[i] * x[i - 1] + plus[i]."""
    times, total = (np.moveaxis(part, axis, 0).astype(float) for part in _alike((times, plus)))
    for index in range(1, len(total)):
        total[index] += times[index] * total[index - 1]
    return np.moveaxis(total, 0, axis)


def solve(
    gap: Callable[[Any], Any], lower: Any, upper: Any, shape: tuple[int, ...] = (), scan: int = 1
) -> np.ndarray:
    """Where `gap` first rises to zero; a bound if it starts above zero or never gets there.

    It steps through the range to find a bracket, and closes in by Chandrupatla's (1997) method.
    """
    a = b = lower = spread(lower, shape) * 1.0
    fa = fb = gap(lower)
    for step in range(1, scan + 1):
        if not np.any(short := fb < 0):
            break
        x = spread(upper if step == scan else lower + (upper - lower) * (step / scan) ** 2, shape)
        a, fa = np.where(short, b, a), np.where(short, fb, fa)
        b, fb = np.where(short, x, b), np.where(short, gap(x), fb)
    answer, active, t = np.where(np.isnan(fb), np.nan, b), (fa < 0) & (fb > 0), np.array(0.5)
    for _ in range(500):
        if not np.any(active):
            break
        x = a + t * (b - a)
        fx = gap(x)
        # Rounding in `gap` would otherwise leave the last digits to dozens of halvings.
        is_near = np.abs(x - a) < 1e-4 * np.abs(x)
        is_settled = is_near & (np.abs(fx * (x - a)) < 1e-12 * np.abs(x * (fx - fa)))
        same = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        answer = np.where(active, np.where(np.isnan(fx), np.nan, best), answer)
        least = (1e-15 * np.abs(best) + 1e-20) / np.abs(b - a)
        active = active & (least < 0.5) & (np.abs(fx) > 0) & ~is_settled
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        curved = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        trusted = active & (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        t = np.where(trusted, np.clip(curved, least, 1 - least), 0.5)
    return answer
