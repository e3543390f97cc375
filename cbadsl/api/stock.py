"""A .stock file to load, change and fit."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cbadsl._resources import example_for
from cbadsl.analyses.requests import check_analyses
from cbadsl.api.results import Results, RunFailed
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import results_of
from cbadsl.estimation.fitted import Fitted, fit_model
from cbadsl.estimation.reweighting import reweighted
from cbadsl.estimation.settings import Settings
from cbadsl.estimation.solvers import Searches
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source
from cbadsl.management.control_rule import chosen_projection
from cbadsl.recording.encoding import shown


def load(file: str | PathLike[str], *, scenario: str | None = None) -> Stock:
    """Reads and checks a .stock file. The bare name of a bundled example serves too, with a warning."""
    path = Path(file)
    if example := example_for(path):
        warnings.warn(f"there is no {path} here, so this is the example bundled with cbadsl", stacklevel=2)
    return Stock(read_source((example or path).absolute(), path.name), scenario, (), example is not None)


def _written(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, pd.Series) and value.index.name in ("year", "season", "age"):
        pieces = (f"{_written(label)} = {_written(cell)}" for label, cell in value.items())
        return f"by {value.index.name} {{ {'; '.join(pieces)} }}"
    if isinstance(value, pd.Series | pd.DataFrame | Mapping):
        raise ValueError('a labelled value must be a Series whose index is named "year", "season" or "age"')
    if value is None or isinstance(value, str):
        return "none" if value is None else value
    return f"[{', '.join(map(_written, value))}]" if np.ndim(value) else repr(np.asarray(value).item())


class Stock:
    """A checked model, from `load`. It never changes: `override` gives another."""

    def __init__(
        self, source: Source, scenario: str | None, overrides: tuple[str, ...], is_example: bool
    ) -> None:
        self._source, self._scenario, self._overrides, self._is_example = (
            source,
            scenario,
            overrides,
            is_example,
        )
        self._model = load_model(source, scenario=scenario, overrides=overrides)

    def __repr__(self) -> str:
        return f"<Stock {self._model.context.spec.stock.origin.label!r}>"

    @property
    def scenarios(self) -> tuple[str, ...]:
        return self._model.context.spec.scenarios

    def override(self, changes: Mapping[str, float | str | Sequence[float] | pd.Series | None]) -> Stock:
        """As `--set` does, by address. A string is a formula, such as "500 t"; None removes the value.

        A list runs over the ages. A Series runs over what its index is named: "year", "season" or "age".
        """
        added = tuple(f"{address}={_written(value)}" for address, value in changes.items())
        return Stock(self._source, self._scenario, self._overrides + added, self._is_example)

    def fit(self, *, analyses: Sequence[str] = (), seed: int | None = None, jobs: int = 1) -> Assessment:
        """Everything that `cbadsl run` computes, with nothing written. It raises `RunFailed` on a failure.

        In a script, `jobs` above 1 needs the usual `if __name__ == "__main__":` guard.
        """
        if jobs < 1 or not 0 <= (seed or 0) < 2**32:
            raise ValueError("jobs must be at least 1, and seed from 0 to 2**32 - 1")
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
        files: dict[str, bytes] = {}
        fitted = reweighted(fitted)
        super().__init__(results_of(fitted, files), files)
        self._stock, self._fitted = stock, fitted

    def quantity(self, formula: str) -> pd.DataFrame:
        """Any formula of the file's names at the estimates: value and se, by year, season and age."""
        fitted = self._fitted
        # A notebook may ask any number of times.
        fitted.model.context.evaluator.renew_limits()
        node = fitted.model.quantity(formula)
        if node.varies_with & {"given", "draw", "ahead"}:
            raise error("misplaced", msg("only a fitted quantity has a standard error"))
        unsolved = np.nan if Searches(fitted).failed([node]) else 1.0
        columns = {"value": fitted.value(node), "se": fitted.standard_errors({"se": node})["se"]}
        frame = pd.DataFrame(
            {name: np.ravel(shown(fitted, node, x)) * unsolved for name, x in columns.items()}
        )
        if node.dims:
            labels = pd.MultiIndex.from_product(
                [d.labels for d in node.dims], names=[d.name for d in node.dims]
            )
            frame.index = labels if len(node.dims) > 1 else labels.get_level_values(0)
        return frame

    def project(
        self, *, f: float | None = None, catch: float | None = None, projection: str | None = None
    ) -> pd.DataFrame:
        """The file's projection at a constant `f`, or a constant `catch` in tonnes.

        By year: the mean, median, lower (5%) and upper (95%) ssb and catch, and the risk of each condition.
        """
        if (f is None) == (catch is None):
            raise ValueError("give either f or catch")
        chosen = chosen_projection(self._fitted.model.projections, projection, None)
        option = repr(float(f)) if f is not None else f"{float(catch or 0)!r} t"
        changes: dict[str, str | None] = {f"{chosen.address}.options": f"[{option}]"}
        if any(block.kind == "analyses" for block in self._fitted.model.context.spec.blocks):
            changes["analyses"] = None
        again = self._stock.override(changes).fit(seed=self._fitted.settings.seed)._stored
        if again["provenance"]["files"] != self._stored["provenance"]["files"]:
            raise error("changed-data", msg("the data have changed since the fit: load the file again"))
        for warning in again["warnings"]:
            if warning["message"] not in (own["message"] for own in self._stored["warnings"]):
                warnings.warn(warning["message"], stacklevel=2)
        found = next(
            p
            for p in (again["projection"], *again.get("further_projections", []))
            if p["name"] == chosen.label
        )
        row = next(entry for entry in found["options"] if entry["name"] == option)
        columns = {
            f"{name}_{kind}": row[name][kind]
            for name in ("ssb", "catch")
            for kind in ("mean", "median", "lower", "upper")
        }
        columns |= {f"risk of {condition}": risk["by_year"] for condition, risk in row["risks"].items()}
        return pd.DataFrame(columns, index=pd.Index(found["years"], name="year"))
