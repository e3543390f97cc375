"""What a fit with random effects says when it cannot be trusted. The data are made up."""

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model, objective_of
from cbadsl.language.errors import InputError
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age, codes
from tests.helpers import STOCKS, model_of, results_of

NOISE = np.random.default_rng(5).normal(0, 1, YEARS)
NOISE = (NOISE - NOISE.mean()) / NOISE.std()


def fitted(text):
    return fit_model(model_of(IDLE_STOCK + text))


@pytest.mark.parametrize(
    "spread", ["estimate(0.5, within = 0..)", "estimate(0.5, within = 0..3)", "estimate(0.5)"]
)
def test_a_variance_that_runs_to_zero(spread):
    # The data vary less than their own errors would have them.
    found = fitted(f"""
    let spread  = {spread}
    let effects = estimate(0, over = years, random = true, prior = normal(0, sd = spread))
    likelihood {{ seen: {by_year(0.8 * NOISE)} ~ normal(estimate(1) + effects, sd = 1, constants = true) }}
    """)
    assert codes(found) == ["variance-at-zero"]
    assert "`effects.prior`" in found.fit.verdict[0].render("en")
    assert found.fit.objective == pytest.approx(YEARS * (0.64 + np.log(2 * np.pi)) / 2, abs=1e-6)
    assert np.isnan(found.fit.se[0])


def test_the_variance_of_a_walk_that_runs_to_zero():
    zigzag = np.resize([1.0, -1.0], YEARS)
    found = fitted(f"""
    let spread = estimate(0.5, within = 0..)
    let walk   = estimate(0, over = years, random = true, prior = normal_walk(sd = spread))
    likelihood {{ seen: {by_year(100 + zigzag)} ~ normal(walk, sd = estimate(0.5, within = 0..)) }}
    """)
    assert codes(found) == ["variance-at-zero"]
    # A walk that stands still is one unknown mean.
    assert found.theta[-1] == pytest.approx(zigzag.std(ddof=1), rel=1e-4)


def test_a_correlation_that_runs_to_one_rests_on_its_bound():
    alike = np.tile(NOISE[:, None], 3)
    found = fitted(f"""
    let rho     = estimate(0.3, within = -1..1)
    let effects = estimate(0, over = [years, ages], random = true, prior = multivariate_normal(0, 1, ar1(rho)))
    likelihood {{ seen: {by_year_and_age(alike)} ~ normal(effects, sd = 0.5) }}
    """)
    assert found.fit.converged
    assert codes(found) == ["at-bound"]
    assert found.theta[0] == pytest.approx(1, abs=1e-5)


def test_two_variances_that_the_data_cannot_tell_apart():
    found = fitted(f"""
    let effects = estimate(0, over = years, random = true, prior = normal(0, sd = estimate(0.5, within = 0..)))
    likelihood {{ seen: {by_year(NOISE)} ~ normal(effects, sd = estimate(0.5, within = 0..)) }}
    """)
    assert not found.fit.converged
    assert codes(found)[0] == "not-identified"


def test_a_random_effect_that_nothing_determines():
    found = fitted(f"""
    let first  = estimate(0, random = true)
    let second = estimate(0, random = true)
    likelihood {{ seen: {by_year(NOISE)} ~ normal(first + second, sd = estimate(0.5, within = 0..)) }}
    """)
    assert not found.fit.converged
    assert results_of(found)["failure"]["code"] == "inner-solve-failed"


def test_a_random_effect_with_no_mode():
    found = fitted("""
    let effect = estimate(1, within = 0.., random = true)
    function falling(observed, x) = ln(x) + 0 * observed
    likelihood { seen: 1 ~ falling(effect) }
    """)
    assert codes(found)[0] == "inner-solve-failed"
    assert "effect" in found.fit.verdict[0].render("en")


