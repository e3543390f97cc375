"""The `quantities`: each one's estimate, its normal approximation, and its spread among sets of draws."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from cbadsl.analyses.measures import Measures, unit_of
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.model.quantities import Quantity, quantities
from cbadsl.recording.fit import LEVEL

_TRIAL_DRAWS = 100
_DRAWS_AT_ONCE = 1000
_BINS = 30


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_interval(value: Any, se: Any, logarithmic: Any, level: float) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        reach = normal_quantile(level) * np.asarray(se)
        factor = np.exp(np.where(reach == 0, 0, reach / value))
        return np.where(logarithmic, value / factor, value - reach), np.where(
            logarithmic, value * factor, value + reach
        )


@dataclass(frozen=True)
class Estimate:
    """`logarithmic` says that it cannot be negative, and so is taken as normal in its logarithm."""

    quantity: Quantity
    value: float
    se: float
    unit: str
    logarithmic: bool


def _parameter_behind(node: Node) -> Node | None:
    """The parameter that `node` is, or is one element of, in whatever unit."""
    while node.op in ("name", "call", "take", "multiply"):
        varying = [arg for arg in node.args if not arg.is_constant]
        if len(varying) != 1:
            return None
        node = varying[0]
    return node if node.op == "parameter" else None


class Estimates:
    def __init__(self, fitted: Fitted) -> None:
        from cbadsl.estimation.normal import normal_draws

        assert fitted.fit is not None
        wanted = quantities(fitted.model)
        self._measures = Measures(fitted.model, {name: own.node for name, own in wanted.items()})
        values, errors = self._measures.at(fitted.theta), self._measures.standard_errors(fitted.fit)
        trials = self._measures(normal_draws(fitted.fit, _TRIAL_DRAWS, np.random.default_rng(0)).T)
        self.by_name: dict[str, Estimate] = {}
        for name, own in wanted.items():
            parameter = _parameter_behind(own.node)
            positive = (
                parameter.attrs["parameter"].logarithmic if parameter else not (trials[name] <= 0).any()
            )
            value, unit = float(values[name]), unit_of(fitted.model, own.node)
            self.by_name[name] = Estimate(own, value, float(errors[name]), unit, positive and value > 0)

    def described(self, draws: dict[str, np.ndarray]) -> dict[str, Any]:
        """`draws` holds rows of parameters, by the name of the analysis that made them."""
        found: dict[str, Any] = {}
        for name, own in self.by_name.items():
            lower, upper = normal_interval(own.value, own.se, own.logarithmic, LEVEL)
            found[name] = {
                "formula": own.quantity.formula,
                "value": own.value,
                "se": own.se,
                "unit": own.unit,
                "scale": "log" if own.logarithmic else "linear",
                "level": LEVEL,
                "normal": {"lower": lower, "upper": upper},
            }
        for source, rows in draws.items():
            starts = range(0, len(rows), _DRAWS_AT_ONCE)
            parts = [self._measures(rows[first : first + _DRAWS_AT_ONCE].T) for first in starts]
            for name, own in self.by_name.items() if parts else ():
                # A refit's parameters alone do not give a value, such as a closed-form q, that its data also set.
                leaves = postorder([own.quantity.node], through_forwards)
                if source != "bootstrap" or all(leaf.op != "observed" for leaf in leaves):
                    found[name][source] = _spread(np.concatenate([part[name] for part in parts]))
        return found


def _spread(values: np.ndarray) -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    counts = {"draws": values.size, "undefined": values.size - finite.size}
    if not finite.size:
        return counts
    tail = (1 - LEVEL) / 2
    least, lower, median, upper, most = np.quantile(finite, [0.002, tail, 0.5, 1 - tail, 0.995])
    found = counts | {"lower": lower, "median": median, "upper": upper}
    if most - least <= 1e-9 * abs(most):
        return found
    heights, edges = np.histogram(finite, _BINS, (least, most))
    return found | {"edges": edges, "density": heights / finite.size / np.diff(edges)}
