"""The stock after many years at a constant F."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, marked, settled, unknown
from cbadsl.graph.node import Named, Node, Root
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.rewriting import depends_on
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, Replacement, known_replacements
from cbadsl.population.future.yearly import is_yearly
from cbadsl.population.future_fishing import Fishing

# Equilibrium spawners are bracketed on a grid of their logarithm, in tonnes.
_LOWEST = -7.0
_HIGHEST = 30.0
_STEP = 0.25
# Before those comes a stock that is all but gone. One that cannot replace itself even there has collapsed.
_ALMOST_GONE = -200.0
_COLLAPSED = _ALMOST_GONE - 1
_LEVELS = np.array([_ALMOST_GONE, *np.arange(_LOWEST, _HIGHEST + _STEP, _STEP)])
_GRID = Dimension("level", Role.AUXILIARY, tuple(range(len(_LEVELS))))
_LOG_SPAWNERS = constant(_LEVELS, (_GRID,), hint="log_spawners")
# Keeps the logarithm of the recruits finite.
_FEWEST_RECRUITS = 1e-300


def equilibrium_recruits(curve: Callable[[Node], Node], ssb_per_recruit: Node) -> Node:
    """The recruits whose spawners give just those recruits again: 0 at collapse, infinite if nothing bounds them."""

    def log_needed(log_spawners: Node) -> Node:
        """The logarithm of the spawners per recruit that would keep the stock at this size."""
        spawners = in_unit(apply(Operator.EXP, log_spawners), MASS)
        recruits = in_unit(curve(spawners), PLAIN)
        return log_spawners - apply(Operator.LN, apply(Operator.MAX, recruits, _FEWEST_RECRUITS))

    per_recruit = in_unit(ssb_per_recruit, PLAIN)
    log_available = apply(Operator.LN, per_recruit)

    # The highest crossing is the stable one; a curve with depensation has another beneath it.
    replaces_itself = apply(Operator.LESS, log_needed(_LOG_SPAWNERS), log_available)
    lower = shaping.reduce(Reduction.HIGHEST, where(replaces_itself, _LOG_SPAWNERS, _COLLAPSED), _GRID)
    next_level = apply(Operator.MAX, lower + _STEP, _LOWEST)
    upper = where(apply(Operator.GREATER, lower, _COLLAPSED), next_level, lower)

    sought = unknown(lower.dims)
    log_spawners = shaping.root(sought, log_needed(sought), log_available, lower, upper, Root())
    is_unbounded = apply(Operator.GREATER_OR_EQUAL, lower, _HIGHEST)
    has_collapsed = apply(Operator.LESS_OR_EQUAL, lower, _COLLAPSED)
    recruits = where(is_unbounded, np.inf, apply(Operator.EXP, log_spawners) / per_recruit)
    # `0 * per_recruit` is missing where the spawners per recruit are, so that is not taken for a collapse.
    return in_unit(where(has_collapsed, 0 * per_recruit, recruits), FISH)


class AtEquilibrium(NamedTuple):
    """What a node that `Equilibria` gave stands for."""

    quantity: Node
    f: Node
    is_per_recruit: bool
    equations: Extrapolation


class Equilibria:
    """Any quantity of the model at equilibrium, for one recruit or for the whole stock.

    `conditions` and `recruits` are called only when they are needed, since they may themselves use an equilibrium.
    `advice` marks results that rest on settings which must not reach the fit.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        conditions: Callable[[], Conditions],
        recruits: Callable[[], Node],
        *,
        advice: bool,
    ) -> None:
        self.dynamics = dynamics
        self._read_conditions = conditions
        self._read_recruits = recruits
        self._is_advice = advice
        # What each node that was given out stands for, so that the report's equations can say so.
        self.asked: dict[Node, AtEquilibrium] = {}
        # The equations at each F that has been asked for.
        self._per_recruit: dict[Node, Extrapolation] = {}
        self._total: dict[Node, Extrapolation] = {}
        # Those that need no F: of the stock-recruit curve, and of reference points that are formulas.
        self._without_stock: list[Extrapolation] = []

    @cached_property
    def conditions(self) -> Conditions:
        return self._read_conditions()

    @cached_property
    def fishing(self) -> Fishing:
        return Fishing(self.dynamics, self.conditions)

    @property
    def is_used(self) -> bool:
        """Whether any equilibrium has been asked for."""
        return bool(self._per_recruit)

    @property
    def has_whole_stock(self) -> bool:
        """Whether any equilibrium has been asked for that is of the whole stock, and so reads the recruits."""
        return bool(self._total)

    @property
    def extrapolations(self) -> list[Extrapolation]:
        """The carried equations that the results so far rest on."""
        at_some_f = [*self._per_recruit.values(), *self._total.values()]
        return [*at_some_f, *self._without_stock, *self.fishing.extrapolations]

    def per_recruit(self, quantity: Node, f: Node) -> Node:
        """A quantity at the reported F `f`, for one recruit a year."""
        if not self._has_recruits:
            raise error("no-equilibrium", msg("this model family has no recruits"))
        node = settled(self._one_recruit(f)(quantity), is_advice=self._is_advice)
        self.asked[node] = AtEquilibrium(quantity, f, True, self._one_recruit(f))
        return node

    def total(self, quantity: Node, f: Node) -> Node:
        """A quantity at the reported F `f`, for the whole stock."""
        if f not in self._total:
            self._total[f] = self._whole_stock(f)
        node = settled(self._total[f](quantity), is_advice=self._is_advice)
        self.asked[node] = AtEquilibrium(quantity, f, False, self._total[f])
        return node

    def efforts_at(self, f: Node) -> dict[Node, Node]:
        """Each fleet's F at the reported F `f`."""
        return self.fishing.at_equilibrium(f)

    def as_assumed(self, formula: Node) -> Node:
        """A formula such as `0.8 * mortality.natural`, under the block's assumptions."""
        if not self.conditions.has_assumption(formula):
            return formula
        cause = msg("a reference point cannot read an assumed value that depends on the stock")
        refusal = self.dynamics.refusing(error("no-equilibrium", cause))
        return self._carried_without_stock(formula, refusal)

    def curve(self, formula: Node, spawners: Node) -> Node:
        """A formula of the model's `spawners`, at the given ones."""
        dynamics = self.dynamics
        cause = msg("at equilibrium, recruits may depend on the stock only through `spawners`")
        refusal = dynamics.refusing(error("no-equilibrium", cause, formula.span))
        replaced = known_replacements({dynamics.context.get("spawners"): spawners}) | refusal
        return self._carried_without_stock(formula, replaced)

    @property
    def _has_recruits(self) -> bool:
        return "recruits" in self.dynamics.context.model

    def _carried_without_stock(self, formula: Node, replaced: Mapping[Node, Replacement]) -> Node:
        carry = self.dynamics.extrapolation(self.conditions, replaced)
        self._without_stock.append(carry)
        return carry(formula)

    def _one_recruit(self, f: Node) -> Extrapolation:
        """The equations at `f` for one recruit a year; in a family with no recruits, for the whole stock."""
        dynamics = self.dynamics
        if f not in self._per_recruit:
            replaced = known_replacements(self.efforts_at(f))
            replaced[dynamics.state] = dynamics.at_equilibrium
            self._per_recruit[f] = dynamics.extrapolation(self.conditions, replaced)
        return self._per_recruit[f]

    def _whole_stock(self, f: Node) -> Extrapolation:
        """The equations at `f`, for the stock that one recruit gives times the recruits at equilibrium."""
        dynamics = self.dynamics
        per_recruit = self._one_recruit(f)
        if not self._has_recruits:
            return per_recruit
        state_per_recruit = per_recruit(dynamics.state)
        recruits = marked(self._recruits_at(per_recruit), Named("equilibrium_recruits", is_local=True))
        replaced = {effort: per_recruit(effort) for effort in dynamics.efforts}
        replaced[dynamics.state] = state_per_recruit * in_unit(recruits, PLAIN)
        return dynamics.extrapolation(self.conditions, known_replacements(replaced))

    def _recruits_at(self, per_recruit: Extrapolation) -> Node:
        """The recruits at equilibrium: from the stock-recruit curve, or as they are given."""
        context = self.dynamics.context
        formula = self._read_recruits()
        if "spawners" in context.model and depends_on(formula, context.get("spawners")):
            return equilibrium_recruits(partial(self.curve, formula), per_recruit(context.get("_parents")))
        if is_yearly(formula) and self.conditions.follows_stock(formula):
            cause = msg("these recruits change from year to year")
            hint = msg("take a mean over years, or give a curve of `spawners`")
            raise error("bad-value", cause, formula.span, hint)
        return per_recruit(formula)
