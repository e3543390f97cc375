"""The hindcast: how well the earlier years predict each recent value of an index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from cbadsl.dimensions import Role
from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, positions_of
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import failed_peels, verdict_notice
from cbadsl.report.text import Text, code, joined
from cbadsl.report.vocabulary import (
    AGE,
    EXPECTED,
    OBSERVED,
    YEAR,
    YEAR_AXIS,
    dimension_label,
    further_dimensions,
    label_of,
)
from cbadsl.results.analyses import Hindcast, HindcastSeries

_COMPONENT = msg("Component")
_PREDICTED = msg("Predicted")


@section("uncertainty", 50, msg("Hindcast"))
def hindcast(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.hindcast if run.results.analyses else None
    if analysis is None:
        return
    yield verdict_notice(analysis, failed_peels(analysis.failures))
    scored = {name: index for name, index in analysis.series.items() if index.year}
    caption = msg(
        "Each prediction comes from a fit to the earlier years and to the catch of its own year, with no index of that year."
    )
    yield Figure("hindcast", caption, [_panel(run, name, index) for name, index in scored.items()])
    yield _scores(analysis)
    yield _predictions(run, scored)


def _panel(run: Run, name: str, index: HindcastSeries) -> Panel:
    """A yearly index through time. Any other has its predictions against its observations."""
    title = msg("{name}: MASE {mase:.2f}", name=label_of(run, name) or name, mase=index.mase)
    unit = index.unit or None
    predicted = index.predicted or []
    fitted = run.results.observations.get(name)
    if fitted and list(fitted.observed.dims) == [Role.YEAR]:
        years = positions_of(fitted.observed.dims[Role.YEAR])
        marks: list[Mark] = [
            Line(years, fitted.expected.to_numpy(), EXPECTED, "grey"),
            Points(years, fitted.observed.to_numpy(), OBSERVED),
            Points(index.year or [], predicted, _PREDICTED, 1, hollow=True, large=True),
        ]
        return Panel(marks, YEAR_AXIS, Axis(label_of(run, name) or name, unit), title)
    observed = index.observed or []
    ends = [min(known(observed)), max(known(observed))]
    marks = [Line(ends, ends, None, "grey"), Points(observed, predicted, None, 1)]
    is_log = index.scale == "log"
    axis = Axis(OBSERVED, unit, log=is_log, zero=not is_log)
    return Panel(marks, axis, replace(axis, label=_PREDICTED), title)


def _scores(analysis: Hindcast) -> Table:
    columns = [
        Column(_COMPONENT),
        Column(_PREDICTED),
        Column(msg("Not predictable")),
        Column("MASE", style=".2f"),
    ]
    rows: list[list[Cell]] = []
    for name, index in analysis.series.items():
        rows.append([code(name), len(index.year or ()), index.unscored, index.mase])
    caption = msg(
        "Mean absolute scaled error (MASE), on logarithms where all values are positive. Under 1, the model predicts "
        "better than repeating the previous observation."
    )
    return Table("hindcast", caption, columns, rows)


def _predictions(run: Run, scored: Mapping[str, HindcastSeries]) -> Table:
    rows: list[list[Cell]] = []
    for name, index in scored.items():
        cells = [" ".join(map(str, labels)) for labels in index.cell or ()]
        values = (index.observed or (), index.predicted or (), index.previous or ())
        for year, cell, observed, predicted, previous in zip(index.year or (), cells, *values, strict=True):
            rows.append([name, year, cell, observed, predicted, previous])
    headings = (
        _COMPONENT,
        YEAR,
        _cell_heading(run, scored),
        OBSERVED,
        _PREDICTED,
        msg("Previous observation"),
    )
    columns = [Column(heading) for heading in headings]
    caption = msg("The predictions of the hindcast.")
    return Table("hindcast_predictions", caption, columns, rows, key_columns=3, printed=False)


def _cell_heading(run: Run, components: Iterable[str]) -> Text:
    """The heading over an observation's labels other than its year."""
    names: list[str] = []
    for component in components:
        if component in run.results.observations:
            names += run.results.observations[component].observed.dims
    if not further_dimensions(names):
        return AGE
    return joined([dimension_label(name) for name in dict.fromkeys(names) if name != Role.YEAR], ", ")
