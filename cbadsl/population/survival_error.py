"""Process error in the numbers of the older ages, as in SAM and WHAM."""

from __future__ import annotations

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.adjusted_keys import adjust_key
from cbadsl.population.biomass_step import disturbed
from cbadsl.spec.blocks.population import MortalityBlock

_KEY = "survival_deviations"


class SurvivalError:
    """The departures of the numbers on 1 January from the survivors of the year before, if the file has any."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._block = context.spec.one(MortalityBlock)
        if self._block.survival_deviations is not None:
            # The key itself must cover every year, so that a projection can assume another value for it.
            adjust_key(context, self._block, _KEY, self._in_every_cell)

    @property
    def deviations(self) -> Node | None:
        return self._context.block(self._block).node_or_none(_KEY)

    def apply(self, older: Node) -> Node:
        """The numbers of every age but the first, after the process error."""
        return disturbed(older, self.deviations)

    def _in_every_cell(self, written: Node) -> Node:
        """The deviations of all years and older ages, with 0 where the file gives none."""
        ages = self._context.axes.dims[Role.AGE]
        own_ages = written.dim(Role.AGE)
        if own_ages is not None and ages.first in own_ages.labels:
            cause = msg("the first age has no survivors: its deviations belong in `recruitment`")
            hint = msg("write `ages[{age}..]`", age=ages.first + 1)
            raise error("bad-value", cause, self._block.span_of(_KEY), hint)
        whole = self._context.axes.dims | {ages.name: ages.only(ages.labels[1:])}
        for dim in written.dims:
            written = shaping.padded(written, whole[dim.name])
        return written
