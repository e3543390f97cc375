"""Reads and checks a `control_rule` block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context, Default
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Given, Node, ProjectedMeanOf, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language import syntax
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.management.projection import Projection
from cbadsl.management.refusals import not_both, require_known
from cbadsl.management.rule_plans import RulePlans
from cbadsl.management.rule_readings import check_readings
from cbadsl.management.rule_settings import FORMULAS, Risk, RuleSettings
from cbadsl.population.future.yearly import is_yearly
from cbadsl.spec.blocks.advice import MAX_ADVICE_YEARS, ControlRuleBlock

# The file's projections by their labels. One with no label is under None.
Projections = Mapping[str | None, Projection]

_UPPER_LIMITS = (Operator.LESS, Operator.LESS_OR_EQUAL)
_LOWER_LIMITS = (Operator.GREATER, Operator.GREATER_OR_EQUAL)


@dataclass(frozen=True, eq=False)
class ControlRule(RuleSettings):
    """A harvest control rule: its settings, and the plans of fishing that follow from them."""

    @cached_property
    def plans(self) -> RulePlans:
        return RulePlans(self)


def chosen_projection(projections: Projections, label: str | None, span: Span | None) -> Projection:
    """The projection with this label. With no label, it is the one that has none, or the only one."""
    if label in projections:
        return projections[label]
    if label is None and len(projections) == 1:
        return next(iter(projections.values()))
    if not projections:
        raise error("missing-block", msg("this needs a `projection` block"), span)
    names = [name for name in projections if name]
    if label is None:
        cause = msg("say which projection is meant, with `projection = …`")
        raise error("missing-key", cause, span, suggest("", names))
    cause = msg("there is no projection `{name}`", name=label)
    raise error("unknown-name", cause, span, suggest(label, names))


def control_rule(context: Context, block: ControlRuleBlock, projections: Projections) -> ControlRule:
    """The rule of a block. Its plans and its events are added to the projections that must run them."""
    rule = _read_rule(context, block, projections)
    _check_limit_on_change(rule)
    _check_buffers(rule)
    check_readings(rule)
    _add_plans(rule)
    return rule


def _read_rule(context: Context, block: ControlRuleBlock, projections: Projections) -> ControlRule:
    values = context.block(block)
    projection = chosen_projection(projections, block.projection, block.span_of("projection"))
    years = _advice_years(context, block, projection)
    risks = tuple(_risk(context, statement, projection, projections) for statement in block.origin.statements)
    if "f" in values and "catch" in values:
        raise not_both(block, "f", "catch")
    if "f" not in values and "catch" not in values and not risks:
        raise error("missing-key", msg("a control rule needs `f`, `catch` or a `require`"), block.origin.span)

    formulas = {key: values.node(key) for key in FORMULAS if key in values}
    for key, formula in formulas.items():
        with located(block.span_of(key)):
            require_known(formula, key)
    cap = block.origin.assignments.get("cap")
    return ControlRule(
        name=block.origin.label or "cba",
        block=block,
        projection=projection,
        years=years,
        lag=_lag(context, block, projection, years[0]),
        f=formulas.get("f"),
        catch=formulas.get("catch"),
        p_star=formulas.get("p_star"),
        buffer=formulas.get("buffer"),
        max_increase=formulas.get("max_increase"),
        max_decrease=formulas.get("max_decrease"),
        previous_catch=formulas.get("previous_catch"),
        risks=risks,
        as_quota=block.risk_as == "quota",
        cap=formulas.get("cap"),
        cap_reason=context.reason(cap.because) if cap else None,
    )


def _advice_years(context: Context, block: ControlRuleBlock, projection: Projection) -> tuple[int, ...]:
    """The years of the advice: `year` or `years`, or else the first whose fishing is not assumed."""
    free_years = projection.years.only(range(projection.first_free_year, projection.years.last + 1))
    if block.year is None and block.years is None:
        _note_default(context, block, "year", free_years.first)
        return (free_years.first,)
    if block.year is not None and block.years is not None:
        raise not_both(block, "year", "years")

    years: tuple[int, ...]
    with located(block.span_of("year" if block.years is None else "years")):
        if block.years is None:
            years = (whole_number(context.block(block).node("year")),)
        else:
            years = context.years_of(block, "years", ahead=True).whole_numbers
        lacking = free_years.lacks(years)
        if lacking:
            raise shaping.lacks_labels(free_years, lacking)
        are_in_a_row = years == tuple(range(years[0], years[-1] + 1))
        if not are_in_a_row or len(years) > MAX_ADVICE_YEARS:
            cause = msg("the advice may cover up to {most} years, one after another", most=MAX_ADVICE_YEARS)
            raise error("bad-value", cause)
    return years


def _lag(context: Context, block: ControlRuleBlock, projection: Projection, year: int) -> int:
    """How many years before `year` the rule reads the stock. By default it reads the terminal year."""
    longest = year - context.axes.last_year
    if block.lag is None:
        if block.f or block.catch:
            _note_default(context, block, "lag", longest)
        return longest
    with located(block.span_of("lag")):
        lag = whole_number(context.block(block).node("lag"))
        if not 0 <= lag <= longest:
            raise error("bad-value", msg("`lag` must be from 0 to {most}", most=longest))
        if lag < longest and not _follows_assumed_fishing(projection, year):
            cause = msg(
                "a rule can read a projected stock only if all the fishing before its year is assumed"
            )
            hint = msg("give the projection an `interim_catch` or `interim_f`")
            raise error("bad-value", cause, None, hint)
    return lag


def _follows_assumed_fishing(projection: Projection, year: int) -> bool:
    """Whether all the fishing before this year is known, whatever F is being tried."""
    return year == projection.first_free_year and not projection.terminal_year_follows_trial


def _note_default(context: Context, block: ControlRuleBlock, key: str, value: int) -> None:
    """Adds a default that had to be worked out to those that the report lists."""
    description = block.declared_keys()[key].description
    context.defaults[f"{block.origin.address}.{key}"] = Default(str(value), description)


def _risk(
    context: Context, statement: syntax.Statement, rules_projection: Projection, projections: Projections
) -> Risk:
    """A `require` statement as an upper limit on the probability of an event."""
    assert isinstance(statement, syntax.Requirement)
    test = unwrapped(context.evaluator.node(statement.condition, context.user))
    probability = _limited_probability(test)
    if probability is None:
        hint = msg("write `require probability(ssb[last_year + 2] < limit.ssb) <= 10%`")
        raise error("bad-value", msg("a requirement sets a limit on one probability"), statement.span, hint)
    allowed = float(start_value(test.args[1]))
    if not 0 <= allowed <= 1:
        hint = msg("write 10% or 0.1")
        raise error("out-of-range", msg("a probability lies between 0 and 1"), statement.span, hint)

    assert probability.written is not None
    event = probability.of
    text = probability.written.span.text
    if test.operator in _LOWER_LIMITS:
        # At least 90% for an event is at most 10% for its opposite. Rounding keeps that from being 0.0999….
        event = apply(Operator.NOT, event)
        allowed = round(1 - allowed, 12)
        text = f"not ({text})"

    projection = rules_projection
    if probability.projection:
        projection = chosen_projection(projections, probability.projection, statement.span)
    # This refuses an event that the projection cannot count.
    projection.resolve(event)
    return Risk(text, event, allowed, projection)


def _limited_probability(test: Node) -> ProjectedMeanOf | None:
    """The left side of a test such as `probability(…) <= 10%`; None if the test has another form."""
    if test.operator not in (*_UPPER_LIMITS, *_LOWER_LIMITS):
        return None
    left, limit = test.args
    operation = unwrapped(left).operation
    if test.dims or not limit.is_constant or not isinstance(operation, Given):
        return None
    request = operation.request
    # With `f = …` it would not depend on the rule's own F.
    if isinstance(request, ProjectedMeanOf) and request.is_probability and request.f is None:
        return request
    return None


def _check_limit_on_change(rule: ControlRule) -> None:
    """Refuses a limit on change that has no catch to start from, and a `previous_catch` with no limit."""
    block = rule.block
    projection = rule.projection
    if not rule.limits_change:
        if rule.previous_catch is not None:
            cause = msg("`previous_catch` needs `max_increase` or `max_decrease`")
            raise error("missing-key", cause, block.span_of("previous_catch"))
        return
    if rule.previous_catch is not None and not is_yearly(rule.previous_catch):
        return
    year_before = rule.year - 1
    if year_before <= projection.years.first or _follows_assumed_fishing(projection, rule.year):
        return
    cause = msg("the limit on change needs the catch of {year}, which nothing sets", year=year_before)
    if projection.terminal_year_follows_trial:
        hint = msg(
            "with `last_f = trial_f` it changes with the F that is tried: give the rule a `previous_catch`"
        )
    else:
        hint = msg("give the rule a `previous_catch`, or the projection an `interim_catch` or `interim_f`")
    raise error("missing-key", cause, block.origin.span, hint)


def _check_buffers(rule: ControlRule) -> None:
    """Refuses a `p_star` or a `buffer` that has no catch to reduce."""
    block = rule.block
    has_formula = rule.f is not None or rule.catch is not None
    for key, value in (("p_star", rule.p_star), ("buffer", rule.buffer)):
        if value is not None and not has_formula:
            raise error("missing-key", msg("`{name}` needs `f` or `catch`", name=key), block.span_of(key))
    if rule.p_star is not None and rule.projection.terminal_year_follows_trial:
        cause = msg("`p_star` cannot be used when `last_f` depends on `trial_f`")
        raise error("bad-value", cause, block.span_of("p_star"))


def _add_plans(rule: ControlRule) -> None:
    """Tells the projections which plans to follow, and which events to count, for this rule."""
    projection = rule.projection
    plans = rule.plans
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
