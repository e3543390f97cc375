"""Checks whether a default about the future conditions moves the CBA, by deciding again with another choice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.parameter_sets import Draws, use_sampled_errors
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.checks.advice.review import differs, naming_rule, with_both_catches
from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Variant
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.model.model import Model
from cbadsl.population.assumptions import averages_by_default
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.yearly import years_of
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block

# The mean of all the years is compared with that of this many, the last.
RECENT_YEARS = 3


def other_readings(fitted: Fitted, decisions: Sequence[Decision], draws: Draws) -> Iterator[Problem]:
    """Warns of each default that has a fair alternative, if that alternative gives another CBA."""
    if not decisions:
        return
    model = fitted.model
    points = model.spec.one(ReferencePointsBlock)
    span = points.origin.span if points.origin.entries else decisions[0].rule.projection.block.origin.span

    if _default_years_could_matter(fitted):
        recent = model.axes.year.labels[-RECENT_YEARS:]
        cause = msg(
            "by default, every year is averaged for the future; with the years {first} to {last} alone",
            first=recent[0],
            last=recent[-1],
        )
        hint = msg(
            "choose the years in `reference_points`, as in `average_over = last_year - 2..last_year`; "
            "`average_over = years` keeps them all"
        )
        problem = Problem("default-average", cause, span, hint)
        yield from _where_cba_moves(decisions, draws, Variant(recent_years=RECENT_YEARS), problem)

    tables = _tables_read_as_blocks(model)
    if tables:
        cause = msg("a yearly table is read as time blocks, and its last block goes on; with its mean")
        hint = msg("write time blocks as `by year {{ … }}`, or give the future value with `assume`")
        span = tables[0].node.span or span
        problem = Problem("table-as-blocks", cause, span, hint)
        yield from _where_cba_moves(decisions, draws, Variant(tables_averaged=True), problem)

    if _reads_means_of_data(model):
        cause = msg("a formula reads the mean of its yearly data; with the mean of its own yearly values")
        hint = msg("give the data a future value with `assume`, or name the formula and assume its mean")
        problem = Problem("mean-of-data", cause, span, hint)
        yield from _where_cba_moves(decisions, draws, Variant(effects_averaged=True), problem)


def _blocks_by_conditions(model: Model) -> dict[Conditions, Block]:
    """The future conditions of each projection and of the reference points, with the block that sets them."""
    blocks: dict[Conditions, Block] = {}
    for projection in model.projections.values():
        blocks[projection.conditions] = projection.block
    if model.equilibria and model.equilibria.is_used:
        blocks[model.equilibria.conditions] = model.spec.one(ReferencePointsBlock)
    return blocks


def _default_years_could_matter(fitted: Fitted) -> bool:
    """Whether an input that varies is averaged over the default years. That is far quicker to see than the other CBA."""
    model = fitted.model
    for conditions, block in _blocks_by_conditions(model).items():
        if not averages_by_default(model.spec, block) or len(conditions.averaged) <= RECENT_YEARS:
            continue
        averaged = [found.node for found in conditions.inputs_found if found.origin == "averaged"]
        if len(conditions.equations.efforts) > 1:
            averaged += conditions.equations.efforts
        for node in averaged:
            values = np.broadcast_to(fitted.value(node), node.shape)
            if node.dim(Role.YEAR) and (values != values[0]).any():
                return True
    return False


def _tables_read_as_blocks(model: Model) -> list[Input]:
    """The yearly tables of which only the last years go on into the future."""
    inputs = [found for conditions in _blocks_by_conditions(model) for found in conditions.inputs_found]
    return [found for found in inputs if found.origin == "last_block" and found.years != years_of(found.node)]


def _reads_means_of_data(model: Model) -> bool:
    for conditions in _blocks_by_conditions(model):
        for found in conditions.inputs_found:
            if conditions.is_mean_of_data(found) and len(found.years) > 1:
                return True
    return False


def _where_cba_moves(
    decisions: Sequence[Decision], draws: Draws, variant: Variant, problem: Problem
) -> Iterator[Problem]:
    """The problem, with both CBAs of the first year that moves, for each decision that the variant moves."""
    for decision, other in zip(decisions, _decided_again(decisions, draws, variant), strict=True):
        years = decision.rule.years
        moved = [year for year in years if other is None or differs(decision.catch(year), other.catch(year))]
        if not moved:
            continue
        year = moved[0]
        other_catch = other.catch(year) if other else None
        cause = with_both_catches(problem.message, decision.catch(year), other_catch)
        if year != years[0]:
            cause = msg("for {year}, {cause}", year=year, cause=cause)
        yield naming_rule(decision, replace(problem, message=cause))


def _decided_again(decisions: Sequence[Decision], draws: Draws, variant: Variant) -> list[Decision | None]:
    """Each decision under a variant of the model, on the same fit and random numbers. None where it gives no CBA."""
    fitted = decisions[0].fitted
    simulations = decisions[0].risks.simulations
    replicates = {projection.label: simulation.replicates for projection, simulation in simulations.items()}
    try:
        model = fitted.model.rebuilt(variant=variant)
        on_same_fit = replace(fitted, model=model, numpy=NumpyModel(model), warnings=[])
        use_sampled_errors(on_same_fit, draws)
        searches = Searches(on_same_fit)
        for projection in model.projections.values():
            searches.require_solved(projection.results())
        other_simulations = {}
        for label, projection in model.projections.items():
            other_simulations[projection] = Simulation(on_same_fit, projection, draws, replicates[label])
    except (InputError, RunFailure):
        return [None] * len(decisions)
    risks = Risks(model.rules, other_simulations)
    return [_decided_if_possible(rule, risks, searches) for rule in model.rules]


def _decided_if_possible(rule: ControlRule, risks: Risks, searches: Searches) -> Decision | None:
    try:
        searches.require_solved(rule.formulas_and_events)
        return decide(rule, risks)
    except RunFailure:
        return None
