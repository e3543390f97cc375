"""The summary's figure: biomass, recruitment, F and catch through the years."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Band, Bars, Line, Mark, Panel
from cbadsl.report.common_marks import interval_band, reference_lines
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent, rounded
from cbadsl.report.document import Block, Figure
from cbadsl.report.past_catches import past_catches
from cbadsl.report.status import is_capped, recommended_catch, trajectory
from cbadsl.report.vocabulary import (
    BIOMASS,
    CATCH,
    YEAR_AXIS,
    measure_label,
    measure_unit,
    series_label,
    series_unit,
)
from cbadsl.results.population import Series
from cbadsl.results.values import Numbers, WholeNumbers

# A reference line over this many times the highest value would flatten the data.
_FAR_ABOVE = 4


@section("summary", 60, msg("History"))
def history(run: Run) -> Iterator[Block]:
    series = run.results.series
    if series is None:
        return
    caption = msg("History of the stock and the fishery.")
    intervals = run.results.intervals
    if intervals and intervals.by_name:
        caption = msg(
            "History of the stock and the fishery. Bands are {level} intervals ({method}).",
            level=percent(intervals.level),
            method=intervals.method,
        )
    yield Figure("history", caption, list(_panels(run, series)))


def _panels(run: Run, series: Series) -> Iterator[Panel]:
    past = trajectory(run.results)
    marks: list[Mark]
    if past.biomass:
        marks = [Line(past.years, past.biomass), *reference_lines(run, "ssb")]
        if past.interval:
            marks.insert(0, Band(past.years, past.interval.lower, past.interval.upper))
        yield Panel(marks, YEAR_AXIS, Axis(BIOMASS, measure_unit(run)), measure_label(run))
    recruits = series.by_name.get("recruits")
    if recruits:
        marks = [*interval_band(run, "recruits", labelled=False), Line(series.year, recruits, markers=True)]
        yield Panel(
            marks,
            YEAR_AXIS,
            Axis(msg("Recruits"), series_unit(run, "recruits")),
            series_label(run, "recruits"),
        )
    f = series.by_name.get("f")
    if f:
        yield _f_panel(run, series.year, f)
    catches = past_catches(run)
    if catches:
        marks = [Bars([past.year for past in catches], [past.tonnes for past in catches], colour="grey")]
        if run.results.advice:
            advice = run.results.advice[0]
            label = msg("Recommended catch") if is_capped(advice) else msg("CBA")
            marks.append(Bars([advice.year], [recommended_catch(advice)], label))
        yield Panel(marks, YEAR_AXIS, Axis(CATCH, "t"), series_label(run, "catch"))


def _f_panel(run: Run, years: WholeNumbers, f: Numbers) -> Panel:
    """F with its reference points. The key gives the value of one that is far above the data."""
    marks = [*interval_band(run, "f", labelled=False), Line(years, f)]
    notes = []
    ceiling = _FAR_ABOVE * max(known(f), default=0)
    for line in reference_lines(run, "f"):
        if line.y is not None and line.y > ceiling:
            notes.append(msg("{name}: {value}, off the scale", name=line.label, value=rounded(line.y)))
        else:
            marks.append(line)
    return Panel(marks, YEAR_AXIS, Axis("F", "1/year"), series_label(run, "f"), notes=notes)
