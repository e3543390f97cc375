"""Questions about the parts of a formula that vary by year."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

from cbadsl.dimensions import Dimension
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.values import spread, start_value


def years_of(node: Node) -> Dimension:
    years = node.dim("year")
    assert years is not None
    return years


def yearly_parts(node: Node) -> list[Node]:
    """The arguments that vary by year. A figure of the fitted years, such as `ssb[2020]`, has none."""
    if node.dim("year") is None:
        return []
    return [arg for arg in node.args if arg.dim("year")]


def is_year(node: Node) -> bool:
    """Whether a yearly node is `year` itself, under any name."""
    return unwrapped(node).op == "labels"


def is_comparison(node: Node) -> bool:
    return node.op in ELEMENTWISE and ELEMENTWISE[node.op].is_condition


def is_joined_by_year(node: Node) -> bool:
    return node.op == "concat" and node.attrs["along"] == "year"


def is_part_of_the_years(node: Node) -> bool:
    """Whether it only leaves some years out, as `x[2020..]` does."""
    if node.op != "take" or node.attrs["along"] != "year" or node.dim("year") is None:
        return False
    source = years_of(node.args[0]).labels
    return tuple(source[position] for position in node.attrs["positions"]) == years_of(node).labels


def is_table(node: Node) -> bool:
    """Whether its yearly values are known only as they stand, with no formula that could go on."""
    if node.dim("year") is None or node.op == "labels" or is_part_of_the_years(node):
        return False
    looks_ahead = node.op == "delay" and node.attrs["by"] < 0
    return not node.args or node.attrs.get("along") == "year" or looks_ahead or "settled" in node.attrs


def is_renewed(node: Node) -> bool:
    """Whether each future year has its own: the stock, a random number, or what a solver looks for."""
    return node.op in ("forward", "draw", "unknown") and node.dim("year") is not None


class Dependence:
    """Tells which nodes depend on some sources, other than through a fitted year or a settled value."""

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
        if node in self._known or node in self._kept or node.attrs.get("settled"):
            return ()
        of_fitted_years = node.dim("year") is None and any(arg.dim("year") for arg in node.args)
        return () if of_fitted_years else node.args


def years_read(formulas: Iterable[Node]) -> dict[Node, set[int]]:
    """For each yearly part of the formulas, the years in which its value can matter."""
    formulas = [formula for formula in formulas if formula.dim("year")]
    read: dict[Node, set[int]] = defaultdict(set)
    for formula in formulas:
        read[formula] |= set(years_of(formula).labels)
    for node in reversed(postorder(formulas, yearly_parts)):
        for part, years in _years_by_part(node, read[node]):
            if part.dim("year"):
                read[part] |= years & set(years_of(part).labels)
    return dict(read)


def _years_by_part(node: Node, years: set[int]) -> Iterator[tuple[Node, set[int]]]:
    if node.op == "where" and node.args[0].is_constant:
        test, chosen, otherwise = node.args
        holds = spread(start_value(test) != 0, test.dims, node.dims).reshape(node.shape[0], -1)
        by_year = list(zip(years_of(node).labels, holds, strict=True))
        yield test, years
        yield chosen, years & {year for year, cells in by_year if cells.any()}
        yield otherwise, years & {year for year, cells in by_year if not cells.all()}
        return
    moves_years = node.op == "delay" or (is_table(node) and not is_joined_by_year(node))
    for part in yearly_parts(node):
        yield part, set(years_of(part).labels) if moves_years and years else years
