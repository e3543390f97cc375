"""Yield-per-recruit curves and their points, for the results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches, unsolved
from cbadsl.graph.leaves import given
from cbadsl.language.spelling import spell
from cbadsl.management.yield_per_recruit import YieldCurve
from cbadsl.recording.encoding import shown
from cbadsl.results.reference_points import YieldPerRecruit, YieldPoint, YieldPoints

_CURVE_POINTS = 101


def describe_yield_per_recruit(fitted: Fitted, searches: Searches) -> list[YieldPerRecruit]:
    """The results of each `yield_per_recruit` block. The curves share one range of F."""
    model = fitted.model
    curves = model.yield_curves
    if not curves:
        return []
    points = {name: _points(fitted, searches, curve) for name, curve in curves.items()}
    grid = _grid(points.values())
    described = []
    for name, curve in curves.items():
        along_curve = _along_curve(fitted, curve, grid)
        recruits = model.formulas.block(curve.block).node("recruits")
        described.append(
            YieldPerRecruit(
                name=name,
                definition=spell(curve.block.curve),
                recruits=float(shown(fitted, recruits, fitted.value(recruits))),
                points=points[name],
                curve=along_curve,
            )
        )
    return described


def _grid(points_of_curves: Iterable[Mapping[str, YieldPoint]]) -> np.ndarray:
    """From no fishing to three times the highest F of a point. Fmax is left out, since it may lie far off."""
    fs = []
    for points in points_of_curves:
        fs += [point.f or 0.0 for name, point in points.items() if name != "f_max"]
    return np.linspace(0, 3 * max(fs) or 1, _CURVE_POINTS)


def _along_curve(fitted: Fitted, curve: YieldCurve, grid: np.ndarray) -> YieldPoints:
    stage = fitted.numpy.stage(curve.at(given("trial grid")), after_points=True)
    found = stage(fitted.values | {"trial grid": grid})
    columns = {key: np.broadcast_to(values, grid.shape) for key, values in found.items()}
    return YieldPoints.model_validate(columns)


def _points(fitted: Fitted, searches: Searches, curve: YieldCurve) -> dict[str, YieldPoint]:
    """The points on one curve. One whose search has no solution has nulls."""
    points = {}
    for name, fields in curve.points.items():
        f = fields.node("f")
        failed = searches.failed([f])
        if failed is None:
            values = searches.evaluate({key: fields.node(key) for key in fields.entries})
            points[name] = YieldPoint.model_validate(values)
            continue
        points[name] = YieldPoint(f=None, yield_per_recruit=None, yield_=None)
        # Many curves have no maximum, and the table says so.
        if not failed.for_peak:
            fitted.warnings.append(unsolved(f.name or name, failed, curve.block.origin.span))
    return points
