"""Numbers such as `120.000`, which Spanish and English read differently."""

from __future__ import annotations

import re

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# Figures in these units commonly run into thousands.
UNITS_IN_THOUSANDS = ("t", "fish")
_LIKE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9eE_])")


def ambiguous(value: s.Expr, unit: s.UnitName | None = None) -> list[Problem]:
    """The problem, if any, with a value whose point may be a thousands mark.

    The value is a count, which has no `unit`, or a number or a list that is given one.
    """
    items = (
        tuple(piece.value for piece in value.pieces) if isinstance(value, s.ByLabel) else s.items_of(value)
    )
    with_point = [item for item in items if isinstance(item, s.Number) and "." in item.span.text]
    figures = []
    for item in with_point:
        found = _LIKE_THOUSANDS.match(item.span.text)
        if found is None:
            # One plain decimal shows what the point means in all of them.
            return []
        figures.append(found[0])
    if not figures:
        return []

    number = figures[0]
    is_commonly_large = unit is None or unit.span.text in UNITS_IN_THOUSANDS
    # Few would write a single decimal as 1.500.
    has_idle_zeros = len(items) == 1 and number.endswith("00")
    if not (is_commonly_large or has_idle_zeros):
        return []
    cause = msg("`{number}` could be a decimal or a number of thousands", number=number)
    hint = msg(
        "write {whole} for thousands, or {decimal} for a decimal",
        whole=number.replace(".", "_"),
        decimal=f"{number}0",
    )
    return [Problem("ambiguous-number", cause, with_point[0].span, hint)]
