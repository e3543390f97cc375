"""The starters with random effects find what their made-up data were simulated from."""

import json

import pytest

from tests.helpers import STOCKS, cbadsl, fitted_stock, results_of

TRUTH = {
    "sam_like": {
        "survival_sd": 0.15,
        "recruitment.sigma": 0.5,
        "catch_sd": 0.2,
        "index_sd": 0.25,
        "ssb[2024] / 1 t": 16370,
    },
    "wham_like": {
        "survival_sd": 0.2,
        "recruitment.sigma": 0.4,
        "effect": -0.3,
        "q": 0.5,
        "ssb[2024] / 1 t": 32617,
    },
    "jabba_like": {"r": 0.35, "k / 1 t": 18000, "cpue_sd": 0.12, "biomass[2024] / 1 t": 10305},
    "spict_like": {"r": 0.35, "k / 1 t": 18000, "biomass_sd": 0.08, "biomass[2024] / 1 t": 5836},
}


@pytest.mark.parametrize("name", TRUTH)
def test_the_truth_lies_within_two_standard_errors(name):
    fitted = fitted_stock(f"starters/{name}")
    fitted.check()
    assert fitted.fit.verdict == []
    nodes = {formula: fitted.model.quantity(formula) for formula in TRUTH[name]}
    errors = fitted.standard_errors(nodes)
    for formula, value in fitted.evaluate(nodes).items():
        assert abs(value - TRUTH[name][formula]) < 2 * errors[formula] < abs(value), formula


def test_eval_gives_the_marginal_of_a_stored_fit(tmp_path):
    fitted = fitted_stock("starters/jabba_like")
    (tmp_path / "results.json").write_text(json.dumps(results_of(fitted)), encoding="utf-8")
    done = cbadsl("eval", STOCKS / "starters" / "jabba_like.stock", "--at", "results.json", cwd=tmp_path)
    assert done.stdout.split()[-2:] == ["total", f"{fitted.fit.objective:.6f}"]
