"""How a library function looks at its arguments, and refuses those for which its formula has no meaning."""

from __future__ import annotations

import numpy as np

from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.library.primitives import primitive

# For each kind of limit, the test of a value that breaks it.
_BREAKS = {"above": np.less_equal, "least": np.less, "most": np.greater, "under": np.greater_equal}


@primitive("_limited", msg("`x` itself, once its data or starting values are seen to keep to the limits."))
def limited(
    site: Site,
    x: Arg,
    *,
    above: Arg | None = None,
    least: Arg | None = None,
    most: Arg | None = None,
    under: Arg | None = None,
) -> Node:
    node = x.node()
    if not has_start_value(node):
        return node
    values = start_value(node)
    bounds = {"above": above, "least": least, "most": most, "under": under}
    for kind, bound in bounds.items():
        if bound is None:
            continue
        limit = float(start_value(bound.node()))
        outside = _BREAKS[kind](values, limit)
        if outside.any():
            raise error("out-of-range", _cause(kind, x.text, limit, float(values[outside][0])))
    return node


@primitive("_stated", msg("`false` for an argument that was left at its default of `missing`."))
def stated(site: Site, x: Arg) -> Node:
    node = x.node()
    is_missing = not node.dims and node.is_constant and np.isnan(start_value(node))
    # A gap in a table is missing too, but that was stated.
    is_left_out = is_missing and site.evaluator.model["missing"] in postorder([node])
    return constant(not is_left_out)


def _cause(kind: str, name: str, limit: float, value: float) -> Message:
    if kind == "above":
        return msg("`{name}` must be over {limit}, but is {value}", name=name, limit=limit, value=value)
    if kind == "under":
        return msg("`{name}` must be under {limit}, but is {value}", name=name, limit=limit, value=value)
    if kind == "least":
        return msg("`{name}` cannot be under {limit}, but is {value}", name=name, limit=limit, value=value)
    return msg("`{name}` cannot be over {limit}, but is {value}", name=name, limit=limit, value=value)