def test_a_failed_inner_solve_spoils_no_later_one():
    marginal = objective_of(
        model_of(f"""{IDLE_STOCK}
        let shift   = estimate(1)
        let effects = estimate(0, over = years, random = true, prior = normal(0, sd = 1))
        likelihood {{ seen: {by_year(NOISE)} ~ normal(effects + sqrt(shift), sd = 1) }}
        """)
    )
    before = marginal.value_and_gradient(np.array([1.0]))[0]
    assert np.isnan(marginal.value_and_gradient(np.array([-1.0]))[0])
    assert marginal.value_and_gradient(np.array([1.0]))[0] == pytest.approx(before, abs=1e-12)


def squared(start, mean):
    """An effect is seen only through its square, so it may be near 2 or near -2."""
    return fitted(f"""
    let effect = estimate({start}, random = true, prior = normal({mean}, sd = 1))
    likelihood {{ seen: {by_year(4 + NOISE)} ~ normal(effect^2, sd = estimate(0.5, within = 0..)) }}
    """)


@pytest.mark.parametrize("start", [0.5, 0])
def test_a_second_mode_that_is_as_likely_fails_the_fit(start):
    found = squared(start, mean=0)
    assert not found.fit.converged
    assert codes(found)[0] == "second-mode"


def test_a_fit_moves_to_the_better_mode_and_warns_of_the_other():
    found = squared(start=-0.5, mean=2)
    assert found.fit.converged
    assert codes(found) == ["second-mode"]
    assert found.theta[0] == pytest.approx(2, abs=0.01)
    assert found.fit.mode == pytest.approx(found.theta[:1])


def test_a_mode_outside_its_bounds():
    found = fitted(f"""
    let effects = estimate(0, over = years, within = -0.5..0.5, random = true, prior = normal(0, sd = 1))
    likelihood {{ seen: {by_year(NOISE)} ~ normal(effects, sd = 0.1) }}
    """)
    assert not found.fit.converged
    assert codes(found)[0] == "random-effect-out-of-bounds"


GAPPED = np.ones((YEARS, 3))
GAPPED[3, 1] = np.nan


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("let x = estimate(0, over = years, sum = 0, random = true)", "fixed sum"),
        (
            "let x = estimate(0, over = years, random = true, prior = normal_walk(1, across_ages = 0.5))",
            "ar1",
        ),
        (
            "let x = estimate(0, over = years, random = true, prior = normal_walk(1, across_ages = ar1(0.5)))",
            "age",
        ),
        (
            "let x = estimate(0, over = ages, random = true, prior = multivariate_normal(0, 1, ar1(1)))",
            "under 1",
        ),
        ("mortality { survival_deviations = 0.1 * age }", "first age has no survivors"),
        (
            f"likelihood {{ x: {by_year_and_age(GAPPED)} ~ multivariate_normal(0, 1, ar1(0.5), ar1(0.5)) }}",
            "no missing cell",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_what_a_file_may_not_say(text, said):
    with pytest.raises(InputError, match=said):
        model_of(IDLE_STOCK + text)


def test_cohort_analysis_has_no_process_error():
    text = (STOCKS / "starters" / "cohort_analysis.stock").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="no process error"):
        model_of(text, "mortality.survival_deviations=0.1", folder=STOCKS / "starters")


def test_a_selectivity_over_its_own_f_is_refused_where_f_would_change():
    text = (STOCKS / "starters" / "sam_like.stock").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="divided by its own `f`"):
        model_of(text, "trawl.selectivity=f_at_age / trawl.f", folder=STOCKS / "starters")


def production_with(deviations, *overrides):
    text = (STOCKS / "starters" / "production.stock").read_text(encoding="utf-8")
    return model_of(text, f"production.deviations={deviations}", *overrides, folder=STOCKS / "starters")


def test_a_spread_in_closed_form_is_refused():
    with pytest.raises(InputError, match="spread of `cpue` cannot be left"):
        production_with("estimate(0, over = 2001..2024, random = true, prior = normal(0, sd = 0.1))")


def test_a_yearly_random_effect_with_no_distribution_gives_a_warning():
    model = production_with("estimate(0, over = 2001..2024, random = true)", "likelihood.cpue.cv=0.2")
    assert "flat-random-effect" in [warning.code for warning in model.warnings]
