"""The stock after many years at a constant F."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, marked, settled, unknown
from cbadsl.graph.node import Named, Node, Root
from cbadsl.graph.operators import Reduction
from cbadsl.graph.rewriting import depends_on
from cbadsl.graph.shaping import reduce, root
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.transfer import Transfer, fixed
from cbadsl.population.future_fishing import Fishing

# Equilibrium spawners are bracketed on a grid of their logarithm, in tonnes. Its first point stands
# for a stock that is all but gone, and one that cannot replace itself even there has collapsed.
_NO_STOCK, _LOWEST, _HIGHEST, _STEP = -201.0, -7.0, 30.0, 0.25
_LEVELS = np.array([_NO_STOCK + 1, *np.arange(_LOWEST, _HIGHEST + _STEP, _STEP)])
_GRID = Dimension("level", Role.AUXILIARY, tuple(range(len(_LEVELS))))
_LOG_SPAWNERS = constant(_LEVELS, (_GRID,), hint="log_spawners")


def equilibrium_recruits(curve: Callable[[Node], Node], ssb_per_recruit: Node) -> Node:
    """The recruits whose spawners give just those recruits again: 0 at collapse, infinite if nothing bounds them."""

    def needed(log_spawners: Node) -> Node:
        """The logarithm of the spawners per recruit that would keep the stock at this size."""
        recruits = in_unit(curve(in_unit(apply("exp", log_spawners), MASS)), PLAIN)
        return log_spawners - apply("ln", apply("max", recruits, 1e-300))

    per_recruit = in_unit(ssb_per_recruit, PLAIN)
    available = apply("ln", per_recruit)
    # The highest crossing is the stable one; a curve with depensation has another beneath it.
    replacing = apply("<", needed(_LOG_SPAWNERS), available)
    lower = reduce(Reduction.HIGHEST, where(replacing, _LOG_SPAWNERS, _NO_STOCK), _GRID)
    upper = where(apply(">", lower, _NO_STOCK), apply("max", lower + _STEP, _LOWEST), lower)
    sought = unknown(lower.dims)
    found = root(sought, needed(sought), available, lower, upper, Root())
    recruits = where(apply(">=", lower, _HIGHEST), np.inf, apply("exp", found) / per_recruit)
    return in_unit(where(apply("<=", lower, _NO_STOCK), 0 * per_recruit, recruits), FISH)


class Equilibria:
    def __init__(
        self,
        dynamics: Dynamics,
        conditions: Callable[[], Conditions],
        recruits: Callable[[], Node],
        *,
        advice: bool,
    ) -> None:
        """`advice` marks results that rest on settings which must not reach the fit."""
        self._dynamics, self._conditions, self._recruits, self._advice = (
            dynamics,
            conditions,
            recruits,
            advice,
        )
        self._per_recruit: dict[Node, Transfer] = {}
        self._total: dict[Node, Transfer] = {}
        self._curves: list[Transfer] = []

    @cached_property
    def conditions(self) -> Conditions:
        return self._conditions()

    @cached_property
    def fishing(self) -> Fishing:
        return Fishing(self._dynamics, self.conditions)

    def per_recruit(self, quantity: Node, f: Node) -> Node:
        if "recruits" not in self._dynamics.context.model:
            raise error("no-equilibrium", msg("this model family has no recruits"))
        return settled(self._one_recruit(f)(quantity), is_advice=self._advice)

    def total(self, quantity: Node, f: Node) -> Node:
        if f not in self._total:
            self._total[f] = self._whole_stock(f)
        return settled(self._total[f](quantity), is_advice=self._advice)

    def as_assumed(self, formula: Node) -> Node:
        """A formula such as `0.8 * mortality.natural`, under the block's assumptions."""
        if not self.conditions.has_assumption(formula):
            return formula
        cause = msg("a reference point cannot read an assumed value that depends on the stock")
        refusal = self._dynamics.refusing(error("no-equilibrium", cause))
        self._curves.append(self._dynamics.transfer(self.conditions, refusal))
        return self._curves[-1](formula)

    @property
    def is_used(self) -> bool:
        return bool(self._per_recruit)

    @property
    def transfers(self) -> list[Transfer]:
        """Those that the results so far rest on."""
        return [*self._per_recruit.values(), *self._total.values(), *self._curves, *self.fishing.transfers]

    def efforts_at(self, f: Node) -> dict[Node, Node]:
        return self.fishing.at_equilibrium(f)

    def _one_recruit(self, f: Node) -> Transfer:
        dynamics = self._dynamics
        if f not in self._per_recruit:
            replaced = fixed(self.efforts_at(f)) | {dynamics.state: dynamics.at_equilibrium}
            self._per_recruit[f] = dynamics.transfer(self.conditions, replaced)
        return self._per_recruit[f]

    def _whole_stock(self, f: Node) -> Transfer:
        dynamics, one = self._dynamics, self._one_recruit(f)
        if "recruits" not in dynamics.context.model:
            return one
        state = one(dynamics.state) * in_unit(
            marked(self._recruits_at(one), Named("equilibrium_recruits", is_local=True)), PLAIN
        )
        efforts = {effort: one(effort) for effort in dynamics.efforts}
        return dynamics.transfer(self.conditions, fixed(efforts | {dynamics.state: state}))

    def _recruits_at(self, one: Transfer) -> Node:
        context, formula = self._dynamics.context, self._recruits()
        if "spawners" not in context.model or not depends_on(formula, context.get("spawners")):
            if formula.dim("year") and self.conditions.follows_stock(formula):
                hint = msg("take a mean over years, or give a curve of `spawners`")
                raise error(
                    "bad-value",
                    msg("these recruits change from year to year"),
                    formula.attrs.get("span"),
                    hint,
                )
            return one(formula)
        return equilibrium_recruits(partial(self.curve, formula), one(context.get("_parents")))

    def curve(self, formula: Node, spawners: Node) -> Node:
        """A formula of the model's `spawners`, at the given ones."""
        dynamics = self._dynamics
        cause = msg("at equilibrium, recruits may depend on the stock only through `spawners`")
        refusal = dynamics.refusing(error("no-equilibrium", cause, formula.attrs.get("span")))
        replaced = fixed({dynamics.context.get("spawners"): spawners}) | refusal
        self._curves.append(dynamics.transfer(self.conditions, replaced))
        return self._curves[-1](formula)
