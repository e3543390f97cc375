"""A `control_rule` block."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node, unwrapped
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.management.projection import Projection, not_both, require_known
from cbadsl.management.rule_plans import RulePlans
from cbadsl.management.rule_readings import check_readings
from cbadsl.spec.blocks.advice import MAX_ADVICE_YEARS, ControlRuleBlock

FORMULAS = ("f", "catch", "p_star", "buffer", "max_increase", "max_decrease", "previous_catch", "cap")


@dataclass(frozen=True, eq=False)
class Risk:
    """The probability of `event` may be at most `allowed`. The event is in terms of the fitted years and `ahead`."""

    text: str
    event: Node
    allowed: float
    projection: Projection


@dataclass(frozen=True, eq=False)
class ControlRule:
    """`f` or `catch` is the rule applied to every fitted year; it reads the stock `lag` years before it acts.

    With `as_quota`, its risks are counted with the CBA taken in full. Only a check of the advice sets
    `reads_projected_terminal_year`, to see what `last_catch` or `last_f` would do to the rule.
    """

    name: str
    block: ControlRuleBlock
    projection: Projection
    years: tuple[int, ...]
    lag: int
    f: Node | None
    catch: Node | None
    p_star: Node | None
    buffer: Node | None
    max_increase: Node | None
    max_decrease: Node | None
    previous_catch: Node | None
    risks: tuple[Risk, ...]
    as_quota: bool
    cap: Node | None
    cap_reason: dict[str, str] | None
    reads_projected_terminal_year: bool = False

    @property
    def year(self) -> int:
        """The first year of the advice."""
        return self.years[0]

    @property
    def formulas(self) -> list[Node]:
        return [node for key in FORMULAS if (node := getattr(self, key)) is not None]

    @property
    def yearly_formulas(self) -> dict[str, Node]:
        """Those that are read `lag` years before."""
        own = {key: getattr(self, key) for key in ("f", "catch", "max_increase", "max_decrease")}
        return {key: node for key, node in own.items() if node is not None and node.dim("year")}

    @property
    def formulas_and_events(self) -> list[Node]:
        return [*self.formulas, *(risk.event for risk in self.risks)]

    @property
    def projections(self) -> list[Projection]:
        """Its own, and any other in which one of its risks is counted."""
        return list(dict.fromkeys([self.projection, *(risk.projection for risk in self.risks)]))

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    def reads_projection(self, year: int) -> bool:
        terminal_year = self.projection.years.labels[0]
        return year > terminal_year or (year == terminal_year and self.reads_projected_terminal_year)

    @cached_property
    def plans(self) -> RulePlans:
        return RulePlans(self)


def chosen_projection(
    projections: dict[str | None, Projection], label: str | None, span: Span | None
) -> Projection:
    if label in projections:
        return projections[label]
    if label is None and len(projections) == 1:
        return next(iter(projections.values()))
    names = [name for name in projections if name]
    if not projections:
        raise error("missing-block", msg("this needs a `projection` block"), span)
    if label is None:
        raise error(
            "missing-key",
            msg("say which projection is meant, with `projection = …`"),
            span,
            suggest("", names),
        )
    raise error(
        "unknown-name", msg("there is no projection `{name}`", name=label), span, suggest(label, names)
    )


def control_rule(
    context: Context, block: ControlRuleBlock, projections: dict[str | None, Projection]
) -> ControlRule:
    values = context.block(block)
    projection = chosen_projection(projections, block.projection, block.span_of("projection"))
    years = _years(context, block, projection)
    year = years[0]
    risks = tuple(_risk(context, statement, projection, projections) for statement in block.origin.statements)
    if "f" in values and "catch" in values:
        raise not_both(block, "f", "catch")
    if "f" not in values and "catch" not in values and not risks:
        raise error("missing-key", msg("a control rule needs `f`, `catch` or a `require`"), block.origin.span)
    formulas = {name: values.get(name) for name in FORMULAS}
    for name, node in formulas.items():
        if node is not None:
            with located(block.span_of(name)):
                require_known(node, name)
    cap = block.origin.assignments.get("cap")
    rule = ControlRule(
        name=block.origin.label or "cba",
        block=block,
        projection=projection,
        years=years,
        lag=_lag(context, block, projection, year),
        risks=risks,
        as_quota=block.risk_as == "quota",
        cap_reason=context.reason(cap.because) if cap else None,
        **formulas,
    )
    if rule.previous_catch is not None and not rule.limits_change:
        cause = msg("`previous_catch` needs `max_increase` or `max_decrease`")
        raise error("missing-key", cause, block.span_of("previous_catch"))
    before = rule.previous_catch
    is_read = rule.limits_change and (before is None or before.dim("year") is not None)
    if is_read and year - 1 > context.axes.last_year and not _follows_assumed_fishing(projection, year):
        cause = msg("the limit on change needs the catch of {year}, which nothing sets", year=year - 1)
        hint = msg("give the rule a `previous_catch`, or the projection an `interim_catch` or `interim_f`")
        if projection.terminal_year_follows_trial:
            hint = msg(
                "with `last_f = trial_f` it changes with the F that is tried: give the rule a `previous_catch`"
            )
        raise error("missing-key", cause, block.origin.span, hint)
    _check_buffers(rule)
    check_readings(rule)
    _add_plans(rule)
    return rule


def _follows_assumed_fishing(projection: Projection, year: int) -> bool:
    return year == projection.first_free_year and not projection.terminal_year_follows_trial


def _check_buffers(rule: ControlRule) -> None:
    block, projection = rule.block, rule.projection
    for key in ("p_star", "buffer"):
        if getattr(rule, key) is not None and rule.f is None and rule.catch is None:
            raise error("missing-key", msg("`{name}` needs `f` or `catch`", name=key), block.span_of(key))
    if rule.p_star is None:
        return
    if projection.terminal_year_follows_trial:
        cause = msg("`p_star` cannot be used when `last_f` depends on `trial_f`")
        raise error("bad-value", cause, block.span_of("p_star"))


def _add_plans(rule: ControlRule) -> None:
    projection, plans = rule.projection, rule.plans
    for risk in rule.risks:
        risk.projection.required[risk.text] = risk.event
        risk.projection.add_plan(plans.constant)
    projection.add_plan(plans.constant)
    projection.add_plan(plans.advised)
    if plans.yearly:
        projection.add_plan(plans.yearly)
    if rule.as_quota:
        if plans.quota is None:
            cause = msg("a quota cannot be projected, since each year's recruits depend on that year's F")
            raise error("circular", cause, rule.block.span_of("risk_as"))
        projection.add_plan(plans.quota)
    if rule.cap is not None and plans.capped:
        projection.add_plan(plans.capped)


def _years(context: Context, block: ControlRuleBlock, projection: Projection) -> tuple[int, ...]:
    free = projection.years.only(range(projection.first_free_year, projection.years.labels[-1] + 1))
    if block.year is None and block.years is None:
        _note(context, block, "year", free.labels[0])
        return free.labels[:1]
    if block.year is not None and block.years is not None:
        raise not_both(block, "year", "years")
    with located(block.span_of("year" if block.years is None else "years")):
        if block.years is None:
            years: tuple[int, ...] = (whole_number(context.block(block)["year"]),)
        else:
            years = context.years_of(block, "years", ahead=True).labels
        if lacking := free.lacks(years):
            raise shaping.lacks_labels(free, lacking)
        if years != tuple(range(years[0], years[-1] + 1)) or len(years) > MAX_ADVICE_YEARS:
            cause = msg("the advice may cover up to {most} years, one after another", most=MAX_ADVICE_YEARS)
            raise error("bad-value", cause)
    return years


def _lag(context: Context, block: ControlRuleBlock, projection: Projection, year: int) -> int:
    longest = year - context.axes.last_year
    if block.lag is None:
        if block.f or block.catch:
            _note(context, block, "lag", longest)
        return longest
    with located(block.span_of("lag")):
        lag = whole_number(context.block(block)["lag"])
        if not 0 <= lag <= longest:
            raise error("bad-value", msg("`lag` must be from 0 to {most}", most=longest))
        if lag < longest and not _follows_assumed_fishing(projection, year):
            cause = msg(
                "a rule can read a projected stock only if all the fishing before its year is assumed"
            )
            raise error(
                "bad-value", cause, None, msg("give the projection an `interim_catch` or `interim_f`")
            )
    return lag


def _note(context: Context, block: ControlRuleBlock, name: str, value: int) -> None:
    context.defaults[f"{block.origin.address}.{name}"] = (str(value), block.declared_keys()[name].description)


def _risk(
    context: Context, statement: s.Statement, own: Projection, projections: dict[str | None, Projection]
) -> Risk:
    assert isinstance(statement, s.Requirement)
    test = unwrapped(context.evaluator.node(statement.condition, context.user))
    left = unwrapped(test.args[0]) if test.op in ("<", "<=", ">", ">=") else test
    well_formed = left is not test and left.attrs.get("kind") == "projected" and left.attrs["f"] is None
    if not (well_formed and left.attrs.get("is_probability") and not test.dims and test.args[1].is_constant):
        hint = msg("write `require probability(ssb[last_year + 2] < limit.ssb) <= 10%`")
        raise error("bad-value", msg("a requirement sets a limit on one probability"), statement.span, hint)
    event, allowed, text = left.attrs["of"], float(start_value(test.args[1])), left.attrs["written"].span.text
    if not 0 <= allowed <= 1:
        hint = msg("write 10% or 0.1")
        raise error("out-of-range", msg("a probability lies between 0 and 1"), statement.span, hint)
    if test.op[0] == ">":
        event, allowed, text = apply("not", event), round(1 - allowed, 12), f"not ({text})"
    label = left.attrs["projection"]
    projection = chosen_projection(projections, label, statement.span) if label else own
    projection.resolve(event)
    return Risk(text, event, allowed, projection)
