"""The one-step-ahead residuals, and their tests."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.arrays import Array
from cbadsl.report.charts import Axis, Bars, Bubbles, Line, Panel, Points, Reference, positions_of
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import p_value, verdict_notice
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import cell_name, dimension_axis, named
from cbadsl.results.osa import Osa

_RESIDUAL = msg("One-step-ahead residual")
_TESTS = {
    "bias": msg("Mean of 0"),
    "spread": msg("Standard deviation of 1"),
    "normality": msg("Normality (Shapiro-Wilk)"),
    "years": msg("No correlation between years"),
    "ages": msg("No correlation between ages"),
    "lengths": msg("No correlation between lengths"),
}
_MOST_PANELS = 8
_MOST_QUANTILES = 500


@section("fit", 37, msg("One-step-ahead residuals"))
def one_step_ahead(run: Run) -> Iterator[Block]:
    osa = run.results.analyses.osa if run.results.analyses else None
    if osa is None:
        return
    yield verdict_notice(osa)
    yield _tests(run, osa)
    for name, component in osa.components.items():
        if not component.count:
            continue
        residuals = Array.of(component.residual)
        caption = msg(
            "One-step-ahead residuals of {name}. If the model is right they show no pattern, "
            "and their quantiles lie on the line.",
            name=named(run, name),
        )
        yield Figure(f"osa_{name}", caption, [*_panels(run, residuals), _quantiles(residuals)])
        rows: list[list[Cell]] = [[*at, value] for at, value in residuals.cells() if value is not None]
        columns = [*residuals.key_columns(), Column(_RESIDUAL, style=".2f")]
        yield Table(f"osa_{name}", caption, columns, rows, key_columns=len(residuals.dims), printed=False)


def _tests(run: Run, osa: Osa) -> Table:
    rows: list[list[Cell]] = []
    failing = []
    for name, component in osa.components.items():
        start: list[Cell] = [named(run, name), component.count]
        if not component.tests:
            why = msg("negligible residuals") if component.negligible else msg("too few")
            rows.append([*start, None, None, None, why])
        for key, test in component.tests.items():
            if test.fails:
                failing.append(len(rows))
            outcome = msg("fails") if test.fails else msg("passes")
            if test.p < osa.threshold and not test.fails:
                outcome = msg("small, as fitted residuals are")
            rows.append([*start, _TESTS.get(key, key), test.value, p_value(test.p), outcome])
    columns = [
        Column(msg("Component")),
        Column(msg("Residuals")),
        Column(msg("Hypothesis")),
        Column(msg("Value"), style=".2f"),
        Column("p", style=".3f"),
        Column(msg("Test")),
    ]
    notes = [
        msg(
            "A test fails if p is under {threshold:.4f}: the tests share a significance of {significance:.1%}.",
            threshold=osa.threshold,
            significance=osa.significance,
        )
    ]
    spent = sum(component.spent for component in osa.components.values())
    if spent:
        notes.append(
            msg(
                "Observations that only serve to find the first states, and have none: {count:,}.",
                count=spent,
            )
        )
    caption = msg("Tests of the one-step-ahead residuals.")
    return Table("osa_tests", caption, columns, rows, notes=notes, highlighted=failing)


def _panels(run: Run, residuals: Array) -> Iterator[Panel]:
    """The residuals over the first and the last dimension, in a panel for each label of any between them."""
    names = list(residuals.dims)
    if not names:
        return
    places = list(residuals.places(names[1:-1]))
    if len(places) > _MOST_PANELS:
        # Ages at each length, for one: the years with the most residuals show them by length and age.
        places = list(residuals.places(names[:-2]))
        places.sort(key=lambda place: -np.isfinite(residuals.at(place).values).sum())
    for place in places[:_MOST_PANELS]:
        part = residuals.at(place)
        if np.isfinite(part.values).any():
            yield _panel(run, part, cell_name(place, " ") if place else _RESIDUAL)


def _panel(run: Run, residuals: Array, title: Text) -> Panel:
    (first, rows), *others = residuals.dims.items()
    axis = dimension_axis(run, first, rows)
    if not others:
        return Panel(
            [Bars(positions_of(rows), residuals.values), Reference(None, y=0)], axis, Axis(_RESIDUAL)
        )
    [(second, classes)] = others
    bubbles = Bubbles(positions_of(rows), positions_of(classes), residuals.values)
    return Panel([bubbles], axis, dimension_axis(run, second, classes), title)


def _quantiles(residuals: Array) -> Panel:
    """The residuals in order, against the quantiles of the standard normal. Of many, the middle ones are thinned."""
    ordered = np.sort(residuals.values[np.isfinite(residuals.values)])
    normal = np.array([NormalDist().inv_cdf((rank + 0.5) / ordered.size) for rank in range(ordered.size)])
    if ordered.size > _MOST_QUANTILES:
        kept = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _MOST_QUANTILES)))
        ordered = ordered[kept]
        normal = normal[kept]
    ends = normal[[0, -1]]
    marks = (Line(ends, ends, None, "grey"), Points(normal, ordered, None, 0))
    return Panel(marks, Axis(msg("Normal quantile")), Axis(_RESIDUAL))
