"""The mean of a yearly input, also where a part of it is assumed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import reduce

from cbadsl.dimensions import Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import where
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Broadcast, Delay, Node, Take
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Input
from cbadsl.population.future.fleet_averages import is_positive
from cbadsl.population.future.yearly import is_joined_by_year, is_yearly, years_of

# Gives the future value of an assumed part. It is also given a function for the part's own value in a fitted year.
FutureValue = Callable[[Node, Callable[[], Node]], Node]

# Stands for the year of a node that is the same in every year.
_ANY_YEAR = 0


def average(found: Input) -> Node:
    """An input's one value: that of its last time block, or its mean, which may be weighted."""
    if found.origin == "last_block":
        return shaping.pick(found.node, Role.YEAR, found.years.last)
    if found.weights is None:
        return shaping.mean(found.node, found.years)
    return shaping.total(_weighted(found.node, found.weights), years_of(found.weights))


def _weighted(value: Node, weight: Node) -> Node:
    """Their product. A year that does not count may have no value, as the selectivity of a year with no catch."""
    return where(is_positive(weight), value * weight, 0)


class AssumedParts:
    """Averages an input with an assumed value in the place of one of its parts, a fitted year at a time."""

    def __init__(
        self, assumed: Collection[Node], has_assumption: Callable[[Node], bool], future_value: FutureValue
    ) -> None:
        self._assumed = assumed
        self._has_assumption = has_assumption
        self._future_value = future_value
        self._by_year: dict[tuple[Node, int], Node] = {}
        # By a node and its new arguments. So years that have the same formula share one node.
        self._rebuilt: dict[tuple[Node, ...], Node] = {}
        # The assumptions that each of those nodes holds.
        self._assumptions_in: dict[Node, frozenset[Node]] = defaultdict(frozenset)

    def average(self, found: Input) -> Node:
        """The mean of the values that the input would have had in its years, with the assumptions in force."""
        years = years_of(found.weights) if found.weights else found.years
        years_by_value: dict[Node, list[int]] = defaultdict(list)
        for year in years.whole_numbers:
            years_by_value[self._in_year(found.node, year)].append(year)
        if len(years_by_value) == 1:
            return next(iter(years_by_value))

        terms = []
        for value, its_years in years_by_value.items():
            if found.weights:
                weight = shaping.total(found.weights, years.only(its_years))
                terms.append(_weighted(value, weight))
            else:
                terms.append(value * (len(its_years) / len(years)))
        return in_unit(reduce(Node.__add__, terms), found.node.unit)

    def in_only_some_years(self, found: Input) -> frozenset[Node]:
        """The assumptions that do not hold in all the averaged years."""
        values = [self._in_year(found.node, year) for year in found.years.whole_numbers]
        in_every_year = frozenset.intersection(*(self._assumptions_in[value] for value in values))
        in_any_year = frozenset[Node]().union(*self._assumptions_in.values())
        return in_any_year - in_every_year

    def _in_year(self, node: Node, year: int) -> Node:
        """A node's value in one fitted year, with the assumptions in force."""
        if not is_yearly(node):
            year = _ANY_YEAR
        if (node, year) not in self._by_year:
            self._by_year[node, year] = self._worked_out(node, year)
        return self._by_year[node, year]

    def _worked_out(self, node: Node, year: int) -> Node:
        # `previous(x)` of a changed x is read as it is written, since the change reaches it a year later.
        if node in self._assumed or (isinstance(node.operation, Delay) and self._has_assumption(node)):
            value = self._future_value(node, lambda: self._in_year(node.args[0], year))
            self._assumptions_in[value] = frozenset([node])
            return value
        if not self._has_assumption(node):
            return shaping.pick(node, Role.YEAR, year)

        # If the test of a `when` is assumed, it may no longer choose the case that it chose in that year.
        has_assumed_test = node.operator is Operator.WHERE and self._has_assumption(node.args[0])
        source = None if has_assumed_test else _source_of_year(node, year)
        if source:
            return self._in_year(*source)
        if node.along == Role.YEAR:
            raise error("no-projection", msg("a running total over years has no equilibrium"))
        return self._from_parts(node, [self._in_year(arg, year) for arg in node.args])

    def _from_parts(self, node: Node, parts: list[Node]) -> Node:
        """The node's operation on one year's arguments."""
        key = (node, *parts)
        if key in self._rebuilt:
            return self._rebuilt[key]
        if isinstance(node.operation, Broadcast):
            value = shaping.broadcast(parts[0], shaping.others(node, Role.YEAR))
        else:
            value = rebuild(node, parts)
        self._rebuilt[key] = value
        self._assumptions_in[value] = frozenset().union(*(self._assumptions_in[part] for part in parts))
        return value


def _source_of_year(node: Node, year: int) -> tuple[Node, int] | None:
    """Where a node only passes on one of its parts in this year: that part, and its year."""
    if is_joined_by_year(node):
        piece = next(piece for piece in node.args if year in years_of(piece).labels)
        return piece, year
    operation = node.operation
    if isinstance(operation, Take) and operation.along == Role.YEAR:
        whole = node.args[0]
        position = operation.positions[years_of(node).labels.index(year)]
        return whole, years_of(whole).whole_numbers[position]
    if node.operator is Operator.WHERE:
        test, chosen, otherwise = node.args
        if test.is_constant and is_yearly(test):
            holds = start_value(shaping.pick(test, Role.YEAR, year)) != 0
            if holds.all():
                return chosen, year
            if not holds.any():
                return otherwise, year
    return None
