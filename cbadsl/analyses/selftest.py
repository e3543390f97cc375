"""The self-test: data simulated from the fit are fitted again, to see bias and how often intervals hold the truth."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.estimates import normal_interval
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.resampling import Resampler, check_resampling
from cbadsl.analyses.rows import stacked
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks, failure_text, failures_by_cause
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import stock_size_name
from cbadsl.replicates import Rows, Streams
from cbadsl.results.analyses import QuantityRecovery, Selftest, SeriesRecovery
from cbadsl.spec.blocks.analyses import SelftestBlock

# These load CasADi, which `check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.objective import Objective
    from cbadsl.estimation.refit import Refitter

_BATCH = 25
# A bias, or a lack of coverage, is remarked on when it passes both these and three standard errors of the simulation.
_TOLERATED_BIAS = 0.10
_TOLERATED_MISSES = 0.05
_FEW_REPLICATES = 50
# The fit's ratio of largest to smallest stock is remarked on when it is this many times that of the simulations.
_MORE_CONTRAST = 2
# About how many gradients a refit takes for each element of the parameters. It decides the back end.
_GRADIENTS_PER_ELEMENT = 4
# For normal errors: the standard error of a median over that of a mean, and the quartiles' distance in sd.
_MEDIAN_FACTOR = math.sqrt(math.pi / 2)
_INTERQUARTILE_RANGE = 1.349


@dataclass(frozen=True)
class _Fits:
    """The work of the replicates: each simulates a data set and fits it.

    A batch is first refitted in step, which is fast. Each then gets the verdict and the standard errors of a whole fit.
    """

    objective: Objective
    refit: Refitter
    true_theta: np.ndarray
    simulate: Resampler
    measures: Measures
    streams: Streams

    def __call__(self, numbers: range) -> Rows:
        generators = [self.streams(number) for number in numbers]
        truths = self.simulate.truths(generators)
        data_sets = self.simulate.observed(generators, truths)
        refits = self.refit(data_sets)
        starts = np.where(refits.converged[:, None], refits.theta, self.true_theta)
        rows = stacked([self._whole_fit(data, start) for data, start in zip(data_sets, starts, strict=True)])
        for key, truth in self.measures(truths.T).items():
            rows[f"truth_{key}"] = np.broadcast_to(np.moveaxis(truth, -1, 0), rows[f"value_{key}"].shape)
        return rows

    def _whole_fit(self, data: np.ndarray, start: np.ndarray) -> Rows:
        from cbadsl.estimation.fit import FitsItself
        from cbadsl.estimation.restarts import fit_with_restarts

        self.objective.observations = data
        fit = fit_with_restarts(self.objective, start=start, scatter=False)
        if isinstance(self.objective, FitsItself):
            fit = self.objective.whole(fit)
        values = self.measures.at(fit.theta, data)
        errors = self.measures.standard_errors(fit, data)
        row = {"failure": np.array(failure_text(self.objective, fit)), "theta": fit.theta}
        for key, value in values.items():
            row[f"value_{key}"] = value
            row[f"se_{key}"] = errors.get(key, value * np.nan)
        return row


@dataclass(frozen=True)
class _Recovery:
    """How the estimates of one series or quantity stand to the truth. The fields are those of its record."""

    truth: np.ndarray
    lower: np.ndarray
    median: np.ndarray
    upper: np.ndarray
    coverage: np.ndarray
    # That of the median, relative to the truth. A quantity that can be negative has none.
    bias: np.ndarray | None
    bias_se: np.ndarray | None

    @property
    def is_biased(self) -> bool:
        """Whether the bias is both large and clear. A series is judged by the median of its years."""
        if self.bias is None or self.bias_se is None:
            return False
        bias = np.atleast_1d(self.bias)
        is_known = np.isfinite(bias)
        if not is_known.any():
            return False
        typical_bias = float(np.median(bias[is_known]))
        typical_se = float(np.median(np.atleast_1d(self.bias_se)[is_known]))
        return abs(typical_bias) > max(_TOLERATED_BIAS, 3 * typical_se)


def check(model: Model) -> None:
    check_resampling(model, "parametric")


def analyse(study: Study) -> Outcome:
    settings = study.settings(SelftestBlock)
    count = settings.replicates
    objective = copy.copy(study.objective)
    objective.backend = objective.backend_for(count * _GRADIENTS_PER_ELEMENT * objective.space.size)

    estimates = study.estimates.by_name
    series = estimated_series(study.model)
    # Quantities go by numbers here, since one may have the name of a series.
    keys = {name: str(number) for number, name in enumerate(estimates)}
    quantities = {keys[name]: estimate.quantity.node for name, estimate in estimates.items()}
    measures = Measures(study.model, series | quantities)

    simulate = Resampler(study.fitted, "parametric")
    work = _Fits(
        objective,
        study.refitter(count),
        study.fit.searched.theta,
        simulate,
        measures,
        study.streams("selftest"),
    )
    rows = study.replicates("selftest", work, count, batch=_BATCH)
    is_kept = rows["failure"] == ""
    kept = int(is_kept.sum())
    truth = measures.at(study.fit.theta)
    look_for_lower_minimum(study, "selftest", rows["theta"][is_kept])

    def section(remarks: Remarks) -> Selftest:
        verdict = remarks.verdict(count - kept, count)
        return Selftest(
            verdict=verdict.text,
            standing=verdict.standing,
            refits=count,
            failed=count - kept,
            level=settings.level,
            failures=failures_by_cause(rows["failure"]),
            notes=simulate.notes,
        )

    def recovery(key: str, is_logarithmic: bool) -> _Recovery:
        values = rows[f"value_{key}"][is_kept]
        errors = rows[f"se_{key}"][is_kept]
        if study.marginal:
            # Each simulation has its own truth. Its error is moved onto the fit, so that all can be shown together.
            own_truths = rows[f"truth_{key}"][is_kept]
            if is_logarithmic:
                values = values * truth[key] / own_truths
                errors = errors * truth[key] / own_truths
            else:
                values = values + truth[key] - own_truths
        return _recovery(truth[key], values, errors, is_logarithmic, settings.level)

    if kept < 2:
        warning = msg("Too few fits to simulated data converged to judge bias or coverage.")
        return Outcome(section(Remarks(warnings=[warning])))

    of_series = {name: recovery(name, is_logarithmic=True) for name in series}
    of_quantities = {name: recovery(keys[name], estimates[name].is_logarithmic) for name in estimates}
    remarks = _remarks([*of_series.items(), *of_quantities.items()], kept, settings.level)
    size = stock_size_name(study.model)
    if study.marginal and size in series:
        remarks.notes += _lack_of_contrast(truth[size], rows[f"truth_{size}"])
    results = section(remarks).updated(
        series={name: SeriesRecovery(**vars(found)) for name, found in of_series.items()},
        quantities={name: QuantityRecovery(**vars(found)) for name, found in of_quantities.items()},
    )
    return Outcome(results)


def _recovery(
    truth: np.ndarray, values: np.ndarray, errors: np.ndarray, is_logarithmic: bool, level: float
) -> _Recovery:
    """How rows of estimates, with their standard errors, stand to the truth."""
    interval_lower, interval_upper = normal_interval(values, errors, is_logarithmic, level)
    is_inside = (interval_lower <= truth) & (truth <= interval_upper)
    # What the data do not move, such as a starting biomass that is given, has no error but rounding.
    is_exact = np.isclose(values, truth, rtol=1e-9, atol=0)
    coverage = (is_inside | is_exact).mean(axis=0)

    tail = (1 - level) / 2
    lower, median, upper = np.quantile(values, [tail, 0.5, 1 - tail], axis=0)
    if not is_logarithmic:
        return _Recovery(truth, lower, median, upper, coverage, bias=None, bias_se=None)

    first_quartile, third_quartile = np.quantile(values, [0.25, 0.75], axis=0)
    with np.errstate(all="ignore"):
        bias = median / truth - 1
        cv = (third_quartile - first_quartile) / _INTERQUARTILE_RANGE / truth
        bias_se = _MEDIAN_FACTOR * cv / math.sqrt(len(values))
    return _Recovery(truth, lower, median, upper, coverage, bias, bias_se)


def _lack_of_contrast(fitted: np.ndarray, simulated: np.ndarray) -> list[Message]:
    """A note, if the simulated stocks, one in each row, rise and fall much less than the fitted one.

    A walk of F that is drawn afresh seldom repeats a fishery's growth, from which the data learn the stock's size.
    """
    with np.errstate(all="ignore"):
        own = float(fitted.max() / fitted.min())
        typical = float(np.median(simulated.max(axis=-1) / simulated.min(axis=-1)))
    if not own > _MORE_CONTRAST * typical:
        return []
    note = msg(
        "The fitted stock's largest size is {own:.1f} times its smallest, but that of a typical simulated one only "
        "{typical:.1f} times. Such data say less than the real ones, so the test may overstate the bias.",
        own=own,
        typical=typical,
    )
    return [note]


def _remarks(recoveries: Sequence[tuple[str, _Recovery]], count: int, level: float) -> Remarks:
    """What to say of `count` simulations. A series is judged by the mean coverage of its years."""
    coverage_se = math.sqrt(level * (1 - level) / count)
    least_coverage = level - max(_TOLERATED_MISSES, 3 * coverage_se)
    coverages = []
    too_narrow = set()
    biased = set()
    for name, recovery in recoveries:
        coverage = float(np.mean(recovery.coverage))
        coverages.append(coverage)
        if coverage < least_coverage:
            too_narrow.add(name)
        if recovery.is_biased:
            biased.add(name)

    finding = msg(
        "The {level:.4g}% intervals held the truth in {least:.0%} to {most:.0%} of the simulations.",
        level=100 * level,
        least=min(coverages),
        most=max(coverages),
    )
    remarks = Remarks(findings=[finding])
    if too_narrow:
        warning = msg("The intervals miss the truth too often for {names}.", names=sorted(too_narrow))
        remarks.warnings.append(warning)
    if biased:
        warning = msg("The estimates are biased by more than 10% for {names}.", names=sorted(biased))
        remarks.warnings.append(warning)
    else:
        remarks.findings.append(msg("No estimate is clearly biased by more than 10%."))
    if count < _FEW_REPLICATES:
        remarks.notes.append(msg("So few simulations can show only a gross fault."))
    chance_of_no_miss = level**count
    if min(coverages) == 1 and chance_of_no_miss < 0.05:
        note = msg(
            "No interval ever missed: priors, which are not simulated, may set most of the uncertainty."
        )
        remarks.notes.append(note)
    return remarks


ANALYSIS = Analysis(analyse, check)
