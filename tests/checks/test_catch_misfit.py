"""The warning that the fitted catch is far from the observed one. The stock is made up and in equilibrium."""

import numpy as np
import pytest

from cbadsl.checks.catch_misfit import catch_misfits
from cbadsl.estimation.fitted import fit_model
from tests.helpers import assess, model_of

STOCK = """
stock "Made up" { language = 1; model = catch_at_age; years = 2001..2010; ages = 1..2+; numbers = thousands }
growth { stock = 1 kg }
maturity { at_age = 1 }
mortality { natural = 0.2 }
initial_state { numbers = 5000 thousands * survivorship(exp(-0.5 + 0 * age)) }
recruitment { curve = 5000 thousands }
fleet trawl { f = 0.29; selectivity = 1 }
fleet line { f = 0.01; selectivity = 1 }
"""
# In equilibrium, F / Z of the 5,000 t of recruits is caught each year.
TRAWL, LINE = 2900, 100
LANDINGS = "landings ~ lognormal(trawl.yield, cv = 0.1)"


def text_of(landings, component=LANDINGS):
    listed = ", ".join(f"{value:g}" for value in landings)
    return f"{STOCK}data {{ landings = by year [{listed}] in t }}\nlikelihood {{ c: {component} }}\n"


def messages(text):
    return [str(problem.message) for problem in catch_misfits(fit_model(model_of(text)))]


def times(factor, years):
    landings = np.full(10, float(TRAWL))
    landings[years] *= factor
    return landings


@pytest.mark.parametrize(
    ("factor", "years", "expected"),
    [
        (1.5, np.s_[:], "in 2001..2010, the fitted catch is 29,000 t, but that of `c` is 43,500 t"),
        (0.5, np.s_[:], "in 2001..2010, the fitted catch is 29,000 t, but that of `c` is 14,500 t"),
        (3, 4, "in 2005, the fitted catch is 2,900 t, but that of `c` is 8,700 t"),
        (1.7, np.s_[7:], "in 2008..2010, the fitted catch is 8,700 t, but that of `c` is 14,790 t"),
    ],
)
def test_both_numbers_are_given(factor, years, expected):
    assert messages(text_of(times(factor, years))) == [expected]


@pytest.mark.parametrize(("factor", "years"), [(1, np.s_[:]), (1.2, np.s_[:]), (1.9, 4), (1.4, np.s_[7:])])
def test_a_smaller_gap_is_quiet(factor, years):
    assert messages(text_of(times(factor, years))) == []


@pytest.mark.parametrize(
    "component",
    [
        "ln(landings / 1 t) ~ normal(ln(trawl.yield / 1 t), sd = 0.1)",
        "landings ~ normal(sum(trawl.catch * growth.catch, over = age), sd = 100 t)",
        "landings ~ log_student_t(trawl.yield, scale = 0.1, df = 4)",
        "landings ~ squares(trawl.yield)",
    ],
)
def test_a_catch_is_known_however_it_is_written(component):
    own = "function squares(observed, predicted) = ln(observed / predicted)^2"
    (message,) = messages(text_of(times(3, 4), component) + own)
    assert "2,900" in message
    assert "8,700" in message


def test_an_index_is_not_a_catch():
    assert messages(text_of(times(1, 0), "landings ~ lognormal(ssb, cv = 0.1)")) == []


def test_a_small_fleet_is_judged_over_all_years():
    component = "landings ~ lognormal(line.yield, cv = 0.1)"
    assert messages(text_of([LINE] * 9 + [4 * LINE], component)) == []
    assert messages(text_of([3 * LINE] * 10, component)) == [
        "in 2001..2010, the fitted catch is 1,000 t, but that of `c` is 3,000 t"
    ]


def test_a_large_catch_in_cells_with_no_observation():
    # The first year's catch of the plus group is 100,000 t x 0.29 / 0.5 x (1 - exp(-0.5)) = 22,821 t.
    stock = STOCK.replace("5000 thousands * survivorship(exp(-0.5 + 0 * age))", "[5, 100] in millions")
    observed = "when age == 1 then 1141 thousands else (when year > 2009 then 1759 thousands else missing)"
    (message,) = messages(f"{stock}likelihood {{ c: ({observed}) ~ lognormal(trawl.catch, cv = 0.1) }}")
    assert "in 2001, the fitted catch is 22,821 t" in message
    assert "is over 2,900 t" in message


def test_a_run_gives_the_warning_and_its_year_can_be_acknowledged():
    text = text_of(times(3, 4)) + 'acknowledge { catch-misfit[2005] = "As reported." }'
    (warning,) = [w for w in assess(model_of(text))["warnings"] if w["code"] == "catch-misfit"]
    assert warning["acknowledged"] == "As reported."
