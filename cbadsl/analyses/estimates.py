"""The `quantities`: each one's estimate, its normal approximation, and its spread among sets of draws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.analyses.measures import Measures, unit_of
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Estimate, Identity, Node, Observed, Take, postorder, through_forwards
from cbadsl.graph.operators import Operator
from cbadsl.graph.parameters import Parameter
from cbadsl.model.quantities import quantities
from cbadsl.model.quantities_block import Quantity
from cbadsl.recording.fit import LEVEL
from cbadsl.results.common import Interval
from cbadsl.results.quantities import QuantityDraws, QuantityEstimate
from cbadsl.results.values import numbers

# A quantity that is positive in this many draws around the estimates is taken to be always so.
_TRIAL_DRAWS = 100
_DRAWS_AT_ONCE = 1000
_BINS = 30
# A histogram runs between these quantiles, so that a few far draws do not squeeze the rest into one bin.
_HISTOGRAM_RANGE = (0.002, 0.995)


def normal_quantile(level: float) -> float:
    """How many standard errors a normal interval of this level reaches to either side."""
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_interval(
    value: ArrayLike, se: ArrayLike, is_logarithmic: bool, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper ends of an interval that is normal in the value, or in its logarithm."""
    value = np.asarray(value)
    with np.errstate(all="ignore"):
        reach = normal_quantile(level) * np.asarray(se)
        if not is_logarithmic:
            return value - reach, value + reach
        factor = np.exp(np.where(reach == 0, 0, reach / value))
        return value / factor, value * factor


@dataclass(frozen=True)
class FittedQuantity:
    """A quantity at the estimates."""

    quantity: Quantity
    value: float
    se: float
    unit: str
    # It cannot be negative, and so is taken as normal in its logarithm.
    is_logarithmic: bool


class Estimates:
    """The `quantities` of a fitted model."""

    def __init__(self, fitted: Fitted) -> None:
        from cbadsl.estimation.normal import normal_draws

        assert fitted.fit is not None
        wanted = quantities(fitted.model)
        self._measures = Measures(fitted.model, {name: quantity.node for name, quantity in wanted.items()})
        values = self._measures.at(fitted.theta)
        errors = self._measures.standard_errors(fitted.fit)
        trial_thetas = normal_draws(fitted.fit, _TRIAL_DRAWS, np.random.default_rng(0))
        trials = self._measures(trial_thetas.T)

        self.by_name: dict[str, FittedQuantity] = {}
        for name, quantity in wanted.items():
            value = float(values[name])
            self.by_name[name] = FittedQuantity(
                quantity=quantity,
                value=value,
                se=float(errors[name]),
                unit=unit_of(fitted.model, quantity.node),
                is_logarithmic=value > 0 and _stays_positive(quantity.node, trials[name]),
            )

    def described(self, draws: Mapping[str, np.ndarray]) -> dict[str, QuantityEstimate]:
        """Each quantity with its intervals. `draws` holds rows of parameters, by the analysis that made them."""
        bootstrap = self._spreads(draws.get("bootstrap"))
        posterior = self._spreads(draws.get("mcmc"))
        described = {}
        for name, estimate in self.by_name.items():
            lower, upper = normal_interval(estimate.value, estimate.se, estimate.is_logarithmic, LEVEL)
            if name in bootstrap and _depends_on_observations(estimate.quantity.node):
                # A refit's parameters alone do not give a value, such as a closed-form q, that its data also set.
                del bootstrap[name]
            described[name] = QuantityEstimate(
                formula=estimate.quantity.formula,
                value=estimate.value,
                se=estimate.se,
                unit=estimate.unit,
                scale="log" if estimate.is_logarithmic else "linear",
                level=LEVEL,
                normal=Interval(lower=float(lower), upper=float(upper)),
                bootstrap=bootstrap.get(name),
                mcmc=posterior.get(name),
            )
        return described

    def _spreads(self, thetas: np.ndarray | None) -> dict[str, QuantityDraws]:
        """Each quantity's spread among these rows of parameters."""
        if thetas is None or not len(thetas):
            return {}
        batches = []
        for first in range(0, len(thetas), _DRAWS_AT_ONCE):
            batches.append(self._measures(thetas[first : first + _DRAWS_AT_ONCE].T))
        return {name: _spread(np.concatenate([batch[name] for batch in batches])) for name in self.by_name}


def _stays_positive(node: Node, trial_values: np.ndarray) -> bool:
    """Whether a quantity cannot be negative: by its scale if it is a parameter, and else by some draws."""
    parameter = _parameter_behind(node)
    if parameter is not None:
        return parameter.logarithmic
    return not (trial_values <= 0).any()


def _parameter_behind(node: Node) -> Parameter | None:
    """The parameter that `node` is, or is one element of, in whatever unit."""
    while isinstance(node.operation, Identity | Take) or node.operator is Operator.MULTIPLY:
        varying = [arg for arg in node.args if not arg.is_constant]
        if len(varying) != 1:
            return None
        node = varying[0]
    return node.parameter if isinstance(node.operation, Estimate) else None


def _depends_on_observations(node: Node) -> bool:
    return any(isinstance(part.operation, Observed) for part in postorder([node], through_forwards))


def _spread(values: np.ndarray) -> QuantityDraws:
    """The percentiles and the histogram of one quantity's draws."""
    finite = values[np.isfinite(values)]
    spread = QuantityDraws(draws=values.size, undefined=values.size - finite.size)
    if not finite.size:
        return spread

    tail = (1 - LEVEL) / 2
    lower, median, upper = np.quantile(finite, [tail, 0.5, 1 - tail])
    spread = spread.updated(lower=lower, median=median, upper=upper)
    least, most = np.quantile(finite, _HISTOGRAM_RANGE)
    if most - least <= 1e-9 * abs(most):
        # The draws differ only by rounding.
        return spread

    counts, edges = np.histogram(finite, _BINS, (least, most))
    return spread.updated(edges=numbers(edges), density=numbers(counts / finite.size / np.diff(edges)))
