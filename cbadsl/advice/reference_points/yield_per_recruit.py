"""Yield-per-recruit curves and their points, for the results."""

from __future__ import annotations

from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches, unsolved
from cbadsl.graph.leaves import given
from cbadsl.language.spelling import spell
from cbadsl.management.yield_per_recruit import YieldCurve, yield_curves
from cbadsl.recording.encoding import evaluated

_CURVE_POINTS = 101


def describe_yield_per_recruit(fitted: Fitted, searches: Searches) -> dict[str, Any]:
    curves = yield_curves(fitted.model.context)
    if not curves:
        return {}
    points = {name: _points(fitted, searches, curve) for name, curve in curves.items()}
    marked = [own[name]["f"] or 0 for own in points.values() for name in own if name != "f_max"]
    grid = np.linspace(0, 3 * max(marked) or 1, _CURVE_POINTS)
    described = []
    for name, curve in curves.items():
        found = fitted.numpy.stage(curve.at(given("trial grid")), after_points=True)(
            fitted.values | {"trial grid": grid}
        )
        described.append(
            {
                "name": name,
                "definition": spell(curve.block.curve),
                "recruits": evaluated(fitted, fitted.model.context.block(curve.block)["recruits"]),
                "points": points[name],
                "curve": {key: np.broadcast_to(values, grid.shape) for key, values in found.items()},
            }
        )
    return {"yield_per_recruit": described}


def _points(fitted: Fitted, searches: Searches, curve: YieldCurve) -> dict[str, Any]:
    described: dict[str, Any] = {}
    for name, fields in curve.points.items():
        if failed := searches.failed([fields["f"]]):
            described[name] = dict.fromkeys(fields.entries)
            # Many curves have no maximum, and the table says so.
            if not failed.for_peak:
                fitted.warnings.append(unsolved(fields["f"].attrs["name"], failed, curve.block.origin.span))
        else:
            described[name] = {key: float(x) for key, x in searches.evaluate(fields.entries).items()}
    return described
