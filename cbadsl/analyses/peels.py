"""Peels: fits of the model without its latest years, for the retrospective analysis and the hindcast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import addresses_of
from cbadsl.analyses.peeled_model import peeled_model
from cbadsl.analyses.rows import row_of
from cbadsl.analyses.study import Study
from cbadsl.analyses.verdicts import failure_text
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fitted_with_restarts, objective_of
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import postorder, through_forwards
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows
from cbadsl.results.analyses import FailedPeel, PeelFailure

# These load CasADi, which `cbadsl check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective


@dataclass(frozen=True)
class FittedPeel:
    """A peel that was built and fitted."""

    model: Model
    theta: np.ndarray
    objective: float
    # The addresses of the elements that no data bear on, which keep their starting values.
    held: list[str]
    # Its first searches failed, and the estimates come from other starting values.
    was_restarted: bool

    @property
    def last_year(self) -> int:
        return self.model.axes.last_year


Peel = FittedPeel | FailedPeel


@dataclass(frozen=True)
class _Task:
    """What a worker needs to fit one peel."""

    objective: Objective
    # The full fit's estimates, and the file's starting values for the elements that it lacks.
    from_full_fit: np.ndarray
    # The elements that keep their starting values.
    is_held: np.ndarray

    def best_fit(self) -> Fit:
        """The better of the fits from the file's starts and from the full fit.

        With one start alone, a local minimum could pass for a retrospective pattern.
        """
        from cbadsl.estimation.fit import fit

        start = np.where(self.is_held, self.objective.space.start, self.from_full_fit)
        fits = [
            fit(self.objective, fixed=self.is_held),
            fit(self.objective, start=start, fixed=self.is_held, phases=False),
        ]
        sound = [found for found in fits if not failure_text(self.objective, found)]
        return min(sound or fits, key=lambda found: found.objective)


@dataclass(frozen=True)
class _Fits:
    """The work of the replicates: each fits one peel. Their estimates are padded to one length."""

    tasks: Sequence[_Task]

    def __call__(self, numbers: range) -> Rows:
        longest = max(task.is_held.size for task in self.tasks)
        fits = [self.tasks[number].best_fit() for number in numbers]
        return {
            "theta": np.array([np.pad(found.theta, (0, longest - found.theta.size)) for found in fits]),
            "objective": np.array([found.objective for found in fits]),
            "converged": np.array([found.converged for found in fits]),
        }


def fitted_peels(study: Study, analysis: str, depths: Sequence[int], lags: Mapping[str, Lag]) -> list[Peel]:
    """A peel for each of `depths`, which is the number of years that it takes off."""
    peels: dict[int, Peel] = {}
    models = {}
    tasks = {}
    for depth in depths:
        last_year = study.model.axes.last_year - depth
        progress = msg("{name}: building the model to {year}", name=analysis, year=last_year)
        study.fitted.settings.progress(progress)
        try:
            models[depth] = peeled_model(study.model, depth, lags)
        except InputError as raised:
            peels[depth] = _unbuilt(last_year, raised)
        else:
            tasks[depth] = _task(study, models[depth])

    rows = study.replicates(analysis, _Fits(list(tasks.values())), len(tasks))
    for number, depth in enumerate(tasks):
        peels[depth] = _finished(study, models[depth], tasks[depth], row_of(rows, number))
    in_order = [peels[depth] for depth in depths]

    starts = [carried(peel.model, peel.theta, study.model, study.fit.theta) for peel in only_fitted(in_order)]
    if starts:
        look_for_lower_minimum(study, analysis, np.array(starts))
    return in_order


def only_fitted(peels: Sequence[Peel]) -> list[FittedPeel]:
    return [peel for peel in peels if isinstance(peel, FittedPeel)]


def carried(source: Model, theta: np.ndarray, target: Model, others: np.ndarray | None = None) -> np.ndarray:
    """Parameters for `target`: those in `theta` where `source` has the element, and else `others` or the starts."""
    known = dict(zip(addresses_of(source), theta, strict=True))
    if others is None:
        others = target.start
    pairs = zip(addresses_of(target), others, strict=True)
    return np.array([known.get(address, other) for address, other in pairs])


def _unbuilt(last_year: int, raised: InputError) -> FailedPeel:
    problem = raised.problems[0]
    place = str(problem.span) if problem.span else None
    failure = PeelFailure(code=problem.code, text=problem.message, place=place)
    return FailedPeel(last_year=last_year, failure=failure)


def _task(study: Study, peeled: Model) -> _Task:
    objective = objective_of(peeled, study.fitted.settings.backend)
    return _Task(objective, carried(study.model, study.fit.theta, peeled), _uninformed(objective))


def _uninformed(objective: Objective) -> np.ndarray:
    """The elements on which no component depends any more, not even through a fixed sum."""
    space = objective.space
    is_used = np.isin(np.arange(space.size), objective.tape.jac_sparsity(0, 0).get_col())
    is_in_a_sum = np.array([owner.total is not None for owner in space.owners], dtype=bool)
    return np.asarray(~is_used & ~is_in_a_sum)


def _no_longer_fitted(full: Model, peeled: Model) -> list[str]:
    """The elements of whole estimates that still shape the peel's stock, though none of its data bear on them."""
    fitted_in_full = set(addresses_of(full))
    addresses = []
    for node in postorder(peeled.series.values(), through_forwards):
        if node in peeled.held_estimates:
            addresses += [
                address for address in node.parameter.element_addresses if address in fitted_in_full
            ]
    return addresses


def _finished(study: Study, model: Model, task: _Task, row: Rows) -> Peel:
    """The peel with a worker's estimates if they are sound, and otherwise after a search like a full fit's."""
    settings = study.fitted.settings
    held = [*compress(addresses_of(model), task.is_held), *_no_longer_fitted(study.model, model)]
    numpy = NumpyModel(model)
    theta = row["theta"][: task.is_held.size]
    fitted = Fitted(model, settings, numpy, task.objective, fit=None, theta=theta)
    if row["converged"] and not fitted.fault:
        return FittedPeel(model, theta, float(row["objective"]), held, was_restarted=False)

    fitted = fitted_with_restarts(numpy, task.objective, settings, fixed=task.is_held)
    try:
        fitted.check()
    except RunFailure as raised:
        failure = PeelFailure(code=raised.problem.code, text=raised.problem.message)
        return FailedPeel(last_year=model.axes.last_year, failure=failure)
    assert fitted.fit is not None
    return FittedPeel(model, fitted.theta, fitted.fit.objective, held, was_restarted=True)


def restart_notes(peels: Sequence[Peel]) -> list[Message]:
    """A note on the peels that had to begin again, if there are any."""
    years = [peel.last_year for peel in only_fitted(peels) if peel.was_restarted]
    if not years:
        return []
    return [msg("The fits to {years} failed at first, and come from other starting values.", years=years)]
