"""Traces the F of a control rule against the biomass, and finds where it jumps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Identity, Node, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule

_CURVE_POINTS = 401
# A step in F counts as a jump above this share of the rule's highest F.
_JUMP = 0.01
# How often each interval of the curve is halved in the search for a jump.
_HALVINGS = 36

# The F that a rule gives at each of some biomasses.
_RuleFunction = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class TracedRule:
    """The F that a rule gives over a range of biomass, and for the terminal year's."""

    biomass: np.ndarray
    f: np.ndarray
    terminal_biomass: float
    terminal_f: float
    # One for each jump.
    warnings: list[Problem]


def trace_rule(fitted: Fitted, rule: ControlRule) -> TracedRule | None:
    """F against the measure of biomass; None if the rule sets no F that depends on it."""
    if rule.f is None or rule.block.f is None:
        return None
    model = fitted.model
    measure = model.get("reference_points.measure")
    f_at = _as_function_of(fitted, rule.f, measure)
    if f_at is None:
        return None

    last_year = model.axes.last_year
    terminal = fitted.evaluate(
        {"biomass": pick(measure, Role.YEAR, last_year), "f": pick(rule.f, Role.YEAR, last_year)}
    )
    terminal_biomass = float(terminal["biomass"])
    points = [float(fitted.value(point.values["ssb"])) for point in model.reference_points.values()]
    highest = max([terminal_biomass, *filter(np.isfinite, points)])
    grid = np.linspace(0, 1.25 * highest, _CURVE_POINTS)

    jumps = _jumps(f_at, grid)
    warnings = [_jump_warning(rule, f_at, low, high) for low, high in jumps]
    # Both sides of each jump join the curve, so that it is drawn upright.
    grid = np.sort(np.concatenate([grid, np.ravel(jumps)]))
    return TracedRule(grid, f_at(grid), terminal_biomass, float(terminal["f"]), warnings)


def _as_function_of(fitted: Fitted, f: Node, measure: Node) -> _RuleFunction | None:
    """The terminal year's F with any biomass in place of the measure; None if it does not read the measure."""
    # The rule may read the measure by another of its names.
    aliases = [measure]
    while isinstance(aliases[-1].operation, Identity):
        aliases.append(aliases[-1].args[0])
    parts = postorder([f], lambda part: part.args if part.dim(Role.YEAR) else ())
    if set(aliases).isdisjoint(parts):
        return None

    # A year's own biomass only: a reference point that is a mean of the fitted ones stays as it is.
    replacements = {part: part for part in parts if not part.dim(Role.YEAR)}
    replacements |= dict.fromkeys(aliases, given("trial biomass", (), MASS))
    terminal_f = pick(substitute(f, replacements), Role.YEAR, fitted.model.axes.last_year)
    stage = fitted.numpy.stage({"f": terminal_f}, after_points=True)

    def f_at(biomass: np.ndarray) -> np.ndarray:
        return np.broadcast_to(stage(fitted.values | {"trial biomass": biomass})["f"], biomass.shape)

    return f_at


def _jumps(f_at: _RuleFunction, grid: np.ndarray) -> list[tuple[float, float]]:
    """The biomass just under and just over each jump.

    Every interval of the grid is halved toward its larger change. A change that remains after that is no slope.
    """
    low = grid[:-1]
    high = grid[1:]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        at_middle = f_at(middle)
        is_in_lower_half = np.abs(at_middle - f_at(low)) >= np.abs(f_at(high) - at_middle)
        low = np.where(is_in_lower_half, low, middle)
        high = np.where(is_in_lower_half, middle, high)
    is_jump = np.abs(f_at(high) - f_at(low)) > _JUMP * np.nanmax(np.abs(f_at(grid)))
    return list(zip(low[is_jump].tolist(), high[is_jump].tolist(), strict=True))


def _jump_warning(rule: ControlRule, f_at: _RuleFunction, low: float, high: float) -> Problem:
    before, after = f_at(np.array([low, high]))
    cause = msg(
        "the control rule jumps from F = {before:.3g} to {after:.3g} at {biomass:,.0f} t",
        before=float(before),
        after=float(after),
        biomass=high,
    )
    hint = msg("a small change in the assessment could then change the catch a lot; `ramp(…)` has no jump")
    return Problem("rule-jumps", cause, rule.block.span_of("f"), hint)
