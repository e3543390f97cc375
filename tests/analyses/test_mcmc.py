"""Posteriors known in closed form, from a .stock file to the report. The stock and its data are made up."""

import sys

import numpy as np
import pytest
from scipy import stats

from cbadsl.analyses.chain_checks import convergence
from cbadsl.assessment.pipeline import assess_model
from cbadsl.estimation.posterior import quietly_import
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message
from tests.helpers import SMALL_STOCK, assess, model_of
from tests.report.examples import render

pytestmark = pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing:FutureWarning")
pytest.importorskip("nutpie")

Y = np.array([0.9, 1.2, 1.0, 0.8, 1.6])
DATA = """
let y = by year { 2001 = 0.9; 2002 = 1.2; 2003 = 1; 2004 = 0.8; 2005 = 1.6 }
analyses { run = mcmc }
"""
# A prior must mean the same whichever scale the search uses, so each is put on the other's.
CONJUGATE = """
let mu = estimate(1, within = 0.., prior = normal(2, sd = 0.8), scale = log)
let median = estimate(1, within = 0..50, prior = lognormal(2, sd = 0.8), scale = linear)
let level = estimate(1, within = 0..)
let yearly = estimate(0, over = 2002..2004, sum = 0, prior = normal(0, sd = 1))
likelihood {
  a: y ~ normal(mu, sd = 1)
  b: y ~ lognormal(median, sd = 1)
  c: y ~ lognormal(level, sd = 1)
}
mcmc { draws = 2000; target_accept = 0.9 }
"""


@pytest.fixture(scope="module")
def conjugate():
    output = assess_model(model_of(SMALL_STOCK + DATA + CONJUGATE))
    return output.results.to_json(), output.files


def test_the_posterior_is_the_closed_form(conjugate):
    found = conjugate[0]["analyses"]["mcmc"]
    precision = 5 + 1 / 0.64
    mean, log_mean = ((x.sum() + prior / 0.64) / precision for x, prior in ((Y, 2), (np.log(Y), np.log(2))))
    exact = {
        "mu": stats.truncnorm(-mean * precision**0.5, np.inf, mean, precision**-0.5),
        "median": stats.lognorm(precision**-0.5, scale=np.exp(log_mean)),
        "level": stats.lognorm(5**-0.5, scale=np.exp(np.log(Y).mean())),
        "yearly[2003]": stats.norm(0, np.sqrt(2 / 3)),
    }
    for address, distribution in exact.items():
        lower, median, upper = (found["parameters"][address][key] for key in ("lower", "median", "upper"))
        assert distribution.cdf([lower, upper]) == pytest.approx([0.025, 0.975], abs=0.008), address
        assert distribution.cdf(median) == pytest.approx(0.5, abs=0.025), address
    assert found["most_rhat"]["value"] < 1.01 and found["least_ess_bulk"]["value"] > 1000


def test_the_implied_priors_are_stated(conjugate):
    priors = conjugate[0]["analyses"]["mcmc"]["priors"]
    said = {address: str(Message.from_json(prior["description"])) for address, prior in priors.items()}
    assert said["mu"] == "`normal(2, sd = 0.8)`, within the bounds"
    assert said["level"] == "uniform in the logarithm, within the bounds"
    assert [address for address, prior in priors.items() if not prior["proper"]] == ["level"]
    html = render(conjugate[0])["report.html"].decode()
    assert "neither a prior nor two bounds" in html and "posterior.nc" in html


def test_arviz_opens_the_draws(conjugate, tmp_path):
    (tmp_path / "posterior.nc").write_bytes(conjugate[1]["posterior.nc"])
    arviz, found = quietly_import("arviz"), conjugate[0]["analyses"]["mcmc"]
    draws = arviz.from_netcdf(tmp_path / "posterior.nc")
    assert draws.posterior["series.ssb"].shape == (4, 2000, 5)
    in_2003 = draws.posterior["yearly"].sel({"yearly.year": 2003})
    assert float(in_2003.mean()) == pytest.approx(found["parameters"]["yearly[2003]"]["mean"])
    assert float(arviz.ess(draws, var_names="mu")["mu"]) == pytest.approx(
        found["parameters"]["mu"]["ess_bulk"]
    )
    assert int(draws.sample_stats["diverging"].sum()) == found["divergences"]


def test_short_chains_are_warned_of():
    found = assess(model_of(SMALL_STOCK + DATA + CONJUGATE, "mcmc.draws=40"))
    assert found["analyses"]["mcmc"]["standing"] == "warning"
    assert "mcmc-not-converged" in [warning["code"] for warning in found["warnings"]]


def test_a_posterior_cut_off_where_the_model_is_undefined_diverges_and_gives_no_intervals():
    model = "let mu = estimate(1)\nlikelihood { a: y ~ normal(mu + 1e-9 * sqrt(mu - 0.95), sd = 1) }"
    found = assess(model_of(SMALL_STOCK + DATA + model, "mcmc.draws=300"))
    assert found["analyses"]["mcmc"]["divergences"] > 60 and "parameters" not in found["analyses"]["mcmc"]
    assert "too many for the draws to be used" in render(found)["report.html"].decode()


def test_chains_that_differ_or_stick_fail_and_constants_are_left_out():
    values = np.random.default_rng(0).normal(size=(4, 500, 3))
    values[0, :, 1] += 3
    values[..., 2] = 7
    rhat = convergence(values).rhat
    assert rhat[0] < 1.01 and rhat[1] > 1.3 and np.isnan(rhat[2])
    assert convergence(values[..., 2:]).rhat[0] > 1.1


@pytest.mark.parametrize("package", ["nutpie", "h5netcdf", "h5py"])
def test_a_missing_package_is_refused_before_the_fit_with_how_to_install_it(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setattr("cbadsl.assessment.pipeline.fit_or_reuse", None)
    with pytest.raises(
        InputError, match=rf"(?s)not installed: {package}\b.*pip install nutpie h5netcdf h5py"
    ):
        assess(model_of(SMALL_STOCK + DATA + CONJUGATE))


def test_more_draws_than_memory_holds_are_refused():
    with pytest.raises(InputError, match="would not fit in memory"):
        assess(model_of(SMALL_STOCK + DATA + CONJUGATE, "mcmc.draws=1000000"))
