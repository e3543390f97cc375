"""The marginal objective of a compiled module, against an exact integral and against a run's."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import fit_model
from tests.estimation.laplace.made_up import IDLE_STOCK, by_year
from tests.estimation.laplace.test_analyses import AR1, CORRELATIONS, SEEN
from tests.estimation.laplace.test_projections import NOISE, forecast
from tests.helpers import model_of
from tests.oracle.random_stock import random_stock, written_with_effects


def test_a_linear_model_has_its_exact_marginal_and_mode():
    module = NumpyModel(model_of(AR1)).namespace
    covariance = 0.36 * CORRELATIONS + NOISE**2 * np.eye(len(SEEN))
    exact = -multivariate_normal(np.full(len(SEEN), 0.8), covariance).logpdf(SEEN)
    assert module["marginal"]({"level": 0.8}) == pytest.approx(exact, abs=1e-6)
    mode = module["mode"]({"level": 0.8})
    assert mode["level"] == 0.8
    assert mode["x"] == pytest.approx(forecast(0.36 * CORRELATIONS, SEEN, 0.8)[0], abs=1e-6)


def test_a_stock_has_a_runs_marginal_from_the_files_start():
    features = {"random_recruits", "random_survival", "random_f", "random_q", "several_fleets", "missing"}
    fitted = fit_model(model_of(written_with_effects(random_stock(2, features), 2)))
    module = fitted.numpy.namespace
    assert module["LOGARITHMIC"]
    fixed = {"process_sd": fitted.history["process_sd"].item()}
    assert module["marginal"](fixed) == pytest.approx(fitted.fit.objective, abs=1e-5)
    assert module["assess"](module["mode"](fixed))["ssb"] == pytest.approx(fitted.history["ssb"], rel=1e-5)


def test_effects_with_no_mode_give_no_number():
    # Only the sum of `y` and `z` is seen.
    text = f"""{IDLE_STOCK}
    let y = estimate(0, random = true)
    let z = estimate(0, random = true)
    likelihood {{ seen: {by_year(SEEN)} ~ normal(y + z, sd = 1) }}
    """
    with pytest.raises(ArithmeticError, match="no mode"):
        NumpyModel(model_of(text)).namespace["marginal"]()
