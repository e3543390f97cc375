"""What each survey of a stock with ages can see."""

from __future__ import annotations

from functools import partial

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Node
from cbadsl.language.errors import located
from cbadsl.population.areas import IN_AREA, define_area
from cbadsl.population.lengths import Lengths
from cbadsl.spec.blocks.population import GrowthBlock, SurveyBlock
from cbadsl.spec.meanings import Meaning

_TOTALS = {
    "abundance": "whole_stock(sum(own.numbers, over = age))",
    "biomass": "whole_stock(sum(own.numbers * own.weight, over = age))",
}


def define_surveys(context: Context, lengths: Lengths | None = None) -> dict[str, Scope]:
    """Gives each survey its `numbers`, `abundance` and `biomass`."""
    surveys = {}
    for block in context.spec.all(SurveyBlock):
        address = block.origin.address
        survey = context.block(block)
        surveys[address] = survey
        define_area(context, block)
        if lengths and context.spec.one(GrowthBlock).weight:
            lengths.derive(block, "weight", partial(_mean_weight, context, survey, lengths))
        context.define("numbers", partial(_numbers, context, block), survey, f"{address}.")
        for name, formula in _TOTALS.items():
            context.define(name, partial(context.get, formula, own=survey), survey, f"{address}.")
    return surveys


def _numbers(context: Context, block: SurveyBlock) -> Node:
    """The numbers at age that a survey sees: at one moment, or on average over a part of the year."""
    survey = context.block(block)
    if "until" in survey:
        with located(block.span_of("until")):
            check_range(survey.node("until") - survey.node("time"), 0, None, "until - time")
    with located(block.span_of("time")):
        fish = context.get(
            "mean_numbers(own.time, own.until)" if "until" in survey else "numbers_at(own.time)", own=survey
        )
    if IN_AREA in survey:
        fish = fish * survey.node(IN_AREA)
    if context.axes.length_bins is None:
        return fish * survey.node("selectivity")
    weight = survey.node("weight")
    if weight.meaning is Meaning.FROM_LENGTHS:
        weight = context.get("growth.weight")
    formula = "selected(fish, own.selectivity, at, weight)"
    return context.get(formula, fish=fish, own=survey, at=measured_at(survey), weight=weight)


def measured_at(survey: Scope) -> Node:
    """The share of the year at which a survey's fish have their lengths."""
    time = survey.node("time")
    return (time + survey.node("until")) / 2 if "until" in survey else time


def _mean_weight(context: Context, survey: Scope, lengths: Lengths) -> Node:
    return lengths.mean_among(context.get("growth.weight"), survey.node("selectivity"), measured_at(survey))
