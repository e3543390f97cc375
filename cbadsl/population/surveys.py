"""What each survey of a stock with ages can see."""

from __future__ import annotations

from functools import partial

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Node
from cbadsl.language.errors import located
from cbadsl.spec.blocks.population import SurveyBlock

_TOTALS = {
    "abundance": "sum(own.numbers, over = age)",
    "biomass": "sum(own.numbers * own.weight, over = age)",
}


def define_surveys(context: Context) -> dict[str, Scope]:
    """Gives each survey its `numbers`, `abundance` and `biomass`."""
    surveys = {}
    for block in context.spec.all(SurveyBlock):
        address = block.origin.address
        survey = context.block(block)
        surveys[address] = survey
        context.define("numbers", partial(_numbers, context, block), survey, f"{address}.")
        for name, formula in _TOTALS.items():
            context.define(name, partial(context.get, formula, own=survey), survey, f"{address}.")
    return surveys


def _numbers(context: Context, block: SurveyBlock) -> Node:
    """The numbers at age that a survey sees: at one moment, or on average over a part of the year."""
    survey = context.block(block)
    if "until" not in survey:
        return context.get("numbers_at(own.time) * own.selectivity", own=survey)
    with located(block.span_of("until")):
        check_range(survey.node("until") - survey.node("time"), 0, None, "until - time")
    return context.get("mean_numbers(own.time, own.until) * own.selectivity", own=survey)
