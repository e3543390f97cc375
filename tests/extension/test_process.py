"""A process that is added to the annual step holds in the history, at equilibrium and in projections alike."""

import math
from dataclasses import replace

import pytest

from cbadsl.families.catch_at_age import equations
from cbadsl.graph.leaves import constant
from cbadsl.population.processes import Process
from cbadsl.population.processes.survival import Survival
from tests.helpers import SMALL_STOCK, assess, model_of, value_of

STAYING = 0.9
ADVICE = """
reference_points { target = 0.3 }
projection { years = 2006..2007; recruits = 100 thousands; options = [0.3] }
"""
# Of ages 1, 2 and 3+ in SMALL_STOCK, with F = 0.3 and M = 0.2.
SURVIVAL = [STAYING * math.exp(-0.2 - 0.3 * selectivity) for selectivity in (0.5, 1, 1)]


class WithEmigration(equations.CatchAtAge):
    def further_survival(self):
        return [Survival(constant(STAYING), name="residents")]


class Stocking(Process):
    def apply(self, stock):
        return stock + constant(1000.0, unit=stock.unit)


class WithStocking(equations.CatchAtAge):
    def during_the_year(self):
        return [*super().during_the_year(), Stocking()]


def use(monkeypatch, population):
    monkeypatch.setattr(equations, "FAMILY", replace(equations.FAMILY, population=population))


def numbers_by_hand(years):
    numbers = [100e3, 50e3, 20e3]
    for _ in range(years):
        left = [fish * share for fish, share in zip(numbers, SURVIVAL, strict=True)]
        numbers = [100e3, left[0], left[1] + left[2]]
    return numbers


def ssb_of(numbers):
    return (2 * numbers[1] + 3 * numbers[2]) / 1000


def test_emigration_holds_everywhere(monkeypatch):
    use(monkeypatch, WithEmigration)
    model = model_of(SMALL_STOCK + ADVICE)
    assert value_of(model, "numbers[2005]") == pytest.approx(numbers_by_hand(4), rel=1e-12)
    results = assess(model)
    assert results["reference_points"]["target"]["ssb"] == pytest.approx(
        ssb_of(numbers_by_hand(200)), rel=1e-9
    )
    options = {option["name"]: option for option in results["projection"]["options"]}
    projected = options["0.3"]["ssb"]["mean"]
    assert projected[-1] == pytest.approx(ssb_of(numbers_by_hand(6)), rel=1e-9)


@pytest.mark.parametrize(
    "first_year", ["unfished(100 thousands)", "in_equilibrium(0, 1, recruits = 100 thousands)"]
)
def test_an_unfished_first_year_allows_for_emigration(monkeypatch, first_year):
    use(monkeypatch, WithEmigration)
    model = model_of(SMALL_STOCK, f"initial_state.numbers={first_year}", "trawl.f=0")
    survival = STAYING * math.exp(-0.2)
    steady = [100e3, 100e3 * survival, 100e3 * survival**2 / (1 - survival)]
    for year in (2001, 2005):
        assert value_of(model, f"numbers[{year}]") == pytest.approx(steady, rel=1e-12)


def test_another_kind_of_process_holds_in_the_history(monkeypatch):
    use(monkeypatch, WithStocking)
    second_age = 100e3 * math.exp(-0.2 - 0.15) + 1000
    assert value_of(model_of(SMALL_STOCK), "numbers[2002, 2]") == pytest.approx(second_age, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [SMALL_STOCK + ADVICE, SMALL_STOCK.replace("[100, 50, 20] in thousands", "unfished(100 thousands)")],
)
def test_survivorship_refuses_a_process_that_it_cannot_allow_for(monkeypatch, text):
    use(monkeypatch, WithStocking)
    with pytest.raises(NotImplementedError, match="needs its own `steady_state`"):
        model_of(text)
