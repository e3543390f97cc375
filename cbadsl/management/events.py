"""Conditions on the projected stock, whose share of the replicates is a risk."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from cbadsl.dimensions import Dimension
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import PLAIN

_CATCH = re.compile(r"(?:fleet\.\w+\.)?(?:yield|catch|landed|discarded|discards)")
_ROUNDING = 1e-12
_LEANS = {">": 1, "<=": 1, "<": -1, ">=": -1}


def is_condition(node: Node) -> bool:
    operation = ELEMENTWISE.get(unwrapped(node).op)
    return operation is not None and operation.is_condition


def compared(event: Node) -> list[Node]:
    """The quantities that the event compares, other than plain numbers."""
    parts = postorder([event], lambda node: node.args if is_condition(node) else ())
    return [part for part in parts if not is_condition(part) and not part.is_constant]


def guarded(event: Node) -> Node:
    """A comparison with NaN is merely false. This is NaN wherever anything compared is not finite."""
    parts = postorder([event], lambda node: node.args if is_condition(node) else ())
    checked = substitute(event, {part: found for part in parts if (found := _past_rounding(part))})
    for part in compared(event):
        checked = checked + 0 * in_unit(part, PLAIN)
    return checked


def later(event: Node, years: int) -> Node:
    """The same event, with each projected year that it names put off by some years."""
    ahead = [part for part in postorder([event]) if part.op == "ahead"]
    moved = {
        part: Node(replace(part.operation, later=years), part.args, part.dims, part.unit) for part in ahead
    }
    return substitute(event, moved)


def years_named(ahead: Node) -> Dimension:
    written = ahead.dims[0]
    return written.only(year + ahead.attrs.get("later", 0) for year in written.labels)


def _past_rounding(node: Node) -> Node | None:
    """An F that was set to its target comes back from the fleets a last digit above or below it."""
    if node.op not in _LEANS or any(side.unit != PLAIN for side in node.args):
        return None
    left, right = node.args
    return apply(node.op, left, right + _LEANS[node.op] * _ROUNDING * apply("abs", right))


def last_year_values(event: Node, last_year: int) -> list[Node]:
    """Such as `ssb[last_year]`, where a condition on the future names it and not a reference point or a `let`.

    That year's catch is known, and so is left as it is.
    """

    def parts(node: Node) -> tuple[Node, ...]:
        is_let = node.op == "name" and not node.attrs.get("local")
        is_one_figure = (is_let and not node.dim("year")) or node.attrs.get("along") == "year"
        is_fixed = node.attrs.get("settled") or (is_one_figure and "ahead" not in node.varies_with)
        return () if is_fixed else node.args

    def is_wanted(node: Node) -> bool:
        if (
            node.op != "take"
            or node.dim("year")
            or node.attrs["along"] != "year"
            or "ahead" in node.varies_with
        ):
            return False
        is_last = node.args[0].dims[0].labels[node.attrs["positions"][0]] == last_year
        is_catch = any(_CATCH.fullmatch(part.attrs.get("name", "")) for part in postorder([node]))
        return is_last and "forward" in node.varies_with and not is_catch

    return list(filter(is_wanted, postorder([event], parts)))


def with_assumed_values(
    event: Node, has_assumption: Callable[[Node], bool], assumed: Callable[[Node], Node]
) -> Node:
    """A condition on the future in which what names no year, as `k` in `biomass[2030] < 0.2 * k`, is as `assumed`."""

    def is_end(node: Node) -> bool:
        return node.op == "ahead" or "ahead" not in node.varies_with

    def is_of_the_fitted_stock(node: Node) -> bool:
        """As `sum(numbers[2020] * weight)` is, whose weight is that year's too."""
        inner = postorder([node], lambda part: part.args if has_assumption(part) else ())
        fitted = [part for part in inner if not has_assumption(part) and not part.attrs.get("settled")]
        return any(part.dim("age") and "forward" in part.varies_with for part in fitted)

    if is_end(event):
        return event
    values = {}
    for end in filter(is_end, postorder([event], lambda node: () if is_end(node) else node.args)):
        is_assumed = end.op != "ahead" and has_assumption(end) and not is_of_the_fitted_stock(end)
        values[end] = assumed(end) if is_assumed else end
    return substitute(event, values)


def every_year(event: Node) -> Node | None:
    """The same event for each year, if it speaks of just one projected year."""
    parts = postorder([event])
    ahead = [part for part in parts if part.op == "ahead"]
    picks = [part for part in parts if part.op == "take" and part.args[0] in ahead and not part.dims]
    years = {year for part in ahead for year in part.dims[0].labels}
    if len(years) != 1 or len(picks) != len(ahead) or any(len(part.dims) != 1 for part in ahead):
        return None
    return substitute(event, {part: part.args[0].args[0] for part in picks})
