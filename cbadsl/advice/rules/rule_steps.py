"""A control rule laid out for a reviewer: its inputs, the case that applied, and its shape."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cbadsl.advice.reference_points.points import measure_name
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import others, pick
from cbadsl.graph.units import MASS, display
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import ControlRule

_CURVE_POINTS = 401
# A step in F counts as a jump above this share of the rule's highest F.
_JUMP = 0.01


def _inputs(formula: s.Syntax) -> Iterator[s.Expr]:
    if isinstance(formula, s.Name | s.Attribute | s.Index):
        yield formula
    elif isinstance(formula, s.Call):
        if len(formula.arguments) == 1 and isinstance(formula.arguments[0].value, s.Index):
            yield formula  # Such as the mean of some years.
        yield from (found for argument in formula.arguments for found in _inputs(argument.value))
    else:
        yield from (found for part in s.children(formula) for found in _inputs(part))


def _reading(fitted: Fitted, formula: s.Expr, read: Callable[[Node], float]) -> tuple[Node, float] | None:
    """None for what is not one number a year, such as a dimension's name."""
    context = fitted.model.context
    try:
        node = context.evaluator.node(formula, context.user)
    except InputError:
        return None
    is_range_of_years = isinstance(formula, s.Index) and node.dim("year") not in (None, context.axes.year)
    if others(node, "year") or node.op == "labels" or is_range_of_years:
        return None
    return node, read(node)


def rule_steps(fitted: Fitted, rule: ControlRule, read: Callable[[Node], float]) -> list[Message]:
    """`read` gives a value in the year that the rule looks at."""
    formula, axes, steps = rule.block.f or rule.block.catch, fitted.model.context.axes, []
    result, year = rule.f or rule.catch, rule.year - rule.lag
    assert formula is not None and result is not None
    if year > axes.last_year:
        steps.append(
            msg(
                "The rule reads the projected stock of {year}; each value is a median over the replicates.",
                year=year,
            )
        )
    for name, written in {spell(part): part for part in _inputs(formula)}.items():
        if found := _reading(fitted, written, read):
            node, value = found
            scale, unit = display(node.unit, axes.numbers)
            if abs(value / scale) >= 1000:
                amount = msg("{value:,.0f} {unit}", value=value / scale, unit=unit)
            else:
                amount = (
                    msg("{value:.5g} {unit}", value=value / scale, unit=unit)
                    if unit
                    else msg("{value:.5g}", value=value)
                )
            if node.dim("year"):
                steps.append(msg("`{name}` in {year} is {amount}.", name=name, year=year, amount=amount))
            else:
                steps.append(msg("`{name}` is {amount}.", name=name, amount=amount))
    while isinstance(formula, s.When):
        chosen = formula.otherwise
        for case in formula.cases:
            if (found := _reading(fitted, case.condition, read)) and found[1]:
                steps.append(msg("`{condition}` holds.", condition=spell(case.condition)))
                chosen = case.value
                break
            steps.append(msg("`{condition}` does not hold.", condition=spell(case.condition)))
        formula = chosen
    text, value = spell(formula), read(result)
    if rule.f is None:
        return [
            *steps,
            msg("The rule gives a catch of `{formula}` = {catch:,.0f} t.", formula=text, catch=value),
        ]
    return [*steps, msg("The rule gives F = `{formula}` = {f:.4f}.", formula=text, f=value)]


def describe_rule(fitted: Fitted, rule: ControlRule) -> dict[str, Any] | None:
    """F against the measure of biomass, where the rule depends on it. It warns of a rule that jumps."""
    context = fitted.model.context
    if rule.f is None or rule.block.f is None:
        return None
    measure, last_year = context.get("reference_points.measure"), context.axes.last_year
    aliases = [measure]
    while aliases[-1].op in ("name", "call"):
        aliases.append(aliases[-1].args[0])
    # A year's own biomass only: a reference point that is a mean of the fitted ones stays as it is.
    yearly = postorder([rule.f], lambda part: part.args if part.dim("year") else ())
    fixed = {part: part for part in yearly if not part.dim("year")}
    if not set(aliases) & set(yearly):
        return None
    biomass = given("trial biomass", (), MASS)
    shape = pick(substitute(rule.f, fixed | dict.fromkeys(aliases, biomass)), "year", last_year)
    stage = fitted.numpy.stage({"f": shape}, after_points=True)

    def f_at(grid: np.ndarray) -> np.ndarray:
        return np.broadcast_to(stage(fitted.values | {"trial biomass": grid})["f"], grid.shape)

    current = fitted.evaluate({"ssb": pick(measure, "year", last_year), "f": pick(rule.f, "year", last_year)})
    points = [float(fitted.value(point.values["ssb"])) for point in fitted.model.reference_points.values()]
    grid = np.linspace(0, 1.25 * max([float(current["ssb"]), *filter(np.isfinite, points)]), _CURVE_POINTS)
    jumps = _jumps(f_at, grid)
    for low, high in jumps:
        before, after = f_at(np.array([low, high]))
        cause = msg(
            "the control rule jumps from F = {before:.3g} to {after:.3g} at {biomass:,.0f} t",
            before=float(before),
            after=float(after),
            biomass=high,
        )
        hint = msg(
            "a small change in the assessment could then change the catch a lot; `ramp(…)` has no jump"
        )
        fitted.warnings.append(Problem("rule-jumps", cause, rule.block.span_of("f"), hint))
    grid = np.sort(np.concatenate([grid, np.ravel(jumps)]))
    return {
        "name": rule.name,
        "definition": spell(rule.block.f),
        "measure": measure_name(fitted.model),
        "curve": {"ssb": grid, "f": f_at(grid)},
        **({"current": current} if rule.year - rule.lag == last_year else {}),
    }


def _jumps(f_at: Any, grid: np.ndarray) -> list[tuple[float, float]]:
    """Halves every interval toward its larger change; what remains after that is no slope."""
    low, high = grid[:-1], grid[1:]
    for _ in range(36):
        middle = (low + high) / 2
        at_middle = f_at(middle)
        left = np.abs(at_middle - f_at(low)) >= np.abs(f_at(high) - at_middle)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    jumped = np.abs(f_at(high) - f_at(low)) > _JUMP * np.nanmax(np.abs(f_at(grid)))
    return list(zip(low[jumped].tolist(), high[jumped].tolist(), strict=True))
