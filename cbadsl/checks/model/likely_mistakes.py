"""Warnings of what is lawful in a file, but seldom meant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cbadsl.checks.order import median
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Call, Elementwise, Node, postorder, through_forwards
from cbadsl.graph.values import has_start_value, spread, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

_LARGE_CV = 3


def large_cvs(roots: Sequence[Node]) -> list[Problem]:
    """Warns once of each large `cv`: `cv = 20` is nearly always meant as 20%."""
    warnings = []
    for node in postorder(roots, through_forwards):
        cv = _typical_cv(node)
        if cv is None or cv <= _LARGE_CV:
            continue
        cause = msg("a `cv` of {cv:.4g} means {cv:,.0%}", cv=cv)
        warning = Problem("large-cv", cause, None, msg("write 10% or 0.1"))
        if warning not in warnings:
            warnings.append(warning)
    return warnings


def _typical_cv(node: Node) -> float | None:
    """The median of a call's fixed `cv`, if it uses one. A few large values are a way to mute some years."""
    if not isinstance(node.operation, Call) or node.fields is None:
        return None
    cv = node.fields.entries.get("cv")
    if isinstance(cv, Lazy):
        # One that is still unknown was never used, and may have no value.
        cv = cv.get() if cv.is_known else None
    if not isinstance(cv, Node) or not cv.is_constant:
        return None
    values = start_value(cv)
    finite = values[np.isfinite(values)]
    return median(finite) if finite.size else None


def hidden_points(model: Model) -> Iterator[Problem]:
    """Warns of each reference point that has the name of one of the analyst's own values."""
    for name, point in model.reference_points.items():
        is_taken = isinstance(model.formulas.user.entries.get(name), Lazy)
        # `limit = limit` gives the analyst's value its role, and both names then mean the same.
        if is_taken and point.written.span.text != name:
            cause = msg(
                "in formulas, `{name}` is the file's own value and not this reference point", name=name
            )
            hint = msg("rename one of them, or write `reference_points.{name}`", name=name)
            yield Problem("hidden-point", cause, point.written.span, hint)


def undefined_conditions(used_cells: Mapping[Node, np.ndarray]) -> Iterator[Problem]:
    """Warns of the first comparison with 0 / 0 or the logarithm of a negative number, which is merely false."""
    for node, is_used in used_cells.items():
        span = node.operation.compared_at if isinstance(node.operation, Elementwise) else None
        if span is None or span.source.is_built_in:
            continue
        for side in filter(has_start_value, node.args):
            is_undefined = is_used & spread(np.isnan(start_value(side)), side.dims, node.dims)
            if is_undefined.any():
                cell = first_cell(is_undefined, node.dims)
                cause = msg("one side of this comparison is not a number")
                hint = msg("at {cell}", cell=spell_cell(cell)) if cell else None
                yield Problem("undefined-condition", cause, span, hint)
                return
