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


def add_process(monkeypatch, process):
    class Extended(equations.CatchAtAge):
        def during_the_year(self):
            survival, ageing = super().during_the_year()
            return [survival, process, ageing]

    monkeypatch.setattr(equations, "FAMILY", replace(equations.FAMILY, population=Extended))


def numbers_by_hand(years):
    numbers = [100e3, 50e3, 20e3]
    for _ in range(years):
        left = [fish * share for fish, share in zip(numbers, SURVIVAL, strict=True)]
        numbers = [100e3, left[0], left[1] + left[2]]
    return numbers


def ssb_of(numbers):
    return (2 * numbers[1] + 3 * numbers[2]) / 1000


def test_emigration_holds_everywhere(monkeypatch):
    add_process(monkeypatch, Survival(constant(STAYING), name="residents"))
    model = model_of(SMALL_STOCK + ADVICE)
    assert value_of(model, "numbers[2005]") == pytest.approx(numbers_by_hand(4), rel=1e-12)
    results = assess(model)
    assert results["reference_points"]["target"]["ssb"] == pytest.approx(
        ssb_of(numbers_by_hand(200)), rel=1e-9
    )
    options = {option["name"]: option for option in results["projection"]["options"]}
    projected = options["0.3"]["ssb"]["mean"]
    assert projected[-1] == pytest.approx(ssb_of(numbers_by_hand(6)), rel=1e-9)


def test_equilibria_refuse_a_process_that_they_cannot_allow_for(monkeypatch):
    class Stocking(Process):
        def apply(self, stock):
            return stock + constant(1000.0, unit=stock.unit)

    add_process(monkeypatch, Stocking())
    with pytest.raises(NotImplementedError, match="needs its own `steady_state`"):
        model_of(SMALL_STOCK + ADVICE)
