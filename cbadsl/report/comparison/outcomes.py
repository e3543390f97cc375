"""What the differences between runs did to the trajectories, the status and the advice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import FISH_PER_UNIT, all_scaled, ratio, relative_change
from cbadsl.report.charts import Axis, Line, Panel
from cbadsl.report.contract import Run, Runs
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.status import StockStatus, is_capped, recommended_catch, stock_status, trajectory
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import (
    BIOMASS,
    F_COLUMN,
    SERIES,
    YEAR,
    YEAR_AXIS,
    YIELD,
    measure_label,
    option_label,
    point_label,
)
from cbadsl.results.advice import Advice
from cbadsl.results.values import Numbers, WholeNumbers

RUN_COLUMN = Column(msg("Run"))
CHANGE_COLUMN = Column(msg("Change"), style="+,.1%")


def without_failures(runs: Runs) -> Runs:
    """The runs that did not fail. The others have no estimates worth comparing."""
    return {label: run for label, run in runs.items() if not run.results.failure}


def advice(runs: Runs) -> Iterator[Block]:
    """Each run's acceptable catch, and its change from that of the first."""
    if not any(run.results.advice for run in runs.values()):
        return
    columns = [
        RUN_COLUMN,
        Column(msg("Option")),
        Column(YEAR),
        F_COLUMN,
        Column(msg("Risk"), style="percent"),
        Column(msg("CBA"), "t", "tonnes"),
        CHANGE_COLUMN,
    ]
    has_cap = any(is_capped(entry) for run in runs.values() for entry in _usable_advice(run))
    if has_cap:
        columns.append(Column(msg("After the cap"), "t", "tonnes"))

    first = next(iter(runs))
    rows: list[list[Cell]] = []
    for label, run in runs.items():
        entries = _usable_advice(run)
        for entry in entries:
            change = None if label == first else relative_change(entry.catch, _base_catch(runs, entry.name))
            name = option_label(run, entry.name)
            row: list[Cell] = [label, name, entry.year, entry.f, entry.risk, entry.catch, change]
            if has_cap:
                row.append(recommended_catch(entry))
            rows.append(row)
        if not entries:
            why = msg("failed") if run.results.failure else msg("no advice")
            blanks = [None] * (len(columns) - 2)
            rows.append([label, why, *blanks])
    caption = msg("Acceptable biological catch in each run, and its change from the first.")
    yield Table("advice", caption, columns, rows)


def _usable_advice(run: Run) -> Sequence[Advice]:
    return [] if run.results.failure else run.results.advice


def _base_catch(runs: Runs, rule: str) -> float | None:
    """The first run's catch under a rule. If no run has several rules, their names need not agree."""
    has_several = any(len(run.results.advice) > 1 for run in runs.values())
    for entry in _usable_advice(next(iter(runs.values()))):
        if entry.name == rule or not has_several:
            return entry.catch
    return None


@dataclass(frozen=True)
class _RunStatus:
    """One run's status, with the name of the biomass that sets it, and that biomass in every year."""

    label: str
    terminal: StockStatus
    measure: Message
    biomass: Mapping[int, float | None]


def _statuses(runs: Runs) -> Iterator[_RunStatus]:
    for label, run in without_failures(runs).items():
        terminal = stock_status(run.results)
        if terminal:
            past = trajectory(run.results)
            biomass = dict(zip(past.years, past.biomass, strict=True))
            yield _RunStatus(label, terminal, measure_label(run), biomass)


