"""Warnings of what is lawful in a file, but seldom meant."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cbadsl.checks.model.ignored_assumptions import check_heeded
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Node, postorder, through_forwards, unwrapped
from cbadsl.graph.values import has_start_value, spread, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block

_LARGE_CV = 3


def warn_of_slips(model: Model, roots: list[Node], needed: Mapping[Node, np.ndarray]) -> None:
    check_heeded(model)
    _check_cvs(model, roots)
    _check_hidden_points(model)
    _check_measure(model)
    _check_conditions(model, needed)


def _check_hidden_points(model: Model) -> None:
    for name, point in model.reference_points.items():
        own = model.context.user.entries.get(name)
        # `limit = limit` gives the analyst's value its role, and both names then mean the same.
        if isinstance(own, Lazy) and point.written.span.text != name:
            cause = msg(
                "in formulas, `{name}` is the file's own value and not this reference point", name=name
            )
            hint = msg("rename one of them, or write `reference_points.{name}`", name=name)
            model.context.warnings.append(Problem("hidden-point", cause, point.written.span, hint))


def _check_measure(model: Model) -> None:
    """A point's `.ssb` and `b0()` are of the `measure`, which need not be the biomass that is set against them."""
    places: list[tuple[Node, Block]] = []
    for rule in model.rules:
        places += [(formula, rule.block) for formula in rule.formulas_and_events]
    for projection in model.projections.values():
        places += [(risk, projection.block) for risk in (projection.risks | projection.required).values()]
    for formula, block in places:
        if found := _other_measure(model, formula):
            cause = msg(
                "`{biomass}` is set against `{name}`, which is a value of `{measure}`",
                biomass=found[0],
                name=found[1],
                measure=spell(model.context.spec.one(ReferencePointsBlock).measure),
            )
            hint = msg("compare like with like, or change `reference_points.measure`")
            model.context.warnings.append(Problem("other-measure", cause, block.origin.span, hint))
            return


def _other_measure(model: Model, formula: Node) -> tuple[str, str] | None:
    """The biomass that the formula reads in place of the measure, and the value that it reads with it."""
    get = model.context.get
    measure = unwrapped(get("reference_points.measure"))
    biomasses = {unwrapped(get("summary.biomass")): "biomass", unwrapped(get("ssb")): "ssb"}
    points = {point.values["ssb"]: name for name, point in model.reference_points.items()}

    def is_unfished_measure(node: Node) -> bool:
        function = node.attrs.get("function")
        return function is not None and function.name.name == "b0" and "of" not in node.attrs["passed"]

    def inside(node: Node) -> tuple[Node, ...]:
        is_end = (
            node is measure or node in biomasses or node.attrs.get("settled") or is_unfished_measure(node)
        )
        return () if is_end else node.args

    parts = postorder([formula], inside)
    used = [points.get(part, "b0") for part in parts if part in points or is_unfished_measure(part)]
    read = [biomasses[part] for part in parts if part in biomasses]
    return (read[0], used[0]) if used and read and measure not in parts else None


def _check_conditions(model: Model, needed: Mapping[Node, np.ndarray]) -> None:
    """A comparison with the logarithm of a negative number, or with 0 / 0, is merely false."""
    for node, used in needed.items():
        span = node.attrs.get("compared")
        if span is None or span.source.is_built_in:
            continue
        for side in filter(has_start_value, node.args):
            if (undefined := used & spread(np.isnan(start_value(side)), side.dims, node.dims)).any():
                cell = first_cell(undefined, node.dims)
                cause = msg("one side of this comparison is not a number")
                hint = msg("at {cell}", cell=spell_cell(cell)) if cell else None
                model.context.warnings.append(Problem("undefined-condition", cause, span, hint))
                return


def _check_cvs(model: Model, roots: list[Node]) -> None:
    """`cv = 20` is nearly always meant as 20%. A few large values are a way to mute some years."""
    for node in postorder(roots, through_forwards):
        cv = node.fields.entries.get("cv") if node.op == "call" and node.fields else None
        if isinstance(cv, Lazy):
            cv = cv.get() if cv.is_known else None
        if not isinstance(cv, Node) or not cv.is_constant:
            continue
        values = (every := start_value(cv))[np.isfinite(every)]
        if values.size and (usual := float(np.median(values))) > _LARGE_CV:
            cause = msg("a `cv` of {cv:.4g} means {cv:,.0%}", cv=usual)
            problem = Problem("large-cv", cause, node.attrs.get("span"), msg("write 10% or 0.1"))
            if all(known.message != cause for known in model.context.warnings):
                model.context.warnings.append(problem)
