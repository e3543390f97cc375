"""What a family tells the rest about its stock, so that one annual step serves the fit, equilibria and projections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels
from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Conditions, Equations
from cbadsl.population.future.transfer import Replacement, Transfer, fixed
from cbadsl.population.future.yearly import Dependence

# What reference points and projections show, beside the stock itself.
_SHOWN = ("yield", "ssb", "summary.f", "summary.biomass", "reference_points.measure")


class Dynamics(ABC):
    """Every node here runs over the fitted years. The model must also define `yield`, `ssb` and `summary.f`."""

    def __init__(self, context: Context) -> None:
        self.context = context
        context.model.entries["#dynamics"] = self

    @property
    @abstractmethod
    def state(self) -> Node:
        """The stock on 1 January: a forward node."""

    @property
    @abstractmethod
    def step(self) -> Node:
        """The state in terms of earlier years'."""

    @property
    @abstractmethod
    def efforts(self) -> list[Node]:
        """Each fleet's F. Equilibria and projections replace them."""

    @property
    @abstractmethod
    def inputs(self) -> list[Node]:
        """Weights, selectivities and the like, each of which is averaged over years as a whole."""

    @abstractmethod
    def steady_state(self, at: Transfer) -> Node:
        """The state at equilibrium under the conditions of `at`: for one recruit, if there are recruits."""

    @property
    def recruited(self) -> Node | None:
        """The part of `step` that a projection's `recruits` replace; None if the model has no recruits."""
        return None

    @property
    def curve(self) -> Node | None:
        """Expected recruits, in terms of the model's `spawners`."""
        return None

    @property
    def by_age(self) -> dict[str, Node]:
        """What a reviewer multiplies to get the catch."""
        return {}

    @property
    def named_fleets(self) -> dict[str, Scope]:
        """Each fleet's `f` and `yield`, in a family that has fleets."""
        fleets = self.context.model.get("fleet")
        entries = fleets.entries if isinstance(fleets, Scope) else {}
        return {name: own for name, own in entries.items() if isinstance(own, Scope) and "yield" in own}

    @property
    def productivity(self) -> list[Node]:
        """The curves that keep their last time block."""
        return [node for node in (self.curve, self.recruited) if node is not None]

    @property
    def fixed_efforts(self) -> dict[Node, Node]:
        """The F of each fleet that is not scaled with the others, and its `fixed_f`."""
        return {fleet["f"]: fleet["fixed_f"] for fleet in self.named_fleets.values() if "fixed_f" in fleet}

    def selects_any_age(self, effort: Node) -> Node:
        """0 in the years in which this F kills nothing, and otherwise 1."""
        return constant(1.0)

    def year_weights(self, averaged: Dimension) -> dict[Node, Node | None]:
        """How much each fitted year counts, for the inputs whose years do not count alike."""
        return {}

    def future_conditions(
        self, averaged: Dimension, assumed: Mapping[Node, Node] | None = None
    ) -> Conditions:
        context = self.context
        equations = Equations(
            inputs=dict.fromkeys(self.inputs) | self.year_weights(averaged),
            efforts=self.efforts,
            curves=self.productivity,
            formulas=[self.step, *map(context.get, _SHOWN), *self.inputs],
            fixed_fs=list(self.fixed_efforts.values()),
        )
        return Conditions(
            context.axes.year,
            averaged,
            equations,
            year=context.axes.last_year + 1,
            assumed=assumed or {},
            kept=self._fitted_curve(assumed or {}),
            finds_blocks=not context.variant.tables_averaged,
            averages_effects=context.variant.effects_averaged,
        )

    def conditions_of(self, years: Dimension) -> Conditions:
        """Those of some fitted years, which say nothing of the future."""
        return Conditions.of_fitted_years(self.context.axes.year, years, self.inputs)

    def _fitted_curve(self, assumed: Mapping[Node, Node]) -> set[Node]:
        """The parts of the stock-recruit curve that assumed biology must not change."""
        if not assumed or self.curve is None:
            return set()
        biology = set(postorder([*self.inputs, self.context.get("yield"), self.context.get("ssb")]))
        is_assumed_itself = Dependence(lambda node: node in assumed and node not in biology)

        def is_kept(node: Node) -> bool:
            return node.dim("year") is None and not is_assumed_itself(node)

        parts = postorder([self.curve], lambda node: () if is_kept(node) else node.args)
        return set(filter(is_kept, parts))

    def transfer(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Transfer:
        return Transfer(conditions, replaced, years)

    def refusing(self, problem: InputError) -> dict[Node, Replacement]:
        def refuse(_: Transfer) -> Node:
            raise problem

        return {self.state: refuse}

    def at_equilibrium(self, at: Transfer) -> Node:
        """The steady state is found for one recruit, which holds only if biology does not change with abundance."""
        idle = fixed(dict.fromkeys(self.efforts, constant(0.0)))
        hint = msg("give it a value with `assume`, or give the reference points as numbers")
        for node in self.inputs if "recruits" in self.context.model else ():
            if at.conditions.assumed or "forward" in node.varies_with:
                cause = msg(
                    "`{name}` depends on the stock, and equilibria cannot allow for that",
                    name=node.attrs.get("name", ""),
                )
                refusal = self.refusing(error("no-equilibrium", cause, node.attrs.get("span"), hint))
                Transfer(at.conditions, idle | refusal)(node)
        return self.steady_state(at)

    def simulate(
        self, conditions: Conditions, years: Dimension, start: Node, replaced: Mapping[Node, Replacement]
    ) -> Transfer:
        """The stock from `start`, on 1 January of the first of `years`."""

        def define() -> Node:
            return where(apply("==", labels(years), years.labels[0]), start, future(self.step))

        dims = (years, *shaping.others(self.state, "year"))
        state = forward(self.state.attrs["name"], dims, self.state.unit, define)
        future = self.transfer(conditions, {**replaced, **fixed({self.state: state})}, years)
        return future


@dataclass(frozen=True)
class Population:
    """What a family builds.

    `series` are the yearly results. `details` become further sections of results.json: dictionaries
    and lists, nested at will, of nodes, messages and plain values. `private` is for the family's own use.
    """

    series: dict[str, Node]
    details: dict[str, Any] = field(default_factory=dict)
    private: Any = None


# A family defines its names at once, and returns the function that asks for their values.
Finish = Callable[[], Population]
