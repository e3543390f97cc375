"""With sexes, areas, lengths and seasons, cbadsl gives the past, the equilibria and the advice of a plain loop."""

import numpy as np
import pytest

from tests.helpers import assess, model_of, values_of_formulas
from tests.oracle.divided import WEIGHTS, made_up
from tests.oracle.divided_file import text_of

ADVICE = """
reference_points { average_over = 2005..2008; target = spr(45%) }
projection { years = 2009..2012; recruits = recruitment.curve; options = [0.25] }
control_rule { f = target.f }
"""
CASES = {
    "lengths alone": {"solved": (True,)},
    "sexes, two solved fleets": {"sexes": 2, "solved": (True, True), "lag": 0},
    "three areas": {"areas": 3, "solved": (True, False, True)},
    "seasons": {"seasons": 3, "solved": (True, False)},
    "recruits settle after spawning": {"seasons": 2, "sexes": 2, "solved": (True, False), "lag": 0},
    "everything, with F given": {"sexes": 2, "areas": 2, "patterns": 2, "seasons": 2, "lag": 0},
    "everything, with F solved": {
        "sexes": 2,
        "areas": 2,
        "patterns": 2,
        "seasons": 2,
        "solved": (True, True),
    },
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    stock = made_up(list(CASES).index(request.param), **CASES[request.param])
    return stock, model_of(text_of(stock) + ADVICE)


def test_the_fitted_years(case):
    stock, model = case
    years = stock.history()
    unseen = ", ".join(dim.name for dim in model.axes.groups if dim.name != "sex")

    def by_sex(formula):
        return f"sum({formula}, over = [{unseen}])" if unseen else formula

    expected = {
        "ssb": [year.ssb for year in years],
        "fleet_0.f": stock.fleets[0].f @ stock.months / 12,
        "yield": [year.landings.sum() for year in years],
        "fleet_0.discards": [year.discards[0].sum() for year in years],
        "acoustic.biomass": [(year.surveyed @ WEIGHTS).sum() for year in years],
        "acoustic.numbers.biomass": [(year.surveyed @ WEIGHTS).sum() for year in years],
        by_sex("acoustic.numbers.at_age_and_length"): [year.surveyed for year in years],
        by_sex("fleet_0.landed.at_length"): [np.array(year.landed_at_length)[:, 0] for year in years],
    }
    for formula, found in values_of_formulas(model, expected).items():
        assert found.ravel() == pytest.approx(np.ravel(expected[formula]), rel=1e-8, abs=1e-7), formula


def test_the_reference_point_the_projection_and_the_advice(case):
    stock, model = case
    results = assess(model)
    target = results["reference_points"]["target"]
    assert (0.45, target["ssb"], target["yield"]) == pytest.approx(stock.equilibrium(target["f"]), rel=1e-7)

    projected = stock.projection(0.25, 4)
    option = next(option for option in results["projection"]["options"] if option["name"] == "0.25")
    assert option["ssb"]["mean"][-4:] == pytest.approx([year.ssb for year in projected], rel=1e-8)
    assert option["catch"]["mean"][-4:] == pytest.approx(
        [year.landings.sum() for year in projected], rel=1e-8
    )

    (advised,) = stock.projection(target["f"], 1)
    advice = results["advice"][0]
    assert advice["catch"] == pytest.approx(advised.landings.sum(), rel=1e-7)
    assert sum(advice["by_age"]["yield"]) == pytest.approx(advised.landings.sum(), rel=1e-7)


def test_the_hybrid_f_of_ss3_comes_to_the_exact_one():
    stock = made_up(0, sexes=2, areas=2, seasons=2, solved=(True, True, False))
    formulas = ["fleet_0.seasonal_f", "fleet_1.seasonal_f"]
    found = values_of_formulas(model_of(text_of(stock), "mortality.solve_f=ss3_hybrid(steps = 7)"), formulas)
    for formula, fleet in zip(formulas, stock.fleets, strict=False):
        assert found[formula] == pytest.approx(fleet.f, rel=1e-4)
