"""A `control_rule` block."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.axes import whole_number
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.rewriting import depends_on
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.models.context import Context
from cbadsl.models.course import CONSTANT_CATCH, CONSTANT_F, TRIAL_CATCH, Course, Plan
from cbadsl.models.projection import Projection, not_both, require_known
from cbadsl.spec.blocks.advice import ControlRuleBlock

_FORMULAS = ("f", "catch", "max_increase", "max_decrease", "previous_catch", "cap")


@dataclass(frozen=True, eq=False)
class Risk:
    """The probability of `event` may be at most `allowed`. The event is in terms of the fitted years and `ahead`."""

    text: str
    event: Node
    allowed: float
    projection: Projection


@dataclass(frozen=True, eq=False)
class ControlRule:
    """`f` or `catch` is the rule applied to every fitted year; it reads the stock `lag` years before it acts."""

    name: str
    block: ControlRuleBlock
    projection: Projection
    year: int
    lag: int
    f: Node | None
    catch: Node | None
    max_increase: Node | None
    max_decrease: Node | None
    previous_catch: Node | None
    risks: tuple[Risk, ...]
    cap: Node | None
    cap_reason: dict[str, str] | None

    @property
    def formulas(self) -> list[Node]:
        own = (self.f, self.catch, self.max_increase, self.max_decrease, self.previous_catch, self.cap)
        return [node for node in own if node is not None]

    @property
    def formulas_and_events(self) -> list[Node]:
        return [*self.formulas, *(risk.event for risk in self.risks)]

    @property
    def constant_plan(self) -> Plan:
        """The plan under which the rule's risks are counted."""
        return CONSTANT_F if self.catch is None else CONSTANT_CATCH

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    @cached_property
    def yearly_plan(self) -> Plan | None:
        """The advice in its own year, and the rule in each year after. None if that is a constant plan."""
        formula = self.f or self.catch
        responds = formula is not None and (formula.dim("year") is not None or self.limits_change)
        if not responds or self.year == self.projection.years.labels[-1]:
            return None
        return Plan(self.block.origin.address, self.constant_plan.level, self._each_year)

    def _each_year(self, course: Course) -> Node:
        if self.catch is not None:
            catch = self._limited(course, course.earlier(self.catch, self.lag))
            return course.f_taking(course.future.from_year(self.year + 1, TRIAL_CATCH, catch))
        assert self.f is not None
        f = course.earlier(self.f, self.lag)
        if self.limits_change:
            f = course.f_taking(self._limited(course, course.yield_at(f)))
        return course.future.from_year(self.year + 1, self.projection.trial_f, f)

    def _limited(self, course: Course, catch: Node) -> Node:
        if not self.limits_change:
            return catch
        before, held = course.earlier(self.projection.context.get("yield"), 1), catch
        if self.max_increase is not None:
            held = apply("min", held, before * (1 + course.earlier(self.max_increase, self.lag)))
        if self.max_decrease is not None:
            held = apply("max", held, before * (1 - course.earlier(self.max_decrease, self.lag)))
        # A closed fishery could otherwise never open again.
        return where(apply(">", before, 0), held, catch)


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
    year = _year(context, block, projection)
    risks = tuple(_risk(context, statement, projection, projections) for statement in block.origin.statements)
    if "f" in values and "catch" in values:
        raise not_both(block, "f", "catch")
    if "f" not in values and "catch" not in values and not risks:
        raise error("missing-key", msg("a control rule needs `f`, `catch` or a `require`"), block.origin.span)
    formulas = {name: values.get(name) for name in _FORMULAS}
    for name, node in formulas.items():
        if node is not None:
            with located(block.span_of(name)):
                require_known(node, name)
    cap = block.origin.assignments.get("cap")
    rule = ControlRule(
        name=block.origin.label or "cba",
        block=block,
        projection=projection,
        year=year,
        lag=_lag(context, block, projection, year),
        risks=risks,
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
        raise error("missing-key", cause, block.origin.span, hint)
    _add_plans(rule)
    return rule


def _follows_assumed_fishing(projection: Projection, year: int) -> bool:
    return year == projection.first_free_year and not depends_on(projection.last_f, projection.trial_f)


def _add_plans(rule: ControlRule) -> None:
    projection = rule.projection
    for risk in rule.risks:
        risk.projection.required[risk.text] = risk.event
        risk.projection.add_plan(rule.constant_plan)
    projection.add_plan(rule.constant_plan)
    if rule.yearly_plan:
        projection.add_plan(rule.yearly_plan)
    if rule.lag == 0:
        course = projection.course()
        for node in (rule.f, rule.catch, rule.max_increase, rule.max_decrease):
            if node is not None and course.f in postorder([course.series(node)]):
                cause = msg("with `lag = 0` the rule cannot read a value that its own fishing changes")
                hint = msg("use the biomass on 1 January, or `lag = 1`")
                raise error("circular", cause, rule.block.span_of("lag"), hint)


def _year(context: Context, block: ControlRuleBlock, projection: Projection) -> int:
    free = projection.years.only(range(projection.first_free_year, projection.years.labels[-1] + 1))
    if block.year is None:
        _note(context, block, "year", free.labels[0])
        return free.labels[0]
    with located(block.span_of("year")):
        year = whole_number(context.block(block)["year"])
        if year not in free.labels:
            raise shaping.lacks_labels(free, [year])
    return year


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
        hint = msg("write `require probability(ssb[last_year + 1] < limit.ssb) <= 10%`")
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
