"""South Atlantic albacore against a run of SPiCT itself (version 1.3.9)."""

import numpy as np
import pandas as pd
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from tests.estimation.laplace import peers

# Each of SPiCT's names, in the file's.
ESTIMATES = {
    "m": "m / 1 t",
    "K": "k / 1 t",
    "q": "q * 1 t",
    "r": "production.curve.r",
    "Bmsyd": "production.curve.b_msy / 1 t",
    "Fmsyd": "production.curve.f_msy",
    "MSYd": "production.curve.msy / 1 t",
    "Bmsys": "stochastic_msy(sdb, n = n).b_msy / 1 t",
    "Fmsys": "stochastic_msy(sdb, n = n).f_msy",
    "MSYs": "stochastic_msy(sdb, n = n) / 1 t",
    **{name: name for name in ("n", "sdb", "sdf", "sdi", "sdc")},
}


@pytest.fixture(scope="module")
def albacore(reference, tmp_path_factory):
    return fit_model(load_model(peers.albacore(reference, tmp_path_factory.mktemp("albacore"))))


def test_the_objective(albacore):
    albacore.check()
    assert albacore.fit.verdict == []
    assert albacore.fit.objective == pytest.approx(2.06549382678, abs=1e-8)


def test_the_estimates_and_their_intervals(albacore, reference):
    spict = pd.read_csv(reference / "spict_albacore" / "expected_estimates.csv", index_col="quantity")
    nodes = {name: albacore.model.quantity(f"ln({formula})") for name, formula in ESTIMATES.items()}
    errors = albacore.standard_errors(nodes)
    for name, value in albacore.evaluate(nodes).items():
        assert value == pytest.approx(spict.log_estimate[name], abs=1e-4), name
        half_width = np.log(spict.high95[name] / spict.low95[name]) / 2
        assert 1.959964 * errors[name] == pytest.approx(half_width, rel=1e-4), name


@pytest.mark.parametrize(("formula", "state"), [("seasonal_biomass / 1 t", "logB"), ("production.f", "logF")])
def test_every_state_and_its_standard_error(albacore, reference, formula, state):
    # SPiCT goes on for a year after the data, which changes nothing before.
    spict = pd.read_csv(reference / "spict_albacore" / "expected_states.csv").query("time < 1990")
    node = albacore.model.quantity(f"ln({formula})")
    np.testing.assert_allclose(albacore.value(node).ravel(), spict[state], atol=1e-4)
    np.testing.assert_allclose(
        albacore.standard_errors({"se": node})["se"].ravel(), spict[f"se_{state}"], rtol=1e-4
    )
