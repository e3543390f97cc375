"""A projection from the posterior, where one factor scales the whole stock and its posterior is known."""

import numpy as np
import pytest

from tests.advice import small

SCALED = """
let k = estimate(1, within = 0..10, prior = normal(1, sd = 100))
likelihood { a: 1.2 ~ normal(k, sd = 0.1) }
mcmc { chains = 2; draws = 400; warmup = 200 }
control_rule { f = 0.3 }
"""


def test_the_catch_is_the_mean_over_the_posterior():
    pytest.importorskip("arviz")
    results = small.run(
        SCALED,
        "initial_state.numbers=k * [100, 50, 20] in thousands",
        "recruitment.curve=k * 100 thousands",
        "projection.recruits=k * 100 thousands",
        "projection.replicates=800",
        projection="parameters = posterior",
    )
    drawn = np.array(results["projection"]["parameters"]["sets"]["k"])
    assert (drawn.mean(), drawn.std()) == pytest.approx((1.2, 0.1), abs=0.02)
    assert results["advice"][0]["catch"] == pytest.approx(drawn.mean() * small.catch(small.N2006, 0.3))
