"""Events: conditions on the projected stock. The share of the replicates in which one holds is a risk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import in_unit, labels
from cbadsl.graph.node import Ahead, Forward, Named, Node, Reduce, Take, Varying, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import PLAIN
from cbadsl.population.future.yearly import is_true_or_false, is_yearly, years_of
from cbadsl.spec.meanings import Meaning

# Two plain numbers count as equal if they differ by less than this part of their size.
_ROUNDING = 1e-12
# Whether the right side of a comparison is moved up or down, so that it treats such numbers as equal.
_DIRECTION_OF_ALLOWANCE = {
    Operator.GREATER: 1,
    Operator.LESS_OR_EQUAL: 1,
    Operator.LESS: -1,
    Operator.GREATER_OR_EQUAL: -1,
}


def is_condition(node: Node) -> bool:
    """Whether it gives true or false, under any name."""
    return is_true_or_false(unwrapped(node))


def compared(event: Node) -> list[Node]:
    """The quantities that the event compares, other than plain numbers."""
    return [part for part in _conditions_and_sides(event) if not is_condition(part) and not part.is_constant]


def guarded(event: Node) -> Node:
    """The event, made safe to count.

    It allows for rounding. And since a comparison with NaN is merely false, it is NaN wherever anything
    compared is not finite.
    """
    with_allowance = {}
    for part in _conditions_and_sides(event):
        comparison = _allowing_for_rounding(part)
        if comparison:
            with_allowance[part] = comparison
    checked = substitute(event, with_allowance)
    for part in compared(event):
        checked = checked + 0 * in_unit(part, PLAIN)
    return checked


def _conditions_and_sides(event: Node) -> list[Node]:
    return postorder([event], lambda node: node.args if is_condition(node) else ())


def _allowing_for_rounding(node: Node) -> Node | None:
    """A comparison of plain numbers that rounding cannot turn; None for any other node.

    An F that was set to its target comes back from the fleets a last digit above or below it.
    """
    operator = node.operator
    if operator not in _DIRECTION_OF_ALLOWANCE or any(side.unit != PLAIN for side in node.args):
        return None
    left, right = node.args
    allowance = _DIRECTION_OF_ALLOWANCE[operator] * _ROUNDING * apply(Operator.ABS, right)
    return apply(operator, left, right + allowance)


def projected_parts(formula: Node) -> list[Node]:
    """The parts that name projected years, as `ssb[2030]` does. Each is an `Ahead` node."""
    parts = postorder([formula], lambda node: node.args if Varying.AHEAD in node.varies_with else ())
    return [part for part in parts if isinstance(part.operation, Ahead)]


def years_named(part: Node) -> Dimension:
    """The projected years that an `Ahead` node reads."""
    assert isinstance(part.operation, Ahead)
    written = part.dims[0]
    return written.only(year + part.operation.later for year in written.whole_numbers)


def later(event: Node, years: int) -> Node:
    """The same event, with each projected year that it names put off by some years."""
    moved = {}
    for part in postorder([event]):
        if isinstance(part.operation, Ahead):
            moved[part] = Node(replace(part.operation, later=years), part.args, part.dims, part.unit)
    return substitute(event, moved)


def every_year(event: Node) -> Node | None:
    """The same event for each year, if it speaks of just one projected year."""
    projected = projected_parts(event)
    years = {year for part in projected for year in part.dims[0].labels}
    if len(years) != 1 or any(len(part.dims) != 1 for part in projected):
        return None
    # `ssb[2030]` is the one cell of an `Ahead` node, whose argument is the yearly `ssb`.
    series = {}
    for part in postorder([event]):
        if isinstance(part.operation, Take) and part.args[0] in projected and not part.dims:
            series[part] = part.args[0].args[0]
    if len(series) != len(projected):
        return None
    return substitute(event, series)


def _is_named_figure(node: Node) -> bool:
    """Whether it is a `let`, or the like, that does not vary by year."""
    return isinstance(node.operation, Named) and not node.operation.is_local and not is_yearly(node)


def _named_directly(event: Node) -> list[Node]:
    """The parts of an event, down to its fitted figures. Those within a reference point or a `let` are left out."""

    def parts(node: Node) -> tuple[Node, ...]:
        is_one_figure = _is_named_figure(node) or node.along == Role.YEAR
        is_fitted_figure = is_one_figure and Varying.AHEAD not in node.varies_with
        return () if node.is_settled or is_fitted_figure else node.args

    return postorder([event], parts)


def _is_of_fitted_stock(node: Node) -> bool:
    """Whether it follows from the stock or its F in fitted years. A catch does not count, since it is known."""
    if Varying.AHEAD in node.varies_with:
        return False
    if Varying.STATE in node.varies_with:
        return not _is_of_catch_alone(node)
    # An estimated F does not depend on the stock, but `last_f` and `last_catch` replace it all the same.
    return any(part.meaning is Meaning.FISHING_MORTALITY for part in postorder([node], _unless_settled))


def _unless_settled(node: Node) -> tuple[Node, ...]:
    return () if node.is_settled else node.args


def last_year_values(event: Node, last_year: int) -> list[Node]:
    """The stock's values in the terminal year, such as `ssb[last_year]`, that an event names directly."""
    picks = [node for node in _named_directly(event) if _fitted_year_picked(node) == last_year]
    return [node for node in picks if _is_of_fitted_stock(node)]


