"""The cases to try. Each is a column with a position from -1 to 1 for every input; 0 is its plainest value."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Hypothesis singles out a few inputs, and places each on a grid of this many steps either side of 0.
_MOST_SINGLED_OUT = 6
_STEPS = 1000
# The other inputs are scattered this far from 0.
_SCATTERS = (0.3, 1.0, 0.05, 0.6, 0.0)
# A threshold is closed in on in this many rounds, each of which cuts its bracket into this many parts.
_ROUNDS = 4
_PARTS = 16
_BRACKETS_PER_CONDITION = 3
_MOST_BRACKETS = 48
_MOST_SHRINKS = 60

# Something that is computed for a batch of cases, with the cases along its last axis.
OfCases = Callable[[np.ndarray], np.ndarray]


def generated(size: int, count: int, seed: int) -> np.ndarray:
    """Up to `count` cases of `size` inputs: the plainest case, and then those of Hypothesis.

    They are gathered and not tested one by one, since the numpy model runs a batch in the time of one case.
    """
    import hypothesis
    from hypothesis import configuration
    from hypothesis import strategies as st

    if not size:
        return np.zeros((0, 1))
    plainest = np.zeros(size)
    found = {plainest.tobytes(): plainest}
    steps = st.sampled_from([-_STEPS, _STEPS]) | st.integers(-_STEPS, _STEPS)

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count + count // 10,
        database=None,
        derandomize=False,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(
        st.sampled_from(_SCATTERS),
        st.dictionaries(st.integers(0, size - 1), steps, max_size=_MOST_SINGLED_OUT),
    )
    def gather(scatter: float, singled_out: dict[int, int]) -> None:
        case = np.random.default_rng([seed, len(found)]).uniform(-scatter, scatter, size)
        for row, step in singled_out.items():
            case[row] = step / _STEPS
        if len(found) < count:
            found[case.tobytes()] = case

    # Hypothesis keeps caches in the working folder unless it is given another.
    with tempfile.TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            gather()
        finally:
            configuration.set_hypothesis_home_dir(None)
    return np.array(list(found.values())).T


@dataclass(frozen=True)
class _Bracket:
    """Two cases, between which a condition turns from false to true."""

    condition: int
    where_false: np.ndarray
    where_true: np.ndarray
    # It is 0 for the condition's two plainest cases, 1 for the next two, and so on.
    rank: int


def beside_thresholds(cases: np.ndarray, conditions: OfCases) -> np.ndarray:
    """Cases just either side of where each condition turns. `conditions` gives a row of 0 and 1 for each."""
    brackets = _brackets(cases, conditions(cases))
    if not brackets:
        return cases[:, :0]
    rows = [bracket.condition for bracket in brackets]
    columns = np.arange(len(brackets))
    low = np.array([bracket.where_false for bracket in brackets]).T
    width = np.array([bracket.where_true for bracket in brackets]).T - low
    for _ in range(_ROUNDS):
        width = width / _PARTS
        steps = low[..., None] + width[..., None] * np.arange(1, _PARTS + 1)
        all_states = conditions(steps.reshape(len(cases), -1)).reshape(-1, len(brackets), _PARTS)
        first_true = (all_states[rows, columns] != 0).argmax(axis=1)
        low = low + width * first_true
    # A further step each way keeps clear of the rounding in the threshold itself.
    beside: np.ndarray = np.concatenate([low - width, low + 2 * width], axis=1)
    return beside.clip(-1, 1)


def _brackets(cases: np.ndarray, states: np.ndarray) -> list[_Bracket]:
    """Brackets of the plainest cases. Every condition has its first before any has a second."""
    distances = np.abs(cases).sum(axis=0)
    plainest_first = np.argsort(distances, kind="stable")
    brackets = []
    for condition, state in enumerate(states):
        false_in = plainest_first[state[plainest_first] == 0]
        true_in = plainest_first[state[plainest_first] == 1]
        for rank in range(min(_BRACKETS_PER_CONDITION, len(false_in), len(true_in))):
            brackets.append(_Bracket(condition, cases[:, false_in[rank]], cases[:, true_in[rank]], rank))
    brackets.sort(key=lambda bracket: bracket.rank)
    return brackets[:_MOST_BRACKETS]


def shrunk(case: np.ndarray, fails: OfCases) -> np.ndarray:
    """A case that still fails, with as few inputs off 0 as can be found, and those at round positions."""
    for _ in range(_MOST_SHRINKS):
        if not case.any():
            break
        candidates = _simpler_than(case)
        failing = fails(np.array(candidates).T)
        if not failing.any():
            break
        case = candidates[int(failing.argmax())]
    return case


def _simpler_than(case: np.ndarray) -> list[np.ndarray]:
    """Cases with fewer inputs off 0, the fewest first; and then the case itself with fewer digits."""
    moved = np.flatnonzero(case)
    candidates = [np.zeros_like(case)]
    for parts in sorted({min(2**power, moved.size) for power in range(1, 7)}):
        for part in np.array_split(moved, parts):
            in_part = np.isin(np.arange(case.size), part)
            candidates.append(np.where(in_part, case, 0))
            candidates.append(np.where(in_part, 0, case))
    simpler = [candidate for candidate in candidates if np.count_nonzero(candidate) < moved.size]
    simpler.sort(key=lambda candidate: int(np.count_nonzero(candidate)))

    for digits in (1, 2, 3):
        rounded = case.round(digits)
        if (rounded != case).any():
            simpler.append(rounded)
    return simpler
