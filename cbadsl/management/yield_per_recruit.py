"""`yield_per_recruit` blocks: a curve of F, and the points on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Closure
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.leaves import in_unit, marked
from cbadsl.graph.node import Fields, Named, Node
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import YieldPerRecruitBlock

# The formula for the F of each point. In that of "current", `catch` is the block's catch for each recruit.
_POINTS = {
    "current": "f_yielding(catch, curve)",
    "f0_2": "f0_2(curve)",
    "f0_1": "f0_1(curve)",
    "f_max": "f_max(curve)",
}


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """The yield per recruit as a function of F, as one block gives it."""

    context: Context
    block: YieldPerRecruitBlock

    @property
    def point_names(self) -> list[str]:
        """The points that it has. It has a current one only if the block gives a catch."""
        return [name for name in _POINTS if name != "current" or self.block.catch]

    @property
    def points(self) -> dict[str, Fields]:
        """The `f`, `yield_per_recruit` and `yield` of each point."""
        points = {}
        for name in self.point_names:
            fields = self._values.node(name).fields
            assert fields is not None
            points[name] = fields
        return points

    def at(self, f: Node) -> dict[str, Node]:
        """The `f`, `yield_per_recruit` and `yield` at any F."""
        with located(self.block.span_of("curve")):
            per_recruit = self.context.get("curve(f)", curve=self._curve, f=f)
            # This only checks that it is a weight.
            common_unit([per_recruit, in_unit(per_recruit, MASS)])
            if per_recruit.dims:
                raise error("dimension-mismatch", msg("a single number is needed here"))
        return {"f": f, "yield_per_recruit": per_recruit, "yield": per_recruit * self._recruits()}

    def point(self, name: str) -> Node:
        """The F of a point, with what `at` gives as its fields."""
        further = {}
        if name == "current":
            further["catch"] = self._values.node("catch") / self._recruits()
        with located(self.block.span_of("curve")):
            solution = self.context.get(_POINTS[name], curve=self._curve, **further)
        # Its fields refer to it, so they are filled last.
        fields = Scope()
        f = marked(solution, Named(f"{self.block.origin.address}.{name}", is_advice=True), fields)
        fields.entries.update(self.at(f))
        return f

    @property
    def _values(self) -> Scope:
        return self.context.block(self.block)

    @property
    def _curve(self) -> Closure:
        curve = self._values["curve"]
        if not isinstance(curve, Closure) or not curve.parameters:
            cause = msg("the name of a function of one argument is needed here")
            raise error("not-a-function", cause, self.block.span_of("curve"))
        return curve

    def _recruits(self) -> Node:
        """The number of recruits, with no unit."""
        return in_unit(self._values.node("recruits"), PLAIN)


def yield_curves(context: Context) -> dict[str | None, YieldCurve]:
    """The file's curves by their labels. One with no label is under None."""
    if YieldPerRecruitBlock.kind not in context.spec.schemas:
        return {}
    return {
        block.origin.label: YieldCurve(context, block) for block in context.spec.all(YieldPerRecruitBlock)
    }


def define_yield_curves(context: Context) -> None:
    """Lets formulas name the points of each curve, as in `yield_per_recruit.f0_1`."""
    for curve in yield_curves(context).values():
        for name in curve.point_names:
            context.block(curve.block).define(name, partial(curve.point, name))
