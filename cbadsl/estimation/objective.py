"""The objective and its exact gradient, on whichever back end suits the work ahead."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.kernel import Kernel, choose_backend
from cbadsl.estimation.space import Space
from cbadsl.graph.parameters import Parameter
from cbadsl.language.source import Span


def make_kernel(function: casadi.Function, backend: str, *, in_lanes: bool = False) -> Kernel:
    if backend == "portable":
        return PortableKernel(function)
    from cbadsl.backends.llvm.native import NativeKernel, host_lanes

    return NativeKernel(function, host_lanes() if in_lanes else 1)


def with_gradient(
    value: casadi.SX, point: casadi.SX, observations: casadi.SX
) -> tuple[casadi.Function, casadi.Function]:
    """Two functions: observations -> constants, and (point, constants) -> (value, gradient).

    The first holds all that depends on the observations alone, and so runs once for a whole fit.
    """
    result = casadi.densify(casadi.vertcat(value, casadi.gradient(value, point)))
    symbols, constants = [], []
    if observations.numel():
        result, symbols, constants = casadi.extract_parametric(
            result, observations, {"extract_trivial": True}
        )
    return (
        casadi.Function("constants", [observations], [casadi.vertcat(casadi.SX(0, 1), *constants)]),
        casadi.Function("gradient", [casadi.vertcat(point, *symbols)], [result]),
    )


class Objective:
    """The sum of the terms that `tape(theta, observations)` gives.

    `names` and `spans` are those of the terms, for the verdict on a fit.
    """

    def __init__(
        self,
        tape: casadi.Function,
        parameters: Sequence[Parameter],
        observations: np.ndarray,
        backend: str = "auto",
        *,
        names: Sequence[str] | None = None,
        spans: Sequence[Span | None] | None = None,
    ) -> None:
        self.tape, self.space = tape, Space(parameters)
        count = tape.numel_out(0)
        self.names = list(names or (str(number + 1) for number in range(count)))
        self.spans = list(spans or [None] * count)
        self.asked_backend = backend
        self.backend = choose_backend(backend, 0)
        self._kernels: dict[tuple[str, bool], Kernel] = {}
        self.observations = observations

    def __getstate__(self) -> dict[str, Any]:
        """Machine code and buffers stay behind; another process makes its own."""
        state = {**self.__dict__, "_kernels": {}}
        return {key: value for key, value in state.items() if key not in ("_terms", "_prepare")}

    @property
    def observations(self) -> np.ndarray:
        return self._observations

    @observations.setter
    def observations(self, values: np.ndarray) -> None:
        self._observations = np.array(values, dtype=float).reshape(self.tape.numel_in(1))
        self._observations.flags.writeable = False
        self._constants: np.ndarray | None = None

    def symbols(self) -> tuple[casadi.SX, casadi.SX]:
        """Fresh symbols for the elements and for the observations."""
        return casadi.SX.sym("x", self.space.size), casadi.SX.sym("y", self.observations.size)

    @cached_property
    def _functions(self) -> tuple[casadi.Function, casadi.Function]:
        point, observations = self.symbols()
        value = casadi.sum1(casadi.vec(self.tape(self.space.symbolic(point), observations)))
        return with_gradient(casadi.SX(value), point, observations)

    @cached_property
    def _prepare(self) -> Kernel:
        return PortableKernel(self._functions[0])

    @cached_property
    def _terms(self) -> Kernel:
        theta, observations = self.symbols()
        terms = casadi.densify(casadi.vec(self.tape(theta, observations)))
        return PortableKernel(casadi.Function("terms", [casadi.vertcat(theta, observations)], [terms]))

    def backend_for(self, gradients: float, *, in_lanes: bool = False) -> str:
        """For a job of this size; what ran before has no say, so it cannot change the job's rounding."""
        return choose_backend(
            self.asked_backend, gradients, 0 if in_lanes else self._functions[1].n_instructions()
        )

    def expect(self, gradients: float) -> None:
        """Says how much work lies ahead, so that `auto` compiles if that will be repaid."""
        if self.backend != "native":
            self.backend = self.backend_for(gradients)

    def kernel(self, backend: str | None = None, *, in_lanes: bool = False) -> Kernel:
        """(point, constants) -> (value, gradient), in the search space."""
        backend = backend or self.backend
        key = backend, in_lanes and backend == "native"
        if key not in self._kernels:
            self._kernels[key] = make_kernel(self._functions[1], backend, in_lanes=in_lanes)
        return self._kernels[key]

    def constants(self, observations: np.ndarray | None = None) -> np.ndarray:
        """What the kernel needs to know of the observations: one row for each row of them."""
        if observations is not None:
            return self._prepare(observations)
        if self._constants is None:
            self._constants = self._prepare(self.observations[None])
        return self._constants

    def terms(self, theta: np.ndarray, observations: np.ndarray | None = None) -> np.ndarray:
        observed = self.observations if observations is None else observations
        return np.asarray(self._terms(np.concatenate([theta, observed])[None])[0])

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """On the natural scale, with no regard to bounds or sums."""
        point = self.space.to_search(np.asarray(theta, dtype=float))
        result = self.kernel()(np.hstack([point[None], self.constants()]))[0]
        return float(result[0]), result[1:] / self.space.slope(point)
