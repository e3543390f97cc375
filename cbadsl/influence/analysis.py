"""Ranks the effects of every change, confirms the largest by refits, and says where the linear answer fails."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from cbadsl.advice.rules.decision import Decision
from cbadsl.analyses.measures import addresses_of
from cbadsl.analyses.refitting import WithoutSeries
from cbadsl.analyses.study import Outcome, Study
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.influence.adjustable import adjustable_model
from cbadsl.influence.changes import (
    VALUE_CHANGE,
    Change,
    ChangedValue,
    WithoutObservation,
    by_observation,
    recipe_of,
)
from cbadsl.influence.derivatives import CatchGradient, Derivatives, derivatives, gradient_of
from cbadsl.influence.neighbourhood import Neighbourhood
from cbadsl.influence.refits import MOST_REPLICATES, Refit, Refitting, final_biomass
from cbadsl.influence.smooth_catch import NotSmooth
from cbadsl.influence.verdict import remarks_on
from cbadsl.language.messages import msg
from cbadsl.model.quantities import stock_size_name
from cbadsl.results.influence import Confirmation, Effect, Influence
from cbadsl.spec.blocks.analyses import InfluenceBlock

# A linear effect agrees with a refit if it is within this share of it, or within this much of it in all.
_AGREEMENT = 0.25
_NEGLIGIBLE = 0.005
# Differences leave about this much in an effect that is really nought.
_NOISE = 1e-7
# The CBA's gradient takes a projection for each element. With random effects, it is left out beyond this many.
_MOST_ELEMENTS = 300


@dataclass(frozen=True)
class _Linear:
    """A change, and what the derivatives say of it. An effect that they cannot give is NaN."""

    change: Change
    biomass: float
    catch: float

    @property
    def size(self) -> tuple[float, float]:
        """Changes are ranked by the CBA, and by the biomass where that does not tell them apart."""
        catch, biomass = np.nan_to_num(np.abs([self.catch, self.biomass]))
        return catch, biomass


def analyse(study: Study, decisions: Sequence[Decision]) -> Outcome:
    """The influence on the final biomass, and on the CBA of the first of the `decisions` if there are any."""
    most_refits = study.settings(InfluenceBlock).refits
    fitted = study.fitted
    decision = decisions[0] if decisions else None
    fitted.settings.progress(msg("influence: taking derivatives"))
    ranked = [
        sorted(kind, key=lambda linear: linear.size, reverse=True)
        for kind in _linear_effects(study, decision)
    ]

    largest = [linear for kind in ranked for linear in kind[:most_refits]]
    confirmed = dict(zip(map(id, largest), _confirmed(study, decision, largest), strict=True))
    observations, series, values = [
        [confirmed.get(id(linear)) or _described(linear) for linear in kind] for kind in ranked
    ]

    failed = sum(1 for effect in confirmed.values() if effect.refit and effect.refit.failure)
    at_bound = list(compress(addresses_of(study.model), study.fit.at_bound))
    remarks = remarks_on(observations, series, values, at_bound, decision)
    # A model that cannot do without a series is a finding, and no fault.
    verdict = remarks.verdict(failed, len(largest), tolerated=1)
    results = Influence(
        verdict=verdict.text,
        standing=verdict.standing,
        refits=len(largest),
        failed=failed,
        measure=str(stock_size_name(study.model)),
        year=study.model.axes.last_year,
        biomass=float(fitted.value(final_biomass(study.model))),
        rule=decision.rule.name if decision else None,
        cba=decision.catch() if decision else None,
        observations=observations,
        series=series,
        values=values,
    )
    return Outcome(results)


def _linear_effects(
    study: Study, decision: Decision | None
) -> tuple[list[_Linear], list[_Linear], list[_Linear]]:
    """Those of the observations, of the series and of the fixed values."""
    around = Neighbourhood(study.fitted, adjustable_model(study.fitted))
    terms = {name: term for name, term in around.model.terms.items() if term.observed}
    cells = around.field({name: term.cells for name, term in terms.items()})
    biomass = derivatives(around, gradient_of(around, final_biomass(around.model)), cells)
    catch = Derivatives(biomass.by_cell * np.nan, biomass.by_value * np.nan)
    has_too_many = study.marginal is not None and around.space.size > _MOST_ELEMENTS
    if decision and decision.catch() > 0 and not has_too_many:
        # Without a derivative, the verdict says so, and the refits still give the CBA.
        with suppress(NotSmooth, RunFailure):
            catch = derivatives(around, CatchGradient(around, decision, study.draws).gradient(), cells)

    # To leave a cell out is to take a whole unit off its weight.
    by_cell = -np.column_stack([biomass.by_cell, catch.by_cell])
    ends = np.cumsum([math.prod(term.cells.shape) for term in terms.values()])
    observations = []
    series = []
    for (name, term), own in zip(terms.items(), np.split(by_cell, ends[:-1]), strict=True):
        series.append(_linear(WithoutSeries(name), own.sum(axis=0)))
        for cell, effects in by_observation(term, own):
            observations.append(
                _linear(WithoutObservation(name, cell) if cell else WithoutSeries(name), effects)
            )
    by_value = VALUE_CHANGE * np.column_stack([biomass.by_value, catch.by_value])
    values = [
        _linear(ChangedValue(value), row) for value, row in zip(around.numpy.values, by_value, strict=True)
    ]
    return observations, series, values


def _linear(change: Change, effects: np.ndarray) -> _Linear:
    biomass, catch = np.where(np.abs(effects) < _NOISE, 0.0, effects)
    return _Linear(change, float(biomass), float(catch))


def _described(linear: _Linear, refit: Confirmation | None = None) -> Effect:
    change = linear.change
    return Effect(
        name=change.value.address if isinstance(change, ChangedValue) else change.name,
        cell=change.cell if isinstance(change, WithoutObservation) else None,
        change=change.share if isinstance(change, ChangedValue) else None,
        biomass=linear.biomass,
        cba=linear.catch,
        refit=refit,
    )


def _confirmed(study: Study, decision: Decision | None, chosen: Sequence[_Linear]) -> list[Effect]:
    """The effects of some changes, each with its refit."""
    if not chosen:
        return []
    counts = []
    if decision:
        simulations = decision.risks.simulations
        counts = [
            min(simulations[projection].replicates, MOST_REPLICATES)
            for projection in decision.rule.projections
        ]
    own = study.fitted.settings
    settings = Settings(seed=own.seed, backend=own.backend, jobs=1)
    changes = [linear.change for linear in chosen]
    work = Refitting(recipe_of(study.model), changes, study.fit, settings, counts, study.draws_so_far())
    # The CBA may have had more replicates than the refits get, so it is found again with as many.
    try:
        original = work.described(study.fitted)
    except RunFailure:
        # Those few give no advice, which is no fault of the run's own.
        work = replace(work, counts=[])
        original = work.described(study.fitted)
    rows = study.replicates("influence", work, len(changes))
    refits = [Refit.from_json(json.loads(text)) for text in rows["refit"]]
    return [_compared(linear, refit, original) for linear, refit in zip(chosen, refits, strict=True)]


def _compared(linear: _Linear, refit: Refit, original: Refit) -> Effect:
    if refit.failure:
        return _described(linear, Confirmation(failure=refit.failure))
    if refit.was_lowered and isinstance(linear.change, ChangedValue):
        linear = _Linear(replace(linear.change, share=-linear.change.share), -linear.biomass, -linear.catch)

    biomass = _relative_change(refit.biomass, original.biomass)
    catch = _relative_change(refit.catch, original.catch)
    cause = None
    if _differ(linear.catch, catch) and refit.part_of_rule != original.part_of_rule:
        cause = "corner"
    elif _differ(linear.biomass, biomass) or _differ(linear.catch, catch):
        cause = "bound" if refit.at_bound != original.at_bound else "curvature"
    held = [address for address in refit.held or () if address not in (original.held or ())]
    return _described(
        linear, Confirmation(biomass=biomass, cba=catch, agrees=cause is None, cause=cause, held=held)
    )


def _relative_change(value: float | None, original: float | None) -> float:
    return value / original - 1 if value is not None and original else math.nan


def _differ(linear: float, refitted: float) -> bool:
    return abs(linear - refitted) > max(_AGREEMENT * abs(refitted), _NEGLIGIBLE)
