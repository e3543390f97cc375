"""What a harvest control rule may read, and in which year."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cbadsl.dimensions import Role
from cbadsl.graph.node import Delay, Named, Node, postorder
from cbadsl.graph.rewriting import depends_on
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.management.rule_settings import RuleSettings
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.time_blocks import is_written_as_blocks
from cbadsl.population.future.yearly import is_table, is_true_or_false, is_year, yearly_parts


@dataclass(frozen=True)
class Reading:
    """The rule's `key` reads `node` in `year`. `name` is the nearest name above that node, for a message."""

    key: str
    name: str
    node: Node
    year: int


def check_readings(rule: RuleSettings) -> None:
    """Refuses a rule that reads what it cannot know, and warns of a date that acts later than it seems to."""
    _refuse_missing_data(rule)
    for key, formula in rule.yearly_formulas.items():
        _refuse_change_within_advice(rule, key, formula)
        if rule.lag == 0:
            _refuse_reading_own_fishing(rule, formula)
        else:
            _warn_of_lagged_change(rule, key, formula)


def missing_data(rule: RuleSettings, year: int) -> Reading | None:
    """A table that the rule would need, and could not have, to set the fishing of `year`."""
    conditions = rule.projection.conditions
    terminal_year = conditions.history.last
    modelled = _modelled(conditions)
    pending = [Reading(key, key, formula, year - rule.lag) for key, formula in rule.yearly_formulas.items()]
    seen: set[tuple[Node, int]] = set()
    while pending:
        reading = pending.pop()
        node = reading.node
        if reading.year <= terminal_year or node in modelled or (node, reading.year) in seen:
            continue
        seen.add((node, reading.year))
        follows_stock = conditions.follows_stock(node)
        # A table by age that multiplies the stock is a weight or a selectivity, and is averaged as those are.
        if follows_stock and node.dim(Role.AGE) is not None:
            continue

        operation = node.operation
        if isinstance(operation, Named) and not operation.is_local:
            reading = replace(reading, name=operation.name)
        if is_table(node) and not is_written_as_blocks(node) and not follows_stock:
            return reading
        if isinstance(operation, Delay):
            pending.append(replace(reading, node=node.args[0], year=reading.year - operation.by))
        else:
            pending += [replace(reading, node=part) for part in yearly_parts(node)]
    return None


def _refuse_missing_data(rule: RuleSettings) -> None:
    missing = missing_data(rule, rule.year)
    if missing is None:
        return
    cause = msg(
        "the rule reads `{name}` in {year}, but there are no data after {last}",
        name=missing.name,
        year=missing.year,
        last=rule.projection.years.first,
    )
    hint = msg("leave out `lag`, or name the year of the data, as in `{name}[last_year]`", name=missing.name)
    raise error("no-projection", cause, rule.block.span_of(missing.key), hint)


def _refuse_change_within_advice(rule: RuleSettings, key: str, formula: Node) -> None:
    """Refuses a formula that changes with `year` among the years of the advice, for all of which it is read once."""
    conditions = rule.projection.conditions
    calendar = conditions.calendar
    modelled = _modelled(conditions)
    years_read = conditions.history.only(year - rule.lag for year in rule.years)

    def parts(node: Node) -> list[Node]:
        return [] if node in modelled or calendar.is_calendar(node) else yearly_parts(node)

    for part in postorder([formula], parts):
        if part in modelled or not calendar.is_calendar(part):
            continue
        values = calendar.in_years(part, years_read)
        if (values != values[0]).any():
            cause = msg(
                "the rule is read once for all its `years`, so it cannot change with `year` among them"
            )
            hint = msg("give the advice for one `year`; the projection applies the rule to each later one")
            raise error("bad-value", cause, rule.block.span_of(key), hint)


def _refuse_reading_own_fishing(rule: RuleSettings, formula: Node) -> None:
    """With no lag, refuses a formula that depends on the F of the year in which it is read."""
    projected = rule.projection.trajectory()
    if depends_on(projected.series(formula), projected.f):
        cause = msg("with `lag = 0` the rule cannot read a value that its own fishing changes")
        hint = msg("use the biomass on 1 January, or `lag = 1`")
        raise error("circular", cause, rule.block.span_of("lag"), hint)


def _warn_of_lagged_change(rule: RuleSettings, key: str, formula: Node) -> None:
    year = _own_dated_change(rule.projection.conditions, formula)
    if not year:
        return
    cause = msg(
        "in a rule, `year` is the year that is read, so the change of {year} first sets the fishing of {acts}",
        year=year,
        acts=year + rule.lag,
    )
    hint = msg("to name the year of the fishing, write `year + {lag}`", lag=rule.lag)
    rule.projection.context.warnings.append(Problem("rule-change-lags", cause, rule.block.span_of(key), hint))


def _modelled(conditions: Conditions) -> set[Node]:
    """What the projection itself gives a future value. The catches behind a fitted F are not among them."""
    equations = conditions.equations
    replaced = {*equations.efforts, *conditions.assumed}

    def parts(node: Node) -> list[Node]:
        return [] if node in replaced else yearly_parts(node)

    return replaced.union(postorder([*equations.formulas, *equations.curves], parts))


def _own_dated_change(conditions: Conditions, formula: Node) -> int | None:
    """The first year of a change that the rule itself dates, by comparing `year` as it stands."""
    years = []
    for change, year in conditions.calendar.dated_changes([formula]).items():
        if change not in conditions.dated_changes and _compares_year(change):
            years.append(year)
    return min(years, default=None)


def _compares_year(formula: Node) -> bool:
    """Whether `year` alone is one side of some comparison."""
    comparisons = filter(is_true_or_false, postorder([formula], yearly_parts))
    return any(is_year(side) for comparison in comparisons for side in comparison.args)
