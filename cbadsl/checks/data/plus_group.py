"""Tables that end in a plus group, beside a stock that has none."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.dimensions import Role
from cbadsl.elaboration.interface import ReadTable
from cbadsl.graph.node import Constant
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model


def audit(model: Model) -> Iterator[Problem]:
    """Warns of the first such table."""
    ages = model.axes.dims.get(Role.AGE)
    if ages is None or model.axes.plus_group:
        return
    for read in model.tables:
        if _holds_older_fish(read, ages.last):
            cause = msg(
                "in {file}, age {age} holds all older fish, but the stock has no plus group: every fish dies "
                "after that age",
                file=read.table.name,
                age=ages.last,
            )
            hint = msg(
                "if fish live longer, write `ages = {first}..{last}+`", first=ages.first, last=ages.last
            )
            yield Problem("no-plus-group", cause, model.spec.stock.span_of("ages"), hint)
            return


def _holds_older_fish(read: ReadTable, last_age: int) -> bool:
    """Whether the table's own plus group is the stock's last age, or its older ages were pooled into that age."""
    ages = read.table.dim(Role.AGE)
    if read.table.plus_group and ages is not None and ages.last == last_age:
        return True
    operation = read.node.operation
    return isinstance(operation, Constant) and operation.pooled is not None
