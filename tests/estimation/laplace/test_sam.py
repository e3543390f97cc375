"""North Sea cod against a run of SAM itself (stockassessment 0.12.0)."""

import numpy as np
import pandas as pd
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model, objective_of
from tests.estimation.laplace import peers
from tests.helpers import results_of


@pytest.fixture(scope="module")
def cod(reference, tmp_path_factory):
    return fit_model(load_model(peers.cod(reference, tmp_path_factory.mktemp("cod"))))


@pytest.fixture(scope="module")
def sam(reference):
    return lambda name: pd.read_csv(reference / "sam_north_sea" / "nscod" / f"expected_{name}.csv")


def logarithms(fitted, formula):
    """A quantity's logarithms, and their standard errors."""
    node = fitted.model.quantity(f"ln({formula})")
    return np.ravel(fitted.value(node)), np.ravel(fitted.standard_errors({"se": node})["se"])


# Each group of SAM's parameters, in its order and on its scale.
SAMS_PARAMETERS = {
    "logFpar": ["ln(q1_q)", "ln(q3_q)"],
    "logSdLogFsta": ["ln(f_sd[age = 1..2])"],
    "logSdLogN": ["ln(recruit_sd)", "ln(survival_sd)"],
    "logSdLogObs": ["ln(catch_sd[age = 1..3])", "ln(q1_sd[age = 1..2])", "ln(q3_sd[age = 1..2])"],
    "itrans_rho": ["ln((1 + f_rho) / (1 - f_rho)) / 2"],
    "logScale": ["log_scale[1993..2005]"],
}


def test_the_marginal_at_the_estimates(cod):
    assert cod.fit.converged
    assert cod.fit.verdict == []
    assert cod.fit.objective == pytest.approx(145.516678076, abs=1e-6)
    assert cod.fit.components.sum() == pytest.approx(-1126.65640289, abs=1e-6)


def test_the_marginal_and_its_gradient_at_sams_start(cod, sam):
    marginal = objective_of(cod.model)
    value, gradient = marginal.value_and_gradient(marginal.space.start)
    assert value == pytest.approx(679.0005096, abs=1e-6)
    start = marginal.space.start
    is_rho = np.array(marginal.space.addresses) == "f_rho"
    on_sams_scale = gradient * np.where(is_rho, 1 - start**2, np.where(start == 0, 1, start))
    np.testing.assert_allclose(
        np.sort(on_sams_scale), np.sort(sam("parameters").gradient_at_start), atol=1e-6
    )


def test_the_fixed_effects_and_their_standard_errors(cod, sam):
    nodes = {formula: cod.model.quantity(formula) for group in SAMS_PARAMETERS.values() for formula in group}
    expected = sam("parameters")
    for found, column in ((cod.evaluate(nodes), "estimate"), (cod.standard_errors(nodes), "se")):
        ours = np.concatenate([np.ravel(found[formula]) for formula in nodes])
        np.testing.assert_allclose(ours, expected[column], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    ("formula", "value", "error"),
    [
        ("ssb / 1 t", "ssb", "sd_logssb"),
        ("all.f", "fbar", "sd_logfbar"),
        ("recruits / 1 thousands", "R", "sd_logR"),
    ],
)
def test_the_series_and_their_standard_errors(cod, sam, formula, value, error):
    values, errors = logarithms(cod, formula)
    np.testing.assert_allclose(np.exp(values), sam("series")[value], rtol=1e-4)
    np.testing.assert_allclose(errors, sam("series")[error], rtol=1e-4)


@pytest.mark.parametrize(
    ("formula", "state"), [("numbers / 1 thousands", "logN"), ("fishing_mortality", "logF")]
)
def test_every_state_and_its_standard_error(cod, sam, formula, state):
    values, errors = logarithms(cod, formula)
    expected = sam("states").query("state == @state")
    np.testing.assert_allclose(values, expected.estimate, atol=1e-4)
    np.testing.assert_allclose(errors, expected.se, rtol=1e-4)


def test_the_hessian_is_a_narrow_band_and_the_years_share_their_tapes(cod):
    assert cod.objective.joint.size == 636
    assert cod.objective.joint.band.width < 30


def test_the_results_add_up_and_count_the_random_effects(cod):
    results = results_of(cod)
    fit = results["fit"]
    assert sum(fit["components"].values()) == pytest.approx(fit["objective"], abs=1e-9)
    assert sum(not own.get("random") for own in fit["parameters"].values()) == 34
    assert results["intervals"]["ssb"]["upper"][-1] == pytest.approx(
        147242.9 * np.exp(1.959964 * 0.109694), rel=1e-4
    )
    assert "runs_tests" not in results
