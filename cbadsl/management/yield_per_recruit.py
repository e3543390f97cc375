"""`yield_per_recruit` blocks: a curve of F, and the points on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Closure
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.leaves import in_unit, marked
from cbadsl.graph.node import Named, Node
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import YieldPerRecruitBlock

_POINTS = {
    "current": "f_yielding(catch, curve)",
    "f0_2": "f0_2(curve)",
    "f0_1": "f0_1(curve)",
    "f_max": "f_max(curve)",
}


@dataclass(frozen=True, eq=False)
class YieldCurve:
    context: Context
    block: YieldPerRecruitBlock

    @property
    def point_names(self) -> list[str]:
        return [name for name in _POINTS if name != "current" or self.block.catch]

    @property
    def points(self) -> dict[str, Scope]:
        """Each has `f`, `yield_per_recruit` and `yield`."""
        return {name: self.context.block(self.block)[name].fields for name in self.point_names}

    def at(self, f: Node) -> dict[str, Node]:
        own = self.context.block(self.block)
        with located(self.block.span_of("curve")):
            each = self.context.get("curve(f)", curve=self._curve, f=f)
            common_unit([each, in_unit(each, MASS)])
            if each.dims:
                raise error("dimension-mismatch", msg("a single number is needed here"))
        return {"f": f, "yield_per_recruit": each, "yield": each * in_unit(own["recruits"], PLAIN)}

    @property
    def _curve(self) -> Closure:
        curve = self.context.block(self.block)["curve"]
        if not isinstance(curve, Closure) or not curve.parameters:
            cause = msg("the name of a function of one argument is needed here")
            raise error("not-a-function", cause, self.block.span_of("curve"))
        return curve

    def point(self, name: str) -> Node:
        own, values = self.context.block(self.block), {}
        if name == "current":
            values["catch"] = own["catch"] / in_unit(own["recruits"], PLAIN)
        with located(self.block.span_of("curve")):
            found = self.context.get(_POINTS[name], curve=self._curve, **values)
        fields = Scope()
        f = marked(found, Named(f"{self.block.origin.address}.{name}", is_advice=True), fields)
        fields.entries.update(self.at(f))
        return f


def yield_curves(context: Context) -> dict[str | None, YieldCurve]:
    blocks = (
        context.spec.all(YieldPerRecruitBlock) if YieldPerRecruitBlock.kind in context.spec.schemas else []
    )
    return {block.origin.label: YieldCurve(context, block) for block in blocks}


def define_yield_curves(context: Context) -> None:
    for curve in yield_curves(context).values():
        for name in curve.point_names:
            context.block(curve.block).define(name, partial(curve.point, name))
