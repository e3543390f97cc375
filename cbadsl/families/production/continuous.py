"""Production in continuous time, as in SPiCT (Pedersen and Berg 2017).

F is an instantaneous rate, and the catch follows from it. The logarithm of the biomass moves by Euler's method,
with one step for each of the stock's seasons.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import ClassVar

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.families.production.stock import Production
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.units import MASS
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.population.biomass_step import disturbed
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, Replacement
from cbadsl.spec.meanings import Meaning

_QUANTITIES = {
    "total_f": "mean(production.f, over = season)",
    # The steps read F through the year's mean, which is what equilibria and projections replace.
    "seasonal_pattern": "production.f / max(total_f, 1e-30)",
    "fishing_mortality": "total_f * seasonal_pattern",
    "harvest_rate": "yield / biomass",
}
_CATCHES = {
    "seasonal_yield": "fishing_mortality * seasonal_biomass / last_season",
    "yield": "sum(seasonal_yield, over = season)",
}


class ContinuousProduction(Production):
    """Growth, fishing and process error go on together through the year."""

    is_continuous = True
    descriptions: ClassVar[Mapping[str, Message]] = {
        "seasonal_biomass": msg("The biomass at the start of each step within the year."),
        "seasonal_pattern": msg("Each step's F over the year's mean F."),
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if self.block.catch is not None:
            cause = msg("give `{name}` or `{other}`, not both", name="catch", other="f")
            raise error("bad-argument", cause, self.block.span_of("f"))
        if Role.SEASON not in context.axes.dims:
            cause = msg("`{block}` lacks the key `{name}`", block="stock", name="seasons")
            hint = msg("a model in continuous time takes one step in each season; SPiCT takes 16")
            raise error("missing-key", cause, context.spec.stock.origin.span, hint)
        if "floor" not in self.block.origin.defaulted:
            cause = msg("`{name}` has no effect without `{other}`", name="floor", other="catch")
            raise error("missing-key", cause, self.block.span_of("floor"))
        self.seasons = context.axes.dims[Role.SEASON]

        context.define("seasonal_biomass", self._seasonal_biomass)
        context.define("remaining", lambda: self._biomasses[-1])
        for name, formula in _QUANTITIES.items():
            context.define(name, partial(context.get, formula))
        for name, formula in _CATCHES.items():
            context.define(name, partial(context.get, formula), meaning=Meaning.CATCH)
        assert context.model.parent is not None
        context.model.entries["biomass_at"] = context.model.parent["_biomass_between_steps"]

    @property
    def steps(self) -> int:
        return len(self.seasons)

    def biomass_from(self, initial: Node) -> Node:
        return shaping.delay(self.context.get("remaining"), initial, self.years)

    @cached_property
    def _biomasses(self) -> list[Node]:
        """The biomass at the start of each step, and then at the year's end."""
        growth_rate = self.context.get("production.curve / max(biomass, 1e-100 t)")
        f = self.context.get("fishing_mortality")
        errors = self.process_error / self.steps
        biomasses = [self.state]
        for season in self.seasons.labels:
            biomass = biomasses[-1]
            rate = substitute(growth_rate, {self.state: biomass}) - shaping.pick(f, Role.SEASON, season)
            expected = biomass * apply(Operator.EXP, rate / self.steps)
            after_step = disturbed(expected, shaping.pick(errors, Role.SEASON, season))
            biomasses.append(named(f"biomass_after_step_{season}", after_step))
        return biomasses

    def _seasonal_biomass(self) -> Node:
        parts = []
        for season, biomass in zip(self.seasons.labels, self._biomasses, strict=False):
            parts.append(shaping.broadcast(biomass, [self.seasons.only([season])]))
        return shaping.concat(parts, Role.SEASON, MASS)

    @property
    def surplus(self) -> Node:
        at_each_step = substitute(super().surplus, {self.state: self.context.get("seasonal_biomass")})
        return shaping.mean(at_each_step, self.seasons)

    # Equilibria and projections.

    @property
    def efforts(self) -> list[Node]:
        return [self.context.get("total_f")]

    @property
    def set_by_a_plan(self) -> list[Node]:
        return [*self.efforts, self.context.get("seasonal_pattern")]

    def future_conditions(
        self, averaged: Dimension, assumed: Mapping[Node, Node] | None = None
    ) -> Conditions:
        """Each step has its own copy of whatever the curve does with the biomass, which no assumption would reach."""
        curve = self.context.get("production.curve")
        for target, value in (assumed or {}).items():
            is_in_each_step = depends_on(curve, target) and depends_on(target, self.state)
            if is_in_each_step or target is self.context.get("production.f"):
                cause = msg("in continuous time, `{name}` cannot be assumed", name=target.name)
                hint = msg("assume other values for the curve's parameters")
                raise error("bad-value", cause, value.span or target.span, hint)
        return super().future_conditions(averaged, assumed)

    def extrapolation(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Extrapolation:
        """The terminal year's steps stay as they were fitted. Later, F is even through the year."""
        later = {self.context.get("seasonal_pattern"): 1.0, self.process_error: 0.0}
        own: dict[Node, Replacement] = {}
        for node, value in later.items():
            if not conditions.gives_future(node):
                own[node] = partial(_after_the_fit, node, value)
        return super().extrapolation(conditions, {**own, **replaced}, years)


def _after_the_fit(node: Node, value: float, at: Extrapolation) -> Node:
    return at.with_fitted_years(node, constant(value))
