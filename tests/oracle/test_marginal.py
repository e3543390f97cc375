"""A fit with random effects has the objective, mode and standard errors of a Laplace approximation by differences."""

import pytest

from cbadsl.population import likelihood
from tests.oracle.marginal import judged_marginal

CASES = {
    "solved F": (4, "random_recruits several_fleets takes stock_recruit time_blocks missing closed_form_q"),
    "survival": (2, "random_survival catch_equation missing correlated_index"),
    "F and q": (2, "random_f random_q several_fleets closures discards"),
    "production": (3, "production random_q productivity_blocks missing"),
}


@pytest.mark.parametrize("case", CASES)
def test_cbadsl_agrees_with_the_oracle(case):
    seed, features = CASES[case]
    verdict = judged_marginal(seed, set(features.split()))
    assert verdict.findings == []
    assert verdict.numbers == 15


def test_the_oracle_finds_a_jacobian_that_is_left_out(monkeypatch):
    monkeypatch.setattr(likelihood, "on_its_own_scale", lambda cells, *_: cells)
    seed, features = CASES["production"]
    assert "marginal" in dict(judged_marginal(seed, set(features.split())).findings)
