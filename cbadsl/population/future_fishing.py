"""Each fleet's F outside the fitted years, given the one F that is reported.

An "effort" is the node of a fleet's F in the fitted years. It also serves as the key of that fleet.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, reduce

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.extrapolation import Extrapolation, Replacement, known_replacements
from cbadsl.population.future.fleet_averages import is_any_selected, is_positive, year_weights
from cbadsl.population.future.yearly import is_yearly

# Keeps a divisor from being 0.
_TINY = 1e-100


class Fishing:
    """Shares the reported F, which is the model's `summary.f`, among the fleets.

    Some fleets may have a fixed F. The others keep their shares, and are scaled together.
    With `years`, each of those has its own shares, and `draws` gives their random numbers.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        conditions: Conditions,
        years: Dimension | None = None,
        draws: Mapping[Node, Node] | None = None,
    ) -> None:
        self._dynamics = dynamics
        self._conditions = conditions
        self._years = years
        self._draws = dict(draws or {})
        # A `fixed_f` speaks only of the future.
        self._fixed_f = dynamics.fixed_efforts if conditions.is_future else {}
        self.scaled = [effort for effort in dynamics.efforts if effort not in self._fixed_f]

    def at(self, f: Node, shares: Mapping[Node, Node] | None = None) -> dict[Node, Node]:
        """Each fleet's F at the reported F `f`. The fixed fleets fish on even if `f` is less than theirs."""
        shares = shares or self.shares
        # What the scaled fleets would add to the reported F, if each one's F were its share.
        unit_f = self._reported(self.fixed | dict(shares))
        wanted_f = f
        if self.fixed:
            unit_f = unit_f - self.least
            wanted_f = apply(Operator.MAX, f - self.least, 0)
        scale = wanted_f / unit_f
        if not self._conditions.is_future:
            # No F is no fishing, even in a year in which nothing is selected.
            scale = where(is_positive(wanted_f), scale, 0)
        return self.fixed | {effort: share * scale for effort, share in shares.items()}

    def at_equilibrium(self, f: Node) -> dict[Node, Node]:
        """As `at`, but under their own F the fixed fleets are scaled down, so that an F of 0 is an unfished stock."""
        efforts = self.at(f)
        for effort in self.fixed:
            ratio = f / apply(Operator.MAX, self.least, _TINY)
            efforts[effort] *= apply(Operator.MIN, ratio, 1)
        return efforts

    @cached_property
    def fixed(self) -> dict[Node, Node]:
        """The F of each fleet that is not scaled."""
        return {effort: self._before_scaling(effort) for effort in self._fixed_f}

    @cached_property
    def least(self) -> Node:
        """The reported F of the fixed fleets alone."""
        if not self.fixed:
            return constant(0.0)
        return self.reported_alone(self.fixed)

    @cached_property
    def unscaled(self) -> dict[Node, Node]:
        """The F of each scaled fleet as it is averaged, dated or assumed."""
        return {effort: self._before_scaling(effort) for effort in self.scaled}

    @cached_property
    def shares(self) -> dict[Node, Node]:
        """Each scaled fleet's share of their F. They share it evenly if none of them fishes."""
        if len(self.scaled) == 1:
            return {self.scaled[0]: constant(1.0)}
        self._refuse_closing_all()
        total = reduce(Node.__add__, self.unscaled.values())
        even_share = constant(1 / len(self.scaled))
        return {
            effort: where(is_positive(total), f / total, even_share) for effort, f in self.unscaled.items()
        }

    @cached_property
    def together(self) -> Node:
        """The F of the scaled fleets in the fitted years."""
        fished = [effort * self._dynamics.selects_any_age(effort) for effort in self.scaled]
        return reduce(Node.__add__, fished)

    @property
    def extrapolations(self) -> list[Extrapolation]:
        """The carried equations that the fleets' F rests on. A lone fleet has no shares to find."""
        return [self._at_usual_f] if len(self._dynamics.efforts) > 1 else []

    def reported_alone(self, efforts: Mapping[Node, Node]) -> Node:
        """The reported F of some fleets, with the others closed."""
        closed = dict.fromkeys(self._dynamics.efforts, constant(0.0))
        return self._reported(closed | dict(efforts))

    def input(self, effort: Node) -> Input:
        """How a fleet's F is averaged."""
        conditions = self._conditions
        history = conditions.history
        averaged = conditions.averaged
        is_averaged = constant([year in averaged.labels for year in history.labels], (history,))
        weights = is_averaged / len(averaged)
        if effort in self.scaled and is_yearly(self.together):
            # Other years count only if none of these fleets fished in the averaged years.
            any_fished = is_positive(shaping.total(self.together, averaged))
            weights = where(any_fished, weights, year_weights(self.together, history, averaged))
        weights = weights * self._dynamics.selects_any_age(effort)
        dated = conditions.calendar.first_change(effort) if conditions.is_future else None
        if dated:
            self._refuse_closure_by_selectivity(effort, dated)
        return Input(effort, "averaged", averaged, weights, dated)

    def walks(self, effort: Node) -> bool:
        """Whether a fleet's F goes on as a random effect, and so is not averaged."""
        conditions = self._conditions
        return conditions.holds_process(effort) and not conditions.follows_stock(effort.args[0])

    def changed_selectivity(self, effort: Node) -> Node | None:
        """The future selectivity of one of several fleets, if an assumption or a dated change gives it another."""
        conditions = self._conditions
        written = self._selectivity_of(effort)
        if written is None or len(self._dynamics.named_fleets) == 1 or not conditions.is_future:
            return None
        assumed = conditions.assumed_within(written)
        if any(conditions.follows_stock(formula) for formula in (written, *assumed)):
            return None
        if assumed or conditions.calendar.first_change(written):
            return self._at_usual_f(written)
        return None

    def _selectivity_of(self, effort: Node) -> Node | None:
        for fleet in self._dynamics.named_fleets.values():
            if fleet["f"] is effort:
                return fleet.node("selectivity")
        return None

    def _before_scaling(self, effort: Node) -> Node:
        """A fleet's mean F or its `fixed_f`, with its dated changes and the assumptions about it."""
        f = self._at_usual_f(self._conditions.assumed.get(effort, effort))
        selectivity = self.changed_selectivity(effort)
        if selectivity is None:
            return f
        # A selectivity of 0 closes a fleet, in the future as in the fitted years.
        return f * is_any_selected(selectivity)

    @cached_property
    def _at_usual_f(self) -> Extrapolation:
        """Carries a formula in which each fleet's F means its mean F or its `fixed_f`, with no assumption about it."""
        efforts = self._dynamics.efforts
        conditions = self._conditions.without(*efforts)
        cause = msg("an assumed F cannot depend on the projected stock")
        refusal = self._dynamics.refusing(error("bad-value", cause))
        draws = known_replacements(self._draws)
        averaging = Extrapolation(conditions, draws | refusal, self._years)

        def with_efforts(replaced: dict[Node, Replacement]) -> Extrapolation:
            carry = Extrapolation(conditions, draws | replaced | refusal, self._years)
            carry.record_with(averaging)
            return carry

        # Each is found only when it is read, so that a dated change in an F that nothing reads is seen.
        def mean_f(effort: Node) -> Replacement:
            carry = averaging
            if self.walks(effort):
                as_fitted = replace(conditions.without(*conditions.processes), processes={})
                carry = Extrapolation(as_fitted, draws | refusal, self._years)
                carry.record_with(averaging)
            return lambda _: carry.value_of(self.input(effort))

        # In a `fixed_f` itself, every fleet's F means its mean, even if it is a random effect.
        at_mean_f = with_efforts({effort: mean_f(effort) for effort in efforts})

        def usual_f(effort: Node) -> Replacement:
            if effort in self._fixed_f:
                return lambda _: at_mean_f(self._fixed_f[effort])
            if self.walks(effort):
                return lambda _: averaging(effort.args[0])
            return mean_f(effort)

        return with_efforts({effort: usual_f(effort) for effort in efforts})

    def _reported(self, efforts: Mapping[Node, Node]) -> Node:
        """The model's `summary.f`, given each fleet's F."""
        summary_f = self._dynamics.context.get("summary.f")
        cause = msg(
            "reference points and projections need a `summary.f` that does not depend on the stock's size"
        )
        hint = msg(
            "a weighted mean may keep the weights of the terminal year: `{formula}`",
            formula="mean_f(ages, weight = held_after_last_year(numbers))",
        )
        refusal = self._dynamics.refusing(error("bad-value", cause, summary_f.span, hint))
        replaced = known_replacements({**self._draws, **efforts}) | refusal
        return self._dynamics.extrapolation(self._conditions, replaced, self._years)(summary_f)

    def _refuse_closure_by_selectivity(self, effort: Node, dated: int) -> None:
        """Refuses a dated F for a fleet that a selectivity of 0 closes in an averaged year.

        Such a year's f means nothing, so it is not known whether the change gives that year an F.
        """
        selects = self._dynamics.selects_any_age(effort)
        if not is_yearly(selects) or not has_start_value(selects):
            return
        if start_value(shaping.narrow(selects, self._conditions.averaged)).all():
            return
        cause = msg(
            "`{name}` changes in {year}, but a selectivity of 0 closes that fleet in an averaged year",
            name=effort.name,
            year=dated,
        )
        hint = msg("write the closed years as an `f` of 0, with the usual selectivity")
        raise error("bad-value", cause, effort.span, hint)

    def _refuse_closing_all(self) -> None:
        """Refuses assumptions and dated changes that leave no scaled fleet with an F in some year."""
        conditions = self._conditions
        efforts = self._dynamics.efforts
        if not all(effort in conditions.assumed or self.input(effort).dated for effort in self.scaled):
            return
        # With each mean F taken as 1, the sum is known before the fit.
        ones = known_replacements(self._draws | dict.fromkeys(efforts, constant(1.0)))
        carry = Extrapolation(conditions.without(*efforts), ones, self._years)
        written = [conditions.assumed.get(effort, effort.args[0]) for effort in self.scaled]
        total = carry(reduce(Node.__add__, written))
        if not total.is_constant:
            return
        totals = start_value(total).ravel()
        if total.dims:
            # The first is that of the terminal year, which has its own F.
            totals = totals[1:]
        if not totals.all():
            cause = msg("an assumed F sets only how fishing is shared among several fleets")
            hint = msg(
                "they cannot all be closed: for a year with no fishing, use `interim_f = 0` or the rule"
            )
            raise error("bad-value", cause, None, hint)
