"""Peels: fits of the model without its latest years, for the retrospective analysis and the hindcast."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import addresses_of
from cbadsl.analyses.peeled_model import peeled_model
from cbadsl.analyses.recipe import Recipe
from cbadsl.analyses.rows import stacked
from cbadsl.analyses.study import Study
from cbadsl.analyses.verdicts import failure_text
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fitted_with_restarts, joint_of, objective_of
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.graph.node import postorder, through_forwards
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows
from cbadsl.results.analyses import FailedPeel, PeelFailure
from cbadsl.results.record import Record

# These load CasADi, which `cbadsl check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective


Finding = TypeVar("Finding", bound=Record)


@dataclass(frozen=True)
class FittedPeel:
    """A peel that was built and fitted. It stays in the worker that made it."""

    model: Model
    # The number of years that it takes off.
    depth: int
    theta: np.ndarray
    objective: float
    # The addresses of the elements that no data bear on, which keep their starting values.
    held: list[str]
    # Its first searches failed, and the estimates come from other starting values.
    was_restarted: bool

    @property
    def last_year(self) -> int:
        return self.model.axes.last_year


@dataclass(frozen=True)
class Peels(Generic[Finding]):
    """What the peels of one analysis gave."""

    # For each peel, what the analysis found in it or why it failed.
    outcomes: list[Finding | FailedPeel]
    # For the verdict.
    notes: list[Message]


@dataclass(frozen=True)
class _Work:
    """The work of the replicates: each builds one peel, fits it, and lets the analysis `examine` it."""

    recipe: Recipe
    depths: Sequence[int]
    lags: Mapping[str, Lag]
    # The full fit's estimates, by address.
    estimates: Mapping[str, float]
    backend: str
    examine: Callable[[FittedPeel], Record]

    def __call__(self, numbers: range) -> Rows:
        return stacked([self._row(self.depths[number]) for number in numbers])

    def _row(self, depth: int) -> Rows:
        """The peel's outcome as JSON, and its estimates as a start for the full model."""
        try:
            peel = self._fitted(depth)
            outcome = self.examine(peel)
        except (InputError, RunFailure) as raised:
            outcome = FailedPeel(
                last_year=self.recipe.spec.stock.years.last - depth, failure=failure_of(raised)
            )
            start = [np.nan] * len(self.estimates)
            was_restarted = False
        else:
            own = dict(zip(addresses_of(peel.model), peel.theta, strict=True))
            start = [own.get(address, value) for address, value in self.estimates.items()]
            was_restarted = peel.was_restarted
        return {
            "outcome": np.array(json.dumps(outcome.to_json())),
            "failed": np.array(isinstance(outcome, FailedPeel)),
            "start": np.array(start),
            "was_restarted": np.array(was_restarted),
        }

    def _fitted(self, depth: int) -> FittedPeel:
        """The peel after its first searches if they are sound, and otherwise after a search like a full fit's."""
        model = peeled_model(self.recipe, depth, self.lags)
        settings = Settings(backend=self.backend)
        numpy = NumpyModel(model)
        objective = objective_of(model, self.backend)
        is_held = uninformed(model, objective)
        held = [*compress(addresses_of(model), is_held), *_no_longer_fitted(self.estimates, model)]

        fixed = objective.own_elements(is_held)
        best = _best_fit(objective, objective.begin_at(started_from(self.estimates, model)), fixed)
        theta = objective.completed(best.theta, best.mode)
        fitted = Fitted(model, settings, numpy, objective, fit=None, theta=theta)
        if best.converged and not fitted.fault:
            return FittedPeel(model, depth, theta, best.objective, held, was_restarted=False)

        fitted = fitted_with_restarts(numpy, objective, settings, fixed=fixed)
        fitted.check()
        assert fitted.fit is not None
        return FittedPeel(model, depth, fitted.theta, fitted.fit.objective, held, was_restarted=True)


def examined_peels(
    study: Study,
    analysis: str,
    depths: Sequence[int],
    lags: Mapping[str, Lag],
    examine: Callable[[FittedPeel], Finding],
    finding: type[Finding],
) -> Peels[Finding]:
    """What `examine` finds in a peel for each of `depths`, which is the number of years that it takes off.

    `examine` runs in a worker, and so must pickle. `finding` is the kind of record that it gives.
    """
    estimates = dict(zip(addresses_of(study.model), study.fit.theta, strict=True))
    work = _Work(Recipe.of(study.model), depths, lags, estimates, study.fitted.settings.backend, examine)
    rows = study.replicates(analysis, work, len(depths))
    look_for_lower_minimum(study, analysis, rows["start"])

    outcomes: list[Finding | FailedPeel] = []
    for text, has_failed in zip(rows["outcome"], rows["failed"], strict=True):
        stored = json.loads(text)
        outcomes.append(FailedPeel.from_json(stored) if has_failed else finding.from_json(stored))
    years = [study.model.axes.last_year - depth for depth in compress(depths, rows["was_restarted"])]
    if not years:
        return Peels(outcomes, [])
    note = msg("The fits to {years} failed at first, and come from other starting values.", years=years)
    return Peels(outcomes, [note])


def started_from(estimates: Mapping[str, float], model: Model) -> np.ndarray:
    """Parameters for a model: these estimates, by address, and its own starts for the elements that they lack."""
    pairs = zip(addresses_of(model), model.start, strict=True)
    return np.array([estimates.get(address, start) for address, start in pairs])


def failure_of(raised: InputError | RunFailure) -> PeelFailure:
    """Why a model could not be built, with the place, or why it could not be fitted."""
    if isinstance(raised, RunFailure):
        return PeelFailure(code=raised.problem.code, text=raised.problem.message)
    problem = raised.problems[0]
    return PeelFailure(
        code=problem.code, text=problem.message, place=str(problem.span) if problem.span else None
    )


def _best_fit(objective: Objective, from_full_fit: np.ndarray, is_held: np.ndarray) -> Fit:
    """The better of the fits from the file's starts and from the full fit.

    With one start alone, a local minimum could pass for a retrospective pattern.
    """
    from cbadsl.estimation.fit import fit

    start = np.where(is_held, objective.space.start, from_full_fit)
    fits = [fit(objective, fixed=is_held), fit(objective, start=start, fixed=is_held, phases=False)]
    sound = [found for found in fits if not failure_text(objective, found)]
    return min(sound or fits, key=lambda found: found.objective)


def uninformed(model: Model, objective: Objective) -> np.ndarray:
    """Of all the model's elements, those on which no component depends any more, not even through a fixed sum."""
    if model.random_nodes:
        objective = joint_of(model)
    space = objective.space
    is_in_a_sum = np.array([owner.total is not None for owner in space.owners], dtype=bool)
    return np.asarray(objective.unused_elements() & ~is_in_a_sum)


def _no_longer_fitted(fitted_in_full: Collection[str], peeled: Model) -> list[str]:
    """The elements of whole estimates that still shape the peel's stock, though none of its data bear on them."""
    addresses = []
    for node in postorder(peeled.series.values(), through_forwards):
        if node in peeled.held_estimates:
            addresses += [
                address for address in node.parameter.element_addresses if address in fitted_in_full
            ]
    return addresses
