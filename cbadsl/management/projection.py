"""A `projection` block: the stock from the terminal year onward, under each plan of fishing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.leaves import named
from cbadsl.graph.node import Draw, Node, Varying, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.schedule import schedule
from cbadsl.graph.units import MASS
from cbadsl.language import syntax
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.management.events import (
    every_year,
    guarded,
    is_condition,
    last_year_values,
    projected_parts,
    summaries_through_last_year,
    with_assumed_values,
    with_own_last_year,
    years_named,
)
from cbadsl.management.projection_settings import SERIES, ProjectionSettings
from cbadsl.management.reference_points import check_f
from cbadsl.management.refusals import not_both, require_known
from cbadsl.management.trajectory import CONSTANT_CATCH, CONSTANT_F, Plan, Trajectory
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.population.future.yearly import is_yearly
from cbadsl.spec.blocks.advice import ProjectionBlock
from cbadsl.spec.keys import Key


class Projection(ProjectionSettings):
    """A projection's settings, with the stock under each plan of fishing and the results that a run computes."""

    def __init__(self, context: Context, dynamics: Dynamics, block: ProjectionBlock) -> None:
        super().__init__(context, dynamics, block)
        # While the model is built, control rules and the block's `options` and `risks` add to these two.
        # The plans that a run follows.
        self.plans = [CONSTANT_F]
        # The events that name their years, each under its text.
        self.required: dict[str, Node] = {}
        # By the plan and the last year.
        self._projected: dict[tuple[Plan, int], Trajectory] = {}
        self._outputs: dict[Plan, dict[str, Node]] = {}

    # The stock under a plan.

    def add_plan(self, plan: Plan) -> None:
        """Makes a run follow this plan too."""
        if not plan.sets_f and self.terminal_year_follows_trial:
            cause = msg("a catch cannot be projected when `last_f` depends on `trial_f`")
            raise error("bad-value", cause, self.block.span_of("last_f"))
        if plan not in self.plans:
            self.plans.append(plan)

    def trajectory(self, plan: Plan = CONSTANT_F, end: int | None = None) -> Trajectory:
        """The stock under a plan, up to the year `end` or the projection's last. It has at least one free year."""
        end = max(end or self.years.last, self.first_free_year)
        if (plan, end) not in self._projected:
            years = self.years.only(range(self._terminal_year, end + 1))
            self._projected[plan, end] = Trajectory(self, plan, years, self.interim)
        return self._projected[plan, end]

    @cached_property
    def interim(self) -> Node | None:
        """The reported F up to the year before the first free one; None if there are no interim years."""
        values = self._values
        years = self.years.only(range(self._terminal_year, self.first_free_year))
        if len(years) == 1:
            return None
        if "interim_catch" not in values:
            return named("interim_f", shaping.broadcast(values.node("interim_f"), [years]))
        if "interim_f" in values:
            raise not_both(self.block, "interim_f", "interim_catch")
        plan = Plan("interim", "", lambda projected: projected.f_taking(values.node("interim_catch")))
        return named("interim_f", Trajectory(self, plan, years, None).f)

    @cached_property
    def can_solve_for_catches(self) -> bool:
        """Whether the F that takes a catch can be found. It cannot where a year's recruits depend on that year's F."""
        try:
            schedule([self.trajectory(CONSTANT_CATCH, self.first_free_year).f])
        except InputError:
            return False
        return True

    @property
    def extrapolations(self) -> list[Extrapolation]:
        """The carried equations that the projection at a constant F rests on."""
        projected = self.trajectory()
        return [projected.future, *projected.fishing.extrapolations]

    # The block's lists.

    @cached_property
    def options(self) -> dict[str, Node]:
        """The further constant values of F or of the catch, under the text that gives each."""
        options = {}
        for span, node in self._items(self.block.options):
            with located(span):
                is_catch = node.unit.agrees(MASS)
                rules = Key(self.block.summary, unit="mass" if is_catch else "plain", within=(0, None))
                options[span.text] = self.context.checked(node, rules, "options")
                require_known(node, "options")
                check_f(self.context, node, "options")
                if is_catch:
                    self.add_plan(CONSTANT_CATCH)
        return options

    @cached_property
    def risks(self) -> dict[str, Node]:
        """The block's own yearly events, under the text of each. Those that name their years join `required`."""
        yearly = {}
        for span, event in self._items(self.block.risks):
            _require_event(event, span)
            # This refuses a year after the projection's end.
            self.horizon(event)
            if Varying.AHEAD in event.varies_with:
                self.required[span.text] = event
            else:
                yearly[span.text] = event
        return yearly

    def _items(self, written: syntax.Expr | None) -> Iterator[tuple[Span, Node]]:
        """The place and the value of each item of a list. A lone formula counts as a list of one."""
        if written is None:
            return
        items = written.items if isinstance(written, syntax.ListOf) else (written,)
        for item in items:
            yield item.span, self.context.evaluator.node(item, self.context.user)

    # Formulas of the projected stock.

    def horizon(self, node: Node) -> int:
        """The last projected year that a formula speaks of; the first projected year if it names none."""
        last_years = []
        for part in projected_parts(node):
            last_year = years_named(part).last
            if last_year > self.years.last:
                cause = msg("the projection ends in {year}", year=self.years.last)
                raise error("unknown-label", cause, part.span)
            last_years.append(last_year)
        return max(last_years, default=self._terminal_year + 1)

    def resolve(self, node: Node, plan: Plan = CONSTANT_F, end: int | None = None) -> Node:
        """A formula such as `ssb[2025] < limit.ssb`, with its future years taken from this projection."""
        _refuse_draws(node)
        projected = self.trajectory(plan, end or self.horizon(node))
        horizon = self.horizon(node)
        terminal_values = self._terminal_values(node, projected)

        def at_horizon(part: Node) -> Node:
            return shaping.pick(projected.series(part), Role.YEAR, horizon)

        node = with_assumed_values(node, self.conditions.has_assumption, at_horizon)
        node = substitute(node, terminal_values)
        future_values = {}
        for part in projected_parts(node):
            series = projected.series(part.args[0])
            future_values[part] = shaping.take(series, years_named(part), part.dims[0])
        resolved = substitute(node, future_values)
        return guarded(resolved) if is_condition(resolved) else resolved

    def own_series(self, node: Node, projected: Trajectory) -> Node:
        """A yearly formula in which `ssb[last_year]` and the like are each replicate's own."""
        return projected.series(substitute(node, self._terminal_values(node, projected)))

    def _terminal_values(self, node: Node, projected: Trajectory) -> dict[Node, Node]:
        """Each replicate's own `ssb[last_year]` and the like. It has run that year again, and is set against it."""

        def own_value(series: Node) -> Node:
            return shaping.pick(projected.series(series), Role.YEAR, self._terminal_year)

        values = {}
        for part in last_year_values(node, self._terminal_year):
            values[part] = own_value(part.args[0])
        for part in summaries_through_last_year(node, self._terminal_year):
            # What is summed may itself name the terminal year, as in `max(ssb / ssb[last_year])`.
            inside = self._terminal_values(part.args[0], projected)
            values[part] = with_own_last_year(substitute(part, inside), self.context.axes.year, own_value)
        return values

    # What a run computes.

    @cached_property
    def outputs(self) -> dict[str, Node]:
        """The yearly series at a constant F."""
        return self._series(self.trajectory())

    def outputs_of(self, plan: Plan) -> dict[str, Node]:
        """The series, each risk by year and each required event. Ask only once the rules have been read."""
        if plan not in self._outputs:
            projected = self.trajectory(plan)
            yearly_events = self._yearly_events()
            outputs = self._series(projected)
            for text, event in yearly_events.items():
                outputs[f"risk {text}"] = guarded(self.own_series(event, projected))
            for text, event in self.required.items():
                outputs[f"require {text}"] = self.resolve(event, plan, self.years.last)
            self._outputs[plan] = outputs
        return self._outputs[plan]

    def results(self) -> list[Node]:
        """Every node that a run of this projection computes."""
        # The options are read first, since one that is a catch adds a plan.
        options = self.options
        nodes = [self.feasible, *options.values()]
        for plan in self.plans:
            nodes += self.outputs_of(plan).values()
        return nodes

    def _series(self, projected: Trajectory) -> dict[str, Node]:
        return {key: projected.series(self.context.get(name)) for key, name in SERIES.items()}

    def _yearly_events(self) -> dict[str, Node]:
        """The events whose risk is shown for each year: the required ones that can be, and the block's own."""
        # These are read first, since they add to `required`.
        own = self.risks
        events = {}
        for text, event in self.required.items():
            yearly = every_year(event)
            if yearly:
                events[text] = yearly
        return events | own


def _require_event(node: Node, span: Span) -> None:
    """Refuses an item of `risks` that is not one condition for named years, or one for each year."""
    names_years = Varying.AHEAD in node.varies_with
    stray_dims = node.dims if names_years else shaping.others(node, Role.YEAR)
    if not stray_dims and is_condition(node) and Varying.DRAW not in node.varies_with:
        return
    if names_years and is_yearly(node):
        cause = msg("a condition that names a projected year must name the year of each value")
    else:
        cause = msg("a comparison of yearly values is needed here")
    hint = msg("write `risks = [ssb < limit.ssb, ssb[last_year + 10] < target.ssb]`")
    raise error("bad-value", cause, span, hint)


def _refuse_draws(node: Node) -> None:
    for part in postorder([node]):
        if isinstance(part.operation, Draw):
            raise error("misplaced", msg("random numbers belong in the `projection` block"), part.span)
