"""Expected values are worked by hand, or come from the ICES course of 2024. The small stock is made up."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx

from cbadsl.assessment.loading import load_model
from cbadsl.backends.casadi.tape import objective_tape
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import fit_model
from cbadsl.families.cohort_analysis.steps import sensitivity_to_ends
from cbadsl.language.errors import InputError
from tests.helpers import STOCKS, assess, model_of, value_of

STOCK = """
stock "Made up" { language = 1; model = cohort_analysis; years = 2001..2004; ages = 1..4 }
data {
  caught = by year {
    2001 = [100, 300, 200, 90]; 2002 = [120, 250, 210, 80]; 2003 = [90, 310, 170, 95]; 2004 = [110, 240, 190, 70]
  } in fish
}
growth { stock = [1, 2, 3, 4] in kg }
maturity { at_age = [0, 1, ...] }
mortality { natural = 0.2 }
cohorts { catch = caught; terminal_f = 0.4; oldest_f = 0.5 }
"""
PLUS = "stock.ages = 1..4+"


def from_catch(catch, f, m=0.2):
    return catch * (f + m) / (f * (1 - exp(-f - m)))


def back(survivors, catch):
    return survivors * exp(0.2) + catch * exp(0.1)


def solved(*overrides):
    model = model_of(STOCK, *overrides)
    return value_of(model, "numbers"), value_of(model, "fishing_mortality")


def refusal(*overrides):
    with pytest.raises(InputError) as raised:
        model_of(STOCK, *overrides)
    (problem,) = raised.value.problems
    return problem.code, problem.message.render("en")


def test_a_cohort_from_each_kind_of_end():
    numbers, f = solved()
    assert numbers[0, 0] == approx(back(back(back(from_catch(70, 0.4), 170), 250), 100))
    assert numbers[0, 2] == approx(back(from_catch(80, 0.5), 200))
    assert f[0, 2] == approx(log(numbers[0, 2] / numbers[1, 3]) - 0.2)
    assert f[:, 3] == approx([0.5, 0.5, 0.5, 0.4])


def test_a_terminal_f_that_leaves_out_the_oldest_age():
    assert solved("cohorts.terminal_f = by age { 1..3 = 0.4 }")[1][-1] == approx([0.4, 0.4, 0.4, 0.5])


def test_a_plus_group_stands_apart_with_the_oldest_true_f():
    numbers, f = solved(PLUS, "cohorts.oldest_f = mean_f_of_younger_ages(2)")
    assert f[:-1, 2] == approx(f[:-1, :2].mean(axis=1))
    assert f[:, 3] == approx(f[:, 2])
    assert numbers[1, 2:] == approx([from_catch(210, f[1, 2]), from_catch(80, f[1, 2])])
    assert numbers[0, 1] == approx(back(numbers[1, 2], 300))
    assert solved(PLUS, "cohorts.plus_f = 0.8 * fishing_mortality[age = 3]")[1][0, 2:] == approx([0.5, 0.4])


def test_cohorts_that_end_in_the_plus_group():
    numbers, _ = solved(PLUS, "cohorts.oldest_age = 4")
    assert numbers[1, 3] == approx(80 * 0.7 / 0.5)
    assert numbers[0, 2] == approx(back(80 * 0.7 / 0.5, 200))


def test_rules_for_the_last_year_hold_at_the_solution():
    rules = "by age { 1 = mean_f_of_earlier_years(3); 2 = 0.5 * fishing_mortality[last_year, 3]; 3 = 0.6 }"
    numbers, f = solved(f"cohorts.terminal_f = {rules}", "cohorts.oldest_f = mean_f_of_younger_ages(1)")
    assert f[-1] == approx([f[:-1, 0].mean(), 0.3, 0.6, 0.6])
    assert f[:, 3] == approx(f[:, 2])
    assert numbers[-1, 0] == approx(from_catch(110, f[-1, 0]))
    assert numbers[1:, 1:] == approx((numbers * np.exp(-f - 0.2))[:-1, :-1])


def test_every_age_but_the_oldest_may_follow_a_rule():
    _, f = solved("cohorts.terminal_f = by age { 1..3 = mean_f_of_earlier_years(2) }")
    assert f[-1, :3] == approx(f[1:3, :3].mean(axis=0))


def test_a_zero_catch_within_a_cohort_is_no_fishing():
    numbers, f = solved("caught[2002, 2] = 0")
    assert f[1, 1] == 0
    assert numbers[1, 1] == approx(numbers[2, 2] * exp(0.2))


def test_an_empty_plus_group_has_no_fish():
    assert solved(PLUS, "caught[2002, 4] = 0")[0][1, 3] == 0


@pytest.mark.parametrize(("year", "age"), [(2002, 4), (2004, 1)])
def test_a_zero_catch_at_an_end_needs_a_stand_in(year, age):
    zeros = f"caught[{year}, {age}] = 0", "caught[2001, 1] = 0"
    code, message = refusal(*zeros)
    assert code == "zero-catch"
    assert str(year) in message
    model = model_of(STOCK, *zeros, "cohorts.zero_catch = 2 fish")
    assert value_of(model, f"numbers[{year}, {age}]") == approx(from_catch(2, 0.4 if year == 2004 else 0.5))
    assert value_of(model, f"catch[{year}, {age}]") == value_of(model, "fishing_mortality[2001, 1]") == 0


@pytest.mark.parametrize(
    ("overrides", "code"),
    [
        (["cohorts.terminal_f = 0"], "out-of-range"),
        (["cohorts.terminal_f = by age { 2..4 = 0.3 }"], "missing-labels"),
        (["cohorts.terminal_f = mean_f_of_earlier_years(2)"], "circular"),
        (["cohorts.terminal_f = by age { 1 = 0.1; 2..3 = fishing_mortality[last_year, 1] }"], "circular"),
        (["cohorts.terminal_f = by age { 1..3 = 1 fish / numbers[2004, 3] }"], "circular"),
        (["cohorts.oldest_f = mean(fishing_mortality, over = age)"], "circular"),
        (["cohorts.oldest_f = mean(fishing_mortality[age = 3])"], "circular"),
        (["cohorts.oldest_f = mean_f_of_younger_ages(1)", "caught[2002, 3] = 0"], "out-of-range"),
        (["cohorts.oldest_age = 3"], "bad-value"),
        (["cohorts.plus_f = 0.3"], "misplaced"),
        (["cohorts.catch = caught[2001]"], "dimension-mismatch"),
        (["cohorts.catch = numbers / 2"], "circular"),
        (["mortality.catch_equation = harvest_rate(time = 0.5)"], "bad-value"),
        (["caught[2002, 2] = missing"], "missing-value"),
    ],
)
def test_what_cannot_start_a_recursion_is_refused(overrides, code):
    assert refusal(*overrides)[0] == code


def test_the_sensitivity_is_the_response_to_an_error_at_the_ends():
    numbers, f = solved()
    raised, _ = solved("cohorts.catch = when year == 2004 or age == 4 then 1.1 * caught else caught")
    assert raised / numbers - 1 == approx(0.1 * sensitivity_to_ends(f, 3))


def test_a_high_f_is_said_to_strain_the_approximation():
    def codes(*overrides):
        return [warning["code"] for warning in assess(model_of(STOCK, *overrides))["warnings"]]

    assert "rough-approximation" not in codes()
    assert "rough-approximation" in codes("mortality.natural = 1", "caught[2002, 2] = 50_000 fish")


def test_the_projection_goes_on_from_the_last_year():
    text = STOCK + "projection { years = 2005..2006; recruits = 1000 fish }\ncontrol_rule { f = 0.3 }"
    overrides = "cohorts.terminal_f = [0.1, 0.4, 0.4, 0.2]", "projection.average_over = last_year"
    advice = assess(model_of(text, *overrides))["advice"][0]
    last = [from_catch(catch, f) * exp(-f - 0.2) for catch, f in ((110, 0.1), (240, 0.4), (190, 0.4))]
    caught = [n / from_catch(1, 0.3 * s) for n, s in zip([1000, *last], (0.25, 1, 1, 0.5), strict=True)]
    assert advice["catch"] == approx(np.dot(caught, [1, 2, 3, 4]) / 1000)


def test_a_reference_f_is_the_highest_at_age_whatever_the_scale_of_selectivity():
    text = STOCK + "reference_points { target = spr(50%) }"
    f = assess(model_of(text, "cohorts.selectivity = 0.3"))["reference_points"]["target"]["f"]
    fished, unfished = (np.dot([2, 3, 4], np.exp(-z * np.arange(1, 4))) for z in (f + 0.2, 0.2))
    assert fished / unfished == approx(0.5)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_curve_of_spawners_gives_future_recruits(lag):
    text = STOCK + "projection { years = 2005..2006; recruits = recruitment.curve }\ncontrol_rule { f = 0.3 }"
    results = assess(
        model_of(text, "recruitment.curve = 400 fish per t * spawners", f"recruitment.lag = {lag}")
    )
    numbers = results["advice"][0]["by_age"]["numbers"]
    spawners = results["series"]["ssb"][-1] if lag else np.dot(numbers[1:], [2, 3, 4]) / 1000
    assert numbers[0] == approx(400 * spawners)


def test_tuning_recovers_the_f_behind_exact_indices():
    numbers, _ = solved("cohorts.terminal_f = [0.1, 0.3, 0.6, 0.4]")
    rows = "; ".join(f"{2001 + index} = {(row * 0.01).tolist()}" for index, row in enumerate(numbers))
    text = STOCK + f"likelihood {{ tows: by year {{ {rows} }} ~ lognormal_index(numbers, sd = 0.2) }}"
    fitted = fit_model(model_of(text, "cohorts.terminal_f = estimate(0.2, over = ages, within = 0..)"))
    assert fitted.fit.converged
    assert fitted.theta == approx([0.1, 0.3, 0.6, 0.4], rel=1e-5)


def test_both_back_ends_give_the_same_stock():
    model = load_model(STOCKS / "starters" / "cohort_analysis.stock")
    numbers, numpy = model.quantity("numbers"), NumpyModel(model)
    taped = objective_tape(model, [numbers])(model.start, model.observations).full().ravel()
    assert taped == approx(numpy.stage({"n": numbers})(numpy.history(model.start))["n"].ravel(), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "years", "ages", "m"),
    [("cod", "1963..2018", "1..10", "[0.1, 0.1, 0.3, ...]"), ("haddock", "1972..2020", "0..8", "0.2")],
)
def test_the_ices_course(reference, name, years, ages, m):
    folder = reference / "ices_course"
    model = model_of(
        f"""
        stock "Course" {{ language = 1; model = cohort_analysis; years = {years}; ages = {ages} }}
        growth {{ stock = 1 kg }}
        maturity {{ at_age = 1 }}
        mortality {{ natural = {m} }}
        cohorts {{
          catch      = read("{name}_catch.csv") in thousands
          terminal_f = 0.1
          oldest_f   = mean_f_of_younger_ages(3)
        }}
        """,
        folder=folder,
    )
    expected = np.loadtxt(folder / f"expected_vpa_F_{name}.csv", delimiter=",", skiprows=1)[:, 1:]
    assert value_of(model, "fishing_mortality") == approx(expected, abs=5.001e-4)
