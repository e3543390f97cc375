"""The assessment's own equations, carried to equilibrium or into the future.

This is why each equation is written once. A node that runs over the fitted years is rebuilt from
its parts. On the way down, the state and F are replaced, assumed values take the place of others,
and whatever else varies by year is replaced by its mean.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import reduce

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.dimensions import Dim
from cbadsl.graph.elementwise import ELEMENTWISE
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


def _years(node: Node) -> Dim:
    years = node.dim("year")
    assert years is not None
    return years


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
        # An input is still averaged over its years when something inside it is assumed.
        opened = [node for node in inputs if regime.assumed and "forward" not in node.varies_with]
        self._within_inputs = set(postorder(opened))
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
        looks_ahead = node.op == "delay" and node.attrs["by"] < 0
        by_cell = bool(node.args) and node.attrs.get("along") != "year" and not looks_ahead
        whole = node in self._inputs or self._tests_data(node)
        return node.dim("year") is not None and by_cell and not whole

    def _tests_data(self, node: Node) -> bool:
        """Whether it is a condition on yearly data, or a choice by one. The mean of data cannot stand in a test."""
        if node.op == "where":
            return self._is_data(node.args[0])
        return node.op in ELEMENTWISE and ELEMENTWISE[node.op].is_condition and self._is_data(node)

    def _is_data(self, node: Node) -> bool:
        """Whether it varies by year through more than the calendar, and is known only for the fitted years."""
        if node.dim("year") is None or self._is_moved(node):
            return False
        if node in self._within_inputs:
            return True
        yearly = postorder([node], lambda part: [arg for arg in part.args if arg.dim("year")])
        return any(part.op not in ("labels", "broadcast") and not part.args for part in yearly) or any(
            part.op == "concat" and part.attrs["along"] == "year" for part in yearly
        )

    def _parts(self, node: Node) -> tuple[Node, ...]:
        if node in self._done or node in self._replaced or not self._is_rebuilt(node):
            return ()
        if node.op == "forward":
            return (node.definition,)
        if node.op == "concat" and node.attrs["along"] == "year":
            return self._pieces(node)
        if node.op == "where" and self._tests_data(node):
            return node.args[1:]
        return node.args[:1] if node.op == "delay" else node.args

    def _pieces(self, node: Node) -> tuple[Node, ...]:
        """The last block of years, and if blocks are to be averaged, any other that counts and must be rebuilt."""
        if own := node.attrs.get("own"):
            return tuple(arg for arg in node.args if not own.lacks(_years(arg).labels))[-1:]
        if node.varies_with & {"forward", "draw"}:
            return node.args[-1:]
        counted = [arg for arg in node.args[:-1] if self._counted(_years(arg)) and self._is_moved(arg)]
        return (*counted, node.args[-1])

    def _counted(self, years: Dim) -> Dim:
        return years.only(year for year in years.labels if year in self.regime.averaged.labels)

    def _mean_of_pieces(self, node: Node) -> Node:
        terms = [
            (self._done[arg] if self._is_moved(arg) else shaping.mean(arg, years))
            * (len(years) / len(self.regime.averaged))
            for arg in node.args
            if (years := self._counted(_years(arg)))
        ]
        if lacking := _years(node).lacks(self.regime.averaged.labels):
            raise shaping.lacks_labels(_years(node), lacking)
        mean, last = in_unit(reduce(Node.__add__, terms), node.unit), self._done[node.args[-1]]
        return self.from_year(self.history.labels[-1] + 1, last, mean) if self.years else mean

    def _mixed(self, test: Node, chosen: Node, otherwise: Node) -> Node:
        """Each case, by the share of the averaged years in which it held."""
        share = self._averaged(apply("!=", test, 0))
        some = where(apply("==", share, 0), otherwise, share * chosen + (1 - share) * otherwise)
        return where(apply("==", share, 1), chosen, some)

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
        if node.op == "where" and self._tests_data(node):
            return in_unit(self._mixed(node.args[0], *parts), node.unit)
        if node.op in ("and", "or") and any(map(self._is_data, node.args)):
            cause = msg(
                "a condition that joins yearly data with the stock has no meaning after the fitted years"
            )
            hint = msg("give the data a value with `assume`, or put one `when` inside another")
            raise error("no-projection", cause, None, hint)
        if node.op == "concat" and node.attrs["along"] == "year":
            is_last = "own" in node.attrs or node.varies_with & {"forward", "draw"}
            return parts[0] if is_last else self._mean_of_pieces(node)
        if node.op == "broadcast":
            return shaping.broadcast(parts[0], dims)
        if node.op == "delay" and self.years:
            return shaping.delay(parts[0], self._years_before(node), self.years, node.attrs["by"])
        if node.op == "accumulate" and node.attrs["along"] == "year":
            if self.years is None:
                raise error("no-equilibrium", msg("a running total over years has no equilibrium"))
            (times, plus), first = parts, self.years.labels[0]
            if "draw" not in node.varies_with and first - 1 in _years(node).labels:
                so_far = plus + times * shaping.pick(node, "year", first - 1)
                plus = self.from_year(first + 1, so_far, plus)
            return shaping.accumulate(times, plus, self.years)
        if node.op in ("forward", "delay") or node.attrs.get("along") == "year":
            return parts[0]
        return rebuild(node, parts)

    def _averaged(self, node: Node) -> Node:
        if node.dim("year") is None:
            return node
        own = node.attrs.get("own")
        average = shaping.mean(node, (self._counted(own) or own) if own else self.regime.averaged)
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
