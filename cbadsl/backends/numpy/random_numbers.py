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


def plain_numbers(draws: DrawShapes, size: int, *seed: int) -> Values:
    """Ordinary random numbers for `size` replicates. Each draw has its own stream, and fills earlier years first."""
    found = {}
    for stream, (key, (distribution, shape, _)) in enumerate(draws.items()):
        generator = np.random.default_rng([*seed, stream])
        drawing = generator.standard_normal if distribution == "normal" else generator.random
        found[key] = drawing((*shape, size))
    return found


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


def with_sobol_points(
    numbers: Values, draws: DrawShapes, seed: int, replicates: np.ndarray, *, spare: bool = False
) -> Values:
    """Puts Sobol points in the place of each replicate's first plain numbers.

    Starts that must be drawn again take them from `spare` sequences.
    """
    wanted = sobol_cells(draws)
    directions, first = scrambled_sequences(BATCHES, seed, spare)
    indices, batches = np.divmod(replicates, BATCHES)
    points = sobol_points(directions[:, : len(wanted)], first[:, : len(wanted)], batches, indices)
    for (key, position), uniform in zip(wanted, points, strict=True):
        distribution, _, _ = draws[key]
        cells = numbers[key].reshape(-1, len(replicates))
        cells[position] = normal_quantiles(uniform) if distribution == "normal" else uniform
    return numbers


def random_numbers(draws: DrawShapes, size: int, seed: int, block: int) -> Values:
    """The random numbers of the first `size` replicates of a block.

    A replicate has the same numbers however many others there are, and however many years are drawn.
    """
    if not draws:
        return {}
    plain = plain_numbers(draws, BLOCK, seed, block, 0)
    found = with_sobol_points(plain, draws, seed, block * BLOCK + np.arange(BLOCK))
    return {key: numbers[..., :size] for key, numbers in found.items()}


def draw_starts(
    start: Callable[[Values], Values],
    values: Values,
    draws: DrawShapes,
    size: int,
    seed: int,
    block: int,
    redrawn: np.ndarray,
    *,
    shared: bool = False,
) -> tuple[Values, np.ndarray]:
    """One block's random numbers and starts. A start that is impossible is drawn again.

    `redrawn` counts, for each batch, those of the blocks before; it is given back with this block's added.
    `shared` says that all replicates have the same `values`, so only the new starts need be worked out.
    """
    drawn = random_numbers(draws, size, seed, block)
    started = start(values | drawn)
    redrawn = redrawn.copy()
    for attempt in range(1, MAX_REDRAWS):
        impossible = np.flatnonzero(np.broadcast_to(started["is feasible"] == 0, size))
        if not len(impossible):
            return drawn | started, redrawn
        spares = []
        for batch in impossible % BATCHES:
            spares.append(redrawn[batch] * BATCHES + batch)
            redrawn[batch] += 1
        plain = plain_numbers(draws, len(impossible), seed, block, attempt)
        again = with_sobol_points(plain, draws, seed, np.array(spares), spare=True)
        drawn = with_replicates(drawn, impossible, again, size)
        if shared:
            new_starts = start(values | again)
            started = with_replicates(started, impossible, new_starts, size)
        else:
            started = start(values | drawn)
    raise ArithmeticError("no possible start was drawn")


def with_replicates(values: Values, which: np.ndarray, others: Values, size: int) -> Values:
    """`values`, with `others` in the place of some replicates."""
    changed = {}
    for key, value in values.items():
        changed[key] = np.array(np.broadcast_to(value, (*value.shape[:-1], size)))
        changed[key][..., which] = others[key]
    return changed
