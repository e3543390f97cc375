"""The `reference_points` block: the points themselves, and the highest F that a search for one tries."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context, Default
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, marked, settled
from cbadsl.graph.node import Named, Node, Varying
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language import syntax
from cbadsl.language.errors import Problem, did_you_mean, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.management.yield_per_recruit import define_yield_curves
from cbadsl.population.assumptions import conditions_of_block
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.future.extrapolation import known_replacements
from cbadsl.population.future.yearly import Dependence, is_renewed
from cbadsl.spec.blocks.advice import ProjectionBlock, ReferencePointsBlock
from cbadsl.spec.keys import Key

# The names of the points that set the stock's status. Of two names for one role, the first counts.
_NAMES_BY_ROLE = {"target": ("target", "objetivo"), "limit": ("limit", "límite", "limite")}
# What a point that is given as an F has at equilibrium, each with its name in the model.
_QUANTITIES = {"ssb": "reference_points.measure", "yield": "yield", "biomass": "summary.biomass"}
# Keeps a divisor from being 0.
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class ReferencePoint:
    """One entry of the block."""

    name: str
    written: syntax.Expr
    # `ssb` alone for a point given as a biomass; also `f`, `yield` and more for one given as an F.
    values: dict[str, Node]


def status_points(names: Collection[str]) -> dict[str, str]:
    """Which of these reference points is the `target`, and which the `limit`. A role that none has is left out."""
    by_role = {}
    for role, usual_names in _NAMES_BY_ROLE.items():
        given = [name for name in usual_names if name in names]
        if given:
            by_role[role] = given[0]
    return by_role


def define_reference_points(context: Context, dynamics: Dynamics) -> Equilibria:
    """Gives formulas the names of the reference points, and the equilibria on which they rest."""
    block = context.spec.one(ReferencePointsBlock)
    scope = context.block(block)
    conditions = partial(conditions_of_block, dynamics, block)
    equilibria = Equilibria(dynamics, conditions, partial(scope.node, "recruits"), advice=True)
    context.evaluator.supplies.equilibria = equilibria
    context.model.define("fixed_f", partial(_fixed_f, dynamics, equilibria))

    for name, entry in block.origin.entries.items():
        scope.define(name, partial(_point, context, equilibria, name, entry.value))
        context.name_label(name, scope.entries[name], block)
        _warn_if_misspelt(context, name, entry.target.span)
    if "max_f" in block.origin.defaulted:
        usual = scope.entries["max_f"]
        assert isinstance(usual, Lazy)
        scope.define("max_f", partial(_default_max_f, dynamics, equilibria, usual))

    define_yield_curves(context)
    for projection in context.spec.all(ProjectionBlock):
        # A projection reads these lists item by item; as one value, each would be taken to run over ages.
        for key in ("options", "risks"):
            context.block(projection).entries.pop(key, None)
    return equilibria


def reference_points(context: Context) -> dict[str, ReferencePoint]:
    """The block's points by name. One that has an error is left out, and the error is gathered."""
    block = context.spec.one(ReferencePointsBlock)
    points = {}
    for name, entry in block.origin.entries.items():
        with context.problems.gather(), located(entry.value.span):
            fields = context.block(block).node(name).fields
            assert fields is not None
            values = {key: fields.node(key) for key in fields.entries}
            points[name] = ReferencePoint(name, entry.value, values)
    return points


def equilibrium_quantities(equilibria: Equilibria, f: Node, prefix: str = "") -> Scope:
    """What the stock has at equilibrium at `f`. Each is built when it is asked for, and is named after `prefix`."""
    context = equilibria.dynamics.context
    fields = Scope(None, {"f": f})

    def total(formula: str) -> Node:
        return equilibria.total(context.get(formula), f)

    def per_recruit(formula: str) -> Node:
        return equilibria.per_recruit(context.get(formula), f)

    for name, formula in _QUANTITIES.items():
        context.define(name, partial(total, formula), fields, prefix)
    if "recruits" in context.model:
        context.define("recruits", partial(total, "recruits"), fields, prefix)
        for name in ("ssb", "yield"):
            context.define(f"{name}_per_recruit", partial(per_recruit, _QUANTITIES[name]), fields, prefix)
    return fields


