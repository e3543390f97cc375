"""The arrays of results.json, as numbers and as tables."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.document import Cell, Column, Table
from cbadsl.report.outline import Run
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import age_names, dimension_label

# {"dims": {"year": [...], "age": [...]}, "values": nested lists, "unit": "t"}
Array = dict[str, Any]


def values_of(array: Array) -> np.ndarray:
    """Missing values are NaN."""
    return np.array(array["values"], dtype=float).reshape([len(labels) for labels in array["dims"].values()])


def in_handy_unit(array: Array) -> Array:
    """results.json holds every mass in tonnes, even that of one fish."""
    values = values_of(array)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if array.get("unit") != "t" or not 0 < largest < 0.5:
        return array
    factor, unit = (1e6, "g") if largest < 1e-3 else (1e3, "kg")
    return {**array, "values": values * factor, "unit": unit}


def array_table(run: Run, name: str, caption: Text, array: Array, style: str = "aligned") -> Table:
    """Shown with the last of several dimensions across the page; written to CSV with one value a row."""
    array = in_handy_unit(array)
    dims, unit = array["dims"], array.get("unit") or None
    cells: list[Cell] = [None if math.isnan(value) else value for value in values_of(array).ravel().tolist()]
    keys = [Column(dimension_label(dim)) for dim in dims]
    long_rows = [[*key, cell] for key, cell in zip(itertools.product(*dims.values()), cells, strict=True)]
    tidy = Table(name, caption, [*keys, Column(msg("Value"), unit, style)], long_rows)
    if len(dims) < 2 and "age" not in dims:
        return tidy
    *down, across = dims
    labels = dims[across]
    headings: list[Text] = [str(label) for label in labels]
    if across == "age":
        headings = [msg("Age {age}", age=age) for age in age_names(run, labels)]
    rows = [
        [*key, *cells[index * len(labels) : (index + 1) * len(labels)]]
        for index, key in enumerate(itertools.product(*(dims[dim] for dim in down)))
    ]
    return Table(
        name,
        caption,
        [*keys[:-1], *(Column(heading, style=style) for heading in headings)],
        rows,
        notes=[msg("Unit: {unit}.", unit=unit_name(unit))] if unit else [],
        key_columns=len(down),
        tidy=tidy,
    )
