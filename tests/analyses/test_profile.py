"""Profiles that are known in closed form. The data are made up."""

import numpy as np
import pytest
from scipy import optimize, stats

from cbadsl.analyses.profile_refit import PenalisedRefit
from cbadsl.analyses.requests import check_analyses
from cbadsl.language.errors import InputError
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean, outcome_of, study_of
from tests.helpers import SMALL_STOCK, model_of

Y = np.array([0.9, 1.2, 1.0, 0.8, 1.6])
THRESHOLD = stats.chi2.ppf(0.95, 1) / 2
SAMPLE = SMALL_STOCK + "let y = by year { 2001 = 0.9; 2002 = 1.2; 2003 = 1; 2004 = 0.8; 2005 = 1.6 }\n"
UNKNOWN_VARIANCE = f"""{SAMPLE}
let mu = estimate(0)
let sigma = estimate(1, within = 0..)
likelihood {{ sample: y ~ normal(mu, sd = sigma) }}
"""


def ends(profile):
    return [profile.lower, profile.upper]


def test_a_normal_mean_whose_variance_is_refitted():
    found = outcome_of("profile", UNKNOWN_VARIANCE)
    own = found.profiles["mu"]
    assert own.rise == pytest.approx(
        2.5 * np.log1p((np.array(own.values) - Y.mean()) ** 2 / Y.var()), abs=1e-8
    )
    reach = np.sqrt(Y.var() * np.expm1(THRESHOLD / 2.5))
    assert ends(own) == pytest.approx([Y.mean() - reach, Y.mean() + reach], abs=1e-5)
    assert (found.standing, found.failed) == ("good", 0)


def test_a_derived_quantity_of_two_parameters():
    own = outcome_of("profile", UNKNOWN_VARIANCE, "quantities.upper=mu + 2 * sigma").profiles["upper"]

    def least(value):
        def objective(sigma):
            return -stats.norm.logpdf(Y, value - 2 * sigma, sigma).sum()

        return optimize.minimize_scalar(objective, bounds=(0.01, 9), options={"xatol": 1e-9}).fun

    rises = [least(value) - least(Y.mean() + 2 * Y.std()) for value in [*own.values, *ends(own)]]
    assert rises == pytest.approx([*own.rise, THRESHOLD, THRESHOLD], abs=1e-4)


def test_the_components_pull_in_opposite_directions():
    text = (
        SAMPLE + "let mu = estimate(0, prior = normal(3, sd = 2))\nlikelihood { a: y ~ normal(mu, sd = 1) }"
    )
    own, best = outcome_of("profile", text).profiles["mu"], (Y.sum() + 3 / 4) / (5 + 1 / 4)
    for name, centre, weight in (("a", Y.mean(), 5), ("mu.prior", 3, 1 / 4)):
        exact = weight / 2 * ((np.array(own.values) - centre) ** 2 - (best - centre) ** 2)
        assert own.components[name] == pytest.approx(exact, abs=1e-7)


def test_the_final_biomass_at_another_level():
    own = outcome_of("profile", LEVEL_STOCK, "profile.level=80%").profiles["ssb[2008]"]
    reach = stats.norm.ppf(0.9) * 0.2 / np.sqrt(8)
    assert ends(own) == pytest.approx(geometric_mean(INDEX) * np.exp([-reach, reach]), rel=1e-5)


def test_a_reference_point_has_the_interval_of_the_parameter_that_sets_it():
    text = (
        SAMPLE
        + "likelihood { a: y / 5 ~ lognormal(mortality.natural, sd = 0.3) }\nreference_points { target = spr(40%) }"
    )
    changes = "mortality.natural=estimate(0.3, within = 0..)", "quantities.f=target.f", "profile.points=4"
    own = outcome_of("profile", text, *changes).profiles["f"]

    def spawners(m, f):
        return np.exp(-m - f / 2) * (2 + 3 * np.exp(-m - f) / (1 - np.exp(-m - f)))

    mortalities = geometric_mean(Y / 5) * np.exp(stats.norm.ppf([0.025, 0.975]) * 0.3 / np.sqrt(5))
    exact = [optimize.brentq(lambda f, m=m: spawners(m, f) / spawners(m, 0) - 0.4, 0, 5) for m in mortalities]
    assert ends(own) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("upper", [1.2, 1.0], ids=["near the estimate", "on the estimate"])
