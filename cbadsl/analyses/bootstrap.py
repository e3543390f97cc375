"""The bootstrap: fits to many data sets made from the fit, and the percentiles of their estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.resampling import Resampler, check_resampling
from cbadsl.analyses.spread import parameter_spreads, series_spreads, stocks_of
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Verdict
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.results.sampling import Bootstrap, FailedReplicate
from cbadsl.spec.blocks.analyses import BootstrapBlock

# It loads CasADi, which `check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.laplace.objective import Marginal
    from cbadsl.estimation.refit import Refits, Refitter

_BATCH = 125
_BATCH_WITH_STATES = 10
# Failures are seldom a random sample. Past this share they could fill a whole tail of a 95% interval,
_TOLERABLE_FAILURES = 0.025
# and past this one the rest say nothing of the estimates' spread.
_MOST_FAILURES = 0.5
_FEW_REPLICATES = 200


@dataclass(frozen=True)
class _Refits:
    """The work of the replicates: each makes a data set and fits it."""

    resample: Resampler
    refit: Refitter
    streams: Streams

    def __call__(self, numbers: range) -> Rows:
        generators = [self.streams(number) for number in numbers]
        observations = self.resample(generators)
        refits = self.refit(observations)
        self.refit.restart_failures(refits, observations)
        refits = self._completed(refits, generators)
        return {
            "theta": refits.theta,
            "objective": refits.objective,
            "converged": refits.converged,
            "at_bound": refits.at_bound,
            "negative": self.resample.newly_negative(observations),
        }

    def _completed(self, refits: Refits, generators: Sequence[np.random.Generator]) -> Refits:
        return refits


@dataclass(frozen=True)
class _RefitsWithStates(_Refits):
    """With random effects, a made data set has another history, so it gives only the fixed effects.

    The states are then drawn from the real data, at those fixed effects.
    """

    marginal: Marginal
    mode: np.ndarray

    def _completed(self, refits: Refits, generators: Sequence[np.random.Generator]) -> Refits:
        from cbadsl.estimation.laplace.draws import with_drawn_states

        pairs = zip(refits.theta, generators, strict=True)
        thetas = np.array([with_drawn_states(self.marginal, own, self.mode, random) for own, random in pairs])
        at_bound = np.array([self.marginal.elements.spread(own) for own in refits.at_bound])
        converged = refits.converged & np.isfinite(thetas).all(axis=1)
        return replace(refits, theta=thetas, at_bound=at_bound, converged=converged)


def check(model: Model) -> None:
    check_resampling(model, model.spec.one(BootstrapBlock).method)


def analyse(study: Study) -> Outcome:
    settings = study.settings(BootstrapBlock)
    count = settings.replicates
    resample = Resampler(study.fitted, settings.method)
    work = _Refits(resample, study.refitter(count), study.streams("bootstrap"))
    batch = _BATCH
    if study.marginal and study.fit.mode is not None:
        work = _RefitsWithStates(work.resample, work.refit, work.streams, study.marginal, study.fit.mode)
        batch = _BATCH_WITH_STATES
    rows = study.replicates("bootstrap", work, count, batch=batch)

    stocks = stocks_of(study.fitted, rows["theta"])
    is_kept = rows["converged"] & stocks.is_possible
    thetas = rows["theta"][is_kept]
    at_bound = rows["at_bound"][is_kept]
    look_for_lower_minimum(study, "bootstrap", thetas)

    failed = count - len(thetas)
    verdict = _verdict(count, failed)
    if verdict.standing == "warning":
        hint = msg("look for parameters that the data barely determine, and give them bounds or priors")
        study.fitted.warnings.append(Problem("bootstrap-failures", verdict.text, None, hint))
    results = Bootstrap(
        verdict=verdict.text,
        standing=verdict.standing,
        method=settings.method,
        replicates=count,
        failed=failed,
        failures=[_failure(rows, int(number)) for number in np.flatnonzero(~is_kept)],
        with_a_bound=int(at_bound.any(axis=-1).sum()),
        notes=[*resample.notes, *_cautions(study.model, rows["negative"])],
    )
    if not _gives_intervals(count, failed):
        return Outcome(results)

    results = results.updated(
        level=settings.level,
        parameters=parameter_spreads(
            study.model, thetas, settings.level, {"at_bound": at_bound.mean(axis=0)}
        ),
        series=series_spreads(stocks, is_kept, settings.level),
    )
    return Outcome(results, draws=thetas)


def _gives_intervals(count: int, failed: int) -> bool:
    return failed <= _MOST_FAILURES * count and count - failed >= 2


def _cautions(model: Model, is_negative: np.ndarray) -> list[Message]:
    """Notes on how the made data sets differ from real ones. `is_negative` is by replicate and component."""
    cautions = []
    resampled = [name for name, term in model.terms.items() if term.observed is not None]
    for name, count in zip(resampled, is_negative.sum(axis=0), strict=True):
        if count:
            caution = msg(
                "In {count:,} data sets, `{name}` has negative values, which the real data have not.",
                count=int(count),
                name=name,
            )
            cautions.append(caution)

    drawn = {node.parameter.address for node in model.random_nodes}
    unchanged = [
        name
        for name, term in model.terms.items()
        if term.observed is None and not term.is_shortfall and term.prior_of not in drawn
    ]
    if unchanged:
        caution = msg(
            "Every refit has the same `{names}`. Where a prior or a penalty, more than the data, sets a "
            "parameter, its interval here is too narrow.",
            names=unchanged,
        )
        cautions.append(caution)
    return cautions


def _failure(rows: Rows, number: int) -> FailedReplicate:
    if not np.isfinite(rows["objective"][number]):
        cause = msg("the objective is not a finite number for these data")
    elif not rows["converged"][number]:
        cause = msg("the search found no minimum")
    else:
        cause = msg("the fitted stock is negative, or too small for its catches")
    return FailedReplicate(replicate=number + 1, cause=cause)


def _verdict(count: int, failed: int) -> Verdict:
    if not _gives_intervals(count, failed):
        text = msg(
            "{failed:,} of {count:,} bootstrap refits failed, too many for the rest to give intervals.",
            failed=failed,
            count=count,
        )
        return Verdict("warning", text)
    if failed > _TOLERABLE_FAILURES * count:
        text = msg(
            "{failed:,} of {count:,} bootstrap refits failed. The intervals come from the rest, and may be "
            "too narrow.",
            failed=failed,
            count=count,
        )
        return Verdict("warning", text)
    if failed:
        text = msg(
            "{failed:,} of {count:,} bootstrap refits failed. The intervals come from the rest.",
            failed=failed,
            count=count,
        )
        return Verdict("note", text)
    if count < _FEW_REPLICATES:
        text = msg(
            "All {count:,} bootstrap refits converged, but so few leave the ends of the intervals rough.",
            count=count,
        )
        return Verdict("note", text)
    return Verdict("good", msg("All {count:,} bootstrap refits converged.", count=count))


ANALYSIS = Analysis(analyse, check)
