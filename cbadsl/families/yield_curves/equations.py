"""Sustainable yield against F, from stock-recruit curves and per-recruit values (Shepherd 1982)."""

from __future__ import annotations

from cbadsl.elaboration.context import Context
from cbadsl.families.yield_curves.blocks import CaseBlock, PerRecruitBlock
from cbadsl.families.yield_curves.case import Case
from cbadsl.graph.leaves import forward, given
from cbadsl.graph.node import Node
from cbadsl.graph.units import MASS
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.population.family import Family, Population
from cbadsl.spec.blocks.stock import LikelihoodBlock

BLOCKS = (PerRecruitBlock, CaseBlock, LikelihoodBlock)


class YieldCurves(Population):
    """A set of cases, each with its own stock-recruit curve. There is no stock that runs from year to year."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        # Each case puts its own values in the place of these three.
        names = context.model.entries
        names["spawners"] = forward("spawners", (context.axes.year,), MASS, _refuse_common_spawners)
        names["trial_f"] = given("trial f")
        names["first_capture"] = given("first_capture")
        self.cases = [Case(context, block) for block in context.spec.all(CaseBlock)]

    def yearly_series(self) -> dict[str, Node]:
        return {}

    def further_sections(self) -> dict[str, object]:
        """Each case's title and curve, as written. The errors of all the cases are reported together."""
        described = {}
        for case in self.cases:
            with self.context.problems.gather(), located(case.block.origin.span):
                case.check()
                described[case.name] = {
                    "title": self.context.reason(case.block.title),
                    "definition": spell(case.block.curve),
                }
        self.context.problems.raise_any()
        return {"yield_curves": described}


def _refuse_common_spawners() -> Node:
    hint = msg("write `NAME.spawners` or `NAME.expected`, with the name of a case")
    raise error("misplaced", msg("`spawners` has a value only inside a case's `curve`"), None, hint)


FAMILY = Family(BLOCKS, YieldCurves)
