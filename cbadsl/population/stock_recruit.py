"""The `stock_recruit` section of the results."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Reduction
from cbadsl.population.details import AsList

_POINTS = Dimension("point", Role.AUXILIARY, tuple(range(81)))


def stock_recruit_details(spawners: Node, recruits: Node, curve: Callable[[Node], Node]) -> dict[str, object]:
    """The pairs of spawners and recruits, and the curve from near zero to a little past the most spawners."""
    years = spawners.dims[0]
    most = shaping.reduce(Reduction.HIGHEST, spawners, years)
    grid = most * constant(np.linspace(1e-6, 1.15, len(_POINTS)), (_POINTS,))
    return {
        "year": list(years.labels),
        "spawners": AsList(spawners),
        "recruits": AsList(recruits),
        "curve": {"spawners": AsList(grid), "recruits": AsList(shaping.broadcast(curve(grid), [_POINTS]))},
    }
