"""What a production model adds to the results after its fit: MSY, depletion and the production curve."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.families.production.faults import is_flat
from cbadsl.families.production.results import ProductionEstimate, ProductionSection, SurplusCurve
from cbadsl.families.production.stock import Production
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.recording.catchability import catchabilities
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.recorder import Recorder
from cbadsl.results.values import numbers

_CURVE_POINTS = 101
_GRID_KEY = "trial grid"


def record_family_sections(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Records the catchabilities and the `production` section."""
    stock = fitted.model.population
    assert isinstance(stock, Production)
    yearly = fitted.evaluate(
        {
            "biomass": stock.in_every_year("biomass"),
            "depletion": stock.in_every_year("depletion"),
            "surplus": stock.surplus,
        }
    )
    estimated = _terminal_estimates(stock)
    values = fitted.evaluate(estimated)
    errors = fitted.standard_errors(estimated)
    has_estimates = len(fitted.theta) > 0

    is_size_doubtful = is_flat(yearly["biomass"]) or errors["k"] > values["k"]
    if fitted.fit is not None and has_estimates and is_size_doubtful:
        fitted.warnings.append(_little_contrast(stock))

    estimates = {}
    for name in estimated:
        error = float(errors[name]) if has_estimates else None
        estimates[name] = ProductionEstimate(value=float(values[name]), se=error)
    largest_biomass = max(float(values["k"]), yearly["biomass"].max())

    recorder.add(catchability=catchabilities(fitted))
    recorder.add_family_section(
        ProductionSection(
            year=stock.years.whole_numbers,
            biomass=numbers(yearly["biomass"]),
            depletion=numbers(yearly["depletion"]),
            surplus=numbers(yearly["surplus"]),
            estimates=estimates,
            curve=_surplus_curve(fitted, stock, largest_biomass),
            is_continuous=stock.is_continuous,
        )
    )
    return {}


def _terminal_estimates(stock: Production) -> dict[str, Node]:
    """The curve's parameters and the stock's status, in the terminal year."""
    nodes = stock.curve_parameters()
    nodes["depletion"] = stock.context.get("depletion")
    if "b_msy" in nodes:
        nodes["b_over_b_msy"] = stock.context.get("biomass") / nodes["b_msy"]
    if "f_msy" in nodes:
        nodes["f_over_f_msy"] = stock.efforts[0] / nodes["f_msy"]
    return stock.in_terminal_year(nodes)


def _little_contrast(stock: Production) -> Problem:
    cause = msg("the indices say little about the size of this stock, so its biomass and MSY are doubtful")
    hint = msg("a production model needs an index that falls and rises with the catches; try a prior on r")
    return Problem("little-contrast", cause, stock.block.span_of("curve"), hint)


def _surplus_curve(fitted: Fitted, stock: Production, largest_biomass: float) -> SurplusCurve:
    """The terminal year's production curve, from no biomass to the largest."""
    conditions = stock.conditions_of(stock.years.only([stock.years.last]))
    surplus_node = stock.surplus_at(given(_GRID_KEY, (), MASS), conditions)
    compute = fitted.numpy.stage({"surplus": surplus_node})
    biomass = np.linspace(0, largest_biomass, _CURVE_POINTS)
    surplus = compute(fitted.history | {_GRID_KEY: biomass})["surplus"]
    return SurplusCurve(biomass=numbers(biomass), surplus=numbers(np.broadcast_to(surplus, biomass.shape)))


STEPS: FamilySteps = record_family_sections
