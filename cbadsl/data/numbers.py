"""Numbers and missing values as people write them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from cbadsl.data.grid import Cell
from cbadsl.data.options import ReadOptions

_BLANKS = ("", "-", "--", "---", "–", "—", "−", "...", "…")
_MISSING_IN_ENGLISH = ("na", "n/a", "n.a.", "nan", "null", "#n/a")
_MISSING_IN_SPANISH = ("#n/d", "s/d", "s.d.", "sd", "s/i", "n/d", "n.d.", "nd", "sin dato", "sin datos")
MISSING = frozenset(_BLANKS + _MISSING_IN_ENGLISH + _MISSING_IN_SPANISH)

OTHER_MARK = {".": ",", ",": "."}
LONGEST_NUMBER = 60
_TO_ASCII = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[A-Z/0]+[!?]|#N/[AD]|##+$")
_NUMBER_WITH_MARKS = re.compile(r"[<>~±+-]? ?\d[\d.,' ]*\S{0,3}")


def _pattern(decimal: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark. Its group `mark` is what separates thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{OTHER_MARK[decimal]} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    whole = rf"(?P<whole>[+-]?(?:\d+|{grouped}|(?=[{decimal}]\d)))"
    fraction = rf"(?:[{decimal}](?P<fraction>\d*))?"
    # Thousands are never grouped before an exponent.
    exponent = r"(?(mark)|(?:[eE](?P<exponent>[+-]?\d{1,3}))?)"
    return re.compile(whole + fraction + exponent, re.ASCII)


_PATTERNS = {decimal: _pattern(decimal) for decimal in OTHER_MARK}


def _match(text: str, decimal: str) -> re.Match[str] | None:
    if len(text) > LONGEST_NUMBER:
        return None
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    return _PATTERNS[decimal].fullmatch(text)


def parse_number(text: str, decimal: str) -> float | None:
    """The finite number that a text is with this decimal mark."""
    match = _match(text, decimal)
    if not match:
        return None
    whole = match["whole"]
    if match["mark"]:
        whole = whole.replace(match["mark"], "")
    value = float(f"{whole}.{match['fraction'] or 0}e{match['exponent'] or 0}")
    return value if math.isfinite(value) else None


def fitting_marks(text: str) -> list[str]:
    """The decimal marks with which a text is a number."""
    return [decimal for decimal in OTHER_MARK if _match(text, decimal)]


def is_number(text: str) -> bool:
    """Whether a text is a number with either decimal mark."""
    return bool(_match(text, ".") or _match(text, ","))


def is_error(text: str) -> bool:
    """Whether a text is what a spreadsheet shows for a formula that failed."""
    return bool(_SPREADSHEET_ERROR.match(text))


def is_formula(text: str) -> bool:
    """Whether a text is a spreadsheet's formula, which stands in a cell that has no result."""
    return text.startswith("=") and text[1:2] not in ("", "=", " ")


def is_figure(text: str) -> bool:
    """Whether a text is meant as a number, even if it cannot be read as one: `5*`, `8691 t`, `50%`, `#REF!`."""
    if is_number(text) or is_error(text) or is_formula(text):
        return True
    return len(text) <= LONGEST_NUMBER and bool(_NUMBER_WITH_MARKS.fullmatch(text))


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


@dataclass(frozen=True)
class NumberFormat:
    """How one table writes its numbers and its missing values."""

    decimal: str
    missing_codes: tuple[str | float, ...] = ()

    def value(self, cell: Cell) -> float | None:
        """The number in a cell: NaN for a missing value, None for text."""
        if is_missing(cell.text) or cell.text.lower() in self.missing_codes:
            return math.nan
        value = parse_number(cell.text, self.decimal) if cell.number is None else cell.number
        return math.nan if value in self.missing_codes else value

    def last_digit(self, cell: Cell) -> float:
        """What one unit in the last written digit is worth: 0.01 for 3.14."""
        # The text of a workbook's number always has a decimal point.
        decimal = self.decimal if cell.number is None else "."
        match = _match(cell.text, decimal)
        if not match:
            return 0.0
        power = int(match["exponent"] or 0) - len(match["fraction"] or "")
        return 10.0 ** min(300, power)


def missing_codes(options: ReadOptions) -> tuple[str | float, ...]:
    """The analyst's codes for a missing value, in lower case. A number matches however it is written."""
    codes: list[str | float] = []
    for code in options.missing_texts:
        text = code.strip().lower()
        codes.append(text)
        number = parse_number(text, ".")
        if number is not None:
            codes.append(number)
    return tuple(codes)
