"""Observed against fitted values, for every component of the likelihood."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cbadsl.dimensions import Label, Role
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.arrays import Array, label_titles
from cbadsl.report.charts import (
    Axis,
    Bars,
    Bubbles,
    Lattice,
    Line,
    Mark,
    Panel,
    Points,
    Reference,
    positions_of,
)
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Heading, Table
from cbadsl.report.vocabulary import (
    AGE,
    EXPECTED,
    OBSERVED,
    age_names,
    cell_name,
    dimension_axis,
    further_dimensions,
    label_of,
)

_MOST_PANELS = 12
_RESIDUAL = msg("Standardised residual")


@dataclass(frozen=True)
class _Component:
    """A component of the likelihood, or the part of one that has some labels."""

    name: str
    # What the analyst calls it, if anything.
    label: str | None
    is_composition: bool
    observed: Array
    expected: Array
    residual: Array | None
    # The lower and the upper ends of the error bars.
    bars: tuple[Array, Array] | None

    @property
    def dims(self) -> Mapping[str, Sequence[Label]]:
        return self.observed.dims

    @property
    def title(self) -> Message:
        return verbatim(self.label) if self.label else Message("`{name}`", {"name": self.name})

    @property
    def caption(self) -> Message:
        return msg("Observed and fitted values of {name}.", name=self.title)

    @property
    def value_axis(self) -> Axis:
        return Axis(self.label or self.name, self.observed.unit)

    def at(self, place: Mapping[str, Label]) -> _Component:
        """The part with these labels, which its name then gives."""
        if not place:
            return self
        return _Component(
            name=f"{self.name} {cell_name(place, ' ')}",
            label=f"{self.label} {cell_name(place, ' ')}" if self.label else None,
            is_composition=self.is_composition,
            observed=self.observed.at(place),
            expected=self.expected.at(place),
            residual=self.residual.at(place) if self.residual else None,
            bars=(self.bars[0].at(place), self.bars[1].at(place)) if self.bars else None,
        )


def _components(run: Run, split_by: Callable[[_Component], list[str]]) -> Iterator[_Component]:
    """Each component, in a part for each label of the dimensions that `split_by` names."""
    for name, observation in run.results.observations.items():
        lower = observation.lower
        upper = observation.upper
        whole = _Component(
            name=name,
            label=label_of(run, name),
            is_composition=observation.kind == "composition",
            observed=Array.of(observation.observed),
            expected=Array.of(observation.expected),
            residual=Array.of(observation.residual) if observation.residual else None,
            bars=(Array.of(lower), Array.of(upper)) if lower and upper else None,
        )
        for place in whole.observed.places(split_by(whole)):
            yield whole.at(place)


def _for_figures(component: _Component) -> list[str]:
    """A figure shows the first dimension and the last. An index by words, such as areas, is a series for each."""
    names = list(component.dims)
    if len(names) > 1 and _are_words(component.dims[names[-1]]) and not component.is_composition:
        return names[1:]
    return names[1:-1]


def _for_tables(component: _Component) -> list[str]:
    """Data by year, season and another dimension have a table for each season. Any other dimension is a column."""
    return [name for name in list(component.dims)[1:-1] if name == Role.SEASON]


def _are_words(labels: Sequence[Label]) -> bool:
    return any(isinstance(label, str) for label in labels)


def _marks(component: _Component) -> list[Mark]:
    """The observations of one series, with any error bars, and its fitted values."""
    [labels] = component.dims.values()
    observed = Points(positions_of(labels), component.observed.values, OBSERVED)
    if component.bars:
        lower, upper = component.bars
        label = msg("Observed, with 95% bars")
        observed = replace(observed, label=label, lower=lower.values, upper=upper.values)
    return [observed, _fitted(labels, component.expected.values)]


def _fitted(labels: Sequence[Label], expected: NDArray[np.float64]) -> Mark:
    """Fitted values. No line crosses a gap in the data, since the model may have gone anywhere within it."""
    x = np.array(positions_of(labels))
    if _are_words(labels):
        # Nothing lies between two words, so no line joins them.
        return Points(x, expected, EXPECTED, 0, hollow=True, large=True)
    steps = np.diff(x)
    # Bins may be of any width, but years and ages step by one.
    is_whole = all(isinstance(label, int) for label in labels)
    usual_step = 1 if is_whole else steps.max(initial=0)
    gaps = np.flatnonzero(steps > usual_step) + 1
    broken = np.insert(expected, gaps, np.nan)
    return Line(np.insert(x, gaps, x[gaps] - 1), broken, EXPECTED, markers=bool(np.isnan(broken).any()))


@section("fit", 20, msg("Fit to catches and indices"))
def series(run: Run) -> Iterator[Block]:
    for component in _components(run, _for_figures):
        if len(component.dims) == 1:
            yield _series_figure(run, component)


def _series_figure(run: Run, component: _Component) -> Figure:
    [(dimension, labels)] = component.dims.items()
    axis = dimension_axis(run, dimension, labels)
    marks = _marks(component)
    panels = [Panel(marks, axis, component.value_axis)]
    caption = component.caption
    if component.residual:
        marks = [Bars(positions_of(labels), component.residual.values), Reference(None, y=0)]
        panels.append(Panel(marks, axis, Axis(_RESIDUAL)))
        caption = msg("Observed and fitted values of {name}, and their residuals.", name=component.title)
    return Figure(f"fit_{component.name}", caption, panels)


@section("fit", 30)
def two_dimensions(run: Run) -> Iterator[Block]:
    """Data by age or season under one heading, and then those by each further dimension under its own."""
    by_age = []
    by_further_dimension: dict[str, list[_Component]] = {}
    for component in _components(run, _for_figures):
        if len(component.dims) != 2:
            continue
        _, classes = component.dims
        if further_dimensions([classes]):
            by_further_dimension.setdefault(classes, []).append(component)
        else:
            by_age.append(component)
    if by_age:
        yield Heading(msg("Fit to data by age"), 2)
        yield from _fit_and_residuals(run, by_age)
    for dimension, components in by_further_dimension.items():
        yield Heading(msg("Fit to data by `{dimension}`", dimension=dimension), 2)
        yield from _fit_and_residuals(run, components)


def _fit_and_residuals(run: Run, components: Iterable[_Component]) -> Iterator[Figure]:
    for component in components:
        _, classes = component.dims.values()
        if component.is_composition or len(classes) > _MOST_PANELS:
            yield _plot_for_each_year(run, component)
        else:
            yield _panel_for_each_class(run, component)
        yield _residuals(run, component)


def _plot_for_each_year(run: Run, component: _Component) -> Figure:
    """A small plot over the classes for each year, or each label of whatever the first dimension is."""
    (first, rows), (second, classes) = component.dims.items()
    is_by_further_dimension = bool(further_dimensions([first]))
    has_data = np.asarray(np.isfinite(component.observed.values).any(axis=1))
    prefix = f"{first} " if is_by_further_dimension else ""
    titles = [f"{prefix}{label}" for label in itertools.compress(rows, has_data)]
    caption = component.caption
    categories = [str(label) for label in classes]
    if second == Role.AGE:
        categories = age_names(run, classes)
        if not is_by_further_dimension:
            caption = msg("Observed and fitted values of {name} by age, in each year.", name=component.title)
    lattice = Lattice(
        titles, categories, component.observed.values[has_data], component.expected.values[has_data]
    )
    return Figure(f"fit_{component.name}", caption, [lattice] if titles else [])


def _panel_for_each_class(run: Run, component: _Component) -> Figure:
    (first, rows), (second, classes) = component.dims.items()
    axis = dimension_axis(run, first, rows)
    panels = []
    for column, title in enumerate(label_titles(run, second, classes)):
        marks = _marks(component.at({second: classes[column]}))
        panels.append(Panel(marks, axis, component.value_axis, title))
    return Figure(f"fit_{component.name}", component.caption, panels)


def _residuals(run: Run, component: _Component) -> Figure:
    (first, rows), (second, classes) = component.dims.items()
    observed = component.observed.values
    expected = component.expected.values
    if component.residual:
        residuals = component.residual.values
        title = _RESIDUAL
    else:
        residuals = observed - expected
        title = msg("Observed minus fitted")
    axis = dimension_axis(run, first, rows)
    bubbles = Bubbles(positions_of(rows), positions_of(classes), residuals)
    panels = [Panel([bubbles], axis, dimension_axis(run, second, classes), title)]
    if component.is_composition and second == Role.AGE:
        observed_means = Points(positions_of(rows), _mean_age(observed, classes), OBSERVED)
        means = [observed_means, _fitted(rows, _mean_age(expected, classes))]
        panels.append(Panel(means, axis, Axis(AGE, zero=False), msg("Mean age")))
    if further_dimensions(component.dims):
        caption = msg("Residuals of {name}.", name=component.title)
    else:
        caption = msg(
            "Residuals of {name}. A row or diagonal of one sign shows a misfit of an age or a cohort.",
            name=component.title,
        )
    return Figure(f"residuals_{component.name}", caption, panels)


def _mean_age(shares: NDArray[np.float64], ages: Sequence[Label]) -> NDArray[np.float64]:
    totals = shares.sum(axis=1)
    means: NDArray[np.float64] = shares @ np.array(ages) / np.where(totals > 0, totals, np.nan)
    return means


@section("appendix", 40, msg("Observed and fitted values"))
def fitted_values(run: Run) -> Iterator[Block]:
    for component in _components(run, _for_tables):
        unit = component.observed.unit
        columns = [*component.observed.key_columns(), Column(OBSERVED, unit), Column(EXPECTED, unit)]
        fitted = [component.expected.values.ravel().tolist()]
        if component.residual:
            columns.append(Column(_RESIDUAL, style=".2f"))
            fitted.append(component.residual.values.ravel().tolist())
        rows: list[list[Cell]] = []
        for index, (labels, observed) in enumerate(component.observed.cells()):
            if observed is not None:
                rows.append([*labels, observed, *(values[index] for values in fitted)])
        keys = len(component.dims)
        yield Table(
            f"fit_{component.name}", component.caption, columns, rows, key_columns=keys, printed=keys < 2
        )
