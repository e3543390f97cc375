"""Likelihood profiles: the least objective that each value of a quantity allows, split by component."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.estimates import FittedQuantity, normal_quantile
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import Measures
from cbadsl.analyses.rows import row_of
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import is_estimated, quantities
from cbadsl.model.random_effects import INTEGRAL
from cbadsl.replicates import Rows
from cbadsl.results.analyses import Profile, QuantityProfile
from cbadsl.results.values import numbers
from cbadsl.spec.blocks.analyses import ProfileBlock

# It loads CasADi, which `check` does not need.
if TYPE_CHECKING:
    from cbadsl.analyses.profile_refit import ProfiledQuantity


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
    estimates = {}
    undefined = []
    for name, estimate in study.estimates.by_name.items():
        if math.isfinite(estimate.value):
            estimates[name] = estimate
        else:
            undefined.append(name)

    critical = normal_quantile(settings.level)
    profiled = [_profiled(study.model, estimate) for estimate in estimates.values()]
    walk = Walk(study.joint, study.fit, profiled, settings.points, critical, study.marginal)
    rows = study.replicates("profile", walk, len(estimates))
    profiles = {}
    for number, (name, estimate) in enumerate(estimates.items()):
        profiles[name] = _described(study, estimate, row_of(rows, number))

    lower_minimum = None
    if estimates:
        space = study.fit.space
        points = rows["point"].reshape(-1, space.size)
        lower_minimum = look_for_lower_minimum(study, "profile", space.within_bounds(points))

    refits = sum(profile.refits for profile in profiles.values())
    failed = sum(profile.failed for profile in profiles.values())
    verdict = _remarks(profiles, lower_minimum, undefined, settings.level).verdict(failed, refits)
    results = Profile(
        verdict=verdict.text,
        standing=verdict.standing,
        refits=refits,
        failed=failed,
        level=settings.level,
        threshold=critical**2 / 2,
        profiles=profiles,
    )
    return Outcome(results)


def _profiled(model: Model, estimate: FittedQuantity) -> ProfiledQuantity:
    from cbadsl.analyses.profile_refit import ProfiledQuantity
    from cbadsl.analyses.profile_tape import quantity_tape

    node = estimate.quantity.node
    tape = quantity_tape(model, node)
    return ProfiledQuantity(Measures(model, {"value": node}), tape, estimate.is_logarithmic, _scale(estimate))


def _scale(estimate: FittedQuantity) -> float:
    """About one standard error of the quantity, or of its logarithm if it is profiled in that."""
    if estimate.is_logarithmic:
        size = 1.0
        se = estimate.se / estimate.value
    else:
        size = abs(estimate.value) or 1.0
        se = estimate.se
    # A quantity that rests on a bound has no standard error to go by.
    return se if se > 1e-9 * size else size / 10


def _described(study: Study, estimate: FittedQuantity, row: Rows) -> QuantityProfile:
    """One profile, from the row that `Walk` gives for it."""

    def values_at(positions: np.ndarray) -> np.ndarray:
        return np.exp(positions) if estimate.is_logarithmic else positions

    count = int(row["count"])
    converged = np.flatnonzero(row["converged"][:count])
    _, first_of_each = np.unique(row["position"][converged], return_index=True)
    in_rising_order = converged[first_of_each]
    at_fit = dict(zip(study.model.terms, study.fit.components, strict=True))
    if study.marginal:
        at_fit[INTEGRAL] = study.fit.objective - study.fit.components.sum()
    rises = row["components"][in_rising_order] - list(at_fit.values())
    lower, upper = values_at(row["ends"])
    lower_is_bound, upper_is_bound = row["end_is_bound"]
    return QuantityProfile(
        values=numbers(values_at(row["position"][in_rising_order])),
        rise=numbers(rises.sum(axis=1)),
        components={name: numbers(rise) for name, rise in zip(at_fit, rises.T, strict=True)},
        lower=lower,
        upper=upper,
        lower_is_bound=lower_is_bound,
        upper_is_bound=upper_is_bound,
        # The first point is the fit itself.
        refits=count - 1,
        failed=count - len(converged),
    )


def _remarks(
    profiles: Mapping[str, QuantityProfile], lower_minimum: Message | None, undefined: list[str], level: float
) -> Remarks:
    remarks = Remarks()
    if lower_minimum is not None:
        remarks.warnings.append(lower_minimum)
    if undefined:
        warning = msg("These have no value at the estimates, and so no profile: {names}.", names=undefined)
        remarks.warnings.append(warning)

    unclosed = [name for name, profile in profiles.items() if profile.lower is None or profile.upper is None]
    if unclosed:
        warning = msg("No end was found, on one side or both, to the interval of {names}.", names=unclosed)
        remarks.warnings.append(warning)

    bounded = [name for name, profile in profiles.items() if profile.lower_is_bound or profile.upper_is_bound]
    if bounded:
        note = msg(
            "The bounds or the model's form, and not the data, end the interval of {names}.", names=bounded
        )
        remarks.notes.append(note)

    if not remarks.warnings and not remarks.notes:
        finding = msg(
            "Every profile has its minimum at the estimate and a closed {level:.4g}% interval.",
            level=100 * level,
        )
        remarks.findings.append(finding)
    return remarks


ANALYSIS = Analysis(analyse, check)
