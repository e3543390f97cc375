"""The model as it would have been some years ago, rebuilt from its spec and fitted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.study import Study
from cbadsl.analyses.verdicts import failure_text
from cbadsl.assessment.loading import build_model  # TRANSITION: model.rebuilt
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fitted_with_restarts, objective_of
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.graph.node import postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.model.model import Model
from cbadsl.replicates import Rows
from cbadsl.spec.blocks.stock import LikelihoodBlock
from cbadsl.spec.keys import Block
from cbadsl.spec.spec import Spec

if TYPE_CHECKING:
    from cbadsl.estimation.objective import Objective


def _with_observations(spec: Spec, change: Callable[[s.Observation], s.Observation | None]) -> Spec:
    def changed(block: Block) -> Block:
        if not isinstance(block, LikelihoodBlock):
            return block
        statements = (change(own) for own in block.origin.statements if isinstance(own, s.Observation))
        origin = replace(block.origin, statements=tuple(filter(None, statements)))
        return block.model_copy(update={"origin": origin})

    return replace(spec, blocks=tuple(map(changed, spec.blocks)))


def _lagging(statement: s.Observation, lag: Lag | None, last_year: int) -> s.Observation:
    """The component without what would not yet have been known in an assessment that ends in `last_year`."""
    if lag is None:
        return statement
    year, observed = last_year - lag.years, statement.observed
    known = f"year <= {year}"
    if lag.season is not None:
        known = f"year < {year} or (year == {year} and season <= {lag.season})"
    masked = parse_formula(Source("peel", f"when {known} then observed else missing"))
    masked = s.rewritten(masked, lambda part: observed if part.span.text == "observed" else None)
    return replace(statement, observed=replace(masked, span=observed.span))


def _is_emptied(statement: s.Observation, problems: Sequence[Problem]) -> bool:
    """Whether the peel has left this component with no observation."""
    own = statement.observed.span
    return any(
        span and span.source == own.source and own.start <= span.start <= span.end <= own.end
        for span in (problem.span for problem in problems if problem.code in ("missing-value", "peeled-away"))
    )


def peeled_model(spec: Spec, years: int, lags: Mapping[str, Lag] | None = None) -> Model:
    """The components in `lags` end earlier than the rest. One that is left with no observation is left out."""
    last = spec.stock.years.last - years
    spec = _with_observations(spec, lambda own: _lagging(own, (lags or {}).get(own.name.name), last))
    try:
        model = build_model(spec, peel=years)
    except InputError as raised:
        problems = raised.problems
        fewer = _with_observations(spec, lambda own: None if _is_emptied(own, problems) else own)
        model = build_model(fewer, peel=years)
    if not (model.parameter_nodes and model.observed_nodes):
        raise error("nothing-fitted", msg("no observation is left that bears on a parameter"))
    return model


def addresses_of(model: Model) -> list[str]:
    return [address for parameter in model.parameters for address in parameter.element_addresses]


def carried(source: Model, theta: np.ndarray, target: Model, others: np.ndarray | None = None) -> np.ndarray:
    """Values for `target`: those in `theta` where `source` has the element, and else `others` or the starts."""
    known = dict(zip(addresses_of(source), theta, strict=True))
    others = target.start if others is None else others
    return np.array([known.get(*pair) for pair in zip(addresses_of(target), others, strict=True)])


def _uninformed(objective: Objective) -> np.ndarray:
    """The elements on which no component depends any more, not even through a fixed sum."""
    used = np.isin(np.arange(objective.space.size), objective.tape.jac_sparsity(0, 0).get_col())
    return np.asarray(~used & [owner.total is None for owner in objective.space.owners])


def _no_longer_fitted(full: Model, peeled: Model) -> list[str]:
    """The elements of whole estimates that still shape the peel's stock, though none of its data bear on them."""
    parts = postorder(peeled.population.series.values(), through_forwards)
    held = [part.attrs["parameter"] for part in parts if part.attrs.get("held")]
    fitted = set(addresses_of(full))
    return [address for parameter in held for address in parameter.element_addresses if address in fitted]


