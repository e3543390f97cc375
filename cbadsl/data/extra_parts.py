"""Warnings of rows and columns that a sum takes in, though the table's own shape says that they are extra."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from cbadsl.data.grid import Cell, Row, filled
from cbadsl.data.headings import bare_words, is_month, is_total, without_footnote
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import NumberFormat
from cbadsl.data.sums import TOLERANCE, amount_in, part_name
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# A total of everything, unlike `Subtotal` and `Total Norte`, which other parts may follow.
_GRAND_TOTAL = re.compile(r"(?:gran |grand )?total(?:es)?(?: general| nacional| pais| anual| \d{4})?")
_SEVERAL_MONTHS = re.compile(r"trim|\bsem(?:estre|ester)?\b|quarter|^[qt][1-4]$")


def extra_rows(layout: Layout, columns: list[int], numbers: NumberFormat) -> Iterator[Problem]:
    """The first warning of each kind about the rows that are added."""
    if not layout.summed_columns:
        return
    sums: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in layout.rows:
        sums[layout.labels_of(row)].append(row)
    for warnings in (
        _rows_under_the_total(layout, columns, numbers),
        (warning for rows in sums.values() for warning in _quarters_among_months(layout, rows)),
        (warning for rows in sums.values() for warning in _repeats_with_a_footnote(layout, rows)),
    ):
        if first := next(warnings, None):
            yield first


def _rows_under_the_total(layout: Layout, columns: list[int], numbers: NumberFormat) -> Iterator[Problem]:
    """Warns of a row such as `Exportación` under a year's last total, which the rows above it already make."""
    totals = {row[0].row: row for row in layout.summaries if any(is_total(cell.text) for cell in row)}
    if not totals:
        return
    parts: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    # The last total of each sum, and the count of parts above it. `Total 2014` may lack labels of its own.
    last_totals: dict[tuple[str, ...], tuple[Row, int]] = {}
    labels: tuple[str, ...] = ()
    for row in sorted([*layout.rows, *totals.values()], key=lambda row: row[0].row):
        if row[0].row in totals:
            last_totals[labels] = (row, len(parts[labels]))
        else:
            labels = layout.labels_of(row)
            parts[labels].append(row)

    def amount(rows: list[Row]) -> float:
        return amount_in([row[index] for row in rows for index in columns], numbers)

    for labels, (total, count) in last_totals.items():
        names = filled([total[index] for index in layout.key_columns])
        above = parts[labels][:count]
        under = parts[labels][count:]
        # In `Norte; Total` the other name makes it a subtotal.
        has_other_name = any(
            total[index].text and not is_total(total[index].text)
            for index in sorted(layout.summed_columns)[:-1]
        )
        is_grand = any(map(_is_grand_total, names)) and not has_other_name
        if is_grand and _leaves_out(amount([total]), amount(above), amount(under)):
            cell = under[0][max(layout.summed_columns)]
            yield _after_the_total(layout, cell, cell.shown)


def columns_after_the_total(layout: Layout, parts: list[int], numbers: NumberFormat) -> Iterator[Problem]:
    """Warns of a column such as `Consumo humano` past the last total, which the columns before it already make."""
    lines = layout.names.lines
    totals = [index for index in layout.value_columns if any(is_total(line.text) for line in lines[index])]
    later = [index for index in parts if totals and index > totals[-1]]
    if not later:
        return
    headings = lines[totals[-1]]
    level = next((level for level, line in enumerate(headings) if _is_grand_total(line)), None)
    if level is None:
        return

    def headed_alike(column: int, levels: int) -> bool:
        return [line.text for line in lines[column][:levels]] == [line.text for line in headings[:levels]]

    def amount(columns: list[int]) -> float:
        return amount_in([row[index] for row in layout.rows for index in columns], numbers)

    # The total of one group of columns says nothing of the next group. A total by age has several columns.
    later = [index for index in later if headed_alike(index, level)]
    earlier = [index for index in parts if index < totals[-1] and headed_alike(index, level)]
    total = [index for index in totals if headed_alike(index, level + 1)]
    if _leaves_out(amount(total), amount(earlier), amount(later)):
        yield _after_the_total(layout, layout.header[later[0]], layout.names.shown(later[0]))


def _is_grand_total(cell: Cell) -> bool:
    return bool(_GRAND_TOTAL.fullmatch(bare_words(without_footnote(cell.text))))


def _leaves_out(total: float, before: float, after: float) -> bool:
    """Whether a total is that of the parts before it. In alphabetical order it also covers `Ushuaia`."""
    is_nearer_without = abs(total - before) < abs(total - before - after)
    return is_nearer_without and math.isclose(total, before, rel_tol=TOLERANCE)


def _after_the_total(layout: Layout, cell: Cell, name: str) -> Problem:
    cause = msg("`{name}` was added, though it comes after the total and is not in it", name=name)
    hint = msg("if it is no part, leave it out with `cells`; if it is one, call that total `Subtotal`")
    return layout.origin.problem("doubtful-sum", cell, cause, hint)


def _quarters_among_months(layout: Layout, rows: list[Row]) -> Iterator[Problem]:
    """Warns of a row such as `I Trim` in a year that also has months."""
    for column in layout.summed_columns:
        cells = {row[column].text: row[column] for row in reversed(rows)}
        if any(map(is_month, cells)):
            for text, cell in reversed(cells.items()):
                if _SEVERAL_MONTHS.search(bare_words(text)):
                    cause = msg("`{name}` was added to single months", name=cell.shown)
                    hint = msg("if it is their total, call it `Total`")
                    yield layout.origin.problem("doubtful-sum", cell, cause, hint)


def _repeats_with_a_footnote(layout: Layout, rows: list[Row]) -> Iterator[Problem]:
    """Warns of `Rawson (1)` beside `Rawson`. It is not refused, since a number may also tell two parts apart."""
    names = {part_name(layout, row) for row in rows}
    for row in rows:
        for column in layout.summed_columns:
            cell = row[column]
            plain = without_footnote(cell.text)
            if plain == cell.text:
                continue
            name = part_name(layout, [*row[:column], cell._replace(text=plain), *row[column + 1 :]])
            if name != part_name(layout, row) and name in names:
                cause = msg("`{name}` was added to `{other}`", name=cell.shown, other=plain)
                hint = msg("if one corrects the other, start the older line with #")
                yield layout.origin.problem("doubtful-sum", cell, cause, hint)
