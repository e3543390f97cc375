"""A .stock file to load, change and fit."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cbadsl._resources import example_for
from cbadsl.analyses.requests import check_analyses
from cbadsl.api.formulas import as_formula
from cbadsl.api.results import Results, RunFailed
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_fit
from cbadsl.dimensions import Dimensions
from cbadsl.estimation.fitted import Fitted, fit_model
from cbadsl.estimation.reweighting import reweighted
from cbadsl.estimation.settings import Settings
from cbadsl.estimation.solvers import Searches
from cbadsl.graph.node import Varying
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source
from cbadsl.management.control_rule import chosen_projection
from cbadsl.recording.encoding import shown
from cbadsl.results import run
from cbadsl.results.projection import CatchOption
from cbadsl.spec.blocks.analyses import AnalysesBlock


def load(file: str | PathLike[str], *, scenario: str | None = None) -> Stock:
    """Reads and checks a .stock file. The bare name of a bundled example serves too, with a warning."""
    path = Path(file)
    example = example_for(path)
    if example:
        warnings.warn(f"there is no {path} here, so this is the example bundled with cbadsl", stacklevel=2)
    source = read_source((example or path).absolute(), path.name)
    return Stock(source, scenario, (), is_example=example is not None)


class Stock:
    """A checked model, from `load`. It never changes: `override` gives another."""

    def __init__(
        self, source: Source, scenario: str | None, overrides: tuple[str, ...], is_example: bool
    ) -> None:
        self._source = source
        self._scenario = scenario
        self._overrides = overrides
        self._is_example = is_example
        self._model = load_model(source, scenario=scenario, overrides=overrides)

    def __repr__(self) -> str:
        return f"<Stock {self._model.spec.stock.origin.label!r}>"

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the file's scenarios."""
        return self._model.spec.scenarios

    def override(self, changes: Mapping[str, float | str | Sequence[float] | pd.Series | None]) -> Stock:
        """As `--set` does, by address. A string is a formula, such as "500 t"; None removes the value.

        A list runs over the ages. A Series runs over what its index is named: "year", "season" or "age".
        """
        added = tuple(f"{address}={as_formula(value)}" for address, value in changes.items())
        return Stock(self._source, self._scenario, self._overrides + added, self._is_example)

    def fit(self, *, analyses: Sequence[str] = (), seed: int | None = None, jobs: int = 1) -> Assessment:
        """Everything that `cbadsl run` computes, with nothing written. It raises `RunFailed` on a failure."""
        if jobs < 1 or not 0 <= (seed or 0) < 2**32:
            raise ValueError("jobs must be at least 1, and seed from 0 to 2**32 - 1")
        if seed is not None:
            # Any whole number serves, such as numpy's.
            seed = int(operator.index(seed))
        named = (analyses,) if isinstance(analyses, str) else tuple(analyses)
        settings = Settings(seed=seed, analyses=named, jobs=jobs, bundled_example=self._is_example)
        check_analyses(self._model, settings)
        assessment = Assessment(self, fit_model(self._model, settings))
        if assessment.failure:
            raise RunFailed(assessment)
        return assessment


class Assessment(Results):
    """The results of `Stock.fit`, with the fitted model behind them."""

    def __init__(self, stock: Stock, fitted: Fitted) -> None:
        self._stock = stock
        self._fitted = reweighted(fitted)
        output = assess_fit(self._fitted)
        super().__init__(output.results, output.files)

    def quantity(self, formula: str) -> pd.DataFrame:
        """Any formula of the file's names at the estimates: value and se, by year, season and age."""
        fitted = self._fitted
        # A notebook may ask any number of times.
        fitted.model.formulas.renew_limits()
        node = fitted.model.quantity(formula)
        if node.varies_with & {Varying.GIVEN, Varying.DRAW, Varying.AHEAD}:
            raise error("misplaced", msg("only a fitted quantity has a standard error"))
        is_unsolved = Searches(fitted).failed([node])
        value = shown(fitted, node, fitted.value(node))
        standard_error = shown(fitted, node, fitted.standard_errors({"se": node})["se"])
        frame = pd.DataFrame({"value": np.ravel(value), "se": np.ravel(standard_error)})
        if is_unsolved:
            # The search ended at the edge of its range, which is no answer.
            frame = frame * np.nan
        if node.dims:
            frame.index = _index_of(node.dims)
        return frame

    def project(
        self, *, f: float | None = None, catch: float | None = None, projection: str | None = None
    ) -> pd.DataFrame:
        """The file's projection at a constant `f`, or a constant `catch` in tonnes.

        By year: the mean, median, lower (5%) and upper (95%) ssb and catch, and the risk of each condition.
        """
        if f is not None and catch is None:
            option = repr(float(f))
        elif catch is not None and f is None:
            option = f"{float(catch)!r} t"
        else:
            raise ValueError("give either f or catch")
        chosen = chosen_projection(self._fitted.model.projections, projection, None)
        again = self._run_again({f"{chosen.address}.options": f"[{option}]"})

        known = {warning.message for warning in self._run.warnings}
        for warning in again.warnings:
            if warning.message not in known:
                warnings.warn(warning.message, stacklevel=2)
        projections = [again.projection, *again.further_projections]
        projected = next(own for own in projections if own is not None and own.name == chosen.label)
        outcome = next(own for own in projected.options if own.name == option)
        return _option_frame(outcome, projected.years)

    def _run_again(self, changes: dict[str, str | None]) -> run.Results:
        """The same assessment with some changes, on the same data and seed, and without its analyses."""
        if any(block.kind == AnalysesBlock.kind for block in self._fitted.model.spec.blocks):
            changes = changes | {AnalysesBlock.kind: None}
        again = self._stock.override(changes).fit(seed=self._fitted.settings.seed)._run
        if again.provenance.files != self._run.provenance.files:
            raise error("changed-data", msg("the data have changed since the fit: load the file again"))
        return again


def _index_of(dims: Dimensions) -> pd.Index:
    """A row for each cell of an array."""
    cells = pd.MultiIndex.from_product([dim.labels for dim in dims], names=[dim.name for dim in dims])
    return cells if len(dims) > 1 else cells.get_level_values(0)


def _option_frame(option: CatchOption, years: Sequence[int]) -> pd.DataFrame:
    columns = {}
    for name, series in (("ssb", option.ssb), ("catch", option.catch)):
        columns[f"{name}_mean"] = series.mean
        columns[f"{name}_median"] = series.median
        columns[f"{name}_lower"] = series.lower
        columns[f"{name}_upper"] = series.upper
    for condition, risk in option.risks.items():
        columns[f"risk of {condition}"] = risk.by_year
    return pd.DataFrame(columns, index=pd.Index(years, name="year"))
