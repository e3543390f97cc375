"""What many sets of parameters say of the stock: percentiles of the parameters and of the series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbadsl.analyses.measures import Measures, addresses_of, yearly_series
from cbadsl.estimation.fitted import Fitted
from cbadsl.model.model import Model
from cbadsl.results.sampling import ParameterSpread, SeriesSpread

_CELLS_AT_ONCE = 5_000_000
_NEGLIGIBLE_PENALTY = 1e-6


@dataclass(frozen=True)
class Stocks:
    """The stocks that some sets of parameters imply, with a row for each set."""

    series: dict[str, np.ndarray]
    # A stock is impossible if anything in it is negative or infinite, or if it could not yield its catches.
    is_possible: np.ndarray


class StockMeasures:
    """Gives the stock of each row of parameters. It can be sent to a worker."""

    def __init__(self, fitted: Fitted) -> None:
        model = fitted.model
        series = yearly_series(model, model.series)
        shortfalls = {name: term.value for name, term in model.terms.items() if term.is_shortfall}
        self._series = list(series)
        self._shortfalls = list(shortfalls)
        self._measures = Measures(model, series | shortfalls)
        self._at_once = max(1, _CELLS_AT_ONCE // (1 + fitted.cells_of_history))

    def __call__(self, thetas: np.ndarray) -> Stocks:
        batches = []
        for first in range(0, len(thetas), self._at_once):
            batches.append(self._measures(thetas[first : first + self._at_once].T.copy()))

        def rows_of(name: str) -> np.ndarray:
            return np.concatenate([batch[name].T for batch in batches])

        values = {name: rows_of(name) for name in self._series}
        is_possible = np.ones(len(thetas), dtype=bool)
        for rows in values.values():
            is_possible &= (np.isfinite(rows) & (rows >= 0)).all(axis=-1)
        for name in self._shortfalls:
            is_possible &= rows_of(name) <= _NEGLIGIBLE_PENALTY
        return Stocks(values, is_possible)


def stocks_of(fitted: Fitted, thetas: np.ndarray) -> Stocks:
    """The stock of each row of `thetas`."""
    return StockMeasures(fitted)(thetas)


def _statistics(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """What a parameter's spread and a series' have in common, for each column of `draws`."""
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return {
        "mean": draws.mean(axis=0),
        "sd": draws.std(axis=0, ddof=1),
        "lower": lower,
        "median": median,
        "upper": upper,
    }


def parameter_spreads(
    model: Model, thetas: np.ndarray, level: float, further: Mapping[str, np.ndarray]
) -> dict[str, ParameterSpread]:
    """Each parameter among the rows of `thetas`. `further` holds other keys' values, with one for each parameter."""
    columns = {**_statistics(thetas, level), **further}
    spreads = {}
    for index, address in enumerate(addresses_of(model)):
        row = {key: column[index] for key, column in columns.items()}
        spreads[address] = ParameterSpread.model_validate(row)
    return spreads


def series_spreads(stocks: Stocks, is_kept: np.ndarray, level: float) -> dict[str, SeriesSpread]:
    """Each series among the stocks that are kept."""
    return {
        name: SeriesSpread.model_validate(_statistics(rows[is_kept], level))
        for name, rows in stocks.series.items()
    }
