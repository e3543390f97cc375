"""Runs many small tapes as one function from a vector to a vector."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.kernel import Call
from cbadsl.estimation.objective import make_kernel


def tape_of(inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> ca.Function:
    """The function from some columns of symbols, end to end, to some columns of results."""
    return ca.Function("tape", [ca.vertcat(*inputs)], [ca.densify(ca.vertcat(*outputs))])


@dataclass(frozen=True, eq=False)
class Uses:
    """A tape, with a row for each use of it: the places that it `reads`, and those that it `adds_to`."""

    tape: ca.Function
    reads: np.ndarray
    adds_to: np.ndarray


@dataclass(frozen=True, eq=False)
class _Batch:
    """Some uses that one call serves. `reads` and `adds_to` have the shapes of its buffers."""

    call: Call
    reads: np.ndarray
    adds_to: np.ndarray


class Sweep:
    """The sum of all the uses of some tapes, as a vector of `size`. A pickle leaves out what was made ready."""

    def __init__(self, parts: Sequence[Uses], size: int) -> None:
        self._parts = [part for part in parts if part.adds_to.size]
        self._size = size
        self._ready: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
        self.use("portable", "auto")

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_ready": {}}

    def use(self, backend: str, asked: str) -> None:
        """Runs on this back end from now on."""
        self._backend = backend
        self._asked = asked

    def __call__(self, source: np.ndarray) -> np.ndarray:
        if self._backend not in self._ready:
            self._ready[self._backend] = self._made_ready()
        return self._ready[self._backend](source)

    def _made_ready(self) -> Callable[[np.ndarray], np.ndarray]:
        batches = []
        interpreted = []
        for part in self._parts:
            # Machine code is worth its making only for a tape that has several uses.
            if self._backend == "native" and len(part.reads) > 1:
                batches += self._in_lanes(part)
            else:
                interpreted.append(part)
        batches.append(_as_one_call(interpreted))
        places = np.concatenate([batch.adds_to.ravel() for batch in batches])

        def run(source: np.ndarray) -> np.ndarray:
            for batch in batches:
                source.take(batch.reads, out=batch.call.inputs, mode="clip")
                batch.call.run()
            outputs = np.concatenate([batch.call.outputs for batch in batches], axis=None)
            return np.bincount(places, outputs, self._size + 1)[: self._size].astype(float, copy=False)

        return run

    def _in_lanes(self, part: Uses) -> list[_Batch]:
        """Machine code, with buffers for each group of uses that fills the processor's lanes."""
        kernel = make_kernel(part.tape, "native", in_lanes=True, asked=self._asked)
        batches = []
        first = 0
        while first < len(part.reads):
            call = kernel.bind()
            lanes = call.inputs.size // part.reads.shape[1]
            rows = np.arange(first, first + lanes)
            reads = part.reads.take(rows, axis=0, mode="clip")
            # A spare lane repeats the last use, and its results go to a spare place.
            is_spare = rows[:, None] >= len(part.reads)
            adds_to = np.where(is_spare, self._size, part.adds_to.take(rows, axis=0, mode="clip"))
            batches.append(_Batch(call, np.ascontiguousarray(reads.T).reshape(call.inputs.shape), adds_to.T))
            first += lanes
        return batches


def _as_one_call(parts: Sequence[Uses]) -> _Batch:
    """All the uses of these tapes, in one call of CasADi's evaluator."""
    inputs = [ca.MX.sym("x", part.reads.size) for part in parts]
    outputs = []
    for part, cells in zip(parts, inputs, strict=True):
        count = len(part.reads)
        outputs.append(ca.vec(part.tape.map(count)(ca.reshape(cells, -1, count))))
    function = ca.Function("sweep", [ca.vertcat(ca.MX(0, 1), *inputs)], [ca.vertcat(ca.MX(0, 1), *outputs)])
    none = np.zeros(0, dtype=int)
    reads = np.concatenate([none, *(part.reads.ravel() for part in parts)])
    adds_to = np.concatenate([none, *(part.adds_to.ravel() for part in parts)])
    return _Batch(PortableKernel(function).bind(), reads, adds_to)
