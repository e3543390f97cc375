"""Made-up objectives whose minima are known."""

import numpy as np
import pytest

from cbadsl.estimation.starts import scattered_start
from tests.analyses.made_up import LEVEL_STOCK, outcome_of, study_of
from tests.helpers import SMALL_STOCK

# With `a` sharp, the minima are next to x = 1 and x = -1, where `b` is 0 and (2 / 2)^2 / 2.
TWO_MINIMA = f"""{SMALL_STOCK}
let x = estimate(-1, within = -3..3)
likelihood {{ a: 1 ~ normal(x^2, sd = 0.01); b: 1 ~ normal(x, sd = 2) }}
jitter {{ replicates = 30; spread = 0.3 }}
"""


def test_one_minimum():
    found = outcome_of("jitter", LEVEL_STOCK, "jitter.replicates=10")
    assert (found.same, found.failed, found.standing) == (10, 0, "good")


def test_a_lower_minimum_is_a_warning_with_its_parameters():
    study = study_of(TWO_MINIMA)
    found = study.outcome("jitter").results
    assert [minimum.objective for minimum in found.minima] == pytest.approx([0, 0.5], abs=1e-4)
    assert found.best == {"x": pytest.approx(1)}
    assert found.standing == "warning"
    assert [warning.code for warning in study.fitted.warnings] == ["lower-minimum"]


def test_a_higher_minimum_is_only_a_note():
    found = outcome_of("jitter", TWO_MINIMA, "x=estimate(1, within = -3..3)")
    assert found.higher > 0
    assert (found.same + found.higher, found.standing) == (30, "note")


def test_starts_that_fail_are_counted_by_cause():
    study = study_of(TWO_MINIMA, "x=estimate(1, within = -3..3)", "likelihood.a=normal(sqrt(x), sd = 1)")
    found = study.outcome("jitter").results
    starts = [scattered_start(study.objective.space, 0.3, study.streams("jitter")(n))[0] for n in range(30)]
    negative = int((np.array(starts) < 0).sum())
    assert [(own.code, own.count) for own in found.failures] == [("not-finite-at-start", negative)]
    assert f"Failed refits: {negative} of 30" in str(found.verdict)


def test_starts_are_spread_as_asked_and_keep_off_the_bounds():
    space, random = study_of(TWO_MINIMA).objective.space, np.random.default_rng(1)
    assert np.std([scattered_start(space, 0.05, random) for _ in range(2000)]) == pytest.approx(0.3, rel=0.05)
    assert np.abs([scattered_start(space, 0.3, random) for _ in range(2000)]).max() < 3
