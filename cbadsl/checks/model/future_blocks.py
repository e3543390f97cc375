"""The blocks that look beyond the fitted years: each projection, and the reference points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.model.model import Model
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block


@dataclass(frozen=True, eq=False)
class FutureBlock:
    """A projection or the reference points, with the future conditions under which it is worked out."""

    block: Block
    conditions: Conditions
    # What carried the model's equations into those conditions.
    extrapolations: list[Extrapolation]
    # The last year whose conditions it uses.
    last_year: int

    @property
    def is_projection(self) -> bool:
        return not isinstance(self.block, ReferencePointsBlock)

    @cached_property
    def reached(self) -> set[Node]:
        """The nodes of the fitted model that its results rest on."""
        return {node for extrapolation in self.extrapolations for node in extrapolation.reached}

    def assumptions(self) -> Iterator[tuple[s.Assignment, Node]]:
        """Each line of its `assume`, with the node whose value that line replaces."""
        return zip(self.block.origin.assumptions, self.conditions.written_assumptions, strict=True)


def future_blocks(model: Model) -> list[FutureBlock]:
    """The projections, and then the reference points if there are any."""
    blocks = []
    for projection in model.projections.values():
        last_year = projection.years.last
        blocks.append(
            FutureBlock(projection.block, projection.conditions, projection.extrapolations, last_year)
        )
    equilibria = model.equilibria
    if equilibria and model.reference_points:
        points = model.spec.one(ReferencePointsBlock)
        blocks.append(
            FutureBlock(points, equilibria.conditions, equilibria.extrapolations, model.axes.last_year + 1)
        )
    return blocks
