"""The bootstrap of a mean, whose spread is known exactly. The stock and its data are made up."""

import numpy as np
import pytest
from scipy import stats

from cbadsl.analyses.spread import stocks_of
from cbadsl.analyses.study import Study
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message
from tests.helpers import SMALL_STOCK, STOCKS, assess, model_of
from tests.report.examples import render

Y = np.array([9.0, 12, 10, 8, 16])
MEAN = """
let y = by year { 2001 = 9; 2002 = 12; 2003 = 10; 2004 = 8; 2005 = 16 }
let mu = estimate(5)
analyses { run = bootstrap }
"""


def results(likelihood, *overrides):
    return assess(model_of(f"{SMALL_STOCK}{MEAN}{likelihood}", *overrides))


def page(found):
    return render(found)["report.html"].decode()


@pytest.mark.parametrize(("method", "sd"), [("parametric", 2.0), ("residual", Y.std())])
def test_the_spread_of_a_mean(method, sd):
    overrides = f"bootstrap.method={method}", "bootstrap.replicates=4000"
    found = results("likelihood { a: y ~ normal(mu, sd = 2) }", *overrides)["analyses"]["bootstrap"]
    mu = found["parameters"]["mu"]
    assert (found["standing"], found["failed"], found["method"]) == ("good", 0, method)
    assert mu["mean"] == pytest.approx(11, abs=0.06)
    assert mu["sd"] == pytest.approx(sd / np.sqrt(5), rel=0.03)
    if method == "parametric":
        assert [mu["lower"], mu["upper"]] == pytest.approx(
            stats.norm(11, 2 / np.sqrt(5)).interval(0.95), abs=0.1
        )


def test_negative_data_and_an_unchanging_prior_are_pointed_out():
    found = results("likelihood { a: y ~ normal(mu, sd = 11)\n b: mu ~ normal(11, sd = 1) }")
    negative, prior = (Message.from_json(note) for note in found["analyses"]["bootstrap"]["notes"])
    assert negative.values["count"] == pytest.approx(1000 * (1 - stats.norm.cdf(1) ** 5), abs=50)
    assert str(prior).startswith("Every refit has the same `b`.")


def undefined_below(limit):
    return f"""
function fussy(observed, expected) {{
  residual = (observed - expected) / 2
  value = residual^2 / 2 + ln(observed - {limit})
  function from_residual(residual) = expected + 2 * residual
}}
likelihood {{ a: y ~ fussy(mu) }}
"""


def test_failed_refits_are_counted_listed_and_warned_of():
    found = results(undefined_below(7))
    bootstrap, chance = found["analyses"]["bootstrap"], 1 - stats.norm(11, 2).sf(7) ** 5
    assert bootstrap["failed"] == len(bootstrap["failures"]) == pytest.approx(1000 * chance, abs=30)
    assert bootstrap["standing"] == "warning" and "parameters" in bootstrap
    assert "bootstrap-failures" in [warning["code"] for warning in found["warnings"]]
    html = page(found)
    assert f"{bootstrap['failed']} of 1,000 bootstrap refits failed" in html
    assert "The objective is not a finite number for these data" in html


def test_when_most_refits_fail_there_are_no_intervals():
    found = results(
        undefined_below(7.9).replace("+ 2 * residual", "+ 20 * residual"), "bootstrap.replicates=50"
    )
    assert "parameters" not in found["analyses"]["bootstrap"]
    assert "too many for the rest to give intervals" in page(found)


def test_a_distribution_that_cannot_make_data_is_refused_where_it_is_used():
    with pytest.raises(InputError, match=r"`a` cannot be resampled(.|\n)*likelihood \{ a: y"):
        results("function own(observed, expected) = (observed - expected)^2\nlikelihood { a: y ~ own(mu) }")


def test_anchoita_keeps_its_bounds_and_sums_in_every_refit():
    study = Study(fit_model(load_model(STOCKS / "anchoita.stock", overrides=["bootstrap.replicates=24"])))
    outcome, space = study.outcome("bootstrap"), study.fit.space
    assert outcome.results.failed == 0 and outcome.results.with_a_bound > 0
    assert ((outcome.draws >= space.natural_lower) & (outcome.draws <= space.natural_upper)).all()
    assert len(space.sums) == 2
    for fixed in space.sums:
        np.testing.assert_allclose(outcome.draws[:, fixed.elements].sum(1), 0, atol=1e-11)


def test_parameters_that_cannot_take_the_catch_are_not_a_possible_stock():
    stock = SMALL_STOCK.replace("f = 0.3", "takes = 20 t").replace(
        "[100, 50, 20] in thousands", "[100, 50, 20] * n"
    )
    more = "let n = estimate(1 thousands, within = 0..)\nlikelihood { a: n ~ normal(1 thousands, cv = 0.1) }"
    stocks = stocks_of(fit_model(model_of(stock + more)), np.array([[1.0], [0.01]]))
    assert stocks.is_possible.tolist() == [True, False]
    np.testing.assert_allclose(stocks.series["catch"][0], 20)


def test_the_level_sets_the_percentiles():
    likelihood = "likelihood { y: y ~ normal(mu, sd = 2) }\nbootstrap { replicates = 4000; level = 80% }"
    found = results(likelihood)
    mu = found["analyses"]["bootstrap"]["parameters"]["mu"]
    assert [mu["lower"], mu["upper"]] == pytest.approx(stats.norm.interval(0.8, 11, 2 / 5**0.5), abs=0.08)
    assert "80% interval" in page(found)


def test_a_weight_widens_the_data_as_it_does_the_standard_error():
    found = results("likelihood { y: y ~ normal(mu, sd = 1, weight = 0.25) }")
    assert found["analyses"]["bootstrap"]["parameters"]["mu"]["sd"] == pytest.approx(2 / 5**0.5, rel=0.07)


def test_a_weight_on_a_composition_is_a_smaller_sample():
    def spread(arguments):
        line = f"likelihood {{ y: y * [1, 2, 3] ~ multinomial(exp(mu * age / 10), {arguments}) }}"
        return results(line, "bootstrap.replicates = 50")["analyses"]["bootstrap"]["parameters"]["mu"]["sd"]

    assert spread("size = 400, weight = 0.25") == pytest.approx(spread("size = 100"), rel=1e-4)


def test_data_on_the_side_of_an_estimate_are_warned_of():
    lines = "data { z = by year [3, 4, 5, 4, 3] }\nlikelihood { y: y ~ normal(mu, sd = 1); z: z / mu ~ normal(0.4, sd = 1) }"
    assert [warning["code"] for warning in results(lines)["warnings"]] == ["not-resampled"]


def test_a_weighted_dirichlet_multinomial_spreads_as_its_standard_error_says():
    distribution = "dirichlet_multinomial(exp(mu * age / 10), size = 20_000, theta = 0.2, weight = 0.25)"
    found = results(f"likelihood {{ y: y * [1, 2, 3] ~ {distribution} }}", "bootstrap.replicates = 400")
    spread = found["analyses"]["bootstrap"]["parameters"]["mu"]["sd"]
    assert spread == pytest.approx(found["fit"]["parameters"]["mu"]["se"], rel=0.12)
