"""The stock by age: its structure, the selectivity of each gear, and the tables of the appendix."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.language.messages import msg
from cbadsl.report.arrays import Array, array_table
from cbadsl.report.charts import Axis, Bubbles, Line, Panel, positions_of
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Figure
from cbadsl.report.text import Text, joined
from cbadsl.report.vocabulary import YEAR_AXIS, age_axis, cell_name, further_dimensions, label_of, spelled
from cbadsl.results.common import LabelledArray

_MOST_CURVES = 5


def _parts(title: Text, stored: LabelledArray) -> Iterator[tuple[Text, Array]]:
    """An array under its title. One with further dimensions, such as areas, has a part for each of their labels."""
    array = Array.of(stored)
    for place in array.places(further_dimensions(array.dims)):
        yield joined([title, cell_name(place, " ")]) if place else title, array.at(place)


@section("stock", 20, msg("Age structure"))
def age_structure(run: Run) -> Iterator[Block]:
    at_age = run.results.at_age
    if at_age is None:
        return
    numbers = _parts(msg("Numbers at age"), at_age.numbers)
    f = _parts(msg("Fishing mortality at age"), at_age.f)
    panels = []
    for title, array in [*numbers, *f]:
        if list(array.dims) == [Role.YEAR, Role.AGE]:
            years, ages = array.dims.values()
            bubbles = Bubbles(positions_of(years), positions_of(ages), array.values)
            panels.append(Panel([bubbles], YEAR_AXIS, age_axis(run, ages), title))
    caption = msg("The stock by year and age. The area of a circle is in proportion to its value.")
    yield Figure("age_structure", caption, panels)


@section("stock", 30, msg("Selectivity"))
def selectivity(run: Run) -> Iterator[Block]:
    if run.results.at_age is None:
        return
    panels = []
    for address, stored in run.results.at_age.selectivity.items():
        if Role.AGE not in stored.dims:
            continue
        for title, array in _parts(_gear(run, address), stored):
            axis = age_axis(run, array.dims[Role.AGE])
            panels.append(Panel(_curves(array), axis, Axis(msg("Selectivity")), title))
    yield Figure("selectivity", msg("Selectivity at age."), panels)


def _gear(run: Run, address: str) -> Text:
    """The title of a fleet or a survey, from an address such as `fleet.trawl`."""
    kind, _, name = address.partition(".")
    label = label_of(run, name)
    if label:
        return label
    if name and kind == "fleet":
        return msg("Fleet {name}", name=name)
    if name and kind == "survey":
        return msg("Survey {name}", name=name)
    return address


def _curves(array: Array) -> list[Line]:
    """One curve for each time block of unchanged values; a few evenly spaced ones where there are many."""
    ages = positions_of(array.dims[Role.AGE])
    if len(array.dims) != 2:
        distinct = np.unique(array.values.reshape(-1, len(ages)), axis=0)
        return [Line(ages, curve, markers=True) for curve in distinct[:_MOST_CURVES]]

    years, _ = array.dims.values()
    rows_by_curve: dict[bytes, list[int]] = {}
    for row, curve in enumerate(array.values):
        rows_by_curve.setdefault(curve.round(12).tobytes(), []).append(row)
    time_blocks = list(rows_by_curve.values())
    chosen = np.unique(np.linspace(0, len(time_blocks) - 1, _MOST_CURVES).round().astype(int))
    lines = []
    for colour, index in enumerate(chosen):
        rows = time_blocks[index]
        label = spelled(years[row] for row in rows) if len(time_blocks) > 1 else None
        lines.append(Line(ages, array.values[rows[0]], label, colour, markers=True))
    return lines


@section("appendix", 20, msg("Tables by age"))
def tables_by_age(run: Run) -> Iterator[Block]:
    at_age = run.results.at_age
    if at_age is None:
        return
    yield array_table(run, "numbers_at_age", msg("Numbers at age at the start of each year."), at_age.numbers)
    yield array_table(run, "f_at_age", msg("Fishing mortality at age."), at_age.f)
    yield array_table(run, "natural_mortality_at_age", msg("Natural mortality."), at_age.natural_mortality)
    yield array_table(run, "maturity_at_age", msg("Maturity at age."), at_age.maturity)
    yield array_table(run, "weight_at_age", msg("Weight at age."), at_age.weight)
    for name, array in at_age.selectivity.items():
        yield array_table(run, f"selectivity_{name}", msg("Selectivity of `{name}`.", name=name), array)
