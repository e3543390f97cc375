"""Warnings of a `sum_over` whose table says that it holds means, rates or proportions, which do not add up."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from cbadsl.data.grid import Cell, filled
from cbadsl.data.layout import Layout
from cbadsl.data.quantities import is_about_a_mean, names_a_mean, names_an_amount
from cbadsl.data.sums import KnownParts, first_added_cell
from cbadsl.data.table import Key
from cbadsl.dimensions import Dimensions, Role
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

CODE = "summed-mean"
# A share of the whole, for the rounding of proportions.
_TOLERANCE = 0.02


def how_to_combine_means() -> Message:
    return msg("choose one part with `where` or `column`; or read each part, and write their weighted mean")


def summed_means(
    layout: Layout, columns: list[int], known: KnownParts, dimensions: Dimensions
) -> Iterator[Problem]:
    """The warning about these parts, if there is one."""
    added = first_added_cell(known)
    if added is None:
        return
    if heading := _heading_of_a_mean(layout, columns):
        cause = msg("`{text}` names a mean or a rate, but `sum_over` added its parts", text=heading.shown)
        yield layout.origin.problem(CODE, heading, cause, how_to_combine_means())
    elif _are_proportions(known, dimensions):
        cause = msg("`sum_over` added proportions, so each part counts alike, whatever it caught")
        hint = msg("add numbers of fish instead; or read each part, and weight it by its catch")
        yield layout.origin.problem(CODE, added, cause, hint)


def _heading_of_a_mean(layout: Layout, columns: list[int]) -> Cell | None:
    """A heading of these columns that names a mean; or else a title, unless the headings name a catch."""
    headings = [cell for index in columns for cell in layout.names.lines[index]]
    if heading := next((cell for cell in headings if names_a_mean(cell.text)), None):
        return heading
    if any(names_an_amount(cell.text) for cell in headings):
        return None
    of_columns = {cell for lines in layout.names.lines[1:] for cell in lines}
    above = [cell for row in layout.notes for cell in filled(row) if cell.row < layout.header[0].row]
    return next((cell for cell in above if cell not in of_columns and is_about_a_mean(cell.text)), None)


def _are_proportions(known: KnownParts, dimensions: Dimensions) -> bool:
    """Whether the ages or lengths of every port or sex add up to 1, or all to 100."""
    kept = [axis for axis, dim in enumerate(dimensions) if dim.role not in (Role.AGE, Role.SIZE)]
    if len(kept) == len(dimensions):
        return False
    totals: dict[tuple[Key, str], float] = defaultdict(float)
    for key, values in known.items():
        for part, value in values.items():
            # An added column's name ends in its age: `Machos / 3`.
            group = part.name.rpartition(" / ")[0] or part.name
            totals[tuple(key[axis] for axis in kept), group] += value
    sampled = [total for total in totals.values() if total > 0]
    are_shares = all(math.isclose(total, 1, rel_tol=_TOLERANCE) for total in sampled)
    # Samples of 100 fish each count alike too.
    return are_shares or all(math.isclose(total, 100, rel_tol=_TOLERANCE) for total in sampled)
