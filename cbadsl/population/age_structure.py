"""The annual step of a stock with ages, and the names that every such model has."""

from __future__ import annotations

from functools import cached_property, partial, reduce

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, labels, named
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import FISH
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.fleets import Fleets
from cbadsl.population.future.fleet_averages import fleet_weights, selects_any_age
from cbadsl.population.future.transfer import Transfer


class AgeStructure(Dynamics):
    """A family defines `numbers` (a forward node) and `#recruited`, and gives its fleets' blocks.

    Each fleet's scope holds `f`, `selectivity` and `weight`.
    """

    def __init__(self, context: Context, fleets: dict[str, Scope]) -> None:
        super().__init__(context)
        if "age" not in context.axes.dims:
            cause = msg("`{block}` lacks the key `{name}`", block="stock", name="ages")
            raise error("missing-key", cause, context.spec.stock.origin.span)
        self.fleets = fleets
        self.years, self.ages = context.axes.year, context.axes.dims["age"]
        self.youngest, self.older = self.ages.only(self.ages.labels[:1]), self.ages.only(self.ages.labels[1:])
        define, get = context.define, context.get
        self.fishery = Fleets(context, fleets)
        context.model.define("natural_mortality", partial(get, "mortality.natural"))
        define("survival", partial(get, "mortality.catch_equation.survival"))
        define("recruits", lambda: shaping.pick(self.state, "age", self.ages.labels[0]))
        context.model.define("_parents", self._parents)

    @cached_property
    def lag(self) -> int:
        """The years from spawning to recruitment."""
        written = self.context.get("recruitment.lag")
        with located(written.attrs["span"]):
            lag = whole_number(written)
            if lag >= len(self.years):
                raise error("bad-value", msg("the lag must be shorter than the model's years"))
        return lag

    def _parents(self) -> Node:
        """The spawning biomass that the stock-recruit curve reads. With no lag it leaves out the recruits."""
        ssb = self.context.get("ssb")
        if self.lag:
            return ssb
        return substitute(ssb, {self.state: self.state * apply(">", labels(self.ages), self.ages.labels[0])})

    @property
    def state(self) -> Node:
        return self.context.get("numbers")

    @property
    def recruited(self) -> Node:
        return self.context.model["#recruited"]

    @cached_property
    def aged(self) -> Node:
        """The year's survivors, a year older."""
        survivors = named("survivors", self.state * self.context.get("survival"))
        younger = self.ages.only(self.ages.labels[:-1])
        moved = shaping.take(survivors, younger, self.older)
        if not self.context.axes.plus_group:
            return named("aged", moved)
        last = self.ages.only(self.ages.labels[-1:])
        parts = (
            [shaping.narrow(moved, self.older.only(self.older.labels[:-1]))] if len(self.older) > 1 else []
        )
        parts.append(shaping.narrow(moved, last) + shaping.narrow(survivors, last))
        return named("aged", shaping.concat(parts, "age", FISH))

    def joined(self, recruits: Node, older: Node) -> Node:
        return shaping.concat([shaping.broadcast(recruits, [self.youngest]), older], "age", FISH)

    @cached_property
    def step(self) -> Node:
        return self.joined(self.recruited, shaping.delay(self.aged, constant(0.0), self.years))

    @property
    def efforts(self) -> list[Node]:
        return [fleet["f"] for fleet in self.fleets.values()]

    @property
    def inputs(self) -> list[Node]:
        shared = ["growth.stock", "growth.spawning", "maturity.at_age", "mortality.natural"]
        shared += ["spawning.time", "spawning.female"]
        names = ("selectivity", "weight", "retained", "discard_mortality", "discard_weight")
        own = [fleet[name] for fleet in self.fleets.values() for name in names if name in fleet]
        return [*map(self.context.get, shared), *own]

    def selects_any_age(self, effort: Node) -> Node:
        return next(selects_any_age(fleet) for fleet in self.fleets.values() if fleet["f"] is effort)

    def year_weights(self, averaged: Dimension) -> dict[Node, Node | None]:
        weights: dict[Node, Node | None] = {}
        for fleet in self.fleets.values():
            weights |= fleet_weights(fleet, self.years, averaged)
        return weights

    def steady_state(self, at: Transfer) -> Node:
        return self.context.get("survivorship(x) * 1 fish", x=at(self.context.get("survival")))

    @property
    def by_age(self) -> dict[str, Node]:
        get = self.context.get
        landed = [(Fleets.landed(fleet), fleet["weight"]) for fleet in self.fleets.values()]
        found = {
            "numbers": self.state,
            "f": get("fishing_mortality"),
            "catch_numbers": reduce(Node.__add__, [fish for fish, _ in landed]),
            "yield": reduce(Node.__add__, [fish * weight for fish, weight in landed]),
        }
        return {name: shaping.broadcast(node, self.state.dims) for name, node in found.items()}

    def series(self) -> dict[str, Node]:
        names = {
            "biomass": "summary.biomass",
            "ssb": "ssb",
            "recruits": "recruits",
            "f": "summary.f",
            "catch": "yield",
        }
        return {key: self.context.get(name) for key, name in names.items()}

    def at_age(self, surveys: dict[str, Scope]) -> dict[str, object]:
        def over(name: str, *dims: Dimension) -> Node:
            return shaping.broadcast(self.context.get(name), dims)

        gears = self.fleets | surveys
        return {
            "numbers": self.state,
            "f": over("fishing_mortality", self.years, self.ages),
            "selectivity": {
                name: shaping.broadcast(gear["selectivity"], [self.ages]) for name, gear in gears.items()
            },
            "natural_mortality": over("mortality.natural", self.ages),
            "maturity": over("maturity.at_age", self.ages),
            "weight": over("growth.stock", self.ages),
        }
