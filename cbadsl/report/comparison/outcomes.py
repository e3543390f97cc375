"""What the differences between runs did to the trajectories, the status and the advice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel
from cbadsl.report.comparison.changes import Runs
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.outline import Run
from cbadsl.report.standing import recommended, standing, trajectory
from cbadsl.report.text import Text, plain
from cbadsl.report.vocabulary import SERIES, YEAR, YEAR_AXIS, measure_label, option_label, point_label

_RUN = Column(msg("Run"))
_CHANGE = Column(msg("Change"), style="+,.1%")
_FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


def _ratio(value: float | None, base: float | None) -> float | None:
    return value / base if value is not None and base else None


def _change(value: float | None, base: float | None) -> float | None:
    ratio = _ratio(value, base)
    return None if ratio is None else ratio - 1


def sound(runs: Runs) -> Runs:
    """A run that failed has no estimates worth comparing."""
    return {label: run for label, run in runs.items() if not run.get("failure")}


def advice_table(runs: Runs) -> Table:
    first = next(iter(runs.values()))
    base = [] if first.get("failure") else first.get("advice") or []
    several = any(len(run.get("advice") or []) > 1 for run in runs.values())
    rows: list[list[Cell]] = []
    for label, run in runs.items():
        entries: list[dict[str, Any]] = [] if run.get("failure") else run.get("advice") or []
        for advice in entries:
            peer: dict[str, Any] = next(
                (found for found in base if not several or found["name"] == advice["name"]), {}
            )
            change = None if run is first else _change(advice["catch"], peer.get("catch"))
            numbers = [advice.get(key) for key in ("year", "f", "risk", "catch")]
            rows.append([label, option_label(run, advice["name"]), *numbers, change, recommended(advice)])
        if not entries:
            rows.append([label, msg("failed") if run.get("failure") else msg("no advice"), *[None] * 6])
    columns = [
        _RUN,
        Column(msg("Option")),
        Column(YEAR),
        Column("F", "1/year"),
        Column(msg("Risk"), style="percent"),
        Column(msg("CBA"), "t", "tonnes"),
        _CHANGE,
        Column(msg("After the cap"), "t", "tonnes"),
    ]
    width = 8 if any(row[5] != row[7] for row in rows) else 7
    caption = msg("Acceptable biological catch in each run, and its change from the first.")
    given = any(run.get("advice") for run in runs.values())
    return Table("advice", caption, columns[:width], [row[:width] for row in rows] if given else [])


def status(runs: Runs) -> Iterator[Block]:
    """The revision is that of a year which every run has, so that it is not confused with a real change."""
    runs, rows = sound(runs), []
    paths = {label: dict(zip(*trajectory(run)[:2], strict=False)) for label, run in runs.items()}
    paths = {label: path for label, path in paths.items() if path}
    if not paths:
        return
    shared = max(set.intersection(*map(set, paths.values())), default=None)
    measures = {label: plain(measure_label(runs[label]), "en") for label in paths}
    first = next(iter(paths))
    for label, path in paths.items():
        now = standing(runs[label])
        assert now is not None
        verdict = now.biomass_verdict()
        alike = label != first and shared is not None and measures[label] == measures[first]
        revision = _change(path[shared], paths[first][shared]) if alike and shared is not None else None
        relative = (
            _ratio(now.biomass, now.target_biomass),
            _ratio(now.biomass, now.limit_biomass),
            now.f,
            _ratio(now.f, now.target_f),
        )
        row: list[Cell] = [label, now.year, now.biomass, revision, *relative, verdict[0] if verdict else None]
        rows.append(row)
    columns = [
        _RUN,
        Column(YEAR),
        Column(measure_label(runs[first]) if len(set(measures.values())) == 1 else msg("Biomass"), "t"),
        Column(msg("Revision of {year}", year=shared), style="+,.1%"),
        Column(msg("Biomass / target biomass")),
        Column(msg("Biomass / limit biomass")),
        Column("F", "1/year"),
        Column(msg("F / target F")),
        Column(msg("Status")),
    ]
    note = msg("The revision compares the biomass of the last shared year with that of “{run}”.", run=first)
    kept = [index for index, cells in enumerate(zip(*rows, strict=True)) if any(c is not None for c in cells)]
    columns, rows = [columns[index] for index in kept], [[row[index] for index in kept] for row in rows]
    yield Table("status", msg("Status in the last year of each run."), columns, rows, notes=[note])
    if len(set(measures.values())) > 1:
        yield Notice("warning", msg("The runs do not measure status by the same biomass."))


def trajectories(runs: Runs) -> Figure:
    unit = next(
        (run["stock"]["numbers_unit"] for run in runs.values() if run["stock"].get("numbers_unit")), "fish"
    )
    panels = []
    for name in ("ssb", "biomass", "recruits", "f"):
        # Runs that differ only after the fit would hide one another, so they share a line.
        paths: dict[tuple[tuple[Any, ...], ...], list[str]] = {}
        for label, run in sound(runs).items():
            if (run.get("series") or {}).get(name):
                paths.setdefault((tuple(run["series"]["year"]), tuple(_in_unit(run, name, unit))), []).append(
                    label
                )
        marks: list[Mark] = [
            Line(years, values, " = ".join(labels), list(runs).index(labels[0]))
            for (years, values), labels in paths.items()
        ]
        axis = {"recruits": Axis(msg("Recruits"), unit), "f": Axis("F", "1/year")}.get(
            name, Axis(msg("Biomass"), "t")
        )
        panels += [Panel(marks, YEAR_AXIS, axis, SERIES[name])] if marks else []
    return Figure("trajectories", msg("Trajectories of the runs."), panels)


def _in_unit(run: Run, name: str, unit: str) -> list[float | None]:
    factor = _FISH[run["stock"].get("numbers_unit") or "fish"] / _FISH[unit] if name == "recruits" else 1
    return [None if value is None else value * factor for value in run["series"][name]]


def reference_points(runs: Runs) -> Table:
    given = {label: run.get("reference_points") or {} for label, run in sound(runs).items()}
    names: dict[str, Text] = {
        name: point_label(name, p) for points in given.values() for name, p in points.items()
    }
    rows: list[list[Cell]] = [
        [shown, label, *(points[name].get(key) for key in ("f", "ssb", "yield"))]
        for name, shown in names.items()
        for label, points in given.items()
        if name in points
    ]
    numbers = [Column("F", "1/year"), Column(msg("Biomass"), "t"), Column(msg("Yield"), "t")]
    columns = [Column(msg("Reference point")), _RUN, *numbers]
    return Table("reference_points", msg("Biological reference points."), columns, rows, key_columns=2)


def sustainable_yields(runs: Runs) -> Table:
    """Yield curves give no advice and no trajectory, so their maxima are compared."""
    found = {
        label: {
            name: case["msy"] for name, case in (run.get("yield_curves") or {}).items() if case.get("msy")
        }
        for label, run in sound(runs).items()
    }
    first = next(iter(runs))
    rows: list[list[Cell]] = []
    for label, cases in found.items():
        for name, msy in cases.items():
            base = None if label == first else found.get(first, {}).get(name, {}).get("yield")
            rows.append([label, name, msy.get("f"), msy.get("yield"), _change(msy.get("yield"), base)])
    columns = [_RUN, Column(msg("Name")), Column("F", "1/year"), Column(msg("MSY"), "t", "tonnes"), _CHANGE]
    return Table("msy", msg("Maximum sustainable yield in each case."), columns, rows, key_columns=2)
