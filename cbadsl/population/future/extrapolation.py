"""The assessment's own equations, carried to equilibrium or into the future.

This is why each equation is written once. A node that runs over the fitted years is rebuilt from its parts.
On the way down, the stock and F are replaced, and each yearly input takes the value that the conditions give it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, labels
from cbadsl.graph.node import (
    Accumulate,
    Broadcast,
    Delay,
    Draw,
    Forward,
    Labels,
    Node,
    Unknown,
    Varying,
    postorder,
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, rebuild
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.averages import AssumedParts, average
from cbadsl.population.future.conditions import Conditions, Input
from cbadsl.population.future.yearly import (
    Dependence,
    is_joined_by_year,
    is_renewed,
    is_yearly,
    parts_that_go_on,
    years_of,
)

# Gives what takes a node's place. It is called only if a formula reads that node.
Replacement = Callable[["Extrapolation"], Node]


def known_replacements(values: Mapping[Node, Node]) -> dict[Node, Replacement]:
    """Replacements that are already known."""

    def always(value: Node) -> Replacement:
        return lambda _: value

    return {node: always(value) for node, value in values.items()}


class Extrapolation:
    """Carries formulas of the fitted years to other conditions. Call it on a formula to get the new one.

    `replaced` gives the new stock, the new F of each fleet, and the like.
    With no `years`, the results have no year dimension, as at equilibrium.
    Otherwise `years` begins within the fitted years, which keep their own values, and goes on into the future.
    """

    def __init__(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> None:
        self.conditions = conditions
        self.years = years
        self._history = conditions.history
        self._replaced = replaced
        self._follows_stock = Dependence(lambda node: node in replaced or is_renewed(node), conditions.kept)
        self._has_assumption = conditions.has_assumption
        self._done: dict[Node, Node] = {}
        # These two are for the checks, which warn of assumptions and dated changes that were not obeyed in full.
        # The nodes that the results rest on.
        self.reached: set[Node] = set()
        # Each assumption that holds in only some of the years over which an input is averaged, with that input.
        self.partly_assumed: dict[Node, Input] = {}

    def __call__(self, formula: Node) -> Node:
        for part in postorder([formula], lambda node: self._parts(node, formula)):
            if part not in self._done:
                self.reached.add(part)
                self._done[part] = self._carried(part, formula)
        return self._done[formula]

    @property
    def carried(self) -> Mapping[Node, Node]:
        """Each node that has been carried so far, with its new value."""
        return self._done

    def follows_stock(self, node: Node) -> bool:
        """Whether a node's new value follows from the new stock or its fishing, and so is no input."""
        return self._follows_stock(node)

    def from_year(self, year: int, before: Node, after: Node) -> Node:
        """`before` until `year`, and `after` from that year on."""
        assert self.years is not None
        return where(apply(Operator.GREATER_OR_EQUAL, labels(self.years), year), after, before)

    def input(self, node: Node, formula: Node) -> Input | None:
        """How the conditions give this part of `formula` its value; None if it is rebuilt, replaced or assumed."""
        if node in self.conditions.assumed or self._follows_stock(node):
            return None
        return self.conditions.input(node, formula)

    def value_of(self, found: Input) -> Node:
        """An input's value: its average or its last time block, until any dated change."""
        before_change = self.with_fitted_years(found.node, self._averaged(found))
        if found.dated is None:
            return before_change
        self.reached.update(self.conditions.calendar.dated_changes([found.node]))
        after_change = self._after_change(found)
        if self.years:
            return self.from_year(found.dated, before_change, after_change)
        assert self.conditions.year is not None
        return after_change if found.dated <= self.conditions.year else before_change

    def record_with(self, other: Extrapolation) -> None:
        """From now on, what this one reaches counts as reached by `other`."""
        self.reached = other.reached
        self.partly_assumed = other.partly_assumed

    # The walk down a formula. `_parts` and `_carried` must take the same cases in the same order.

    def _parts(self, node: Node, formula: Node) -> tuple[Node, ...]:
        """What must be carried before `node` can be."""
        if node in self._done or node in self._replaced or node in self.conditions.assumed:
            return ()
        if self._is_unchanged(node) or self.input(node, formula):
            return ()
        if self.conditions.corrects_process(node) or self._share_of_first_case(node, formula):
            return node.args[1:]
        return parts_that_go_on(node)

    def _carried(self, node: Node, formula: Node) -> Node:
        """The new value of a node whose `_parts` are done."""
        if node in self._replaced:
            return in_unit(self._replaced[node](self), node.unit)
        if node in self.conditions.assumed:
            return in_unit(self._assumed(node), node.unit)
        if self._is_unchanged(node):
            return node
        found = self.input(node, formula)
        if found:
            return self.value_of(found)

        parts = [self._done[part] for part in self._parts(node, formula)]
        if self.conditions.corrects_process(node):
            # Counted by its share of the years, the changed cell would damp the process.
            is_changed = self.with_fitted_years(node.args[0], constant(0))
            return in_unit(where(is_changed, *parts), node.unit)
        share = self._share_of_first_case(node, formula)
        if share:
            self.reached.add(node.args[0])
            chosen, otherwise = parts
            return in_unit(_mixed(self.value_of(share), chosen, otherwise), node.unit)
        if node.operator in (Operator.AND, Operator.OR):
            self._refuse_averaged_test(node, formula)
        return self._rebuilt(node, parts)

    def _is_unchanged(self, node: Node) -> bool:
        return not is_yearly(node) and not self._follows_stock(node) and not self._has_assumption(node)

    def _share_of_years(self, test: Node, formula: Node) -> Input | None:
        """For a test of yearly data, the share of the years in which it held; None if the future decides it anew."""
        if self._follows_stock(test) or self._has_assumption(test):
            return None
        return self.conditions.share(test, formula)

    def _share_of_first_case(self, node: Node, formula: Node) -> Input | None:
        """For a `when` on yearly data, the share of the years in which its first case held."""
        if node.operator is not Operator.WHERE:
            return None
        return self._share_of_years(node.args[0], formula)

    def _refuse_averaged_test(self, node: Node, formula: Node) -> None:
        """Refuses a share of the years as one side of `and` or `or`, since it is neither true nor false."""
        for side in node.args:
            if self._share_of_years(side, formula) and not _never_varied(side):
                cause = msg(
                    "a condition that joins yearly data with the stock has no meaning after the fitted years"
                )
                hint = msg("give the data a value with `assume`, or put one `when` inside another")
                raise error("no-projection", cause, None, hint)

    # Averages, dated changes and assumptions.

    def _averaged(self, found: Input) -> Node:
        """An input's one value, with the assumptions about its parts in force."""
        if not self._has_assumption(found.node) or self._follows_stock(found.node):
            return average(found)
        future_value = partial(self._future_of_part, found)
        assumed_parts = AssumedParts(self.conditions.assumed, self._has_assumption, future_value)
        value = assumed_parts.average(found)
        for assumption in assumed_parts.in_only_some_years(found):
            self.partly_assumed[assumption] = found
        return value

    def _after_change(self, found: Input) -> Node:
        """The average that the input would have had, if the dated change had held in the fitted years."""
        node = found.node
        as_written = self.conditions.calendar.future_parts(node)
        if node in as_written or self._follows_stock(node):
            return self._rebuilt(node, [self(part) for part in parts_that_go_on(node)])
        # A dated part enters the average just as an assumed one does.
        changed = {*as_written, *self.conditions.assumed}
        has_change = Dependence(changed.__contains__, self.conditions.kept)
        return AssumedParts(changed, has_change, partial(self._future_of_part, found)).average(found)

    def _future_of_part(self, found: Input, part: Node, fitted_value: Callable[[], Node]) -> Node:
        """The future value of a part of an input that is averaged. `fitted_value` gives the part's in one year."""
        value = self.conditions.assumed.get(part)
        if value is None or not is_yearly(part) or not depends_on(value, part):
            return self(part)

        # A yearly value is assumed in terms of itself, so we must say which of its years the right side means.
        is_input = part in self.conditions.declared_inputs
        if is_input and found.weights is None:
            return self(part)
        self.reached.add(part)
        if is_input:
            # In a fleet's weight, `growth.catch = 0.9 * growth.catch` starts from the years that count for that fleet.
            mean = self._without(part).value_of(self.conditions.declared(part, found.weights))
            return self._without(part, mean)(value)
        # `a50 = a50 + 1` moves each year's own a50, so that adding 0 changes nothing.
        return self._without(part, fitted_value())(value)

    def _assumed(self, target: Node) -> Node:
        """The value that `assume` gives to a node, from the year after the terminal year."""
        value = self.conditions.assumed[target]
        # In `x = 1.1 * x`, the right side means x as it would be with no assumption.
        future = self._without(target)(value) if depends_on(value, target) else self(value)
        return self.with_fitted_years(target, future)

    def _without(self, target: Node, value: Node | None = None) -> Extrapolation:
        """The same stock and F, with no assumption about `target`. It has `value`, if one is given."""

        def as_here(node: Node) -> Replacement:
            return lambda _: self(node)

        replaced = {node: as_here(node) for node in self._replaced}
        if value is not None:
            replaced |= known_replacements({target: value})
        other = Extrapolation(self.conditions.without(target), replaced, self.years)
        other.record_with(self)
        return other

    def with_fitted_years(self, node: Node, future: Node) -> Node:
        """`future`, after the node's own values in the fitted years."""
        if self.years is None:
            return future
        terminal_year = self._history.last
        if not is_yearly(node):
            return self.from_year(terminal_year + 1, node, future)
        fitted = self.years.only(year for year in self.years.whole_numbers if year <= terminal_year)
        if years_of(node).lacks(fitted.labels):
            return future
        if not is_yearly(future):
            return _continued(node, fitted, future, self.years)
        # A value that differs from year to year may follow the stock, and is chosen one year at a time.
        filler = shaping.pick(node, Role.YEAR, fitted.last)
        return self.from_year(terminal_year + 1, _continued(node, fitted, filler, self.years), future)

    # Each operation on its new arguments.

    def _rebuilt(self, node: Node, parts: list[Node]) -> Node:
        """The node's operation on `parts`, which are its `parts_that_go_on` once they are carried."""
        match node.operation:
            case Labels():
                return labels(self.years) if self.years else constant(self.conditions.year or 0)
            case Draw() if self.years is None:
                raise error("random-equilibrium", msg("an equilibrium cannot hold random numbers"), node.span)
            case Draw() | Unknown():
                return over_years(node, self.years)
            case Broadcast():
                return shaping.broadcast(parts[0], shaping.others(node, Role.YEAR))
            case Forward():
                return parts[0]
            case Delay(by=by):
                return self._delayed(node, by, parts[0])
            case Accumulate(along=Role.YEAR):
                times, plus = parts
                return self._running_total(node, times, plus)
        if is_joined_by_year(node) and not self._follows_stock(node):
            return self.with_fitted_years(node, in_unit(parts[0], node.unit))
        if node.along == Role.YEAR:
            return parts[0]
        return rebuild(node, parts)

    def _delayed(self, delay: Node, by: int, carried: Node) -> Node:
        """`previous(x)`, where `carried` is the new x. At equilibrium it is x itself, unless x has a dated change."""
        if self.years:
            return shaping.delay(carried, self._before_first_year(delay, by, self.years), self.years, by)
        if self._follows_stock(delay) or not self._has_dated_change(delay):
            return carried
        assert self.conditions.year is not None
        earlier = Extrapolation(replace(self.conditions, year=self.conditions.year - by), self._replaced)
        earlier.reached = self.reached
        return earlier(delay.args[0])

    def _has_dated_change(self, node: Node) -> bool:
        """Whether the node has one, or a value that is assumed for a part of it has."""
        conditions = self.conditions
        if not conditions.is_future:
            return False
        return bool(conditions.calendar.dated_changes([node, *conditions.assumed_within(node)]))

    def _before_first_year(self, delay: Node, by: int, years: Dimension) -> Node:
        """What a delay reaches for in the first `by` of `years`: the fitted values."""
        if by < 0:
            raise error("no-projection", msg("a value that depends on later years cannot be projected"))
        value, before_history = delay.args
        pieces = []
        for index, year in enumerate(years.whole_numbers[:by]):
            if year - by in self._history.labels:
                known = shaping.pick(value, Role.YEAR, year - by)
            else:
                known = shaping.pick(before_history, Role.YEAR, min(year, self._history.last))
            # The last piece also fills the later years, in which it is not read.
            covered = years.labels[index:] if index == by - 1 else (year,)
            pieces.append(shaping.broadcast(known, [years.only(covered)]))
        if by == 1:
            return pieces[0]
        return shaping.concat(pieces, years.name, delay.unit)

    def _running_total(self, node: Node, times: Node, plus: Node) -> Node:
        """A running value over years. It goes on from its fitted value, unless it holds random numbers."""
        if self.years is None:
            raise error("no-equilibrium", msg("a running total over years has no equilibrium"))
        first_year = self.years.first
        if Varying.DRAW not in node.varies_with and first_year - 1 in years_of(node).labels:
            in_first_year = plus + times * shaping.pick(node, Role.YEAR, first_year - 1)
            plus = self.from_year(first_year + 1, in_first_year, plus)
        return shaping.accumulate(times, plus, self.years)


