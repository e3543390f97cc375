"""How people write years, seasons, ages and summaries, in English and Spanish: `Año`, `EDAD 6+`, `Media`."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from cbadsl.dimensions import TRUE_AGE, Role

# The words that head each dimension. They are matched after `simplify`.
HEADING_WORDS: dict[str, str] = {
    Role.YEAR.value: "years?|yr|anos?|anios?|anho|agno|ano de pesca|fishing year",
    Role.SEASON.value: (
        "seasons?|quarter|qtr|temporadas?|estacion|trimestres?|trim|cuatrimestres?|semestres?|periodo"
    ),
    Role.AGE.value: "ages?|edad|edades|age group|age class|grupo de edad|clase de edad|ge",
    TRUE_AGE: "true ?age|real ?age|edad ?real|edad ?verdadera",
}
MONTHS = (
    "ene(?:ro)?|feb(?:rero|ruary)?|mar(?:zo|ch)?|abr(?:il)?|mayo?|jun(?:io|e)?|jul(?:io|y)?|ago(?:sto)?"
    "|sep?t(?:iembre|ember)?|sep|oct(?:ubre|ober)?|nov(?:iembre|ember)?|dic(?:iembre)?"
    "|jan(?:uary)?|apr(?:il)?|aug(?:ust)?|dec(?:ember)?"
)
_MONTH_STARTS = (
    "ene/jan",
    "feb",
    "mar",
    "abr/apr",
    "may",
    "jun",
    "jul",
    "ago/aug",
    "sep/set",
    "oct",
    "nov",
    "dic/dec",
)
# Headings under which a number names a part of the catch, and measures nothing.
_PARTS = re.compile("mes|meses|months?|semana|week|dia|day|zona|zone|area|region|puerto|port|flota|fleet")
_HEADING = re.compile("|".join(f"(?P<{name}>{words})" for name, words in HEADING_WORDS.items()))
_UNITS_AND_MARKS = re.compile(r"\(.*?\)|\[.*?\]|[#*:]|(?<!\d)\.|\.(?!\d)")

_TOTAL = re.compile(r"(?:gran |grand |sub[ -]?)?total(?:es|s)?\b|t o t a l\b|sumas?\b|sum\b|tot\b")
_ALL_PARTS = re.compile(r"tod[oa]s(?: l[oa]s \w+)?|all(?: \w+s)?|ambos(?: sexos)?|anual|annual")
_STATISTIC = re.compile(
    r"(?:medias?|promedios?|prom|mean|average|avg|mediana|median|min|max|minimo|maximo|minimum|maximum"
    r"|desvio|desviacion|desv|sd|std|cv|varianza|variance)\b"
)

_QUARTER_LETTERS = ("q", "t")
_PLAIN_PREFIXES = ("", "x", "a", "e")
_PLAIN_SUFFIXES = ("", "ano", "anos", "year", "years")
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 30)}
_ENDS_IN_ROMAN = re.compile(r"(?P<prefix>.*? |)(?P<numeral>[ivx]+)(?P<plus> ?\+)?")
# Official statistics also write `2015 1/` and `2016 P/`.
FOOTNOTE_MARK = r"(?: ?[*†‡¹²³⁴⁵⁶⁷⁸⁹]+| ?\((?:\*+|\w)\)| \w/)"
_FOOTNOTE_OF_LABEL = re.compile(rf"(?<=[\d+])\s*{FOOTNOTE_MARK}$")
_FOOTNOTE_OF_NAME = re.compile(rf"(?<=\S){FOOTNOTE_MARK}$")
_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_RANGE_OF_YEARS = re.compile(rf"({_YEAR}) ?(?:[-–—−]|\.\.|a|al|to) ?({_YEAR})", re.ASCII)
_GROUPED_YEAR = re.compile(r"(?:1[., ][6-9]|2[., ][0-2])\d\d", re.ASCII)
_WHOLE = re.compile(r"(\d{1,4})(?:[.,]0+)?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(?:\.\d+)?e\+0\d", re.ASCII)
_HYPHEN_BEFORE_NUMBER = re.compile(r"(?<=[a-z])-(?=\d)")
_NUMBERED = re.compile(
    r"(?P<prefix>[a-z ]*?) ?(?P<before>\+|>=|≥|>)? ?(?P<number>\d{1,4})"
    r"(?P<after> ?(?:\+|plus\b|[yo] mas\b|mas\b))?(?P<suffix>(?: [a-z%].*)?)",
    re.ASCII,
)
LONGEST_HEADING = 80


class WrittenLabel(NamedTuple):
    """One year, season or age, or a range of years, as a cell gives it."""

    first: int
    last: int
    is_plus_group: bool = False
    # The dimension that the cell itself names, as `Edad 3` does.
    dimension: str | None = None
    # The words before and after the number. Headings such as `F1` and `F2` share them.
    family: tuple[str, str] = ("", "")

    @property
    def values(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def is_calendar_year(self) -> bool:
        return 1600 <= self.first < 2300

    @property
    def is_plain(self) -> bool:
        """Whether it is only a number, with at most the name of its dimension or a letter such as R's `X`."""
        prefix, suffix = self.family
        has_plain_prefix = self.dimension is not None or prefix in _PLAIN_PREFIXES
        return has_plain_prefix and suffix in _PLAIN_SUFFIXES


def simplify(text: str) -> str:
    """The text in lower case, with no accents, and with single spaces for underscores."""
    decomposed = unicodedata.normalize("NFD", text.casefold().replace("_", " "))
    letters = [letter for letter in decomposed if unicodedata.category(letter)[0] != "M"]
    return " ".join("".join(letters).split())


