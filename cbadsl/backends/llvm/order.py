"""The steps of a tape, and an order for them in which exponentials and logarithms share SIMD lanes.

One at a time, these take half of a gradient's time. Those that do not depend on one another are made together.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from cbadsl.backends.llvm.operations import IN_LANES

# The operation of a step that only copies its operand to its cell.
STORE = "store"
# Fewer calls than this are quicker one by one.
_SMALLEST_BATCH = 6


@dataclass(slots=True)
class Step:
    """One instruction, and the cell where its result is stored, if it is.

    An operand from 0 up is the number of an earlier step. A negative one is `~cell`, for an input or
    a literal. They are bare integers because a tape may have millions.
    """

    operation: str
    operands: tuple[int, ...]
    cell: int | None = None
    # If it is not 0, the step works in place on this many cells from `cell` on, and has no operands.
    batch: int = 0


def in_batches(steps: list[Step], reserve: Callable[[int], int]) -> list[Step]:
    """The same work, with a step for each batch. `reserve` gives the first of that many new cells."""
    ordered: list[Step] = []
    # For each step that has been put in order, the operand that now stands for it.
    placed: dict[int, int] = {}

    def place(index: int) -> None:
        step = steps[index]
        operands = tuple([placed.get(operand, operand) for operand in step.operands])
        placed[index] = len(ordered)
        ordered.append(Step(step.operation, operands, step.cell))

    for (_, operation), members in sorted(_batches(steps).items()):
        first = reserve(len(members))
        for cell, member in enumerate(members, first):
            (operand,) = steps[member].operands
            for index in _not_yet_placed(operand, steps, placed):
                place(index)
            ordered.append(Step(STORE, (placed.get(operand, operand),), cell))
            placed[member] = ~cell
        ordered.append(Step(operation, (), first, batch=len(members)))
    for index in range(len(steps)):
        if index not in placed:
            place(index)
    return ordered


def _batches(steps: list[Step]) -> dict[tuple[int, str], list[int]]:
    """The steps that can be made together, by their operation and the longest chain of such calls beneath them."""
    depths: list[int] = []
    found = defaultdict(list)
    for index, step in enumerate(steps):
        depth = 0
        for operand in step.operands:
            if operand >= 0 and depths[operand] > depth:
                depth = depths[operand]
        if step.operation in IN_LANES:
            depth += 1
            found[depth, step.operation].append(index)
        depths.append(depth)
    return {key: members for key, members in found.items() if len(members) >= _SMALLEST_BATCH}


def _not_yet_placed(last: int, steps: list[Step], placed: dict[int, int]) -> list[int]:
    """A step and all that it still waits for, in the tape's own order."""
    found: set[int] = set()
    waiting = [last]
    while waiting:
        index = waiting.pop()
        if index >= 0 and index not in placed and index not in found:
            found.add(index)
            waiting += steps[index].operands
    return sorted(found)
