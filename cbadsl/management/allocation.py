"""The `allocation` block: each fleet's share of the projected catch."""

from __future__ import annotations

from dataclasses import replace

from cbadsl.elaboration.scope import Scope
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.spec.blocks.advice import AllocationBlock
from cbadsl.spec.keys import Key


def allocated_shares(dynamics: Dynamics, conditions: Conditions) -> dict[str, float]:
    """By the fleets' names; empty if the file has no such block. A fleet that lands nothing may be absent."""
    context, fleets, shares = dynamics.context, dynamics.named_fleets, {}
    for block in context.spec.all(AllocationBlock):
        idle = {name for name, fleet in fleets.items() if _lands_nothing(fleet, dynamics, conditions)}
        for name, entry in block.origin.entries.items():
            if name not in fleets:
                cause = msg("there is no fleet `{name}`", name=name)
                raise error("unknown-name", cause, entry.target.span, suggest(name, list(fleets)))
            with located(entry.value.span):
                written = context.evaluator.node(entry.value, context.user)
                share = context.checked(written, Key(block.summary, within=(0, 1)), f"allocation.{name}")
                if not share.is_constant:
                    raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
            shares[name] = float(start_value(share))
            if "fixed_f" in fleets[name]:
                cause = msg("`{name}` has a `fixed_f`, so a share of the catch cannot set its F", name=name)
                hint = msg("leave it out: the shares are of the other fleets' catch")
                raise error("bad-value", cause, entry.target.span, hint)
            if name in idle:
                cause = msg("`{name}` lands nothing, so a share of the catch cannot set its F", name=name)
                hint = msg("leave it out, and it keeps its part of the total F")
                raise error("bad-value", cause, entry.target.span, hint)
            if year := conditions.calendar.first_change(fleets[name]["f"]):
                cause = msg(
                    "the `f` of `{name}` changes in {year}, but its share of the catch sets its F",
                    name=name,
                    year=year,
                )
                raise error("dated-change-ignored", cause, entry.target.span)
            if not shares[name] and "retained" in fleets[name]:
                cause = msg("a share of 0% closes `{name}`, so its discards stop too", name=name)
                context.warnings.append(Problem("fleet-closed", cause, entry.target.span))
        scaled = [name for name, fleet in fleets.items() if "fixed_f" not in fleet]
        if lacking := [name for name in scaled if name not in shares and name not in idle]:
            cause = msg("`{block}` lacks the key `{name}`", block=block.kind, name=lacking[0])
            raise error("missing-key", cause, block.origin.span, msg("a fleet that takes nothing has 0%"))
        if not abs(sum(shares.values()) - 1) < 1e-6:
            cause = msg("the fleets' shares add up to {total:.2%}, not 100%", total=sum(shares.values()))
            raise error("bad-value", cause, block.origin.span)
    return shares


def _lands_nothing(fleet: Scope, dynamics: Dynamics, conditions: Conditions) -> bool:
    retained = fleet.get("retained")
    if retained is None or not conditions.assumed.get(retained, retained).is_constant:
        return False
    # The plain mean is known before the fit, where one weighted by F is not.
    inputs = dict.fromkeys(conditions.equations.inputs)
    plain = replace(conditions, equations=replace(conditions.equations, inputs=inputs))
    future = dynamics.transfer(plain, {})(retained)
    return future.is_constant and not start_value(future).any()
