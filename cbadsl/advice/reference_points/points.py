"""Reference points, equilibrium curves and the stock's status, for the results."""

from __future__ import annotations

from typing import Any

import numpy as np

from cbadsl.advice.reference_points.point_checks import doubtful_points
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches, unsolved
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.management.reference_points import ReferencePoint, equilibrium_quantities
from cbadsl.model.model import Model
from cbadsl.population.details import AsList
from cbadsl.recording.encoding import evaluated, shown
from cbadsl.recording.fit import interval
from cbadsl.spec.blocks.advice import ReferencePointsBlock

_CURVE_POINTS = 101


def measure_name(model: Model) -> str:
    return spell(model.context.spec.one(ReferencePointsBlock).measure)


def describe_reference_points(fitted: Fitted, searches: Searches) -> dict[str, Any]:
    model = fitted.model
    if not model.reference_points:
        return {}
    measure = broadcast(model.context.get("reference_points.measure"), [model.context.axes.year])
    wanted = {
        f"{p.name}.{key}": p.values[key]
        for p in model.reference_points.values()
        for key in ("f", "ssb")
        if key in p.values
    }
    errors = fitted.standard_errors(wanted | {"measure": measure})
    points = {name: _point(fitted, searches, point, errors) for name, point in model.reference_points.items()}
    status = evaluated(
        fitted, {"ssb": AsList(measure), "f": AsList(broadcast(model.context.get("summary.f"), measure.dims))}
    )
    fitted.warnings += doubtful_points(model, points, np.asarray(status["ssb"]))
    sections = {
        "reference_points": points,
        "status": {
            "measure": measure_name(model),
            "year": list(model.context.axes.year.labels),
            **status,
            **{role: role if role in points else None for role in ("target", "limit")},
        },
    }
    if len(fitted.theta):
        sections["intervals"] = {"status": interval(status["ssb"], errors["measure"])}
    if any("f" in point.values for point in model.reference_points.values()):
        _check_f_scale(fitted)
        sections["equilibrium"] = _curves(fitted, [point["f"] for point in points.values() if point["f"]])
    return sections


def _point(
    fitted: Fitted, searches: Searches, point: ReferencePoint, errors: dict[str, np.ndarray]
) -> dict[str, Any]:
    own = next(iter(point.values.values()))
    reports, failed = searches.beneath([own]), searches.failed([own])
    entry: dict[str, Any] = {
        **dict.fromkeys(("f", "ssb", "yield")),
        "role": point.name if point.name in ("target", "limit") else None,
        "definition": spell(point.written),
        **({"solver": (failed or reports[-1]).to_json()} if reports else {}),
    }
    if failed:
        fitted.warnings.append(unsolved(point.name, failed, point.written.span))
        return entry
    for key, node in point.values.items():
        value = float(fitted.values[fitted.numpy.text.points[node]][0])
        entry[key] = value if key.endswith("per_recruit") else shown(fitted, node, np.array(value))[()]
        if len(fitted.theta) and f"{point.name}.{key}" in errors:
            entry[f"{key}_se"] = errors[f"{point.name}.{key}"]
    if not all(np.isfinite(entry[key]) and entry[key] >= 0 for key in point.values):
        cause = msg("the reference point `{name}` is negative or not finite", name=point.name)
        hint = msg("check that recruitment levels off as spawners rise, and that M is above zero")
        raise RunFailure(Problem("no-equilibrium", cause, point.written.span, hint))
    return entry


def _check_f_scale(fitted: Fitted) -> None:
    """Reference points are found by scaling every fleet's F, which holds only if the reported F scales with them."""
    model = fitted.model
    assert model.equilibria is not None
    f = float(fitted.value(model.equilibria.fishing.least)) + 0.25
    reported = model.equilibria.total(model.context.get("summary.f"), constant(f))
    if not abs(float(fitted.value(reported)) - f) < 1e-9:
        raise not_proportional(model)


def not_proportional(model: Model) -> RunFailure:
    cause = msg("reference points and projections need a `summary.f` that is proportional to the fleets' F")
    return RunFailure(Problem("bad-summary-f", cause, model.context.get("summary.f").attrs.get("span")))


def _curves(fitted: Fitted, marked: list[float]) -> dict[str, Any]:
    model = fitted.model
    assert model.equilibria is not None
    fields = equilibrium_quantities(model.context, model.equilibria, given("trial grid"))
    nodes = {name: fields[name] for name in fields.entries}
    highest = float(fitted.value(model.context.get("reference_points.max_f")))
    grid = np.linspace(0, min(highest, 2 * max(marked)) if marked else highest, _CURVE_POINTS)
    found = fitted.numpy.stage(nodes, after_points=True)(fitted.values | {"trial grid": grid})
    curves = {name: np.broadcast_to(values, grid.shape) for name, values in found.items()}
    if "recruits" in curves:
        curves["recruits"] = shown(fitted, nodes["recruits"], curves["recruits"])
    return curves | {"averaged_years": list(model.equilibria.conditions.averaged.labels)}
