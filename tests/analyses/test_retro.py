"""Mohn's rho by hand, and what a peel makes of each way of writing years. The data are made up."""

import numpy as np
import pytest

from cbadsl.analyses.measures import addresses_of
from cbadsl.analyses.peeled_model import peeled_model
from cbadsl.analyses.requests import check_analyses
from cbadsl.language.errors import InputError
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean, outcome_of
from tests.helpers import STOCKS, fitted_stock, model_of, value_of


def peeled(years, *overrides, more=""):
    return peeled_model(model_of(LEVEL_STOCK + more, *overrides), years)


def test_mohns_rho_by_hand():
    found = outcome_of("retro", LEVEL_STOCK, "retro.peels=3")
    # The geometric means of the first 7, 6 and 5 values, against 84.068 for all 8.
    estimates = np.array([90.545, 93.433, 98.988])
    assert [peel.series.by_name["ssb"][-1] for peel in found.peels] == pytest.approx(estimates, abs=0.005)
    assert found.rho["ssb"] == pytest.approx((0.07705 + 0.11140 + 0.17747) / 3, abs=1e-4)
    assert found.standing == "good"


def test_each_peel_is_compared_with_the_same_year_of_the_full_fit():
    growing = "recruitment.curve=level * 1 thousands * 1.1^(year - 2001)"
    found, levels = outcome_of("retro", LEVEL_STOCK, growing, "retro.peels=2"), INDEX / 1.1 ** np.arange(8)
    exact = np.mean([geometric_mean(levels[:count]) / geometric_mean(levels) - 1 for count in (7, 6)])
    assert found.rho["ssb"] == pytest.approx(exact, rel=1e-7)


def test_the_limits_depend_on_the_life_span():
    falling = "index=index_of_t * 1 t", "retro.peels=5"
    text = LEVEL_STOCK + "let index_of_t = 100 * 0.87^(year - 2001)"
    assert outcome_of("retro", text, *falling).rho["ssb"] == pytest.approx(
        np.mean(0.87 ** (-np.arange(1, 6) / 2)) - 1
    )
    assert outcome_of("retro", text, *falling).standing == "warning"
    assert outcome_of("retro", text, *falling, "retro.short_lived=true").standing == "good"


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("mean(index)", INDEX[:5].mean()),
        ("mean(index[last_year - 2..last_year])", INDEX[2:5].mean()),
        ("mean(index[2006..2008])", INDEX[2:5].mean()),
        ("mean(index, over = 2006..2008)", INDEX[2:5].mean()),
        ("mean(index[last_year - 2..2008])", INDEX[2:5].mean()),
        ("mean(index[2005..2007])", INDEX[1:4].mean()),
        ("mean(index[2004..2006])", INDEX[2:5].mean()),
        ("mean(index[2002..2008])", INDEX[:5].mean()),
        ("mean(index[2002..2003])", INDEX[1:3].mean()),
        ("sum(index[2003..2008])", INDEX[2:5].sum()),
        ("sum(index[2003..])", INDEX[2:5].sum()),
        ("index[2008]", INDEX[4]),
        ("index[2002]", INDEX[1]),
        ("sum(by year { ..2003 = 1; 2004..2006 = 10; 2007..2008 = 100 })", 23),
    ],
)
def test_years_move_with_a_peel_of_three(formula, exact):
    assert value_of(peeled(3, more=f"let x = {formula}"), "x") == pytest.approx(exact)


def test_deviations_end_as_long_before_the_last_year_as_they_did():
    model = peeled(3, "recruitment.deviations=estimate(0, over = 2002..2007, prior = normal(0, sd = 1))")
    assert addresses_of(model)[1:] == [f"recruitment.deviations[{year}]" for year in (2002, 2003, 2004)]


def test_observations_never_gain_years_that_were_left_out():
    chosen = LEVEL_STOCK.replace("survey: index ~", "survey: index[2004..2008] ~")
    model = peeled_model(model_of(chosen), 3)
    assert model.terms["survey"].observed.dims[0].labels == (2004, 2005)


def test_an_override_of_one_year_goes_with_its_year():
    assert value_of(peeled(3, "trawl.f[2008]=1", "trawl.f[2002]=2"), "trawl.f") == pytest.approx(
        [0.3, 2, 0.3, 0.3, 0.3]
    )


@pytest.mark.parametrize("new", ["index[2007..2008]", "(when year > 2006 then index else missing)"])
def test_a_survey_that_began_in_the_years_taken_off_is_left_out(new):
    text = LEVEL_STOCK.replace(
        "likelihood {", f"likelihood {{ new: {new} ~ lognormal(estimate(2) * biomass, sd = 1);"
    )
    peels = outcome_of("retro", text, "retro.peels=2").peels
    assert [peel.emptied for peel in peels] == [[], ["new"]]
    assert peels[1].series.by_name["ssb"][-1] == pytest.approx(geometric_mean(INDEX[:6]))


def test_a_peel_that_cannot_be_built_is_counted_with_its_cause():
    found = outcome_of("retro", LEVEL_STOCK, "fleet.trawl.f=0.3 * index[2006] / index[2006]", "retro.peels=4")
    assert [peel.failure and peel.failure.code for peel in found.peels] == [
        None,
        None,
        *["peeled-away"] * 2,
    ]
    assert (found.failed, found.standing) == (2, "warning")
    assert found.peels[2].failure.place is not None
    assert "Failed refits: 2 of 4" in str(found.verdict)


def test_too_many_peels_are_refused():
    with pytest.raises(InputError, match="6 peels leave too few"):
        check_analyses(model_of(LEVEL_STOCK, "retro.peels=6", "analyses.run=retro"))


def test_a_peel_of_the_anchoita_is_the_file_with_fewer_years():
    text = (STOCKS / "anchoita.stock").read_text(encoding="utf-8")
    shorter = text[: text.index("reference_points {")].replace("1990..2023", "1990..2020")
    by_hand, model = (
        model_of(shorter, folder=STOCKS),
        peeled_model(fitted_stock("anchoita").model, 3),
    )
    assert addresses_of(model) == addresses_of(by_hand)
    for name in by_hand.terms.keys() - {"recruitment.curve.tau.prior"}:
        assert value_of(model, f"likelihood.{name}") == pytest.approx(
            value_of(by_hand, f"likelihood.{name}"), rel=1e-12
        )


def test_a_rho_that_one_peel_decides_says_so():
    # The first five values have the geometric mean 100, and the first six or more have 50.
    data = "index=by year { ..2005 = 100; 2006 = 100 / 64; 2007.. = 50 } in t"
    verdict = str(outcome_of("retro", LEVEL_STOCK, data, "retro.peels=3").verdict)
    assert "is +0.33" in verdict
    assert "rests on the fit to 2005, which differs by +100%" in verdict


def test_peels_that_take_off_no_observation_are_not_a_clean_bill():
    found = outcome_of("retro", LEVEL_STOCK.replace("survey: index ~", "survey: index[..2003] ~"))
    assert (found.rho["ssb"], found.standing) == (pytest.approx(0, abs=1e-9), "note")
