"""The assessment's own equations, carried to equilibrium or into the future.

This is why each equation is written once. A node that runs over the fitted years is rebuilt from its parts.
On the way down, the stock and F are replaced, and each yearly input takes the value that the conditions give it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, labels
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import depends_on, rebuild
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.averages import AssumedParts, average
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.yearly import Dependence, is_joined_by_year, is_renewed, years_of

Replacement = Callable[["Transfer"], Node]


def fixed(values: Mapping[Node, Node]) -> dict[Node, Replacement]:
    """Replacements that are already known."""

    def always(value: Node) -> Replacement:
        return lambda _: value

    return {node: always(value) for node, value in values.items()}


class Transfer:
    def __init__(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> None:
        """With no `years`, the results have no year dimension.

        Otherwise `years` begins within the fitted years, which keep their own values.
        """
        self.conditions = conditions
        self.years = years
        self._history = conditions.history
        self._replaced = replaced
        self._follows_stock = Dependence(lambda node: node in replaced or is_renewed(node), conditions.kept)
        self._has_assumption = conditions.has_assumption
        self._done: dict[Node, Node] = {}
        # The nodes that the results rest on, and the assumptions that an average has diluted.
        self.reached: set[Node] = set()
        self.diluted: dict[Node, Input] = {}

    def __call__(self, formula: Node) -> Node:
        for part in postorder([formula], lambda node: self._parts(node, formula)):
            if part not in self._done:
                self.reached.add(part)
                self._done[part] = self._carried(part, formula)
        return self._done[formula]

    def from_year(self, year: int, before: Node, after: Node) -> Node:
        assert self.years is not None
        return where(apply(">=", labels(self.years), year), after, before)

    def input(self, node: Node, formula: Node) -> Input | None:
        """How the conditions give this part of `formula` its value; None if it is rebuilt, replaced or assumed."""
        if node in self.conditions.assumed or self._follows_stock(node):
            return None
        return self.conditions.input(node, formula)

    def value_of(self, found: Input) -> Node:
        """An input's value: its average or its last time block, until any dated change."""
        value = self._with_fitted_years(found.node, self._averaged(found))
        if found.dated is None:
            return value
        self.reached |= set(self.conditions.calendar.dated_changes([found.node]))
        as_written = self._after_change(found)
        if self.years:
            return self.from_year(found.dated, value, as_written)
        assert self.conditions.year is not None
        return as_written if found.dated <= self.conditions.year else value

    def _after_change(self, found: Input) -> Node:
        """The average that the input would have had, if the dated change had held in the fitted years."""
        node, conditions = found.node, self.conditions
        dated = conditions.calendar.future_parts(node)
        if node in dated or self._follows_stock(node):
            return self._rebuilt(node, [self(part) for part in self._own_parts(node)])
        given = {*dated, *conditions.assumed}
        parts = AssumedParts(
            given, Dependence(given.__contains__, conditions.kept), partial(self._in_fitted_year, found)
        )
        return parts.average(found)

    def _in_fitted_year(self, found: Input, part: Node, own: Callable[[], Node]) -> Node:
        """The future value of a part of an input that is averaged. `own` gives the part's in one fitted year."""
        value = self.conditions.assumed.get(part)
        is_yearly_change = value is not None and part.dim("year") is not None and depends_on(value, part)
        is_input = part in self.conditions.declared_inputs
        if value is None or not is_yearly_change or (is_input and found.weights is None):
            return self(part)
        self.reached.add(part)
        if is_input:
            # In a fleet's weight, `growth.catch = 0.9 * growth.catch` starts from the years that count for that fleet.
            mean = self._without(part).value_of(self.conditions.declared(part, found.weights))
            return self._without(part, fixed({part: mean}))(value)
        # `a50 = a50 + 1` moves each year's own a50, so that adding 0 changes nothing.
        return self._without(part, fixed({part: own()}))(value)

    def _is_unchanged(self, node: Node) -> bool:
        return node.dim("year") is None and not self._follows_stock(node) and not self._has_assumption(node)

    def _share(self, node: Node, formula: Node) -> Input | None:
        """For a `when` on yearly data, the share of the years in which its first case held."""
        if node.op != "where" or self._follows_stock(node.args[0]) or self._has_assumption(node.args[0]):
            return None
        return self.conditions.share(node.args[0], formula)

    def _parts(self, node: Node, formula: Node) -> tuple[Node, ...]:
        """What must be carried before `node` can be."""
        if node in self._done or node in self._replaced or node in self.conditions.assumed:
            return ()
        if self._is_unchanged(node) or self.input(node, formula):
            return ()
        return node.args[1:] if self._share(node, formula) else self._own_parts(node)

    def _own_parts(self, node: Node) -> tuple[Node, ...]:
        if node.op == "forward":
            return (node.definition,)
        if is_joined_by_year(node):
            # The last time block. What is padded to cover all the years notes which are its own.
            own = node.attrs.get("own") or years_of(node)
            return tuple(piece for piece in node.args if not own.lacks(years_of(piece).labels))[-1:]
        return node.args[:1] if node.op == "delay" else node.args

    def _carried(self, node: Node, formula: Node) -> Node:
        if node in self._replaced:
            return in_unit(self._replaced[node](self), node.unit)
        if node in self.conditions.assumed:
            return in_unit(self._assumed(node), node.unit)
        if self._is_unchanged(node):
            return node
        if found := self.input(node, formula):
            return self.value_of(found)
        parts = [self._done[part] for part in self._parts(node, formula)]
        if share := self._share(node, formula):
            self.reached.add(node.args[0])
            return in_unit(_mixed(self.value_of(share), *parts), node.unit)
        if node.op in ("and", "or"):
            self._refuse_averaged_test(node, formula)
        return self._rebuilt(node, parts)

    def _assumed(self, target: Node) -> Node:
        value = self.conditions.assumed[target]
        # In `x = 1.1 * x`, the right side means x as it would be with no assumption.
        future = self._without(target)(value) if depends_on(value, target) else self(value)
        return self._with_fitted_years(target, future)

    def _without(self, target: Node, further: Mapping[Node, Replacement] | None = None) -> Transfer:
        def as_here(node: Node) -> Replacement:
            return lambda _: self(node)

        same = {node: as_here(node) for node in self._replaced}
        other = Transfer(self.conditions.without(target), {**same, **(further or {})}, self.years)
        other.reached = self.reached
        other.diluted = self.diluted
        return other

    def _averaged(self, found: Input) -> Node:
        if not self._has_assumption(found.node) or self._follows_stock(found.node):
            return average(found)
        assumed = AssumedParts(
            self.conditions.assumed, self._has_assumption, partial(self._in_fitted_year, found)
        )
        value = assumed.average(found)
        self.diluted |= dict.fromkeys(assumed.in_only_some_years(found), found)
        return value

    def _with_fitted_years(self, node: Node, future: Node) -> Node:
        """`future`, after the node's own values in the fitted years."""
        if self.years is None:
            return future
        last_year = self._history.labels[-1]
        fitted = self.years.only(year for year in self.years.labels if year <= last_year)
        ahead = self.years.only(self.years.labels[len(fitted) :])
        if node.dim("year") is None:
            return self.from_year(last_year + 1, node, future)
        if years_of(node).lacks(fitted.labels):
            return future
        # A value that differs from year to year may follow the stock, and is chosen one year at a time.
        is_yearly = future.dim("year") is not None
        after = shaping.pick(node, "year", fitted.labels[-1]) if is_yearly else future
        pieces = [shaping.narrow(node, fitted), *([shaping.broadcast(after, [ahead])] if ahead else [])]
        joined = shaping.concat(pieces, "year", node.unit)
        return self.from_year(last_year + 1, joined, future) if is_yearly else joined

    def _refuse_averaged_test(self, node: Node, formula: Node) -> None:
        """A share of the years is neither true nor false, so it cannot be one side of `and` or `or`."""
        for side in node.args:
            if self._follows_stock(side) or self._has_assumption(side):
                continue
            share = self.conditions.share(side, formula)
            never_varied = has_start_value(side) and (start_value(side) == start_value(side).flat[0]).all()
            if share and not never_varied:
                cause = msg(
                    "a condition that joins yearly data with the stock has no meaning after the fitted years"
                )
                hint = msg("give the data a value with `assume`, or put one `when` inside another")
                raise error("no-projection", cause, None, hint)

    def _rebuilt(self, node: Node, parts: list[Node]) -> Node:
        other_dims = shaping.others(node, "year")
        if node.op == "labels":
            return labels(self.years) if self.years else constant(self.conditions.year or 0)
        if node.op == "draw" and self.years is None:
            cause = msg("an equilibrium cannot hold random numbers")
            raise error("random-equilibrium", cause, node.attrs.get("span"))
        if node.op in ("draw", "unknown"):
            dims = (self.years, *other_dims) if self.years else other_dims
            return Node(node.operation, (), dims, node.unit)
        if node.op == "broadcast":
            return shaping.broadcast(parts[0], other_dims)
        if node.op == "delay" and self.years:
            return shaping.delay(parts[0], self._years_before(node), self.years, node.attrs["by"])
        if node.op == "delay" and not self._follows_stock(node) and self._changes_with_the_year(node):
            return self._earlier(node.attrs["by"])(node.args[0])
        if node.op == "accumulate" and node.attrs["along"] == "year":
            return self._running_total(node, *parts)
        if is_joined_by_year(node) and not self._follows_stock(node):
            return self._with_fitted_years(node, in_unit(parts[0], node.unit))
        if node.op in ("forward", "delay") or node.attrs.get("along") == "year":
            return parts[0]
        return rebuild(node, parts)

    def _changes_with_the_year(self, node: Node) -> bool:
        conditions = self.conditions
        assumed = [conditions.assumed[part] for part in postorder([node]) if part in conditions.assumed]
        return conditions.is_future and bool(conditions.calendar.dated_changes([node, *assumed]))

    def _earlier(self, by: int) -> Transfer:
        """With no `years`: the conditions of some years before."""
        assert self.conditions.year is not None
        earlier = Transfer(replace(self.conditions, year=self.conditions.year - by), self._replaced)
        earlier.reached = self.reached
        return earlier

    def _running_total(self, node: Node, times: Node, plus: Node) -> Node:
        if self.years is None:
            raise error("no-equilibrium", msg("a running total over years has no equilibrium"))
        first = self.years.labels[0]
        if "draw" not in node.varies_with and first - 1 in years_of(node).labels:
            so_far = plus + times * shaping.pick(node, "year", first - 1)
            plus = self.from_year(first + 1, so_far, plus)
        return shaping.accumulate(times, plus, self.years)

    def _years_before(self, delayed: Node) -> Node:
        """What a delay reaches for before the first projected year: the fitted values."""
        assert self.years is not None
        value, edge = delayed.args
        by = delayed.attrs["by"]
        if by < 0:
            raise error("no-projection", msg("a value that depends on later years cannot be projected"))
        years = self.years.labels
        pieces = []
        for index, year in enumerate(years[:by]):
            if year - by in self._history.labels:
                known = shaping.pick(value, "year", year - by)
            else:
                known = shaping.pick(edge, "year", min(year, self._history.labels[-1]))
            covered = self.years.only(years[index:] if index == by - 1 else [year])
            pieces.append(shaping.broadcast(known, [covered]))
        return pieces[0] if by == 1 else shaping.concat(pieces, "year", delayed.unit)


def _mixed(share: Node, chosen: Node, otherwise: Node) -> Node:
    """Each case by its share. A case that never holds may have no value."""
    some = where(apply("==", share, 0), otherwise, share * chosen + (1 - share) * otherwise)
    return where(apply("==", share, 1), chosen, some)
