"""Numbers as people write them, and the evidence for which mark is the decimal one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cbadsl.data.grid import Cell, Origin
from cbadsl.data.options import ReadOptions, listed
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import Message, msg

MISSING = (
    *("", "-", "--", "---", "–", "—", "−", "...", "…", "na", "n/a", "n.a.", "nan", "null", "#n/a", "#n/d"),
    *("s/d", "s.d.", "sd", "s/i", "n/d", "n.d.", "nd", "sin dato", "sin datos"),
)
_OTHER = {".": ",", ",": "."}
_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_LONGEST = 60
_ERROR = re.compile(r"#[¡¿]?[A-Z/0]+[!?]|#N/[AD]|##+$")
_MARKED_NUMBER = re.compile(r"[<>~±+-]? ?\d[\d.,' ]*\S{0,3}")


def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{_OTHER[decimal]} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    fraction = rf"(?:[{decimal}](?P<fraction>\d*))?"
    # Thousands are never grouped before an exponent.
    exponent = r"(?(mark)|(?:[eE](?P<exponent>[+-]?\d{1,3}))?)"
    return re.compile(rf"(?P<whole>[+-]?(?:\d+|{grouped}|(?=[{decimal}]\d))){fraction}{exponent}", re.ASCII)


_PATTERNS = {decimal: _pattern(decimal) for decimal in _OTHER}


def _match(text: str, decimal: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _PATTERNS[decimal].fullmatch(text if text.isascii() else text.translate(_PLAIN))


def parse_number(text: str, decimal: str) -> float | None:
    if not (match := _match(text, decimal)):
        return None
    whole = match["whole"].replace(match["mark"], "") if match["mark"] else match["whole"]
    value = float(f"{whole}.{match['fraction'] or 0}e{match['exponent'] or 0}")
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return bool(_match(text, ".") or _match(text, ","))


def is_error(text: str) -> bool:
    """What a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.match(text))


def is_figure(text: str) -> bool:
    """Meant as a number, even if it cannot be read as one: `5*`, `8691 t`, `50%`, `#REF!`."""
    return (
        is_number(text) or is_error(text) or (len(text) <= _LONGEST and bool(_MARKED_NUMBER.fullmatch(text)))
    )


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


@dataclass(frozen=True)
class NumberFormat:
    decimal: str
    missing_codes: tuple[str | float, ...] = ()

    def value(self, cell: Cell) -> float | None:
        """NaN for a missing value, None for text."""
        if is_missing(cell.text) or cell.text.lower() in self.missing_codes:
            return math.nan
        value = parse_number(cell.text, self.decimal) if cell.number is None else cell.number
        return math.nan if value in self.missing_codes else value

    def last_digit(self, cell: Cell) -> float:
        """What one unit in the last written digit is worth: 0.01 for 3.14."""
        match = _match(cell.text, self.decimal if cell.number is None else ".")
        if not match:
            return 0.0
        return 10.0 ** min(300, int(match["exponent"] or 0) - len(match["fraction"] or ""))


def missing_codes(options: ReadOptions) -> tuple[str | float, ...]:
    """Texts in lower case; a code that is a number matches however that number is written."""
    codes: list[str | float] = []
    for code in listed(options.missing):
        text = str(code).strip().lower()
        number = parse_number(text, ".")
        codes += [text] if number is None else [text, number]
    return tuple(codes)


def declared_decimal(options: ReadOptions) -> str | None:
    if options.decimal and options.decimal == options.thousands:
        raise error("conflicting-settings", msg("`decimal` and `thousands` cannot be the same mark"))
    return options.decimal or (_OTHER[options.thousands] if options.thousands else None)


@dataclass(frozen=True)
class Decision:
    """`doubt` is a warning. `unless_large` is an error if the figures are of a kind that runs into thousands."""

    decimal: str
    how: Message | None = None
    doubt: Problem | None = None
    unless_large: Problem | None = None


