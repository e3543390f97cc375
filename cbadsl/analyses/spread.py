"""What many sets of parameters say of the stock: percentiles of the parameters and the series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cbadsl.advice.fit_results import LEVEL
from cbadsl.advice.fitted import Fitted
from cbadsl.analyses.measures import Measures
from cbadsl.graph.shaping import broadcast

_CELLS_AT_ONCE = 5_000_000


def series_of(fitted: Fitted, thetas: np.ndarray) -> dict[str, np.ndarray]:
    """Each yearly series, with a row for each row of `thetas`."""
    years = fitted.model.context.axes.year
    nodes = {name: broadcast(node, [years]) for name, node in fitted.model.population.series.items()}
    measures = Measures(fitted.model, nodes)
    size = max(1, _CELLS_AT_ONCE // (1 + sum(math.prod(node.shape) for node in fitted.numpy.text.history)))
    blocks = [measures(thetas[first : first + size].T.copy()) for first in range(0, len(thetas), size)]
    return {name: np.concatenate([block[name].T for block in blocks]) for name in nodes}


def possible(series: dict[str, np.ndarray], count: int) -> np.ndarray:
    """Which rows are a stock at all, with nothing negative or infinite."""
    return np.all(
        [np.ones(count, bool), *((np.isfinite(v) & (v >= 0)).all(-1) for v in series.values())], axis=0
    )


def percentiles(draws: np.ndarray) -> dict[str, np.ndarray]:
    lower, median, upper = np.quantile(draws, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=0)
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
    fitted: Fitted, thetas: np.ndarray, series: dict[str, np.ndarray], **by_parameter: np.ndarray
) -> dict[str, Any]:
    """`by_parameter` are further columns of the parameters' table."""
    return {
        "level": LEVEL,
        "parameters": by_element(fitted, percentiles(thetas) | by_parameter),
        "series": {name: percentiles(draws) for name, draws in series.items()},
    }
