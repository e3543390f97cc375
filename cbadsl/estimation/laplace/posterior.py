"""The posterior of the fixed effects and the states together. It needs no Laplace approximation."""

from __future__ import annotations

import casadi
import numpy as np

from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.posterior import Posterior, change_of_variables
from cbadsl.estimation.unconstrained import Unconstrained

# Added to the curvature of each unconstrained variable, since one that rests on a bound has next to none.
_LEAST_CURVATURE = 0.3


class StatePosterior(Posterior):
    """Its variables are `u` and then the unconstrained fixed effects. `fit` is that of the fixed effects.

    The joint has no mode to centre them on: it grows without limit as a variance falls. So the fit serves.
    """

    def __init__(
        self, joint: Objective, marginal: Marginal, fit: Fit, flat_in_logarithm: np.ndarray, draws: int
    ) -> None:
        assert fit.mode is not None
        transform = Unconstrained(fit)
        variables = joint.symbol("z", fit.mode.size + transform.start.size)
        u = variables[: fit.mode.size, 0]
        fixed, correction = change_of_variables(fit.space, transform, flat_in_logarithm)(
            variables[fit.mode.size :, 0]
        )
        theta = marginal.elements.function(casadi.vertcat(u, fixed, joint.observations))
        self._set_energy(joint, variables, theta, correction, draws)
        self._elements = casadi.Function("elements", [variables], [casadi.densify(theta)])
        self._mode = np.concatenate([fit.mode, transform.start])
        self._root = _root_of_covariance(marginal, fit, transform)

    def _thetas(self, variables: np.ndarray) -> np.ndarray:
        return np.asarray(PortableKernel(self._elements)(variables))


def _root_of_covariance(marginal: Marginal, fit: Fit, transform: Unconstrained) -> np.ndarray:
    """That of the variables, by the fit's normal approximation."""
    assert fit.mode is not None
    mode = marginal.mode(fit.theta, fit.mode)
    assert isinstance(mode, Mode)
    count = transform.start.size
    jacobian = casadi.jacobian(transform.point, transform.variables)
    slopes = np.array(casadi.Function("slopes", [transform.variables], [jacobian])(transform.start))
    curvatures, directions = np.linalg.eigh(slopes.T @ np.nan_to_num(fit.local.hessian) @ slopes)
    of_fixed = directions / np.sqrt(np.abs(curvatures) + _LEAST_CURVATURE)

    natural_moves = fit.space.slope(fit.point)[:, None] * (slopes @ of_fixed)
    mixed = marginal.joint.mixed_derivatives(mode.u, fit.theta, marginal.constants()[0])
    moves_of_mode = -mode.factor.solve(mixed @ natural_moves) if count else np.zeros((mode.u.size, 0))
    return np.block(
        [[mode.factor.root_of_inverse(), moves_of_mode], [np.zeros((count, mode.u.size)), of_fixed]]
    )
