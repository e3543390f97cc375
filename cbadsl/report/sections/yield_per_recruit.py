"""Yield-per-recruit curves side by side, with the points on each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import GRAMS_PER_TONNE, all_scaled, known, scaled
from cbadsl.report.charts import Axis, Line, Panel, Points
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import F_AXIS, F_COLUMN, YIELD, series_unit
from cbadsl.results.reference_points import YieldPerRecruit

_PER_RECRUIT = msg("Yield per recruit")
_POINTS: dict[str, Text] = {"current": msg("Current F"), "f0_2": "F0.2", "f0_1": "F0.1", "f_max": "Fmax"}
_VALUE_COLUMNS = (F_COLUMN, Column(_PER_RECRUIT, "g"), Column(YIELD, "t"))


@section("reference_points", 40, _PER_RECRUIT)
def yield_per_recruit(run: Run) -> Iterator[Block]:
    analyses = run.results.yield_per_recruit
    yield _points_table(run, analyses)
    caption = msg("Yield per recruit against fishing mortality.")
    yield Figure("yield_per_recruit", caption, [_panel(analysis) for analysis in analyses])
    rows: list[list[Cell]] = []
    for analysis in analyses:
        curve = analysis.curve
        grams = all_scaled(curve.yield_per_recruit, GRAMS_PER_TONNE)
        rows += [[_name(analysis), *values] for values in zip(curve.f, grams, curve.yield_, strict=True)]
    columns = [Column(msg("Name")), *_VALUE_COLUMNS]
    yield Table("yield_per_recruit_curves", caption, columns, rows, printed=False)


def _name(analysis: YieldPerRecruit) -> str:
    return analysis.name or analysis.definition


def _points_table(run: Run, analyses: Sequence[YieldPerRecruit]) -> Table:
    rows: list[list[Cell]] = []
    notes = []
    for analysis in analyses:
        name = _name(analysis)
        for key, point in analysis.points.items():
            grams = scaled(point.yield_per_recruit, GRAMS_PER_TONNE)
            rows.append([name, _POINTS[key], point.f, grams, point.yield_, analysis.recruits])
        if analysis.points["f_max"].f is None:
            notes.append(msg("The curve `{name}` has no maximum within the F searched.", name=name))
    columns = [
        Column(msg("Name")),
        Column(msg("Reference point")),
        *_VALUE_COLUMNS,
        Column(msg("Recruits"), series_unit(run, "recruits")),
    ]
    caption = msg("Yield per recruit, and the yield that it gives with constant recruitment.")
    return Table("yield_per_recruit", caption, columns, rows, notes=notes, key_columns=2)


def _panel(analysis: YieldPerRecruit) -> Panel:
    curve = analysis.curve
    highest_f = max(known(curve.f))
    shown = {
        key: point for key, point in analysis.points.items() if point.f is not None and point.f <= highest_f
    }
    points = Points(
        [point.f for point in shown.values()],
        [scaled(point.yield_per_recruit, GRAMS_PER_TONNE) for point in shown.values()],
        names=[_POINTS[key] for key in shown],
    )
    line = Line(curve.f, all_scaled(curve.yield_per_recruit, GRAMS_PER_TONNE))
    return Panel([line, points], F_AXIS, Axis(_PER_RECRUIT, "g"), _name(analysis))
