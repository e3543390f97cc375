"""What headings and row labels mean, in English and Spanish: `Año`, `EDAD 6+`, `1985 - 1996`, `Media`."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_AXIS_WORDS = {
    "true_age": "true ?age|real ?age|edad ?real|edad ?verdadera",
    "year": "years?|yr|anos?|anios?|anho|agno|ano de pesca|fishing year",
    "season": "seasons?|quarter|qtr|temporadas?|estacion|trimestres?|trim|cuatrimestres?|semestres?|periodo",
    "age": "ages?|edad|edades|age group|age class|grupo de edad|clase de edad|ge",
}
_AXIS = re.compile("|".join(f"(?P<{axis}>{words})" for axis, words in _AXIS_WORDS.items()))
_SEASON_LETTERS = ("q", "t")
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 30)}
_ENDS_IN_ROMAN = re.compile(r"(?P<prefix>.*? |)(?P<numeral>[ivx]+)(?P<plus> ?\+)?")
_TOTAL = re.compile(r"(?:gran |grand |sub ?)?total(?:es|s)?\b|sumas?\b|sum\b|tot\b")
_STATISTIC = re.compile(
    r"(?:medias?|promedios?|prom|mean|average|avg|mediana|median|min|max|minimo|maximo|minimum|maximum"
    r"|desvio|desviacion|desv|sd|std|cv|varianza|variance)\b"
)
_FOOTNOTE_MARK = re.compile(r"(?<=[\d+])\s*(?:[*†‡¹²³⁴⁵⁶⁷⁸⁹]+|\((?:\*+|\w)\))$")
_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_YEARS = re.compile(rf"({_YEAR}) ?(?:[-–—−]|\.\.|a|al|to) ?({_YEAR})", re.ASCII)
_GROUPED_YEAR = re.compile(r"(?:1[., ][6-9]|2[., ][0-2])\d\d", re.ASCII)
_WHOLE = re.compile(r"(\d{1,4})(?:[.,]0+)?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(?:\.\d+)?e\+0\d", re.ASCII)
_NUMBERED = re.compile(
    r"(?P<prefix>[a-z ]*?) ?(?P<before>\+|>=|≥|>)? ?(?P<number>\d{1,4})"
    r"(?P<after> ?(?:\+|plus\b|[yo] mas\b|mas\b))?(?P<suffix>(?: [a-z%].*)?)",
    re.ASCII,
)
_LONGEST = 80


class Label(NamedTuple):
    """One year, season or age, or a run of years. `family` is the heading without its number."""

    first: int
    last: int
    plus: bool = False
    axis: str | None = None
    family: tuple[str, str] = ("", "")

    @property
    def values(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def is_calendar_year(self) -> bool:
        return 1600 <= self.first < 2300

    @property
    def is_plain(self) -> bool:
        """Nothing but a number, with at most the name of its axis or a letter such as R's `X`."""
        prefix, suffix = self.family
        return (self.axis is not None or prefix in ("", "x", "a", "e")) and suffix in (
            "",
            "ano",
            "anos",
            "year",
            "years",
        )


def simplify(text: str) -> str:
    """Lower case, with no accents, and single spaces for underscores."""
    letters = (
        c
        for c in unicodedata.normalize("NFD", text.casefold().replace("_", " "))
        if unicodedata.category(c)[0] != "M"
    )
    return " ".join("".join(letters).split())


def _words(text: str) -> str:
    text = simplify(text[:_LONGEST])
    return " ".join(re.sub(r"\(.*?\)|\[.*?\]|[#*:]|(?<!\d)\.|\.(?!\d)", " ", text).split())


@lru_cache(maxsize=4096)
def named_axes(text: str) -> tuple[str, ...]:
    """The axis that a heading names, or the two of a corner such as `Año/Edad`."""
    matches = [_AXIS.fullmatch(part.strip()) for part in re.split(r"[/\\]", _words(text))]
    axes = tuple(dict.fromkeys(str(match.lastgroup) for match in matches if match))
    return axes if all(matches) and len(axes) <= 2 else ()


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label | None:
    if len(text) > _LONGEST:
        return None
    text = simplify(_FOOTNOTE_MARK.sub("", text))
    # Excel's thousands format turns a year into `1.990`.
    if _GROUPED_YEAR.fullmatch(text):
        text = text[0] + text[2:]
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text):.15g}"
    if match := _WHOLE.fullmatch(text):
        return Label(int(match[1]), int(match[1]))
    if match := _YEARS.fullmatch(text):
        return Label(int(match[1]), int(match[2])) if match[1] <= match[2] else None
    roman = _ENDS_IN_ROMAN.fullmatch(text)
    if roman and roman["numeral"] in _ROMAN and (not roman["prefix"] or named_axes(roman["prefix"])):
        text = f"{roman['prefix']}{_ROMAN[roman['numeral']]}{roman['plus'] or ''}"
    if not (match := _NUMBERED.fullmatch(re.sub(r"(?<=[a-z])-(?=\d)", " ", _words(text)))):
        return None
    prefix, suffix, number = match["prefix"].strip(), match["suffix"].strip(), int(match["number"])
    number += match["before"] == ">"
    words = prefix.split()
    named = (_AXIS.fullmatch(" ".join(words[start:])) for start in range(len(words)))
    axis = next((found.lastgroup for found in named if found), None)
    axis = "season" if prefix in _SEASON_LETTERS and 1 <= number <= 4 else axis
    return Label(number, number, bool(match["before"] or match["after"]), axis, (prefix, suffix))


def row_label(text: str) -> Label | None:
    label = parse_label(text)
    return label if label and label.is_plain else None


def is_total(text: str) -> bool:
    return bool(_TOTAL.match(_words(text)))


def is_summary(text: str) -> bool:
    """`Total`, `Media 1990-2000`, `1990-2000 mean` and the like."""
    words = _words(text).lstrip("0123456789-–— ")
    return bool(_TOTAL.match(words) or _STATISTIC.match(words))
