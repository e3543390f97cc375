"""Where two features of the future conditions meet."""

from math import exp

import pytest

from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, assess, model_of, value_of

ADVICE = """
reference_points { target = 0.2 }
projection { years = 2006..2008; replicates = 1; recruits = recruitment.curve }
"""
PRODUCTION = """
stock "Made up" { language = 1; model = production; years = 2001..2010 }
let capacity = 1000 t
production { catch = 50 t; curve = schaefer(0.4, capacity) }
reference_points { target = f_msy() }
projection { years = 2011..2013; replicates = 1 }
"""
DATED_M = "when year >= 2007 then 0.3 else 0.2"


def codes(model):
    return [warning.code for warning in model.warnings]


@pytest.mark.parametrize("equation", ["pope", "harvest_rate"])
def test_a_pulse_comes_before_or_after_the_mean_time_of_spawning(equation):
    def spawners(time):
        settings = [f"mortality.catch_equation={equation}(0.5)", f"spawning.time={time}"]
        return value_of(model_of(SMALL_STOCK + ADVICE, *settings), "target.ssb")

    assert spawners("by year [0.2, 0.2, 0.2, 0.7, 0.7]") == pytest.approx(spawners("0.4"), rel=1e-12)
    assert spawners("by year [0.3, 0.3, 0.8, 0.8, 0.8]") == pytest.approx(spawners("0.6"), rel=1e-12)


def test_a_dated_carrying_capacity_is_not_refused():
    assert not codes(model_of(PRODUCTION, "capacity=when year >= 2012 then 800 t else 1000 t"))


@pytest.mark.parametrize("equation", ["baranov", "pope(0.5)"])
@pytest.mark.parametrize("name", ["m", "mortality.natural"])
def test_an_assumption_takes_the_place_of_a_dated_change(name, equation):
    text = SMALL_STOCK + ADVICE.replace("replicates = 1", f"replicates = 1; assume {{ {name} = 0.25 }}")
    settings = ["mortality.natural=m", f"mortality.catch_equation={equation}"]
    assert not codes(model_of(f"{text}let m = {DATED_M}", *settings))


def test_an_assumption_does_not_answer_for_the_dated_change_of_what_it_multiplies():
    assumed = "assume { mortality.natural = 1.1 * mortality.natural }"
    text = SMALL_STOCK + ADVICE.replace(" }", f"; {assumed} }}")
    assert not codes(model_of(text, f"mortality.natural={DATED_M}"))


@pytest.mark.parametrize("key", ["trawl.f", "recruitment.deviations"])
def test_a_dated_change_that_nothing_reads_is_refused(key):
    with pytest.raises(InputError, match="dated-change-ignored"):
        model_of(SMALL_STOCK + ADVICE, f"{key}={DATED_M}")


@pytest.mark.parametrize(
    ("capacity", "expected", "warned"),
    [
        ("by year [900, 900, 900, 900, 700, 700, 900, 900, 900, 900]", 860, ["blocks-averaged"]),
        ("by year { ..2004 = 900; 2005..2006 = 700; 2007.. = 900 }", 900, []),
        ("by year [900, 900, 900, 700, 700, 700, 900, 900, 900, 900]", 900, []),
        ("by year [900, 800, 900, 800, 900, 800, 900, 800, 900, 800]", 850, []),
    ],
)
def test_short_blocks_in_a_table_are_averaged_with_a_warning(capacity, expected, warned):
    model = model_of(PRODUCTION, f"capacity=({capacity}) in t")
    assert value_of(model, "b0()") == pytest.approx(expected)
    assert codes(model) == warned


def test_an_assumed_value_settles_a_table_of_short_blocks():
    text = PRODUCTION.replace("f_msy()", "f_msy(); assume { capacity = 900 t }")
    text = text.replace("replicates = 1", "replicates = 1; assume { capacity = 900 t }")
    assert not codes(
        model_of(text, "capacity=by year [900, 900, 900, 900, 700, 700, 900, 900, 900, 900] in t")
    )


SPAWNING_SHARES = {
    "by year { ..2003 = numbers * 0.9; 2004.. = numbers * 0.6 }": (0.6, ["blocks-not-averaged"]),
    "when year <= 2003 then numbers * 0.9 else numbers * 0.6": (0.6, ["blocks-not-averaged"]),
    "numbers * by year { ..2003 = 0.9; 2004.. = 0.6 }": (0.7, []),
}


