"""One biomass that gains its surplus production and loses its catch, fitted to indices of abundance."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context, check_range
from cbadsl.families.production.blocks import BiomassReferencePointsBlock, ProductionBlock
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, forward, marked, named, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.shaping import padded
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.population.biomass_step import carried, refuse_ages, remaining
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.family import Family, Shortfall
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.transfer import Replacement, Transfer, fixed
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS, ReferencePointsBlock
from cbadsl.spec.blocks.population import SummaryBlock
from cbadsl.spec.blocks.stock import LikelihoodBlock
from cbadsl.spec.meanings import Meaning

BLOCKS = (
    ProductionBlock,
    SummaryBlock,
    LikelihoodBlock,
    *(BiomassReferencePointsBlock if block is ReferencePointsBlock else block for block in ADVICE_BLOCKS),
)

# An equilibrium under exp(-40) k is a collapse.
_DEEPEST = 40.0
_SCAN_STEPS = 20

_QUANTITIES = {
    "ssb": "biomass",
    "total_f": "harvest_rate",
    "depletion": "biomass / carrying_capacity",
    "available": "biomass + production.curve - production.floor * carrying_capacity",
    # The fit never empties the stock: what it cannot take is the shortfall, which is penalised.
    "harvest_rate": "min(production.catch, available) / biomass",
    "shortfall": "max(production.catch - available, 0)",
    # A projection's F, which replaces the harvest rate, may.
    "yield": "min(harvest_rate * biomass, max(biomass + production.curve, 0))",
}


class Production(Dynamics):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        refuse_ages(context)
        self.block, self.years = context.spec.one(ProductionBlock), context.axes.year
        context.model.entries["biomass"] = forward("biomass", (self.years,), MASS, self._biomass)
        context.model.define("carrying_capacity", self._carrying_capacity)
        own = context.block(self.block)
        own.define("deviations", partial(self._every_year, own.entries["deviations"]))
        context.define("remaining", self._remaining)
        for name, formula in _QUANTITIES.items():
            context.define(
                name, partial(context.get, formula), meaning=Meaning.CATCH if name == "yield" else None
            )
        for block in context.spec.blocks:
            if "recruits" in block.origin.assignments and "recruits" not in block.origin.defaulted:
                cause = msg("this model family has no recruits")
                context.problems.add(Problem("misplaced", cause, block.span_of("recruits")))

    def yearly_series(self) -> dict[str, Node]:
        names = {"biomass": "summary.biomass", "f": "summary.f", "catch": "yield"}
        return {key: self.context.get(name) for key, name in names.items()}

    def shortfalls(self) -> dict[str, Shortfall]:
        """The total shortfall falls steadily as r or k rises, so a search can follow it out of a collapse."""
        penalty = self.context.get("5000 * (sum(shortfall) / max(mean(production.catch), 1 g))^2")
        return {"production.shortfall": Shortfall(penalty, self.block.catch)}

    def _carrying_capacity(self) -> Node:
        fields = self.context.get("production.curve").fields
        with located(self.block.span_of("curve")):
            k = fields.get("k") if fields else None
            if not fields or not isinstance(k, Node) or not k.unit.agrees(MASS):
                hint = msg("use `schaefer`, `fox`, `pella_tomlinson`, or a function of your own that has `k`")
                raise error("bad-value", msg("a production curve needs `k`, a mass"), None, hint)
            check_range(k, 1e-9, None, "k")
            for name in ("r", "f_msy"):
                if isinstance(rate := fields.get(name), Node):
                    check_range(rate, 0, None, name)
        return k

    def _remaining(self) -> Node:
        get = self.context.get
        return apply("max", remaining(self.state, get("production.curve"), get("yield")), 0)

    def _every_year(self, written: Lazy) -> Node:
        """The key itself covers every year, so that a projection can assume another value for it."""
        node = written.get()
        return marked(padded(node.args[0], self.years), node.operation)

    @cached_property
    def _deviations(self) -> Node:
        return self.context.get("production.deviations")

    def _from(self, first: Node) -> Node:
        return carried(self.context.get("remaining"), first, self._deviations, self.years)

    def _biomass(self) -> Node:
        k = shaping.pick(self.context.get("carrying_capacity"), "year", self.years.labels[0])
        return self._from(named("initial_biomass", self.context.get("production.initial_depletion") * k))

    @property
    def state(self) -> Node:
        return self.context.get("biomass")

    @cached_property
    def step(self) -> Node:
        return self._from(constant(0.0))

    @property
    def efforts(self) -> list[Node]:
        return [self.context.get("harvest_rate")]

    @property
    def inputs(self) -> list[Node]:
        return []

    @property
    def productivity(self) -> list[Node]:
        return [self.context.get("production.curve"), self.context.get("carrying_capacity")]

    def transfer(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Transfer:
        """Past process errors are not carried forward: the future has only those that it assumes."""
        calm = {} if self._deviations in conditions.assumed else fixed({self._deviations: constant(0.0)})
        return super().transfer(conditions, {**calm, **replaced}, years)

    def at_biomass(self, quantity: Node, biomass: Node, conditions: Conditions) -> Node:
        return self.transfer(conditions, fixed({self.state: biomass}))(quantity)

    def steady_state(self, at: Transfer) -> Node:
        """The largest biomass whose surplus is just what F takes; zero if there is none."""
        k, depth = at(self.context.get("carrying_capacity")), unknown()
        trial = k * apply("exp", -depth)
        inner = self.transfer(at.conditions, fixed({self.state: trial}))
        rate = inner(self.context.get("production.curve")) / trial
        at.reached |= inner.reached
        ends = constant(0.0), constant(_DEEPEST)
        found = shaping.root(depth, rate, at(self.efforts[0]), *ends, Root(scan=_SCAN_STEPS))
        return where(apply("<", found, _DEEPEST), k * apply("exp", -found), 0)


FAMILY = Family(BLOCKS, Production)
