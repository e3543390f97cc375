"""The self-test: data simulated from the fit are fitted again, to see bias and how often intervals hold the truth."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.estimates import normal_interval
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.resampling import Resampler, check_resampling
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import failure_text, failures_by_cause, judged
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.spec.blocks.analyses import SelftestBlock

if TYPE_CHECKING:
    from cbadsl.estimation.objective import Objective
    from cbadsl.estimation.refit import Refitter

# A shortfall is remarked on when it passes both these and three standard errors of the simulation.
_TOLERATED_BIAS = 0.10
_TOLERATED_MISSES = 0.05
_FEW_REPLICATES = 50
_GRADIENTS_PER_ELEMENT = 4
# The standard error of a median, over that of a mean, for normal errors.
_MEDIAN_FACTOR = math.sqrt(math.pi / 2)


def check(model: Model) -> None:
    check_resampling(model, "parametric")


@dataclass(frozen=True)
class _Fits:
    """The refits run in step. Each then gets the verdict and the standard errors of a whole fit."""

    objective: Objective
    refit: Refitter
    truth: np.ndarray
    simulate: Resampler
    measures: Measures
    streams: Streams

    def __call__(self, numbers: range) -> Rows:
        observations = self.simulate([self.streams(number) for number in numbers])
        refits = self.refit(observations)
        rows = list(
            map(self._fit, observations, np.where(refits.converged[:, None], refits.theta, self.truth))
        )
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def _fit(self, data: np.ndarray, start: np.ndarray) -> Rows:
        from cbadsl.estimation.restarts import fit_with_restarts

        self.objective.observations = data
        found = fit_with_restarts(self.objective, start=start, scatter=False)
        values, errors = self.measures.at(found.theta, data), self.measures.standard_errors(found, data)
        return {
            "failure": np.array(failure_text(self.objective, found)),
            "theta": found.theta,
            **{f"value_{name}": value for name, value in values.items()},
            **{f"se_{name}": errors.get(name, value * np.nan) for name, value in values.items()},
        }


def recovery(
    truth: Any, values: np.ndarray, errors: np.ndarray, logarithmic: bool, level: float
) -> dict[str, Any]:
    """How rows of estimates stand to the truth. `bias` is the median's, relative; it needs a positive quantity."""
    lower, upper = normal_interval(values, errors, logarithmic, level)
    # What the data do not move, such as a starting biomass that is given, has no error but rounding.
    covered = ((lower <= truth) & (truth <= upper)) | np.isclose(values, truth, rtol=1e-9, atol=0)
    tail = (1 - level) / 2
    low, first, median, third, high = np.quantile(values, [tail, 0.25, 0.5, 0.75, 1 - tail], axis=0)
    found = {"truth": truth, "lower": low, "median": median, "upper": high, "coverage": covered.mean(0)}
    if logarithmic:
        with np.errstate(all="ignore"):
            spread = (third - first) / 1.349 / truth
            found |= {"bias": median / truth - 1, "bias_se": _MEDIAN_FACTOR * spread / math.sqrt(len(values))}
    return found


def analyse(study: Study) -> Outcome:
    from cbadsl.estimation.refit import Refitter

    settings, objective = study.settings(SelftestBlock), copy.copy(study.objective)
    count, estimates, series = settings.replicates, study.estimates.by_name, estimated_series(study.model)
    objective.backend = objective.backend_for(count * _GRADIENTS_PER_ELEMENT * objective.space.size)
    # Numbered, since a quantity's name may be a series' too.
    keys = {name: str(number) for number, name in enumerate(estimates)}
    measures = Measures(
        study.model, series | {keys[name]: own.quantity.node for name, own in estimates.items()}
    )
    simulate = Resampler(study.fitted, "parametric")
    work = _Fits(
        objective,
        Refitter(objective, study.fit, count),
        study.fit.theta,
        simulate,
        measures,
        study.streams("selftest"),
    )
    rows = study.replicates("selftest", work, count, batch=25)
    kept, truth = rows["failure"] == "", measures.at(study.fit.theta)
    look_for_lower_minimum(study, "selftest", rows["theta"][kept])
    results: dict[str, Any] = {
        "level": settings.level,
        "failures": failures_by_cause(rows["failure"]),
        "notes": simulate.notes,
    }
    if kept.sum() < 2:
        warning = msg("Too few fits to simulated data converged to judge bias or coverage.")
        return Outcome(results | judged([], [], [warning], int((~kept).sum()), count))

    def recovered(key: str, logarithmic: bool) -> dict[str, Any]:
        values, errors = rows[f"value_{key}"][kept], rows[f"se_{key}"][kept]
        return recovery(truth[key], values, errors, logarithmic, settings.level)

    results["series"] = {name: recovered(name, True) for name in series}
    results["quantities"] = {name: recovered(keys[name], own.logarithmic) for name, own in estimates.items()}
    remarks = _findings(
        [*results["series"].items(), *results["quantities"].items()], int(kept.sum()), settings.level
    )
    return Outcome(results | judged(*remarks, int((~kept).sum()), count))


def _findings(
    recovered: list[tuple[str, dict[str, Any]]], count: int, level: float
) -> tuple[list[Message], list[Message], list[Message]]:
    """A series is judged by its years' mean coverage and median bias."""
    least = level - max(_TOLERATED_MISSES, 3 * math.sqrt(level * (1 - level) / count))
    coverages = [float(np.mean(own["coverage"])) for _, own in recovered]
    narrow = [name for (name, _), coverage in zip(recovered, coverages, strict=True) if coverage < least]
    biased = [name for name, own in recovered if "bias" in own and _is_biased(own)]
    findings = [
        msg(
            "The {level:.4g}% intervals held the truth in {least:.0%} to {most:.0%} of the simulations.",
            level=100 * level,
            least=min(coverages),
            most=max(coverages),
        )
    ]
    warnings = (
        [msg("The intervals miss the truth too often for {names}.", names=sorted(set(narrow)))]
        if narrow
        else []
    )
    if biased:
        warnings.append(
            msg("The estimates are biased by more than 10% for {names}.", names=sorted(set(biased)))
        )
    else:
        findings.append(msg("No estimate is clearly biased by more than 10%."))
    notes = [msg("So few simulations can show only a gross fault.")] if count < _FEW_REPLICATES else []
    if min(coverages) == 1 and level**count < 0.05:
        notes.append(
            msg("No interval ever missed: priors, which are not simulated, may set most of the uncertainty.")
        )
    return findings, notes, warnings


def _is_biased(recovered: dict[str, Any]) -> bool:
    bias, error = np.atleast_1d(recovered["bias"]), np.atleast_1d(recovered["bias_se"])
    known = np.isfinite(bias)
    return bool(
        known.any() and abs(np.median(bias[known])) > max(_TOLERATED_BIAS, 3 * np.median(error[known]))
    )
