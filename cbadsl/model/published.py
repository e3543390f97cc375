"""`published` blocks: printed figures, each with the formula that gives ours."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.elaboration.context import Context
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.node import Node, Varying
from cbadsl.graph.units import display, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.spec.blocks.stock import PublishedBlock


@dataclass(frozen=True, eq=False)
class Figure:
    """A printed figure, and the formula that gives ours.

    `value` and `tolerance` are in base units. Both figures are shown over `scale`, in the printed one's `unit`.
    """

    source: str
    written: s.Assignment
    ours: Node
    value: float
    tolerance: float | None
    scale: float
    unit: str
    reason: dict[str, str] | None


def published_figures(context: Context) -> list[Figure]:
    """The figures of every `published` block. Their errors are gathered in the context."""
    figures = []
    for block in context.spec.all(PublishedBlock):
        for statement in block.origin.statements:
            assert isinstance(statement, s.Assignment)
            with context.problems.gather(), located(statement.span):
                figures.append(_figure(context, block.origin.label or "", statement))
    return figures


def require_single_number(node: Node, span: Span) -> None:
    """Refuses a value that has several cells, or that differs among a projection's replicates."""
    if node.dims or node.varies_with & {Varying.DRAW, Varying.AHEAD}:
        hint = msg("choose one cell with `[…]`; for a projected value, use `projected_mean(…, f = …)`")
        raise error("dimension-mismatch", msg("a single number is needed here"), span, hint)


def _figure(context: Context, source: str, statement: s.Assignment) -> Figure:
    ours = context.evaluator.node(statement.target, context.user)
    require_single_number(ours, statement.target.span)
    value = _written_number(context, statement.value, ours)
    tolerance = None
    if statement.within:
        tolerance = _tolerance(context, statement.within, ours, value)
    scale, unit = display(ours.unit, context.axes.numbers)
    if isinstance(statement.value, s.Number) and statement.value.unit:
        _, scale = resolve_unit(statement.value.unit)
        unit = statement.value.unit.span.text
    return Figure(source, statement, ours, value, tolerance, scale, unit, context.reason(statement.because))


def _tolerance(context: Context, within: s.Expr, ours: Node, value: float) -> float:
    """A `within` in base units. One in % is a share of the printed figure."""
    if isinstance(within, s.Number) and within.unit is not None and within.unit.span.text == "%":
        return _written_number(context, within, None) * abs(value)
    return _written_number(context, within, ours)


def _written_number(context: Context, formula: s.Expr, like: Node | None) -> float:
    """A number that the file gives, in the same kind of unit as `like`."""
    node = context.evaluator.node(formula, context.user)
    with located(formula.span):
        if not node.is_constant or node.dims:
            raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
        common_unit([like or node, node])
    return float(start_value(node))
