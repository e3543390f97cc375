"""Questions about the parts of a formula that vary by year."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph.node import Concat, Delay, Draw, Forward, Labels, Node, Take, Unknown, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import spread, start_value


def is_yearly(node: Node) -> bool:
    """Whether it runs over years."""
    # Years come first among the dimensions.
    return bool(node.dims) and node.dims[0].role is Role.YEAR


def years_of(node: Node) -> Dimension:
    """The years of a node that is known to run over years."""
    return node.required_dim(Role.YEAR)


def yearly_parts(node: Node) -> list[Node]:
    """The arguments that vary by year. A figure of the fitted years, such as `ssb[2020]`, has none."""
    if not is_yearly(node):
        return []
    return [arg for arg in node.args if is_yearly(arg)]


def is_year(node: Node) -> bool:
    """Whether a yearly node is `year` itself, under any name."""
    return isinstance(unwrapped(node).operation, Labels)


def is_true_or_false(node: Node) -> bool:
    """Whether it gives true or false: a comparison, or an `and`, `or` or `not`."""
    operator = node.operator
    return operator is not None and operator.is_condition


def is_joined_by_year(node: Node) -> bool:
    """Whether it is made of pieces that each cover some years."""
    return isinstance(node.operation, Concat) and node.operation.along == Role.YEAR


def unpadded_years(node: Node) -> Dimension | None:
    """For a node that was padded to cover all the fitted years, the years that are its own."""
    if isinstance(node.operation, Concat):
        return node.operation.own_years
    return None


def parts_that_go_on(node: Node) -> tuple[Node, ...]:
    """The arguments that a node still reads after the fitted years."""
    if isinstance(node.operation, Forward):
        return (node.definition,)
    if isinstance(node.operation, Delay):
        return node.args[:1]
    if is_joined_by_year(node):
        # Only the last time block does. Padding is no time block.
        own_years = unpadded_years(node) or years_of(node)
        blocks = tuple(piece for piece in node.args if not own_years.lacks(years_of(piece).labels))
        return blocks[-1:]
    return node.args


def is_part_of_the_years(node: Node) -> bool:
    """Whether it only leaves some years out, as `x[2020..]` does."""
    operation = node.operation
    if not isinstance(operation, Take) or operation.along != Role.YEAR or not is_yearly(node):
        return False
    all_years = years_of(node.args[0]).labels
    taken = tuple(all_years[position] for position in operation.positions)
    return taken == years_of(node).labels


def is_table(node: Node) -> bool:
    """Whether its yearly values are known only as they stand, with no formula that could go on."""
    operation = node.operation
    if not is_yearly(node) or isinstance(operation, Labels) or is_part_of_the_years(node):
        return False
    looks_ahead = isinstance(operation, Delay) and operation.by < 0
    return not node.args or node.along == Role.YEAR or looks_ahead or node.is_settled


def is_renewed(node: Node) -> bool:
    """Whether each future year has its own: the stock, a random number, or what a solver looks for."""
    return isinstance(node.operation, (Forward, Draw, Unknown)) and is_yearly(node)


class Dependence:
    """Tells which nodes depend on some sources, other than through a fitted year or a settled value.

    It does not look beneath the `kept` nodes either. It remembers its answers.
    """

    def __init__(self, is_source: Callable[[Node], bool], kept: Collection[Node] = ()) -> None:
        self._is_source = is_source
        self._kept = kept
        self._known: dict[Node, bool] = {}

    def __call__(self, node: Node) -> bool:
        if node in self._known:
            return self._known[node]
        for part in postorder([node], self._parts):
            if part not in self._known:
                inherited = any(self._known[arg] for arg in self._parts(part))
                self._known[part] = inherited or self._is_source(part)
        return self._known[node]

    def _parts(self, node: Node) -> tuple[Node, ...]:
        if node in self._known or node in self._kept or node.is_settled:
            return ()
        is_figure_of_fitted_years = not is_yearly(node) and any(map(is_yearly, node.args))
        return () if is_figure_of_fitted_years else node.args


def years_read(formulas: Iterable[Node]) -> dict[Node, set[int]]:
    """For each yearly part of the formulas, the years in which its value can matter."""
    yearly_formulas = [formula for formula in formulas if is_yearly(formula)]
    read: dict[Node, set[int]] = defaultdict(set)
    for formula in yearly_formulas:
        read[formula] |= _set_of_years(formula)
    # From the top down, so that each node has heard from all that use it before it tells its own parts.
    for node in reversed(postorder(yearly_formulas, yearly_parts)):
        for part, years in _years_by_part(node, read[node]):
            if is_yearly(part):
                read[part] |= years.intersection(years_of(part).labels)
    return dict(read)


def _years_by_part(node: Node, years: set[int]) -> Iterator[tuple[Node, set[int]]]:
    """The years in which each argument is read, if the node is read in `years`."""
    if node.operator is Operator.WHERE and node.args[0].is_constant:
        yield from _years_by_case(node, years)
        return
    moves_years = isinstance(node.operation, Delay) or (is_table(node) and not is_joined_by_year(node))
    for part in yearly_parts(node):
        if moves_years and years:
            yield part, _set_of_years(part)
        else:
            yield part, years


def _years_by_case(choice: Node, years: set[int]) -> Iterator[tuple[Node, set[int]]]:
    """In a `when` whose test is known, each case is read only in the years in which some cell takes it."""
    test, chosen, otherwise = choice.args
    holds = spread(start_value(test) != 0, test.dims, choice.dims).reshape(choice.shape[0], -1)
    by_year = list(zip(years_of(choice).whole_numbers, holds, strict=True))
    yield test, years
    yield chosen, years & {year for year, cells in by_year if cells.any()}
    yield otherwise, years & {year for year, cells in by_year if not cells.all()}


def _set_of_years(node: Node) -> set[int]:
    return set(years_of(node).whole_numbers)
