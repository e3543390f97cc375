"""The arrays of results.json, as numbers and as tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cbadsl.dimensions import TRUE_AGE, Label, Role
from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import in_small_mass_unit
from cbadsl.report.contract import Run
from cbadsl.report.document import Cell, Column, Table
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import age_names, dimension_column
from cbadsl.results.common import LabelledArray

# An array of masses that are all under this many tonnes is shown in grams or kilograms.
_SMALL_MASS = 0.5
# Across a table these have their labels alone as headings: seasons, and the true ages of an ageing-error matrix.
_UNNAMED_ACROSS = (Role.SEASON, TRUE_AGE)


@dataclass(frozen=True)
class Array:
    """Numbers over named dimensions, with NaN for those that are missing. `unit` is None for a plain number."""

    dims: Mapping[str, Sequence[Label]]
    values: NDArray[np.float64]
    unit: str | None

    @staticmethod
    def of(stored: LabelledArray) -> Array:
        return Array(stored.dims, stored.to_numpy(), stored.unit or None)

    def in_handy_unit(self) -> Array:
        """The array with small masses in grams or kilograms. results.json has even one fish in tonnes."""
        largest = np.abs(self.values[np.isfinite(self.values)]).max(initial=0)
        if self.unit != "t" or not 0 < largest < _SMALL_MASS:
            return self
        factor, unit = in_small_mass_unit(largest)
        return replace(self, values=self.values * factor, unit=unit)

    def cells(self) -> Iterator[tuple[tuple[Label, ...], float | None]]:
        """Each value after its labels. The last dimension changes fastest."""
        places = itertools.product(*self.dims.values())
        for labels, value in zip(places, self.values.ravel().tolist(), strict=True):
            yield labels, None if math.isnan(value) else value

    def places(self, names: Sequence[str]) -> Iterator[dict[str, Label]]:
        """Every way to choose one label on each of some dimensions. With no dimensions there is one way."""
        for labels in itertools.product(*(self.dims[name] for name in names)):
            yield dict(zip(names, labels, strict=True))

    def at(self, place: Mapping[str, Label]) -> Array:
        """The part with these labels, without their dimensions."""
        index: list[int | slice] = []
        remaining = {}
        for name, labels in self.dims.items():
            if name in place:
                index.append(labels.index(place[name]))
            else:
                index.append(slice(None))
                remaining[name] = labels
        return Array(remaining, np.asarray(self.values[tuple(index)]), self.unit)

    def key_columns(self) -> list[Column]:
        """A column for the labels of each dimension."""
        return [dimension_column(name, labels) for name, labels in self.dims.items()]


def array_table(run: Run, name: str, caption: Text, stored: LabelledArray, style: str = "aligned") -> Table:
    """An array with its ages, or the last of several dimensions, across the page. Its CSV file has one value a row."""
    array = Array.of(stored).in_handy_unit()
    key_columns = array.key_columns()
    long_rows: list[list[Cell]] = [[*labels, value] for labels, value in array.cells()]
    long_table = Table(name, caption, [*key_columns, Column(msg("Value"), array.unit, style)], long_rows)
    if len(array.dims) < 2 and Role.AGE not in array.dims:
        return long_table

    *down, across = array.dims
    headings = _headings_across(run, across, array.dims[across])
    rows = []
    for start in range(0, len(long_rows), len(headings)):
        group = long_rows[start : start + len(headings)]
        rows.append([*group[0][: len(down)], *(row[-1] for row in group)])
    return Table(
        name,
        caption,
        [*key_columns[:-1], *(Column(heading, style=style) for heading in headings)],
        rows,
        notes=[msg("Unit: {unit}.", unit=unit_name(array.unit))] if array.unit else [],
        key_columns=len(down),
        tidy=long_table,
    )


def _headings_across(run: Run, dimension: str, labels: Sequence[Label]) -> list[Text]:
    if dimension in _UNNAMED_ACROSS:
        return [str(label) for label in labels]
    return label_titles(run, dimension, labels)


def label_titles(run: Run, dimension: str, labels: Sequence[Label]) -> list[Text]:
    """Each label after its dimension's name, such as `Age 6+` or `area north`."""
    if dimension == Role.AGE:
        return [msg("Age {age}", age=age) for age in age_names(run, labels)]
    return [Message("{name} {label}", {"name": dimension, "label": label}) for label in labels]


def catchability_table(run: Run, index: str, q: LabelledArray) -> Table:
    """The catchability of an index that has several, such as one for each age."""
    return array_table(run, f"q_{index}", msg("Catchability of `{name}`.", name=index), q, "mixed")
