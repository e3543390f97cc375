"""The stock after many years at a constant F."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, named, settled, unknown
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import depends_on
from cbadsl.graph.shaping import root
from cbadsl.graph.transfer import Regime, Transfer
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.models.dynamics import Dynamics, fixed

# Equilibrium spawners are sought between exp(-30) and exp(30) tonnes.
_LOG_SPAWNERS = 30.0


class Equilibria:
    def __init__(
        self, dynamics: Dynamics, regime: Callable[[], Regime], recruits: Callable[[], Node], *, advice: bool
    ) -> None:
        """`advice` marks results that rest on settings which must not reach the fit."""
        self._dynamics, self._regime, self._recruits, self._advice = dynamics, regime, recruits, advice
        self._per_recruit: dict[Node, Transfer] = {}
        self._total: dict[Node, Transfer] = {}

    @cached_property
    def regime(self) -> Regime:
        return self._regime()

    def per_recruit(self, quantity: Node, f: Node) -> Node:
        if "recruits" not in self._dynamics.context.model:
            raise error("no-equilibrium", msg("this model family has no recruits"))
        return settled(self._one_recruit(f)(quantity), advice=self._advice)

    def total(self, quantity: Node, f: Node) -> Node:
        if f not in self._total:
            self._total[f] = self._whole_stock(f)
        return settled(self._total[f](quantity), advice=self._advice)

    def used(self, node: Node) -> bool:
        return any(at.used(node) for at in (*self._per_recruit.values(), *self._total.values()))

    def _one_recruit(self, f: Node) -> Transfer:
        dynamics = self._dynamics
        if f not in self._per_recruit:
            replaced = fixed(dynamics.fishing(f, self.regime)) | {dynamics.state: dynamics.steady_state}
            self._per_recruit[f] = dynamics.transfer(self.regime, replaced)
        return self._per_recruit[f]

    def _whole_stock(self, f: Node) -> Transfer:
        dynamics, one = self._dynamics, self._one_recruit(f)
        if "recruits" not in dynamics.context.model:
            return one
        state = one(dynamics.state) * in_unit(
            named("equilibrium_recruits", self._recruits_at(one), local=True), PLAIN
        )
        efforts = {effort: one(effort) for effort in dynamics.efforts}
        return dynamics.transfer(self.regime, fixed(efforts | {dynamics.state: state}))

    def _recruits_at(self, one: Transfer) -> Node:
        """The recruits whose spawners give just those recruits again; none if the stock cannot replace itself."""
        context, formula = self._dynamics.context, self._recruits()
        if "spawners" not in context.model or not depends_on(formula, context.get("spawners")):
            if formula.dim("year") and "forward" in formula.varies_with:
                hint = msg("take a mean over years, or give a curve of `spawners`")
                raise error(
                    "bad-value",
                    msg("these recruits change from year to year"),
                    formula.attrs.get("span"),
                    hint,
                )
            return one(formula)
        per_recruit = in_unit(one(context.get("ssb")), PLAIN)
        sought = unknown()
        replaced = in_unit(self.curve(formula, in_unit(apply("exp", sought), MASS)), PLAIN) * per_recruit
        gap = sought - apply("ln", apply("max", replaced, 1e-300))
        found = root(sought, gap, constant(0.0), constant(-_LOG_SPAWNERS), constant(_LOG_SPAWNERS))
        # With no bound on recruitment there is no equilibrium, which results show as null.
        recruits = where(apply(">=", found, _LOG_SPAWNERS), np.inf, apply("exp", found) / per_recruit)
        return in_unit(where(apply("<=", found, -_LOG_SPAWNERS), 0, recruits), FISH)

    def curve(self, formula: Node, spawners: Node) -> Node:
        """A formula of the model's `spawners`, at the given ones."""

        def refuse(_: Transfer) -> Node:
            cause = msg("at equilibrium, recruits may depend on the stock only through `spawners`")
            raise error("no-equilibrium", cause, formula.attrs.get("span"))

        dynamics = self._dynamics
        replaced = fixed({dynamics.context.get("spawners"): spawners}) | {dynamics.state: refuse}
        return dynamics.transfer(self.regime, replaced)(formula)
