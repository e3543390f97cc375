"""A projection's random numbers and starts. This text is copied into each compiled module that projects."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.sobol import SOBOL_DIMENSIONS, normal_quantiles, scrambled_sequences, sobol_points

# Each draw's distribution, its shape, and whether its first axis is the year.
DrawShapes = Mapping[str, tuple[str, tuple[int, ...], bool]]

# Replicates are drawn and run in blocks of this size.
BLOCK = 2048
# Replicate i belongs to batch i % BATCHES. Each batch is a Sobol sequence with its own scrambling,
# so the batches are independent, and their differences measure the simulation error.
BATCHES = 16
MAX_REDRAWS = 200


def sobol_cells(draws: DrawShapes) -> list[tuple[str, int]]:
    """The key and the position of each number that takes a Sobol point: the start's, and then the first years'.

    The fitted year's own are seldom read, and stay plain.
    """
    cells = []
    for stream, (key, (_, shape, is_yearly)) in enumerate(draws.items()):
        in_a_year = math.prod(shape[1:]) if is_yearly else math.prod(shape)
        first = in_a_year if is_yearly else 0
        end = min(math.prod(shape), first + SOBOL_DIMENSIONS)
        for position in range(first, end):
            year = position // in_a_year
            cells.append((year, stream, position, key))
    return [(key, position) for _, _, position, key in sorted(cells)[:SOBOL_DIMENSIONS]]


def mixed_numbers(draws: DrawShapes, points: np.ndarray, *seed: int) -> Values:
    """Numbers for each column of Sobol `points`: those points first, and then ordinary random numbers.

    Each draw has its own stream of ordinary numbers, and fills earlier years first.
    """
    wanted = sobol_cells(draws)
    size = points.shape[1]
    found = {}
    for stream, (key, (distribution, shape, _)) in enumerate(draws.items()):
        rows = {position: row for row, (own_key, position) in enumerate(wanted) if own_key == key}
        cells = np.empty((math.prod(shape), size))
        last_plain = max(set(range(len(cells))) - set(rows), default=-1)
        if last_plain >= 0:
            generator = np.random.default_rng([*seed, stream])
            drawing = generator.standard_normal if distribution == "normal" else generator.random
            cells[: last_plain + 1] = drawing((last_plain + 1, size))
        uniform = points[list(rows.values())]
        cells[list(rows)] = normal_quantiles(uniform) if distribution == "normal" else uniform
        found[key] = cells.reshape(*shape, size)
    return found


def points_of(replicates: np.ndarray, draws: DrawShapes, seed: int, *, spare: bool = False) -> np.ndarray:
    """A column of Sobol points for each replicate. Starts that are drawn again take them from `spare` sequences."""
    count = len(sobol_cells(draws))
    directions, first = scrambled_sequences(BATCHES, seed, spare)
    indices, batches = np.divmod(replicates, BATCHES)
    return sobol_points(directions[:, :count], first[:, :count], batches, indices)


def random_numbers(draws: DrawShapes, size: int, seed: int, block: int) -> Values:
    """The random numbers of the first `size` replicates of a block.

    A replicate has the same numbers however many others there are, and however many years are drawn.
    """
    if not draws:
        return {}
    points = points_of(block * BLOCK + np.arange(BLOCK), draws, seed)
    found = mixed_numbers(draws, points, seed, block, 0)
    return {key: numbers[..., :size] for key, numbers in found.items()}


def draw_starts(
    feasible: Callable[[Values], Values],
    values: Values,
    draws: DrawShapes,
    size: int,
    seed: int,
    block: int,
    redrawn: np.ndarray,
    *,
    shared: bool = False,
) -> tuple[Values, np.ndarray]:
    """One block's random numbers. Those that give an impossible start are drawn again.

    `redrawn` counts, for each batch, those of the blocks before; it is given back with this block's added.
    `shared` says that all replicates have the same `values`, so only the new starts need be tested.
    """
    drawn = random_numbers(draws, size, seed, block)
    is_feasible = np.full(size, feasible(values | drawn)["is feasible"] != 0)
    redrawn = redrawn.copy()
    for attempt in range(1, MAX_REDRAWS):
        impossible = np.flatnonzero(~is_feasible)
        if not len(impossible):
            return drawn, redrawn
        spares = []
        for batch in impossible % BATCHES:
            spares.append(redrawn[batch] * BATCHES + batch)
            redrawn[batch] += 1
        points = points_of(np.array(spares), draws, seed, spare=True)
        again = mixed_numbers(draws, points, seed, block, attempt)
        for key, numbers in drawn.items():
            numbers[..., impossible] = again[key]
        if shared:
            is_feasible[impossible] = feasible(values | again)["is feasible"] != 0
        else:
            is_feasible[:] = feasible(values | drawn)["is feasible"] != 0
    raise ArithmeticError("no possible start was drawn")
