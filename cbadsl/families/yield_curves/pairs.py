"""A case's spawners and recruits, and which of them its curve is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Dimension, Label, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.indexing import chosen_labels
from cbadsl.families.yield_curves.blocks import CaseBlock
from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg


@dataclass(frozen=True)
class Pairs:
    """Observed spawners and recruits, over the years that have both."""

    spawners: Node
    recruits: Node
    years: Dimension
    # The years that the curve is fitted to: those that are not excluded.
    used: Dimension


def pairs_of(context: Context, block: CaseBlock) -> Pairs:
    """The pairs of a case. At least one must be used."""
    spawners = _yearly_data(context, block, "spawners")
    recruits = _yearly_data(context, block, "recruits")
    paired = sorted(_years_with_values(spawners) & _years_with_values(recruits))
    years = context.axes.year.only(paired)

    excluded = context.block(block).get("exclude")
    used = years.only(excluded.lacks(paired)) if isinstance(excluded, Dimension) else years
    if not used.labels:
        cause = msg("`{name}` has no year with both spawners and recruits", name=block.origin.address)
        raise error("missing-value", cause, block.span_of("exclude" if paired else "recruits"))
    return Pairs(shaping.narrow(spawners, years), shaping.narrow(recruits, years), years, used)


def _yearly_data(context: Context, block: CaseBlock, key: str) -> Node:
    """The value of `spawners` or `recruits`, which must be there and must be data."""
    node = context.block(block).node_or_none(key)
    address = block.origin.address
    if node is None:
        cause = msg("`{block}` lacks the key `{name}`", block=address, name=key)
        raise error("missing-key", cause, block.origin.span)
    if not (node.is_constant and node.dims):
        cause = msg("`{name}` must be data by year", name=f"{address}.{key}")
        raise error("bad-value", cause, block.span_of(key))
    return node


def _years_with_values(node: Node) -> set[int]:
    years = node.required_dim(Role.YEAR).whole_numbers
    return {year for year, value in zip(years, start_value(node), strict=True) if not np.isnan(value)}


def excluded_years(context: Context, written: s.Expr) -> Dimension:
    """The years that `exclude` names: one year, a range, or a list of years and ranges."""
    items = written.items if isinstance(written, s.ListOf) else [written]
    years: set[Label] = set()
    for item in items:
        with located(item.span):
            value = context.evaluator.value(item, context.user)
            chosen = chosen_labels(context.evaluator, value, "piece", context.axes.year.name)
            years.update(chosen.dim.labels)
    return context.axes.year.only(sorted(years))
