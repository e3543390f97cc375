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
from cbadsl.language.errors import error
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

    def fishing(self, f: Node, regime: Regime) -> dict[Node, Node]:
        """Each fleet's F when the reported F is `f`, in the proportions of the averaged years or as assumed."""
        averaged = self.transfer(Regime(regime.averaged), fixed(self._mean_efforts(regime)))
        means = [averaged(regime.assumed.get(effort, effort)) for effort in self.efforts]
        together = reduce(Node.__add__, means)
        even = constant(1 / len(means))
        shares = (
            [even] if len(means) == 1 else [where(apply(">", together, 0), m / together, even) for m in means]
        )
        pattern = dict(zip(self.efforts, shares, strict=True))

        def refuse(_: Transfer) -> Node:
            cause = msg(
                "reference points and projections need a `summary.f` that does not depend on the stock's size"
            )
            raise error("bad-value", cause, self.context.get("summary.f").attrs.get("span"))

        reported = self.transfer(regime, fixed(pattern) | {self.state: refuse})(self.context.get("summary.f"))
        return {effort: f * share / reported for effort, share in pattern.items()}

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
