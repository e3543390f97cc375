"""The Laplace approximation by differences. All that follows the imports is copied into a module with random effects.

A run does not use it: that has exact derivatives, which need CasADi.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

# The joint objective at each column of random effects.
JointObjective = Callable[[np.ndarray], np.ndarray]

# The step of the differences, and the distance from the mode at which the search stops, in standard errors.
_DIFFERENCE_STEP = 0.002
_NEAR_THE_MODE = 1e-6
# A guess at the standard errors for the first Hessian, relative to each effect's size or to 1.
_GUESSED_ERROR = 0.1
_MOST_HESSIANS = 50
_REPLICATES_AT_ONCE = 1024


def integrate_out(
    objective: Callable[[Mapping[str, ArrayLike]], ArrayLike],
    parameters: Mapping[str, ArrayLike],
    random: Iterable[str],
    logarithmic: list[str],
) -> tuple[float, dict[str, ArrayLike]]:
    """The marginal objective, and the parameters with the `random` ones at their mode.

    The search begins at the values in `parameters`. The `logarithmic` effects are integrated over their logarithms.
    """
    if not math.isfinite(np.asarray(objective(parameters)).item()):
        raise ArithmeticError("the objective is not finite at these parameters")
    starts = {address: np.array(parameters[address], dtype=float) for address in random}
    for address in logarithmic:
        starts[address] = np.log(starts[address])
    ends = np.cumsum([start.size for start in starts.values()])

    def with_effects(u: np.ndarray) -> dict[str, ArrayLike]:
        effects = {}
        for (address, start), rows in zip(starts.items(), np.split(u, ends[:-1]), strict=True):
            effects[address] = rows.reshape(start.shape + u.shape[1:])
        for address in logarithmic:
            effects[address] = np.exp(effects[address])
        return {**parameters, **effects}

    def joint(columns: np.ndarray) -> np.ndarray:
        blocks = np.array_split(columns, math.ceil(columns.shape[1] / _REPLICATES_AT_ONCE), axis=1)
        return np.concatenate([np.broadcast_to(objective(with_effects(u)), u.shape[1]) for u in blocks])

    with np.errstate(all="ignore"):
        value, mode = _laplace(joint, np.concatenate([start.ravel() for start in starts.values()]))
    return value, with_effects(mode)


def _laplace(joint: JointObjective, u: np.ndarray) -> tuple[float, np.ndarray]:
    """The marginal and the mode, by Newton's method from `u`.

    The columns of `axes` are moves of one standard error, by the latest Hessian. Differences along them are equally
    precise however the effects are scaled or correlated, and at the end the Hessian along them is the identity.
    """
    axes = np.diag(_GUESSED_ERROR * np.maximum(np.abs(u), 1))
    shares = 0.5 ** np.arange(30)
    for _ in range(_MOST_HESSIANS):
        value, slopes, hessian = _differences(joint, u, axes)
        if not np.isfinite(hessian).all():
            break
        curvatures, directions = np.linalg.eigh(hessian)
        # Far from the mode a curvature may be negative. With its size alone, the step still goes downhill.
        rescaling = directions / np.sqrt(np.abs(curvatures))
        axes = axes @ rescaling
        step = -slopes @ rescaling
        distance = np.abs(step).max()
        if distance < _NEAR_THE_MODE and np.abs(curvatures - 1).max() < 0.5:
            # The determinant of the axes is that of the Hessian to the power -1/2.
            log_volume = np.linalg.slogdet(math.sqrt(2 * math.pi) * axes)[1]
            return float(value - log_volume), u
        trials = u[:, None] + np.outer(axes @ step, shares)
        # Rounding hides the gain of a very short step, which is taken whole.
        best = 0 if distance < _DIFFERENCE_STEP else np.nan_to_num(joint(trials), nan=np.inf).argmin()
        u = trials[:, best]
    raise ArithmeticError("no mode of the random effects was found: give values that are nearer to it")


def _differences(
    joint: JointObjective, u: np.ndarray, axes: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The joint at `u`, with its slopes and its Hessian along the columns of `axes`."""
    centre = u[:, None]
    value = joint(centre)[0]

    def along(moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the curvature along each column."""
        steps = _DIFFERENCE_STEP * moves
        ahead, behind = np.split(joint(np.hstack([centre + steps, centre - steps])), 2)
        return (ahead - behind) / (2 * _DIFFERENCE_STEP), (ahead - 2 * value + behind) / _DIFFERENCE_STEP**2

    slopes, diagonal = along(axes)
    hessian = np.diag(diagonal)
    for row in range(1, len(u)):
        of_pairs = along(axes[:, [row]] + axes[:, :row])[1]
        hessian[row, :row] = hessian[:row, row] = (of_pairs - diagonal[row] - diagonal[:row]) / 2
    return value, slopes, hessian
