"""Decides which mark is the decimal one: is `11.609` eleven, or eleven thousand?"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cbadsl.data.grid import Cell, Origin
from cbadsl.data.numbers import LONGEST_NUMBER, OTHER_MARK, fitting_marks, parse_number
from cbadsl.data.options import ReadOptions
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg


@dataclass(frozen=True)
class DecimalMark:
    """The decimal mark of a table, and how sure it is."""

    decimal: str
    how: Message | None = None
    # A warning.
    doubt: Problem | None = None
    # An error if the figures are of a kind that runs into thousands.
    unless_large: Problem | None = None


@dataclass(frozen=True)
class _Evidence:
    """What some cells show about their decimal mark."""

    # For each mark, the first cell that is a number only with that decimal mark.
    proofs: dict[str, Cell]
    # The cells that are a different number with each mark.
    ambiguous: list[Cell]


def declared_decimal(options: ReadOptions) -> str | None:
    """The decimal mark that `decimal` or `thousands` settles."""
    if options.decimal and options.decimal == options.thousands:
        raise error("conflicting-settings", msg("`decimal` and `thousands` cannot be the same mark"))
    if options.decimal:
        return options.decimal
    return OTHER_MARK[options.thousands] if options.thousands else None


def decide_decimal(
    wanted: Sequence[Cell], others: Iterable[Cell], separator: str | None, origin: Origin
) -> DecimalMark:
    """The decimal mark of the `wanted` cells, from their own evidence or else from the rest of the table."""
    own = _evidence(wanted)
    if len(own.proofs) == 2:
        raise _mixed_marks(own.proofs.values(), origin)
    if own.proofs:
        return _proven(own.proofs, wanted, own.ambiguous, origin)
    if not own.ambiguous:
        return DecimalMark(".")

    proofs = _evidence(others).proofs
    if not proofs:
        return _assumed_from_separator(wanted, own.ambiguous, separator, origin)
    makes_fractions = any(decimal in cell.text for decimal in proofs for cell in own.ambiguous)
    if len(proofs) == 2 or (makes_fractions and _looks_grouped(wanted, own.ambiguous)):
        raise InputError(_ambiguous_number(own.ambiguous[0], origin))
    return _proven(proofs, wanted, own.ambiguous, origin)


def _evidence(cells: Iterable[Cell]) -> _Evidence:
    proofs: dict[str, Cell] = {}
    ambiguous = []
    for cell in cells:
        if cell.number is not None or not ("." in cell.text or "," in cell.text):
            continue
        fitting = fitting_marks(cell.text)
        if len(fitting) == 2:
            ambiguous.append(cell)
        elif fitting:
            proofs.setdefault(fitting[0], cell)
    return _Evidence(proofs, ambiguous)


def _proven(
    proofs: dict[str, Cell], wanted: Sequence[Cell], ambiguous: list[Cell], origin: Origin
) -> DecimalMark:
    """The mark for which there is the one proof."""
    decimal = next(iter(proofs))
    how = msg("the decimal mark is `{mark}`, as `{text}` shows", mark=decimal, text=proofs[decimal].shown)
    read_as_fractions = [cell for cell in ambiguous if decimal in cell.text]
    if not read_as_fractions or _are_surely_fractions(wanted, read_as_fractions, decimal):
        return DecimalMark(decimal, how)
    return DecimalMark(decimal, how, unless_large=_ambiguous_number(read_as_fractions[0], origin))


def _assumed_from_separator(
    wanted: Sequence[Cell], ambiguous: list[Cell], separator: str | None, origin: Origin
) -> DecimalMark:
    """A decimal point, if commas separate the columns and nothing speaks against it."""
    doubtful = next((cell for cell in ambiguous if "," in cell.text), ambiguous[0])
    if separator != "," or "," in doubtful.text or _looks_grouped(wanted, ambiguous):
        raise InputError(_ambiguous_number(doubtful, origin))
    how = msg("the decimal mark is taken to be `.`, because commas separate the columns")
    cause = msg(
        "`{text}` was read with a decimal point, but the point could separate thousands", text=doubtful.shown
    )
    doubt = origin.problem("assumed-decimal-point", doubtful, cause, _how_to_settle(doubtful))
    return DecimalMark(".", how, doubt, replace(doubt, code="ambiguous-number"))


def _are_surely_fractions(cells: Sequence[Cell], ambiguous: Sequence[Cell], decimal: str) -> bool:
    """Whether the proof is strong. `25.67` among `11.609` and the like may be 25.670 that lost its zero."""
    marked = [cell.text for cell in cells if cell.number is None and decimal in cell.text]
    could_be_thousands = re.compile(rf"[1-9]\d{{0,2}}[{decimal}]\d{{1,3}}")
    return 2 * len(ambiguous) < len(marked) or not all(map(could_be_thousands.fullmatch, marked))


def _looks_grouped(cells: Sequence[Cell], ambiguous: Sequence[Cell]) -> bool:
    """Whether the mark seems to separate thousands.

    No format with decimals writes `950` beside `11.609`, or `7` beside `18.800`.
    """
    whole_numbers = [int(cell.text) for cell in cells if _is_only_digits(cell.text)]
    if not any(whole_numbers):
        return False
    fractions = [parse_number(cell.text.replace(",", "."), ".") or 0.0 for cell in ambiguous]
    return max(whole_numbers) > 10 * min(fractions) or any(cell.text.endswith("0") for cell in ambiguous)


def _is_only_digits(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= LONGEST_NUMBER


def _mixed_marks(proofs: Iterable[Cell], origin: Origin) -> InputError:
    first, second = sorted(proofs, key=lambda cell: (cell.row, cell.column))
    cause = msg(
        "`{text}` and `{other}` (row {row}) cannot have the same decimal mark",
        text=second.shown,
        other=first.shown,
        row=first.row,
    )
    return origin.error("mixed-decimal-marks", second, cause, msg("write all the numbers the same way"))


def _ambiguous_number(cell: Cell, origin: Origin) -> Problem:
    cause = msg(
        "in `{text}` the `{mark}` may be the decimal mark or separate thousands",
        text=cell.shown,
        mark=_mark_in(cell),
    )
    return origin.problem("ambiguous-number", cell, cause, _how_to_settle(cell))


def _how_to_settle(cell: Cell) -> Message:
    mark = _mark_in(cell)
    return msg(
        'add `thousands = "{mark}"` if it is {whole}, or `decimal = "{mark}"` if it has decimals',
        mark=mark,
        whole=cell.text.replace(mark, ""),
    )


def _mark_in(cell: Cell) -> str:
    return "." if "." in cell.text else ","
