"""Slips that would otherwise change a result, or fail to, without a word."""

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, STOCKS, assess, model_of


def warned(text, **options):
    return [warning.code for warning in model_of(SMALL_STOCK + text, **options).warnings]


@pytest.mark.parametrize("point", ["b0(20)", "spr(40)", "f_slope(10)"])
def test_a_share_without_its_percent_sign_is_refused(point):
    with pytest.raises(InputError, match="out-of-range"):
        model_of(SMALL_STOCK + f"reference_points {{ limit = {point} }}")


@pytest.mark.parametrize(
    "text",
    [
        "likelihood { survey: 200 t + 0 t * year ~ lognormal(ssb, cv = CV) }",
        "likelihood { survey: by year [1, 2, 3, 4, 5] ~ lognormal_index(ssb, cv = CV) }",
        "projection { years = 2006..2007; recruits = 1 thousands; start = scaled_start(CV) }",
    ],
)
def test_a_cv_without_its_percent_sign_is_a_warning(text):
    assert warned(text.replace("CV", "20")).count("large-cv") == 1
    assert "large-cv" not in warned(text.replace("CV", "20%"))


@pytest.mark.parametrize("line", ["fleet trawl { selectivty = none }", "reference_points.assume.m = none"])
def test_removing_what_is_not_there_is_refused(line):
    with pytest.raises(InputError, match="bad-address"):
        model_of(SMALL_STOCK + f"scenario s {{ {line} }}", scenario="s")


def test_a_scenario_that_misspells_a_name_is_a_warning():
    text = "let rate = 1\nscenario right { let rate = 2 }\nscenario wrong { let rat = 2 }"
    assert warned(text, scenario="wrong") == ["idle-definition"]
    assert warned(text, scenario="right") == []


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("// note", "starts with #"),
        ("let x = 1 // note", "starts with #"),
        ("let x = 2001:2005", "1990..2023"),
        ("let x = [1, 2, 3] en kg", "with `in t`"),
        ("let x = [0; 0,3; 1]", "decimals with a point"),
    ],
)
def test_habits_from_other_tools_get_their_own_hint(text, hint):
    with pytest.raises(InputError, match=hint):
        model_of(SMALL_STOCK + text)


def test_a_misspelt_target_is_warned_of():
    def codes(name):
        model = model_of(f"{SMALL_STOCK}reference_points {{ {name} = spr(40%) }}")
        return [warning.code for warning in model.warnings]

    assert (codes("targt"), codes("target_40"), codes("f40")) == (["near-role"], [], [])


def test_a_let_that_hides_a_reference_point_is_warned_of():
    assert warned("let limit = 50 t\nreference_points { limit = b0(20%) }") == ["hidden-point"]
    assert warned("let limit = 50 t\nreference_points { limit = limit }") == []


@pytest.mark.parametrize(
    ("condition", "codes"),
    [("when ln(age - 2) > 0", ["undefined-condition"]), ("when age <= 2 then 3 kg when ln(age - 2) > 0", [])],
)
def test_a_comparison_with_no_number_is_warned_of_where_it_decides(condition, codes):
    assert warned(f"growth {{ catch = {condition} then 1 kg else 2 kg }}") == codes


@pytest.mark.parametrize(
    ("points", "is_far"),
    [
        ("limit = 60 kg", True),
        ("limit = 60 kt", True),
        ("limit = 60 t", False),
        ("target = spr(40%); recruits = 100 millions", True),
        ("target = spr(40%)", False),
    ],
)
def test_a_reference_point_in_the_wrong_unit_is_warned_of(points, is_far):
    results = assess(model_of(f"{SMALL_STOCK}reference_points {{ {points} }}"))
    assert ("point-out-of-scale" in [warning["code"] for warning in results["warnings"]]) == is_far


def landings(rows, unit="t", column="t"):
    return f'let landed = table("""{rows}""", column = "{column}") in {unit}\n'


@pytest.mark.parametrize(
    "text",
    [
        landings("Año;t;CV\n2001;8.691;0.05\n2002;9.112;0.05"),
        landings("Año,t,CV\n2001,8.691,0.05\n2002,9.112,0.05"),
        landings("Año;t\n2001;8.691\n2002;25.67\n2003;9.112"),
        "let landed = by year [10.123, 11.124, 950, ...] in t",
        "let landed = by year { 2001 = 10.123; 2002.. = 950 } in t",
        "let cap = 22.512 in t",
        "projection { years = 2006..2008; recruits = 100 thousands; replicates = 1.000 }",
        "likelihood { ages: [1, 2, 3] ~ multinomial(catch[2001], size = 1.000) }",
    ],
)
def test_thousands_with_a_point_are_refused(text):
    with pytest.raises(InputError, match="ambiguous-number"):
        model_of(SMALL_STOCK + text)


