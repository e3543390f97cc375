import numpy as np
import pytest
from scipy.stats import norm

from cbadsl.assessment.management import analyses_needed, record_management
from cbadsl.backends.numpy.module import write_module
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import InputError
from cbadsl.recording.provenance import describe_run
from cbadsl.recording.recorder import Recorder
from tests.advice import small
from tests.advice.small import N2005, catch, option, run, ssb, step, warned
from tests.helpers import assess, fitted_stock, model_of, stock_results


def module(model):
    names = {}
    exec(write_module(model).source, names)
    return names


def recruits(formula, replicates=40_000):
    """Drawn recruits of 2006 to 2010, in thousands: those of age 1 weigh 1 kg and do not spawn."""
    model = model_of(small.text(""), f"projection.recruits = {formula}")
    found = module(model)["project"](0.3, replicates=replicates)
    return (found["biomass"] - found["ssb"])[1:]


def test_autocorrelated_recruits_keep_their_variance_and_correlation():
    drawn = np.log(recruits("100 thousands * exp(autocorrelated_normal(0.5, 0.7))") / 100)
    assert drawn.std(axis=1) == pytest.approx([0.5] * 5, rel=0.02)
    assert np.corrcoef(drawn)[0] == pytest.approx(0.7 ** np.arange(5), abs=0.02)


def test_autocorrelated_recruits_go_on_from_the_last_deviation():
    drawn = np.log(recruits("100 thousands * exp(autocorrelated_normal(0.5, 0.7, last = -1))") / 100)
    assert drawn.mean(axis=1) == pytest.approx(-(0.7 ** np.arange(1, 6)), abs=0.01)


def test_resampled_recruits_are_the_given_years_equally_often():
    drawn = recruits("resampled((by year [1, 2, 4, 8, 16])[2002..2005]) * 1 thousands").round(6)
    values, counts = np.unique(drawn, return_counts=True)
    assert values.tolist() == [2, 4, 8, 16]
    assert counts / drawn.size == pytest.approx([0.25] * 4, abs=0.005)
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(0, abs=0.02)


def test_the_trial_f_may_act_in_the_last_year():
    results = run("control_rule { f = 0.7 }", projection="last_f = trial_f")
    assert results["advice"][0]["catch"] == pytest.approx(catch(step(N2005, 0.7), 0.7))


@pytest.mark.parametrize("lag", [1, 3])
def test_recruits_come_from_the_fitted_and_then_the_projected_spawners(lag):
    keys = f"recruitment.lag = {lag}", "projection.recruits = spawners * 200 fish per t"
    results = run("control_rule { f = 0.5 }", *keys)
    spawners, numbers, f, expected = results["series"]["ssb"], N2005, 0.3, []
    for _ in range(5):
        numbers, f = step(numbers, f, 200 * spawners[-lag]), 0.5
        spawners = [*spawners, ssb(numbers)]
        expected.append(catch(numbers, f))
    assert results["advice"][0]["catch"] == pytest.approx(expected[0])
    assert option(results, "cba")["catch"]["mean"] == pytest.approx(expected)


def test_the_rearranged_search_and_the_compiled_module_agree_on_anchoita():
    results = stock_results("anchoita", "projection.precision=50%")
    assert results["advice"][0]["replicates"] == results["projection"]["replicates"]
    advice, projected = results["advice"][0], option(results, "cba")
    assert advice["catch"] == pytest.approx(projected["catch"]["mean"][0], rel=1e-12)
    assert [advice["risk"]] == list(projected["requirements"].values())


def test_percentiles_are_those_of_the_replicates():
    model = model_of(small.text("", "start = scaled_start(0.2)"), "projection.replicates = 2345")
    found, each = option(assess(model), "F = 0")["ssb"], module(model)["project"](0.0)["ssb"][1:]
    assert np.array([found["lower"], found["median"], found["upper"]]) == pytest.approx(
        np.quantile(each, [0.05, 0.5, 0.95], axis=1)
    )


def test_options_by_risk():
    keys = "options = [0.9, 100 t, 280 t]; risks = [ssb < 300 t, summary.f > 1, ssb[2007] < 300 t]"
    results = run("", projection=keys)
    assert [own["name"] for own in results["projection"]["options"]] == ["F = 0", "100 t", "0.9", "280 t"]
    assert option(results, "0.9")["risks"]["ssb < 300 t"] == {"by_year": [0, 1, 1, 1, 1], "ever": 1}
    assert option(results, "100 t")["risks"]["ssb < 300 t"]["ever"] == 0
    assert [own["requirements"]["ssb[2007] < 300 t"] for own in results["projection"]["options"]] == [
        0,
        0,
        1,
        1,
    ]
    too_much = option(results, "280 t")
    assert too_much["short"] == [0, 0, 1, 1, 1]
    assert too_much["catch"]["mean"][2] < 280
    assert "first in 2008" in warned(results)["catch-short"]


def test_an_interim_catch_that_cannot_be_taken_is_pointed_out():
    assert "100.00% of the replicates" in warned(run("", projection="interim_catch = 900 t"))["catch-short"]


def test_a_longer_projection_or_another_rule_leaves_the_advice_as_it_is():
    random = (
        "projection.recruits = 100 thousands * exp(random_normal(over = year))",
        "projection.replicates = 500",
    )
    rule = "control_rule a { require probability(ssb[2008] < 150 t) <= 10% }\n"
    first = run(rule, *random)["advice"][0]
    second = run(rule + "control_rule b { catch = 10 t }", *random, "projection.years = 2006..2020")[
        "advice"
    ][0]
    assert (first["f"], first["catch"]) == (second["f"], second["catch"])


