"""A fit that searches again, without phases and from other starts, before it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cbadsl.estimation.fit import Attempt, Fit, fit
from cbadsl.estimation.minima import LOWER_BY, collapse, is_impossible
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.starts import scattered_start, stuck_elements
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

# The spread of each scattered start in turn, as a share of the range. Near starts suit a large model, and
# far ones lead a small model out of a corner.
_SPREADS = (0.02, 0.05, 0.02, 0.1, 0.02, 0.2, 0.02, 0.3, 0.1, 0.2, 0.3, 0.3, 0.1, 0.2, 0.3, 0.3)
# The number of estimated elements that divides small models from others, and others from large ones.
_SMALL_MODEL = 20
_LARGE_MODEL = 200

FaultFinder = Callable[[Fit], Problem | None]


@dataclass(frozen=True)
class _Start:
    """Where a search begins, and whether it goes through the phases. The results record its `kind`."""

    kind: str
    theta: np.ndarray
    phases: bool


@dataclass(frozen=True)
class _Outcome:
    """Where one search ended. `fault` is what is wrong with the stock there, whether or not it converged."""

    start: str
    fit: Fit
    fault: Problem | None

    @property
    def objective(self) -> float:
        return self.fit.objective

    @property
    def failure(self) -> Problem | None:
        """Why this search cannot be used, if it cannot."""
        if not self.fit.converged:
            return self.fit.verdict[0]
        return self.fault

    @property
    def failure_code(self) -> str | None:
        return self.failure.code if self.failure else None

    @property
    def is_possible(self) -> bool:
        """Whether a real stock could be like this one."""
        return bool(np.isfinite(self.objective)) and not is_impossible(self.fault)


def fit_with_restarts(
    objective: Objective,
    *,
    start: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
    find_fault: FaultFinder | None = None,
    scatter: bool = True,
    progress: Callable[[Message], None] | None = None,
) -> Fit:
    """The fit from the file's starting values, or from a `start` near the minimum, begun again if it fails.

    `find_fault` says what is wrong with a fitted stock; without it, only a collapse is noticed. Refits that
    come by the thousand do not `scatter` their starts. The result's `attempts` list every search.
    """
    if find_fault is None:
        find_fault = partial(collapse, objective)
    first = fit(objective, start=start, fixed=fixed, phases=start is None, progress=progress)
    first_kind = "file" if start is None else "earlier-fit"
    outcomes = [_Outcome(first_kind, first, find_fault(first))]

    held = first.local.held
    for restart in _restarts(outcomes, scatter):
        if _is_decided(outcomes):
            break
        if progress:
            progress(msg("the fit failed; search {number} begins", number=len(outcomes) + 1))
        theta = np.where(held, first.theta, restart.theta)
        found = fit(objective, start=theta, fixed=held, phases=restart.phases)
        outcomes.append(_Outcome(restart.kind, found, find_fault(found)))

    best = _best(outcomes)
    attempts = []
    for outcome in outcomes:
        attempts.append(Attempt(outcome.start, outcome.objective, outcome.failure, used=outcome is best))
    return replace(best.fit, attempts=tuple(attempts), verdict=best.fit.verdict + _warnings(outcomes, best))


def _restarts(outcomes: Sequence[_Outcome], scatter: bool) -> Iterator[_Start]:
    """The start of each further search. The caller adds to `outcomes` before it asks for the next."""
    first = outcomes[0]
    if first.failure is None or first.fit.local.held.all():
        return
    yield from _reset_stuck_elements(outcomes)
    for start in _fresh_starts(first, scatter):
        yield start
        yield from _reset_stuck_elements(outcomes)


def _fresh_starts(first: _Outcome, scatter: bool) -> Iterator[_Start]:
    """The starts that owe nothing to where an earlier search ended."""
    space = first.fit.space
    estimated = ~first.fit.local.held
    if first.start != "file":
        yield _Start("file", space.start, phases=True)
    if len(set(space.phase[estimated])) > 1:
        yield _Start("no-phases", space.start, phases=False)
    if not scatter:
        return
    # The file's seed has no say: the estimates must not depend on it.
    random = np.random.default_rng(0)
    count = _scattered_count(int(estimated.sum()))
    for number, spread in enumerate(_SPREADS[:count]):
        yield _Start("scattered", scattered_start(space, spread, random), phases=number % 2 == 1)


def _scattered_count(elements: int) -> int:
    """How many scattered starts a model of this size can afford."""
    if elements <= _SMALL_MODEL:
        return len(_SPREADS)
    if elements <= _LARGE_MODEL:
        return 8
    return 2


def _reset_stuck_elements(outcomes: Sequence[_Outcome]) -> Iterator[_Start]:
    """The latest search's end, if it is a new failure, with its stuck elements back at the file's values.

    An element often strays while the rest of the model is far from the data, and stays once that is fitted.
    """
    latest = outcomes[-1]
    if latest.failure is None:
        return
    if any(abs(earlier.objective - latest.objective) <= LOWER_BY for earlier in outcomes[:-1]):
        return
    stuck = stuck_elements(latest.fit)
    others = ~stuck & ~latest.fit.local.held
    if stuck.any() and others.any():
        yield _Start("reset", np.where(stuck, latest.fit.space.start, latest.fit.theta), phases=False)


def _best(outcomes: Sequence[_Outcome]) -> _Outcome:
    """The lowest outcome at which the stock is possible, even if it is a failure; or else the first."""
    possible = [outcome for outcome in outcomes if outcome.is_possible]
    if not possible:
        return outcomes[0]
    lowest = min(outcome.objective for outcome in possible)
    tied = [outcome for outcome in possible if outcome.objective <= lowest + LOWER_BY]
    return min(tied, key=_rank_in_a_tie)


def _rank_in_a_tie(outcome: _Outcome) -> int:
    """The order of preference among searches that end equally low; 0 comes first.

    A search that converged by luck on a ridge must not hide the ridge. One that stopped short shows nothing.
    """
    if outcome.failure_code in ("not-converged", "not-finite-at-start"):
        return 2
    if outcome.failure_code is None:
        return 1
    return 0


def _sound_objectives(outcomes: Sequence[_Outcome]) -> list[float]:
    """The objectives of the searches that converged on a stock with no fault."""
    return [outcome.objective for outcome in outcomes if outcome.failure is None]


def _is_decided(outcomes: Sequence[_Outcome]) -> bool:
    """Whether two searches agree on a sound best minimum, or one has shown that the objective has none.

    Where a first search has failed there are often several minima, so one sound search is not enough.
    """
    best = _best(outcomes)
    if best.failure_code == "unbounded-likelihood":
        return best.is_possible
    agreeing = [value for value in _sound_objectives(outcomes) if value < best.objective + LOWER_BY]
    return best.failure is None and len(agreeing) >= 2


def _warnings(outcomes: Sequence[_Outcome], best: _Outcome) -> list[Problem]:
    """What the analyst is told of the restarts."""
    if len(outcomes) == 1:
        return []
    if best.failure:
        return [_why_none_is_used(outcomes, best)]
    cause = msg(
        "the first search failed (`{code}`), so the estimates come from search {number}, which began elsewhere",
        code=outcomes[0].failure_code,
        number=outcomes.index(best) + 1,
    )
    hint = msg("start nearer to these estimates, and run `--with jitter` to look for other minima")
    warnings = [Problem("fit-restarted", cause, None, hint)]
    passed_over = _lower_but_impossible(outcomes, best)
    if passed_over:
        warnings.append(passed_over)
    return warnings


def _lower_but_impossible(outcomes: Sequence[_Outcome], best: _Outcome) -> Problem | None:
    """A warning of the lowest search that ended below the fit, on a stock with a fault."""
    warning = None
    lowest = best.objective - LOWER_BY
    for number, outcome in enumerate(outcomes, start=1):
        if outcome.fault and outcome.objective < lowest:
            lowest = outcome.objective
            cause = msg(
                "search {number} ended {gain:.4g} below the fit, but its stock is impossible: {cause}",
                number=number,
                gain=best.objective - lowest,
                cause=outcome.fault.message,
            )
            warning = Problem("lower-minimum", cause, None, outcome.fault.hint)
    return warning


def _why_none_is_used(outcomes: Sequence[_Outcome], best: _Outcome) -> Problem:
    """What to add to the verdict when the best of several searches is a failure."""
    sound = _sound_objectives(outcomes)
    if sound and min(sound) > best.objective + LOWER_BY:
        cause = msg(
            "one of {count} searches ended at a sound minimum, which is not used: "
            "the fit that failed is {gain:.4g} lower",
            count=len(outcomes),
            gain=min(sound) - best.objective,
        )
        hint = msg("the data favour the fit that failed; if it is not plausible, add bounds or priors")
        return Problem("lower-minimum", cause, None, hint)
    cause = msg("{count} searches were made, and none gave a fit that can be used", count=len(outcomes))
    hint = msg("other starting values are unlikely to help: look at the model, its bounds and its data")
    return Problem("restarts-failed", cause, None, hint)