@pytest.mark.parametrize("spawners", SPAWNING_SHARES)
def test_time_blocks_that_hold_the_stock_are_not_averaged_and_say_so(spawners):
    def model(formula, years):
        settings = [f"spawning.numbers={formula}", f"reference_points.average_over={years}"]
        return model_of(SMALL_STOCK + ADVICE, *settings)

    share, warned = SPAWNING_SHARES[spawners]
    whole = value_of(model("numbers", "2003..2005"), "target.ssb")
    assert value_of(model(spawners, "2003..2005"), "target.ssb") == pytest.approx(share * whole)
    assert codes(model(spawners, "2003..2005")) == warned
    assert not codes(model(spawners, "2004..2005"))


def test_an_age_that_was_never_caught_takes_no_weight_from_a_closed_year():
    def future_yield(weight):
        settings = [
            "trawl.f=by year [0, 0, 0.3, 0.3, 0.3]",
            "trawl.selectivity=when year >= 2006 then [1, 1, 1] else [0, 1, 1]",
            f"trawl.weight={weight} in kg",
        ]
        return value_of(model_of(SMALL_STOCK + ADVICE, *settings), "target.yield")

    with_zeros = future_yield("by year { ..2002 = 0; 2003.. = [1, 2, 3] }")
    assert with_zeros == pytest.approx(future_yield("[1, 2, 3]"), rel=1e-12)


SECOND_FLEET = "fleet purse { f = 0.1; selectivity = [1, 1, 0.5] }\n"


@pytest.mark.parametrize(
    ("dated", "other"),
    [
        ("trawl.f", "purse.fixed_f=0.1"),
        ("purse.f", "purse.fixed_f=0.1"),
        ("purse.f", "allocation.purse=40%"),
    ],
)
def test_a_dated_f_that_sets_no_share_is_refused(dated, other):
    text = SMALL_STOCK + SECOND_FLEET + ADVICE
    assert not codes(model_of(text, f"{dated}={DATED_M}"))
    if other.startswith("allocation"):
        text += "allocation { trawl = 60%; purse = 40% }"
    with pytest.raises(InputError, match="dated-change-ignored"):
        model_of(text, f"{dated}={DATED_M}", other)


def test_bycatch_beside_an_allocation_keeps_its_part_of_the_mean_f():
    text = f"""{SMALL_STOCK}{SECOND_FLEET}{ADVICE}
    fleet shrimp {{ f = 0.05; selectivity = [1, 0, 0]; retained = 0; discard_mortality = 1 }}
    summary {{ f = mean_f(1..3) }}
    allocation {{ trawl = 30%; purse = 70% }}
    control_rule {{ f = 0.35 }}
    """
    # The fitted mean F is (0.3 x 2.5 + 0.1 x 2.5 + 0.05) / 3 = 0.35, so the shrimp fleet's f stays at 0.05.
    same_trawl = ["trawl.f=0.6", "trawl.selectivity=[0.25, 0.5, 0.5]"]
    (advice,) = assess(model_of(text, *same_trawl))["advice"]
    assert advice["by_fleet"]["shrimp"]["f"] == pytest.approx(0.05, rel=1e-12)


def test_an_assumption_about_a_fixed_fleet_starts_from_its_fixed_f():
    text = (
        SMALL_STOCK + SECOND_FLEET + "reference_points { target = 0.2; assume { purse.f = 0.8 * purse.f } }"
    )
    assert value_of(model_of(text, "purse.fixed_f=0.05"), "fixed_f") == pytest.approx(0.04)
    assert value_of(model_of(text, "purse.fixed_f=2 * purse.f"), "fixed_f") == pytest.approx(0.16)


@pytest.mark.parametrize(
    ("natural", "assumed", "code"),
    [
        ("0.2", "m = 0.3", "idle-assumption"),
        ("by year { ..2003 = 0.2; 2004.. = m }", "m = 0.3", "assumption-averaged"),
        ("0.2", "mortality.natural = by year [0.2, 0.3, 0.1, 0.4, 0.2]", "assumption-averaged"),
        ("m", "mortality.natural = 0.3", "assumption-bypassed"),
        ("0.2", "mortality.natural = when year >= 2020 then 0.3 else 0.2", "dated-change-too-late"),
    ],
)
def test_an_assumption_that_is_not_obeyed_in_full_is_warned_of(natural, assumed, code):
    text = SMALL_STOCK + ADVICE.replace("replicates = 1", f"replicates = 1; assume {{ {assumed} }}")
    text += "let m = 0.25"
    settings = [f"mortality.natural={natural}", "spawning.numbers=numbers * exp(-m / 4)"]
    assert codes(model_of(text, *settings[: 2 if code == "assumption-bypassed" else 1])) == [code]


def run_with_capacity(effect, temperature):
    text = PRODUCTION.replace("f_msy()", "f_msy(); average_over = years")
    text += f"""
    let temperature = by year {[temperature, -temperature] * 5}
    let effect = {effect}
    control_rule {{ catch = target.yield }}
    """
    results = assess(model_of(text, "capacity=1000 t * effect"))
    return results["advice"][0]["catch"], {own["code"]: own["message"] for own in results["warnings"]}


