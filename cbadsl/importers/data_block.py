"""The `data` block of a new file, and the CSV files that it reads."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.formatting.words import AMBIGUOUS_NUMBER
from cbadsl.importers.builder import Formula, Symbol, block, call, digits_of, key, list_of, number, text
from cbadsl.importers.fields import Floats
from cbadsl.importers.names import Names
from cbadsl.language.syntax import Statement

# A list by age that takes more characters than this goes in a CSV file.
_LONGEST_LIST = 80

# The labels of a row, such as its year and its sex.
Labels = tuple[float | str, ...]


@dataclass
class _CsvFile:
    """A table with a row for each year. NaN marks an empty cell."""

    years: range
    columns: dict[str, Floats] = field(default_factory=dict)

    def text(self) -> str:
        rows = [[Role.YEAR.value, *self.columns]]
        for position, year in enumerate(self.years):
            cells = [_cell(column[position]) for column in self.columns.values()]
            rows.append([str(year), *cells])
        return "".join(",".join(row) + "\n" for row in rows)


def _cell(value: float) -> str:
    return "" if np.isnan(value) else digits_of(value)


def _decimal_mark(values: Floats) -> Formula | None:
    """The `decimal` argument of `read`. It is needed only if some value could be read in two ways."""
    if any(AMBIGUOUS_NUMBER.fullmatch(_cell(value)) for value in values.flat):
        return text(".")
    return None


class DataBlock:
    """Gathers the data. Each method adds some, and gives the formula that stands for them."""

    def __init__(self, names: Names, years: range, ages: range, folder: str) -> None:
        self._names = names
        self._years = years
        self._ages = ages
        self._folder = re.sub(r"[^\w-]", "_", folder)
        self._keys: list[Statement] = []
        self._files: dict[str, _CsvFile] = {}
        self._labelled: dict[str, str] = {}

    def add(self, wanted: str, value: Formula) -> Symbol:
        """Adds any formula, under the wanted name or one like it."""
        name = self._names.new(wanted)
        self._keys.append(key(name, value))
        return Symbol(name)

    def table(
        self,
        wanted: str,
        values: Floats,
        unit: str | None = None,
        years: range | None = None,
        ages: range | None = None,
    ) -> Symbol:
        """Adds a CSV file by year and age. Its years and ages are the stock's, unless others are given."""
        stem = wanted
        while f"{stem}.csv" in self._files:
            stem += "_"
        file_name = f"{stem}.csv"
        file = _CsvFile(years or self._years)
        for position, age in enumerate(ages or self._ages):
            file.columns[f"{Role.AGE}_{age}"] = values[:, position]
        self._files[file_name] = file
        read = call("read", text(self._path(file_name)), decimal=_decimal_mark(values))
        return self.add(wanted, read.in_unit(unit))

    def labelled(
        self,
        wanted: str,
        down: list[str],
        rows: dict[Labels, Floats],
        across: str | None = None,
        columns: Sequence[float] = (),
        unit: str | None = None,
    ) -> Symbol:
        """Adds a CSV file whose rows run over the dimensions `down`. With no `across`, each has one value."""
        name = self._names.new(wanted)
        lines = [[*down, *(map(digits_of, columns) if across else ["value"])]]
        for labels, values in rows.items():
            words = [label if isinstance(label, str) else digits_of(label) for label in labels]
            lines.append([*words, *map(_cell, values)])
        self._labelled[f"{name}.csv"] = "".join(",".join(line) + "\n" for line in lines)
        numbers = np.array([*columns, *np.concatenate(list(rows.values()))])
        path = text(self._path(f"{name}.csv"))
        read = call("read", path, across=Symbol(across) if across else None, decimal=_decimal_mark(numbers))
        self._keys.append(key(name, read.in_unit(unit)))
        return Symbol(name)

    def list_or_table(
        self, wanted: str, values: Floats, unit: str | None = None, years: range | None = None
    ) -> Symbol:
        """As `table`, but values that are the same in every year are written as a list, or as one number."""
        if (values == values.flat[0]).all():
            return self.add(wanted, number(values.flat[0], unit))
        if (values == values[0]).all():
            listed = list_of(values[0])
            if len(str(listed)) <= _LONGEST_LIST:
                return self.add(wanted, listed.in_unit(unit))
        return self.table(wanted, values, unit, years)

    def series(self, owner: str, column: str, values: Floats, unit: str | None = None) -> Symbol:
        """Adds a column to the CSV file by year of a fleet, a survey or another owner."""
        file_name = f"{owner}_by_year.csv"
        heading = f"{column}_{unit}" if unit else column
        file = self._files.setdefault(file_name, _CsvFile(self._years))
        file.columns[heading] = values
        read = call("read", text(self._path(file_name)), column=text(heading), decimal=_decimal_mark(values))
        return self.add(f"{owner}_{column}", read.in_unit(unit))

    def number_or_series(self, owner: str, column: str, values: Floats) -> Formula:
        """As `series`, but a value that never changes adds nothing and is given as a number."""
        distinct = np.unique(values[~np.isnan(values)])
        if len(distinct) == 1:
            return number(distinct[0])
        return self.series(owner, column, values)

    def statement(self) -> Statement:
        """The block itself."""
        return block("data", self._keys)

    def files(self) -> dict[str, str]:
        """The text of each CSV file, by its path from the folder of the .stock file."""
        texts = {name: file.text() for name, file in self._files.items()} | self._labelled
        return {self._path(name): content for name, content in texts.items()}

    def _path(self, file_name: str) -> str:
        return f"{self._folder}/{file_name}"
