"""The cases to try. Each is a column of positions from -1 to 1, with 0 for the plainest value."""

from __future__ import annotations

import tempfile
from collections.abc import Callable

import numpy as np

_STEPS = 1000
_MOST_SINGLED_OUT = 6
# A threshold is closed in on in this many rounds, each of which cuts its bracket into this many parts.
_ROUNDS, _PARTS = 4, 16
_MOST_THRESHOLDS, _BRACKETS_EACH = 48, 3
_MOST_SHRINKS = 60

# Something that is computed for a batch of cases, with the cases along its last axis.
OfCases = Callable[[np.ndarray], np.ndarray]


def generated(size: int, count: int, seed: int) -> np.ndarray:
    """The plainest case, and then Hypothesis's: a few coordinates singled out, and the rest scattered or left.

    They are gathered rather than tested one by one, since the numpy model runs a batch in the time of one.
    """
    import hypothesis
    from hypothesis import configuration
    from hypothesis import strategies as st

    if not size:
        return np.zeros((0, 1))
    found = {np.zeros(size).tobytes(): np.zeros(size)}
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
        st.sampled_from([0.3, 1.0, 0.05, 0.6, 0.0]),
        st.dictionaries(st.integers(0, size - 1), steps, max_size=_MOST_SINGLED_OUT),
    )
    def gather(scatter: float, singled_out: dict[int, int]) -> None:
        case = np.random.default_rng([seed, len(found)]).uniform(-scatter, scatter, size)
        case[list(singled_out)] = np.array(list(singled_out.values())) / _STEPS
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


def beside_thresholds(cases: np.ndarray, switches: OfCases) -> np.ndarray:
    """Cases just either side of where each switch turns. `switches` gives a row of 0 and 1 for each."""
    rows, lows, highs = [], [], []
    distance = np.abs(cases).sum(axis=0)
    for row, states in enumerate(switches(cases)):
        off, on = (sorted(np.flatnonzero(states == state), key=distance.__getitem__) for state in (0, 1))
        for turn in range(min(_BRACKETS_EACH, len(off), len(on))):
            rows.append((turn, row))
            lows.append(cases[:, off[turn]])
            highs.append(cases[:, on[turn]])
    if not rows:
        return cases[:, :0]
    kept = sorted(range(len(rows)), key=rows.__getitem__)[:_MOST_THRESHOLDS]
    chosen, each = [rows[at][1] for at in kept], np.arange(len(kept))
    low, width = np.array(lows)[kept].T, (np.array(highs) - np.array(lows))[kept].T
    for _ in range(_ROUNDS):
        width = width / _PARTS
        steps = low[..., None] + width[..., None] * np.arange(1, _PARTS + 1)
        states = switches(steps.reshape(len(cases), -1)).reshape(-1, len(kept), _PARTS)[chosen, each]
        low = low + width * (states != 0).argmax(axis=1)
    # A further step each way keeps clear of the rounding in the threshold itself.
    return np.clip(np.concatenate([low - width, low + 2 * width], axis=1), -1, 1)


def shrunk(case: np.ndarray, fails: OfCases) -> np.ndarray:
    """A case that still fails, with as few coordinates off 0 as can be found, and those round."""
    for _ in range(_MOST_SHRINKS):
        moved = np.flatnonzero(case)
        if not moved.size:
            break
        trials = [np.zeros_like(case)]
        for parts in sorted({min(2**power, moved.size) for power in range(1, 7)}):
            for part in np.array_split(moved, parts):
                inside = np.isin(np.arange(case.size), part)
                trials += [np.where(inside, case, 0), np.where(inside, 0, case)]
        trials = sorted((t for t in trials if np.count_nonzero(t) < moved.size), key=np.count_nonzero)
        trials += [own for digits in (1, 2, 3) if ((own := case.round(digits)) != case).any()]
        if not (failing := fails(np.array(trials).T)).any():
            break
        case = trials[int(failing.argmax())]
    return case
