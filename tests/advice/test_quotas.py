"""Quotas, P*, buffers, caps and advice for several years, against normal quantiles of the small stock."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cbadsl.language.errors import InputError
from tests.advice.small import N2005, N2006, SELECTIVITY, catch, f_taking, option, run, ssb, step, warned

CV, LIMIT = 0.2, 255
RANDOM = f"start = scaled_start(cv = {CV}); precision = 0.2%"
REQUIRE = f"require probability(ssb[2007] < {LIMIT} t) <= 10%"


def numbers_at(probability):
    """The stock of 2006 whose start is at this quantile. A larger start is larger at every later time."""
    return step(N2005 * (1 + CV * norm.ppf(probability)), 0.3)


def risk_of(f_of):
    def gap(probability):
        numbers = numbers_at(probability)
        return ssb(step(numbers, f_of(numbers))) - LIMIT

    return brentq(gap, 1e-4, 0.999)


def advice_of(rule, projection=RANDOM):
    return run(f"control_rule {{ {rule} }}", projection=projection)["advice"][0]


def test_the_three_risks():
    advice = advice_of(f"f = 0.5; risk_as = f; {REQUIRE.replace('10%', '90%')}")
    quota = catch(N2006, 0.5)
    assert advice["catch"] == pytest.approx(quota, rel=0.002)
    assert advice["risk"] == pytest.approx(risk_of(lambda _: 0.5), abs=0.003)
    assert advice["risk_as_quota"] == pytest.approx(risk_of(lambda n: f_taking(n, quota)), abs=0.003)
    assert advice["risk_as_quota"] > advice["risk"] + 0.02
    assert advice["risk_without_fishing"] < 0.001


def test_a_quota_takes_the_stock_at_the_allowed_quantile_to_the_limit():
    low = numbers_at(0.1)
    f = brentq(lambda f: ssb(step(low, f)) - LIMIT, 0, 2)
    results = run(f"control_rule {{ f = 1; risk_as = quota; {REQUIRE} }}", projection=RANDOM)
    advice = results["advice"][0]
    assert advice["catch"] == pytest.approx(catch(low, f), rel=0.002)
    assert advice["risk"] == advice["risk_as_quota"] == pytest.approx(0.1, abs=5e-4)
    assert list(option(results, "quota")["requirements"].values()) == [advice["risk"]]
    assert advice_of(f"f = 1; risk_as = f; {REQUIRE}")["catch"] == pytest.approx(catch(N2006, f), rel=0.002)


def test_p_star_is_a_quantile_of_the_overfishing_limit_and_the_buffer_comes_after():
    advice = advice_of("f = 0.4; p_star = 30%; buffer = 10%")
    assert advice["overfishing_limit"] == pytest.approx(catch(N2006, 0.4), rel=0.002)
    assert advice["catch"] == pytest.approx(0.9 * catch(numbers_at(0.3), 0.4), rel=0.002)
    assert advice["f"] == pytest.approx(f_taking(N2006, advice["catch"]), rel=0.002)


def test_each_replicate_applies_the_rule_to_its_own_stock_for_p_star():
    advice = advice_of("catch = 0.2 * ssb; p_star = 25%")
    assert advice["catch"] == pytest.approx(0.2 * ssb(N2005) * (1 + CV * norm.ppf(0.25)), rel=0.002)


def test_p_star_reads_each_replicates_own_terminal_year_by_its_number_too():
    advice = advice_of("catch = 0.2 * ssb[last_year]; p_star = 25%")
    assert advice["catch"] == pytest.approx(0.2 * ssb(N2005) * (1 + CV * norm.ppf(0.25)), rel=0.002)


def test_p_star_reads_the_terminal_year_as_fitted_and_says_if_it_is_idle():
    results = run("control_rule { catch = 0.9 * yield; p_star = 40% }", projection="last_catch = 30 t")
    assert results["advice"][0]["catch"] == pytest.approx(0.9 * catch(N2005, 0.3))
    assert "p-star-idle" in warned(results)


def test_p_star_never_raises_the_catch():
    # Most replicates are outside this narrow dip, and the estimate is inside it.
    rule = "control_rule { catch = when abs(ssb / estimated - 1) < 0.01 then 10 t else 50 t; p_star = 40% }"
    advice = run(f"let estimated = ssb[2005]\n{rule}", projection=RANDOM)["advice"][0]
    assert advice["catch"] == pytest.approx(10)


def test_a_risk_limit_overrides_a_least_catch_that_cannot_be_taken():
    rule = "f = 0.1; previous_catch = 5000 t; max_decrease = 10%"
    assert run(f"control_rule {{ {rule} }}")["failure"]["code"] == "catch-not-taken"
    f = brentq(lambda f: ssb(step(N2006, f)) - LIMIT, 0, 2)
    assert advice_of(f"{rule}; {REQUIRE}", projection="")["catch"] == pytest.approx(catch(N2006, f), rel=2e-4)


def test_under_a_quota_rule_an_option_of_f_is_judged_as_a_quota():
    results = run(
        f"control_rule {{ f = 1; risk_as = quota; {REQUIRE} }}", projection=f"{RANDOM}; options = [0.5]"
    )
    (risk,) = option(results, "0.5")["requirements_as_quota"].values()
    assert risk == pytest.approx(risk_of(lambda n: f_taking(n, catch(N2006, 0.5))), abs=0.003)


def test_a_cap_on_several_years_holds_only_where_it_is_lower():
    results = run('control_rule { f = 0.8; years = 2006..2007; cap = 220 t because "Made up." }')
    second = catch(step(N2006, 0.8), 0.8)
    assert catch(N2006, 0.8) > 220 > second
    assert option(results, "cap")["catch"]["mean"][:2] == pytest.approx([220, second])


def test_a_risk_limit_does_not_let_later_catches_rise_too_fast():
    rule = "f = 1; years = 2006..2008; previous_catch = 300 t; max_increase = 2%"
    advice = advice_of(
        f"{rule}; require probability(ssb[2007] < 400 t) <= 10%",
        projection="assume { trawl.weight = trawl.weight * max(year - 2005, 1) }",
    )
    first = catch(N2006, brentq(lambda f: ssb(step(N2006, f)) - 400, 0, 1))
    assert [own["catch"] for own in advice["by_year"]] == pytest.approx(
        [first, first * 1.02, first * 1.02**2], rel=1e-3
    )


def test_the_search_counts_the_later_catches_as_they_are_limited():
    rule = "f = 1; years = 2006..2007; previous_catch = 300 t; max_increase = 2%"
    heavier = "assume { trawl.weight = trawl.weight * max(year - 2005, 1) }"
    advice = advice_of(f"{rule}; require probability(ssb[2008] < 400 t) <= 10%", projection=heavier)

    def left(f):
        numbers = step(N2006, f)
        # The fish of 2007 weigh twice as much in the catch.
        return ssb(step(numbers, f_taking(numbers, 1.02 * catch(N2006, f) / 2)))

    assert advice["f"] == pytest.approx(brentq(lambda f: left(f) - 400, 0.01, 0.6), rel=2e-4)


def test_a_caps_f_and_risk_are_those_of_the_year_of_the_advice():
    rule = 'f = 0.5; year = 2007; cap = 100 t because "Made up."; risk_as = f'
    advice = advice_of(f"{rule}; require probability(ssb[2008] < 280 t) <= 90%")

    def gap(probability):
        numbers = step(numbers_at(probability), 0.5)
        return ssb(step(numbers, f_taking(numbers, 100))) - 280

    assert advice["capped_f"] == pytest.approx(f_taking(step(N2006, 0.5), 100), rel=0.002)
    assert advice["capped_risk"] == pytest.approx(brentq(gap, 1e-4, 0.999), abs=0.003)


def test_a_buffer_on_a_catch():
    advice = advice_of("catch = 80 t; buffer = 25%", projection="")
    assert (advice["overfishing_limit"], advice["catch"]) == pytest.approx((80, 60))


def test_several_years_at_one_f():
    advice = advice_of("f = 0.4; years = 2006..2008", projection="")
    stocks = [N2006, step(N2006, 0.4), step(step(N2006, 0.4), 0.4)]
    assert [own["year"] for own in advice["by_year"]] == [2006, 2007, 2008]
    assert [own["catch"] for own in advice["by_year"]] == pytest.approx([catch(n, 0.4) for n in stocks])


def test_each_year_is_limited_from_the_cba_before():
    advice = advice_of("f = 1; years = 2006..2008; max_increase = 10%", projection="")
    catches = [catch(N2005, 0.3) * 1.1**years for years in (1, 2, 3)]
    numbers, fs = N2006, []
    for wanted in catches:
        fs.append(f_taking(numbers, wanted))
        numbers = step(numbers, fs[-1])
    assert [own["catch"] for own in advice["by_year"]] == pytest.approx(catches)
    assert [own["f"] for own in advice["by_year"]] == pytest.approx(fs)
    assert advice["at_age"]["numbers"][4] == pytest.approx(numbers / 1000)


def test_several_quotas_are_all_taken_in_full():
    rule = "f = 0.5; years = 2006..2007; risk_as = f; require probability(ssb[2008] < 220 t) <= 90%"
    first, second = catch(N2006, 0.5), catch(step(N2006, 0.5), 0.5)

    def gap(probability):
        numbers = numbers_at(probability)
        for quota in (first, second):
            numbers = step(numbers, f_taking(numbers, quota))
        return ssb(numbers) - 220

    assert advice_of(rule)["risk_as_quota"] == pytest.approx(brentq(gap, 0.01, 0.99), abs=0.003)


def test_a_binding_cap_has_its_own_row():
    results = run('control_rule { f = 0.4; cap = 50 t because "Made up." }')
    row = option(results, "cap")
    f = f_taking(N2006, 50)
    assert (row["cap_of"], row["f"], row["catch"]["mean"][0]) == ("cba", pytest.approx(f), pytest.approx(50))
    assert row["ssb"]["median"][1] == pytest.approx(ssb(step(N2006, f)))
    loose = run('control_rule { f = 0.4; cap = 5000 t because "Made up." }')
    assert not any("cap_of" in own for own in loose["projection"]["options"])


def test_the_saved_tables_give_the_cba_again():
    results = run("control_rule { f = 0.4 }")
    at_age = results["advice"][0]["at_age"]
    inputs = {own["name"]: own["value"]["values"] for own in results["future_conditions"][-1]["inputs"]}
    row = at_age["year"].index(2006)
    numbers, f = np.array(at_age["numbers"][row]) * 1000, np.array(at_age["f"][row])
    z = f + inputs["mortality.natural"]
    assert f == pytest.approx(0.4 * SELECTIVITY)
    assert (numbers * f / z * (1 - np.exp(-z)) * inputs["trawl.weight"]).sum() == pytest.approx(
        results["advice"][0]["catch"]
    )


def test_a_dated_change_in_a_rule_says_when_it_acts():
    results = run("control_rule { f = when year >= 2007 then 0.2 else 0.4 }")
    assert "first sets the fishing of 2008" in warned(results)["rule-change-lags"]
    assert warned(run("control_rule { f = when year + 1 >= 2007 then 0.2 else 0.4 }")) == {}


def test_the_advice_covers_twenty_years_at_most():
    with pytest.raises(InputError, match="up to 20 years"):
        run("control_rule { f = 0.3; years = 2006..2026 }", "projection.years=2006..2030")


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("f = 0.3; year = 2006; years = 2006..2007", "not both"),
        ("f = 0.3; years = 2009..2011", "2011"),
        ("f = when year >= 2006 then 0.2 else 0.4; years = 2006..2007", "read once"),
        ("f = 0.3; p_star = 60%", "p_star"),
        ("f = 0.3; buffer = 10", "buffer"),
        (f"buffer = 10%; {REQUIRE}", "needs `f` or `catch`"),
        ("f = 0.3; risk_as = catch", "quota"),
    ],
)
def test_what_is_refused(rule, cause):
    with pytest.raises(InputError, match=cause):
        advice_of(rule, projection="")
