"""A `control_rule` block."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.axes import whole_number
from cbadsl.graph.node import Node, unwrapped
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.models.context import Context
from cbadsl.models.projection import Projection
from cbadsl.spec.blocks.advice import ControlRuleBlock


@dataclass(frozen=True, eq=False)
class Risk:
    """The probability of `event` may be at most `allowed`. The event is in terms of the fitted years and `ahead`."""

    text: str
    event: Node
    allowed: float
    projection: Projection


@dataclass(frozen=True, eq=False)
class ControlRule:
    """`f` is the rule applied to every fitted year; the advice rests on the last."""

    name: str
    block: ControlRuleBlock
    projection: Projection
    year: int
    f: Node | None
    risks: tuple[Risk, ...]
    cap: Node | None
    cap_reason: dict[str, str] | None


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
    with located(block.span_of("year")):
        year = whole_number(values["year"])
        if year not in projection.years.labels[1:]:
            raise shaping.lacks_labels(projection.years.only(projection.years.labels[1:]), [year])
    risks = tuple(_risk(context, statement, projection, projections) for statement in block.origin.statements)
    if "f" not in values and not risks:
        raise error("missing-key", msg("a control rule needs `f`, a `require`, or both"), block.origin.span)
    for name in ("f", "cap"):
        if name in values and values[name].varies_with & {"draw", "ahead", "given"}:
            cause = msg("`{name}` can depend only on the fitted years and the reference points", name=name)
            raise error("misplaced", cause, block.span_of(name))
    cap = block.origin.assignments.get("cap")
    return ControlRule(
        name=block.origin.label or "cba",
        block=block,
        projection=projection,
        year=year,
        f=values.get("f"),
        risks=risks,
        cap=values["cap"] if cap else None,
        cap_reason=context.reason(cap.because) if cap else None,
    )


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
