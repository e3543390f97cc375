"""Stock Synthesis's "hybrid" F: a fixed number of steps toward the F that takes each fleet's catch."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.primitives import primitive

_MOST_STEPS = 20


@dataclass(frozen=True)
class HybridF:
    """The value of `ss3_hybrid(…)`. `population/hybrid_f.py` has its equations."""

    steps: int


@primitive(
    "ss3_hybrid",
    msg(
        "For `mortality.solve_f`: Stock Synthesis's hybrid F, with the number of tuning `steps` of its control "
        "file. It comes close to each catch, so give each a likelihood too."
    ),
)
def ss3_hybrid(site: Site, steps: Arg) -> HybridF:
    with located(steps.span):
        count = whole_number(steps.node())
        if not 1 <= count <= _MOST_STEPS:
            raise error("bad-value", msg("`steps` must be from 1 to {most}", most=_MOST_STEPS))
    return HybridF(count)
