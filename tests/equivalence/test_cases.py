"""Models that are written differently, and what is said of them."""

import math

import pytest

from cbadsl.equivalence import compare
from cbadsl.language.errors import InputError
from tests.equivalence.support import ADVICE, STOCK, changed, compared, line_of, said
from tests.helpers import STOCKS, model_of

BY_STEEPNESS = changed(
    STOCK,
    ("let slope = estimate(2 thousands per t, within = 1 thousands per t..4 thousands per t)", ""),
    (
        "ricker(slope, 0.005 per t)",
        "beverton_holt_steepness(estimate(0.7, within = 0.3..0.9), recruits = estimate(100 thousands, within = 0..))",
    ),
)
BY_ALPHA = changed(
    STOCK,
    ("let slope = estimate(2 thousands per t, within = 1 thousands per t..4 thousands per t)", ""),
    (
        "ricker(slope, 0.005 per t)",
        "beverton_holt(estimate(0.001 t per fish, within = 0..), estimate(0.01 per thousands, within = 0..))",
    ),
)
# Mace and Doonan's formulas, written out apart from the library's.
H, R0 = "recruitment.curve.steepness", "recruitment.curve.recruits"
MAPPING = [
    f"recruitment.curve.alpha = unfished_ssb_per_recruit * (1 - {H}) / (4 * {H})",
    f"recruitment.curve.beta = (5 * {H} - 1) / (4 * {H} * {R0})",
]


def test_other_algebra_is_never_called_identical():
    other = changed(
        STOCK + ADVICE,
        ("1 / (1 + exp(-distance))", "(1 + tanh(distance / 2)) / 2"),
        ("when ssb < limit.ssb then 0 else target.f", "target.f * (ssb / limit.ssb >= 1)"),
        ("ssb[2008] < limit.ssb) <= 10%", "ssb[2008] / limit.ssb >= 1) >= 90%"),
    )
    verdict = compared(STOCK + ADVICE, other)
    assert (verdict.finding, verdict.constant) == ("no difference found", 0), said(verdict)
    assert verdict.cases > 40  # The cases beside the thresholds are counted too.


def test_a_constant_in_the_objective_is_no_difference_and_is_given():
    verdict = compared(STOCK, changed(STOCK, ("sd = 0.1)", "sd = 0.1, constants = true)")))
    assert verdict.finding == "no difference found"
    assert verdict.constant == pytest.approx(math.log(0.1 * math.sqrt(2 * math.pi)))


def test_another_start_is_noted():
    verdict = compared(STOCK, changed(STOCK, ("estimate(0.3,", "estimate(0.4,")))
    assert verdict.finding == "no difference found"
    assert "fleet.trawl.f" in str(verdict.notes[0])


def test_an_index_on_another_scale_is_other_data_though_it_fits_as_well():
    first = changed(STOCK, ("lognormal(seen", "lognormal_index(seen"))
    second = (
        changed(first, ("210] in t", "210] in kt"))
        .replace("  index =", "  cpue =")
        .replace(": index", ": cpue")
    )
    assert "160 t in the first file and 160000 t" in said(compared(first, second))


def test_a_mapping_joins_two_parameterisations():
    assert "--map" in said(compared(BY_STEEPNESS, BY_ALPHA))
    verdict = compared(BY_STEEPNESS + ADVICE, BY_ALPHA + ADVICE, mapping=MAPPING)
    assert verdict.finding == "no difference found", said(verdict)
    assert "recruitment.curve.alpha" in str(verdict.notes[-1])


def test_a_wrong_mapping_is_found():
    verdict = compared(BY_STEEPNESS, BY_ALPHA, mapping=[MAPPING[0], MAPPING[1].replace("5 *", "4 *")])
    assert verdict.differences[0].places[1].line == line_of(BY_ALPHA, "beverton_holt")


def test_bounds_that_the_mapping_crosses_are_a_difference():
    narrow = changed(BY_ALPHA, ("t per fish, within = 0..", "t per fish, within = 0..0.002 t per fish"))
    assert "do not allow" in said(compared(BY_STEEPNESS, narrow, mapping=MAPPING))


def test_a_mapping_cannot_hide_that_one_file_estimates_more():
    fixed = changed(STOCK, ("estimate(0.3, within = 0.01..2)", "0.3"))
    assert "free values" in said(compared(fixed, STOCK, mapping=["fleet.trawl.f = 0.3"]))
    assert "Only the second file estimates" in said(compared(fixed, STOCK))


@pytest.mark.parametrize(
    ("mapping", "code"),
    [
        (["recruitment.curve.alpha"], "bad-mapping"),
        (["recruitment.curve.alfa = 1"], "bad-mapping"),
        (["recruitment.curve.alpha = 1 cm"], "unit-mismatch"),
        (["recruitment.curve.alpha = nothing"], "unknown-name"),
        (["recruitment.curve.alpha = ssb / 1 fish"], "dimension-mismatch"),
        (["recruitment.curve.alpha = 1 t * random_normal()"], "bad-mapping"),
        ([MAPPING[0], MAPPING[0]], "repeated"),
    ],
)
def test_a_bad_mapping_is_bad_input(mapping, code):
    with pytest.raises(InputError) as raised:
        compared(BY_STEEPNESS, BY_ALPHA, mapping=mapping)
    assert raised.value.problems[0].code == code


def seeing(factor):
    return changed(STOCK, ("biomass(at = 0.5)", f"biomass(at = 0.5) * {factor}"))


def test_cases_that_are_not_numbers_on_both_sides_are_not_counted():
    verdict = compared(seeing("sqrt(0.4 - trawl.f)"), seeing("(0.4 - trawl.f)^0.5"))
    assert verdict.finding == "no difference found"
    assert 0 < verdict.unusable == 40 - verdict.cases


def test_models_that_are_never_numbers_do_not_agree():
    with pytest.raises(InputError, match="not-comparable"):
        compared(seeing("sqrt(-trawl.f)"), seeing("ln(-trawl.f)"))


def test_a_number_on_one_side_only_is_a_difference():
    assert compared(seeing("sqrt(0.4 - trawl.f)"), seeing("sqrt(abs(0.4 - trawl.f))")).finding == "different"


@pytest.mark.parametrize(
    ("family", "override"),
    [
        ("production", "production.curve=pella_tomlinson(r, k, p = 1)"),
        ("cohort_analysis", "summary.f=sum(fishing_mortality[age = 3..6] / 4, over = age)"),
        ("catch_msy", "catch_msy.advised_catch=2 * msy.lower - msy.lower"),
        ("yield_curves", "per_recruit.yield=trial_f * one_recruit.biomass * exp(1) / exp(1)"),
    ],
)
def test_other_algebra_in_every_family(family, override):
    path = STOCKS / "starters" / f"{family}.stock"
    text = path.read_text(encoding="utf-8")
    verdict = compare(
        model_of(text, folder=path.parent), model_of(text, override, folder=path.parent), cases=40
    )
    assert verdict.finding == "no difference found", said(verdict)
    assert verdict.cases >= 20


def test_catch_msys_own_condition_is_compared_though_few_cases_are_kept():
    path = STOCKS / "starters" / "catch_msy.stock"
    text = path.read_text(encoding="utf-8")
    stricter = model_of(text, "catch_msy.keep_if=trial.r < 0.5", folder=path.parent)
    verdict = compare(model_of(text, folder=path.parent), stricter, cases=40)
    assert verdict.finding == "different", said(verdict)
