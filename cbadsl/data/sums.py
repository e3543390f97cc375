"""`sum_over`: adds the rows of several ports or months, or the columns, into one value for each year."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.headings import bare_words, is_summary, is_total, simplify
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import NumberFormat
from cbadsl.data.table import Key
from cbadsl.dimensions import Dimensions, Role
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

_ALL_PARTS = re.compile(
    r"tod[oa]s(?: l[oa]s \w+)?|all(?: \w+s)?|ambos(?: sexos)?|anual|annual|promedio|average"
)
# A share of the total, for the rounding of its parts.
_TOLERANCE = 0.005
_FEWEST_HIDDEN_TOTALS = 2


@dataclass(frozen=True)
class Part:
    """One of the cells that are added, and the port, month or heading that it belongs to."""

    cell: Cell
    name: str = ""


Parts = dict[Key, list[Part]]


def part_name(layout: Layout, row: Row) -> str:
    """What tells a row from the others of its year: `rawson, enero`."""
    return ", ".join(simplify(row[index].text) for index in layout.summed_columns)


def set_aside_subtotals(layout: Layout) -> None:
    """Moves to the summaries the rows that say `Total` in a column that is summed over."""
    if not layout.summed_columns:
        return
    parts = []
    for row in layout.rows:
        cells = [row[index] for index in layout.summed_columns]
        if any(is_total(cell.text) or _ALL_PARTS.fullmatch(bare_words(cell.text)) for cell in cells):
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
    known = _known_values(parts, numbers)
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


def _known_values(parts: list[Part], numbers: NumberFormat) -> dict[Part, float]:
    values = {part: numbers.value(part.cell) for part in parts}
    return {part: value for part, value in values.items() if value is not None and not math.isnan(value)}


def describe_sums(parts: Parts, names: list[str]) -> Message:
    """The line of the table's account that says what was added."""
    counts = list(map(len, parts.values()))
    spelled = str(max(counts)) if min(counts) == max(counts) else f"{min(counts)}..{max(counts)}"
    return msg("each value is a sum over {names}, of {count} cells", names=names, count=spelled)


def doubtful_sums(
    parts: Parts, dimensions: Dimensions, numbers: NumberFormat, origin: Origin
) -> Iterator[Problem]:
    """Warnings of sums that may count fish twice, or lack some."""
    known = {key: _known_values(cells, numbers) for key, cells in parts.items()}
    yield from _hidden_totals(known, origin)
    if dimensions and dimensions[0].role is Role.YEAR:
        yield from _unfinished_last_year(known, origin)


def _hidden_totals(known: dict[Key, dict[Part, float]], origin: Origin) -> Iterator[Problem]:
    """Warns of a part such as `País` that always equals the sum of two or more others."""
    equal: dict[str, list[Cell]] = defaultdict(list)
    unequal = set()
    for values in known.values():
        half = sum(values.values()) / 2
        for part, value in values.items():
            if not math.isclose(value, half, rel_tol=_TOLERANCE):
                unequal.add(part.name)
            elif value > 0 and len(values) > 2:
                equal[part.name].append(part.cell)
    for name, cells in equal.items():
        if name not in unequal and len(cells) >= _FEWEST_HIDDEN_TOTALS:
            cause = msg("`{name}` always equals the sum of the other parts, and was added to them", name=name)
            yield origin.problem(
                "doubtful-sum", cells[0], cause, msg("if it is their total, call it `Total`")
            )


def _unfinished_last_year(known: dict[Key, dict[Part, float]], origin: Origin) -> Iterator[Problem]:
    """Warns if the last year has fewer parts than any other, as when its last months are not in yet."""
    by_year: dict[float, dict[str, Cell]] = defaultdict(dict)
    for key, values in known.items():
        for part in values:
            by_year[float(key[0])].setdefault(part.name, part.cell)
    if len(by_year) < 2:
        return
    year = max(by_year)
    last = by_year.pop(year)
    fewest = min(map(len, by_year.values()))
    if len(last) < fewest:
        cause = msg(
            "{year} may be incomplete: the parts of its sum are {count}, and every other year has {fewest} or more",
            year=f"{year:.0f}",
            count=len(last),
            fewest=fewest,
        )
        yield origin.problem("doubtful-sum", next(iter(last.values())), cause)
