"""The joint of a model that is too large to unroll, such as one with lengths. Its arrays are kept, and H is dense.

Each column of H is one derivative of the gradient along a direction, and so is each part of the slope of ln det H.
The work of a gradient is thus in proportion to the number of random effects, but the memory is not.
"""

from __future__ import annotations

import math

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.tape import array_function
from cbadsl.backends.kernel import Kernel, choose_backend
from cbadsl.estimation.laplace.banded import Band, Factor
from cbadsl.estimation.laplace.joint import Derivatives, Joint, weighted_terms
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.estimation.objective import make_kernel
from cbadsl.graph.shaping import total
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

MAX_TIED = 1000


class ArrayJoint(Joint):
    """Its cells are `u`, the fixed effects and the data."""

    def __init__(self, model: Model, integrand: Integrand) -> None:
        super().__init__(model, integrand)
        if self.size > MAX_TIED:
            cause = msg("too many random effects are tied to one another: {count:,}", count=self.size)
            hint = msg(
                "estimate each `q` that is left to its closed form, and give every age its process error"
            )
            raise error("too-large", cause, None, hint)
        terms, weights = weighted_terms(model, integrand)
        inputs = [*integrand.variables.values(), *model.fixed_nodes, *model.observed_nodes, *weights]
        sums = array_function([total(node, *node.dims) for node in terms], inputs)

        self._moving_count = len(model.start)
        moving = ca.MX.sym("moving", self._moving_count)
        cells = ca.vertcat(moving, ca.MX.sym("data", sums.numel_in(0) - self._moving_count))
        direction = ca.MX.sym("direction", self._moving_count)
        values = sums(cells)
        gradient = ca.gradient(ca.sum1(values), moving)
        change = ca.jtimes(gradient, moving, direction)
        with_direction = ca.vertcat(cells, direction)
        formulas = {
            "terms": (cells, values),
            "gradient": (cells, ca.vertcat(ca.sum1(values), gradient)),
            "change": (with_direction, change),
            "slope_of_curvature": (with_direction, ca.gradient(ca.dot(direction, change), moving)),
        }
        self._functions = {name: ca.Function(name, [x], [ca.densify(y)]) for name, (x, y) in formulas.items()}
        self._kernels: dict[tuple[str, str], Kernel] = {}
        self.use("portable", "auto")

        self._entries = np.tril_indices(self.size)
        self.band = Band(self.size, *self._entries, np.arange(self.size))

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_kernels": {}}

    def backend_for(self, asked: str, gradients: float) -> str:
        """One gradient takes so long that any search repays a compile."""
        return choose_backend(asked, math.inf if gradients else 0)

    def use(self, backend: str, asked: str) -> None:
        self._backend = backend
        self._asked = asked

    def _run(self, name: str, rows: np.ndarray) -> np.ndarray:
        key = (name, "portable" if name == "terms" else self._backend)
        if key not in self._kernels:
            self._kernels[key] = make_kernel(self._functions[name], key[1], asked=self._asked)
        return self._kernels[key](rows)

    def _along(self, name: str, cells: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """A function's result for each row of `directions`, which move `u` alone."""
        row = np.concatenate([cells, np.zeros(self._moving_count)])
        found = []
        for direction in directions:
            row[cells.size :][: self.size] = direction
            found.append(self._run(name, row[None])[0])
        return np.array(found)

    def cells(self, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(self.size), theta, data])

    def terms(self, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        return np.asarray(self._run("terms", cells[None])[0])

    def gradient(self, u: np.ndarray, cells: np.ndarray) -> tuple[float, np.ndarray]:
        cells[: self.size] = u
        found = self._run("gradient", cells[None])[0]
        return float(found[0]), found[1 : 1 + self.size]

    def derivatives(self, u: np.ndarray, cells: np.ndarray) -> Derivatives:
        value, gradient = self.gradient(u, cells)
        hessian = self._along("change", cells, np.eye(self.size))
        return Derivatives(value, gradient, self.band.matrix(hessian[self._entries]))

    def marginal_slopes(self, u: np.ndarray, cells: np.ndarray, factor: Factor) -> np.ndarray:
        """ln det H changes as the sum of r' H r does, over the columns r of a root of the inverse of H."""
        cells[: self.size] = u
        of_joint = self._run("gradient", cells[None])[0, 1:]
        return np.asarray(
            of_joint + self._along("slope_of_curvature", cells, factor.root_of_inverse().T).sum(0) / 2
        )

    def mixed_slopes(self, u: np.ndarray, cells: np.ndarray, direction: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        return np.asarray(self._along("change", cells, direction[None])[0])

    def by_fixed_effects(self, slopes: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        return slopes[self.size :]

    def mixed_derivatives(self, u: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        return self._along("change", np.concatenate([u, theta, data]), np.eye(self.size))[:, self.size :]
