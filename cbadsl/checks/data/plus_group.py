"""Tables that end in a plus group, beside a stock that has none."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model


def audit(model: Model) -> Iterator[Problem]:
    axes = model.context.axes
    if axes.plus_group or "age" not in axes.dims:
        return
    first, last = axes.dims["age"].labels[0], axes.dims["age"].labels[-1]
    for _, table, node in model.context.evaluator.found.tables:
        ends_in_plus = table.plus_group and table.labels[table.dims.index("age")][-1] == last
        if ends_in_plus or "pooled" in node.attrs:
            cause = msg(
                "in {file}, age {age} holds all older fish, but the stock has no plus group: every fish dies "
                "after that age",
                file=table.name,
                age=last,
            )
            hint = msg("if fish live longer, write `ages = {first}..{last}+`", first=first, last=last)
            yield Problem("no-plus-group", cause, model.context.spec.stock.span_of("ages"), hint)
            return
