"""The objective and its exact gradient, on whichever back end suits the work ahead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi
import numpy as np

from cbadsl.backends.casadi.columns import Column
from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.casadi.tape import kind_of, work_of
from cbadsl.backends.kernel import Kernel, choose_backend
from cbadsl.estimation.space import Space
from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span


def make_kernel(
    function: casadi.Function, backend: str, *, in_lanes: bool = False, asked: str = "auto"
) -> Kernel:
    """The function, ready to run on a back end. Machine code `in_lanes` works on several rows at once.

    If the compile fails, the function is interpreted, unless the analyst `asked` for machine code.
    """
    if backend == "portable":
        return PortableKernel(function)
    try:
        # Imported here, so that a plain fit does not load LLVM.
        from cbadsl.backends.llvm.native import NativeArrayKernel, NativeKernel, host_lanes

        if kind_of(function) is casadi.MX:
            return NativeArrayKernel(function)
        return NativeKernel(function, host_lanes() if in_lanes else 1)
    # An llvmlite of another version, or a system that forbids new machine code, can fail in any of these ways.
    except (RuntimeError, OSError, ImportError, AttributeError, TypeError) as failure:
        if asked != "native":
            return PortableKernel(function)
        reason = str(failure).strip().partition("\n")[0]
        cause = msg("the native back end could not compile this model: {reason}", reason=reason)
        hint = msg("run `pip install --upgrade llvmlite`, or use `--backend portable`")
        raise error("native-unavailable", cause, hint=hint) from failure


@dataclass(frozen=True)
class _GradientFunctions:
    """The objective in two steps, so that all that depends on the observations alone runs once for a fit.

    `constants` maps the observations to constants. `gradient` maps (point, constants) to (value, gradient).
    """

    constants: casadi.Function
    gradient: casadi.Function


def _differentiate(value: Column, point: Column, observations: Column) -> _GradientFunctions:
    symbols: list[Column] = []
    constants: list[Column] = []
    if observations.numel():
        options = {"extract_trivial": True}
        value, symbols, constants = casadi.extract_parametric(value, observations, options)
    result = casadi.densify(casadi.vertcat(value, casadi.gradient(value, point)))
    # The empty column keeps the type symbolic when there are no constants.
    constants_column = casadi.veccat(type(point)(0, 1), *constants)
    return _GradientFunctions(
        constants=casadi.Function("constants", [observations], [constants_column]),
        gradient=casadi.Function("gradient", [casadi.veccat(point, *symbols)], [result]),
    )


def _not_read_by(tape: casadi.Function) -> np.ndarray:
    return ~np.isin(np.arange(tape.numel_in(0)), tape.jac_sparsity(0, 0).get_col())


class Objective:
    """What a fit minimises: the sum of the terms that `tape(theta, observations)` gives.

    `names` and `spans` are those of the terms, for the verdict on a fit. `shortfalls` marks the terms
    that are penalties on catch which the stock is too small to yield.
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
        shortfalls: Sequence[bool] | None = None,
    ) -> None:
        self.tape = tape
        self.space = Space(parameters)
        count = tape.numel_out(0)
        self.names = list(names or [str(number + 1) for number in range(count)])
        self.spans = list(spans or [None] * count)
        self.shortfalls = np.array(shortfalls or [False] * count, dtype=bool)
        self.asked_backend = backend
        self.backend = choose_backend(backend, calls=0)
        self._kernels: dict[tuple[str, bool], Kernel] = {}
        self.observations = observations

    def __getstate__(self) -> dict[str, object]:
        """Leaves machine code and buffers out of a pickle; another process makes its own."""
        state = dict(self.__dict__)
        state["_kernels"] = {}
        state.pop("_constants_kernel", None)
        state.pop("_terms_kernel", None)
        return state

    @property
    def observations(self) -> np.ndarray:
        """The data that are fitted. They can be replaced as a whole, but not changed in place."""
        return self._observations

    @observations.setter
    def observations(self, values: np.ndarray) -> None:
        self._observations = np.array(values, dtype=float).reshape(self.tape.numel_in(1))
        self._observations.flags.writeable = False
        self._constants: np.ndarray | None = None

    def symbol(self, name: str, size: int) -> Column:
        """A fresh symbol of the tape's own kind."""
        return kind_of(self.tape).sym(name, size)

    def symbols(self) -> tuple[Column, Column]:
        """Fresh symbols for the elements and for the observations."""
        return self.symbol("x", self.space.size), self.symbol("y", self.observations.size)

    @cached_property
    def _functions(self) -> _GradientFunctions:
        point, observations = self.symbols()
        # The tape's own instructions are copied in. As a call, it would compute its values twice for each gradient.
        (terms,) = self.tape.call([self.space.symbolic(point), observations], True)
        value = type(point)(casadi.sum1(casadi.vec(terms)))
        return _differentiate(value, point, observations)

    @cached_property
    def _constants_kernel(self) -> Kernel:
        return PortableKernel(self._functions.constants)

    @cached_property
    def _terms_kernel(self) -> Kernel:
        return PortableKernel(self.tape)

    def backend_for(self, gradients: float, *, in_lanes: bool = False) -> str:
        """The back end for a job of this many gradients.

        What ran before has no say, so it cannot change the job's rounding.
        """
        if kind_of(self.tape) is casadi.MX:
            return choose_backend(self.asked_backend, gradients, cells=work_of(self._functions.gradient))
        if in_lanes:
            return choose_backend(self.asked_backend, gradients)
        return choose_backend(self.asked_backend, gradients, self._functions.gradient.n_instructions())

    def expect(self, gradients: float) -> None:
        """Says how much work lies ahead, so that `auto` compiles if that will be repaid."""
        if self.backend != "native":
            self.backend = self.backend_for(gradients)

    def kernel(self, backend: str | None = None, *, in_lanes: bool = False) -> Kernel:
        """The function from (point, constants) to (value, gradient), in the search space."""
        backend = backend or self.backend
        in_lanes = in_lanes and backend == "native" and kind_of(self.tape) is casadi.SX
        key = (backend, in_lanes)
        if key not in self._kernels:
            self._kernels[key] = make_kernel(
                self._functions.gradient, backend, in_lanes=in_lanes, asked=self.asked_backend
            )
        if backend == self.backend:
            # The results name the back end that really ran.
            self.backend = self._kernels[key].name
        return self._kernels[key]

    def constants(self, observations: np.ndarray | None = None) -> np.ndarray:
        """What the kernel needs to know of the observations: one row for each row of them."""
        if observations is not None:
            return self._constants_kernel(observations)
        if self._constants is None:
            self._constants = self._constants_kernel(self.observations[None])
        return self._constants

    def terms(self, theta: np.ndarray, observations: np.ndarray | None = None) -> np.ndarray:
        """The value of each term, for the objective's own observations unless others are given."""
        if observations is None:
            observations = self.observations
        inputs = np.concatenate([theta, observations])
        return np.asarray(self._terms_kernel(inputs[None])[0])

    def unused_elements(self) -> np.ndarray:
        """A mask of the elements on which no term depends."""
        tape = self.tape
        is_unused = _not_read_by(tape)
        if kind_of(tape) is casadi.MX:
            # Whole arrays do not show that an element is only ever multiplied by zero. Their unrolled tape does.
            _, gradient = self.value_and_gradient(self.space.start)
            if (gradient[~is_unused] == 0).any():
                return _not_read_by(tape.expand())
        return is_unused

    # An objective that integrates random effects out has only some of the model's elements. It replaces these four.

    def own_elements(self, values: np.ndarray) -> np.ndarray:
        """Of values whose last axis runs over all the model's elements, those of the objective's `space`."""
        return values

    def begin_at(self, theta: np.ndarray) -> np.ndarray:
        """The start of a fit from values of all the model's elements."""
        return theta

    def completed(self, theta: np.ndarray, near: np.ndarray | None) -> np.ndarray:
        """All the model's elements, from the objective's own. `near` is the `mode` of a fit nearby."""
        return theta

    def total(self, theta: np.ndarray, near: np.ndarray | None) -> float:
        """The objective's value."""
        return float(self.terms(theta).sum())

    def value_and_gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient on the natural scale, with no regard to bounds or sums."""
        point = self.space.to_search(np.asarray(theta, dtype=float))
        kernel = self.kernel()
        result = kernel(np.hstack([point[None], self.constants()]))[0]
        return float(result[0]), result[1:] / self.space.slope(point)