def bare_words(text: str) -> str:
    """A heading simplified, without units in brackets and without punctuation."""
    simplified = simplify(text[:LONGEST_HEADING])
    return " ".join(_UNITS_AND_MARKS.sub(" ", simplified).split())


def without_footnote(text: str) -> str:
    """`Rawson` for `Rawson*`, `Rawson (1)` or `Rawson 1/`."""
    return text if len(text) > LONGEST_HEADING else _FOOTNOTE_OF_NAME.sub("", text)


def corner_parts(text: str) -> list[str]:
    """The words on each side of the slash in a corner such as `Año/Edad`. Other headings have one part."""
    return [part.strip() for part in re.split(r"[/\\]", bare_words(text))]


def dimension_headed(words: str) -> str | None:
    """The dimension for which these bare words are a usual heading."""
    match = _HEADING.fullmatch(words)
    return match.lastgroup if match else None


def names_of_corner(parts: list[str | None]) -> tuple[str, ...]:
    """The one or two dimensions of a heading, given what each part names. Every part must name one."""
    names = tuple(dict.fromkeys(name for name in parts if name))
    return names if all(parts) and len(names) <= 2 else ()


@lru_cache(maxsize=4096)
def named_axes(text: str) -> tuple[str, ...]:
    """Whether a heading names years, seasons or ages. A corner such as `Año/Edad` names two."""
    return names_of_corner([dimension_headed(part) for part in corner_parts(text)])


@lru_cache(maxsize=4096)
def parse_label(text: str) -> WrittenLabel | None:
    """The year, season or age in a cell, whatever words stand around it."""
    if len(text) > LONGEST_HEADING:
        return None
    text = simplify(_FOOTNOTE_OF_LABEL.sub("", text))
    # Excel's thousands format turns a year into `1.990`.
    if _GROUPED_YEAR.fullmatch(text):
        text = text[0] + text[2:]
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text):.15g}"

    if whole := _WHOLE.fullmatch(text):
        return WrittenLabel(int(whole[1]), int(whole[1]))
    if years := _RANGE_OF_YEARS.fullmatch(text):
        first, last = map(int, years.groups())
        return WrittenLabel(first, last) if first <= last else None
    return _number_among_words(_with_arabic_numeral(text))


def _with_arabic_numeral(text: str) -> str:
    """`edad 4` for `edad iv`. Any other text stays as it is."""
    roman = _ENDS_IN_ROMAN.fullmatch(text)
    if not roman or roman["numeral"] not in _ROMAN:
        return text
    if roman["prefix"] and not named_axes(roman["prefix"]):
        return text
    return f"{roman['prefix']}{_ROMAN[roman['numeral']]}{roman['plus'] or ''}"


def _number_among_words(text: str) -> WrittenLabel | None:
    """A label such as `edad 6+`, `>5` or `q1`."""
    match = _NUMBERED.fullmatch(_HYPHEN_BEFORE_NUMBER.sub(" ", bare_words(text)))
    if not match:
        return None
    prefix = match["prefix"].strip()
    suffix = match["suffix"].strip()
    number = int(match["number"])
    if match["before"] == ">":
        number += 1
    is_plus_group = bool(match["before"] or match["after"])
    return WrittenLabel(number, number, is_plus_group, _dimension_before(prefix, number), (prefix, suffix))


def _dimension_before(prefix: str, number: int) -> str | None:
    """The dimension named by the words just before a number, as in `weight at age 3`."""
    if prefix in _QUARTER_LETTERS and 1 <= number <= 4:
        return Role.SEASON.value
    words = prefix.split()
    for start in range(len(words)):
        if name := dimension_headed(" ".join(words[start:])):
            return name
    return None


def row_label(text: str) -> WrittenLabel | None:
    """The year, season or age in a cell that holds nothing else."""
    label = parse_label(text)
    return label if label and label.is_plain else None


def is_calendar_year(text: str) -> bool:
    label = row_label(text)
    return label is not None and label.is_calendar_year


def spans_years(text: str) -> bool:
    """Whether a cell holds a range of years, such as `1985 - 1996`."""
    label = row_label(text)
    return label is not None and label.last > label.first


def is_month(text: str) -> bool:
    return bool(re.fullmatch(MONTHS, bare_words(text)))


def month_number(text: str) -> int:
    """1 for `Ene.` or `January`, and so on. The text must name a month."""
    start = bare_words(text)[:3]
    return next(number for number, starts in enumerate(_MONTH_STARTS, 1) if start in starts.split("/"))


def names_parts(text: str) -> bool:
    """Whether a heading is one such as `Mes` or `Zona`."""
    return bool(_PARTS.fullmatch(bare_words(text)))


def is_total(text: str) -> bool:
    return bool(_TOTAL.match(bare_words(text)))


def is_all_parts(text: str) -> bool:
    """Whether a cell stands for all the ports or months together, as `Total`, `Todos` and `Anual` do."""
    return is_total(text) or bool(_ALL_PARTS.fullmatch(bare_words(text)))


def may_head_years(text: str) -> bool:
    """Whether a heading of seasons is also a usual one for fishing years."""
    return bare_words(text) in ("temporada", "temporadas", "periodo", "season", "seasons")


def is_summary(text: str) -> bool:
    """Whether a cell says `Total`, `Media 1990-2000`, `1990-2000 mean` or the like."""
    words = bare_words(text).lstrip("0123456789-–— ")
    return bool(_TOTAL.match(words) or _STATISTIC.match(words))
