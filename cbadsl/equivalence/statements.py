"""The sentences that several kinds of difference share."""

from __future__ import annotations

import numpy as np

from cbadsl.equivalence.side import Side
from cbadsl.equivalence.verdict import Difference, Places
from cbadsl.graph.blame import first_cell, spell_cell, value_at
from cbadsl.graph.node import Node
from cbadsl.graph.units import display
from cbadsl.language.messages import Message, msg


def amount(value: float, unit: str = "") -> Message:
    """A number with enough digits to show a small difference."""
    if unit:
        return msg("{value:.12g} {unit}", value=value, unit=unit)
    return msg("{value:.12g}", value=value)


def unequal(name: str, first: object, second: object) -> Message:
    """Says that something has another value in each file."""
    return msg(
        "`{name}` is {first} in the first file and {second} in the second.",
        name=name,
        first=first,
        second=second,
    )


def unequal_dimensions(name: str, first: Node, second: Node) -> Message:
    """Says that something runs over other labels in each file."""
    return unequal(name, [str(dim) for dim in first.dims], [str(dim) for dim in second.dims])


def unequal_cell(
    name: str, node: Node, side: Side, differs: np.ndarray, first: np.ndarray, second: np.ndarray
) -> Message:
    """Gives both values of the first cell that `differs`. The arrays have the dimensions and the unit of `node`."""
    cell = first_cell(differs, node.dims)
    scale, unit = display(node.unit, side.model.axes.numbers)

    def shown(values: np.ndarray) -> Message:
        return amount(float(value_at(values, node.dims, cell)) / scale, unit)

    address = f"{name}[{spell_cell(cell)}]" if cell else name
    return unequal(address, shown(first), shown(second))


def only_one(name: str, places: Places, *, in_first: bool) -> Difference:
    """The difference that one file has something and the other does not."""
    if in_first:
        return Difference((msg("Only the first file has `{name}`.", name=name),), places)
    return Difference((msg("Only the second file has `{name}`.", name=name),), places)
