"""Reference points, equilibrium curves and the stock's status, for the results."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cbadsl.advice.reference_points.point_checks import doubtful_points
from cbadsl.advice.solver_outcome import solver_outcome
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches, unsolved
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.management.reference_points import ReferencePoint, equilibrium_quantities, status_points
from cbadsl.model.model import Model
from cbadsl.population.equilibria import Equilibria
from cbadsl.recording.encoding import shown
from cbadsl.recording.fit import interval
from cbadsl.recording.recorder import Recorder
from cbadsl.results.reference_points import EquilibriumCurves, ReferencePointEntry, Status
from cbadsl.results.values import numbers
from cbadsl.spec.blocks.advice import ReferencePointsBlock

_CURVE_POINTS = 101
# These stay in base units. A point's other values are shown in the stock's own.
_PER_RECRUIT = ("ssb_per_recruit", "yield_per_recruit")


def measure_name(model: Model) -> str:
    """The formula of the biomass that is compared with the reference points."""
    return spell(model.spec.one(ReferencePointsBlock).measure)


def record_reference_points(fitted: Fitted, recorder: Recorder, searches: Searches) -> None:
    """Records the reference points, the status and its interval, and the equilibrium curves."""
    model = fitted.model
    if not model.reference_points:
        return
    measure = broadcast(model.get("reference_points.measure"), [model.axes.year])
    errors = fitted.standard_errors(_with_standard_errors(model) | {"measure": measure})
    points = {name: _point(fitted, searches, point, errors) for name, point in model.reference_points.items()}

    fishing = broadcast(model.get("summary.f"), measure.dims)
    yearly = fitted.evaluate({"biomass": measure, "f": fishing})
    biomass = shown(fitted, measure, yearly["biomass"])
    fitted.warnings += doubtful_points(model, points, biomass)
    status = Status(
        measure=measure_name(model),
        year=model.axes.year.whole_numbers,
        ssb=numbers(biomass),
        f=numbers(shown(fitted, fishing, yearly["f"])),
        target=status_points(points).get("target"),
        limit=status_points(points).get("limit"),
    )

    curves = None
    if any("f" in point.values for point in model.reference_points.values()):
        assert model.equilibria is not None
        _check_f_scale(fitted, model.equilibria)
        curves = _curves(fitted, model.equilibria, [point.f for point in points.values() if point.f])

    # Nothing is recorded until every check has passed.
    recorder.add(reference_points=points, status=status, equilibrium=curves)
    if len(fitted.theta):
        recorder.add_interval("status", interval(biomass, errors["measure"]))


def _with_standard_errors(model: Model) -> dict[str, Node]:
    """The values of the reference points that are given a standard error, by address."""
    nodes = {}
    for point in model.reference_points.values():
        for key in ("f", "ssb"):
            if key in point.values:
                nodes[f"{point.name}.{key}"] = point.values[key]
    return nodes


def _point(fitted: Fitted, searches: Searches, point: ReferencePoint, errors: Values) -> ReferencePointEntry:
    """One reference point. If its search has no solution, it has nulls and a warning."""
    defined_by = next(iter(point.values.values()))
    reports = searches.beneath([defined_by])
    failed = searches.failed([defined_by])
    outermost = reports[-1] if reports else None
    roles = {name: role for role, name in status_points(fitted.model.reference_points).items()}
    entry: dict[str, object] = {
        "f": None,
        "ssb": None,
        "yield": None,
        "role": roles.get(point.name),
        "definition": spell(point.written),
        "solver": solver_outcome(failed or outermost),
    }
    if failed:
        fitted.warnings.append(unsolved(point.name, failed, point.written.span))
        return ReferencePointEntry.model_validate(entry)

    # The values that a point has depend on the model's family, and on how the point is given.
    for key, value in _values_of(fitted, point).items():
        entry[key] = value
        address = f"{point.name}.{key}"
        if len(fitted.theta) and address in errors:
            entry[f"{key}_se"] = errors[address]
    return ReferencePointEntry.model_validate(entry)


def _values_of(fitted: Fitted, point: ReferencePoint) -> dict[str, float]:
    """A solved point's F, biomass, yield and so on. It fails the run if one is impossible."""
    values = {}
    for key, node in point.values.items():
        value = fitted.values[fitted.numpy.text.points[node]][0]
        values[key] = float(value if key in _PER_RECRUIT else shown(fitted, node, value))
    if not all(0 <= value < math.inf for value in values.values()):
        cause = msg("the reference point `{name}` is negative or not finite", name=point.name)
        hint = msg("check that recruitment levels off as spawners rise, and that M is above zero")
        raise RunFailure(Problem("no-equilibrium", cause, point.written.span, hint))
    return values


def _check_f_scale(fitted: Fitted, equilibria: Equilibria) -> None:
    """Reference points are found by scaling every fleet's F, which holds only if the reported F scales with them."""
    model = fitted.model
    any_f = float(fitted.value(equilibria.fishing.least)) + 0.25
    reported = equilibria.total(model.get("summary.f"), constant(any_f))
    if not abs(float(fitted.value(reported)) - any_f) < 1e-9:
        raise not_proportional(model)


def not_proportional(model: Model) -> RunFailure:
    """The failure of a reported F that does not scale with the fleets'."""
    cause = msg("reference points and projections need a `summary.f` that is proportional to the fleets' F")
    return RunFailure(Problem("bad-summary-f", cause, model.get("summary.f").span))


def _curves(fitted: Fitted, equilibria: Equilibria, reference_fs: Sequence[float]) -> EquilibriumCurves:
    """The stock in equilibrium, from no fishing to twice the highest F of a reference point."""
    model = fitted.model
    quantities = equilibrium_quantities(equilibria, given("trial grid"))
    nodes = {name: quantities.node(name) for name in quantities.entries}
    highest = float(fitted.value(model.get("reference_points.max_f")))
    if reference_fs:
        highest = min(highest, 2 * max(reference_fs))
    grid = np.linspace(0, highest, _CURVE_POINTS)
    found = fitted.numpy.stage(nodes, after_points=True)(fitted.values | {"trial grid": grid})
    curves = {name: np.broadcast_to(values, grid.shape) for name, values in found.items()}
    if "recruits" in curves:
        curves["recruits"] = shown(fitted, nodes["recruits"], curves["recruits"])
    averaged_years = equilibria.conditions.averaged.whole_numbers
    return EquilibriumCurves.model_validate({**curves, "averaged_years": averaged_years})
