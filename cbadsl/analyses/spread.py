"""What many sets of parameters say of the stock: percentiles of the parameters and the series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cbadsl.advice.encoding import shown
from cbadsl.advice.fit_results import LEVEL
from cbadsl.advice.fitted import Fitted
from cbadsl.graph.shaping import broadcast

_CELLS_AT_ONCE = 5_000_000


def series_of(fitted: Fitted, thetas: np.ndarray) -> dict[str, np.ndarray]:
    """Each yearly series, with a row for each row of `thetas`."""
    years = fitted.model.context.axes.year
    nodes = {name: broadcast(node, [years]) for name, node in fitted.model.population.series.items()}
    stage, cells = fitted.numpy.stage(nodes), sum(math.prod(node.shape) for node in fitted.numpy.text.history)
    size = max(1, _CELLS_AT_ONCE // (cells + 1))
    rows: dict[str, list[np.ndarray]] = {name: [] for name in nodes}
    for first in range(0, len(thetas), size):
        block = np.ascontiguousarray(thetas[first : first + size].T)
        for name, values in stage(fitted.numpy.history(block)).items():
            rows[name].append(np.broadcast_to(values, (len(years), block.shape[1])).T)
    return {name: shown(fitted, node, np.concatenate(rows[name])) for name, node in nodes.items()}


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
