"""The `allocation` block: each fleet's share of the projected catch."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.values import start_value
from cbadsl.language import syntax
from cbadsl.language.errors import Problem, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.spec.blocks.advice import AllocationBlock
from cbadsl.spec.keys import Key

# How far the sum of the shares may be from 1.
_TOLERANCE = 1e-6


def allocated_shares(dynamics: Dynamics, conditions: Conditions) -> dict[str, float]:
    """Each fleet's share, by its name; empty if the file has no such block. A fleet that lands nothing is absent."""
    context = dynamics.context
    fleets = dynamics.named_fleets
    shares: dict[str, float] = {}
    for block in context.spec.all(AllocationBlock):
        not_landing = {name for name, fleet in fleets.items() if _lands_nothing(fleet, dynamics, conditions)}
        for name, entry in block.origin.entries.items():
            span = entry.target.span
            if name not in fleets:
                cause = msg("there is no fleet `{name}`", name=name)
                raise error("unknown-name", cause, span, suggest(name, list(fleets)))
            shares[name] = _share(context, block, name, entry.value)
            _require_f_to_set(name, fleets[name], name in not_landing, conditions, span)
            if not shares[name] and "retained" in fleets[name]:
                cause = msg("a share of 0% closes `{name}`, so its discards stop too", name=name)
                context.warnings.append(Problem("fleet-closed", cause, span))
        landing = [
            name for name, fleet in fleets.items() if "fixed_f" not in fleet and name not in not_landing
        ]
        _require_whole_catch(block, shares, landing)
    return shares


def _share(context: Context, block: AllocationBlock, name: str, formula: syntax.Expr) -> float:
    """The value of one entry, which must be a number from 0 to 1."""
    with located(formula.span):
        written = context.evaluator.node(formula, context.user)
        share = context.checked(written, Key(block.summary, within=(0, 1)), f"allocation.{name}")
        if not share.is_constant:
            raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
    return float(start_value(share))


def _require_f_to_set(
    name: str, fleet: Scope, lands_nothing: bool, conditions: Conditions, span: Span
) -> None:
    """Refuses a share for a fleet whose F cannot be set by it."""
    if "fixed_f" in fleet:
        cause = msg("`{name}` has a `fixed_f`, so a share of the catch cannot set its F", name=name)
        hint = msg("leave it out: the shares are of the other fleets' catch")
        raise error("bad-value", cause, span, hint)
    if lands_nothing:
        cause = msg("`{name}` lands nothing, so a share of the catch cannot set its F", name=name)
        hint = msg("leave it out, and it keeps its part of the total F")
        raise error("bad-value", cause, span, hint)
    year = conditions.calendar.first_change(fleet.node("f"))
    if year:
        cause = msg(
            "the `f` of `{name}` changes in {year}, but its share of the catch sets its F",
            name=name,
            year=year,
        )
        raise error("dated-change-ignored", cause, span)


def _require_whole_catch(
    block: AllocationBlock, shares: Mapping[str, float], fleets: Collection[str]
) -> None:
    """Refuses shares that leave one of these fleets out, or that do not add up to 1."""
    for name in fleets:
        if name not in shares:
            cause = msg("`{block}` lacks the key `{name}`", block=block.kind, name=name)
            raise error("missing-key", cause, block.origin.span, msg("a fleet that takes nothing has 0%"))
    total = sum(shares.values())
    # Written so that a missing value fails too.
    if not abs(total - 1) < _TOLERANCE:
        cause = msg("the fleets' shares add up to {total:.2%}, not 100%", total=total)
        raise error("bad-value", cause, block.origin.span)


def _lands_nothing(fleet: Scope, dynamics: Dynamics, conditions: Conditions) -> bool:
    """Whether the file alone shows that the fleet will retain none of its catch."""
    retained = fleet.node_or_none("retained")
    if retained is None or not conditions.assumed.get(retained, retained).is_constant:
        return False
    # The plain mean is known before the fit, where one weighted by F is not.
    unweighted = replace(conditions.equations, inputs=dict.fromkeys(conditions.equations.inputs))
    future = dynamics.extrapolation(replace(conditions, equations=unweighted), {})(retained)
    return future.is_constant and not start_value(future).any()
