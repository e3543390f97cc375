"""Production in continuous time, against Euler's method written out by hand. The numbers are made up."""

import numpy as np
import pytest

from cbadsl.language.errors import InputError
from tests.helpers import assess, model_of, value_of

STOCK = """
stock "Made up" { language = 1; model = production; years = 2001..2003; seasons = 4 }
production {
  curve             = schaefer(r = 0.6, k = 1000 t)
  initial_depletion = 0.8
  f                 = by year [0.1, 0.4, 0.2] * by season [2, 1, 0, 1]
  deviations        = by year [0.1, 0, -0.2]
}
"""
FUTURE = """
reference_points { target = f_msy() }
projection { years = 2004..2080; options = [0.3]; replicates = 10 }
"""


def by_hand():
    """The biomass at the start of each step and at the very end, and each step's catch."""
    biomass = [800.0]
    catches = []
    for f, error in zip([0.1, 0.4, 0.2], [0.1, 0, -0.2], strict=True):
        for pattern in (2, 1, 0, 1):
            now = biomass[-1]
            catches.append(f * pattern * now / 4)
            biomass.append(now * np.exp((0.6 * (1 - now / 1000) - f * pattern + error) / 4))
    return np.array(biomass), np.reshape(catches, (3, 4))


def test_the_steps_and_the_catch():
    biomass, catches = by_hand()
    model = model_of(STOCK)
    np.testing.assert_allclose(value_of(model, "seasonal_biomass").ravel(), biomass[:-1])
    np.testing.assert_allclose(value_of(model, "yield"), catches.sum(1))
    np.testing.assert_allclose(value_of(model, "summary.f"), [0.1, 0.4, 0.2])
    np.testing.assert_allclose(value_of(model, "biomass_at(0.5)"), biomass[2:12:4])
    np.testing.assert_allclose(value_of(model, "biomass_at(0.875)"), (biomass[3::4] + biomass[4::4]) / 2)


def test_a_year_with_no_fishing_is_finite():
    model = model_of(STOCK, "production.f=by year [0.1, 0, 0.2]")
    assert value_of(model, "yield")[1] == 0


def test_msy_is_schaefers_and_a_projection_goes_from_the_last_step_to_it():
    results = assess(model_of(STOCK + FUTURE))
    target = results["reference_points"]["target"]
    assert [target["f"], target["ssb"], target["yield"]] == pytest.approx([0.3, 500, 150], rel=1e-6)
    (option,) = [own for own in results["projection"]["options"] if own["name"] == "0.3"]
    first = results["projection"]["years"].index(2004)
    assert option["ssb"]["mean"][first] == pytest.approx(by_hand()[0][-1])
    assert option["ssb"]["mean"][-1] == pytest.approx(500, rel=1e-6)
    assert option["catch"]["mean"][-1] == pytest.approx(150, rel=1e-6)


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["production.catch=10 t"], "not both"),
        (["stock.seasons=none", "production.f=0.2"], "lacks the key `seasons`"),
        (["production.floor=1%"], "no effect"),
        (["production.f=none"], "lacks the key `catch`"),
        (["production.f=none", "production.catch=10 t", "production.deviations=0.1 * season"], "season"),
    ],
)
def test_keys_that_do_not_go_together(overrides, said):
    with pytest.raises(InputError, match=said):
        model_of(STOCK, *overrides)


def test_a_whole_curve_cannot_be_assumed():
    assumed = FUTURE.replace("replicates = 10", "assume { production.curve = 0.5 * production.curve }")
    with pytest.raises(InputError, match="cannot be assumed"):
        model_of(STOCK + assumed)
