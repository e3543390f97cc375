"""Each fleet's F outside the fitted years, given the one F that is reported."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import TYPE_CHECKING

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.fleet_averages import is_any_selected, year_weights
from cbadsl.population.future.transfer import Replacement, Transfer, fixed

if TYPE_CHECKING:
    from cbadsl.population.dynamics import Dynamics

_TINY = 1e-100


class Fishing:
    """Some fleets may have a fixed F. The others keep their shares, and are scaled together."""

    def __init__(
        self,
        dynamics: Dynamics,
        conditions: Conditions,
        years: Dimension | None = None,
        draws: Mapping[Node, Node] | None = None,
    ) -> None:
        """With `years`, each has its own shares, and `draws` gives their random numbers."""
        self._dynamics = dynamics
        self._conditions = conditions
        self._years = years
        self._draws = dict(draws or {})
        self._fixed_f = dynamics.fixed_efforts if conditions.is_future else {}
        self.scaled = [effort for effort in dynamics.efforts if effort not in self._fixed_f]

    def at(self, f: Node, shares: Mapping[Node, Node] | None = None) -> dict[Node, Node]:
        """Each fleet's F. The fixed fleets fish on even if `f` is less than theirs."""
        shares = shares or self.shares
        reported = self._reported(self.fixed | dict(shares))
        if self.fixed:
            reported = reported - self.least
            f = apply("max", f - self.least, 0)
        # No F is no fishing, even in a year in which nothing is selected.
        scale = f / reported if self._conditions.is_future else where(apply(">", f, 0), f / reported, 0)
        return self.fixed | {effort: share * scale for effort, share in shares.items()}

    def at_equilibrium(self, f: Node) -> dict[Node, Node]:
        """As `at`, but under their own F the fixed fleets are scaled down, so that an F of 0 is an unfished stock."""
        efforts = self.at(f)
        for effort in self.fixed:
            efforts[effort] *= apply("min", f / apply("max", self.least, _TINY), 1)
        return efforts

    @cached_property
    def fixed(self) -> dict[Node, Node]:
        """The F of each fleet that is not scaled."""
        return {effort: self._as_assumed(effort) for effort in self._fixed_f}

    @cached_property
    def least(self) -> Node:
        """The reported F of the fixed fleets alone."""
        if not self.fixed:
            return constant(0.0)
        return self.reported_alone(self.fixed)

    @cached_property
    def shares(self) -> dict[Node, Node]:
        """Each scaled fleet's share of their F."""
        if len(self.scaled) == 1:
            return {self.scaled[0]: constant(1.0)}
        self._refuse_closing_all()
        together = reduce(Node.__add__, self.unscaled.values())
        even = constant(1 / len(self.scaled))
        return {
            effort: where(apply(">", together, 0), f / together, even) for effort, f in self.unscaled.items()
        }

    @cached_property
    def unscaled(self) -> dict[Node, Node]:
        """The F of each scaled fleet as it is averaged, dated or assumed."""
        return {effort: self._as_assumed(effort) for effort in self.scaled}

    def _as_assumed(self, effort: Node) -> Node:
        f = self.pattern(self._conditions.assumed.get(effort, effort))
        selectivity = self.changed_selectivity(effort)
        # A selectivity of 0 closes a fleet, in the future as in the fitted years.
        return f if selectivity is None else f * is_any_selected(selectivity)

    def changed_selectivity(self, effort: Node) -> Node | None:
        """That of one of several fleets, if an assumption or a dated change gives it another future."""
        conditions = self._conditions
        fleets = self._dynamics.named_fleets.values()
        written = next((fleet["selectivity"] for fleet in fleets if fleet["f"] is effort), None)
        if written is None or len(fleets) == 1 or not conditions.is_future:
            return None
        assumed = [conditions.assumed[part] for part in postorder([written]) if part in conditions.assumed]
        if any(map(conditions.follows_stock, [written, *assumed])):
            return None
        return self.pattern(written) if assumed or conditions.calendar.first_change(written) else None

    @property
    def transfers(self) -> list[Transfer]:
        """Those that the fleets' F rests on. A lone fleet has no shares to find."""
        return [self.pattern] if len(self._dynamics.efforts) > 1 else []

    @cached_property
    def pattern(self) -> Transfer:
        """Carries a formula in which each fleet's F means its mean F or its `fixed_f`, with no assumption about it."""
        efforts = self._dynamics.efforts
        conditions = self._conditions.without(*efforts)
        refusal = self._dynamics.refusing(
            error("bad-value", msg("an assumed F cannot depend on the projected stock"))
        )
        plain = Transfer(conditions, fixed(self._draws) | refusal, self._years)

        def carrying(values: Mapping[Node, Replacement]) -> Transfer:
            transfer = Transfer(conditions, {**fixed(self._draws), **values, **refusal}, self._years)
            transfer.reached = plain.reached
            transfer.diluted = plain.diluted
            return transfer

        # Each is found only when it is read, so that a dated change in an F that nothing reads is seen.
        def mean_f(effort: Node) -> Replacement:
            return lambda _: plain.value_of(self.input(effort))

        def fixed_f(effort: Node) -> Replacement:
            return lambda _: with_means(self._fixed_f[effort])

        means = {effort: mean_f(effort) for effort in efforts}
        with_means = carrying(means)
        return carrying(means | {effort: fixed_f(effort) for effort in self._fixed_f})

    def input(self, effort: Node) -> Input:
        """How a fleet's F is averaged."""
        conditions = self._conditions
        history, averaged = conditions.history, conditions.averaged
        is_counted = constant([year in averaged.labels for year in history.labels], (history,))
        weights = is_counted / len(averaged)
        if effort in self.scaled and self.together.dim("year"):
            # Other years count only if none of these fleets fished in the averaged years.
            any_fished = apply(">", shaping.total(self.together, averaged), 0)
            weights = where(any_fished, weights, year_weights(self.together, history, averaged))
        weights = weights * self._dynamics.selects_any_age(effort)
        dated = conditions.calendar.first_change(effort) if conditions.is_future else None
        if dated:
            self._refuse_closure_by_selectivity(effort, dated)
        return Input(effort, "averaged", averaged, weights, dated)

    def _refuse_closure_by_selectivity(self, effort: Node, dated: int) -> None:
        """Such a year's f means nothing, so it is not known whether the change gives that year an F."""
        selects = self._dynamics.selects_any_age(effort)
        if selects.dim("year") is None or not has_start_value(selects):
            return
        if not start_value(shaping.narrow(selects, self._conditions.averaged)).all():
            cause = msg(
                "`{name}` changes in {year}, but a selectivity of 0 closes that fleet in an averaged year",
                name=effort.attrs["name"],
                year=dated,
            )
            hint = msg("write the closed years as an `f` of 0, with the usual selectivity")
            raise error("bad-value", cause, effort.attrs.get("span"), hint)

    @cached_property
    def together(self) -> Node:
        """The F of the scaled fleets in the fitted years."""
        fished = [effort * self._dynamics.selects_any_age(effort) for effort in self.scaled]
        return reduce(Node.__add__, fished)

    def reported_alone(self, efforts: Mapping[Node, Node]) -> Node:
        """The reported F of some fleets, with the others closed."""
        return self._reported(dict.fromkeys(self._dynamics.efforts, constant(0.0)) | dict(efforts))

    def _reported(self, efforts: Mapping[Node, Node]) -> Node:
        summary = self._dynamics.context.get("summary.f")
        cause = msg(
            "reference points and projections need a `summary.f` that does not depend on the stock's size"
        )
        refusal = self._dynamics.refusing(error("bad-value", cause, summary.attrs.get("span")))
        replaced = fixed({**self._draws, **efforts}) | refusal
        return self._dynamics.transfer(self._conditions, replaced, self._years)(summary)

    def _refuse_closing_all(self) -> None:
        conditions = self._conditions
        if not all(effort in conditions.assumed or self.input(effort).dated for effort in self.scaled):
            return
        # With each mean F taken as 1, the sum is known before the fit.
        ones = fixed(self._draws | dict.fromkeys(self._dynamics.efforts, constant(1.0)))
        some = Transfer(conditions.without(*self._dynamics.efforts), ones, self._years)
        written = [conditions.assumed.get(effort, effort.args[0]) for effort in self.scaled]
        together = some(reduce(Node.__add__, written))
        if together.is_constant and not start_value(together).ravel()[1 if together.dims else 0 :].all():
            cause = msg("an assumed F sets only how fishing is shared among several fleets")
            hint = msg(
                "they cannot all be closed: for a year with no fishing, use `interim_f = 0` or the rule"
            )
            raise error("bad-value", cause, None, hint)
