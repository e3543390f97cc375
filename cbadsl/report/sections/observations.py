"""Observed against fitted values, for every component of the likelihood."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.arrays import values_of
from cbadsl.report.charts import Axis, Bars, Bubbles, Lattice, Line, Mark, Panel, Points, Reference
from cbadsl.report.document import Block, Column, Figure, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import EXPECTED, OBSERVED, YEAR_AXIS, age_axis, age_names, dimension_label

_MOST_AGE_PANELS = 12
_RESIDUAL = msg("Standardised residual")


@dataclass(frozen=True)
class Fitted:
    """A component with at most two dimensions."""

    name: str
    kind: str
    dims: dict[str, list[int]]
    unit: str | None
    observed: np.ndarray
    expected: np.ndarray
    residual: np.ndarray | None


def _components(run: Run) -> Iterator[Fitted]:
    """One with seasons as well as years and ages is split by season."""
    for name, given in run["observations"].items():
        dims = given["observed"]["dims"]
        arrays = [
            values_of(given[key]) if given.get(key) else None for key in ("observed", "expected", "residual")
        ]
        split = list(dims)[1:-1]
        for cell in itertools.product(*(enumerate(dims[dim]) for dim in split)):
            index: Any = (slice(None), *(position for position, _ in cell)) if split else ()
            label = " ".join([name, *(f"[{dim} = {at}]" for dim, (_, at) in zip(split, cell, strict=True))])
            kept = {dim: labels for dim, labels in dims.items() if dim not in split}
            parts: list[Any] = [None if array is None else array[index] for array in arrays]
            yield Fitted(label, given["kind"], kept, given["observed"].get("unit") or None, *parts)


def _axis(run: Run, fitted: Fitted, position: int) -> tuple[list[int], Axis]:
    dim, labels = list(fitted.dims.items())[position]
    return labels, age_axis(run, labels) if dim == "age" else replace(YEAR_AXIS, label=dimension_label(dim))


def _pair(x: list[int], observed: np.ndarray, expected: np.ndarray) -> list[Mark]:
    gaps = len(x) > 1 and max(np.diff(x)) > 1
    return [Points(x, observed, OBSERVED), Line(x, expected, EXPECTED, markers=bool(gaps))]


@section("fit", 20, msg("Fit to catches and indices"), needs="observations")
def series(run: Run) -> Iterator[Block]:
    for fitted in _components(run):
        if len(fitted.dims) != 1:
            continue
        x, axis = _axis(run, fitted, 0)
        value = Axis(fitted.name, fitted.unit)
        panels = [Panel(_pair(x, fitted.observed, fitted.expected), axis, value)]
        caption = msg("Observed and fitted values of `{name}`.", name=fitted.name)
        if fitted.residual is not None:
            marks: list[Mark] = [Bars(x, fitted.residual), Reference(None, y=0)]
            panels.append(Panel(marks, axis, Axis(_RESIDUAL)))
            caption = msg("Observed and fitted values of `{name}`, and their residuals.", name=fitted.name)
        yield Figure(f"fit_{fitted.name}", caption, panels)


@section("fit", 30, msg("Fit to data by age"), needs="observations")
def by_age(run: Run) -> Iterator[Block]:
    for fitted in _components(run):
        if len(fitted.dims) != 2:
            continue
        (years, year_axis), (ages, ages_axis) = _axis(run, fitted, 0), _axis(run, fitted, 1)
        aged = "age" in fitted.dims
        names = age_names(run, ages) if aged else [str(label) for label in ages]
        panels: list[Panel | Lattice] = []
        if fitted.kind == "composition" or len(ages) > _MOST_AGE_PANELS:
            seen = np.isfinite(fitted.observed).any(axis=1)
            titles = [str(year) for year, known in zip(years, seen, strict=True) if known]
            panels += [Lattice(titles, names, fitted.observed[seen], fitted.expected[seen])] if titles else []
            caption = msg("Observed and fitted values of `{name}` by age, in each year.", name=fitted.name)
            if not aged:
                caption = msg("Observed and fitted values of `{name}`.", name=fitted.name)
        else:
            for column, name in enumerate(names):
                marks = _pair(years, fitted.observed[:, column], fitted.expected[:, column])
                title: Text = msg("Age {age}", age=name) if aged else f"{list(fitted.dims)[1]} {name}"
                panels.append(Panel(marks, year_axis, Axis(fitted.name, fitted.unit), title))
            caption = msg("Observed and fitted values of `{name}`.", name=fitted.name)
        yield Figure(f"fit_{fitted.name}", caption, panels)
        plain = fitted.residual is None
        residual = fitted.observed - fitted.expected if plain else fitted.residual
        title = msg("Observed minus fitted") if plain else _RESIDUAL
        checks = [Panel([Bubbles(years, ages, residual)], year_axis, ages_axis, title)]
        if fitted.kind == "composition" and aged:
            means = _pair(years, _mean_age(fitted.observed, ages), _mean_age(fitted.expected, ages))
            checks.append(Panel(means, year_axis, Axis(msg("Age"), zero=False), msg("Mean age")))
        caption = msg(
            "Residuals of `{name}`. A row or diagonal of one sign shows a misfit of an age or a cohort.",
            name=fitted.name,
        )
        yield Figure(f"residuals_{fitted.name}", caption, checks)


def _mean_age(shares: np.ndarray, ages: list[int]) -> np.ndarray:
    totals = shares.sum(axis=1)
    return shares @ np.array(ages) / np.where(totals > 0, totals, np.nan)


@section("appendix", 40, msg("Observed and fitted values"), needs="observations")
def fitted_values(run: Run) -> Iterator[Block]:
    for fitted in _components(run):
        arrays = [fitted.observed, fitted.expected, *([] if fitted.residual is None else [fitted.residual])]
        columns = [
            Column(OBSERVED, fitted.unit),
            Column(EXPECTED, fitted.unit),
            Column(_RESIDUAL, style=".2f"),
        ]
        cells = zip(
            itertools.product(*fitted.dims.values()), *(a.ravel().tolist() for a in arrays), strict=True
        )
        yield Table(
            f"fit_{fitted.name}",
            msg("Observed and fitted values of `{name}`.", name=fitted.name),
            [*(Column(dimension_label(dim)) for dim in fitted.dims), *columns[: len(arrays)]],
            [[*key, *values] for key, *values in cells if np.isfinite(values[0])],
            key_columns=len(fitted.dims),
            printed=len(fitted.dims) < 2,
        )
