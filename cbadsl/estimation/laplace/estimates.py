"""The fixed and the random effects as one vector of estimates, with one covariance."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np
from scipy.sparse import csc_array

from cbadsl.backends.casadi.tape import sx_function
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.laplace.joint import Joint
from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.estimation.space import Space
from cbadsl.model.model import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class LaplaceFit(Fit):
    """A fit whose `theta`, `se` and `root` run over all the elements, with the random ones at their mode.

    `objective` is the marginal, and `local` describes it over the fixed effects alone, as does `of_fixed_effects`.
    """

    of_fixed_effects: Fit = field(repr=False)
    elements: Elements = field(repr=False)

    @property
    def searched(self) -> Fit:
        return self.of_fixed_effects

    @property
    def space(self) -> Space:
        return self.elements.space

    @property
    def point(self) -> np.ndarray:
        point = self.space.to_search(self.theta)
        point[~self.elements.is_random] = self.local.point
        return point

    @property
    def held(self) -> np.ndarray:
        return self.elements.spread(self.local.held)


class Elements:
    """All the elements of a model, in the order of its parameters, from its fixed effects and `u`."""

    def __init__(self, model: Model, integrand: Integrand) -> None:
        self.space = Space(model.parameters)
        self.is_random = np.array([owner.random for owner in self.space.owners])
        outputs = [integrand(node) for node in model.parameter_nodes]
        inputs = [*integrand.variables.values(), *model.fixed_nodes, *model.observed_nodes]
        self.function = sx_function(outputs, inputs)

    def spread(self, of_fixed_effects: np.ndarray) -> np.ndarray:
        """A mask of the fixed effects, as one of all the elements."""
        mask = np.zeros(self.space.size, dtype=bool)
        mask[~self.is_random] = of_fixed_effects
        return mask

    def theta(self, u: np.ndarray, fixed: np.ndarray, observations: np.ndarray) -> np.ndarray:
        return np.asarray(self.function(np.concatenate([u, fixed, observations]))).ravel()

    def moves(
        self, u: np.ndarray, fixed: np.ndarray, observations: np.ndarray, moves: np.ndarray
    ) -> np.ndarray:
        """Columns of small moves in `u` and the natural fixed effects, as moves of a point of the whole space."""
        jacobian = self._jacobian(np.concatenate([u, fixed, observations]))
        pattern = jacobian.sparsity()
        matrix = csc_array((jacobian.nonzeros(), pattern.row(), pattern.colind()), shape=pattern.shape)
        point = self.space.to_search(self.theta(u, fixed, observations))
        return np.asarray(matrix @ moves / self.space.slope(point)[:, None])

    @cached_property
    def _jacobian(self) -> ca.Function:
        inputs = ca.SX.sym("x", self.function.numel_in(0))
        jacobian = ca.jacobian(self.function(inputs), inputs[: self.space.size])
        return ca.Function("jacobian", [inputs], [jacobian])


def root_of_covariance(joint: Joint, fit: Fit, mode: Mode, data: np.ndarray) -> np.ndarray:
    """R, where R R' is the covariance of `u` and the natural fixed effects.

    Its first columns are the uncertainty of `u` when the fixed effects are known. In each of the others, the fixed
    effects move by one standard error and the mode moves with them.
    """
    assert fit.root is not None
    of_fixed = fit.root * fit.space.slope(fit.point)[:, None]
    root = np.zeros((mode.u.size + len(of_fixed), mode.u.size + of_fixed.shape[1]))
    root[: mode.u.size, : mode.u.size] = mode.factor.root_of_inverse()
    root[mode.u.size :, mode.u.size :] = of_fixed
    if of_fixed.size:
        mixed = joint.mixed_derivatives(mode.u, fit.theta, data)
        root[: mode.u.size, mode.u.size :] = -mode.factor.solve(mixed @ of_fixed)
    return root
