"""What many sets of parameters say of the stock: percentiles of the parameters and the series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.shaping import broadcast
from cbadsl.model.model import Model

_CELLS_AT_ONCE = 5_000_000
_NEGLIGIBLE_PENALTY = 1e-6


def guards(model: Model) -> list[str]:
    """A family's own penalties, which only lead the search back to a possible stock and are zero there."""
    return [name for name, term in model.terms.items() if term.is_shortfall]


def stocks_of(fitted: Fitted, thetas: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each yearly series, with a row for each row of `thetas`; and which rows are a possible stock.

    One is impossible if anything in it is negative or infinite, or if it could not yield its catches.
    """
    model = fitted.model
    nodes = {
        name: broadcast(node, [model.context.axes.year]) for name, node in model.population.series.items()
    }
    penalties = {name: model.terms[name].value for name in guards(model)}
    measures = Measures(model, nodes | penalties)
    size = max(1, _CELLS_AT_ONCE // (1 + sum(math.prod(node.shape) for node in fitted.numpy.text.history)))
    blocks = [measures(thetas[first : first + size].T.copy()) for first in range(0, len(thetas), size)]
    found = {name: np.concatenate([block[name].T for block in blocks]) for name in nodes | penalties}
    possible = np.ones(len(thetas), dtype=bool)
    for name in nodes:
        possible &= (np.isfinite(found[name]) & (found[name] >= 0)).all(-1)
    for name in penalties:
        possible &= found.pop(name) <= _NEGLIGIBLE_PENALTY
    return found, possible


def percentiles(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return {
        "mean": draws.mean(0),
        "sd": draws.std(0, ddof=1),
        "lower": lower,
        "median": median,
        "upper": upper,
    }


def by_element(fitted: Fitted, columns: dict[str, np.ndarray]) -> dict[str, dict[str, Any]]:
    addresses = [address for parameter in fitted.model.parameters for address in parameter.element_addresses]
    return {
        address: {key: column[index] for key, column in columns.items()}
        for index, address in enumerate(addresses)
    }


def describe_spread(
    fitted: Fitted,
    thetas: np.ndarray,
    series: dict[str, np.ndarray],
    level: float,
    **by_parameter: np.ndarray,
) -> dict[str, Any]:
    """`by_parameter` are further columns of the parameters' table."""
    return {
        "level": level,
        "parameters": by_element(fitted, percentiles(thetas, level) | by_parameter),
        "series": {name: percentiles(draws, level) for name, draws in series.items()},
    }
