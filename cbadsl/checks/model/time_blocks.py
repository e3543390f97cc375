"""Warns of time blocks that would have another future if the same history were written in another way."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.time_blocks import has_short_blocks
from cbadsl.population.future.yearly import (
    is_comparison,
    is_joined_by_year,
    is_table,
    is_year,
    yearly_parts,
    years_of,
)
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS


def averaged_blocks(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Tables in a curve that are averaged, where `by year` pieces would keep the last value.

    `reached` holds the nodes that the reference points or a projection rest on.
    """

    def parts(node: Node) -> list[Node]:
        has_own_value = node in conditions.assumed or node in conditions.declared_inputs
        return [] if has_own_value or is_table(node) else yearly_parts(node)

    for curve in conditions.equations.curves:
        nodes = postorder([curve], parts)
        for table in filter(is_table, nodes):
            if table not in reached or conditions.follows_stock(table) or not has_short_blocks(table):
                continue
            found = conditions.input(table, curve)
            if found is None or found.origin != "averaged" or len(found.years) == 1:
                continue
            names = (node for node in nodes if node.op == "name" and node.attrs.get("span"))
            if name := next((name for name in names if table in postorder([name], parts)), None):
                yield _averaged_problem(name)


def _averaged_problem(name: Node) -> Problem:
    cause = msg(
        "`{name}` goes back to an earlier value after a short spell, so the future takes its mean and not its last value",
        name=name.attrs["name"],
    )
    hint = msg(
        "if these are time blocks, write them as `by year` pieces; or give its future value with `assume`"
    )
    return Problem("blocks-averaged", cause, name.attrs["span"], hint)


def yearly_cases(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Curves with a `when` for most years. Its last case goes on, where the same values as a table are averaged."""

    def cases(node: Node) -> int:
        count = 1
        while node.op == "where" and conditions.calendar.is_calendar(node.args[0]):
            count += 1
            node = node.args[2]
        return count

    def parts(node: Node) -> list[Node]:
        return [] if node in conditions.assumed or node in conditions.declared_inputs else yearly_parts(node)

    most = max(3, len(conditions.history) / 2)
    for curve in filter(_is_written_key, conditions.equations.curves):
        if any(node in reached and cases(node) > most for node in postorder([curve], parts)):
            cause = msg(
                "`{name}` has a case for most years, and the last goes on; the same values as a table would be averaged",
                name=curve.attrs["name"],
            )
            hint = msg("write yearly data as a table, or give the future value with `assume`")
            yield Problem("blocks-not-averaged", cause, curve.attrs["span"], hint)


def averaged_trends(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Inputs whose smooth formula of `year` names a future year, and is averaged all the same."""
    last_year = conditions.history.labels[-1]

    def names_future_year(node: Node) -> bool:
        if is_comparison(node) or not any(map(is_year, yearly_parts(node))):
            return False
        numbers = [float(start_value(part)) for part in node.args if part.is_constant and not part.dims]
        return any(last_year < number < last_year + MAX_PROJECTED_YEARS for number in numbers)

    for node in conditions.equations.inputs:
        parts = postorder([node], yearly_parts)
        is_changed = conditions.calendar.first_change(node) or set(parts) & set(conditions.assumed)
        is_averaged = node in reached and not is_changed and not conditions.follows_stock(node)
        if is_averaged and _is_written_key(node) and any(map(names_future_year, parts)):
            cause = msg(
                "`{name}` is averaged, so its formula of `year` does not go on", name=node.attrs["name"]
            )
            hint = msg("to follow the formula, repeat it in `assume`")
            yield Problem("trend-averaged", cause, node.attrs["span"], hint)


def unaveraged_blocks(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Keys whose time blocks hold formulas of the stock. The last goes on, where a factor in blocks is averaged."""
    equations = conditions.equations
    ends = {*equations.curves, *equations.efforts, *conditions.assumed}

    def parts(node: Node) -> list[Node]:
        return yearly_parts(node) if node not in ends and conditions.follows_stock(node) else []

    def own_parts(key: Node) -> list[Node]:
        return postorder([key], lambda node: parts(node) if node is key or not _is_written_key(node) else [])

    for key in filter(_is_written_key, postorder(equations.formulas, parts)):
        formulas = (node for node in own_parts(key) if node in reached and conditions.follows_stock(node))
        if any(_leaves_out_averaged_years(conditions, node, key) for node in formulas):
            cause = msg(
                "the time blocks of `{name}` hold formulas of the stock, "
                "so the last one goes on and `average_over` does not apply",
                name=key.attrs["name"],
            )
            hint = msg("to average them, put only the numbers that change in time blocks")
            yield Problem("blocks-not-averaged", cause, key.attrs["span"], hint)


def _is_written_key(node: Node) -> bool:
    return node.op == "name" and "key" in node.attrs and bool(node.attrs.get("span"))


def _leaves_out_averaged_years(conditions: Conditions, node: Node, key: Node) -> bool:
    """Whether it is a choice between time blocks, of which the last does not cover the averaged years."""
    averaged = conditions.averaged
    if is_joined_by_year(node) and node.attrs.get("pieces"):
        return bool(years_of(node.args[-1]).lacks(averaged.labels))
    calendar = conditions.calendar
    if node.op != "where" or not calendar.is_calendar(node.args[0]) or calendar.first_change(node.args[0]):
        return False
    if conditions.share(node.args[0], key):
        return False
    after_terminal = conditions.history.only([conditions.history.labels[-1] + 1])
    test = node.args[0]
    return bool((calendar.in_years(test, averaged) != calendar.in_years(test, after_terminal)).any())
