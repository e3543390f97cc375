"""What a control rule may read, and in which year."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.time_blocks import is_written_as_blocks
from cbadsl.population.future.yearly import is_comparison, is_table, is_year, yearly_parts

if TYPE_CHECKING:
    from cbadsl.management.control_rule import ControlRule


@dataclass(frozen=True)
class MissingData:
    """The rule's `key` would read the table `name` in a `year` that has not been observed."""

    key: str
    name: str
    year: int


def check_readings(rule: ControlRule) -> None:
    block, projection = rule.block, rule.projection
    if missing := data_read(rule, rule.year):
        cause = msg(
            "the rule reads `{name}` in {year}, but there are no data after {last}",
            name=missing.name,
            year=missing.year,
            last=projection.context.axes.last_year,
        )
        hint = msg(
            "leave out `lag`, or name the year of the data, as in `{name}[last_year]`", name=missing.name
        )
        raise error("no-projection", cause, block.span_of(missing.key), hint)
    for key, formula in rule.yearly_formulas.items():
        _refuse_change_within_advice(rule, key, formula)
        if rule.lag == 0:
            course = projection.course()
            if course.f in postorder([course.series(formula)]):
                cause = msg("with `lag = 0` the rule cannot read a value that its own fishing changes")
                hint = msg("use the biomass on 1 January, or `lag = 1`")
                raise error("circular", cause, block.span_of("lag"), hint)
        elif year := _own_dated_change(projection.conditions, formula):
            cause = msg(
                "in a rule, `year` is the year that is read, so the change of {year} first sets the fishing of {acts}",
                year=year,
                acts=year + rule.lag,
            )
            hint = msg("to name the year of the fishing, write `year + {lag}`", lag=rule.lag)
            projection.context.warnings.append(Problem("rule-change-lags", cause, block.span_of(key), hint))


def _refuse_change_within_advice(rule: ControlRule, key: str, formula: Node) -> None:
    """The rule is read once for all the years of its advice, so it could not follow such a change."""
    conditions = rule.projection.conditions
    calendar, modelled = conditions.calendar, _modelled(conditions)
    read = conditions.history.only(year - rule.lag for year in rule.years)

    def parts(node: Node) -> list[Node]:
        return [] if node in modelled or calendar.is_calendar(node) else yearly_parts(node)

    for part in postorder([formula], parts):
        if calendar.is_calendar(part) and part not in modelled:
            values = calendar.in_years(part, read)
            if (values != values[0]).any():
                cause = msg(
                    "the rule is read once for all its `years`, so it cannot change with `year` among them"
                )
                hint = msg(
                    "give the advice for one `year`; the projection applies the rule to each later one"
                )
                raise error("bad-value", cause, rule.block.span_of(key), hint)


def data_read(rule: ControlRule, year: int) -> MissingData | None:
    """A table that the rule would need, and could not have, to set the fishing of `year`."""
    conditions = rule.projection.conditions
    last_year = conditions.history.labels[-1]
    modelled = _modelled(conditions)
    pending = [(key, key, formula, year - rule.lag) for key, formula in rule.yearly_formulas.items()]
    seen = set()
    while pending:
        key, name, node, read = pending.pop()
        # A table by age that multiplies the stock is a weight or a selectivity, and is averaged as those are.
        is_stock_at_age = node.dim("age") is not None and conditions.follows_stock(node)
        if read <= last_year or node in modelled or is_stock_at_age or (node, read) in seen:
            continue
        seen.add((node, read))
        if node.op == "name" and not node.attrs.get("local"):
            name = node.attrs["name"]
        if is_table(node) and not is_written_as_blocks(node) and not conditions.follows_stock(node):
            return MissingData(key, name, read)
        if node.op == "delay":
            pending.append((key, name, node.args[0], read - node.attrs["by"]))
        else:
            pending += [(key, name, part, read) for part in yearly_parts(node)]
    return None


def _modelled(conditions: Conditions) -> set[Node]:
    """What the projection itself gives a future value. The catches behind a fitted F are not among them."""
    equations = conditions.equations
    ends = {*equations.efforts, *conditions.assumed}

    def parts(node: Node) -> list[Node]:
        return [] if node in ends else yearly_parts(node)

    return {*postorder([*equations.formulas, *equations.curves], parts), *ends}


def _own_dated_change(conditions: Conditions, formula: Node) -> int | None:
    """The first year of a change that the rule itself dates, by comparing `year` as it stands."""
    changes = conditions.calendar.dated_changes([formula])
    return min(
        (
            year
            for change, year in changes.items()
            if change not in conditions.dated_changes and _compares_year(change)
        ),
        default=None,
    )


def _compares_year(formula: Node) -> bool:
    comparisons = filter(is_comparison, postorder([formula], yearly_parts))
    return any(is_year(side) for comparison in comparisons for side in comparison.args)