@dataclass(frozen=True)
class _Fits:
    """Each peel is fitted from the file's starts and from the full fit, lest a local minimum pass for a pattern."""

    peels: Sequence[tuple[Objective, np.ndarray, np.ndarray]]

    def __call__(self, numbers: range) -> Rows:
        from cbadsl.estimation.fit import fit

        longest, found = max(len(start) for _, start, _ in self.peels), []
        for objective, start, held in (self.peels[number] for number in numbers):
            start = np.where(held, objective.space.start, start)
            fits = fit(objective, fixed=held), fit(objective, start=start, fixed=held, phases=False)
            outcomes = ((failure_text(objective, own), own) for own in fits)
            found.append(min(outcomes, key=lambda pair: (bool(pair[0]), pair[1].objective)))
        return {
            "theta": np.array([np.pad(own.theta, (0, longest - own.theta.size)) for _, own in found]),
            "objective": np.array([own.objective for _, own in found]),
            "converged": np.array([own.converged for _, own in found]),
        }


@dataclass
class Peel:
    """It has either a `failure` or a `theta`. The `held` elements, which no data bear on, keep their starts."""

    last_year: int
    model: Model | None = None
    theta: np.ndarray | None = None
    held: tuple[str, ...] = ()
    objective: float | None = None
    failure: dict[str, Any] | None = None
    restarted: bool = False


def fitted_peels(study: Study, name: str, depths: Sequence[int], lags: Mapping[str, Lag]) -> list[Peel]:
    context, settings = study.model.context, study.fitted.settings
    peels, built, work = [Peel(context.axes.last_year - depth) for depth in depths], [], []
    for depth, peel in zip(depths, peels, strict=True):
        settings.progress(msg("{name}: building the model to {year}", name=name, year=peel.last_year))
        try:
            model = peel.model = peeled_model(context.spec, depth, lags)
        except InputError as raised:
            problem = raised.problems[0]
            place = str(problem.span) if problem.span else None
            peel.failure = {"code": problem.code, "text": problem.message, "place": place}
            continue
        objective = objective_of(model, settings.backend)
        held = _uninformed(objective)
        peel.held = (*compress(addresses_of(model), held), *_no_longer_fitted(study.model, model))
        work.append((objective, carried(study.model, study.fit.theta, model), held))
        built.append(peel)
    rows = study.replicates(name, _Fits(work), len(work))
    for number, (peel, (objective, _, held)) in enumerate(zip(built, work, strict=True)):
        _settle(peel, {key: values[number] for key, values in rows.items()}, objective, held, settings)
    carried_back = [
        carried(peel.model, peel.theta, study.model, study.fit.theta)
        for peel in built
        if peel.model is not None and peel.theta is not None
    ]
    if carried_back:
        look_for_lower_minimum(study, name, np.array(carried_back))
    return peels


def _settle(peel: Peel, row: Rows, objective: Objective, held: np.ndarray, settings: Settings) -> None:
    """Gives the peel the estimates in `row` if they are sound, and otherwise searches as a full fit would."""
    assert peel.model is not None
    numpy, theta = NumpyModel(peel.model), row["theta"][: held.size]
    fitted = Fitted(peel.model, settings, numpy, objective, None, theta)
    if row["converged"] and not fitted.fault:
        peel.theta = theta
        peel.objective = float(row["objective"])
        return
    fitted = fitted_with_restarts(numpy, objective, settings, fixed=held)
    try:
        fitted.check()
    except RunFailure as failure:
        peel.failure = {"code": failure.problem.code, "text": failure.problem.message}
        return
    assert fitted.fit is not None
    peel.theta = fitted.theta
    peel.objective = fitted.fit.objective
    peel.restarted = True


def restart_notes(peels: Sequence[Peel]) -> list[Message]:
    years = [peel.last_year for peel in peels if peel.restarted]
    if not years:
        return []
    return [msg("The fits to {years} failed at first, and come from other starting values.", years=years)]