def test_the_module_gives_the_products_projection_under_every_plan():
    rule = "control_rule { f = ramp(ssb, 100 t, 600 t, 0.9); max_increase = 10% }"
    model = model_of(
        small.text(rule, "start = scaled_start(0.2); interim_catch = 80 t; options = [70 t]"),
        "projection.recruits = 100 thousands * exp(0.3 * random_normal(over = year))",
        "projection.replicates = 2500",
    )
    results, project = assess(model), module(model)["project"]
    f = results["advice"][0]["f"]
    for name, found in (
        ("cba", project(f)),
        ("70 t", project(catch=70)),
        ("control_rule", project(f, rule="control_rule")),
    ):
        for key in ("ssb", "catch"):
            assert found[key][1:].mean(axis=-1) == pytest.approx(
                option(results, name)[key]["mean"], rel=1e-12
            )


# Made up. Every number is proportional to `size`, whose logarithm is normal with sd 0.2.
FITTED = """
let log_size = estimate(0.1, prior = normal(0, sd = 0.2))
let size = exp(log_size)
reference_points { limit = b0(30%) }
control_rule { f = 0.3; require probability(ssb[2007] < limit.ssb) <= 100%; require probability(ssb[2007] < 250 t) <= 100% }
"""
SCALED = (
    "initial_state.numbers = size * ([100, 50, 20] in thousands)",
    "recruitment.curve = size * 100 thousands",
    "projection.recruits = recruitment.curve",
    "projection.replicates = 4000",
)


def test_each_replicate_has_its_own_start_parameters_and_reference_points():
    model = model_of(small.text(FITTED, "parameters = hessian"), *SCALED)
    results = assess(model)
    relative, absolute = (risk["risk"] for risk in results["advice"][0]["risks"])
    numbers = step(step(N2005, 0.3), 0.3)
    assert relative == 0
    assert absolute == pytest.approx(norm.cdf(np.log(250 / ssb(numbers)) / 0.2), abs=0.025)
    assert results["advice"][0]["catch"] == pytest.approx(catch(small.N2006, 0.3) * np.exp(0.02), rel=0.015)
    sets = results["projection"]["parameters"]["sets"]
    again = module(model)["project"](0.3, sets=sets)["catch"][1].mean()
    assert again == pytest.approx(results["advice"][0]["catch"], rel=1e-12)


def sections(model, rows):
    fitted = fit_model(model)
    recorder = Recorder(describe_run(fitted))
    record_management(fitted, recorder, {}, {"bootstrap": np.array(rows)[:, None]}.__getitem__)
    return recorder.results.to_json(), fitted


def test_sets_without_a_reference_point_are_counted_and_left_out():
    model = model_of(
        small.text(FITTED, "parameters = bootstrap"), *SCALED, "reference_points.limit = f_yielding(90 t)"
    )
    assert analyses_needed(model) == ["bootstrap"]
    found, fitted = sections(model, np.log([1, 2, 0.1, 3, 6]))
    assert (found["projection"]["parameters"]["drawn"], found["projection"]["parameters"]["failed"]) == (5, 1)
    assert found["advice"][0]["catch"] == pytest.approx(3 * catch(small.N2006, 0.3))
    assert found["projection"]["parameters"]["biomass_ratio"] == pytest.approx(2.5)
    assert {"draws-left-out", "draws-shifted"} <= {warning.code for warning in fitted.warnings}
    with pytest.raises(RunFailure):
        sections(model, np.log([1, 0.1, 0.2]))


def test_a_start_scaled_by_the_bootstrap_error():
    start = "start = scaled_start(se(ssb[2005], using = bootstrap) / ssb[2005])"
    found, _ = sections(model_of(small.text(FITTED, start), *SCALED), np.log([0.9, 1, 1.1]))
    assert found["projection"]["inputs"]["se(ssb[2005])"] == pytest.approx(0.1 * ssb(N2005))


def test_counting_the_error_twice_is_pointed_out():
    keys = "parameters = hessian; start = normal_biomass_lognormal_ages()"
    assert "uncertainty-twice" in warned(assess(model_of(small.text(FITTED, keys), *SCALED)))


def test_parameters_cannot_be_drawn_where_none_is_estimated():
    with pytest.raises(InputError, match="estimates none"):
        run("", projection="parameters = hessian")


def test_each_set_drawn_for_anchoita_starts_from_its_own_fitted_year():
    keys = "parameters = hessian", "start = fitted_state", "last_catch = none", "replicates = 40"
    overrides = [f"projection.{key}" for key in keys]
    results, compiled = (
        stock_results("anchoita", *overrides),
        fitted_stock("anchoita", *overrides).numpy.namespace,
    )
    sets = results["projection"]["parameters"]["sets"]
    own, projected = compiled["assess"](sets), compiled["project"](0.0, sets=sets)
    count = own["october_biomass"].shape[-1]
    assert count == 40 - results["projection"]["parameters"]["failed"] > 20
    assert projected["catch"][0, :count] == pytest.approx(own["yield"][-1], rel=1e-9)
    assert projected["ssb"][1:].mean(axis=-1) == pytest.approx(option(results, "F = 0")["ssb"]["mean"])
    assert np.ptp(own["october_biomass"][-1]) > 500_000
