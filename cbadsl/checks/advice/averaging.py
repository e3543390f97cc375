"""Whether a default about the future conditions moves the CBA."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.parameter_sets import Draws, use_sampled_errors
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.assessment.loading import build_model  # TRANSITION: model.rebuilt
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.checks.advice.review import about, beside, differs
from cbadsl.elaboration.context import Variant
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.population.assumptions import averages_by_default
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.yearly import years_of
from cbadsl.spec.blocks.advice import ReferencePointsBlock

RECENT_YEARS = 3


def other_readings(fitted: Fitted, decisions: Sequence[Decision], draws: Draws) -> Iterator[Problem]:
    if not decisions:
        return
    context = fitted.model.context
    points = context.spec.one(ReferencePointsBlock)
    span = points.origin.span if points.origin.entries else decisions[0].rule.projection.block.origin.span
    if _averages_changes_by_default(fitted):
        recent = context.axes.year.labels[-RECENT_YEARS:]
        cause = msg(
            "by default, every year is averaged for the future; with the years {first} to {last} alone",
            first=recent[0],
            last=recent[-1],
        )
        hint = msg(
            "choose the years in `reference_points`, as in `average_over = last_year - 2..last_year`; "
            "`average_over = years` keeps them all"
        )
        yield from _moved(
            decisions,
            draws,
            Variant(recent_years=RECENT_YEARS),
            Problem("default-average", cause, span, hint),
        )
    if tables := _tables_read_as_blocks(fitted):
        cause = msg("a yearly table is read as time blocks, and its last block goes on; with its mean")
        hint = msg("write time blocks as `by year {{ … }}`, or give the future value with `assume`")
        span = tables[0].node.attrs.get("span") or span
        yield from _moved(
            decisions, draws, Variant(tables_averaged=True), Problem("table-as-blocks", cause, span, hint)
        )
    if _reads_means_of_data(fitted):
        cause = msg("a formula reads the mean of its yearly data; with the mean of its own yearly values")
        hint = msg("give the data a future value with `assume`, or name the formula and assume its mean")
        yield from _moved(
            decisions, draws, Variant(effects_averaged=True), Problem("mean-of-data", cause, span, hint)
        )


def _all_conditions(fitted: Fitted) -> dict[Conditions, bool]:
    """Those of each block, and whether its averaged years are the default."""
    model = fitted.model
    context = model.context
    blocks = {own.conditions: own.block for own in model.projections.values()}
    found = {conditions: averages_by_default(context, block) for conditions, block in blocks.items()}
    if model.equilibria and model.equilibria.is_used:
        points = context.spec.one(ReferencePointsBlock)
        found[model.equilibria.conditions] = averages_by_default(context, points)
    return found


def _averages_changes_by_default(fitted: Fitted) -> bool:
    """Whether other years could matter at all, which is far quicker to see than the other CBA."""
    for conditions, by_default in _all_conditions(fitted).items():
        if not by_default or len(conditions.averaged) <= RECENT_YEARS:
            continue
        efforts = conditions.equations.efforts
        nodes = [found.node for found in conditions.inputs_found if found.origin == "averaged"]
        nodes += efforts if len(efforts) > 1 else []
        for node in nodes:
            values = np.broadcast_to(fitted.value(node), node.shape)
            if node.dim("year") and (values != values[0]).any():
                return True
    return False


def _tables_read_as_blocks(fitted: Fitted) -> list[Input]:
    found = [own for conditions in _all_conditions(fitted) for own in conditions.inputs_found]
    return [own for own in found if own.origin == "last_block" and own.years != years_of(own.node)]


def _reads_means_of_data(fitted: Fitted) -> bool:
    return any(
        conditions.is_mean_of_data(found) and len(found.years) > 1
        for conditions in _all_conditions(fitted)
        for found in conditions.inputs_found
    )


def _moved(
    decisions: Sequence[Decision], draws: Draws, variant: Variant, problem: Problem
) -> Iterator[Problem]:
    """The problem, with both CBAs, for each decision that the variant moves."""
    for decision, other in zip(decisions, _decided_again(decisions, draws, variant), strict=True):
        years = decision.rule.years
        moved = [year for year in years if other is None or differs(decision.catch(year), other.catch(year))]
        if not moved:
            continue
        year = moved[0]
        cause = beside(problem.message, decision.catch(year), other.catch(year) if other else None)
        if year != years[0]:
            cause = msg("for {year}, {cause}", year=year, cause=cause)
        yield about(decision, replace(problem, message=cause))


def _decided_again(decisions: Sequence[Decision], draws: Draws, variant: Variant) -> list[Decision | None]:
    """On the same fit and the same random numbers. None where the variant gives no CBA."""
    fitted = decisions[0].fitted
    try:
        model = build_model(fitted.model.context.spec, variant=variant)
        other = replace(fitted, model=model, numpy=NumpyModel(model), warnings=[])
        use_sampled_errors(other, draws)
        searches = Searches(other)
        counts = {
            own.label: simulation.replicates for own, simulation in decisions[0].risks.simulations.items()
        }
        for projection in model.projections.values():
            searches.require_solved(projection.results())
        simulations = {
            own: Simulation(other, own, draws, counts[label]) for label, own in model.projections.items()
        }
    except (InputError, RunFailure):
        return [None] * len(decisions)
    risks = Risks(model.rules, simulations)
    found: list[Decision | None] = []
    for rule in model.rules:
        try:
            searches.require_solved(rule.formulas_and_events)
            found.append(decide(rule, risks))
        except RunFailure:
            found.append(None)
    return found
