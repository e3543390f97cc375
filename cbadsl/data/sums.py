"""`sum_over`: adds the rows of several ports or months, or the columns, into one value for each year."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.headings import bare_words, is_all_parts, is_month, is_summary, simplify
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import NumberFormat
from cbadsl.data.table import Key
from cbadsl.language.messages import Message, msg

# A share of a total, for the rounding of its parts.
TOLERANCE = 0.005
_MEANS = ("promedio", "average")


@dataclass(frozen=True)
class Part:
    """One of the cells that are added, and the port, month or heading that it belongs to."""

    cell: Cell
    name: str = ""


Parts = dict[Key, list[Part]]
# The value of each part that has one.
KnownParts = dict[Key, dict[Part, float]]


def part_name(layout: Layout, row: Row) -> str:
    """What tells a row from the others of its year: `rawson, enero`."""
    return ", ".join(_one_spelling(row[index].text) for index in layout.summed_columns)


def _one_spelling(text: str) -> str:
    """The same text for `Rawson` and `Rawson*`, for `Ene.` and `enero`, and for `1` and `01`."""
    name = simplify(text).rstrip("*†‡ ")
    if is_month(name):
        return bare_words(name)[:3].replace("set", "sep")
    return (name.lstrip("0") or "0") if name.isdigit() else name


def set_aside_subtotals(layout: Layout) -> None:
    """Moves to the summaries the rows that say `Total` in a column that is summed over."""
    if not layout.summed_columns:
        return
    parts = []
    for row in layout.rows:
        cells = [row[index] for index in layout.summed_columns]
        if any(is_all_parts(cell.text) or bare_words(cell.text) in _MEANS for cell in cells):
            layout.summaries.append(row)
            continue
        for cell in cells:
            _refuse_unclear_part(cell, layout.origin)
        parts.append(row)
    layout.rows = parts


def _refuse_unclear_part(cell: Cell, origin: Origin) -> None:
    """Refuses a row that may be a subtotal or a mean. `Media altura` is a fleet, but `Media` may be anything."""
    hint = msg("name the part, or write `Total` there to leave the row out")
    if not cell.text:
        cause = msg("the cell is empty, so this row may be a subtotal")
        raise origin.error("missing-label", cell, cause, hint)
    if is_summary(cell.text) and len(cell.text.split()) == 1:
        cause = msg("`{text}` marks this row, so it may be a summary and not data", text=cell.shown)
        raise origin.error("ambiguous-row", cell, cause, hint)


def added(parts: list[Part], numbers: NumberFormat, origin: Origin, *, skip_missing: bool) -> Cell:
    """A cell that holds the sum, in the place of its first part. It is missing if all the parts are."""
    known = known_values(parts, numbers)
    if not known:
        return parts[0].cell
    for part in parts:
        if part not in known and not skip_missing:
            cause = msg("a part of a sum is missing, and others are not")
            hint = msg("if it stands for nothing caught, write 0 there or add `missing_parts = 0`")
            raise origin.error("missing-value", part.cell, cause, hint)
        if known.get(part, 0) < 0:
            cause = msg("`{text}` is negative, and the sum would hide it", text=part.cell.shown)
            hint = msg('if it stands for a missing value, add `missing = "{text}"`', text=part.cell.shown)
            raise origin.error("out-of-range", part.cell, cause, hint)
    total = sum(known.values())
    if math.isinf(total):
        raise origin.error("out-of-range", parts[0].cell, msg("the sum is too large to be a number"))
    return parts[0].cell._replace(text=f"{total:.15g}", number=total)


def known_values(parts: list[Part], numbers: NumberFormat) -> dict[Part, float]:
    values = {part: numbers.value(part.cell) for part in parts}
    return {part: value for part, value in values.items() if value is not None and not math.isnan(value)}


def amount_in(cells: list[Cell], numbers: NumberFormat) -> float:
    """The sum of those cells that hold a number."""
    return sum(known_values([Part(cell) for cell in cells], numbers).values())


def first_added_cell(known: KnownParts) -> Cell | None:
    """The first cell of a sum that has several parts above 0."""
    for values in known.values():
        positive = [part.cell for part, value in values.items() if value > 0]
        if len(positive) > 1:
            return positive[0]
    return None


def describe_sums(parts: Parts, names: list[str]) -> Message:
    """The line of the table's account that says what was added."""
    counts = list(map(len, parts.values()))
    spelled = str(max(counts)) if min(counts) == max(counts) else f"{min(counts)}..{max(counts)}"
    return msg("each value is a sum over {names}, of {count} cells", names=names, count=spelled)
