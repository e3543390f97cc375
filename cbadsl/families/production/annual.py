"""Production in yearly steps. The catch is known exactly, and F is the harvest rate."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.families.production import faults
from cbadsl.families.production.stock import Production
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.population.biomass_step import carried, remaining
from cbadsl.population.family import Estimates, Shortfall
from cbadsl.spec.meanings import Meaning

_QUANTITIES = {
    "total_f": "harvest_rate",
    "available": "biomass + production.curve - production.floor * carrying_capacity",
    # The fit never empties the stock: what it cannot take is the shortfall, which is penalised.
    "harvest_rate": "min(production.catch, available) / biomass",
    "shortfall": "max(production.catch - available, 0)",
}
# A projection's F, which replaces the harvest rate, may empty the stock.
_YIELD = "min(harvest_rate * biomass, max(biomass + production.curve, 0))"


class AnnualProduction(Production):
    """Each year adds its surplus and takes its catch, and then comes any process error."""

    descriptions: ClassVar[Mapping[str, Message]] = {
        "harvest_rate": msg("The catch as a share of the biomass.")
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        context.define("remaining", self._remaining)
        for name, formula in _QUANTITIES.items():
            context.define(name, partial(context.get, formula))
        context.define("yield", partial(context.get, _YIELD), meaning=Meaning.CATCH)

    def biomass_from(self, initial: Node) -> Node:
        if self.process_error.dim(Role.SEASON):
            cause = msg(
                "`{name}` may not run over {dimension}", name="production.deviations", dimension="season"
            )
            hint = msg("only a model in continuous time, which gives `f`, has steps within the year")
            raise error("dimension-mismatch", cause, self.block.span_of("deviations"), hint)
        return carried(self.context.get("remaining"), initial, self.process_error, self.years)

    def _remaining(self) -> Node:
        """The biomass at the year's end."""
        left = remaining(self.state, self.context.get("production.curve"), self.context.get("yield"))
        return apply(Operator.MAX, left, 0)

    @property
    def efforts(self) -> list[Node]:
        return [self.context.get("harvest_rate")]

    def shortfalls(self) -> dict[str, Shortfall]:
        """The total shortfall falls steadily as r or k rises, so a search can follow it out of a collapse."""
        assert self.block.catch is not None
        penalty = self.context.get("5000 * (sum(shortfall) / max(mean(production.catch), 1 g))^2")
        return {"production.shortfall": Shortfall(penalty, self.block.catch)}

    def fault(self, estimates: Estimates) -> Problem | None:
        shortfall = estimates.evaluate({"shortfall": self.in_every_year("shortfall")})["shortfall"]
        return faults.catch_not_taken(self.block, self.years, shortfall) or super().fault(estimates)
