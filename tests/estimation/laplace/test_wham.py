"""The four yellowtail models of WHAM's first example.

The objectives and estimates are WHAM's own. The series and standard errors were recomputed from its equations.
"""

import numpy as np
import pandas as pd
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from tests.estimation.laplace import peers

OBJECTIVES = {"m1": 2354.261068635, "m2": -652.221738358, "m3": 1980.182259299, "m4": -810.725212441}


@pytest.fixture(scope="module", params=OBJECTIVES)
def fitted(request, reference, tmp_path_factory):
    file = peers.yellowtail(reference, tmp_path_factory.mktemp("yellowtail"))
    name = request.param
    return name, fit_model(load_model(file, scenario=None if name == "m4" else name))


def test_the_objective_and_the_verdict(fitted):
    name, yellowtail = fitted
    yellowtail.check()
    # In m3 one selectivity runs to 1.
    assert yellowtail.fit.objective == pytest.approx(OBJECTIVES[name], abs=1e-6)
    assert [problem.code for problem in yellowtail.fit.verdict] == (["at-bound"] if name == "m3" else [])


def test_the_recruitment_variance(fitted, reference):
    name, yellowtail = fitted
    stored = pd.read_csv(reference / "wham_yellowtail" / "expected_parameters.csv")
    expected = stored.set_index(["model", "name", "element"]).sort_index().loc[name, "log_NAA_sigma", "age1"]
    node = yellowtail.model.quantity("ln(recruitment.sigma)")
    assert yellowtail.value(node) == pytest.approx(expected.estimate, abs=1e-5)
    assert yellowtail.standard_errors({"se": node})["se"] == pytest.approx(expected.recomputed_se, rel=1e-4)


def test_the_series_and_their_standard_errors(fitted, reference):
    name, yellowtail = fitted
    expected = pd.read_csv(reference / "wham_yellowtail" / "recomputed_series.csv")
    expected = expected[expected.model == name]
    series = yellowtail.model.series
    values = yellowtail.evaluate(series)
    errors = yellowtail.standard_errors(series)
    for ours, theirs, error, unit in (
        ("ssb", "ssb", "sd_logssb", 1),
        ("f", "full_F", "sd_logF", 1),
        ("recruits", "R", "sd_logR", 1000),
    ):
        np.testing.assert_allclose(values[ours] / unit, expected[theirs], rtol=1e-4)
        np.testing.assert_allclose(errors[ours] / values[ours], expected[error], rtol=1e-4)
