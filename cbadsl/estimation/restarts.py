"""A fit that searches again, without phases and from other starts, before it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator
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
_SMALL_MODEL = 20
_LARGE_MODEL = 200

FaultFinder = Callable[[Fit], Problem | None]


@dataclass(frozen=True)
class _End:
    """Where one search ended. `fault` is what is wrong with the stock there, whether or not it converged."""

    start: str
    fit: Fit
    fault: Problem | None

    @property
    def failure(self) -> Problem | None:
        return self.fault if self.fit.converged else self.fit.verdict[0]

    @property
    def code(self) -> str | None:
        return self.failure.code if self.failure else None

    @property
    def is_possible(self) -> bool:
        return bool(np.isfinite(self.fit.objective)) and not is_impossible(self.fault)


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
    find_fault = find_fault or partial(collapse, objective)
    first = fit(objective, start=start, fixed=fixed, phases=start is None, progress=progress)
    ends = [_End("file" if start is None else "earlier-fit", first, find_fault(first))]
    held = first.local.held
    for name, values, phases in _other_starts(ends, scatter):
        if _is_settled(ends):
            break
        if progress:
            progress(msg("the fit failed; search {number} begins", number=len(ends) + 1))
        found = fit(objective, start=np.where(held, first.theta, values), fixed=held, phases=phases)
        ends.append(_End(name, found, find_fault(found)))

    best = _best(ends)
    attempts = tuple(Attempt(end.start, end.fit.objective, end.failure, end is best) for end in ends)
    return replace(best.fit, attempts=attempts, verdict=best.fit.verdict + _warnings(ends, best))


def _other_starts(ends: list[_End], scatter: bool) -> Iterator[tuple[str, np.ndarray, bool]]:
    """The name, the values and the use of phases of each further search. `ends` grows as they are made."""
    first = ends[0]
    space, free = first.fit.space, ~first.fit.local.held
    if first.failure is None or not free.any():
        return
    yield from _reset(ends)
    if first.start != "file":
        yield "file", space.start, True
        yield from _reset(ends)
    if len(set(space.phase[free])) > 1:
        yield "no-phases", space.start, False
        yield from _reset(ends)
    # The file's seed has no say: the estimates must not depend on it.
    random = np.random.default_rng(0)
    count = _scattered_count(int(free.sum())) if scatter else 0
    for number, spread in enumerate(_SPREADS[:count]):
        yield "scattered", scattered_start(space, spread, random), number % 2 == 1
        yield from _reset(ends)


def _scattered_count(elements: int) -> int:
    if elements <= _SMALL_MODEL:
        return len(_SPREADS)
    return 8 if elements <= _LARGE_MODEL else 2


def _reset(ends: list[_End]) -> Iterator[tuple[str, np.ndarray, bool]]:
    """The latest end, if it is a new failure, with its stuck elements back at the file's values.

    An element often strays while the rest of the model is far from the data, and stays once that is fitted.
    """
    *earlier, latest = ends
    is_new = not any(abs(end.fit.objective - latest.fit.objective) <= LOWER_BY for end in earlier)
    stuck = stuck_elements(latest.fit)
    others = ~stuck & ~latest.fit.local.held
    if latest.failure and is_new and stuck.any() and others.any():
        yield "reset", np.where(stuck, latest.fit.space.start, latest.fit.theta), False


def _best(ends: list[_End]) -> _End:
    """The lowest end at which the stock is possible, even if it is a failure; or else the first end."""
    possible = [end for end in ends if end.is_possible] or ends[:1]
    lowest = min(end.fit.objective for end in possible)
    tied = [end for end in possible if not end.fit.objective > lowest + LOWER_BY]
    return min(tied, key=_rank_in_a_tie)


def _rank_in_a_tie(end: _End) -> int:
    """A search that converged by luck on a ridge must not hide the ridge. One that stopped short shows nothing."""
    if end.code in ("not-converged", "not-finite-at-start"):
        return 2
    return 1 if end.code is None else 0


def _is_settled(ends: list[_End]) -> bool:
    """Whether two searches agree on a sound best end, or one has shown that the objective has no minimum.

    Where a first search has failed there are often several minima, so one sound end is not enough.
    """
    best = _best(ends)
    if best.code == "unbounded-likelihood":
        return best.is_possible
    sound = [end.fit.objective for end in ends if end.failure is None]
    agreeing = [objective for objective in sound if objective < best.fit.objective + LOWER_BY]
    return best.failure is None and len(agreeing) >= 2


def _warnings(ends: list[_End], best: _End) -> list[Problem]:
    if len(ends) == 1:
        return []
    if best.failure:
        return [_why_none_is_used(ends, best)]
    cause = msg(
        "the first search failed (`{code}`), so the estimates come from search {number}, which began elsewhere",
        code=ends[0].code,
        number=ends.index(best) + 1,
    )
    hint = msg("start nearer to these estimates, and run `--with jitter` to look for other minima")
    warnings = [Problem("fit-restarted", cause, None, hint)]
    lower = [end for end in ends if end.fault and end.fit.objective < best.fit.objective - LOWER_BY]
    if lower:
        lowest = min(lower, key=lambda end: end.fit.objective)
        assert lowest.fault is not None
        cause = msg(
            "search {number} ended {gain:.4g} below the fit, but its stock is impossible: {cause}",
            number=ends.index(lowest) + 1,
            gain=best.fit.objective - lowest.fit.objective,
            cause=lowest.fault.message,
        )
        warnings.append(Problem("lower-minimum", cause, None, lowest.fault.hint))
    return warnings


def _why_none_is_used(ends: list[_End], best: _End) -> Problem:
    sound = [end.fit.objective for end in ends if end.failure is None]
    if sound and min(sound) > best.fit.objective + LOWER_BY:
        cause = msg(
            "one of {count} searches ended at a sound minimum, which is not used: "
            "the fit that failed is {gain:.4g} lower",
            count=len(ends),
            gain=min(sound) - best.fit.objective,
        )
        hint = msg("the data favour the fit that failed; if it is not plausible, add bounds or priors")
        return Problem("lower-minimum", cause, None, hint)
    cause = msg("{count} searches were made, and none gave a fit that can be used", count=len(ends))
    hint = msg("other starting values are unlikely to help: look at the model, its bounds and its data")
    return Problem("restarts-failed", cause, None, hint)
