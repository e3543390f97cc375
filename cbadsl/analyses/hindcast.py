"""Prediction skill: each recent index value, predicted by a fit that knows only the catch of its year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.analyses.hindcast_predictions import Cell, Predictions, cells_of_a_year, predictions_of
from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.measures import shown_factor, unit_of
from cbadsl.analyses.peels import examined_peels
from cbadsl.analyses.recipe import Recipe
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks
from cbadsl.dimensions import Role
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.term import Term
from cbadsl.results.analyses import FailedPeel, Hindcast, HindcastSeries
from cbadsl.spec.blocks.analyses import HindcastBlock

_FEW_YEARS = 3


@dataclass(frozen=True)
class _Forecast:
    """One observation, beside its prediction and the naive one, which repeats the previous observation."""

    year: int
    cell: Cell
    observed: float
    predicted: float
    previous: float


@dataclass(frozen=True)
class _Skill:
    """The predictions of one component."""

    forecasts: list[_Forecast]
    # The number of observations of which the earlier years give no prediction.
    unscored: int
    unit: str

    @property
    def _values(self) -> np.ndarray:
        return np.array([(one.observed, one.predicted, one.previous) for one in self.forecasts])

    @property
    def is_in_logarithms(self) -> bool:
        return bool((self._values > 0).all())

    @property
    def mase(self) -> float:
        """The mean absolute error of the predictions, over that of the naive ones; NaN if there are none."""
        if not self.forecasts:
            return np.nan
        values = np.log(self._values) if self.is_in_logarithms else self._values
        observed, predicted, previous = values.T
        with np.errstate(all="ignore"):
            return float(np.abs(observed - predicted).mean() / np.abs(observed - previous).mean())


def check(model: Model) -> None:
    if not _target_years(model):
        cause = msg("`hindcast` needs an index of abundance that was observed in two years or more")
        raise error("nothing-to-predict", cause, None, msg("name the components in `hindcast.series`"))


def analyse(study: Study) -> Outcome:
    # This lists the block's defaults in the report.
    study.settings(HindcastBlock)
    model = study.model
    terms = _predicted_terms(model)
    # A peel sees the catch of its terminal year, unless that is to be predicted, and nothing else of that year.
    lags = {}
    for name, term in _yearly_terms(model).items():
        if name in terms or not catches_expected_by(term):
            lags[name] = Lag(years=1)
    depths = [model.axes.last_year - year for year in _target_years(model)]
    predict = partial(predictions_of, Recipe.of(model), list(terms))
    examined = examined_peels(study, "hindcast", depths, lags, predict, Predictions)
    peels = examined.outcomes
    predictions = {peel.year: peel for peel in peels if isinstance(peel, Predictions)}
    failures = [peel for peel in peels if isinstance(peel, FailedPeel)]

    skills = {}
    for name, term in terms.items():
        skill = _skill(model, term, predictions)
        if skill.forecasts or skill.unscored:
            skills[name] = skill
    remarks = _remarks(skills)
    remarks.notes += examined.notes
    verdict = remarks.verdict(len(failures), len(peels), tolerated=0)

    results = Hindcast(
        verdict=verdict.text,
        standing=verdict.standing,
        refits=len(peels),
        failed=len(failures),
        series={name: _described(skill) for name, skill in skills.items()},
        failures=failures,
    )
    return Outcome(results)


def _yearly_terms(model: Model) -> dict[str, Term]:
    return {
        name: term for name, term in model.terms.items() if term.observed and term.observed.dim(Role.YEAR)
    }


def _predicted_terms(model: Model) -> dict[str, Term]:
    """The components that `hindcast.series` names, or else every index of abundance."""
    predictable = {}
    for name, term in _yearly_terms(model).items():
        if term.fields.node_or_none("expected") is not None and not term.is_composition:
            predictable[name] = term

    block = model.spec.one(HindcastBlock)
    if not block.series:
        return {name: term for name, term in predictable.items() if not catches_expected_by(term)}
    for name in block.series:
        if name not in predictable:
            cause = msg("`{name}` is not a yearly series of the likelihood", name=name)
            raise error("unknown-series", cause, block.span_of("series"), suggest(name, predictable))
    return {name: predictable[name] for name in block.series}


def _observed_years(term: Term) -> tuple[int, ...]:
    assert term.observed is not None
    return term.observed.required_dim(Role.YEAR).whole_numbers


def _target_years(model: Model) -> list[int]:
    """The latest years with an observation to predict."""
    years: set[int] = set()
    for term in _predicted_terms(model).values():
        # The first has no earlier observation for the naive forecast to repeat.
        years.update(_observed_years(term)[1:])
    count = model.spec.one(HindcastBlock).peels
    return sorted(years)[-count:]


def _skill(model: Model, term: Term, predictions: Mapping[int, Predictions]) -> _Skill:
    """A component's observations beside their predictions, which are given by year."""
    assert term.observed is not None
    years = _observed_years(term)
    table = term.values.reshape(len(years), -1) / shown_factor(model, term.observed)
    forecasts = []
    unscored = 0
    for row, year in enumerate(years):
        if year not in predictions:
            continue
        predicted = predictions[year].of(term.name)
        for column, cell in enumerate(cells_of_a_year(term.observed)):
            observed = table[row, column]
            earlier = table[:row, column]
            earlier = earlier[~np.isnan(earlier)]
            if np.isnan(observed) or not earlier.size:
                continue
            if cell in predicted:
                forecasts.append(_Forecast(year, cell, observed, predicted[cell], previous=earlier[-1]))
            else:
                unscored += 1
    return _Skill(forecasts, unscored, unit_of(model, term.observed))


def _described(skill: _Skill) -> HindcastSeries:
    forecasts = skill.forecasts
    if not forecasts:
        return HindcastSeries(mase=None, unscored=skill.unscored)
    return HindcastSeries(
        mase=skill.mase,
        scale="log" if skill.is_in_logarithms else "linear",
        unit=skill.unit,
        unscored=skill.unscored,
        year=[forecast.year for forecast in forecasts],
        cell=[forecast.cell for forecast in forecasts],
        observed=[forecast.observed for forecast in forecasts],
        predicted=[forecast.predicted for forecast in forecasts],
        previous=[forecast.previous for forecast in forecasts],
    )


def _remarks(skills: Mapping[str, _Skill]) -> Remarks:
    if not skills:
        return Remarks(warnings=[msg("No observation could be predicted.")])
    better = []
    worse = []
    unknown = []
    few = []
    for name, skill in skills.items():
        if np.isnan(skill.mase):
            unknown.append(name)
            continue
        score = msg("`{name}` (MASE {mase:.2f})", name=name, mase=skill.mase)
        if skill.mase < 1:
            better.append(score)
        else:
            worse.append(score)
        if len({forecast.year for forecast in skill.forecasts}) < _FEW_YEARS:
            few.append(name)

    remarks = Remarks()
    if better:
        finding = msg("Predicted better than by the previous observation: {scores}.", scores=better)
        remarks.findings.append(finding)
    if worse:
        warning = msg("Predicted no better than by the previous observation: {scores}.", scores=worse)
        remarks.warnings.append(warning)
    if unknown:
        remarks.warnings.append(msg("The earlier years give no prediction of {names}.", names=unknown))
    if few:
        note = msg("Fewer than three years were predicted for {names}, which says little.", names=few)
        remarks.notes.append(note)
    return remarks


ANALYSIS = Analysis(analyse, check)
