"""How a library function refuses an argument for which its formula has no meaning."""

from __future__ import annotations

import numpy as np

from cbadsl.graph.functions import Arg, Site
from cbadsl.graph.node import Node
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.library.primitives import primitive


@primitive("_limited", msg("`x` itself, once its data or starting values are seen to keep to the limits."))
def limited(
    site: Site, x: Arg, *, above: Arg | None = None, least: Arg | None = None, most: Arg | None = None
) -> Node:
    node = x.node()
    if not has_start_value(node):
        return node
    values, name = start_value(node), x.span.text if x.span else ""
    for bound, breaks in ((above, np.less_equal), (least, np.less), (most, np.greater)):
        if bound and (outside := breaks(values, limit := float(start_value(bound.node())))).any():
            value = float(values[outside][0])
            if bound is above:
                cause = msg(
                    "`{name}` must be over {limit}, but is {value}", name=name, limit=limit, value=value
                )
            elif bound is least:
                cause = msg(
                    "`{name}` cannot be under {limit}, but is {value}", name=name, limit=limit, value=value
                )
            else:
                cause = msg(
                    "`{name}` cannot be over {limit}, but is {value}", name=name, limit=limit, value=value
                )
            raise error("out-of-range", cause)
    return node