def over_years(leaf: Node, years: Dimension | None) -> Node:
    """The same random number or unknown over other years, or over none."""
    dims = shaping.others(leaf, Role.YEAR)
    if years:
        dims = (years, *dims)
    return Node(leaf.operation, (), dims, leaf.unit)


def _continued(node: Node, fitted: Dimension, after: Node, years: Dimension) -> Node:
    """The node in the `fitted` years, with which `years` begins, and then `after` in the rest."""
    pieces = [shaping.narrow(node, fitted)]
    rest = years.only(years.labels[len(fitted) :])
    if rest:
        pieces.append(shaping.broadcast(after, [rest]))
    return shaping.concat(pieces, years.name, node.unit)


def _never_varied(node: Node) -> bool:
    """Whether it is known to have one value in all its cells."""
    if not has_start_value(node):
        return False
    values = start_value(node)
    return bool((values == values.flat[0]).all())


def _mixed(share: Node, chosen: Node, otherwise: Node) -> Node:
    """Each case by its share. A case that never holds may have no value, so it is left out, not multiplied by 0."""
    never_holds = apply(Operator.EQUAL, share, 0)
    always_holds = apply(Operator.EQUAL, share, 1)
    mixture = share * chosen + (1 - share) * otherwise
    return where(always_holds, chosen, where(never_holds, otherwise, mixture))
