"""The `reference_points` block."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

import numpy as np

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, marked, settled
from cbadsl.graph.node import Named, Node, unwrapped
from cbadsl.graph.operators import Reduction
from cbadsl.graph.shaping import reduce
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, did_you_mean, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.management.yield_per_recruit import define_yield_curves
from cbadsl.population.assumptions import conditions_of_block
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.future.transfer import fixed
from cbadsl.population.future.yearly import Dependence, is_renewed
from cbadsl.spec.blocks.advice import ProjectionBlock, ReferencePointsBlock
from cbadsl.spec.keys import Block, Key


@dataclass(frozen=True, eq=False)
class ReferencePoint:
    """`values` has `ssb` alone for a point given as a biomass; also `f`, `yield` and more for one given as an F."""

    name: str
    written: s.Expr
    values: dict[str, Node]


def over_highest_f(name: str, f: float, most: float) -> Message:
    return msg(
        "`{name}` is an F of {f:,.6g}, over `reference_points.max_f` ({most:.4g})", name=name, f=f, most=most
    )


def check_f(context: Context, f: Node, name: str) -> None:
    """A biomass or a catch that lacks its unit would pass for an F."""
    highest = context.get("reference_points.max_f")
    if (
        f.unit == PLAIN
        and f.is_constant
        and highest.is_constant
        and (start_value(f) > start_value(highest)).any()
    ):
        cause = over_highest_f(name, float(np.nanmax(start_value(f))), float(start_value(highest)))
        raise error("out-of-range", cause, None, msg("a biomass or a catch needs its unit, as in `5000 t`"))


def define_reference_points(context: Context, dynamics: Dynamics) -> Equilibria:
    block = context.spec.one(ReferencePointsBlock)
    scope = context.block(block)
    equilibria = Equilibria(
        dynamics, partial(conditions_of_block, dynamics, block), lambda: scope["recruits"], advice=True
    )
    context.evaluator.supplies.equilibria = equilibria
    context.model.define("fixed_f", partial(_fixed_f, dynamics, equilibria))
    for name, entry in block.origin.entries.items():
        scope.define(name, partial(_point, context, equilibria, name, entry.value))
        context.name_label(name, scope.entries[name], block)
        if (near := get_close_matches(name, ("target", "limit"), cutoff=0.8)) and not name.startswith(
            near[0]
        ):
            cause = msg(
                "`{name}` is a further reference point: the status is set by `{role}`",
                name=name,
                role=near[0],
            )
            context.warnings.append(Problem("near-role", cause, entry.target.span, did_you_mean(name, near)))
    if "max_f" in block.origin.defaulted:
        scope.define("max_f", partial(_default_max_f, dynamics, equilibria, block, scope.entries["max_f"]))
    define_yield_curves(context)
    for projection in context.spec.all(ProjectionBlock):
        # A projection reads these lists item by item; as one value, each would be taken to run over ages.
        for name in ("options", "risks"):
            context.block(projection).entries.pop(name, None)
    return equilibria


def _fixed_f(dynamics: Dynamics, equilibria: Equilibria) -> Node:
    """The reported F of the fleets that are not scaled."""
    if not dynamics.fixed_efforts:
        return constant(0.0)
    return marked(settled(equilibria.fishing.least), Named("fixed_f", is_advice=True))


def highest_rate(context: Context) -> Node | None:
    """The ceiling of a catch equation in which F is a harvest rate."""
    mortality = context.model.get("mortality")
    equation = mortality.get("catch_equation") if isinstance(mortality, Scope) else None
    return equation.fields.get("max_f") if equation and equation.fields else None


def _default_max_f(dynamics: Dynamics, equilibria: Equilibria, block: Block, usual: Lazy) -> Node:
    """With a harvest rate, the reported F at which the rate of some age reaches the ceiling."""
    context = dynamics.context
    ceiling = highest_rate(context)
    if ceiling is None:
        return usual.get()
    description = block.declared_keys()["max_f"].description
    context.defaults["reference_points.max_f"] = ("mortality.catch_equation.max_f", description)

    def rates_at(f: Node) -> Node:
        efforts = fixed(equilibria.fishing.at(f))
        return dynamics.transfer(equilibria.conditions, efforts)(context.get("fishing_mortality"))

    # A selectivity that depends on the stock has no equilibrium; the rates are then checked after projecting.
    if not Dependence(is_renewed, kept=dynamics.efforts)(context.get("fishing_mortality")):
        least = equilibria.fishing.least
        rates = rates_at(least)
        rise = apply("max", rates_at(least + 1) - rates, 1e-30)
        room = reduce(Reduction.LOWEST, (ceiling - rates) / rise, context.axes.dims["age"])
        ceiling = settled(apply("min", ceiling, least + room))
    return marked(ceiling, Named("reference_points.max_f", is_advice=True))


def equilibrium_quantities(context: Context, equilibria: Equilibria, f: Node, prefix: str = "") -> Scope:
    quantities = {"ssb": "reference_points.measure", "yield": "yield", "biomass": "summary.biomass"}
    fields = Scope(None, {"f": f})
    has_recruits = "recruits" in context.model

    def define(name: str, formula: str, per_recruit: bool) -> None:
        at = equilibria.per_recruit if per_recruit else equilibria.total
        context.define(name, lambda: at(context.get(formula), f), fields, prefix)

    for name, formula in (quantities | ({"recruits": "recruits"} if has_recruits else {})).items():
        define(name, formula, per_recruit=False)
    for name in ("ssb", "yield") if has_recruits else ():
        define(f"{name}_per_recruit", quantities[name], per_recruit=True)
    return fields


def _point(context: Context, equilibria: Equilibria, name: str, formula: s.Expr) -> Node:
    value = context.evaluator.node(formula, context.user)
    is_biomass = value.unit.agrees(MASS)
    rules = Key(msg("A reference point."), unit="mass" if is_biomass else "plain", within=(0, None))
    with located(formula.span):
        value = context.checked(value, rules, f"reference_points.{name}")
        check_f(context, value, name)
        if isinstance(formula, s.Number) and formula.unit and not is_biomass:
            hint = msg("write `b0({share})` or `spr({share})`; an F has no %", share=formula.span.text)
            raise error("bad-value", msg("this does not say what it is a share of"), None, hint)
        if unwrapped(value).varies_with & {"draw", "ahead"}:
            raise error("misplaced", msg("a reference point cannot depend on a projection"))
        if context.spec.one(ReferencePointsBlock).origin.assumptions:
            value = equilibria.as_assumed(value)
    # It is settled here, so that no projection's assumption moves it.
    address = f"{name}.{'ssb' if is_biomass else 'f'}"
    fields = Scope()
    point = marked(value, Named(address, formula.span, is_advice=True, is_settled=True), fields)
    if is_biomass:
        fields.entries["ssb"] = point
    else:
        fields.entries.update(equilibrium_quantities(context, equilibria, point, f"{name}.").entries)
    return point


def reference_points(context: Context) -> dict[str, ReferencePoint]:
    block, points = context.spec.one(ReferencePointsBlock), {}
    for name, entry in block.origin.entries.items():
        with context.problems.gather(), located(entry.value.span):
            fields = context.block(block)[name].fields
            points[name] = ReferencePoint(name, entry.value, {key: fields[key] for key in fields.entries})
    return points
