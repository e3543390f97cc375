"""CasADi's own evaluator: ready at once, on any machine."""

from __future__ import annotations

import casadi
import numpy as np

from cbadsl.backends.kernel import Call


class PortableKernel:
    """A CasADi function that is interpreted, one row at a time. A row holds all its inputs, end to end."""

    name = "portable"

    def __init__(self, function: casadi.Function) -> None:
        assert function.nnz_out(0) == function.numel_out(0), "a result must hold its zeros too"
        self._function = function
        self._call = self.bind()

    def bind(self) -> Call:
        """Fresh buffers for evaluating one point at a time."""
        inputs = np.zeros(self._function.nnz_in())
        outputs = np.zeros(self._function.nnz_out(0))
        buffer, run = self._function.buffer()
        start = 0
        for number in range(self._function.n_in()):
            buffer.set_arg(number, inputs[start:].data)
            start += self._function.nnz_in(number)
        buffer.set_res(0, outputs.data)
        # CasADi keeps bare pointers, so whoever holds `run` must hold what they point to.
        run.keeps_alive = (buffer, inputs, outputs)
        return Call(inputs, outputs, run)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """One row of outputs for each row of inputs."""
        return self._call.for_each(rows)