def _point(context: Context, equilibria: Equilibria, name: str, formula: syntax.Expr) -> Node:
    """A reference point: a biomass or an F, with its quantities as its fields."""
    value = context.evaluator.node(formula, context.user)
    is_biomass = value.unit.agrees(MASS)
    rules = Key(msg("A reference point."), unit="mass" if is_biomass else "plain", within=(0, None))
    with located(formula.span):
        value = context.checked(value, rules, f"reference_points.{name}")
        check_f(context, value, name)
        if isinstance(formula, syntax.Number) and formula.unit and not is_biomass:
            hint = msg("write `b0({share})` or `spr({share})`; an F has no %", share=formula.span.text)
            raise error("bad-value", msg("this does not say what it is a share of"), None, hint)
        if Varying.DRAW in value.varies_with or Varying.AHEAD in value.varies_with:
            raise error("misplaced", msg("a reference point cannot depend on a projection"))
        if context.spec.one(ReferencePointsBlock).origin.assumptions:
            value = equilibria.as_assumed(value)

    address = f"{name}.ssb" if is_biomass else f"{name}.f"
    # It is settled here, so that no projection's assumption moves it. Its fields refer to it, so they are filled last.
    fields = Scope()
    point = marked(value, Named(address, formula.span, is_advice=True, is_settled=True), fields)
    if is_biomass:
        fields.entries["ssb"] = point
    else:
        fields.entries.update(equilibrium_quantities(equilibria, point, f"{name}.").entries)
    return point


def _warn_if_misspelt(context: Context, name: str, span: Span) -> None:
    """Warns of a name such as `targte`, which would quietly leave the stock with no target."""
    usual_names = [usual for names in _NAMES_BY_ROLE.values() for usual in names]
    near = get_close_matches(name, usual_names, cutoff=0.8)
    if near and not name.startswith(tuple(near)):
        cause = msg(
            "`{name}` is a further reference point: the status is set by `{role}`", name=name, role=near[0]
        )
        context.warnings.append(Problem("near-role", cause, span, did_you_mean(name, near)))


def _fixed_f(dynamics: Dynamics, equilibria: Equilibria) -> Node:
    """The reported F of the fleets that are not scaled."""
    if not dynamics.fixed_efforts:
        return constant(0.0)
    return marked(settled(equilibria.fishing.least), Named("fixed_f", is_advice=True))


# The highest F.


def over_highest_f(name: str, f: float, most: float) -> Message:
    """The message for an F that is over the highest."""
    return msg(
        "`{name}` is an F of {f:,.6g}, over `reference_points.max_f` ({most:.4g})", name=name, f=f, most=most
    )


def check_f(context: Context, f: Node, name: str) -> None:
    """Refuses a plain number over the highest F. A biomass or a catch that lacks its unit would pass for an F."""
    highest = context.get("reference_points.max_f")
    if f.unit != PLAIN or not f.is_constant or not highest.is_constant:
        return
    if (start_value(f) > start_value(highest)).any():
        cause = over_highest_f(name, float(np.nanmax(start_value(f))), float(start_value(highest)))
        raise error("out-of-range", cause, None, msg("a biomass or a catch needs its unit, as in `5000 t`"))


def highest_rate(dynamics: Dynamics) -> Node | None:
    """The ceiling of a catch equation in which F is a harvest rate. Such an equation has a `max_f` of its own."""
    mortality = dynamics.context.model.get("mortality")
    if not isinstance(mortality, Scope):
        return None
    equation = mortality.node_or_none("catch_equation")
    if equation is None or equation.fields is None:
        return None
    return equation.fields.node_or_none("max_f")


def _default_max_f(dynamics: Dynamics, equilibria: Equilibria, usual: Lazy[object]) -> object:
    """The key's usual default; or with a harvest rate, the F at which the rate of some age reaches its ceiling."""
    context = dynamics.context
    ceiling = highest_rate(dynamics)
    if ceiling is None:
        return usual.get()
    description = ReferencePointsBlock.declared_keys()["max_f"].description
    context.defaults["reference_points.max_f"] = Default("mortality.catch_equation.max_f", description)

    max_f = ceiling
    # A selectivity that depends on the stock has no equilibrium; the rates are then checked after projecting.
    follows_stock = Dependence(is_renewed, kept=dynamics.efforts)
    if not follows_stock(context.get("fishing_mortality")):
        max_f = settled(apply(Operator.MIN, ceiling, _f_reaching(ceiling, dynamics, equilibria)))
    return marked(max_f, Named("reference_points.max_f", is_advice=True))


def _f_reaching(ceiling: Node, dynamics: Dynamics, equilibria: Equilibria) -> Node:
    """The lowest reported F at which the harvest rate of some age is `ceiling`."""
    context = dynamics.context

    def rates_at(f: Node) -> Node:
        efforts = known_replacements(equilibria.fishing.at(f))
        return dynamics.extrapolation(equilibria.conditions, efforts)(context.get("fishing_mortality"))

    # From the F of the fixed fleets upward, each age's rate is a straight line in the reported F.
    least_f = equilibria.fishing.least
    least_rates = rates_at(least_f)
    slopes = apply(Operator.MAX, rates_at(least_f + 1) - least_rates, _TINY)
    room = (ceiling - least_rates) / slopes
    for dim in (context.axes.dims[Role.AGE], *context.axes.groups):
        room = shaping.reduce(Reduction.LOWEST, room, dim)
    return least_f + room
