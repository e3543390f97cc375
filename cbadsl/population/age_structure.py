"""The annual step of a stock with ages, and the names that every such model has."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property, partial

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added, apply
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.fleets import Fleets
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.population.future.fleet_averages import fleet_weights, selects_any_age
from cbadsl.population.processes import Process, after
from cbadsl.population.processes.ageing import Ageing
from cbadsl.population.processes.recruitment import Recruitment
from cbadsl.population.processes.survival import Survival
from cbadsl.population.survival_error import SurvivalError

# What is averaged over years as a whole, to give the future's biology and fleets.
_BIOLOGY = (
    "growth.stock",
    "growth.spawning",
    "maturity.at_age",
    "mortality.natural",
    "spawning.time",
    "spawning.female",
)
_OF_EACH_FLEET = ("selectivity", "weight", "retained", "discard_mortality", "discard_weight")

# Each yearly result, and the model's name for it.
_SERIES = {
    "biomass": "summary.biomass",
    "ssb": "ssb",
    "recruits": "recruits",
    "f": "summary.f",
    "catch": "yield",
}


class AgeStructure(Dynamics):
    """A stock of numbers at age. A family defines `numbers`, a forward node, and gives its fleets.

    Each fleet's scope holds `f`, `selectivity` and `weight`.
    """

    def __init__(self, context: Context, fleets: dict[str, Scope]) -> None:
        super().__init__(context)
        if Role.AGE not in context.axes.dims:
            cause = msg("`{block}` lacks the key `{name}`", block="stock", name="ages")
            raise error("missing-key", cause, context.spec.stock.origin.span)
        self.fleets = fleets
        self.years = context.axes.year
        self.ages = context.axes.dims[Role.AGE]
        # Every age but that of the recruits.
        self.older = self.ages.only(self.ages.labels[1:])
        self.fishery = Fleets(context, fleets)
        self.survival_error = SurvivalError(context)
        context.model.define("natural_mortality", partial(context.get, "mortality.natural"))
        context.define("survival", partial(context.get, "mortality.catch_equation.survival"))
        context.define("recruits", lambda: shaping.pick(self.state, Role.AGE, self.ages.first))
        context.model.define("_parents", self._parents)
        context.evaluator.supplies.further_survival = self._further_shares

    # The annual step.

    def further_survival(self) -> list[Survival]:
        """Losses at the year's end beside natural deaths and fishing, such as emigration."""
        return []

    def during_the_year(self) -> list[Process]:
        """What happens to the numbers of 1 January, in order, up to the year's end."""
        return [
            Survival(self.context.get("survival")),
            *self.further_survival(),
            Ageing(self.ages, self.context.axes.plus_group),
        ]

    def at_the_new_year(self, recruits: Node) -> list[Process]:
        """What then makes the numbers of the next 1 January."""
        return [Recruitment(recruits, self.ages)]

    @property
    def state(self) -> Node:
        return self.context.get("numbers")

    @property
    @abstractmethod
    def recruited(self) -> Node:
        """The recruits of each year, as they enter the step."""

    @cached_property
    def aged(self) -> Node:
        """The year's survivors, a year older."""
        return after(self.during_the_year(), self.state)

    def joined(self, recruits: Node, older: Node) -> Node:
        """The numbers on 1 January, from the recruits and the survivors of the year before."""
        return after(self.at_the_new_year(recruits), older)

    @cached_property
    def step(self) -> Node:
        survivors = shaping.delay(self.aged, constant(0.0), self.years)
        return self.joined(self.recruited, self.survival_error.apply(survivors))

    @property
    def process_error(self) -> Node | None:
        return self.survival_error.deviations

    def steady_state(self, at: Extrapolation) -> Node:
        return self.context.get("survivorship(x) * 1 fish", x=at(self._yearly_survival))

    @cached_property
    def _yearly_survival(self) -> Node:
        """The share of each age that reaches the next."""
        survival = self.context.get("survival")
        for share in self._further_shares():
            survival = survival * share
        return survival

    def _further_shares(self) -> list[Node]:
        """What each further loss leaves. Survivorship follows from these only if the step does nothing else."""
        family = type(self)
        has_usual_year = family.during_the_year is AgeStructure.during_the_year
        if not has_usual_year or family.at_the_new_year is not AgeStructure.at_the_new_year:
            raise NotImplementedError(
                f"the step of {family.__name__} needs its own `steady_state`, and `in_equilibrium` for its first year"
            )
        return [process.share for process in self.further_survival()]

    # Spawning.

    @cached_property
    def lag(self) -> int:
        """The years from spawning to recruitment."""
        written = self.context.get("recruitment.lag")
        with located(written.span):
            lag = whole_number(written)
            if lag >= len(self.years):
                raise error("bad-value", msg("the lag must be shorter than the model's years"))
        return lag

    def _parents(self) -> Node:
        """The spawning biomass that the stock-recruit curve reads. With no lag it leaves out the recruits."""
        ssb = self.context.get("ssb")
        if self.lag:
            return ssb
        is_older = apply(Operator.GREATER, labels(self.ages), self.ages.first)
        return substitute(ssb, {self.state: self.state * is_older})

    # What the future needs.

    @property
    def efforts(self) -> list[Node]:
        return [fleet.node("f") for fleet in self.fleets.values()]

    @property
    def inputs(self) -> list[Node]:
        return [self.context.get(name) for name in _BIOLOGY] + self.fleet_inputs

    @property
    def fleet_inputs(self) -> list[Node]:
        of_fleets = []
        for fleet in self.fleets.values():
            of_fleets += [fleet.node(name) for name in _OF_EACH_FLEET if name in fleet]
        return of_fleets

    def selects_any_age(self, effort: Node) -> Node:
        fleet = next(fleet for fleet in self.fleets.values() if fleet["f"] is effort)
        return selects_any_age(fleet)

    def year_weights(self, averaged: Dimension) -> dict[Node, Node | None]:
        weights: dict[Node, Node | None] = {}
        for fleet in self.fleets.values():
            weights |= fleet_weights(fleet, self.years, averaged)
        return weights

    # Results.

    @property
    def by_age(self) -> dict[str, Node]:
        fleets = self.fleets.values()
        found = {
            "numbers": self.state,
            "f": self.context.get("fishing_mortality"),
            "catch_numbers": added([Fleets.landed(fleet) for fleet in fleets]),
            "yield": added([Fleets.landed(fleet) * fleet.node("weight") for fleet in fleets]),
        }
        return {name: shaping.broadcast(node, self.state.dims) for name, node in found.items()}

    def yearly_series(self) -> dict[str, Node]:
        return {key: self.context.get(name) for key, name in _SERIES.items()}

    def at_age(self, surveys: dict[str, Scope]) -> dict[str, object]:
        """The `at_age` section of the results."""

        def over(name: str, *dims: Dimension) -> Node:
            return shaping.broadcast(self.context.get(name), dims)

        gears = self.fleets | surveys
        return {
            "numbers": self.state,
            "f": over("fishing_mortality", self.years, self.ages),
            "selectivity": {
                name: shaping.broadcast(gear.node("selectivity"), [self.ages]) for name, gear in gears.items()
            },
            "natural_mortality": over("mortality.natural", self.ages),
            "maturity": over("maturity.at_age", self.ages),
            "weight": over("growth.stock", self.ages),
        }
