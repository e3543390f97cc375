"""Each case's stock-recruit fit, its yield curve, and that curve's maximum and end."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches
from cbadsl.families.yield_curves.blocks import PerRecruitBlock
from cbadsl.families.yield_curves.case import Case, fields_of
from cbadsl.families.yield_curves.equations import YieldCurves
from cbadsl.families.yield_curves.results import (
    CaseResults,
    RecruitmentPeak,
    StockRecruitPairs,
    YieldCurvesSection,
)
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node, Varying
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.recording.encoding import shown
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.recorder import Recorder
from cbadsl.results.population import RecruitmentCurve
from cbadsl.results.reference_points import EquilibriumCurves, EquilibriumPoint, ReferencePointEntry
from cbadsl.results.values import numbers

_CURVE_POINTS = 201
# A stock-recruit curve is drawn up to this multiple of the most spawners seen.
_CURVE_REACH = 1.15
_GRID_KEY = "trial grid"


def record_family_sections(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Completes the `yield_curves` section, and records each case's MSY as a reference point."""
    stock = fitted.model.population
    assert isinstance(stock, YieldCurves)
    searches = Searches(fitted)
    # Each case's title and definition are there already, from `further_sections`.
    section = recorder.results.section(YieldCurvesSection)
    assert section is not None
    described = dict(section.cases)

    for case in stock.cases:
        if case.has_pairs:
            described[case.name] = _with_recruitment(described[case.name], fitted, searches, case)
    # The fits are shown even if a yield curve then fails.
    recorder.add_family_section(YieldCurvesSection.of(described))

    reference_points = {}
    for case in stock.cases:
        if case.has_yield:
            described[case.name] = _with_yields(described[case.name], fitted, searches, case)
            reference_points[case.name] = _reference_point(case.name, described[case.name].msy)
    recorder.add_family_section(YieldCurvesSection.of(described))
    recorder.add(reference_points=reference_points)
    return {}


def _at_estimates(fitted: Fitted, nodes: Mapping[str, Node]) -> dict[str, np.ndarray]:
    """Each node's value, in the unit that results show."""
    values = fitted.evaluate(nodes)
    return {name: shown(fitted, node, values[name]) for name, node in nodes.items()}


def _along_grid(fitted: Fitted, nodes: Mapping[str, Node], grid: np.ndarray) -> dict[str, np.ndarray]:
    """Each node's value at each point of a grid, in the unit that results show."""
    compute = fitted.numpy.stage(nodes, after_points=True)
    values = compute(fitted.values | {_GRID_KEY: grid})
    return {
        name: shown(fitted, node, np.broadcast_to(values[name], grid.shape)) for name, node in nodes.items()
    }


# The stock-recruit curve.


def _with_recruitment(results: CaseResults, fitted: Fitted, searches: Searches, case: Case) -> CaseResults:
    """A case's results, with its pairs and the curve that was fitted to them."""
    pairs = case.pairs
    nodes = {
        "spawners": pairs.spawners,
        "recruits": pairs.recruits,
        "log_sd": case.values.node("log_sd"),
        "r_squared": case.values.node("r_squared"),
    }
    values = _at_estimates(fitted, nodes)
    return results.updated(
        pairs=StockRecruitPairs(
            year=pairs.years.whole_numbers,
            used=[year in pairs.used.labels for year in pairs.years.labels],
            spawners=numbers(values["spawners"]),
            recruits=numbers(values["recruits"]),
        ),
        log_sd=float(values["log_sd"]),
        r_squared=float(values["r_squared"]),
        peak=_peak(fitted, searches, case),
        curve=_recruitment_curve(fitted, case, values["spawners"].max()),
    )


def _peak(fitted: Fitted, searches: Searches, case: Case) -> RecruitmentPeak | None:
    """The top of the curve; None if it is not domed within reach of the data."""
    peak = case.values.node("peak")
    if searches.failed([peak]):
        return None
    values = _at_estimates(fitted, fields_of(peak))
    return RecruitmentPeak(ssb=float(values["ssb"]), recruits=float(values["recruits"]))


def _recruitment_curve(fitted: Fitted, case: Case, most_spawners: float) -> RecruitmentCurve:
    spawners = given(_GRID_KEY, (), MASS)
    grid = np.linspace(0, _CURVE_REACH * most_spawners, _CURVE_POINTS)
    values = _along_grid(fitted, {"spawners": spawners, "recruits": case.recruits(spawners)}, grid)
    return RecruitmentCurve(spawners=numbers(values["spawners"]), recruits=numbers(values["recruits"]))


# The yield curve.


