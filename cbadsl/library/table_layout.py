"""A table that has been read, laid over the model's years, seasons and ages."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from cbadsl.data.describe import value_range
from cbadsl.data.other_ages import OlderAges, Pooled
from cbadsl.data.table import Table
from cbadsl.dimensions import Dimension, spell_labels
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.interface import ReadTable, Site
from cbadsl.graph.node import Constant, Node
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg


def lay_out(site: Site, table: Table, other_ages: str | None, counts: Table | None) -> Node:
    """Cells that the table lacks are missing, so that a formula which needs one is refused by name."""
    axes = site.evaluator.axes
    dims = tuple(map(axes.named, table.dims))
    own = dict(zip(table.dims, table.labels, strict=True))
    for dim in dims:
        _check_labels(table, dim, own[dim.name], other_ages, axes)

    pooled = None
    if other_ages in ("sum", "mean") and "age" in own and own["age"][-1] > axes.dims["age"].labels[-1]:
        pooled = _pooled(site, table, other_ages, counts)

    values = table.values
    if "age" in own:
        axis = table.dims.index("age")
        values = _along(values, axis, own["age"], dims[axis])
        if pooled:
            np.moveaxis(values, axis, -1)[..., -1] = pooled.values
    for axis, dim in enumerate(dims):
        if dim.name != "age":
            values = _along(values, axis, own[dim.name], dim)

    table = _described(table, values, pooled, axes)
    name = (site.address or table.name).removeprefix("data.")
    identity = _identity(site, table) if pooled else None
    node = Node(
        Constant(np.asarray(values, dtype=float), hint=name, table=table, span=site.span, pooled=identity),
        (),
        dims,
    )
    site.evaluator.found.tables.append(ReadTable(name, table, node))
    return node


def _identity(site: Site, table: Table) -> Hashable:
    """The same in the trial and afterwards. One `read` inside a function may serve several tables."""
    return site.span, table.values.tobytes()


def _along(values: np.ndarray, axis: int, own: tuple[int, ...], dim: Dimension) -> np.ndarray:
    """The values under the model's labels of one axis."""
    source = np.moveaxis(values, axis, 0)
    laid = np.full((len(dim), *source.shape[1:]), np.nan)
    shared = [label for label in own if label in dim.labels]
    laid[list(dim.positions(shared))] = source[list(Dimension(dim.name, dim.role, own).positions(shared))]
    return np.moveaxis(laid, 0, axis)


def _pooled(site: Site, table: Table, other_ages: str, counts: Table | None) -> Pooled:
    pooling = site.evaluator.supplies.pooling
    older = OlderAges(table, site.evaluator.axes.dims["age"].labels[-1])
    if other_ages == "mean" or pooling.is_trial:
        return older.averaged(pooling.natural_mortality, counts)
    if _identity(site, table) not in pooling.per_fish:
        return older.added()
    mean = older.averaged(pooling.natural_mortality, None)
    return replace(mean, how=(msg("these are values for each fish, which `sum` does not add"), *mean.how))


def _described(table: Table, used: np.ndarray, pooled: Pooled | None, axes: Axes) -> Table:
    """The table, with an account of the values that the model takes from it."""
    of_file = list(value_range(table.values))
    how = [line for line in table.how if line not in of_file]
    if "age" in table.dims:
        ages = axes.dims["age"]
        outside = ages.lacks(table.labels[table.dims.index("age")])
        if left_out := [age for age in outside if not pooled or age < ages.labels[0]]:
            how.append(msg("ages left out: {ages}", ages=spell_labels(left_out)))
    if pooled:
        how += pooled.how
        table = replace(table, doubts=(*table.doubts, *pooled.doubts), gaps=pooled.gaps)
    return replace(table, how=(*how, *value_range(used)))


def _check_labels(
    table: Table, dim: Dimension, own: tuple[int, ...], other_ages: str | None, axes: Axes
) -> None:
    extra = dim.lacks(own)
    shares_none = len(extra) == len(own)
    may_have_others = dim.name == "year" or (dim.name == "age" and other_ages is not None)
    is_all_pooled = dim.name == "age" and other_ages in ("sum", "mean") and own[0] > dim.labels[-1]
    if dim.name == "year" and axes.peel:
        return
    if (shares_none and not is_all_pooled) or (extra and not may_have_others):
        cause = msg(
            "{file} has {dimension} {labels}, outside the model's {model}",
            file=table.name,
            dimension=dim.name,
            labels=spell_labels(extra),
            model=spell_labels(dim.labels),
        )
        hint = _other_ages_hint(own, axes) if dim.name == "age" and not shares_none else None
        raise error("unknown-label", cause, None, hint)
    if dim.name == "age" and table.plus_group and own[-1] < dim.labels[-1]:
        cause = msg(
            "{file} ends in the plus group {age}+, but the model has older ages", file=table.name, age=own[-1]
        )
        hint = msg("make the two agree; or take the + from the heading, if the model pools those ages itself")
        raise error("plus-group", cause, None, hint)


def _other_ages_hint(own: tuple[int, ...], axes: Axes) -> Message:
    if own[-1] <= axes.dims["age"].labels[-1]:
        return msg("add `other_ages = drop` to leave them out")
    if not axes.plus_group:
        return msg("add `other_ages = drop` to leave them out, or end the stock's `ages` in + and pool them")
    return msg(
        "pool the older ones with `other_ages = sum` for counts, or `other_ages = mean` for weights, maturity, "
        "M and selectivity"
    )
