"""Warnings about what a file says, as opposed to its data."""

from __future__ import annotations

from cbadsl.checks.model.assumptions import assumption_warnings, assumptions_not_projected
from cbadsl.checks.model.bare_shares import bare_shares
from cbadsl.checks.model.dated_changes import check_dated_changes
from cbadsl.checks.model.future_blocks import future_blocks
from cbadsl.checks.model.likely_mistakes import hidden_points, large_cvs, undefined_conditions
from cbadsl.checks.model.measure import other_measure
from cbadsl.checks.model.own_f import refuse_selectivity_over_own_f
from cbadsl.checks.model.random_effects import (
    flat_random_effects,
    refuse_closed_form_spreads,
    resumed_processes,
    unlinked_fixed_years,
)
from cbadsl.checks.model.terminal_catch import fitted_catch_in_risks
from cbadsl.checks.model.time_blocks import time_block_warnings
from cbadsl.language.errors import Problem
from cbadsl.model.model import Model
from cbadsl.model.soundness import UsedCells


def model_warnings(model: Model, used: UsedCells) -> list[Problem]:
    """The warnings of every check of the model. A dated change that no projection reads raises an error."""
    refuse_selectivity_over_own_f(model)
    refuse_closed_form_spreads(model)
    blocks = future_blocks(model)
    return [
        *assumptions_not_projected(model, blocks),
        *assumption_warnings(model, blocks),
        *time_block_warnings(model, blocks),
        *check_dated_changes(model, blocks),
        *large_cvs(used.roots),
        *bare_shares(model.spec),
        *hidden_points(model),
        *other_measure(model),
        *undefined_conditions(used.anywhere),
        *fitted_catch_in_risks(model),
        *flat_random_effects(model),
        *unlinked_fixed_years(model),
        *resumed_processes(model),
    ]
