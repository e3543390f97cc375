"""A CasADi function from one vector to another, made ready to be called many times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol

import numpy as np

from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg

BACKENDS = ("auto", "native", "portable")

# Compiling and interpreting both take time in proportion to the tape, so the break-even point is a count
# of calls. A count, unlike a clock, makes the same choice on every machine and in every worker.
CALLS_THAT_REPAY_A_COMPILE = 12_000
# Past this, machine code streams from memory and is no faster than the interpreter, unless it works in lanes.
LONGEST_TAPE_WORTH_COMPILING = 800_000
# Whole arrays take about as long to compile whatever their size, so their break-even point is a count of cells.
CELLS_THAT_REPAY_A_COMPILE = 200_000_000


@dataclass(frozen=True)
class Call:
    """A function with its buffers: write `inputs`, call `run`, read `outputs`. Each thread needs its own."""

    inputs: np.ndarray
    outputs: np.ndarray
    run: Callable[[], object]

    def for_each(self, rows: np.ndarray) -> np.ndarray:
        """One row of outputs for each row of inputs."""
        results = np.empty((len(rows), self.outputs.size))
        for row, result in zip(rows, results, strict=True):
            self.inputs[:] = row
            self.run()
            result[:] = self.outputs
        return results


class Kernel(Protocol):
    """A function that is ready to run. `name` is that of its back end."""

    name: str

    def bind(self) -> Call:
        """Fresh buffers for evaluating one point at a time."""

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """One row of outputs for each row of inputs; no row's result depends on the others."""


def native_available() -> bool:
    """Whether LLVM can be loaded on this machine."""
    try:
        import_module("llvmlite.binding")
    except (ImportError, OSError):
        return False
    return True


def choose_backend(asked: str, calls: float, instructions: int = 0, *, cells: int = 0) -> str:
    """The back end, "native" or "portable", for work of about this many calls.

    `instructions` is the length of a tape that is run one row at a time.
    `cells` is the work of one call, for a function that keeps its arrays.
    """
    if asked not in BACKENDS:
        cause = msg("there is no back end called `{name}`", name=asked)
        raise error("unknown-backend", cause, hint=suggest(asked, BACKENDS))
    if asked == "auto":
        repaid = calls >= CALLS_THAT_REPAY_A_COMPILE and instructions <= LONGEST_TAPE_WORTH_COMPILING
        repaid = repaid or calls * cells >= CELLS_THAT_REPAY_A_COMPILE
        return "native" if repaid and native_available() else "portable"
    if asked == "native" and not native_available():
        cause = msg("the native back end needs the package llvmlite, which could not be loaded")
        hint = msg("run `pip install llvmlite`, or use `--backend portable`")
        raise error("native-unavailable", cause, hint=hint)
    return asked
