"""The retrospective analysis: how the estimates change when the latest years are taken off."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Line, Panel, Points
from cbadsl.report.common_marks import interval_band
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import MISSING
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import failed_peels, verdict_notice
from cbadsl.report.text import code
from cbadsl.report.vocabulary import SERIES, YEAR, YEAR_AXIS, series_axis, series_label, series_unit
from cbadsl.results.analyses import Retro, RetroPeel

_LAST_YEAR = msg("Last year of data")
_MOST_PANELS = 8
# The axis ends at this many times the highest estimate, so that a wide interval does not flatten the lines.
_HEADROOM = 1.5


@section("uncertainty", 40, msg("Retrospective analysis"))
def retrospective(run: Run) -> Iterator[Block]:
    retro = run.results.analyses.retro if run.results.analyses else None
    if retro is None:
        return
    yield verdict_notice(retro, failed_peels(retro.peels))
    peels = [peel for peel in retro.peels if peel.failure is None]
    if not peels:
        return
    is_yearly = retro.of == "series"
    panels = []
    for name, rho in list(retro.rho.items())[:_MOST_PANELS]:
        panel = _series_panel(run, name, peels) if is_yearly else _parameter_panel(run, name, peels)
        if panel:
            panels.append(replace(panel, title=msg("Mohn's rho {rho:+.2f}", rho=rho)))
    yield Figure("retro", msg("The estimates when the last years of data are taken off."), panels)
    yield _revisions(retro, peels)
    if is_yearly:
        yield _every_year(run, list(retro.rho), peels)


def _series_panel(run: Run, name: str, peels: Sequence[RetroPeel]) -> Panel | None:
    full = run.results.series
    if full is None:
        return None
    marks = interval_band(run, name, "grey")
    marks.append(Line(full.year, full.by_name[name], msg("All years"), "ink"))
    estimates = known(full.by_name[name])
    for colour, series in enumerate(peel.series for peel in peels if peel.series):
        values = series.by_name[name]
        marks.append(Line(series.year, values, str(series.year[-1]), colour, thin=True))
        marks.append(Points(series.year[-1:], values[-1:], None, colour))
        estimates += known(values)

    axis = series_axis(run, name)
    top = _HEADROOM * max(estimates, default=0)
    interval = run.results.intervals.by_name.get(name) if run.results.intervals else None
    if interval and any(upper > top for upper in known(interval.upper)):
        axis = replace(axis, limits=(None, top))
    return Panel(marks, YEAR_AXIS, axis)


def _parameter_panel(run: Run, name: str, peels: Sequence[RetroPeel]) -> Panel | None:
    if run.results.fit is None:
        return None
    full = run.results.fit.parameters[name]
    years = [run.results.stock.years[1], *(peel.last_year for peel in peels)]
    values = [full.value, *(peel.parameters.get(name) for peel in peels)]
    line = Line(years, values, markers=True)
    return Panel([line], replace(YEAR_AXIS, label=_LAST_YEAR), Axis(name, full.unit or None))


def _revisions(retro: Retro, peels: Sequence[RetroPeel]) -> Table:
    rows: list[list[Cell]] = []
    for name, rho in retro.rho.items():
        revisions = [peel.revision.get(name) for peel in peels]
        rows.append([SERIES.get(name, code(name)), *revisions, rho])
    columns = [
        Column(msg("Quantity")),
        *(Column(str(peel.last_year), style="+.1%") for peel in peels),
        Column(msg("Mohn's rho"), style="+.2f"),
    ]
    caption = msg(
        "The final estimate of the fit that ends in each year, relative to that of the fit to all years."
    )
    return Table("retro", caption, columns, rows, notes=list(_changes(peels[-1])))


def _changes(peel: RetroPeel) -> Iterator[Message]:
    """What a peel made of the years that the file writes as numbers, and which data it lost."""
    year = peel.last_year
    if peel.moved:
        moved = [f"{_range(*years.written)} → {_range(*years.used)}" for years in peel.moved]
        yield msg(
            "In the fit to {year}, years written in the file became: {changes}.", year=year, changes=moved
        )
    if peel.emptied:
        yield msg("In the fit to {year}, no observation is left of {names}.", year=year, names=peel.emptied)


def _range(first: int, last: int) -> str:
    if first > last:
        return MISSING
    return str(first) if first == last else f"{first}..{last}"


def _every_year(run: Run, names: Sequence[str], peels: Sequence[RetroPeel]) -> Table:
    rows: list[list[Cell]] = []
    for peel in peels:
        if peel.series is None:
            continue
        for index, year in enumerate(peel.series.year):
            rows.append([peel.last_year, year, *(peel.series.by_name[name][index] for name in names)])
    columns = [Column(_LAST_YEAR), Column(YEAR)]
    columns += [Column(series_label(run, name), series_unit(run, name)) for name in names]
    caption = msg("The estimates of each peel.")
    return Table("retro_series", caption, columns, rows, key_columns=2, printed=False)
