"""A .stock file to load, change and fit."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cbadsl._resources import example_for
from cbadsl.analyses.requests import check_analyses
from cbadsl.api.changed_files import changed_files
from cbadsl.api.formulas import as_formula
from cbadsl.api.results import Results, RunFailed
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.management import project_option
from cbadsl.assessment.pipeline import assess_fit
from cbadsl.assessment.reuse import fit_or_reuse
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.dimensions import Dimensions
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.reweighting import reweighted
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.estimation.solvers import Searches
from cbadsl.graph.node import Varying
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source
from cbadsl.management.control_rule import chosen_projection
from cbadsl.recording.encoding import problem_entry, shown
from cbadsl.results.projection import CatchOption

if TYPE_CHECKING:
    import pandas as pd


def load(file: str | PathLike[str], *, scenario: str | None = None, advice: bool = True) -> Stock:
    """Reads and checks a .stock file. The bare name of a bundled example serves too, with a warning.

    Without `advice`, its reference points, projections, rules and published figures are left out, and so
    a fit is much quicker.
    """
    path = Path(file)
    example = example_for(path)
    if example:
        warnings.warn(f"there is no {path} here, so this is the example bundled with cbadsl", stacklevel=2)
    source = read_source((example or path).absolute(), path.name)
    return Stock(source, scenario, (), is_example=example is not None, advice=advice)


class Stock:
    """A checked model, from `load`. It never changes: `override` gives another."""

    def __init__(
        self,
        source: Source,
        scenario: str | None,
        overrides: tuple[str, ...],
        is_example: bool,
        advice: bool = True,
    ) -> None:
        self._source = source
        self._scenario = scenario
        self._overrides = overrides
        self._is_example = is_example
        self._model = load_model(source, scenario=scenario, overrides=overrides, advice=advice)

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
        advice = self._model.spec.with_advice
        return Stock(self._source, self._scenario, self._overrides + added, self._is_example, advice)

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
        for path in changed_files(self._model):
            advice = "this fit uses it as it was, so call `load` again for the new one"
            warnings.warn(f"{path.name} has changed since it was read: {advice}", stacklevel=2)
        assessment = Assessment(reweighted(fit_or_reuse(self._model, settings)))
        if assessment.failure:
            raise RunFailed(assessment)
        return assessment


class Assessment(Results):
    """The results of `Stock.fit`, with the fitted model behind them."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        output = assess_fit(fitted)
        self._draws = output.draws
        super().__init__(output.results, output.files)

    def quantity(self, formula: str) -> pd.DataFrame:
        """Any formula of the file's names at the estimates: value and se, by year, season and age."""
        import pandas as pd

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
        if not self._fitted.model.spec.with_advice:
            raise ValueError("a stock that was loaded with advice=False has no projection")
        chosen = chosen_projection(self._fitted.model.projections, projection, None)
        change = f"{chosen.address}.options=[{option}]"
        fitted = self._with_model(change)
        projected = fitted.model.projections[chosen.label]
        try:
            outcome = project_option(fitted, self._draws, projected, option, self._run)
        except RunFailure:
            raise RunFailed(Assessment(self._with_model(change))) from None

        known = {warning.message for warning in self._run.warnings}
        for problem in dict.fromkeys([*fitted.warnings, *fitted.model.warnings]):
            message = problem_entry(problem, fitted.language).message
            if message not in known:
                warnings.warn(message, stacklevel=2)
        return _option_frame(outcome, projected.years.whole_numbers[1:])

    def _with_model(self, change: str) -> Fitted:
        """The same estimates, in the model that an override of the advice gives."""
        model = self._fitted.model
        changed = model.rebuilt(model.spec.with_overrides([change]))
        texts = [[source.text for source in own.spec.sources] for own in (model, changed)]
        if changed.files != model.files or texts[0] != texts[1]:
            raise error("changed-data", msg("the data have changed since the fit: load the file again"))
        return replace(self._fitted, model=changed, numpy=NumpyModel(changed), warnings=[])


def _index_of(dims: Dimensions) -> pd.Index:
    """A row for each cell of an array."""
    import pandas as pd

    cells = pd.MultiIndex.from_product([dim.labels for dim in dims], names=[dim.name for dim in dims])
    return cells if len(dims) > 1 else cells.get_level_values(0)


def _option_frame(option: CatchOption, years: Sequence[int]) -> pd.DataFrame:
    import pandas as pd

    columns = {}
    for name, series in (("ssb", option.ssb), ("catch", option.catch)):
        columns[f"{name}_mean"] = series.mean
        columns[f"{name}_median"] = series.median
        columns[f"{name}_lower"] = series.lower
        columns[f"{name}_upper"] = series.upper
    for condition, risk in option.risks.items():
        columns[f"risk of {condition}"] = risk.by_year
    return pd.DataFrame(columns, index=pd.Index(years, name="year"))
