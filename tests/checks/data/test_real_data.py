"""The audits find errors that went into published advice, and nothing in clean simulated data."""

import pytest

from cbadsl.assessment.loading import load_model
from tests.helpers import STOCKS, cbadsl, model_of


def found(stock, code):
    return {w.year: w for w in load_model(STOCKS / f"{stock}.stock").warnings if w.code == code}


def test_anchoita_catch_at_age():
    years = found("anchoita", "catch-against-landings")
    assert list(years) == [2020, 2019, 2021, 2007]
    assert years[2020].message.values["ratio"] == pytest.approx(4.2, abs=0.05)
    assert "2021 nearly repeat those of 2020" in str(found("anchoita", "repeated-row")[2021].message)


def test_anchoita_landings_of_2007_have_two_digits_swapped():
    (warning,) = found("anchoita", "parts-against-total").values()
    assert "the total is 24,895, but its parts add up to 24,985" in str(warning.message)


def test_the_hokis_share_of_age_4_in_2005():
    (warning,) = found("merluza_de_cola", "share-sum").values()
    assert (warning.year, warning.span.text) == (2005, "0.67")
    assert "add up to 1.26" in str(warning.message)


def test_drawn_parameters_are_not_counted_against_data():
    assert not found("corvina", "too-many-parameters")


def test_check_shows_how_tables_were_read_and_a_rule_that_jumps(tmp_path):
    done = cbadsl("check", STOCKS / "anchoita.stock", cwd=tmp_path)
    assert done.returncode == 0
    assert "landings: anchoita/landings.csv\n  text in UTF-8; columns are separated by `,`" in done.stdout
    assert "[rule-jumps]" in done.stdout
    assert "[catch-against-landings]: in 2020" in done.stdout
    smooth = cbadsl("check", STOCKS / "anchoita.stock", "--scenario", "continuous_ramp", cwd=tmp_path)
    assert smooth.returncode == 0
    assert "[rule-jumps]" not in smooth.stdout


@pytest.mark.parametrize("replicate", ["rep001", "rep100"])
def test_quiet_on_the_noaa_comparison(reference, replicate):
    text = """
    stock "NOAA" { language = 1; model = catch_at_age; years = 1..30; ages = 1..12+ }
    data {
      landings = read("observed.csv", column = "landings_mt") in t
      index = read("observed.csv", column = "survey_index")
      landed_ages = read("landings_agecomp.csv")
      survey_ages = read("survey_agecomp.csv")
    }
    growth { stock = read("../biology.csv", column = "weight_kg") in kg }
    maturity { at_age = read("../biology.csv", column = "maturity") }
    mortality { natural = read("../biology.csv", column = "M") }
    initial_state { numbers = read("true_N.csv")[first_year] in fish }
    recruitment { curve = 1 millions; deviations = estimate(0, over = 2..30); sigma = 0.4 }
    fleet all { f = estimate(0.1, over = years); selectivity = read("../biology.csv", column = "sel_fleet") }
    let seen = numbers * read("../biology.csv", column = "sel_survey")
    likelihood {
      a: landings ~ lognormal(all.yield, cv = 0.05)
      b: index ~ lognormal(estimate(1) * sum(seen, over = age) / 1 millions, cv = 0.1)
      c: landed_ages ~ multinomial(all.catch, size = 200)
      d: survey_ages ~ multinomial(seen, size = 200)
    }
    """
    model = model_of(text, folder=reference / "noaa_comparison" / replicate)
    assert len(model.tables) == 10
    assert model.warnings == ()