@pytest.mark.parametrize(
    "text",
    [
        landings("Año;t\n2001;8.691\n2002;0.512"),
        'let landed = table("""Año;kt;CV\n2001;8.691;0.05\n2002;9.112;0.05""", column = "kt") in kt',
        "let weights = [1.200, 1.500, 2.000] in kg",
        "let landed = by year [10.123, 0.512, ...] in t",
    ],
)
def test_plain_decimals_pass(text):
    assert warned(text) == []


@pytest.mark.parametrize(
    ("heading", "unit", "agrees"),
    [
        ("Captura (miles de t)", "t", False),
        ("Captura (miles de t)", "kt", True),
        ("peso_g", "kg", False),
        ("Reclutas (millones)", "thousands", False),
        ("CPUE (kg/h)", "t", True),
    ],
)
def test_a_heading_against_the_unit(heading, unit, agrees):
    codes = warned(landings(f"Año;{heading}\n2001;8\n2002;9", unit, heading))
    assert codes == ([] if agrees else ["unit-in-heading"])


def test_an_f_with_no_catch_to_set_it():
    text = landings("Año;t\n2001;50\n2002;52\n2003;55\n2004;56") + (
        "likelihood { landed: landed ~ lognormal(yield, cv = 0.1)\n"
        "index: by year [200, ...] in t ~ lognormal(biomass(at = 0.5), cv = 1) }"
    )
    (warning,) = model_of(SMALL_STOCK + text, "trawl.f = estimate(0.3, over = years)").warnings
    assert "`trawl` is estimated in 2005" in str(warning.message)
    assert (
        warned(
            text,
        )
        == []
    )


def test_a_composition_that_lacks_an_age():
    text = (
        'let seen = table("""Año;1;2\n2001;5;6""")\nlikelihood {{ x: seen{} ~ multinomial(catch, size = 9) }}'
    )
    assert (warned(text.format("")), warned(text.format("[age = 1..2]"))) == (["ages-left-out"], [])


def test_a_composition_may_stop_short_where_older_ages_are_pooled():
    text = """let seen = table(\"\"\"Año;1;2\n2001;5;6\"\"\")
              likelihood { x: seen ~ multinomial(pooled(catch, 2), size = 9) }"""
    assert warned(text) == []
    # A function of the analyst's is not the library's, whatever it is called.
    assert warned(f"function pooled(x, last) = x * last\n{text}") == ["ages-left-out"]


@pytest.mark.parametrize(("replicates", "is_few"), [(5, True), (200, False)])
def test_a_risk_from_too_few_replicates(replicates, is_few):
    text = f"""projection {{ years = 2006..2008; recruits = 100 thousands; start = scaled_start(0.2); replicates = {replicates} }}
    control_rule {{ f = 0.2; require probability(ssb[2008] < 50 t) <= 10% }}"""
    codes = [warning["code"] for warning in assess(model_of(SMALL_STOCK + text))["warnings"]]
    assert ("few-replicates" in codes) == is_few


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("likelihood { x: year ~ lognormal_index(ssb, cv = 0.2, weight = year > 2002) }", "cannot heed"),
        ("let late = sum(mean_numbers(3, 6))", "cannot be over 1"),
        ("reference_points { limit = 20% }", r"b0\(20%\)"),
    ],
)
def test_refused_for_what_it_would_quietly_mean(text, said):
    with pytest.raises(InputError, match=said):
        model_of(SMALL_STOCK + text)


def test_a_weight_may_vary_where_nothing_is_in_closed_form():
    line = "x: year ~ lognormal_index(ssb, cv = 0.2, q = 1 per t, weight = year > 2002)"
    assert warned(f"likelihood {{ {line} }}") == []


def test_ages_that_are_pooled_are_not_left_out():
    text = 'let seen = table("""Año;1;2\n2001;5;6""")\n'
    expected = "pooled(as_read(catch, ageing_error(0.5)), last = 2)"
    assert warned(f"{text}likelihood {{ x: seen ~ multinomial({expected}, size = 9) }}") == []


def test_a_zero_under_a_closed_form_catchability_is_blamed_on_its_year():
    with pytest.raises(InputError, match="zero or less, at year 2003"):
        assess(model_of(SMALL_STOCK + "likelihood { x: by year [1, 2, 0, 2, 1] ~ lognormal_index(ssb) }"))


def test_a_second_pass_over_a_narrow_r_is_warned_of():
    def codes(r):
        model = load_model(
            STOCKS / "corvina.stock", overrides=[f"catch_msy.r = {r}", "catch_msy.pairs = 5000"]
        )
        return [warning["code"] for warning in assess(model)["warnings"]]

    assert "narrow-r" in codes("0.2..0.25") and "narrow-r" not in codes("0.1..0.4")
