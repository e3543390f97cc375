"""A .stock file and its tables in the making. Text from the input reaches them only through this module."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, groupby
from typing import TypeVar

import numpy as np

from cbadsl.elaboration.definitions import RESERVED
from cbadsl.graph.units import UNITS
from cbadsl.language.messages import Message, msg
from cbadsl.library import library_functions, primitives

_T = TypeVar("_T")
_COMMENT_WIDTH = 108
_LONGEST_NAME, _LONGEST_TITLE, _LONGEST_LIST = 24, 120, 80
# Words of the grammar, and names of the model that the written formulas use or a fleet would hide.
_LANGUAGE_WORDS = """
    let function require include within because when then else and or not in by per scenario assume
    plus_group trial_f fitted_state
    stock growth maturity mortality spawning initial_state recruitment fleet survey summary likelihood
    reference_points projection control_rule allocation reweighting report published acknowledge analyses
    mcmc bootstrap retro jitter hindcast selftest profile quantities yield_per_recruit target limit
    catch yield landed discarded discards total_f fishing_mortality natural_mortality survival
    unfished_ssb_per_recruit unfished_biomass_per_recruit
"""
_EITHER_MARK = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def number(value: float) -> str:
    """Every digit that the input had, and none of a computer's rounding."""
    return format(float(value) + 0.0, ".15g")


def amount(value: float, unit: str = "") -> str:
    text = number(value)
    # The language refuses `1.250 t`, which Spanish and English read differently.
    return f"{text}{'0' if _EITHER_MARK.fullmatch(text) else ''} {unit}" if unit else text


def call(function: str, *arguments: str, **named: str | None) -> str:
    given = [f"{key} = {value}" for key, value in named.items() if value is not None]
    return f"{function}({', '.join([*arguments, *given])})"


def component(name: str, left: str, distribution: str) -> str:
    return f"{name}: {left}\n~ {distribution}"


def spell_range(labels: Sequence[int]) -> str:
    return str(labels[0]) if len(labels) == 1 else f"{labels[0]}..{labels[-1]}"


def runs(labels: range, values: Iterable[_T]) -> Iterator[tuple[range, _T]]:
    """Neighbouring labels that have the same value."""
    start = labels.start
    for value, group in groupby(values):
        yield range(start, start := start + len(list(group))), value


def by_label(dimension: str, pieces: Sequence[tuple[range, str]]) -> str:
    """The last piece of years is left open, so that it covers a year that is added."""
    lines = [f"{spell_range(labels)} = {formula}" for labels, formula in pieces]
    if dimension == "year":
        lines[-1] = f"{pieces[-1][0].start}.. = {pieces[-1][1]}"
    return "\n".join([f"by {dimension} {{", *lines, "}"])


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _cell(value: float) -> str:
    return "" if np.isnan(value) else number(value)


def _decimal(values: np.ndarray) -> str | None:
    """Says what the decimal mark is, if any value could be read in two ways."""
    return '"."' if any(_EITHER_MARK.fullmatch(_cell(value)) for value in values.flat) else None


