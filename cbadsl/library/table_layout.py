"""Lays a table that has been read over the model's dimensions."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.describe import value_range
from cbadsl.data.other_ages import OlderAges, Pooled
from cbadsl.data.table import Table, relabelled
from cbadsl.dimensions import Dimension, Dimensions, Role, spell_labels
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.interface import ReadTable, Site
from cbadsl.graph.node import Constant, Node
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg


class OtherAges(Enum):
    """What to do with the ages of a table that the model lacks."""

    DROP = "drop"
    SUM = "sum"
    MEAN = "mean"


_POOLING = (OtherAges.SUM, OtherAges.MEAN)


def lay_out(site: Site, table: Table, other_ages: OtherAges | None, counts: Table | None) -> Node:
    """The table as a constant over the model's labels.

    Cells that the table lacks are missing, so that a formula which needs one is refused by name.
    """
    axes = site.evaluator.axes
    dims = tuple(axes.named(name) for name in table.names)
    for own, of_model in zip(table.dimensions, dims, strict=True):
        _check_labels(table, own, of_model, other_ages, axes)

    values = relabelled(table.values, table.dimensions, dims)
    pooled = _pooled(site, table, other_ages, counts)
    if pooled:
        # A view with age as its last axis, so that this writes into `values`.
        by_age = np.moveaxis(values, table.names.index(Role.AGE), -1)
        by_age[..., -1] = _over_model_labels(pooled, table, dims)

    table = _described(table, values, pooled, axes)
    name = (site.address or table.name).removeprefix("data.")
    identity = _identity(site, table) if pooled else None
    node = Node(Constant(values, hint=name, table=table, span=site.span, pooled=identity), (), dims)
    site.evaluator.found.tables.append(ReadTable(name, table, node))
    return node


def _identity(site: Site, table: Table) -> Hashable:
    """What tells a table again after the trial evaluation. One `read` inside a function may serve several."""
    return site.span, table.values.tobytes()


def _pooled(site: Site, table: Table, other_ages: OtherAges | None, counts: Table | None) -> Pooled | None:
    """The values of the model's last age, if the table has older ages that are to be pooled into it."""
    own_ages = table.dim(Role.AGE)
    if own_ages is None or other_ages not in _POOLING:
        return None
    last_age = site.evaluator.axes.dims[Role.AGE].last
    if own_ages.last <= last_age:
        return None

    pooling = site.evaluator.supplies.pooling
    older = OlderAges(table, last_age)
    if other_ages is OtherAges.MEAN or pooling.is_trial:
        return older.averaged(pooling.natural_mortality, counts)
    if _identity(site, table) not in pooling.per_fish:
        return older.added()
    mean = older.averaged(pooling.natural_mortality, None)
    return replace(mean, how=(msg("these are values for each fish, which `sum` does not add"), *mean.how))


def _over_model_labels(pooled: Pooled, table: Table, dims: Dimensions) -> NDArray[np.float64]:
    """The plus group's values under the model's labels of every dimension but age."""
    own = tuple(dim for dim in table.dimensions if dim.role is not Role.AGE)
    wanted = tuple(dim for dim in dims if dim.role is not Role.AGE)
    return relabelled(pooled.values, own, wanted)


def _described(table: Table, used: NDArray[np.float64], pooled: Pooled | None, axes: Axes) -> Table:
    """The table, with an account of the values that the model takes from it."""
    range_in_file = list(value_range(table.values))
    how = [line for line in table.how if line not in range_in_file]
    own_ages = table.dim(Role.AGE)
    if own_ages is not None:
        ages = axes.dims[Role.AGE]
        left_out = [
            age for age in own_ages.whole_numbers if age < ages.first or (age > ages.last and not pooled)
        ]
        if left_out:
            how.append(msg("ages left out: {ages}", ages=spell_labels(left_out)))
    if pooled:
        how += pooled.how
        table = replace(table, doubts=(*table.doubts, *pooled.doubts), gaps=pooled.gaps)
    return replace(table, how=(*how, *value_range(used)))


def _check_labels(
    table: Table, own: Dimension, of_model: Dimension, other_ages: OtherAges | None, axes: Axes
) -> None:
    """Refuses labels that the model lacks. A table may have other years, as long as it shares one."""
    outside = of_model.lacks(own.labels)
    if of_model.role is Role.AGE:
        _check_ages(table, own, of_model, other_ages, axes)
    elif of_model.role is Role.YEAR:
        # A retrospective peel may take away every year of a short series.
        if len(outside) == len(own) and not axes.peel:
            raise _outside_the_model(table, own, of_model)
    elif outside:
        raise _outside_the_model(table, own, of_model)


def _check_ages(
    table: Table, own: Dimension, ages: Dimension, other_ages: OtherAges | None, axes: Axes
) -> None:
    """Refuses other ages unless `other_ages` deals with them, and a plus group younger than the model's."""
    outside = ages.lacks(own.labels)
    is_all_pooled = other_ages in _POOLING and own.first > ages.last
    if len(outside) == len(own) and not is_all_pooled:
        raise _outside_the_model(table, own, ages)
    if outside and other_ages is None:
        raise _outside_the_model(table, own, ages, _other_ages_hint(own, ages, axes))
    if table.plus_group and own.last < ages.last:
        cause = msg(
            "{file} ends in the plus group {age}+, but the model has older ages",
            file=table.name,
            age=own.last,
        )
        hint = msg("make the two agree; or take the + from the heading, if the model pools those ages itself")
        raise error("plus-group", cause, None, hint)


def _outside_the_model(
    table: Table, own: Dimension, of_model: Dimension, hint: Message | None = None
) -> InputError:
    cause = msg(
        "{file} has {dimension} {labels}, outside the model's {model}",
        file=table.name,
        dimension=of_model.name,
        labels=spell_labels(of_model.lacks(own.labels)),
        model=spell_labels(of_model.labels),
    )
    return error("unknown-label", cause, None, hint)


def _other_ages_hint(own: Dimension, ages: Dimension, axes: Axes) -> Message:
    if own.last <= ages.last:
        return msg("add `other_ages = drop` to leave them out")
    if not axes.plus_group:
        return msg("add `other_ages = drop` to leave them out, or end the stock's `ages` in + and pool them")
    return msg(
        "pool the older ones with `other_ages = sum` for counts, or `other_ages = mean` for weights, maturity, "
        "M and selectivity"
    )
