"""The analyses of models with random effects, against SAM's peels and the exact answers of linear Gaussian models."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

from cbadsl.analyses.measures import Measures, addresses_of
from cbadsl.analyses.new_histories import NewHistories
from cbadsl.analyses.resampling import Resampler
from cbadsl.analyses.study import Study, check_analysis
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.equivalence import compare
from cbadsl.estimation.fitted import Fitted, fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.influence.refits import final_biomass
from cbadsl.language.errors import InputError
from tests.estimation.laplace import peers
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age
from tests.estimation.laplace.test_projections import FLAT, NOISE, forecast
from tests.helpers import STOCKS, cbadsl, model_of

APART = np.abs(np.subtract.outer(range(YEARS), range(YEARS)))
CORRELATIONS = 0.7**APART
RANDOM = np.random.default_rng(5)
SEEN = (
    1
    + 0.6 * np.linalg.cholesky(CORRELATIONS) @ RANDOM.standard_normal(YEARS)
    + RANDOM.normal(0, NOISE, YEARS)
)

# Made up. The logarithm of the recruits is an AR(1) process, which is seen with error.
AR1 = f"""{IDLE_STOCK.replace("curve = 100 thousands", "curve = 100 thousands * exp(x)")}
let level  = estimate(0.5)
let spread = 0.6
let x      = estimate(0, over = years, random = true, prior = autocorrelated(level, sd = spread, rho = 0.7))
likelihood {{ seen: {by_year(SEEN)} ~ normal(x, sd = {NOISE}, constants = true) }}
quantities {{ last = x[last_year] }}
"""
WITH_SPREAD = "spread = estimate(0.5, within = 0..)"
# The level's uncertainty is in these, as that of a flat prior.
MEANS, COVARIANCE = forecast(0.36 * CORRELATIONS + FLAT, SEEN)
LAST_SD = np.sqrt(COVARIANCE[-1, -1])


def study_of(text, *overrides):
    return Study(fit_model(model_of(text, *overrides), Settings(jobs=1)))


def marginal(spread):
    """Minus the log likelihood of the AR(1) model, at its best level."""
    covariance = spread**2 * CORRELATIONS + NOISE**2 * np.eye(YEARS)
    weights = np.linalg.solve(covariance, np.ones(YEARS))
    return -multivariate_normal(np.full(YEARS, weights @ SEEN / weights.sum()), covariance).logpdf(SEEN)


def test_sams_peels(reference, tmp_path):
    study = Study(fit_model(load_model(peers.cod(reference, tmp_path)), Settings(jobs=1)))
    retro = study.outcome("retro").results
    sam = pd.read_csv(reference / "sam_north_sea" / "nscod" / "expected_retro.csv")
    for peel, (_, expected) in zip(retro.peels, sam.groupby("peel"), strict=True):
        assert peel.objective == pytest.approx(expected.nll.iloc[0], abs=1e-6)
        series = peel.series.to_json()
        for ours, theirs in (("ssb", "ssb"), ("recruits", "R")):
            assert series[ours][-2:] == pytest.approx(expected[theirs].to_numpy(), rel=1e-5)
    assert [retro.rho["recruits"], retro.rho["ssb"]] == pytest.approx([-0.075454, -0.014433], abs=1e-5)
    assert retro.rho["f"] == pytest.approx(0.109112, abs=1e-5)


def test_a_hindcast_is_the_forecast_from_the_earlier_years():
    study = study_of(AR1 + "hindcast { series = [seen]; peels = 2 }")
    skill = study.outcome("hindcast").results.series["seen"]
    expected = [forecast(0.36 * CORRELATIONS + FLAT, SEEN[:year])[0][year] for year in (YEARS - 2, YEARS - 1)]
    assert skill.predicted == pytest.approx(expected, abs=1e-5)


def test_the_profile_of_a_state_has_the_uncertainty_of_states_and_parameters():
    profile = study_of(AR1).outcome("profile").results.profiles["last"]
    assert profile.rise == pytest.approx(
        ((np.array(profile.values) - MEANS[-1]) / LAST_SD) ** 2 / 2, abs=1e-4
    )
    assert profile.upper == pytest.approx(MEANS[-1] + 1.959964 * LAST_SD, abs=1e-3)


def test_the_profile_of_a_variance_is_that_of_the_marginal():
    study = study_of(AR1.replace("last = x[last_year]", "width = spread"), WITH_SPREAD)
    profile = study.outcome("profile").results.profiles["width"]
    least = minimize_scalar(marginal, bounds=(0.1, 2), options={"xatol": 1e-9}).fun
    assert profile.failed == 0
    assert profile.rise == pytest.approx([marginal(spread) - least for spread in profile.values], abs=1e-5)
    assert np.sum(list(profile.components.values()), axis=0) == pytest.approx(profile.rise)


def test_jitter_comes_back_to_the_least_marginal():
    jitter = study_of(AR1 + "jitter { replicates = 3 }", WITH_SPREAD).outcome("jitter").results
    least = minimize_scalar(marginal, bounds=(0.1, 2), options={"xatol": 1e-9}).fun
    assert jitter.objectives == pytest.approx([least] * 3, abs=1e-7)
    assert jitter.same == 3


def test_a_self_test_recovers_the_recruitment_variance_that_the_penalised_fit_underestimates():
    seen = np.random.default_rng(1).normal(0, np.hypot(0.8, 0.3), YEARS)
    recruitment = """curve = 100 thousands; sigma = estimate(0.8, within = 0..)
      deviations = estimate(0, over = years, random = true, prior = normal(0, sd = recruitment.sigma))"""
    text = f"""{IDLE_STOCK.replace("curve = 100 thousands", recruitment)}
    likelihood {{ seen: {by_year(seen)} ~ normal(recruitment.deviations, sd = 0.3, constants = true) }}
    quantities {{ width = recruitment.sigma }}
    selftest {{ replicates = 100 }}
    """
    selftest = study_of(text).outcome("selftest").results
    recovered = selftest.quantities["width"]
    sigma = np.sqrt(np.mean(seen**2) - 0.09)
    assert recovered.truth == pytest.approx(sigma)
    # The mean square of a data set is (sigma² + 0.3²) times a chi-squared over 30, whose median is 0.978.
    assert recovered.median == pytest.approx(np.sqrt(0.978 * (sigma**2 + 0.09) - 0.09), rel=0.06)
    assert np.mean(selftest.series["recruits"].coverage) == pytest.approx(0.95, abs=0.025)

    # A penalised sigma is the root mean square of the shrunken deviations: the larger root of a quadratic.
    penalised = fit_model(
        model_of(text.replace("random = true, ", ""), "recruitment.deviations = " + by_start(seen))
    )
    found = penalised.value(penalised.model.quantity("recruitment.sigma"))
    size = np.sqrt(np.mean(seen**2))
    assert found == pytest.approx((size + np.sqrt(size**2 - 4 * 0.09)) / 2, rel=1e-5)
    assert found < 0.93 * sigma


def by_start(seen):
    return f"estimate({by_year(seen)}, prior = normal(0, sd = recruitment.sigma))"


def test_a_new_history_walks_from_the_fitted_first_year():
    seen = np.outer(SEEN, [1, 0.5, -0.3])
    fitted = study_of(f"""{IDLE_STOCK}
    let n = estimate(1 thousands, over = [years, ages], within = 0.., random = true,
                     prior = lognormal_walk(sd = 0.3, drift = 0.1, across_ages = ar1(0.8)))
    likelihood {{ seen: {by_year_and_age(seen)} ~ normal(ln(n / 1 thousands), sd = {NOISE}, constants = true) }}
    """).fitted
    thetas = NewHistories(fitted)([np.random.default_rng(seed) for seed in range(200)])
    walks = np.log(thetas).reshape(200, YEARS, 3)
    assert walks[:, 0] == pytest.approx(np.tile(np.log(fitted.theta[:3]), (200, 1)))
    steps = np.diff(walks, axis=1).reshape(-1, 3)
    assert steps.mean(axis=0) == pytest.approx(0.1, abs=0.015)
    assert np.cov(steps.T) == pytest.approx(0.09 * 0.8 ** APART[:3, :3], abs=0.006)


@pytest.mark.parametrize(
    ("starter", "scenario"), [("wham_like", "correlated_survival"), ("spict_like", None)]
)
def test_a_new_history_has_standard_residuals_under_each_prior(starter, scenario):
    model = load_model(STOCKS / "starters" / f"{starter}.stock", scenario=scenario, advice=False)
    theta = np.where([address.endswith("rho") for address in addresses_of(model)], 0.6, model.start)
    fitted = Fitted(model, Settings(), NumpyModel(model), objective=None, fit=None, theta=theta)
    thetas = NewHistories(fitted)([np.random.default_rng(seed) for seed in range(100)])
    for node in model.random_nodes:
        if node.dims:
            fields = model.prior_of(node.parameter).fields
            residual = (fields.node("walk").fields if "walk" in fields else fields).node("residual")
            residuals = Measures(model, {"value": residual})(thetas.T)["value"]
            assert residuals.mean() == pytest.approx(0, abs=0.05)
            assert residuals.std() == pytest.approx(1, abs=0.04)


def test_the_bootstrap_gives_the_states_of_the_real_stock():
    draws = study_of(AR1 + "bootstrap { replicates = 300 }").draws("bootstrap")
    assert_exact_states(draws, to_within=3 / np.sqrt(300))


def test_mcmc_draws_the_states():
    pytest.importorskip("nutpie")
    draws = study_of(AR1 + "mcmc { chains = 2; draws = 500; warmup = 200 }").draws("mcmc")
    assert_exact_states(draws, to_within=4 / np.sqrt(1000))


def assert_exact_states(draws, to_within):
    """The level comes first among the elements. Its variance is that of generalised least squares."""
    precision = np.linalg.inv(0.36 * CORRELATIONS + NOISE**2 * np.eye(YEARS)).sum()
    assert draws[:, 0].std() == pytest.approx(precision**-0.5, rel=to_within)
    assert draws[:, -1].mean() == pytest.approx(MEANS[-1], abs=to_within * LAST_SD)
    assert draws[:, -1].std() == pytest.approx(LAST_SD, rel=to_within)


def test_a_refit_does_not_depend_on_those_before_it():
    study = study_of(AR1, WITH_SPREAD)
    data_sets = Resampler(study.fitted, "parametric")([np.random.default_rng(seed) for seed in range(3)])
    refit = study.refitter(3)
    assert (refit(data_sets).theta == refit(data_sets[::-1]).theta[::-1]).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("quantities", "bootstrap { method = residual }\nquantities", "residuals cannot be resampled"),
        (
            "autocorrelated(level, sd = spread, rho = 0.7)",
            "student_t(level, scale = 1, df = 5)",
            "cannot be simulated",
        ),
        (f"sd = {NOISE}", "cv = 0.3", "worked out from its data"),
    ],
)
def test_what_cannot_be_simulated_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        check_analysis(model_of(AR1.replace(old, new)), "bootstrap")


def test_influence_has_the_derivatives_of_the_marginal():
    """The spread is estimated, and the data are not linear in the states, so the integral counts."""
    text = AR1.replace(f"normal(x, sd = {NOISE},", "normal(3 * exp(x / 3) - 3, sd = noise, weight = heed,")
    text += "let noise = 0.25\nlet heed = 1\ninfluence { refits = 1 }\n"
    text += "reference_points { target = spr(50%) }\ncontrol_rule { f = target.f }\n"
    text += "projection { years = 2031..2031; replicates = 200; parameters = estimates }"
    results = assess_model(model_of(text, WITH_SPREAD), Settings(analyses=("influence",), jobs=1)).results
    influence = results.analyses.influence

    def by_refits(change):
        ends = [fit_model(model_of(text, WITH_SPREAD, change.format(1 + step))) for step in (0.01, -0.01)]
        higher, lower = (end.value(final_biomass(end.model)) for end in ends)
        return (higher - lower) / 0.02 / influence.biomass

    (of_noise,) = [effect for effect in influence.values if effect.name == "noise"]
    assert of_noise.biomass == pytest.approx(0.1 * by_refits("noise = 0.25 * {}"), rel=0.01)
    assert influence.series[0].biomass == pytest.approx(-by_refits("heed = {}"), rel=0.01)
    # This year says little of the last one, but for what it says of the spread.
    (of_one_year,) = [effect for effect in influence.observations if effect.cell == {"year": 2010}]
    assert of_one_year.biomass == pytest.approx(
        -by_refits("heed = when year == 2010 then {} else 1"), rel=0.01
    )
    assert influence.observations[0].refit.cba is not None

    higher, lower = (
        assess_model(model_of(text, WITH_SPREAD, f"heed = {heed}"), Settings(jobs=1)).results.advice[0].catch
        for heed in (1.01, 0.99)
    )
    assert influence.series[0].cba == pytest.approx(-(higher - lower) / 0.02 / influence.cba, rel=0.01)


@pytest.mark.parametrize(("rise", "has_note"), [(0, False), (3, True)])
def test_a_selftest_says_when_its_stocks_vary_less_than_the_fitted_one(rise, has_note):
    """The recruits rise by a factor of exp(3), which their walk of small steps does not repeat."""
    text = AR1.replace("autocorrelated(level, sd = spread, rho = 0.7)", "normal_walk(sd = 0.05)")
    text = text.replace(by_year(SEEN), by_year(np.linspace(0, rise, YEARS)))
    text = text.replace(f"normal(x, sd = {NOISE}", "normal(x, sd = estimate(0.05, within = 0.04..0.06)")
    text = text.replace("estimate(0.5)", "0") + "selftest { replicates = 5 }"
    results = assess_model(model_of(text), Settings(analyses=("selftest",), jobs=1)).results
    assert ("may overstate the bias" in str(results.analyses.selftest.verdict)) == has_note


def test_reweighting_is_refused():
    with pytest.raises(InputError, match="`reweighting` cannot be used with random effects"):
        load_model(STOCKS / "starters" / "wham_like.stock", overrides=["reweighting.catch_ages = francis"])


def test_equiv_tells_random_effects_from_penalised_ones():
    penalised = AR1.replace("random = true, ", "").replace("rho = 0.7", "rho = 0.7, constants = true")
    assert compare(model_of(AR1), model_of(AR1.replace("let x ", "let  x"))).finding == "identical"
    (difference,) = compare(model_of(AR1), model_of(penalised)).differences
    assert "x.random" in str(difference)
    with pytest.raises(InputError, match="cannot relate random effects"):
        compare(model_of(AR1), model_of(AR1), mapping=["x = 2 * x"])


def test_equiv_sees_where_a_projection_takes_its_parameters():
    default, written, other = (
        model_of(AR1 + f"projection {{ years = 2031..2032; {line} }}")
        for line in ("", "parameters = hessian", "parameters = estimates")
    )
    assert compare(default, written).finding == "identical"
    assert compare(default, other).finding == "different"


def test_the_compiled_module_has_the_joint_and_says_so(tmp_path):
    (tmp_path / "ar1.stock").write_text(AR1 + "projection { years = 2031..2032 }")
    assert "does not integrate them out" in " ".join(
        cbadsl("compile", "ar1.stock", cwd=tmp_path).stdout.split()
    )
    module = {}
    exec((tmp_path / "ar1.py").read_text(), module)
    assert module["RANDOM_EFFECTS"] == ["x"]
    of_process = multivariate_normal(np.ones(YEARS), 0.36 * CORRELATIONS).logpdf(MEANS)
    of_data = multivariate_normal(MEANS, NOISE**2).logpdf(SEEN)
    assert module["objective"]({"level": 1.0, "x": MEANS}) == pytest.approx(-of_process - of_data)
