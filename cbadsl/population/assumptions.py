"""A block's `average_over` and `assume { … }`, read into its future conditions."""

from __future__ import annotations

from dataclasses import replace

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Node, postorder
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block, Key


def refuse_future(node: Node, name: str) -> None:
    if "ahead" in node.varies_with:
        raise error("misplaced", msg("`{name}` cannot name a projected year", name=name))


def conditions_of_block(dynamics: Dynamics, block: Block) -> Conditions:
    if dynamics.fixed_efforts and len(dynamics.fixed_efforts) == len(dynamics.efforts):
        span = next(iter(dynamics.fixed_efforts.values())).attrs["span"]
        raise error("bad-value", msg("every fleet has a `fixed_f`, so none is left to scale"), span)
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
        # A fleet's F or a curve follows the stock already, and may go on doing so.
        comes_to_follow = conditions.follows_stock(value) and not conditions.follows_stock(target)
        is_curve = target in conditions.equations.curves
        return "draw" not in value.varies_with and (is_curve or not comes_to_follow)

    assumed = {target: value for target, value in conditions.assumed.items() if is_steady(target, value)}
    return replace(conditions, year=year, assumed=assumed)


def averages_by_default(context: Context, block: Block) -> bool:
    """Whether the block averages every year only because the file names no others."""
    points = context.spec.one(ReferencePointsBlock)
    return all("average_over" in own.origin.defaulted for own in (block, points))


def _averaged_years(context: Context, block: Block) -> Dimension:
    years = context.years_of(block, "average_over")
    if context.variant.recent_years and averages_by_default(context, block):
        return years.only(years.labels[-context.variant.recent_years :])
    return years


def _target(dynamics: Dynamics, assumption: s.Assignment) -> Node:
    context = dynamics.context
    target = context.evaluator.node(assumption.target, context.user)
    if target.op != "name":
        raise error("bad-address", msg("only a named value can be assumed"), assumption.target.span)
    scaled = [effort for effort in dynamics.efforts if effort not in dynamics.fixed_efforts]
    if scaled == [target]:
        cause = msg("an assumed F sets only how fishing is shared among several fleets")
        hint = msg("give the F as a reference point, in the projection's `options`, or in a control rule")
        raise error("bad-address", cause, assumption.target.span, hint)
    return target


def _value(context: Context, assumption: s.Assignment, target: Node) -> Node:
    own = target.attrs.get("key") or Key(msg("An assumption."))
    over = ("year", *own.over, *(dim.name for dim in target.dims))
    address = spell_address(assumption.target)
    with located(assumption.value.span):
        value = context.evaluator.node(assumption.value, context.user)
        refuse_future(value, address)
        # This only checks that the two are of one kind.
        context.get("ratio(a, b)", a=value, b=target)
        return context.checked(value, Key(own.description, unit=None, over=over, within=own.within), address)


def _refuse_circles(block: Block, assumed: dict[Node, Node], efforts: list[Node]) -> None:
    """`a = b; b = a` has no one meaning. A fleet's F on the right side is always its mean, so those may be swapped."""
    targets = [target for target in assumed if target not in efforts]

    def reads(target: Node) -> list[Node]:
        parts = postorder([assumed[target]], lambda node: () if node in targets else node.args)
        return [part for part in parts if part in targets and part is not target]

    for written, target in zip(block.origin.assumptions, assumed, strict=True):
        if target in targets and target in (circle := postorder(reads(target), reads)):
            cause = msg("these depend on one another: {names}", names=[node.attrs["name"] for node in circle])
            raise error("circular", cause, written.target.span)