def test_an_interval_that_a_bound_ends_says_so(upper):
    found = outcome_of(
        "profile", UNKNOWN_VARIANCE, f"mu=estimate(0, within = -5..{upper})", "quantities.mu=mu"
    )
    own = found.profiles["mu"]
    assert (own.upper, own.upper_is_bound, own.lower_is_bound) == (pytest.approx(upper), True, False)
    assert found.standing == "note"


def test_an_interval_with_no_end_is_left_open():
    # As k grows the expectation tends to 1.3, which these data do not rule out.
    text = (
        SAMPLE + "let k = estimate(1, within = 0..)\nlikelihood { a: y ~ normal(1.3 * k / (1 + k), sd = 1) }"
    )
    found = outcome_of("profile", text)
    assert found.profiles["k"].upper is None
    assert found.standing == "warning"


def test_a_lower_minimum_on_the_way_is_a_warning_of_the_run():
    wavy = "let x = estimate(-1)\nlikelihood { a: y ~ normal(1.1 * x^2, sd = 2); b: y ~ normal(x, sd = 5) }"
    study = study_of(SAMPLE + wavy)
    assert study.outcome("profile").results.standing == "warning"
    assert [warning.code for warning in study.fitted.warnings] == ["lower-minimum"]


@pytest.mark.parametrize(
    ("quantity", "code"),
    [("mortality.natural", "fixed-quantity"), ("ssb", "dimension-mismatch"), ("se(level)", "bad-value")],
)
def test_what_has_no_profile_is_refused_before_the_fit(quantity, code):
    with pytest.raises(InputError) as raised:
        check_analyses(model_of(LEVEL_STOCK, f"quantities.x={quantity}", "analyses.run=profile"))
    assert [problem.code for problem in raised.value.problems] == [code]


def test_msy_is_followed_on_the_tape_and_has_schaefers_interval(monkeypatch):
    text = """
    stock "Made up" { language = 1; model = production; years = 2001..2005 }
    let r = estimate(0.3, within = 0.., prior = lognormal(0.4, sd = 0.3))
    let k = estimate(900 t, within = 0 t..)
    production { catch = 0 t; curve = schaefer(r, k); initial_depletion = 1 }
    likelihood { survey: by year [1000, ...] in t ~ lognormal(k, sd = 0.4 * sqrt(5)) }
    reference_points { target = f_msy() }
    quantities { msy = target.yield }
    """
    monkeypatch.setattr(PenalisedRefit, "_along_tangents", None)
    own = outcome_of("profile", text, "profile.points=4").profiles["msy"]
    # ln(r k / 4) is normal, with the sd sqrt(0.3^2 + 0.4^2).
    assert ends(own) == pytest.approx(100 * np.exp(stats.norm.ppf([0.025, 0.975]) * 0.5), rel=1e-4)


def test_a_search_that_ends_at_its_bound_is_not_followed_past_it():
    text = SAMPLE + "likelihood { a: y / 5 ~ lognormal(mortality.natural, sd = 0.9) }"
    text += "\nreference_points { target = spr(40%); max_f = 0.33 }"
    changes = "mortality.natural=estimate(0.3, within = 0..)", "quantities.f=target.f", "profile.points=4"
    own = outcome_of("profile", text, *changes).profiles["f"]
    assert max(own.values) == pytest.approx(0.33, rel=1e-2) and max(own.values) <= 0.33 + 1e-12
