"""The residuals of the cells of one step, from what the model predicts of them and how uncertain that is.

A composition is taken class by class, each given those before it (Trijoulet et al. 2023). The last class
follows from the others, and so has no residual.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert, solve_triangular
from scipy.special import logsumexp, ndtri, softmax, stdtr

from cbadsl.analyses.one_step.components import Component, Kind
from cbadsl.analyses.one_step.counts import beta_binomial_chances, binomial_chances

_TINY = 1e-300
# A count this near a whole number is that number.
_WHOLE_WITHIN = 1e-6
# The grid over an uncertain logit reaches this many standard deviations to each side, with at most so many points.
_REACH = 9
_MOST_POINTS = 2001
_NIL_VARIANCE = 1e-12


@dataclass(frozen=True)
class Prediction:
    """A component's `outcome` in some cells, with the covariance that the random effects give it."""

    values: np.ndarray
    covariance: np.ndarray


def residuals_of(
    component: Component, cells: np.ndarray, predicted: Prediction, uniforms: np.ndarray
) -> np.ndarray:
    """The residual of each of these cells, or NaN. A count is placed within its own chance by its one of `uniforms`."""
    shape = None if component.shape is None else float(component.shape[cells[0]])
    if component.counts is not None:
        return count_residuals(component.counts[cells], predicted, shape, uniforms)
    if component.kind is Kind.STUDENT_T:
        assert shape is not None
        return np.asarray(-np.sign(predicted.values) * ndtri(stdtr(shape, -np.abs(predicted.values))))

    contrasts = np.diag(np.sqrt(component.weights[cells]))
    if component.kind is Kind.LOGISTIC_NORMAL:
        # Each class against the mean of the later ones: these errors are independent.
        contrasts = -helmert(len(cells))[::-1, ::-1] @ contrasts
    count = len(contrasts)
    root = np.linalg.cholesky(np.eye(count) + contrasts @ predicted.covariance @ contrasts.T)
    residuals = np.full(len(cells), np.nan)
    residuals[:count] = solve_triangular(root, contrasts @ predicted.values, lower=True)
    return residuals


def count_residuals(
    counts: np.ndarray, shares: Prediction, concentration: float | None, uniforms: np.ndarray
) -> np.ndarray:
    """Randomised quantile residuals of a multinomial sample; with a `concentration`, of a Dirichlet-multinomial one.

    The logarithms of the shares are taken to be normal. Each class narrows them for the classes after it.
    """
    expected = np.maximum(shares.values, _TINY)
    mean = np.log(expected)
    covariance = shares.covariance / expected[:, None] / expected
    residuals = np.full(len(counts), np.nan)
    for at in range(len(counts) - 1):
        count = _whole_if_near(counts[at])
        others = _whole_if_near(counts[at + 1 :].sum())
        if count + others < 1 - _WHOLE_WITHIN:
            # No fish is left to say anything of the later classes.
            break
        # The logit of this class's share among those that are left, and its slopes by the logarithms.
        logit = mean[at] - logsumexp(mean[at + 1 :])
        slopes = np.concatenate([np.zeros(at), [1.0], -softmax(mean[at + 1 :])])
        pull = covariance @ slopes
        variance = float(slopes @ pull)

        offsets, prior = _grid(variance, count, others)
        if concentration is None:
            chances = binomial_chances(count, others, logit + offsets)
        else:
            left = concentration * softmax(mean)[at:].sum()
            chances = beta_binomial_chances(count, others, logit + offsets, left)
        fewer, equal, more = chances @ prior
        residuals[at] = _normal_score(fewer + uniforms[at] * equal, more + (1 - uniforms[at]) * equal)

        if variance > _NIL_VARIANCE and equal > _TINY:
            posterior = chances[1] * prior / equal
            shift = posterior @ offsets
            narrowed = posterior @ (offsets - shift) ** 2
            mean = mean + pull * shift / variance
            covariance = covariance - np.outer(pull, pull) * (variance - narrowed) / variance**2
    return residuals


def _whole_if_near(count: float) -> float:
    whole = round(count)
    return float(whole if abs(count - whole) < _WHOLE_WITHIN else count)


def _grid(variance: float, count: float, others: float) -> tuple[np.ndarray, np.ndarray]:
    """Offsets of a normal logit, and their chances. They are close enough to follow the likelihood of the count."""
    if variance <= _NIL_VARIANCE:
        return np.zeros(1), np.ones(1)
    sd = np.sqrt(variance)
    width_of_likelihood = np.sqrt(1 / (count + 1) + 1 / (others + 1))
    spacing = min(sd, width_of_likelihood) / 2
    scores = np.linspace(-_REACH, _REACH, min(int(2 * _REACH * sd / spacing) + 1, _MOST_POINTS))
    return sd * scores, softmax(-(scores**2) / 2)


def _normal_score(below: float, above: float) -> float:
    """The normal quantile with these two tails, from the smaller one."""
    score = float(ndtri(max(min(below, above), _TINY)))
    return score if below < above else -score
