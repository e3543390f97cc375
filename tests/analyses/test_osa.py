"""One-step-ahead residuals, against SAM's, the Kalman filter's and hand calculations. Only the cod's data are real."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbadsl.analyses.one_step.components import component_of
from cbadsl.analyses.one_step.counts import beta_binomial_chances, binomial_chances
from cbadsl.analyses.one_step.filtering import Anchors, Filter
from cbadsl.analyses.one_step.patterns import patterns_in
from cbadsl.analyses.one_step.samples import Prediction, count_residuals
from cbadsl.analyses.study import Study
from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.graph.shaping import broadcast
from cbadsl.recording.flat_effects import flat_elements
from tests.estimation.laplace import peers
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age
from tests.helpers import STOCKS, cbadsl, model_of

RANDOM = np.random.default_rng(11)
SERIES = 12 + np.cumsum(RANDOM.normal(0, 0.5, YEARS)) + RANDOM.normal(0, 0.6, YEARS)
SERIES[[4, 17]] = np.nan
AT_AGE = RANDOM.normal(0, 1, (YEARS, 3))
COUNTS = RANDOM.multinomial(40, [0.5, 0.3, 0.2], YEARS).astype(float)
SEEN = ~np.isnan(SERIES)


def study_of(text):
    fitted = fit_model(model_of(IDLE_STOCK + text))
    fitted.check()
    return Study(fitted)


def osa_of(text):
    return study_of(text).outcome("osa").results


def residuals(osa, name):
    return osa.components[name].residual.to_numpy()


def innovations(errors, covariance):
    return np.linalg.solve(np.linalg.cholesky(covariance), errors)


def ar1(rho, size):
    return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def test_the_cods_residuals_are_sams(reference, tmp_path):
    fitted = fit_model(load_model(peers.cod(reference, tmp_path)))
    names = ["catch", "q1", "q3"]
    components = [component_of(fitted, fitted.model.terms[name]) for name in names]
    # SAM gives each first state a mean of 0 and an sd of 10 in its logarithm.
    flat = np.flatnonzero(flat_elements(fitted))
    assert len(flat) == 12
    found = Filter(fitted, components, Anchors(flat, np.zeros(12), np.full(12, 100.0))).run({})

    sam = pd.read_csv(reference / "sam_north_sea" / "nscod" / "expected_osa.csv").query("year >= 1966")
    ours = []
    for row in sam.itertuples():
        component = components[row.fleet - 1]
        years, ages = component.outcome.dims
        table = found.residuals[component.term.name].reshape(component.outcome.shape)
        ours.append(table[years.labels.index(row.year), ages.labels.index(row.age)])
    assert len(ours) == 551
    np.testing.assert_allclose(ours, sam.residual, atol=1e-6)


@pytest.mark.parametrize(
    "likelihood",
    [
        f"{by_year(SERIES)} ~ normal(state, sd = 0.6)",
        f"{by_year(SERIES)} ~ normal(state, sd = 1.2, weight = 4, constants = true)",
        f"{by_year(np.exp(SERIES))} ~ lognormal(exp(state), sd = 0.6)",
    ],
    ids=["normal", "weighted", "lognormal"],
)
def test_a_linear_model_gives_the_kalman_filters_innovations(likelihood):
    osa = osa_of(f"""
    let state = estimate(10, over = years, random = true, prior = autocorrelated(12, sd = 1.5, rho = 0.8))
    likelihood {{ seen: {likelihood} }}""")
    expected = []
    mean, variance = 12, 1.5**2
    for value in SERIES:
        if not np.isnan(value):
            expected.append((value - mean) / np.sqrt(variance + 0.36))
            gain = variance / (variance + 0.36)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        mean, variance = 12 + 0.8 * (mean - 12), 0.64 * variance + 0.36 * 1.5**2
    np.testing.assert_allclose(residuals(osa, "seen"), expected, atol=1e-6)


def test_the_first_observation_of_a_walk_only_finds_its_level():
    osa = osa_of(f"""
    let state = estimate(10, over = years, random = true, prior = normal_walk(sd = 0.5))
    likelihood {{ seen: {by_year(SERIES)} ~ normal(state, sd = 0.6) }}""")
    years = np.flatnonzero(SEEN)[1:]
    covariance = 0.25 * np.minimum.outer(years, years) + 0.36 * (1 + np.eye(len(years)))
    found = residuals(osa, "seen")
    assert np.isnan(found[0]) and osa.components["seen"].spent == 1
    np.testing.assert_allclose(found[1:], innovations(SERIES[years] - SERIES[0], covariance), atol=5e-4)
    assert osa.standing == "good"


def test_correlated_observations_are_each_given_the_earlier_ones():
    seen = AT_AGE.copy()
    seen[[0, 5], [0, 1]] = np.nan
    osa = osa_of(f"""
    let state = estimate(0, over = years, random = true, prior = autocorrelated(0, sd = 1, rho = 0.5))
    likelihood {{ seen: {by_year_and_age(seen)} ~ multivariate_normal(state, sd = 0.7, across_ages = ar1(0.6)) }}""")
    covariance = np.kron(ar1(0.5, YEARS), np.ones((3, 3))) + 0.49 * np.kron(np.eye(YEARS), ar1(0.6, 3))
    there = ~np.isnan(seen.ravel())
    expected = innovations(seen.ravel()[there], covariance[np.ix_(there, there)])
    np.testing.assert_allclose(residuals(osa, "seen").ravel()[there], expected, atol=1e-6)


def test_log_ratios_with_random_effects_are_their_innovations():
    shares = np.exp(AT_AGE)
    osa = osa_of(f"""
    let state = estimate(0, over = years, random = true, prior = autocorrelated(0, sd = 1, rho = 0.5))
    likelihood {{ seen: {by_year_and_age(shares)} ~ additive_logistic_normal(exp(state * (3 - age)), sd = 0.7) }}""")
    covariance = np.kron(ar1(0.5, YEARS), np.outer([2, 1], [2, 1])) + 0.49 * np.eye(2 * YEARS)
    expected = innovations((AT_AGE[:, :2] - AT_AGE[:, 2:]).ravel(), covariance)
    np.testing.assert_allclose(residuals(osa, "seen")[:, :2].ravel(), expected, atol=1e-6)


@pytest.fixture(scope="module")
def plain():
    counts = by_year_and_age(COUNTS)
    return study_of(f"""
    let level = estimate(10)
    let shares = [0.5, 0.3, 0.2]
    likelihood {{
      level:     {by_year(SERIES)} ~ normal(level, sd = 0.1)
      heavy:     {by_year(SERIES)} ~ student_t(12, scale = 1, df = 4)
      counted:   {counts} ~ multinomial(shares, size = 80, weight = 0.5)
      clustered: {counts} ~ dirichlet_multinomial(shares, size = 40, theta = 0.5)
      ratios:    {by_year_and_age(np.exp(AT_AGE))} ~ logistic_normal([1, 1, 1], sd = 1)
      robust:    {counts} ~ robust_multinomial(shares, size = 40)
      tempered:  {counts} ~ dirichlet_multinomial(shares, size = 40, theta = 0.5, weight = 0.5)
      huge:      {counts} ~ dirichlet_multinomial(shares, size = 1e9, theta = 0.5)
      folded:    {counts} ~ multinomial(shares, size = 40, tails = 40%)
    }}""")


def test_with_no_random_effects_they_are_quantile_residuals(plain):
    osa = plain.outcome("osa").results
    seen = SERIES[SEEN]
    np.testing.assert_allclose(residuals(osa, "level"), (seen - seen.mean()) / 0.1, atol=1e-4)
    np.testing.assert_allclose(residuals(osa, "heavy"), stats.norm.ppf(stats.t.cdf(seen - 12, 4)))
    first = (AT_AGE[:, 0] - AT_AGE[:, 1:].mean(1)) / np.sqrt(1.5)
    second = (AT_AGE[:, 1] - AT_AGE[:, 2]) / np.sqrt(2)
    np.testing.assert_allclose(residuals(osa, "ratios")[:, :2], np.c_[first, second])


@pytest.mark.parametrize("name", ["counted", "clustered"])
def test_each_count_is_given_the_classes_before_it(plain, name):
    found = residuals(plain.outcome("osa").results, name)
    uniforms = plain.streams(f"osa.{name}")(0).random(COUNTS.shape)
    for age, left, alpha, beta in ((0, 40, 10, 10), (1, 40 - COUNTS[:, 0], 6, 4)):
        binomial = stats.binom(left, alpha / (alpha + beta))
        law = binomial if name == "counted" else stats.betabinom(left, alpha, beta)
        chance = law.cdf(COUNTS[:, age] - 1) + uniforms[:, age] * law.pmf(COUNTS[:, age])
        np.testing.assert_allclose(found[:, age], stats.norm.ppf(chance), atol=1e-8)
    assert np.isnan(found[:, 2]).all()


def test_a_folded_tail_is_one_class(plain):
    found = residuals(plain.outcome("osa").results, "folded")
    shown = plain.fitted.value(plain.model.terms["folded"].fields.node("shown"))
    classes = (shown > 0).sum(1)
    assert classes.min() < 3
    np.testing.assert_array_equal(np.isfinite(found).sum(1), classes - 1)


def test_a_misfit_and_a_refusal_name_their_components(plain):
    osa = plain.outcome("osa").results
    assert list(osa.refused) == ["robust", "tempered", "huge"]
    assert osa.standing == "warning"
    assert osa.components["level"].tests["spread"].fails
    assert "counted" not in osa.failed_components
    assert "`robust` has no one-step-ahead residuals" in osa.verdict.render()


def test_small_residuals_are_no_fault_where_each_year_has_a_fixed_effect():
    osa = osa_of(f"""
    let state = estimate(0, over = years, random = true, prior = normal(0, sd = 0.3))
    likelihood {{ seen: {by_year_and_age(AT_AGE)} ~ normal(state + estimate(0, over = years), sd = 3) }}""")
    spread = osa.components["seen"].tests["spread"]
    assert spread.p < osa.threshold and not spread.fails


def test_both_sexes_are_one_sample_and_each_length_of_ages_is_another():
    starter = (STOCKS / "starters" / "catch_at_length.stock").read_text(encoding="utf-8")
    model = model_of(starter, folder=STOCKS / "starters")
    at_start = Fitted(model, Settings(), NumpyModel(model), objective=None, fit=None, theta=model.start)
    for name, shared in (("catch_lengths", {"sex", "length"}), ("aged", {"age"})):
        component = component_of(at_start, model.terms[name])
        dims = component.outcome.dims
        sizes = at_start.value(broadcast(model.terms[name].fields.node("size"), dims)).ravel()
        assert shared <= {dim.name for dim in dims}
        for cells in component.steps():
            assert len(cells) == np.prod([len(dim) for dim in dims if dim.name in shared])
            assert component.counts[cells].sum() == pytest.approx(sizes[cells[0]])


def test_a_closed_form_is_refused_with_random_effects():
    osa = osa_of(f"""
    let state = estimate(0, over = years, random = true, prior = normal(0, sd = 0.3))
    likelihood {{
      index: {by_year(SERIES)} ~ lognormal_index(exp(state), sd = 0.1)
      other: {by_year(SERIES)} ~ lognormal(12 * exp(state), sd = 0.1)
    }}""")
    assert "closed form" in osa.refused["index"].render()
    assert list(osa.components) == ["other"]


@pytest.mark.parametrize("theta", [None, 0.5])
def test_counts_with_a_random_effect_have_the_chances_of_an_integral(theta):
    distribution = (
        f"dirichlet_multinomial(sampled, 40, theta = {theta})" if theta else "multinomial(sampled, 40)"
    )
    study = study_of(f"""
    let state = estimate(0, over = years, random = true, prior = normal(0, sd = 0.4))
    let sampled = [0.5, 0.3, 0.2] * exp(state * age)
    likelihood {{ seen: {by_year_and_age(COUNTS)} ~ {distribution} }}""")
    found = residuals(study.outcome("osa").results, "seen")
    uniforms = study.streams("osa.seen")(0).random(COUNTS.shape)
    states = np.linspace(-2.5, 2.5, 101)[:, None]
    fish = np.array([0.5, 0.3, 0.2]) * np.exp(states * np.arange(1, 4))
    belief = stats.norm.pdf(states, 0, 0.4)
    for age in (0, 1):
        law = stats.binom(COUNTS[:, age:].sum(1), fish[:, [age]] / fish[:, age:].sum(1, keepdims=True))
        if theta:
            prior = 40 * theta * fish / fish.sum(1, keepdims=True)
            law = stats.betabinom(law.args[0], prior[:, [age]], prior[:, age + 1 :].sum(1, keepdims=True))
        chance = law.cdf(COUNTS[:, age] - 1) + uniforms[:, age] * law.pmf(COUNTS[:, age])
        expected = stats.norm.ppf((belief * chance).sum(0) / belief.sum(0))
        # The logit of a share is taken to be linear in the state.
        np.testing.assert_allclose(found[:, age], expected, atol=0.05)
        belief = belief * law.pmf(COUNTS[:, age])


@pytest.mark.parametrize(("count", "others"), [(3.4, 17.9), (0.2, 30.5), (12.5, 0.3), (0, 7.7)])
def test_a_count_that_is_not_whole_lies_between_its_neighbours(count, others):
    logit = np.array([-1.0])
    chances = binomial_chances(count, others, logit)[:, 0]
    assert chances.sum() == pytest.approx(1)
    lower = binomial_chances(np.floor(count), others + count % 1, logit)[0, 0]
    upper = binomial_chances(np.floor(count) + 1, max(others + count % 1 - 1, 0), logit)[0, 0]
    assert lower <= chances[0] <= upper + 1e-5
    # With no clustering, the beta-binomial's sum of terms must give the binomial's incomplete beta function.
    np.testing.assert_allclose(beta_binomial_chances(count, others, logit, 1e7)[:, 0], chances, atol=1e-5)


def test_shares_of_many_fish_with_a_smaller_effective_size_are_near_standard_normal():
    random = np.random.default_rng(2)
    shares = np.array([0.3, 0.25, 0.2, 0.15, 0.1])
    known = Prediction(shares, np.zeros((5, 5)))
    # These shares vary as those of 62.5 fish would.
    samples = random.dirichlet(61.5 * shares, 300)
    found = np.array([count_residuals(62.5 * row, known, None, random.random(5))[:4] for row in samples])
    assert found.mean() == pytest.approx(0, abs=0.1)
    assert found.std() == pytest.approx(1, abs=0.07)


def test_each_test_finds_its_own_fault():
    dims = model_of(IDLE_STOCK).quantity("numbers").dims
    noise = np.random.default_rng(5).normal(size=(YEARS, 3))

    def failing(values):
        return {pattern.name for pattern in patterns_in(values, dims) if pattern.p < 0.005}

    assert failing(noise) == set()
    assert failing(noise + 1) == {"bias"}
    assert failing(noise * 2) == {"spread"}
    assert "normality" in failing(noise**3)
    assert failing(np.linalg.cholesky(ar1(0.6, YEARS)) @ noise) >= {"years"}
    assert failing(noise @ np.linalg.cholesky(ar1(0.8, 3)).T) >= {"ages"}


def test_the_command_reports_them(tmp_path):
    (tmp_path / "a.stock").write_text(f"""{IDLE_STOCK}
    likelihood {{
      level: {by_year(SERIES)} ~ normal(estimate(10), sd = 0.1)
      ages:  {by_year_and_age(COUNTS)} ~ multinomial([0.5, 0.3, 0.2], size = 40)
    }}""")
    done = cbadsl("run", "a.stock", "--with", "osa", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "Normal quantile" in page
    assert "chance does not explain" in page