def decide_decimal(
    wanted: Sequence[Cell], others: Iterable[Cell], separator: str | None, origin: Origin
) -> Decision:
    """The decimal mark of the `wanted` cells, from their own evidence or else from the rest of the table."""
    proofs, open_cells = _evidence(wanted)
    if len(proofs) == 2:
        first, second = sorted(proofs.values(), key=lambda cell: (cell.row, cell.column))
        cause = msg(
            "`{text}` and `{other}` (row {row}) cannot have the same decimal mark",
            text=second.shown,
            other=first.shown,
            row=first.row,
        )
        raise origin.error("mixed-decimal-marks", second, cause, msg("write all the numbers the same way"))
    if open_cells and not proofs:
        proofs, _ = _evidence(others)
        if len(proofs) == 2 or (_looks_grouped(wanted, open_cells) and _proves_fraction(proofs, open_cells)):
            raise origin.error("ambiguous-number", open_cells[0], *_ambiguity(open_cells[0]))
    if proofs:
        ((decimal, proof),) = proofs.items()
        how = msg("the decimal mark is `{mark}`, as `{text}` shows", mark=decimal, text=proof.shown)
        open_cells = [cell for cell in open_cells if decimal in cell.text]
        if not open_cells or _are_surely_fractions(wanted, open_cells, decimal):
            return Decision(decimal, how)
        return Decision(
            decimal, how, None, origin.problem("ambiguous-number", open_cells[0], *_ambiguity(open_cells[0]))
        )
    if not open_cells:
        return Decision(".")
    doubtful = next((cell for cell in open_cells if "," in cell.text), open_cells[0])
    if separator != "," or "," in doubtful.text or _looks_grouped(wanted, open_cells):
        raise origin.error("ambiguous-number", doubtful, *_ambiguity(doubtful))
    how = msg("the decimal mark is taken to be `.`, because commas separate the columns")
    cause = msg(
        "`{text}` was read with a decimal point, but the point could separate thousands", text=doubtful.shown
    )
    doubt = origin.problem("assumed-decimal-point", doubtful, cause, _ambiguity(doubtful)[1])
    return Decision(".", how, doubt, replace(doubt, code="ambiguous-number"))


def _are_surely_fractions(cells: Sequence[Cell], open_cells: Sequence[Cell], decimal: str) -> bool:
    """`25.67` among `11.609` and the like proves little: it may be 25.670 that some program took for a fraction."""
    marked = [cell.text for cell in cells if cell.number is None and decimal in cell.text]
    could_be_thousands = re.compile(rf"[1-9]\d{{0,2}}[{decimal}]\d{{1,3}}")
    return 2 * len(open_cells) < len(marked) or not all(map(could_be_thousands.fullmatch, marked))


def _evidence(cells: Iterable[Cell]) -> tuple[dict[str, Cell], list[Cell]]:
    """For each decimal mark a cell that needs it, and the cells that mean two different things."""
    proofs: dict[str, Cell] = {}
    open_cells = []
    for cell in cells:
        if cell.number is None and ("." in cell.text or "," in cell.text):
            fitting = [decimal for decimal in _OTHER if _match(cell.text, decimal)]
            if len(fitting) == 2:
                open_cells.append(cell)
            elif fitting and cell.text[-1].isdigit():
                proofs.setdefault(fitting[0], cell)
            elif fitting:
                proofs.setdefault(cell.text[-1], cell)
    return proofs, open_cells


def _proves_fraction(proofs: dict[str, Cell], open_cells: Sequence[Cell]) -> bool:
    return any(decimal in cell.text for decimal in proofs for cell in open_cells)


def _looks_grouped(cells: Sequence[Cell], open_cells: Sequence[Cell]) -> bool:
    """`950` beside `11.609`, or `7` beside `18.800`: no format with decimals writes those."""
    wholes = [int(c.text) for c in cells if c.text.isascii() and c.text.isdigit() and len(c.text) <= _LONGEST]
    if not any(wholes):
        return False
    fractions = [parse_number(cell.text.replace(",", "."), ".") or 0.0 for cell in open_cells]
    return max(wholes) > 10 * min(fractions) or any(cell.text.endswith("0") for cell in open_cells)


def _ambiguity(cell: Cell) -> tuple[Message, Message]:
    mark = "." if "." in cell.text else ","
    cause = msg(
        "in `{text}` the `{mark}` may be the decimal mark or separate thousands", text=cell.shown, mark=mark
    )
    hint = msg(
        'add `thousands = "{mark}"` if it is {whole}, or `decimal = "{mark}"` if it has decimals',
        mark=mark,
        whole=cell.text.replace(mark, ""),
    )
    return cause, hint
