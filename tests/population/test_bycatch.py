"""A fleet that is not directed. The oracle checks its numbers beside every other feature."""

import numpy as np
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.language.errors import InputError
from tests.helpers import assess

# Two ages of one kg, with no plus group. Each year starts with 1,000 thousand recruits.
STOCK = """
stock "Made up" { language = 1; model = catch_at_age; years = 2001..2003; ages = 1..2 }
growth { stock = 1 kg }
maturity { at_age = 1 }
mortality { natural = 0.2 }
recruitment { curve = 1000 thousands }
initial_state { numbers = 1000 thousands * exp(-0.6 * (age - 1)) }
fleet trawl { f = 0.3; selectivity = 1 }
fleet shrimp { f = 0.1; selectivity = 1; directed = false }
reference_points { target = 0.4 }
projection { years = 2004..2005; recruits = 1000 thousands }
control_rule { f = 0.4 }
"""
# The stock is at equilibrium at Z = 0.6, so Baranov's equation gives these tonnes for an F of 1.
CATCH_PER_F = 1000 * (1 + np.exp(-0.6)) * (1 - np.exp(-0.6)) / 0.6


def model_of(tmp_path, text):
    (tmp_path / "made_up.stock").write_text(text, encoding="utf-8")
    return load_model(tmp_path / "made_up.stock")


def test_its_landings_are_in_past_catches_and_not_in_the_advice(tmp_path):
    results = assess(model_of(tmp_path, STOCK))
    assert results["series"]["catch"] == pytest.approx([0.4 * CATCH_PER_F] * 3)
    assert results["reference_points"]["target"]["yield"] == pytest.approx(0.3 * CATCH_PER_F)
    (advice,) = results["advice"]
    assert advice["catch"] == pytest.approx(0.3 * CATCH_PER_F)
    assert sum(advice["by_age"]["yield"]) == pytest.approx(advice["catch"])
    shrimp = advice["by_fleet"]["shrimp"]
    assert (shrimp["catch"], shrimp["directed"]) == (pytest.approx(0.1 * CATCH_PER_F), False)


def test_a_likelihood_must_say_which_fleets_it_observes(tmp_path):
    text = STOCK + "likelihood { landings: by year [460, 470, 480] in t ~ lognormal(yield, cv = 0.1) }"
    with pytest.raises(InputError, match="leaves out the fleets that are not directed"):
        model_of(tmp_path, text)
    assert "landings" in model_of(tmp_path, text.replace("(yield", "(total_yield")).terms


def test_some_fleet_must_be_directed(tmp_path):
    with pytest.raises(InputError, match="at least one fleet must be directed"):
        model_of(tmp_path, STOCK.replace("f = 0.3", "f = 0.3; directed = false"))


def test_an_f_weighted_by_numbers_may_keep_its_last_weights(tmp_path):
    text = STOCK.replace("f = 0.3; selectivity = 1", "f = 0.3; selectivity = [0, 1]")
    text += "summary { f = mean_f(1..2, weight = numbers) }"
    with pytest.raises(InputError, match="does not depend on the stock's size"):
        model_of(tmp_path, text)
    results = assess(model_of(tmp_path, text.replace("= numbers", "= held_after_last_year(numbers)")))
    share_of_age_2 = np.exp(-0.3) / (1 + np.exp(-0.3))
    assert results["series"]["f"][-1] == pytest.approx(0.1 + 0.3 * share_of_age_2)
    assert results["advice"][0]["by_fleet"]["trawl"]["f"] == pytest.approx(0.3 / share_of_age_2)
