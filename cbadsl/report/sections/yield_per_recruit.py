"""Yield-per-recruit curves side by side, with the points on each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Panel, Points
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import F_AXIS, YIELD, series_unit

_GRAMS_PER_TONNE = 1e6
_PER_RECRUIT = msg("Yield per recruit")
_POINTS: dict[str, Text] = {"current": msg("Current F"), "f0_2": "F0.2", "f0_1": "F0.1", "f_max": "Fmax"}


def _grams(tonnes: float | None) -> float | None:
    return None if tonnes is None else tonnes * _GRAMS_PER_TONNE


def _name(model: dict[str, Any]) -> str:
    return model["name"] or model["definition"]


@section("reference_points", 40, _PER_RECRUIT, needs="yield_per_recruit")
def yield_per_recruit(run: Run) -> Iterator[Block]:
    models = run["yield_per_recruit"]
    values = [Column("F", "1/year"), Column(_PER_RECRUIT, "g"), Column(YIELD, "t")]
    rows: list[list[Cell]] = [
        [_name(model), _POINTS[name], p["f"], _grams(p["yield_per_recruit"]), p["yield"], model["recruits"]]
        for model in models
        for name, p in model["points"].items()
    ]
    notes: list[Text] = [
        msg("The curve `{name}` has no maximum within the F searched.", name=_name(model))
        for model in models
        if model["points"]["f_max"]["f"] is None
    ]
    yield Table(
        "yield_per_recruit",
        msg("Yield per recruit, and the yield that it gives with constant recruitment."),
        [
            Column(msg("Name")),
            Column(msg("Reference point")),
            *values,
            Column(msg("Recruits"), series_unit(run, "recruits")),
        ],
        rows,
        notes=notes,
        key_columns=2,
    )
    caption = msg("Yield per recruit against fishing mortality.")
    yield Figure("yield_per_recruit", caption, [_panel(model) for model in models])
    curves: list[list[Cell]] = [
        [_name(model), f, _grams(each), total]
        for model in models
        for f, each, total in zip(*map(model["curve"].get, ("f", "yield_per_recruit", "yield")), strict=True)
    ]
    yield Table("yield_per_recruit_curves", caption, [Column(msg("Name")), *values], curves, printed=False)


def _panel(model: dict[str, Any]) -> Panel:
    curve = model["curve"]
    shown = {
        name: p for name, p in model["points"].items() if p["f"] is not None and p["f"] <= curve["f"][-1]
    }
    points = Points(
        [point["f"] for point in shown.values()],
        [_grams(point["yield_per_recruit"]) for point in shown.values()],
        names=[_POINTS[name] for name in shown],
    )
    line = Line(curve["f"], list(map(_grams, curve["yield_per_recruit"])))
    return Panel([line, points], F_AXIS, Axis(_PER_RECRUIT, "g"), _name(model))
