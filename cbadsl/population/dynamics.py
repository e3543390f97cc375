"""What a family tells the rest about its stock, so that one annual step serves the fit and the future."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels
from cbadsl.graph.node import Node, Varying, postorder
from cbadsl.graph.operators import Operator
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.population.family import Population
from cbadsl.population.future.conditions import Conditions, Equations
from cbadsl.population.future.extrapolation import Extrapolation, Replacement, known_replacements
from cbadsl.population.future.yearly import Dependence

# What reference points and projections show, beside the stock itself.
_SHOWN = ("yield", "ssb", "summary.f", "summary.biomass", "reference_points.measure")


class Dynamics(Population):
    """A population with an annual step. Equilibria and projections run that same step, with the state and F replaced.

    Every node here runs over the fitted years. The family must define the names `yield`, `ssb` and `total_f`,
    and have `SummaryBlock` and `ADVICE_BLOCKS` (from `spec/blocks/`) among its blocks.
    """

    @property
    @abstractmethod
    def state(self) -> Node:
        """The stock on 1 January: a forward node."""

    @property
    @abstractmethod
    def step(self) -> Node:
        """The state in terms of earlier years', each reached with a `delay`.

        A projection's `start` replaces only the terminal year's state. Earlier years keep their fitted values.
        """

    @property
    @abstractmethod
    def efforts(self) -> list[Node]:
        """Each fleet's F. Equilibria and projections replace them."""

    @property
    def set_by_a_plan(self) -> list[Node]:
        """What the F of an equilibrium or a projection replaces."""
        return self.efforts

    @property
    @abstractmethod
    def inputs(self) -> list[Node]:
        """Weights, selectivities and the like, each of which is averaged over years as a whole."""

    @property
    def fleet_inputs(self) -> list[Node]:
        """Those of the `inputs` that are keys of a fleet."""
        return []

    @abstractmethod
    def steady_state(self, at: Extrapolation) -> Node:
        """The state at equilibrium under the conditions of `at`: for one recruit, if there are recruits."""

    @property
    def recruited(self) -> Node | None:
        """The part of `step` that a projection's `recruits` replace; None if the model has no recruits."""
        return None

    @property
    def curve(self) -> Node | None:
        """Expected recruits, in terms of the model's `spawners`."""
        return None

    @property
    def process_error(self) -> Node | None:
        """The logarithmic departures of the state from what the year before leaves, if there are any."""
        return None

    @property
    def by_age(self) -> dict[str, Node]:
        """What a reviewer multiplies to get the catch."""
        return {}

    def f_at_age(self, fleet: Scope) -> Node:
        """A fleet's F times its selectivity, by year and age alone."""
        return fleet.node("f") * fleet.node("selectivity")

    @property
    def named_fleets(self) -> dict[str, Scope]:
        """Each fleet's `f` and `yield`, in a family that has fleets."""
        fleets = self.context.model.get("fleet")
        if not isinstance(fleets, Scope):
            return {}
        return {
            name: own for name, own in fleets.entries.items() if isinstance(own, Scope) and "yield" in own
        }

    @property
    def productivity(self) -> list[Node]:
        """The curves that keep their last time block."""
        return [node for node in (self.curve, self.recruited) if node is not None]

    @property
    def fixed_efforts(self) -> dict[Node, Node]:
        """The F of each fleet that is not scaled with the others, and its `fixed_f`."""
        fleets = [fleet for fleet in self.named_fleets.values() if "fixed_f" in fleet]
        return {fleet.node("f"): fleet.node("fixed_f") for fleet in fleets}

    def selects_any_age(self, effort: Node) -> Node:
        """0 in the years in which this F kills nothing, and otherwise 1."""
        return constant(1.0)

    def year_weights(self, averaged: Dimension) -> dict[Node, Node | None]:
        """How much each fitted year counts, for the inputs whose years do not count alike."""
        return {}

    def future_conditions(
        self, averaged: Dimension, assumed: Mapping[Node, Node] | None = None
    ) -> Conditions:
        """What holds after the terminal year, given the years to average over and what the file assumes."""
        context = self.context
        equations = Equations(
            inputs=dict.fromkeys(self.inputs) | self.year_weights(averaged),
            efforts=self.efforts,
            curves=self.productivity,
            formulas=[self.step, *map(context.get, _SHOWN), *self.inputs],
            fixed_fs=list(self.fixed_efforts.values()),
        )
        return Conditions(
            context.axes.year,
            averaged,
            equations,
            year=context.axes.last_year + 1,
            assumed=assumed or {},
            kept=self._fitted_curve(assumed or {}),
            finds_blocks=not context.variant.tables_averaged,
            averages_effects=context.variant.effects_averaged,
        )

    def conditions_of(self, years: Dimension) -> Conditions:
        """The conditions of some fitted years, which say nothing of the future."""
        return Conditions.of_fitted_years(self.context.axes.year, years, self.inputs)

    def _fitted_curve(self, assumed: Mapping[Node, Node]) -> set[Node]:
        """The parts of the stock-recruit curve that assumed biology must not change."""
        if not assumed or self.curve is None:
            return set()
        biology = set(postorder([*self.inputs, self.context.get("yield"), self.context.get("ssb")]))
        is_assumed_itself = Dependence(lambda node: node in assumed and node not in biology)

        def is_kept(node: Node) -> bool:
            return node.dim(Role.YEAR) is None and not is_assumed_itself(node)

        parts = postorder([self.curve], lambda node: () if is_kept(node) else node.args)
        return set(filter(is_kept, parts))

    def extrapolation(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Extrapolation:
        """The model's own equations under these conditions, with some nodes replaced.

        Past process errors are not carried forward: the future has only those that it assumes or draws.
        """
        if self.process_error is not None and not conditions.gives_future(self.process_error):
            no_errors = known_replacements({self.process_error: constant(0.0)})
            replaced = {**no_errors, **replaced}
        return Extrapolation(conditions, replaced, years)

    def refusing(self, problem: InputError) -> dict[Node, Replacement]:
        """A replacement of the state that raises an error, for a quantity that must not depend on the stock."""

        def refuse(_: Extrapolation) -> Node:
            raise problem

        return {self.state: refuse}

    def at_equilibrium(self, at: Extrapolation) -> Node:
        """The steady state, once it is seen to exist."""
        if "recruits" in self.context.model:
            self._refuse_density_dependence(at.conditions)
        return self.steady_state(at)

    def _refuse_density_dependence(self, conditions: Conditions) -> None:
        """A steady state is found for one recruit, which holds only if biology does not change with abundance."""
        unfished = known_replacements(dict.fromkeys(self.efforts, constant(0.0)))
        hint = msg("give it a value with `assume`, or give the reference points as numbers")
        for node in self.inputs:
            if conditions.assumed or Varying.STATE in node.varies_with:
                cause = msg(
                    "`{name}` depends on the stock, and equilibria cannot allow for that",
                    name=node.name or "",
                )
                refusal = self.refusing(error("no-equilibrium", cause, node.span, hint))
                Extrapolation(conditions, unfished | refusal)(node)

    def simulate(
        self, conditions: Conditions, years: Dimension, start: Node, replaced: Mapping[Node, Replacement]
    ) -> Extrapolation:
        """The stock from `start`, on 1 January of the first of `years`."""

        def define() -> Node:
            is_first_year = apply(Operator.EQUAL, labels(years), years.first)
            return where(is_first_year, start, future(self.step))

        dims = (years, *shaping.others(self.state, Role.YEAR))
        assert self.state.name is not None
        state = forward(self.state.name, dims, self.state.unit, define)
        future = self.extrapolation(
            conditions, {**replaced, **known_replacements({self.state: state})}, years
        )
        return future
