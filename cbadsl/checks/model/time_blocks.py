"""Warns of time blocks that would have another future if the same history were written in another way.

In each check, `reached` holds the nodes that the reference points or a projection rest on.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from cbadsl.checks.model.future_blocks import FutureBlock
from cbadsl.graph.node import Concat, Named, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.assumptions import averages_by_default
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.time_blocks import has_short_blocks
from cbadsl.population.future.yearly import (
    is_joined_by_year,
    is_table,
    is_true_or_false,
    is_year,
    yearly_parts,
    years_of,
)
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS

# So few cases of a `when` are time blocks, however short the history.
_FEW_CASES = 3


def time_block_warnings(model: Model, blocks: Sequence[FutureBlock]) -> list[Problem]:
    """Each warning once, though the reference points and every projection may all find it."""
    warnings: list[Problem] = []
    for block in blocks:
        warnings += _averaged_blocks(block.conditions, block.reached)
        warnings += _yearly_cases(block.conditions, block.reached)
        warnings += _averaged_trends(block.conditions, block.reached)
        if not averages_by_default(model.spec, block.block):
            warnings += _unaveraged_blocks(block.conditions, block.reached)
    return list(dict.fromkeys(warnings))


def _is_written_name(node: Node) -> bool:
    """Whether it is a name that stands somewhere in the file."""
    return isinstance(node.operation, Named) and node.span is not None


def _is_written_key(node: Node) -> bool:
    """Whether it is the value of a key that stands somewhere in the file."""
    return isinstance(node.operation, Named) and node.operation.key is not None and node.span is not None


def _has_own_future(conditions: Conditions, node: Node) -> bool:
    """Whether it is assumed, or averaged as a whole, so that its parts do not decide its future."""
    return node in conditions.assumed or node in conditions.declared_inputs


def _is_choice_by_year(conditions: Conditions, node: Node) -> bool:
    """Whether it is a `when` that tests only the year."""
    return node.operator is Operator.WHERE and conditions.calendar.is_calendar(node.args[0])


def _averaged_blocks(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Warns of tables in a curve that are averaged, where `by year` pieces would keep the last value."""

    def parts(node: Node) -> list[Node]:
        return [] if _has_own_future(conditions, node) or is_table(node) else yearly_parts(node)

    for curve in conditions.equations.curves:
        nodes = postorder([curve], parts)
        names = [node for node in nodes if _is_written_name(node)]
        for table in filter(is_table, nodes):
            if table not in reached or not _is_mean_of_short_blocks(conditions, table, curve):
                continue
            nearest = next((name for name in names if table in postorder([name], parts)), None)
            if nearest is None:
                continue
            cause = msg(
                "`{name}` goes back to an earlier value after a short spell, so the future takes its mean and not its last value",
                name=nearest.name,
            )
            hint = msg(
                "if these are time blocks, write them as `by year` pieces; or give its future value with `assume`"
            )
            yield Problem("blocks-averaged", cause, nearest.span, hint)


def _is_mean_of_short_blocks(conditions: Conditions, table: Node, curve: Node) -> bool:
    """Whether a table is averaged only because its runs of equal values are too short for time blocks."""
    if conditions.follows_stock(table) or not has_short_blocks(table):
        return False
    found = conditions.input(table, curve)
    return found is not None and found.origin == "averaged" and len(found.years) != 1


def _yearly_cases(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Warns of curves with a `when` for most years. Its last case goes on, where a table would be averaged."""

    def parts(node: Node) -> list[Node]:
        return [] if _has_own_future(conditions, node) else yearly_parts(node)

    most_cases = max(_FEW_CASES, len(conditions.history) / 2)
    for curve in filter(_is_written_key, conditions.equations.curves):
        in_use = [node for node in postorder([curve], parts) if node in reached]
        if any(_count_cases(conditions, node) > most_cases for node in in_use):
            cause = msg(
                "`{name}` has a case for most years, and the last goes on; the same values as a table would be averaged",
                name=curve.name,
            )
            hint = msg("write yearly data as a table, or give the future value with `assume`")
            yield Problem("blocks-not-averaged", cause, curve.span, hint)


def _count_cases(conditions: Conditions, node: Node) -> int:
    """The number of cases in a chain of `when year … then … else when …`."""
    count = 1
    while _is_choice_by_year(conditions, node):
        count += 1
        _test, _chosen, node = node.args
    return count


def _averaged_trends(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Warns of inputs whose smooth formula of `year` names a future year, and is averaged all the same."""
    for key in conditions.equations.inputs:
        parts = postorder([key], yearly_parts)
        if conditions.calendar.first_change(key) or any(part in conditions.assumed for part in parts):
            continue
        if key not in reached or conditions.follows_stock(key) or not _is_written_key(key):
            continue
        if any(_names_future_year(part, conditions.history.last) for part in parts):
            cause = msg("`{name}` is averaged, so its formula of `year` does not go on", name=key.name)
            hint = msg("to follow the formula, repeat it in `assume`")
            yield Problem("trend-averaged", cause, key.span, hint)


def _names_future_year(node: Node, terminal_year: int) -> bool:
    """Whether it is arithmetic on `year` and a year after the terminal one, as `year - 2030` is."""
    if is_true_or_false(node) or not any(is_year(part) for part in yearly_parts(node)):
        return False
    numbers = [float(start_value(part)) for part in node.args if part.is_constant and not part.dims]
    return any(terminal_year < number < terminal_year + MAX_PROJECTED_YEARS for number in numbers)


def _unaveraged_blocks(conditions: Conditions, reached: Collection[Node]) -> Iterator[Problem]:
    """Warns of keys whose time blocks hold formulas of the stock. The last goes on, where numbers are averaged."""
    equations = conditions.equations
    replaced_in_future = {*equations.curves, *equations.efforts, *conditions.assumed}

    def parts(node: Node) -> list[Node]:
        if node in replaced_in_future or not conditions.follows_stock(node):
            return []
        return yearly_parts(node)

    def own_parts(key: Node) -> list[Node]:
        """The parts of a key, without those of the other keys that it reads."""
        return postorder([key], lambda node: [] if node is not key and _is_written_key(node) else parts(node))

    for key in filter(_is_written_key, postorder(equations.formulas, parts)):
        formulas = (node for node in own_parts(key) if node in reached and conditions.follows_stock(node))
        if any(_leaves_out_averaged_years(conditions, node, key) for node in formulas):
            cause = msg(
                "the time blocks of `{name}` hold formulas of the stock, "
                "so the last one goes on and `average_over` does not apply",
                name=key.name,
            )
            hint = msg("to average them, put only the numbers that change in time blocks")
            yield Problem("blocks-not-averaged", cause, key.span, hint)


def _leaves_out_averaged_years(conditions: Conditions, node: Node, key: Node) -> bool:
    """Whether it is a choice between time blocks, of which the last does not cover the averaged years."""
    if isinstance(node.operation, Concat) and node.operation.of_pieces and is_joined_by_year(node):
        last_block = years_of(node.args[-1])
        return bool(last_block.lacks(conditions.averaged.labels))
    if not _is_choice_by_year(conditions, node):
        return False
    test = node.args[0]
    calendar = conditions.calendar
    if calendar.first_change(test) or conditions.share(test, key):
        return False
    next_year = conditions.history.only([conditions.history.last + 1])
    return bool((calendar.in_years(test, conditions.averaged) != calendar.in_years(test, next_year)).any())
