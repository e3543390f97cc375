"""What a family tells the rest about its stock, so that one annual step serves the fit, equilibria and projections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.dimensions import Dim
from cbadsl.graph.leaves import constant, forward, labels
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.scope import Scope
from cbadsl.graph.transfer import Regime, Replacement, Transfer
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.models.context import Context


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

    def transfer(
        self, regime: Regime, replaced: Mapping[Node, Replacement], years: Dim | None = None
    ) -> Transfer:
        # An assumption about the future must not change the fitted stock-recruit curve.
        curve = self.curve if regime.assumed else None
        yearly = [part for part in postorder([curve] if curve else []) if part.dim("year")]
        kept = [arg for part in yearly for arg in part.args if not arg.dim("year")]
        kept += [curve] if curve and not yearly else []
        return Transfer(self.context.axes.year, regime, replaced, self.inputs, kept, years)

    def fishing(
        self, f: Node, regime: Regime, years: Dim | None = None, draws: Mapping[Node, Node] | None = None
    ) -> dict[Node, Node]:
        """Each fleet's F when the reported F is `f`, in the proportions of the averaged years or as assumed.

        With `years`, each has its own proportions, and `draws` gives their random numbers.
        """
        pattern = self.effort_shares(regime, years, draws)
        cause = msg(
            "reference points and projections need a `summary.f` that does not depend on the stock's size"
        )
        summary = self.context.get("summary.f")
        refusal = self.refusing(error("bad-value", cause, summary.attrs.get("span")))
        reported = self.transfer(regime, fixed({**(draws or {}), **pattern}) | refusal, years)(summary)
        return {effort: f * share / reported for effort, share in pattern.items()}

    def effort_shares(
        self, regime: Regime, years: Dim | None = None, draws: Mapping[Node, Node] | None = None
    ) -> dict[Node, Node]:
        if len(self.efforts) == 1:
            return {self.efforts[0]: constant(1.0)}
        cause = msg("an assumed F cannot depend on the projected stock")
        refusal = self.refusing(error("bad-value", cause))
        self._refuse_closing_all(regime, years, refusal)
        replaced = fixed({**(draws or {}), **self._mean_efforts(regime)}) | refusal
        averaged = self.transfer(Regime(regime.averaged), replaced, years)
        means = [averaged(regime.assumed.get(effort, effort)) for effort in self.efforts]
        together, even = reduce(Node.__add__, means), constant(1 / len(means))
        shares = (where(apply(">", together, 0), mean / together, even) for mean in means)
        return dict(zip(self.efforts, shares, strict=True))

    def _refuse_closing_all(
        self, regime: Regime, years: Dim | None, refusal: dict[Node, Replacement]
    ) -> None:
        assumed = [regime.assumed[effort] for effort in self.efforts if effort in regime.assumed]
        if len(assumed) < len(self.efforts):
            return
        some = fixed(dict.fromkeys(self.efforts, constant(1.0))) | refusal
        together = self.transfer(Regime(regime.averaged), some, years)(reduce(Node.__add__, assumed))
        if together.is_constant and not start_value(together).all():
            cause = msg("an assumed F sets only how fishing is shared among several fleets")
            hint = msg(
                "they cannot all be closed: for a year with no fishing, use `interim_f = 0` or the rule"
            )
            raise error("bad-value", cause, None, hint)

    def refusing(self, problem: InputError) -> dict[Node, Replacement]:
        def refuse(_: Transfer) -> Node:
            raise problem

        return {self.state: refuse}

    def at_equilibrium(self, at: Transfer) -> Node:
        """The steady state is found for one recruit, which holds only if biology does not change with abundance."""
        idle = fixed(dict.fromkeys(self.efforts, constant(0.0)))
        hint = msg("give it a value with `assume`, or give the reference points as numbers")
        for node in self.inputs if "recruits" in self.context.model else ():
            if at.regime.assumed or "forward" in node.varies_with:
                cause = msg(
                    "`{name}` depends on the stock, and equilibria cannot allow for that",
                    name=node.attrs.get("name", ""),
                )
                refusal = self.refusing(error("no-equilibrium", cause, node.attrs.get("span"), hint))
                Transfer(self.context.axes.year, at.regime, idle | refusal, self.inputs)(node)
        return self.steady_state(at)

    def _mean_efforts(self, regime: Regime) -> dict[Node, Node]:
        return {effort: shaping.mean(effort, regime.averaged) for effort in self.efforts}

    def simulate(
        self, regime: Regime, years: Dim, start: Node, replaced: Mapping[Node, Replacement]
    ) -> Transfer:
        """The stock from `start`, on 1 January of the first of `years`."""

        def define() -> Node:
            return where(apply("==", labels(years), years.labels[0]), start, future(self.step))

        dims = (years, *shaping.others(self.state, "year"))
        state = forward(self.state.attrs["name"], dims, self.state.unit, define)
        future = self.transfer(regime, {**replaced, **fixed({self.state: state})}, years)
        return future


def fixed(values: Mapping[Node, Node]) -> dict[Node, Replacement]:
    def always(value: Node) -> Replacement:
        return lambda _: value

    return {node: always(value) for node, value in values.items()}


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
