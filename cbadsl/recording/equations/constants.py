"""Typesets the values that the file alone fixes: as one number, as a few cases, or by the name of their table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from cbadsl.dimensions import Label
from cbadsl.graph.node import Constant, Named, Node, postorder
from cbadsl.graph.units import PLAIN, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.indices import At, Index, subscripts_of
from cbadsl.recording.equations.notation import Case, Term
from cbadsl.recording.equations.written import typeset_number

# A table with more cases than this is named, and not spelled out.
LONGEST_LIST = 15
_MOST_EXCEPTIONS = 3


def constant_term(node: Node, at: At) -> Term:
    """A constant node at these subscripts."""
    written = node.operation.written if isinstance(node.operation, Constant) else None
    if written == "pi":
        return notation.name("pi")
    if written and (written[0].isdigit() or written[0] == "."):
        return typeset_number(_parsed_number(written))

    unit = "" if node.unit == PLAIN else node.unit.spelled()
    values = cells(node, at)
    if are_all_equal(values):
        return notation.number(float(values.flat[0]), unit)
    cases = cases_by_value(values, [at[dim.name] for dim in node.dims])
    if cases:
        return notation.piecewise(
            [Case(notation.number(value, unit), condition) for value, condition in cases]
        )
    return notation.subscripted(Term(notation.words(_title(node))), subscripts_of(node.dims, at))


def _title(node: Node) -> Message:
    """Words for a table that is too long to show."""
    operation = node.operation
    if isinstance(operation, Constant) and (operation.marks_presence or operation.marks_observations):
        return msg("observed")
    if isinstance(operation, Constant) and operation.hint:
        return verbatim(operation.hint)
    return msg("table in the file")


def cells(node: Node, at: At) -> np.ndarray:
    """The values of a constant node at these subscripts."""
    positions = [dim.positions(at[dim.name].labels) for dim in node.dims]
    return np.asarray(start_value(node)[np.ix_(*positions)])


def are_all_equal(values: np.ndarray) -> bool:
    return bool(np.all(values == values.flat[0]))


def names_nothing(node: Node) -> bool:
    """Whether it is made of written numbers and labels alone."""
    return node.is_constant and not any(isinstance(part.operation, Named) for part in postorder([node]))


def cases_by_value(values: np.ndarray, indices: Sequence[Index]) -> list[tuple[float, Term | None]]:
    """A short table as values, each with the condition for its cells. It is empty if there would be too many."""
    distinct, counts = np.unique(values, return_counts=True)
    if np.isnan(distinct).any():
        return []
    if len(indices) == 1 and len(distinct) <= LONGEST_LIST:
        (index,) = indices
        labels_by_value: dict[float, list[Label]] = {}
        for label, value in zip(index.labels, values.tolist(), strict=True):
            labels_by_value.setdefault(value, []).append(label)
        return [(value, index.only(labels).condition()) for value, labels in labels_by_value.items()]

    if values.size - counts.max() > _MOST_EXCEPTIONS:
        return []
    usual = distinct[counts.argmax()]
    cases: list[tuple[float, Term | None]] = []
    for cell in np.argwhere(values != usual):
        cases.append((float(values[tuple(cell)]), _condition_of_cell(cell.tolist(), indices)))
    cases.append((float(usual), None))
    return cases


def _condition_of_cell(positions: Sequence[int], indices: Sequence[Index]) -> Term:
    """`y = 2001, a = 3`"""
    conditions = []
    for position, index in zip(positions, indices, strict=True):
        if len(index.labels) > 1:
            conditions.append(index.only([index.labels[position]]).condition())
    return reduce(notation.side_by_side, conditions)


def only_sets_a_unit(node: Node) -> bool:
    """Whether it is the library's `unit_of(x)` or `1 fish`, by which a formula only satisfies the check of units."""
    operation = node.operation
    if not isinstance(operation, Constant) or node.dims:
        return False
    return bool(operation.value == 1) and operation.written in (None, "1 fish")


def is_scaled(unit: str) -> bool:
    """Whether a written unit differs in size from the one that the graph computes in, as `kg` does."""
    number = _parsed_number(f"1 {unit}")
    assert number.unit is not None
    _, factor = resolve_unit(number.unit)
    return factor != 1


def _parsed_number(text: str) -> syntax.Number:
    number = parse_formula(Source("", text))
    assert isinstance(number, syntax.Number)
    return number