def _with_yields(results: CaseResults, fitted: Fitted, searches: Searches, case: Case) -> CaseResults:
    """A case's results, with its yield curve, its MSY and the F at which it collapses."""
    block = fitted.model.spec.one(PerRecruitBlock)
    table_f = np.round(np.arange(0, block.table_end + block.table_step / 2, block.table_step), 10)
    figure_f = np.linspace(0, block.table_end, _CURVE_POINTS)
    # The rows of the table and the points of the figure are computed together.
    equilibria = _along_grid(
        fitted, fields_of(case.at(given(_GRID_KEY))), np.concatenate([table_f, figure_f])
    )
    _require_equilibria(case, equilibria)

    first_capture = case.values.node_or_none("first_capture")
    max_f = float(fitted.value(fitted.model.get("per_recruit.max_f")))
    results = results.updated(
        first_capture=None if first_capture is None else float(fitted.value(first_capture)),
        max_f=max_f,
        table=_curves(equilibria, slice(None, len(table_f))),
        equilibrium=_curves(equilibria, slice(len(table_f), None)),
    )

    unfished_ssb = equilibria["ssb"][0]
    if unfished_ssb == 0:
        fitted.warnings.append(_collapse_without_fishing(case))
        return results.updated(msy=None, f_crash=0.0)
    f_crash = _f_crash(fitted, searches, case)
    msy = _msy(fitted, searches, case)
    if msy is None:
        fitted.warnings.append(_no_maximum(case, max_f))
    return results.updated(msy=msy, f_crash=f_crash)


def _curves(equilibria: Mapping[str, np.ndarray], rows: slice) -> EquilibriumCurves:
    return EquilibriumCurves.model_validate({name: column[rows] for name, column in equilibria.items()})


def _f_crash(fitted: Fitted, searches: Searches, case: Case) -> float | None:
    """The F at which the stock collapses; None if that is over `max_f`."""
    crash = case.values.node("crash")
    if searches.failed([crash]):
        return None
    return float(fitted.value(crash))


def _msy(fitted: Fitted, searches: Searches, case: Case) -> EquilibriumPoint | None:
    """The highest point of the yield curve; None if yield still rises at `max_f`."""
    msy = case.values.node("msy")
    if searches.failed([msy]):
        return None
    point = fields_of(msy)
    uncertain = {}
    for name in ("f", "ssb", "yield"):
        if Varying.ESTIMATE in point[name].varies_with:
            uncertain[f"{name}_se"] = point[name]
    return EquilibriumPoint.model_validate(_at_estimates(fitted, point) | fitted.standard_errors(uncertain))


def _reference_point(name: str, msy: EquilibriumPoint | None) -> ReferencePointEntry:
    """A case's MSY as a reference point, with nulls if it has none."""
    point = msy or EquilibriumPoint(f=None, ssb=None, yield_=None)
    return ReferencePointEntry.from_json(point.to_json() | {"role": None, "definition": f"{name}.msy"})


def _require_equilibria(case: Case, equilibria: Mapping[str, np.ndarray]) -> None:
    """Fails unless the stock has a finite equilibrium at every F."""
    for name in ("yield_per_recruit", "ssb_per_recruit"):
        is_sound = np.isfinite(equilibria[name]) & (equilibria[name] >= 0)
        if not is_sound.all():
            cause = msg(
                "in `{name}` a value per recruit is negative or not finite at F = {f:.4g}",
                name=case.name,
                f=float(equilibria["f"][~is_sound][0]),
            )
            raise RunFailure(Problem("no-equilibrium", cause, case.block.origin.span))
    if not np.isfinite(equilibria["ssb"]).all():
        cause = msg(
            "in `{name}` recruitment never levels off, so the stock has no equilibrium", name=case.name
        )
        hint = msg("the pairs may show no effect of density: try another curve, or fix one of its parameters")
        raise RunFailure(Problem("no-equilibrium", cause, case.block.span_of("curve"), hint))


def _collapse_without_fishing(case: Case) -> Problem:
    cause = msg(
        "in `{name}` the stock cannot replace itself even with no fishing, so it has no yield", name=case.name
    )
    hint = msg("check the units of the curve and of `per_recruit`, and the age at which recruits are counted")
    return Problem("collapse", cause, case.block.span_of("curve"), hint)


def _no_maximum(case: Case, max_f: float) -> Problem:
    cause = msg(
        "in `{name}` yield has no maximum up to F = {f:.4g}, so there is no MSY", name=case.name, f=max_f
    )
    hint = msg("such a curve lets recruitment hold up however few the spawners: do not base advice on it")
    return Problem("no-maximum", cause, case.block.span_of("curve"), hint)


STEPS: FamilySteps = record_family_sections
