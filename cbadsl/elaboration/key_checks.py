"""Checks of a value against what its key declares: the unit, the dimensions and the range."""

from __future__ import annotations

import math
import re

import numpy as np

from cbadsl.elaboration.axes import Axes
from cbadsl.graph.arithmetic import needs_no_unit
from cbadsl.graph.blame import blamed, first_cell, spell_cell, table_at_fault, value_at
from cbadsl.graph.node import InUnit, Node, postorder
from cbadsl.graph.shaping import lacks_labels
from cbadsl.graph.units import FISH, LENGTH, MASS, PLAIN, UNITS, Unit
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.spec.keys import Key

_UNITS = {"plain": PLAIN, "mass": MASS, "fish": FISH, "length": LENGTH}
_EXAMPLES = {MASS: "t", FISH: "millions", LENGTH: "cm"}
_BASE_UNITS = {MASS: "t", FISH: "fish"}
_MISSING_VALUE_CODE = re.compile(r"(-1|-9+|99+)(?:[.,]0+)?")


def unit_of(rules: Key) -> Unit | None:
    """The unit that a key needs, or None if it takes any."""
    return _UNITS[rules.unit] if rules.unit else None


def check_unit(node: Node, rules: Key, address: str) -> None:
    unit = unit_of(rules)
    if unit is None or node.unit.agrees(unit) or needs_no_unit(node):
        return
    cause = msg(
        "`{name}` must be {wanted}, not {found}",
        name=address,
        wanted=unit.described(),
        found=node.unit.described(),
    )
    hint = None
    if node.unit == PLAIN and unit in _EXAMPLES:
        hint = msg("give it a unit, as in `500 {unit}` or `… in {unit}`", unit=_EXAMPLES[unit])
    raise error("unit-mismatch", cause, None, hint)


def check_dimensions(node: Node, rules: Key, address: str, axes: Axes) -> None:
    """A value may run only over dimensions of the key's roles, and must cover all their labels."""
    for dim in node.dims:
        if dim.role not in rules.over:
            cause = msg("`{name}` may not run over {dimension}", name=address, dimension=dim.name)
            hint = msg("choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=dim.name)
            raise error("dimension-mismatch", cause, None, hint)
        lacking = dim.lacks(axes.dims[dim.name].labels)
        if lacking and not rules.partial:
            raise lacks_labels(dim, lacking)


def require_every_group(fish: Node, axes: Axes) -> None:
    """Refuses numbers of fish that lack a sex, an area or the like. Repeated in each, they would multiply the stock."""
    for group in axes.groups:
        if fish.dim(group.name) is None:
            cause = msg("this value does not run over {name}", name=group.name)
            hint = msg("share the fish out, as in `… * by sex [0.5, 0.5]`")
            raise error("dimension-mismatch", cause, None, hint)


def check_range(node: Node, lower: float | None, upper: float | None, address: str) -> None:
    """Refuses data, or the start of an estimate, that is infinite or outside the limits."""
    if not has_start_value(node):
        return
    values = start_value(node)
    outside = np.isinf(values)
    if lower is not None:
        outside = outside | (values < lower)
    if upper is not None:
        outside = outside | (values > upper)
    if not outside.any():
        return

    cell = first_cell(outside, node.dims)
    value = float(value_at(values, node.dims, cell))

    def is_culprit(of_table: np.ndarray) -> np.ndarray:
        return of_table < 0 if value < 0 else of_table >= value

    shown = _in_written_unit(value, node)
    if math.isinf(value):
        cause = msg("`{name}` is infinite", name=address)
    elif lower is not None and value < lower:
        cause = msg(
            "`{name}` cannot be under {limit}, but is {value}", name=address, limit=lower, value=shown
        )
    else:
        cause = msg("`{name}` cannot be over {limit}, but is {value}", name=address, limit=upper, value=shown)
    hint = msg("at {cell}", cell=spell_cell(cell)) if cell else None
    at_fault = table_at_fault(node, cell, is_culprit)
    written = at_fault.table.cell(**cell) if at_fault and at_fault.table else None
    if written and (code := _MISSING_VALUE_CODE.fullmatch(written.text)):
        hint = msg(
            "if it stands for a missing value, add `missing = {code}` to the table's settings", code=code[1]
        )
    raise InputError(blamed(Problem("out-of-range", cause, None, hint), node, cell, is_culprit))


def _in_written_unit(value: float, node: Node) -> float | Message:
    """A value that is held in tonnes or single fish, in the one unit that its formula was written in."""
    operations = [part.operation for part in postorder([node])]
    words = {operation.written_unit for operation in operations if isinstance(operation, InUnit)}
    fitting = [word for word in words if word in UNITS and UNITS[word][0] == node.unit]
    word = fitting[0] if len(fitting) == 1 else _BASE_UNITS.get(node.unit)
    if word is None or node.unit == PLAIN:
        return value
    _, scale = UNITS[word]
    return msg("{value:.10g} {unit}", value=value / scale, unit=word)
