"""Likelihood profiles: the least objective that each value of a quantity allows, split by component."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.estimates import Estimate, normal_quantile
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import Measures
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import judged
from cbadsl.graph.node import postorder, through_forwards
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import is_estimated, quantities
from cbadsl.replicates import Rows
from cbadsl.spec.blocks.analyses import ProfileBlock

if TYPE_CHECKING:
    from cbadsl.analyses.profile_walk import Walked


def check(model: Model) -> None:
    problems = Problems()
    for name, quantity in quantities(model).items():
        if not is_estimated(model, quantity.node):
            cause = msg("`{name}` has no profile, since the fit cannot change it", name=name)
            hint = msg("to profile a fixed value, make it an `estimate(…)`")
            problems.add(Problem("fixed-quantity", cause, quantity.span, hint))
    problems.raise_any()


def analyse(study: Study) -> Outcome:
    from cbadsl.analyses.profile_walk import Walk

    settings = study.settings(ProfileBlock)
    estimates = {name: own for name, own in study.estimates.by_name.items() if math.isfinite(own.value)}
    critical = normal_quantile(settings.level)
    walked = [_walked(study.model, estimate) for estimate in estimates.values()]
    walk = Walk(study.objective, study.fit, walked, settings.points, critical)
    rows = study.replicates("profile", walk, len(estimates))
    profiles = {
        name: _described(study, estimate, {key: values[number] for key, values in rows.items()})
        for number, (name, estimate) in enumerate(estimates.items())
    }
    undefined = [name for name in study.estimates.by_name if name not in estimates]
    results = {"level": settings.level, "threshold": critical**2 / 2, "profiles": profiles}
    lower = []
    if estimates:
        points = rows["point"].reshape(-1, study.fit.space.size)
        lower = look_for_lower_minimum(study, "profile", study.fit.space.within_bounds(points))
    return Outcome(results | _verdict(profiles, lower, undefined, settings.level))


def _walked(model: Model, estimate: Estimate) -> Walked:
    from cbadsl.analyses.profile_walk import Walked
    from cbadsl.backends.casadi.tape import objective_tape

    node = estimate.quantity.node
    searched = any(
        part.attrs.get("advice")
        or part.attrs.get("searched")
        or (part.op == "root" and not part.attrs.get("concave"))
        for part in postorder([node], through_forwards)
    )
    size = 1.0 if estimate.logarithmic else abs(estimate.value) or 1.0
    scale = estimate.se / estimate.value if estimate.logarithmic else estimate.se
    # A quantity that rests on a bound has no standard error to go by.
    scale = scale if scale > 1e-9 * size else size / 10
    tape = None if searched else objective_tape(model, [node])
    return Walked(Measures(model, {"value": node}), tape, estimate.logarithmic, scale)


def _described(study: Study, estimate: Estimate, row: Rows) -> dict[str, Any]:
    def value(position: np.ndarray) -> np.ndarray:
        return np.exp(position) if estimate.logarithmic else position

    made = int(row["made"])
    good = np.flatnonzero(row["converged"][:made])
    _, first = np.unique(row["position"][good], return_index=True)
    order = good[first]
    rises = row["components"][order] - study.fit.components
    lower, upper = value(row["ends"])
    return {
        "values": value(row["position"][order]),
        "rise": rises.sum(1),
        "components": dict(zip(study.model.terms, rises.T, strict=True)),
        "lower": lower,
        "upper": upper,
        "lower_is_bound": row["limited"][0],
        "upper_is_bound": row["limited"][1],
        "refits": made - 1,
        "failed": made - len(good),
    }


def _verdict(
    profiles: dict[str, Any], lower_minimum: list[Message], undefined: list[str], level: float
) -> dict[str, Any]:
    warnings = list(lower_minimum)
    notes: list[Message] = []
    if undefined:
        warnings.append(
            msg("These have no value at the estimates, and so no profile: {names}.", names=undefined)
        )
    if unclosed := [name for name, own in profiles.items() if np.isnan(own["lower"] + own["upper"])]:
        warnings.append(
            msg("No end was found, on one side or both, to the interval of {names}.", names=unclosed)
        )
    if bounded := [name for name, own in profiles.items() if own["lower_is_bound"] or own["upper_is_bound"]]:
        notes.append(
            msg(
                "The bounds or the model's form, and not the data, end the interval of {names}.",
                names=bounded,
            )
        )
    if not (warnings or notes):
        good = msg(
            "Every profile has its minimum at the estimate and a closed {level:.4g}% interval.",
            level=100 * level,
        )
        return judged([good], [], [], *_counts(profiles))
    return judged([], notes, warnings, *_counts(profiles))


def _counts(profiles: dict[str, Any]) -> tuple[int, int]:
    return sum(own["failed"] for own in profiles.values()), sum(own["refits"] for own in profiles.values())
