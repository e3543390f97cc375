"""The equilibria on which the stock-recruit curve and the first year rest."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from cbadsl.dimensions import AREA, LENGTH_NAME
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import needs_no_unit
from cbadsl.graph.leaves import constant, settled
from cbadsl.graph.node import Node
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, known_replacements
from cbadsl.spec.blocks.population import RecruitmentBlock


class PerRecruit:
    """Any quantity of a stock for one recruit, under the biology of some fitted years."""

    def __init__(self, stock: AgeStructure) -> None:
        self._stock = stock
        self._context = stock.context

    def unfished(self, name: str) -> Node:
        """With no fishing, under the biology of the reference years."""
        return settled(self._unfished(self._context.get(name)))

    def at_initial_f(self, quantity: Node) -> Node:
        """At each fleet's `initial_f`, under the first year's biology."""
        return settled(self._at_initial_f(quantity))

    def at_f(self, quantity: Node, f_at_age: Node) -> Node:
        """At this F, under the first year's biology."""
        axes = self._context.axes
        is_ambiguous = axes.steps or AREA in axes.dims or f_at_age.dim(LENGTH_NAME)
        if is_ambiguous and not needs_no_unit(f_at_age):
            cause = msg("this first year cannot allow for areas, seasonal steps or a selectivity by length")
            hint = msg("give each fleet its `initial_f`, and use `fished(…)`")
            raise error("no-equilibrium", cause, None, hint)
        fishing = {self._context.get("fishing_mortality"): f_at_age}
        return settled(self._in_equilibrium(self._first_year, fishing)(quantity))

    @cached_property
    def _unfished(self) -> Extrapolation:
        years = self._context.years_of(self._context.spec.one(RecruitmentBlock), "reference_years")
        return self._in_equilibrium(
            self._stock.conditions_of(years), self._fished_at(lambda _: constant(0.0))
        )

    @cached_property
    def _at_initial_f(self) -> Extrapolation:
        fishing = self._fished_at(lambda fleet: fleet.node_or_none("initial_f") or constant(0.0))
        return self._in_equilibrium(self._first_year, fishing)

    @property
    def _first_year(self) -> Conditions:
        years = self._stock.years
        return self._stock.conditions_of(years.only([years.first]))

    def _fished_at(self, f_of: Callable[[Scope], Node]) -> dict[Node, Node]:
        """What gives each fleet an F, which may be by season."""
        seasons = self._stock.seasons
        fishing = {}
        for fleet in self._stock.fleets.values():
            f = f_of(fleet)
            if seasons:
                fishing[fleet.node("seasonal_f")] = shaping.broadcast(f, [seasons.dim])
                f = shaping.total(f * seasons.length, seasons.dim)
            fishing[fleet.node("f")] = f
        return fishing

    def _in_equilibrium(self, conditions: Conditions, fishing: dict[Node, Node]) -> Extrapolation:
        stock = self._stock
        return stock.extrapolation(
            conditions, known_replacements(fishing) | {stock.state: stock.at_equilibrium}
        )
