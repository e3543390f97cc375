"""Each case's stock-recruit fit, its yield curve, and that curve's maximum and end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import Searches
from cbadsl.families.yield_curves.blocks import PerRecruitBlock
from cbadsl.families.yield_curves.case import Case, fields_of
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.population.details import AsList
from cbadsl.recording.encoding import evaluated, shown

_CURVE_POINTS = 201


def sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterator[dict[str, Any]]:
    searches, cases = Searches(fitted), fitted.model.population.private
    described = {name: dict(own) for name, own in fitted.model.population.details["yield_curves"].items()}
    for case in cases:
        if case.has_pairs:
            described[case.name] |= _fit(fitted, searches, case)
    # The fits are shown even if a yield curve then fails.
    yield {"yield_curves": described}
    curves = {case.name: _yields(fitted, searches, case) for case in cases if case.has_yield}
    yield {"yield_curves": {name: described[name] | curve for name, curve in curves.items()}}
    if curves:
        yield {"reference_points": {name: _point(name, curve["msy"]) for name, curve in curves.items()}}


def _point(name: str, msy: dict[str, Any] | None) -> dict[str, Any]:
    return (msy or dict.fromkeys(("f", "ssb", "yield"))) | {"role": None, "definition": f"{name}.msy"}


def _along(fitted: Fitted, nodes: dict[str, Node], grid: np.ndarray) -> dict[str, np.ndarray]:
    found = fitted.numpy.stage(nodes, after_points=True)(fitted.values | {"trial grid": grid})
    return {key: shown(fitted, nodes[key], np.broadcast_to(found[key], grid.shape)) for key in nodes}


def _fit(fitted: Fitted, searches: Searches, case: Case) -> dict[str, Any]:
    pairs, values = case.pairs, case.values
    years = pairs.spawners.dims[0].labels
    found = evaluated(
        fitted,
        {
            "pairs": {
                "year": list(years),
                "used": [year in pairs.used.labels for year in years],
                "spawners": AsList(pairs.spawners),
                "recruits": AsList(pairs.recruits),
            },
            "log_sd": values["log_sd"],
            "r_squared": values["r_squared"],
            "peak": None if searches.failed([values["peak"]]) else fields_of(values["peak"]),
        },
    )
    spawners = given("trial grid", (), MASS)
    grid = np.linspace(0, 1.15 * found["pairs"]["spawners"].max(), _CURVE_POINTS)
    return found | {
        "curve": _along(fitted, {"spawners": spawners, "recruits": case.recruits(spawners)}, grid)
    }


def _yields(fitted: Fitted, searches: Searches, case: Case) -> dict[str, Any]:
    block, values = fitted.model.context.spec.one(PerRecruitBlock), case.values
    nodes = fields_of(case.at(given("trial grid")))
    rows = np.round(np.arange(0, block.table_end + block.table_step / 2, block.table_step), 10)
    grid = np.concatenate([rows, np.linspace(0, block.table_end, _CURVE_POINTS)])
    found = _along(fitted, nodes, grid)
    _require_bounded(case, found)
    described = {
        "first_capture": evaluated(fitted, values.get("first_capture")),
        "max_f": float(fitted.value(fitted.model.context.get("per_recruit.max_f"))),
        "table": {key: column[: len(rows)] for key, column in found.items()},
        "equilibrium": {key: column[len(rows) :] for key, column in found.items()},
        "msy": None,
        "f_crash": None,
    }
    if found["ssb"][0] == 0:
        cause = msg(
            "in `{name}` the stock cannot replace itself even with no fishing, so it has no yield",
            name=case.name,
        )
        hint = msg(
            "check the units of the curve and of `per_recruit`, and the age at which recruits are counted"
        )
        fitted.warnings.append(Problem("collapse", cause, case.block.span_of("curve"), hint))
        return described | {"f_crash": 0.0}
    if not searches.failed([values["crash"]]):
        described["f_crash"] = float(fitted.value(values["crash"]))
    if searches.failed([values["msy"]]):
        cause = msg(
            "in `{name}` yield has no maximum up to F = {f:.4g}, so there is no MSY",
            name=case.name,
            f=described["max_f"],
        )
        hint = msg("such a curve lets recruitment hold up however few the spawners: do not base advice on it")
        fitted.warnings.append(Problem("no-maximum", cause, case.block.span_of("curve"), hint))
        return described
    point = fields_of(values["msy"])
    uncertain = {
        f"{key}_se": point[key] for key in ("f", "ssb", "yield") if "parameter" in point[key].varies_with
    }
    return described | {"msy": evaluated(fitted, point) | fitted.standard_errors(uncertain)}


def _require_bounded(case: Case, found: dict[str, np.ndarray]) -> None:
    for key in ("yield_per_recruit", "ssb_per_recruit"):
        if (bad := ~(np.isfinite(found[key]) & (found[key] >= 0))).any():
            cause = msg(
                "in `{name}` a value per recruit is negative or not finite at F = {f:.4g}",
                name=case.name,
                f=float(found["f"][bad][0]),
            )
            raise RunFailure(Problem("no-equilibrium", cause, case.block.origin.span))
    if not np.isfinite(found["ssb"]).all():
        cause = msg(
            "in `{name}` recruitment never levels off, so the stock has no equilibrium", name=case.name
        )
        hint = msg("the pairs may show no effect of density: try another curve, or fix one of its parameters")
        raise RunFailure(Problem("no-equilibrium", cause, case.block.span_of("curve"), hint))