class Draft:
    """`left_out` names what the input held and the file does not; `to_check` is what the analyst should verify."""

    def __init__(self, title: str, years: range, ages: range, folder: str, language: str) -> None:
        self.title = _one_line(title).replace('"', "'")[:_LONGEST_TITLE]
        self.years, self.ages, self.language = years, ages, language
        self.folder = re.sub(r"[^\w-]", "_", folder)
        self.left_out: list[Message] = []
        self.to_check: list[Message] = []
        self._names = {*RESERVED, *_LANGUAGE_WORDS.split(), *UNITS, *library_functions(), *primitives()}
        self._data: list[str] = []
        self._parts: list[str] = []
        self._columns: dict[str, tuple[range, dict[str, np.ndarray]]] = {}

    def name(self, wanted: str) -> str:
        """A name that nothing else has."""
        candidates = (wanted if n == 1 else f"{wanted}_{n}" for n in count(1))
        self._names.add(found := next(name for name in candidates if name not in self._names))
        return found

    def name_from(self, text: str, kind: str, position: int) -> str:
        """A name for the fleet or survey that the input calls `text`."""
        letters = unicodedata.normalize("NFKD", text)
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter)).lower()
        wanted = "_".join(re.findall("[a-z0-9]+", plain))[:_LONGEST_NAME].rstrip("_") or str(position)
        return self.name(wanted if wanted[0].isalpha() else f"{kind}_{wanted}")

    def comment(self, message: Message, bullet: str = "") -> str:
        text = _one_line(message.render(self.language))
        first, later = f"# {bullet}", "# " + " " * len(bullet)
        return textwrap.fill(text, _COMMENT_WIDTH, initial_indent=first, subsequent_indent=later)

    def add(self, *lines: str) -> None:
        self._parts.append("\n".join(lines))

    def block(self, heading: str, lines: Iterable[str], about: Message | None = None) -> None:
        self.add(*([self.comment(about)] if about else []), f"{heading} {{", *lines, "}")

    def let(self, wanted: str, formula: str, about: Message | None = None) -> str:
        name = self.name(wanted)
        self.add(*([self.comment(about)] if about else []), f"let {name} = {formula}")
        return name

    def lets(self, formulas: dict[str, str]) -> list[str]:
        named = {self.name(wanted): formula for wanted, formula in formulas.items()}
        self.add(*(f"let {name} = {formula}" for name, formula in named.items()))
        return list(named)

    def datum(self, wanted: str, formula: str, unit: str = "") -> str:
        name = self.name(wanted)
        self._data.append(f"{name} = {formula} in {unit}" if unit else f"{name} = {formula}")
        return name

    def table(
        self,
        wanted: str,
        values: np.ndarray,
        unit: str = "",
        years: range | None = None,
        ages: range | None = None,
    ) -> str:
        """A file by year and age. Gives the name that reads it."""
        ages = ages or self.ages
        file = next(name for n in count() if (name := f"{wanted}{'_' * n}.csv") not in self._columns)
        self._columns[file] = (years or self.years, {f"age_{a}": values[:, i] for i, a in enumerate(ages)})
        return self.datum(wanted, call("read", f'"{self.folder}/{file}"', decimal=_decimal(values)), unit)

    def biology(self, wanted: str, values: np.ndarray, unit: str = "", years: range | None = None) -> str:
        """As `table`, but values that never change are written in the file itself."""
        if (values == values.flat[0]).all():
            return self.datum(wanted, amount(values.flat[0], unit))
        listed = f"[{', '.join(map(number, values[0]))}]"
        if (values == values[0]).all() and len(listed) <= _LONGEST_LIST:
            return self.datum(wanted, listed, unit)
        return self.table(wanted, values, unit, years)

    def series(self, owner: str, column: str, values: np.ndarray, unit: str = "") -> str:
        """A column of the owner's file by year. Gives the name that reads it."""
        file = f"{owner}_by_year.csv"
        heading = f"{column}_{unit}" if unit else column
        self._columns.setdefault(file, (self.years, {}))[1][heading] = values
        formula = call("read", f'"{self.folder}/{file}"', column=f'"{heading}"', decimal=_decimal(values))
        return self.datum(f"{owner}_{column}", formula, unit)

    def setting(self, owner: str, column: str, values: np.ndarray) -> str:
        """As `series`, but a value that never changes is given as itself."""
        distinct = np.unique(values[~np.isnan(values)])
        return number(distinct[0]) if len(distinct) == 1 else self.series(owner, column, values)

    @property
    def notes(self) -> list[tuple[Message, list[Message]]]:
        headed = ((msg("Not carried over:"), self.left_out), (msg("Check these:"), self.to_check))
        return [(heading, notes) for heading, notes in headed if notes]

    def text(self, origin: Message) -> str:
        head = [self.comment(origin)]
        for heading, notes in self.notes:
            head += ["#", self.comment(heading), *(self.comment(note, "- ") for note in notes)]
        stock = [
            f'stock "{self.title}" {{',
            "language = 1",
            "model = catch_at_age",
            f"years = {self.years[0]}..{self.years[-1]}",
            f"ages = {self.ages[0]}..{self.ages[-1]}+",
            "numbers = thousands",
            *([f"lang = {self.language}"] if self.language != "en" else []),
            "}",
        ]
        opening = ["\n".join(lines) for lines in (head, stock, ["data {", *self._data, "}"])]
        return "\n\n".join([*opening, *self._parts]) + "\n"

    def tables(self) -> dict[str, str]:
        files = {}
        for file, (years, columns) in self._columns.items():
            rows = [[str(year), *(_cell(c[i]) for c in columns.values())] for i, year in enumerate(years)]
            files[f"{self.folder}/{file}"] = "".join(
                ",".join(row) + "\n" for row in [["year", *columns], *rows]
            )
        return files
