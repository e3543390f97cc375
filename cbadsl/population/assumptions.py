"""A block's `average_over` and `assume { … }`, read into its future conditions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Named, Node, Varying, postorder
from cbadsl.language import syntax
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block, Key
from cbadsl.spec.spec import Spec


def refuse_future(node: Node, name: str) -> None:
    """Refuses a value that names a projected year."""
    if Varying.AHEAD in node.varies_with:
        raise error("misplaced", msg("`{name}` cannot name a projected year", name=name))


def conditions_of_block(dynamics: Dynamics, block: Block) -> Conditions:
    """The future conditions of a `reference_points` or a `projection` block."""
    _refuse_fixing_every_fleet(dynamics)
    assumed: dict[Node, Node] = {}
    for assumption in block.origin.assumptions:
        target = _target(dynamics, assumption)
        if target in assumed:
            cause = msg("`{name}` is given twice", name=spell_address(assumption.target))
            raise error("repeated", cause, assumption.target.span)
        assumed[target] = _value(dynamics.context, assumption, target)
    _refuse_circles(block, assumed, dynamics.efforts)
    return dynamics.future_conditions(_averaged_years(dynamics.context, block), assumed)


def steady_conditions(conditions: Conditions, year: int) -> Conditions:
    """A projection's conditions in one year, less the assumptions that an equilibrium cannot hold."""

    def is_steady(target: Node, value: Node) -> bool:
        if Varying.DRAW in value.varies_with:
            return False
        # A fleet's F or a curve follows the stock already, and may go on doing so.
        comes_to_follow_stock = conditions.follows_stock(value) and not conditions.follows_stock(target)
        return target in conditions.equations.curves or not comes_to_follow_stock

    assumed = {target: value for target, value in conditions.assumed.items() if is_steady(target, value)}
    return replace(conditions, year=year, assumed=assumed, processes={})


def averages_by_default(spec: Spec, block: Block) -> bool:
    """Whether the block averages every year only because the file names no others."""
    # A projection's default is the years of the reference points.
    points = spec.one(ReferencePointsBlock)
    return "average_over" in block.origin.defaulted and "average_over" in points.origin.defaulted


def _averaged_years(context: Context, block: Block) -> Dimension:
    years = context.years_of(block, "average_over")
    recent_years = context.variant.recent_years
    if recent_years and averages_by_default(context.spec, block):
        return years.only(years.labels[-recent_years:])
    return years


def _refuse_fixing_every_fleet(dynamics: Dynamics) -> None:
    fixed_fs = list(dynamics.fixed_efforts.values())
    if fixed_fs and len(fixed_fs) == len(dynamics.efforts):
        cause = msg("every fleet has a `fixed_f`, so none is left to scale")
        raise error("bad-value", cause, fixed_fs[0].span)


def _target(dynamics: Dynamics, assumption: syntax.Assignment) -> Node:
    """The named value on the left side of an assumption."""
    context = dynamics.context
    target = context.evaluator.node(assumption.target, context.user)
    if not isinstance(target.operation, Named):
        raise error("bad-address", msg("only a named value can be assumed"), assumption.target.span)
    scaled = [effort for effort in dynamics.efforts if effort not in dynamics.fixed_efforts]
    if scaled == [target]:
        cause = msg("an assumed F sets only how fishing is shared among several fleets")
        hint = msg("give the F as a reference point, in the projection's `options`, or in a control rule")
        raise error("bad-address", cause, assumption.target.span, hint)
    return target


def _value(context: Context, assumption: syntax.Assignment, target: Node) -> Node:
    """The right side of an assumption. It is checked as its target would be, but it may also vary by year."""
    assert isinstance(target.operation, Named)
    target_key = target.operation.key or Key(msg("An assumption."))
    over = (Role.YEAR, *target_key.over, *(dim.role for dim in target.dims))
    rules = Key(target_key.description, unit=None, over=over, within=target_key.within)
    address = spell_address(assumption.target)
    with located(assumption.value.span):
        value = context.evaluator.node(assumption.value, context.user)
        refuse_future(value, address)
        # This only checks that the two are of one kind.
        context.get("ratio(a, b)", a=value, b=target)
        return context.checked(value, rules, address)


def _refuse_circles(block: Block, assumed: Mapping[Node, Node], efforts: Collection[Node]) -> None:
    """Refuses `a = b; b = a`, which has no one meaning.

    A fleet's F on the right side is always its mean, so those may be swapped.
    """
    targets = [target for target in assumed if target not in efforts]

    def other_targets_read(target: Node) -> list[Node]:
        parts = postorder([assumed[target]], lambda node: () if node in targets else node.args)
        return [part for part in parts if part in targets and part is not target]

    for assumption, target in zip(block.origin.assumptions, assumed, strict=True):
        if target not in targets:
            continue
        reached = postorder(other_targets_read(target), other_targets_read)
        if target in reached:
            cause = msg("these depend on one another: {names}", names=[node.name for node in reached])
            raise error("circular", cause, assumption.target.span)