def status(runs: Runs) -> Iterator[Block]:
    """Each run's status, and its revision of the biomass.

    The revision is that of a year which every run has, so that it is not confused with a real change.
    """
    statuses = list(_statuses(runs))
    if not statuses:
        return
    first = statuses[0]
    shared_years = set(first.biomass).intersection(*(other.biomass for other in statuses))
    shared_year = max(shared_years, default=None)
    have_one_measure = all(other.measure == first.measure for other in statuses)
    columns = [
        RUN_COLUMN,
        Column(YEAR),
        Column(first.measure if have_one_measure else BIOMASS, "t"),
        Column(msg("Revision of {year}", year=shared_year), style="+,.1%"),
        Column(msg("Biomass / target biomass")),
        Column(msg("Biomass / limit biomass")),
        F_COLUMN,
        Column(msg("F / target F")),
        Column(msg("Status")),
    ]
    rows = [_status_row(own, first, shared_year) for own in statuses]
    note = msg(
        "The revision compares the biomass of the last shared year with that of “{run}”.", run=first.label
    )
    caption = msg("Status in the last year of each run.")
    yield _without_empty_columns(Table("status", caption, columns, rows, notes=[note]))
    if not have_one_measure:
        yield Notice("warning", msg("The runs do not measure status by the same biomass."))


def _status_row(own: _RunStatus, first: _RunStatus, shared_year: int | None) -> list[Cell]:
    revision = None
    if own is not first and shared_year is not None and own.measure == first.measure:
        revision = relative_change(own.biomass[shared_year], first.biomass[shared_year])
    terminal = own.terminal
    verdict = terminal.biomass_verdict()
    return [
        own.label,
        terminal.year,
        terminal.biomass,
        revision,
        ratio(terminal.biomass, terminal.target_biomass),
        ratio(terminal.biomass, terminal.limit_biomass),
        terminal.f,
        ratio(terminal.f, terminal.target_f),
        verdict.text if verdict else None,
    ]


def _without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.columns)) if any(row[index] is not None for row in table.rows)]
    columns = [table.columns[index] for index in kept]
    return replace(table, columns=columns, rows=[[row[index] for index in kept] for row in table.rows])


def trajectories(runs: Runs) -> Figure:
    """The runs' yearly series, overlaid. Recruits are in the unit of the first run."""
    numbers_unit = next(iter(runs.values())).results.stock.numbers_unit
    axes = {
        "ssb": Axis(BIOMASS, "t"),
        "biomass": Axis(BIOMASS, "t"),
        "recruits": Axis(msg("Recruits"), numbers_unit),
        "f": Axis("F", "1/year"),
    }
    panels = []
    for name, axis in axes.items():
        lines = _lines(runs, name, numbers_unit)
        if lines:
            panels.append(Panel(lines, YEAR_AXIS, axis, SERIES[name]))
    return Figure("trajectories", msg("Trajectories of the runs."), panels)


def _lines(runs: Runs, name: str, numbers_unit: str) -> list[Line]:
    """One series in each run. Runs that differ only after the fit would hide one another, so they share a line."""
    labels_by_path: dict[tuple[WholeNumbers, Numbers], list[str]] = {}
    for label, run in without_failures(runs).items():
        series = run.results.series
        if series is None or not series.by_name.get(name):
            continue
        values = series.by_name[name]
        if name == "recruits":
            factor = FISH_PER_UNIT[run.results.stock.numbers_unit] / FISH_PER_UNIT[numbers_unit]
            values = all_scaled(values, factor)
        labels_by_path.setdefault((tuple(series.year), tuple(values)), []).append(label)
    lines = []
    for (years, values), labels in labels_by_path.items():
        colour = list(runs).index(labels[0])
        lines.append(Line(years, values, " = ".join(labels), colour))
    return lines


def reference_points(runs: Runs) -> Table:
    """Each reference point in each run that has it."""
    points_by_run = {label: run.results.reference_points for label, run in without_failures(runs).items()}
    titles: dict[str, Text] = {}
    for label, points in points_by_run.items():
        titles |= {name: point_label(runs[label], name) for name in points}
    rows: list[list[Cell]] = []
    for name, title in titles.items():
        for label, points in points_by_run.items():
            point = points.get(name)
            if point:
                rows.append([title, label, point.f, point.ssb, point.yield_])
    columns = [Column(msg("Reference point")), RUN_COLUMN, F_COLUMN, Column(BIOMASS, "t"), Column(YIELD, "t")]
    return Table("reference_points", msg("Biological reference points."), columns, rows, key_columns=2)
