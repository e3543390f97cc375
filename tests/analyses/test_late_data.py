"""Peels lack the data that the full fit lacks. The data are made up."""

import pytest

from cbadsl.analyses.late_data import Lag, late_components
from cbadsl.analyses.peeled_model import peeled_model
from cbadsl.results.analyses import DataLag
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean, outcome_of, study_of

SURVEY_AFTER_THE_CATCH = """
stock "Made up" { language = 1; model = catch_at_age; years = 2015..2024; ages = 1..3+; numbers = thousands }
data {
  landings = by year [336, 309, 345, 401, 490, 590, 679, 754, 802, missing] in t
  index    = by year [44.2, 40.9, 38.7, 36.6, 34.5, 32.0, 29.1, 25.9, 22.5, 19.2]
}
growth { stock = [0.5, 1, 1.5] in kg }
maturity { at_age = [0, 1, 1] }
mortality { natural = 0.3 }
spawning { time = 0.75 }
initial_state { numbers = unfished(recruitment.curve) }
recruitment { curve = estimate(1200 thousands, within = 0..) }
fleet trawl { f = estimate(0.2, over = years, within = 0.01..3); selectivity = [0.3, 1, 1] }
likelihood {
  landed: landings ~ lognormal(trawl.yield, sd = 0.05)
  survey: index ~ lognormal_index(biomass, sd = 0.1)
  smooth: ln(trawl.f / previous(trawl.f)) ~ normal(0, sd = 0.3)
}
retro { peels = 3 }
"""


def test_each_peel_lacks_its_last_catch():
    """The figures are from least-squares refits made outside cbadsl."""
    found = outcome_of("retro", SURVEY_AFTER_THE_CATCH)
    assert (found.rho["f"], found.rho["ssb"]) == pytest.approx((-0.277, 0.150), abs=5e-4)
    assert found.late == {"landed": DataLag(years=1, season=None)}
    assert "landed" in str(found.verdict)


@pytest.mark.parametrize("observed", ["index[2001..2007]", "(when year < 2008 then index else missing)"])
def test_a_late_survey_however_it_is_written(observed):
    text = LEVEL_STOCK.replace("survey: index", f"survey: {observed}")
    peels = outcome_of("retro", text, "retro.peels=2").peels
    exact = [geometric_mean(INDEX[:6]), geometric_mean(INDEX[:5])]
    assert [peel.series.by_name["ssb"][-1] for peel in peels] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("when", "expected", "f", "lag"),
    [
        ("year <= 2008", "biomass", "0.3", None),
        ("year <= 2007", "biomass", "0.3", Lag(1)),
        ("year <= 2006", "biomass", "0.3", None),
        ("year == 2005 or year == 2007", "biomass", "0.3", None),
        ("year <= 2006", "trawl.yield", "0.3", Lag(2)),
        ("year <= 2005", "trawl.yield", "0.3", None),
        ("year <= 2007", "trawl.yield", "by year { ..2007 = 0.3; 2008 = 0 }", None),
    ],
)
def test_what_counts_as_late(when, expected, f, lag):
    more = f"likelihood {{ b: (when {when} then index else missing) ~ lognormal({expected}, sd = 1) }}"
    assert late_components(study_of(LEVEL_STOCK + more, f"trawl.f={f}").fitted).get("b") == lag


def test_a_year_that_is_still_under_way():
    text = LEVEL_STOCK.replace("numbers = thousands", "numbers = thousands; seasons = 3")
    seen = "when year < 2008 or season == 1 then index * season else missing"
    study = study_of(text + f"likelihood {{ b: ({seen}) ~ lognormal(biomass * season, sd = 1) }}")
    lags = late_components(study.fitted)
    assert lags == {"b": Lag(0, season=1)}
    observed = peeled_model(study.model, 2, lags).terms["b"].values
    assert (observed > 0).sum(axis=1).tolist() == [3, 3, 3, 3, 3, 1]


def test_a_filled_last_catch_is_pointed_out():
    text = LEVEL_STOCK.replace("f = 0.3", "takes = fill(landings, with = 10 t)")
    text += "data { landings = by year [20, 25, 20, 15, 20, 15, 12, missing] in t }"
    found = outcome_of("retro", text, "retro.peels=1")
    assert "The last year of landings is filled in" in str(found.verdict)
    assert found.standing == "note"
