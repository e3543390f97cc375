"""How a year's recruits are shared among sexes, areas, growth patterns and seasons."""

from __future__ import annotations

from functools import cached_property

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# Keeps a divisor from being 0.
_TINY = 1e-100


class RecruitShares:
    """The key `recruitment.shares`, scaled so that no recruit is lost or gained."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._groups = context.axes.groups

    @property
    def written(self) -> Node | None:
        return self._context.model.block("recruitment").node_or_none("shares")

    @cached_property
    def by_group(self) -> Node:
        """Each group's share of the year's recruits."""
        total = shaping.total(self._of_whole_year, *self._groups)
        if self.written and has_start_value(total) and (start_value(total) <= 0).any():
            raise error("out-of-range", msg("these shares are all 0"), self.written.span)
        return named("recruit_shares", self._of_whole_year / total)

    @cached_property
    def by_season(self) -> Node | None:
        """The share of each group's recruits that settles in each season; None if all do on 1 January."""
        if self.written is None or self.written.dim(Role.SEASON) is None:
            return None
        return named("settling", self.written / apply(Operator.MAX, self._of_whole_year, _TINY))

    @cached_property
    def _of_whole_year(self) -> Node:
        shares = self._context.get("whole_year(x)", x=self.written or constant(1.0))
        return shaping.broadcast(shares, self._groups)
