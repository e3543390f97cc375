"""The mean of a yearly input, also where a part of it is assumed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import reduce

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Input
from cbadsl.population.future.yearly import is_joined_by_year, years_of


def average(found: Input) -> Node:
    if found.origin == "last_block":
        return shaping.pick(found.node, "year", found.years.labels[-1])
    if found.weights is None:
        return shaping.mean(found.node, found.years)
    return shaping.total(_weighted(found.node, found.weights), years_of(found.weights))


def _weighted(value: Node, weight: Node) -> Node:
    """A year that does not count may have no value, as the selectivity of a year with no catch."""
    return where(apply(">", weight, 0), value * weight, 0)


class AssumedParts:
    """Averages an input with an assumed value in the place of one of its parts, a fitted year at a time."""

    def __init__(
        self,
        assumed: Collection[Node],
        has_assumption: Callable[[Node], bool],
        value: Callable[[Node, Callable[[], Node]], Node],
    ) -> None:
        """`value` is given an assumed part, and a function for that part's own value in the fitted year."""
        self._assumed = assumed
        self._has_assumption = has_assumption
        self._value = value
        self._by_year: dict[tuple[Node, int], Node] = {}
        # Years that have the same formula share one node.
        self._rebuilt: dict[tuple[Node, ...], Node] = {}
        # The assumptions that each of those nodes holds.
        self._holds: dict[Node, frozenset[Node]] = defaultdict(frozenset)

    def average(self, found: Input) -> Node:
        years = years_of(found.weights) if found.weights else found.years
        groups: dict[Node, list[int]] = defaultdict(list)
        for year in years.labels:
            groups[self._in_year(found.node, year)].append(year)
        if len(groups) == 1:
            return next(iter(groups))
        terms = []
        for value, own in groups.items():
            if found.weights:
                terms.append(_weighted(value, shaping.total(found.weights, years.only(own))))
            else:
                terms.append(value * (len(own) / len(years)))
        return in_unit(reduce(Node.__add__, terms), found.node.unit)

    def in_only_some_years(self, found: Input) -> frozenset[Node]:
        """The assumptions that do not hold in all the averaged years."""
        by_year = [self._holds[self._in_year(found.node, year)] for year in found.years.labels]
        in_any_year = frozenset().union(*self._holds.values())
        return in_any_year - by_year[0].intersection(*by_year)

    def _in_year(self, node: Node, year: int) -> Node:
        year = year if node.dim("year") else 0
        if (node, year) not in self._by_year:
            self._by_year[node, year] = self._worked_out(node, year)
        return self._by_year[node, year]

    def _worked_out(self, node: Node, year: int) -> Node:
        # `previous(x)` of a changed x is read as it is written, since the change reaches it a year later.
        if node in self._assumed or (node.op == "delay" and self._has_assumption(node)):
            value = self._value(node, lambda: self._in_year(node.args[0], year))
            self._holds[value] = frozenset([node])
            return value
        if not self._has_assumption(node):
            return shaping.pick(node, "year", year)
        is_test_given = node.op == "where" and self._has_assumption(node.args[0])
        if not is_test_given and (chosen := _source_of_year(node, year)):
            return self._in_year(*chosen)
        if node.attrs.get("along") == "year":
            raise error("no-projection", msg("a running total over years has no equilibrium"))
        parts = [self._in_year(arg, year) for arg in node.args]
        key = (node, *parts)
        if key not in self._rebuilt:
            value = _for_one_year(node, parts)
            self._rebuilt[key] = value
            self._holds[value] = frozenset().union(*(self._holds[part] for part in parts))
        return self._rebuilt[key]


def _for_one_year(node: Node, parts: list[Node]) -> Node:
    if node.op == "broadcast":
        return shaping.broadcast(parts[0], shaping.others(node, "year"))
    return rebuild(node, parts)


def _source_of_year(node: Node, year: int) -> tuple[Node, int] | None:
    """Where a node only passes on one of its parts in this year: that part, and its year."""
    if is_joined_by_year(node):
        return next(piece for piece in node.args if year in years_of(piece).labels), year
    if node.op == "take" and node.attrs["along"] == "year":
        position = node.attrs["positions"][years_of(node).labels.index(year)]
        return node.args[0], years_of(node.args[0]).labels[position]
    if node.op == "where" and node.args[0].is_constant and node.args[0].dim("year"):
        holds = start_value(shaping.pick(node.args[0], "year", year)) != 0
        if holds.all() or not holds.any():
            return node.args[1 if holds.all() else 2], year
    return None