def summaries_through_last_year(event: Node, last_year: int) -> list[Node]:
    """The sums and extremes over fitted years, such as `min(ssb[2023..2024])`, that take in the terminal year."""
    found = []
    for node in _named_directly(event):
        is_over_years = isinstance(node.operation, Reduce) and node.along == Role.YEAR
        if is_over_years and last_year in years_of(node.args[0]).labels and _is_of_fitted_stock(node):
            found.append(node)
    return found


def reads_last_catch(event: Node, last_year: int) -> bool:
    """Whether an event names the terminal year's catch, alone or in a range of years, and not through a `let`."""

    def parts(node: Node) -> tuple[Node, ...]:
        if node.is_settled or _is_named_figure(node) or isinstance(node.operation, Ahead):
            return ()
        return node.args

    for node in postorder([event], parts):
        if node.along != Role.YEAR or Varying.AHEAD in node.varies_with or not is_yearly(node.args[0]):
            continue
        years = years_of(node.args[0]).labels
        if isinstance(node.operation, Take):
            years = tuple(years[position] for position in node.operation.positions)
        if last_year in years and Varying.STATE in node.varies_with and _is_of_catch_alone(node):
            return True
    return False


def with_own_last_year(summary: Node, years: Dimension, own_value: Callable[[Node], Node]) -> Node:
    """A summary over fitted years in which each whole series ends in the value that `own_value` gives it."""

    def is_whole_series(node: Node) -> bool:
        return node.dim(Role.YEAR) == years

    def down_to_series(node: Node) -> tuple[Node, ...]:
        is_part_of_series = is_yearly(node) and not is_whole_series(node) and not node.is_settled
        return node.args if is_part_of_series else ()

    is_last_year = apply(Operator.EQUAL, labels(years), years.last)
    replacements = {}
    for node in postorder(summary.args, down_to_series):
        if is_whole_series(node) and _is_of_fitted_stock(node):
            replacements[node] = where(is_last_year, own_value(node), node)
    return substitute(summary, replacements)


def _fitted_year_picked(node: Node) -> int | None:
    """The year of a node such as `ssb[2020]`; None for any other node."""
    operation = node.operation
    if not isinstance(operation, Take) or operation.along != Role.YEAR:
        return None
    if is_yearly(node) or Varying.AHEAD in node.varies_with:
        return None
    return years_of(node.args[0]).whole_numbers[operation.positions[0]]


def _is_of_catch_alone(node: Node) -> bool:
    """Whether it depends on the stock only through catches. A biomass that is left after the catch does not."""

    def short_of_catches(part: Node) -> tuple[Node, ...]:
        return () if part.meaning is Meaning.CATCH else part.args

    for part in postorder([node], short_of_catches):
        if isinstance(part.operation, Forward) and part.meaning is not Meaning.CATCH:
            return False
    return True


def with_assumed_values(
    event: Node, has_assumption: Callable[[Node], bool], assumed: Callable[[Node], Node]
) -> Node:
    """An event in which what names no year, as `k` in `biomass[2030] < 0.2 * k`, has the value that `assumed` gives."""

    def is_end(node: Node) -> bool:
        """Whether it is a projected value itself, or has none beneath it."""
        return isinstance(node.operation, Ahead) or Varying.AHEAD not in node.varies_with

    if is_end(event):
        return event
    values = {}
    for part in postorder([event], lambda node: () if is_end(node) else node.args):
        if not is_end(part):
            continue
        takes_assumption = (
            not isinstance(part.operation, Ahead)
            and has_assumption(part)
            and not _is_of_the_fitted_stock(part, has_assumption)
        )
        values[part] = assumed(part) if takes_assumption else part
    return substitute(event, values)


def _is_of_the_fitted_stock(node: Node, has_assumption: Callable[[Node], bool]) -> bool:
    """Whether it reads the fitted stock at age. In `sum(numbers[2020] * weight)`, the weight is that year's too."""
    for part in postorder([node], lambda part: part.args if has_assumption(part) else ()):
        is_fitted = not has_assumption(part) and not part.is_settled
        if is_fitted and part.dim(Role.AGE) and Varying.STATE in part.varies_with:
            return True
    return False
