"""A case's spawners and recruits, and which of them its curve is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Dimension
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
    """Both nodes run over the years that have both values; `used` are those of them that are not excluded."""

    spawners: Node
    recruits: Node
    used: Dimension


def pairs_of(context: Context, block: CaseBlock) -> Pairs:
    spawners, recruits = (_series(context, block, key) for key in ("spawners", "recruits"))
    paired = sorted(_years_with_values(spawners) & _years_with_values(recruits))
    years = context.axes.year.only(paired)
    used = years.only(context.block(block).get("exclude").lacks(paired) if block.exclude else paired)
    if not used.labels:
        cause = msg("`{name}` has no year with both spawners and recruits", name=block.origin.address)
        raise error("missing-value", cause, block.span_of("exclude" if paired else "recruits"))
    return Pairs(shaping.narrow(spawners, years), shaping.narrow(recruits, years), used)


def _series(context: Context, block: CaseBlock, key: str) -> Node:
    node, address = context.block(block).get(key), block.origin.address
    if node is None:
        raise error(
            "missing-key", msg("`{block}` lacks the key `{name}`", block=address, name=key), block.origin.span
        )
    if not (node.is_constant and node.dims):
        cause = msg("`{name}` must be data by year", name=f"{address}.{key}")
        raise error("bad-value", cause, block.span_of(key))
    return node


def _years_with_values(node: Node) -> set[int]:
    return set(np.array(node.dims[0].labels)[~np.isnan(start_value(node))].tolist())


def excluded_years(context: Context, written: s.Expr) -> Dimension:
    years: set[int] = set()
    for item in written.items if isinstance(written, s.ListOf) else [written]:
        with located(item.span):
            value = context.evaluator.value(item, context.user)
            years.update(chosen_labels(context.evaluator, value, "piece", "year")[0].labels)
    return context.axes.year.only(sorted(years))
