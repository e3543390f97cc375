"""A last year's catch of 0 after years of fishing, as is often typed while the figure is not yet known."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.catches import fitted_catches
from cbadsl.checks.data.subjects import Finding
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import start_value
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure

# The blocks of the families that take the catch as exact.
_GIVEN_CATCHES = ("production", "catch_msy", "cohorts")
_YEARS_OF_FISHING = 3
# A constant added to keep a logarithm finite leaves a catch under this share of the one before.
_NIL = 1e-6


def audit(model: Model) -> Iterator[Finding]:
    last_year = model.context.axes.last_year
    for name, catch in _catches(model):
        # The analyst's own data come first: they show where the 0 was typed.
        sources = [part for part in postorder([catch]) if part.attrs.get("data") and part.unit == catch.unit]
        stopped = next((part for part in [*sources, catch] if _stops_in(part, last_year)), None)
        if stopped is None:
            continue
        cause = msg(
            "`{name}` is 0 in {year}, after years of fishing",
            name=stopped.attrs["name"] if stopped in sources else name,
            year=last_year,
        )
        hint = msg(
            "if the catch is not yet known, give an estimate of it; if none was taken, acknowledge this"
        )
        parts = postorder([stopped])
        tables = [
            part.attrs["table"] for part in parts if "table" in part.attrs and _stops_in(part, last_year)
        ]
        span = tables[0].locate(year=last_year)[1] if tables else None
        written = next((part.attrs["span"] for part in reversed(parts) if part.attrs.get("span")), None)
        yield Finding("last-catch-zero", cause, span or written, hint, last_year)


def _catches(model: Model) -> Iterator[tuple[str, Node]]:
    yield from ((catch.name, catch.given) for catch in fitted_catches(model))
    if isinstance(model.dynamics, AgeStructure):
        for address, fleet in model.dynamics.fishery.solved.items():
            yield f"{address}.takes", fleet["takes"]
    for block in model.context.spec.blocks:
        if block.kind in _GIVEN_CATCHES:
            yield f"{block.kind}.catch", model.context.block(block)["catch"]


def _stops_in(catch: Node, last_year: int) -> bool:
    years = catch.dim("year")
    if years is None or years.labels[-1] != last_year or not catch.is_constant:
        return False
    cells = start_value(catch).reshape(len(years), -1)
    known = ~np.isnan(cells).all(axis=1)
    if not known[-1] or known.sum() < 2:
        return False
    *before, last = np.nansum(cells[known], axis=1)[-_YEARS_OF_FISHING - 1 :]
    return bool(min(before) > _NIL * max(before) and last <= _NIL * before[-1])
