"""What production models share, whether they take yearly steps or run in continuous time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property, partial

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.key_checks import check_range
from cbadsl.families.production import faults
from cbadsl.families.production.blocks import ProductionBlock
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, named, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.population.adjusted_keys import adjust_key
from cbadsl.population.biomass_step import refuse_ages
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.family import Estimates
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, known_replacements

_QUANTITIES = {"ssb": "biomass", "depletion": "biomass / carrying_capacity"}

# The names inside a production curve that the results show.
_CURVE_PARAMETERS = ("r", "k", "p", "msy", "b_msy", "f_msy")

# An equilibrium is sought as ln(k / biomass). One under exp(-40) k is a collapse.
_COLLAPSED = 40.0
_SCAN_STEPS = 20


class Production(Dynamics):
    """A stock whose state is its `biomass`. A subclass defines `remaining`, `yield`, `total_f` and `harvest_rate`."""

    is_continuous = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        refuse_ages(context)
        self.block = context.spec.one(ProductionBlock)
        self.years = context.axes.year

        context.model.entries["biomass"] = forward("biomass", (self.years,), MASS, self._biomass)
        context.model.define("carrying_capacity", self._carrying_capacity)
        # The key itself must cover every year, so that a projection can assume another value for it.
        adjust_key(context, self.block, "deviations", self._in_every_step)
        for name, formula in _QUANTITIES.items():
            context.define(name, partial(context.get, formula))
        self._refuse_recruits()

    def _in_every_step(self, deviations: Node) -> Node:
        for dim in deviations.dims:
            deviations = shaping.padded(deviations, self.context.axes.dims[dim.name])
        return deviations

    def _refuse_recruits(self) -> None:
        """The blocks of the advice have a key `recruits`, which means nothing here."""
        for block in self.context.spec.blocks:
            if "recruits" in block.origin.assignments and "recruits" not in block.origin.defaulted:
                cause = msg("this model family has no recruits")
                self.context.problems.add(Problem("misplaced", cause, block.span_of("recruits")))

    # The production curve.

    def curve_parameters(self, names: Iterable[str] = _CURVE_PARAMETERS) -> dict[str, Node]:
        """The curve's `r`, `k`, `msy` and so on. A curve of the analyst's own may lack any but `k`."""
        fields = self.context.get("production.curve").fields
        if fields is None:
            return {}
        parameters = {}
        for name in names:
            node = fields.node_or_none(name)
            if node is not None:
                parameters[name] = node
        return parameters

    @property
    def surplus(self) -> Node:
        """Each year's surplus production."""
        return self.in_every_year("production.curve")

    def _carrying_capacity(self) -> Node:
        """The curve's `k`, once the curve is seen to be a usable one."""
        fields = self.context.get("production.curve").fields
        with located(self.block.span_of("curve")):
            k = None if fields is None else fields.node_or_none("k")
            if k is None or not k.unit.agrees(MASS):
                hint = msg("use `schaefer`, `fox`, `pella_tomlinson`, or a function of your own that has `k`")
                raise error("bad-value", msg("a production curve needs `k`, a mass"), None, hint)
            check_range(k, 1e-9, None, "k")
            for name, rate in self.curve_parameters(["r", "f_msy"]).items():
                check_range(rate, 0, None, name)
        return k

    # The annual step.

    @property
    def state(self) -> Node:
        return self.context.get("biomass")

    @cached_property
    def step(self) -> Node:
        return self.biomass_from(constant(0.0))

    def _biomass(self) -> Node:
        """The biomass on 1 January of each fitted year."""
        k = shaping.pick(self.context.get("carrying_capacity"), Role.YEAR, self.years.first)
        initial = named("initial_biomass", self.context.get("production.initial_depletion") * k)
        return self.biomass_from(initial)

    @abstractmethod
    def biomass_from(self, initial: Node) -> Node:
        """The biomass on 1 January: `initial` in the first year, and then what the year before leaves."""

    @property
    def steps(self) -> int:
        """The number of steps in a year."""
        return 1

    @property
    def process_error(self) -> Node:
        return self.context.get("production.deviations")

    # The fit and its results.

    def fault(self, estimates: Estimates) -> Problem | None:
        """The first of the false minima that a production model can end in."""
        curve = self.in_terminal_year(self.curve_parameters(["r", "k", "msy"]))
        problem = faults.unsound_curve(self.block, estimates.evaluate(curve), self.steps)
        if problem is None and estimates.is_on_a_bound:
            biomass = estimates.evaluate({"biomass": self.in_every_year("biomass")})["biomass"]
            problem = faults.no_contrast(self.block, biomass)
        return problem

    def yearly_series(self) -> dict[str, Node]:
        return {
            "biomass": self.context.get("summary.biomass"),
            "f": self.context.get("summary.f"),
            "catch": self.context.get("yield"),
        }

    def in_every_year(self, formula: str) -> Node:
        """A formula of the model's names, with a value for each fitted year."""
        return shaping.broadcast(self.context.get(formula), [self.years])

    def in_terminal_year(self, nodes: Mapping[str, Node]) -> dict[str, Node]:
        """Each node's value in the last fitted year."""
        return {name: shaping.pick(node, Role.YEAR, self.years.last) for name, node in nodes.items()}

    # Equilibria and projections.

    @property
    def inputs(self) -> list[Node]:
        return []

    @property
    def productivity(self) -> list[Node]:
        return [self.context.get("production.curve"), self.context.get("carrying_capacity")]

    def surplus_at(self, biomass: Node, conditions: Conditions) -> Node:
        """The surplus production of a stock of this size."""
        at_biomass = self.extrapolation(conditions, known_replacements({self.state: biomass}))
        return at_biomass(self.context.get("production.curve"))

    def steady_state(self, at: Extrapolation) -> Node:
        """The largest biomass whose surplus is just what F takes; zero if there is none."""
        k = at(self.context.get("carrying_capacity"))
        log_ratio = unknown()
        biomass = k * apply(Operator.EXP, -log_ratio)
        at_biomass = self.extrapolation(at.conditions, known_replacements({self.state: biomass}))
        growth_rate = at_biomass(self.context.get("production.curve")) / biomass
        # The equilibrium rests on whatever the curve does, so an assumption about that has had its effect.
        at.reached |= at_biomass.reached

        (f,) = map(at, self.efforts)
        lower = constant(0.0)
        upper = constant(_COLLAPSED)
        solution = shaping.root(log_ratio, growth_rate, f, lower, upper, Root(scan=_SCAN_STEPS))
        survives = apply(Operator.LESS, solution, _COLLAPSED)
        return where(survives, k * apply(Operator.EXP, -solution), 0)
