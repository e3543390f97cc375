"""The bootstrap: fits to many data sets made from the fit, and the percentiles of their estimates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.resampling import Resampler, check_resampling
from cbadsl.analyses.spread import describe_spread, guards, stocks_of
from cbadsl.analyses.study import Outcome, Study
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.spec.blocks.analyses import BootstrapBlock

if TYPE_CHECKING:
    from cbadsl.estimation.refit import Refitter

_BATCH = 125
# Failures are seldom a random sample. Past this share they could fill a whole tail of a 95% interval,
_TOLERABLE_FAILURES = 0.025
# and past this one the rest say nothing of the estimates' spread.
_MOST_FAILURES = 0.5
_FEW_REPLICATES = 200


@dataclass(frozen=True)
class _Refits:
    resample: Resampler
    refit: Refitter
    streams: Streams

    def __call__(self, numbers: range) -> Rows:
        observations = self.resample([self.streams(number) for number in numbers])
        refits = self.refit(observations)
        self.refit.restart_failures(refits, observations)
        return vars(refits) | {"negative": self.resample.newly_negative(observations)}


def check(model: Model) -> None:
    check_resampling(model, model.context.spec.one(BootstrapBlock).method)


def analyse(study: Study) -> Outcome:
    from cbadsl.estimation.refit import Refitter

    fitted, block = study.fitted, study.settings(BootstrapBlock)
    count, resample = block.replicates, Resampler(fitted, block.method)
    work = _Refits(resample, Refitter(study.objective, study.fit, count), study.streams("bootstrap"))
    rows = study.replicates("bootstrap", work, count, batch=_BATCH)
    series, possible = stocks_of(fitted, rows["theta"])
    kept = rows["converged"] & possible
    look_for_lower_minimum(study, "bootstrap", rows["theta"][kept])
    failed = count - int(kept.sum())
    usable = failed <= _MOST_FAILURES * count and kept.sum() >= 2
    standing, verdict = _verdict(count, failed, usable)
    if standing == "warning":
        hint = msg("look for parameters that the data barely determine, and give them bounds or priors")
        fitted.warnings.append(Problem("bootstrap-failures", verdict, None, hint))
    results: dict[str, Any] = {
        "verdict": verdict,
        "standing": standing,
        "method": block.method,
        "replicates": count,
        "failed": failed,
        "failures": [
            {"replicate": int(number) + 1, "cause": _cause(rows, int(number))}
            for number in np.flatnonzero(~kept)
        ],
        "with_a_bound": int(rows["at_bound"][kept].any(-1).sum()),
        "notes": [*resample.notes, *_cautions(study.model, rows["negative"])],
    }
    if not usable:
        return Outcome(results)
    thetas, series = rows["theta"][kept], {name: values[kept] for name, values in series.items()}
    spread = describe_spread(fitted, thetas, series, block.level, at_bound=rows["at_bound"][kept].mean(0))
    return Outcome(results | spread, thetas)


def _cautions(model: Model, negative: np.ndarray) -> Iterator[Message]:
    resampled = [name for name, term in model.terms.items() if term.observed is not None]
    for name, count in zip(resampled, negative.sum(0), strict=True):
        if count:
            yield msg(
                "In {count:,} data sets, `{name}` has negative values, which the real data have not.",
                count=int(count),
                name=name,
            )
    if unchanged := [name for name in model.terms if name not in resampled and name not in guards(model)]:
        yield msg(
            "Every refit has the same `{names}`. Where a prior or a penalty, more than the data, sets a "
            "parameter, its interval here is too narrow.",
            names=unchanged,
        )


def _cause(rows: Rows, number: int) -> Message:
    if not np.isfinite(rows["objective"][number]):
        return msg("the objective is not a finite number for these data")
    if not rows["converged"][number]:
        return msg("the search found no minimum")
    return msg("the fitted stock is negative, or too small for its catches")


def _verdict(count: int, failed: int, usable: bool) -> tuple[str, Message]:
    if not usable:
        return "warning", msg(
            "{failed:,} of {count:,} bootstrap refits failed, too many for the rest to give intervals.",
            failed=failed,
            count=count,
        )
    if failed > _TOLERABLE_FAILURES * count:
        return "warning", msg(
            "{failed:,} of {count:,} bootstrap refits failed. The intervals come from the rest, and may be "
            "too narrow.",
            failed=failed,
            count=count,
        )
    if failed:
        return "note", msg(
            "{failed:,} of {count:,} bootstrap refits failed. The intervals come from the rest.",
            failed=failed,
            count=count,
        )
    if count < _FEW_REPLICATES:
        return "note", msg(
            "All {count:,} bootstrap refits converged, but so few leave the ends of the intervals rough.",
            count=count,
        )
    return "good", msg("All {count:,} bootstrap refits converged.", count=count)
