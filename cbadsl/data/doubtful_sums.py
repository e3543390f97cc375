"""Warnings of a `sum_over` that may count fish twice, or lack some."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate

from cbadsl.data.extra_parts import extra_rows
from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.headings import bare_words, is_total
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import NumberFormat
from cbadsl.data.quantities import other_quantities
from cbadsl.data.sums import TOLERANCE, KnownParts, amount_in
from cbadsl.dimensions import Dimensions, Role
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_FEWEST_HIDDEN_TOTALS = 2
# A few neighbours add up to a part by chance more often than all the others do.
_FEWEST_HIDDEN_SUBTOTALS = 3
_MOST_PARTS_OF_SUBTOTAL = 60
_HEADINGS_OF_SPECIES = ("especie", "especies", "recurso", "species")


def doubtful_sums(
    layout: Layout, columns: list[int], known: KnownParts, dimensions: Dimensions, numbers: NumberFormat
) -> Iterator[Problem]:
    """The warnings about these parts, which were read from these columns."""
    origin = layout.origin
    yield from _rows_of_other_quantities(layout)
    yield from _several_species(layout)
    yield from extra_rows(layout, columns, numbers)
    yield from list(_hidden_totals(known, origin)) or _hidden_subtotals(known, origin)
    # With ports and months, the parts of a subtotal need not be neighbours.
    if len(layout.summed_columns) == 1:
        yield from _subtotal_without_parts(layout, columns, numbers)
    if dimensions and dimensions[0].role is Role.YEAR:
        yield from _unfinished_last_year(known, origin)


def _rows_of_other_quantities(layout: Layout) -> Iterator[Problem]:
    """Warns of a row such as `%` or `Viajes` among the parts. It is not refused, since a port may have any name."""
    for column in layout.summed_columns:
        cells = {row[column].text: row[column] for row in reversed(layout.rows)}
        kinds = {cell: other_quantities(text) for text, cell in cells.items()}
        if len(set(kinds.values())) > 1:
            cell = min((cell for cell in kinds if kinds[cell]), key=lambda cell: (cell.row, cell.column))
            cause = msg("`{name}` does not seem to be a part of the sum, but was added", name=cell.shown)
            hint = msg("if it is no part, leave it out with `cells` or `where`")
            yield layout.origin.problem("doubtful-sum", cell, cause, hint)


def _several_species(layout: Layout) -> Iterator[Problem]:
    """Warns of rows of several species, which no repeated port gave away."""
    for column in layout.value_columns:
        heading = layout.header[column]
        if bare_words(heading.text) not in _HEADINGS_OF_SPECIES:
            continue
        cells = [row[column] for row in layout.rows if row[column].text]
        other = next((cell for cell in cells if bare_words(cell.text) != bare_words(cells[0].text)), None)
        if other is not None:
            cause = msg("`{name}` was added to `{other}`", name=other.shown, other=cells[0].shown)
            hint = msg(
                'choose one with `where = "{column} = {name}"`, or name `{column}` in `sum_over` too',
                column=heading.shown,
                name=cells[0].shown,
            )
            yield layout.origin.problem("doubtful-sum", other, cause, hint)


def _hidden_totals(known: KnownParts, origin: Origin) -> Iterator[Problem]:
    """Warns of a part such as `País` that always equals the sum of two or more others."""
    equal: dict[str, list[Cell]] = defaultdict(list)
    unequal = set()
    for values in known.values():
        half = sum(values.values()) / 2
        for part, value in values.items():
            if not math.isclose(value, half, rel_tol=TOLERANCE):
                unequal.add(part.name)
            elif value > 0 and len(values) > 2:
                equal[part.name].append(part.cell)
    for name, cells in equal.items():
        if name not in unequal and len(cells) >= _FEWEST_HIDDEN_TOTALS:
            cause = msg("`{name}` always equals the sum of the other parts, and was added to them", name=name)
            yield origin.problem(
                "doubtful-sum", cells[0], cause, msg("if it is their total, call it `Total`")
            )


def _hidden_subtotals(known: KnownParts, origin: Origin) -> Iterator[Problem]:
    """Warns of a part such as `Zona Norte` that always equals the sum of those just before or after it."""
    equal: dict[str, list[Cell]] = defaultdict(list)
    unequal = set()
    for values in known.values():
        caught = [part for part in values if values[part] > 0]
        amounts = [values[part] for part in caught]
        for index, part in enumerate(caught):
            before = amounts[max(index - _MOST_PARTS_OF_SUBTOTAL, 0) : index]
            after = amounts[index + 1 : index + 1 + _MOST_PARTS_OF_SUBTOTAL]
            count = max(_count_that_makes(values[part], side) for side in (reversed(before), after))
            if count == 0:
                unequal.add(part.name)
            elif count > 1:
                equal[part.name].append(part.cell)
    for name, cells in equal.items():
        if name not in unequal and len(cells) >= _FEWEST_HIDDEN_SUBTOTALS:
            cause = msg(
                "`{name}` always equals the sum of the parts next to it, and was added to them", name=name
            )
            yield origin.problem(
                "doubtful-sum", cells[0], cause, msg("if it is their total, call it `Total`")
            )


def _count_that_makes(total: float, amounts: Iterable[float]) -> int:
    """How many of the first amounts add up to the total. It is 0 if no number of them does."""
    for count, so_far in enumerate(accumulate(amounts), 1):
        if math.isclose(so_far, total, rel_tol=TOLERANCE):
            return count
        if so_far > total:
            break
    return 0


def _subtotal_without_parts(layout: Layout, columns: list[int], numbers: NumberFormat) -> Iterator[Problem]:
    """Warns of the first row such as `Total otros puertos` that was left out, though no rows add up to it."""

    def amount(row: Row) -> float:
        return amount_in([row[index] for index in columns], numbers)

    subtotals = [
        (row[index], row)
        for row in layout.summaries
        for index in layout.summed_columns
        if is_total(row[index].text) and " " in bare_words(row[index].text)
    ]
    amounts: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for row in layout.rows if subtotals else ():
        amounts[layout.labels_of(row)].append(amount(row))
    # Whether, in any year, some rows add up to the subtotal of this name.
    has_parts: dict[str, bool] = {}
    first_cells: dict[str, Cell] = {}
    for name, row in subtotals:
        own = amounts.get(layout.labels_of(row))
        if own and amount(row) > 0 and not has_parts.get(name.text):
            has_parts[name.text] = _some_neighbours_make(amount(row), own)
            first_cells.setdefault(name.text, name)
    for text, cell in first_cells.items():
        if not has_parts[text]:
            cause = msg("`{name}` was left out as a total, but no rows add up to it", name=cell.shown)
            hint = msg("if its fish are in no other row, take `Total` out of its name")
            yield layout.origin.problem("doubtful-sum", cell, cause, hint)
            return


def _some_neighbours_make(total: float, amounts: list[float]) -> bool:
    """Whether some amounts that follow one another add up to the total."""
    sums = [0.0, *accumulate(amounts)]
    for start, before in enumerate(sums):
        end = bisect_left(sums, before + total * (1 - TOLERANCE), lo=start)
        if end < len(sums) and sums[end] - before <= total * (1 + TOLERANCE):
            return True
    return False


def _unfinished_last_year(known: KnownParts, origin: Origin) -> Iterator[Problem]:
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