def test_the_mean_of_data_in_a_curve_is_warned_of_beside_the_mean_of_their_effect():
    # The MSY is r k / 4, and the mean of exp(0.5) and exp(-0.5) is 1.1276.
    catch, warnings = run_with_capacity("exp(temperature)", 0.5)
    assert catch == pytest.approx(100)
    assert "113 t and not 100 t" in warnings["mean-of-data"]


@pytest.mark.parametrize(("effect", "temperature"), [("1 + temperature", 0.5), ("exp(temperature)", 0.1)])
def test_an_effect_that_is_nearly_linear_gives_no_warning(effect, temperature):
    assert "mean-of-data" not in run_with_capacity(effect, temperature)[1]


def test_assuming_the_mean_effect_settles_it():
    assumed = "assume { effect = mean(exp(temperature), over = year) }"
    text = PRODUCTION.replace("f_msy()", f"f_msy(); {assumed}").replace(
        "replicates = 1", f"replicates = 1; {assumed}"
    )
    text += f"let temperature = by year {[0.5, -0.5] * 5}\nlet effect = exp(temperature)\n"
    results = assess(model_of(text + "control_rule { catch = target.yield }", "capacity=1000 t * effect"))
    assert results["advice"][0]["catch"] == pytest.approx(112.76, abs=0.01)
    assert "mean-of-data" not in [own["code"] for own in results["warnings"]]


@pytest.mark.parametrize("name", ["growth.catch", "trawl.weight"])
def test_an_assumed_share_of_the_catch_weight_takes_nothing_from_a_closed_year(name):
    def future_yield(assumption):
        text = SMALL_STOCK + f"reference_points {{ target = 0.2; {assumption} }}"
        settings = [
            "trawl.f=by year [0, 0, 0.3, 0.3, 0.3]",
            "growth.catch=by year { ..2002 = 0; 2003.. = [1, 2, 3] } in kg",
        ]
        return value_of(model_of(text, *settings), "target.yield")

    assert future_yield(f"assume {{ {name} = 0.9 * {name} }}") == pytest.approx(
        0.9 * future_yield(""), rel=1e-12
    )


@pytest.mark.parametrize("equation", ["pope", "harvest_rate"])
def test_an_assumed_time_of_spawning_may_pass_the_pulse(equation):
    def spawners(time, assumption=""):
        text = SMALL_STOCK + f"reference_points {{ target = 0.2; {assumption} }}"
        return value_of(
            model_of(text, f"mortality.catch_equation={equation}(0.5)", f"spawning.time={time}"), "target.ssb"
        )

    assert spawners(0.2, "assume { spawning.time = 0.8 }") == pytest.approx(spawners(0.8), rel=1e-12)


def test_a_when_on_an_assumed_number_is_decided_again():
    text = SMALL_STOCK + "let warming = 0\nreference_points { target = 0.2; assume { warming = 2 } }"
    warmed = model_of(text, "mortality.natural=when warming > 1 then 0.3 else 0.2")
    expected = model_of(text, "mortality.natural=0.3")
    assert value_of(warmed, "target.ssb") == pytest.approx(value_of(expected, "target.ssb"), rel=1e-12)


def test_a_dated_f_is_refused_where_a_selectivity_of_0_closed_the_fleet():
    settings = [f"purse.f={DATED_M}", "purse.selectivity=when year == 2002 then 0 else [1, 1, 0.5]"]
    text = SMALL_STOCK + SECOND_FLEET + ADVICE
    with pytest.raises(InputError, match="a selectivity of 0 closes"):
        model_of(text, *settings)
    assert not codes(model_of(text, *settings, "reference_points.average_over=2003..2005"))


def test_an_assumed_f_takes_the_place_of_a_dated_fixed_f():
    text = SMALL_STOCK + SECOND_FLEET + ADVICE.replace(" }", "; assume { purse.f = 0.05 } }")
    model = model_of(text, f"purse.fixed_f={DATED_M}")
    assert value_of(model, "fixed_f") == pytest.approx(0.05)


def test_mertz_and_myers_catch_keeps_its_digits_at_a_tiny_f():
    model = model_of(SMALL_STOCK, "mortality.catch_equation=mertz_myers(0.8)", "trawl.f=1e-14")
    # (100 x 0.5 x 1 + 50 x 2 + 20 x 3) t are selected.
    assert value_of(model, "yield[2001]") == pytest.approx(210e-14 * exp(-0.2) / 0.8, rel=1e-9, abs=0)
