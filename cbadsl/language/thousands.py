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
    """For a count, which has no `unit`, or for a number or a list that is given one."""
    items = value.items if isinstance(value, s.ListOf) else (value,)
    if isinstance(value, s.ByLabel):
        items = tuple(piece.value for piece in value.pieces)
    dotted = [item for item in items if isinstance(item, s.Number) and "." in item.span.text]
    matches = [_LIKE_THOUSANDS.match(item.span.text) for item in dotted]
    if not (matches and all(matches) and matches[0]):
        return []
    number = matches[0][0]
    is_large = unit is None or unit.span.text in UNITS_IN_THOUSANDS
    if not (is_large or (len(items) == 1 and number.endswith("00"))):
        return []
    cause = msg("`{number}` could be a decimal or a number of thousands", number=number)
    hint = msg(
        "write {whole} for thousands, or {decimal} for a decimal",
        whole=number.replace(".", "_"),
        decimal=f"{number}0",
    )
    return [Problem("ambiguous-number", cause, dotted[0].span, hint)]
