"""The annual step of a stock with ages, and the names that every such model has."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

from cbadsl.dimensions import AREA, Dimension, Role
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, in_unit, labels, named
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import FISH
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.age_results import catch_by_age, pooled_f
from cbadsl.population.areas import movement_of, one_fish_in_each, steady_numbers
from cbadsl.population.bycatch import directed_among
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.fleets import Fleets
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.population.future.fleet_averages import fleet_weights, selects_any_age
from cbadsl.population.lengths import Lengths
from cbadsl.population.processes import Process, after
from cbadsl.population.processes.ageing import Ageing
from cbadsl.population.processes.movement import Movement
from cbadsl.population.processes.recruitment import Recruitment
from cbadsl.population.processes.seasons import Seasons
from cbadsl.population.processes.survival import Survival
from cbadsl.population.recruit_shares import RecruitShares
from cbadsl.population.seasons import SeasonalSteps
from cbadsl.population.spawning import define_spawning
from cbadsl.population.survival_error import SurvivalError
from cbadsl.spec.meanings import Meaning

# What is averaged over years as a whole, to give the future's biology and fleets.
_BIOLOGY = {
    "growth": ("stock", "spawning", "weight"),
    "maturity": ("at_age", "at_length"),
    "mortality": ("natural",),
    "spawning": ("time", "female", "fecundity"),
    "recruitment": ("shares",),
    "movement": ("leaving", "to"),
}
_OF_EACH_FLEET = (
    "selectivity",
    "weight",
    "retained",
    "discard_mortality",
    "discard_weight",
    "seasonal_pattern",
)

# Each yearly result, and the model's name for it.
_SERIES = {
    "biomass": "summary.biomass",
    "ssb": "ssb",
    "recruits": "recruits",
    "f": "summary.f",
    "catch": "total_yield",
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
        # The sexes, areas and growth patterns. The state runs over them too.
        self.groups = context.axes.groups
        self.lengths = Lengths(context) if context.axes.length_bins else None
        self.seasons = SeasonalSteps(context, self._seasons_process) if context.axes.steps else None
        self.recruit_shares = RecruitShares(context)
        self.fishery = Fleets(context, fleets, self.lengths, self.seasons)
        define_spawning(context, self.lengths)
        self.survival_error = SurvivalError(context)
        context.model.define("natural_mortality", self._natural_mortality)
        context.define("survival", partial(context.get, "mortality.catch_equation.survival"))
        context.define("recruits", self._recruits)
        context.model.define("_parents", self._parents)
        context.evaluator.supplies.further_survival = self._further_shares

    def _natural_mortality(self) -> Node:
        """M in each step."""
        natural = self.context.get("mortality.natural")
        return named("natural_mortality", natural * self.seasons.length) if self.seasons else natural

    def _recruits(self) -> Node:
        return shaping.total(shaping.pick(self.state, Role.AGE, self.ages.first), *self.groups)

    # The annual step.

    @cached_property
    def _movement(self) -> Movement | None:
        return movement_of(self.context)

    def _seasons_process(self) -> Seasons:
        (seasons,) = self.context.axes.steps
        equation = self.context.get("mortality.catch_equation")
        if equation.fields and "max_f" in equation.fields:
            cause = msg("with `step = season`, F is a yearly rate, and cannot be a harvest rate")
            raise error("bad-value", cause, equation.span, msg("use `baranov` or `pope`"))
        survival = self.context.get("survival")
        return Seasons(seasons, self.ages, survival, self.recruit_shares.by_season, self._movement)

    @property
    def _deaths_and_moves(self) -> list[Process]:
        if self.seasons:
            return [self.seasons.process]
        survival = Survival(self.context.get("survival"))
        return [survival, self._movement] if self._movement else [survival]

    def further_survival(self) -> list[Survival]:
        """Losses at the year's end beside natural deaths and fishing, such as emigration."""
        return []

    def during_the_year(self) -> list[Process]:
        """What happens to the numbers of 1 January, in order, up to the year's end."""
        return [
            *self._deaths_and_moves,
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

    def shared(self, recruits: Node) -> Node:
        """The recruits of each sex, area and growth pattern."""
        return recruits * self.recruit_shares.by_group if self.groups else recruits

    def joined(self, recruits: Node, older: Node) -> Node:
        """The numbers on 1 January, from the `shared` recruits and the survivors of the year before."""
        return after(self.at_the_new_year(recruits), older)

    @cached_property
    def step(self) -> Node:
        survivors = shaping.delay(self.aged, constant(0.0), self.years)
        return self.joined(self.shared(self.recruited), self.survival_error.apply(survivors))

    @property
    def process_error(self) -> Node | None:
        return self.survival_error.deviations

    def steady_state(self, at: Extrapolation) -> Node:
        survival = at(self._yearly_survival)
        if not self.groups:
            return self.context.get("survivorship(x) * 1 fish", x=survival)
        recruits = in_unit(at(self.recruit_shares.by_group), FISH)
        if self._movement:
            return steady_numbers(recruits, survival, self.ages, self.context.axes.plus_group)
        return recruits * self.context.get("survivorship(x)", x=survival)

    @cached_property
    def _yearly_survival(self) -> Node:
        """The share of each age that reaches the next. Where fish move, it is by the area that they began in."""
        survival = self.context.get("survival")
        if self._movement:
            survival = after(self._deaths_and_moves, one_fish_in_each(self.context.axes.dims[AREA]))
        elif self.seasons:
            survival = after(self._deaths_and_moves, constant(1.0))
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
        found = []
        for kind, names in _BIOLOGY.items():
            block = self.context.model.get(kind)
            if isinstance(block, Scope):
                found += _inputs_of(block, names)
        found += self.fleet_inputs
        return found + self.lengths.inputs if self.lengths else found

    @property
    def fleet_inputs(self) -> list[Node]:
        return [node for fleet in self.fleets.values() for node in _inputs_of(fleet, _OF_EACH_FLEET)]

    def future_conditions(
        self, averaged: Dimension, assumed: Mapping[Node, Node] | None = None
    ) -> Conditions:
        conditions = super().future_conditions(averaged, assumed)
        for target, value in conditions.assumed.items():
            self._check_assumption(target, value)
        return conditions

    def _check_assumption(self, target: Node, value: Node) -> None:
        """Refuses an assumption that the equations, as they were built for the fitted years, cannot follow."""
        if self.lengths:
            self.lengths.check_assumed(target)
        for dim in value.dims:
            is_seasonal_f = target in self.efforts and dim.role is Role.SEASON
            if is_seasonal_f or (dim.role is Role.SIZE and target.dim(dim.name) is None):
                cause = msg("`{name}` may not run over {dimension}", name=target.name, dimension=dim.name)
                hint = msg("an assumed value may run over it only if the fitted one does")
                raise error("dimension-mismatch", cause, target.span, hint)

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
        return catch_by_age(self.context, directed_among(self.fleets.values()))

    def f_at_age(self, fleet: Scope) -> Node:
        if not (self.groups or self.seasons or self.lengths):
            return super().f_at_age(fleet)
        return pooled_f(self.context, fleet.node("fishing_mortality"))

    def yearly_series(self) -> dict[str, Node]:
        return {key: self.context.get(name) for key, name in _SERIES.items()}


def _inputs_of(block: Scope, names: Sequence[str]) -> list[Node]:
    """Those of these keys that a block has. What follows from lengths is worked out anew from their means."""
    nodes = [block.node(name) for name in names if name in block]
    return [node for node in nodes if node.meaning is not Meaning.FROM_LENGTHS]
