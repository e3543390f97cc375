"""The assessment's own equations, carried to equilibrium or into the future.

This is why each equation is written once. A node that runs over the fitted years is rebuilt from
its parts. On the way down, the state and F are replaced, assumed values take the place of others,
and whatever else varies by year is replaced by its mean.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.dimensions import Dim
from cbadsl.graph.leaves import constant, in_unit, labels
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import rebuild, substitute
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

Replacement = Callable[["Transfer"], Node]


@dataclass(frozen=True)
class Regime:
    """The conditions that hold outside the fitted years."""

    averaged: Dim
    assumed: Mapping[Node, Node] = field(default_factory=dict)


class Transfer:
    def __init__(
        self,
        history: Dim,
        regime: Regime,
        replaced: Mapping[Node, Replacement],
        inputs: Collection[Node],
        kept: Collection[Node] = (),
        years: Dim | None = None,
    ) -> None:
        """`inputs` are averaged whole rather than through their parts, and `kept` are left as they are.

        With no `years`, the result has no year dimension. Otherwise `years` begins within `history`,
        and fitted years keep their own values.
        """
        self.history, self.regime, self.years = history, regime, years
        self._inputs, self._kept = set(inputs), set(kept)
        self._replaced = {node: self._assumption(node, value) for node, value in regime.assumed.items()}
        self._replaced.update(replaced)
        self._moves: dict[Node, bool] = dict.fromkeys(self._replaced, True)
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        for part in postorder([node], self._parts):
            if part not in self._done:
                self._done[part] = self._carry(part)
        return self._done[node]

    def used(self, node: Node) -> bool:
        return node in self._done

    def from_year(self, year: int, before: Node, after: Node) -> Node:
        assert self.years is not None
        return where(apply(">=", labels(self.years), year), after, before)

    def _assumption(self, node: Node, value: Node) -> Replacement:
        # In `x = 1.1 * x`, the right side means x as it would be with no assumption.
        plain = Node(node.op, node.args, node.dims, node.unit, **node.attrs | {"copy": True})
        self._inputs.add(plain)

        def replacement(_: Transfer) -> Node:
            future = self(substitute(value, {node: plain}))
            return (
                self.from_year(self.history.labels[-1] + 1, self._averaged(node), future)
                if self.years
                else future
            )

        return replacement

    def _is_moved(self, node: Node) -> bool:
        """Whether it depends on the state, on F or on an assumption, other than through a fitted year."""

        def edges(part: Node) -> tuple[Node, ...]:
            of_fitted_years = part.dim("year") is None and any(arg.dim("year") for arg in part.args)
            fixed = of_fitted_years or part in self._kept or part.attrs.get("settled")
            return () if fixed or part in self._moves else part.args

        for part in postorder([node], edges):
            if part not in self._moves:
                renewed = part.op in ("forward", "draw", "unknown") and part.dim("year") is not None
                self._moves[part] = renewed or any(self._moves[arg] for arg in edges(part))
        return self._moves[node]

    def _is_rebuilt(self, node: Node) -> bool:
        if self._is_moved(node):
            return True
        by_cell = bool(node.args) and node.attrs.get("along") != "year" and node.op != "delay"
        return node.dim("year") is not None and by_cell and node not in self._inputs

    def _parts(self, node: Node) -> tuple[Node, ...]:
        if node in self._done or node in self._replaced or not self._is_rebuilt(node):
            return ()
        if node.op == "forward":
            return (node.definition,)
        if node.op == "concat" and node.attrs["along"] == "year":
            return node.args[-1:]
        return node.args[:1] if node.op == "delay" else node.args

    def _carry(self, node: Node) -> Node:
        if node in self._replaced:
            return in_unit(self._replaced[node](self), node.unit)
        if node.op == "labels" and node.dim("year"):
            return labels(self.years) if self.years else constant(self.history.labels[-1] + 1)
        if not self._is_rebuilt(node):
            return self._averaged(node)
        parts = [self._done[part] for part in self._parts(node)]
        dims = shaping.others(node, "year")
        if node.op in ("draw", "unknown"):
            if node.op == "draw" and self.years is None:
                raise error(
                    "random-equilibrium",
                    msg("an equilibrium cannot hold random numbers"),
                    node.attrs.get("span"),
                )
            return Node(node.op, (), (self.years, *dims) if self.years else dims, node.unit, **node.attrs)
        if node.op == "broadcast":
            return shaping.broadcast(parts[0], dims)
        if node.op == "delay" and self.years:
            return shaping.delay(parts[0], self._years_before(node), self.years, node.attrs["by"])
        if node.op == "accumulate" and node.attrs["along"] == "year":
            if self.years is None:
                raise error("no-equilibrium", msg("a running total over years has no equilibrium"))
            return shaping.accumulate(parts[0], parts[1], self.years)
        if node.op in ("forward", "delay") or node.attrs.get("along") == "year":
            return parts[0]
        return rebuild(node, parts)

    def _averaged(self, node: Node) -> Node:
        if node.dim("year") is None:
            return node
        average = shaping.mean(node, self.regime.averaged)
        if self.years is None:
            return average
        fitted = self.years.only(year for year in self.years.labels if year in self.history.labels)
        parts = [shaping.narrow(node, fitted)]
        if ahead := self.years.labels[len(fitted) :]:
            parts.append(shaping.broadcast(average, [self.years.only(ahead)]))
        return shaping.concat(parts, "year", node.unit)

    def _years_before(self, delayed: Node) -> Node:
        """What a delay reaches for before the first projected year: the fitted values."""
        assert self.years is not None
        (value, edge), by = delayed.args, delayed.attrs["by"]
        if by < 0:
            raise error("no-projection", msg("a value that depends on later years cannot be projected"))
        years, parts = self.years.labels, []
        for index, year in enumerate(years[:by]):
            source = (
                (value, year - by)
                if year - by in self.history.labels
                else (edge, min(year, self.history.labels[-1]))
            )
            covered = self.years.only(years[index:] if index == by - 1 else [year])
            parts.append(shaping.broadcast(shaping.pick(source[0], "year", source[1]), [covered]))
        return parts[0] if by == 1 else shaping.concat(parts, "year", delayed.unit)
