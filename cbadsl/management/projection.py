"""A `projection` block: the stock from the assessment's last year onward, under each plan of fishing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit
from cbadsl.graph.leaves import constant, named, unknown
from cbadsl.graph.node import Node, Root, postorder
from cbadsl.graph.operators import Reduction
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.schedule import schedule
from cbadsl.graph.units import MASS
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.management.allocation import allocated_shares
from cbadsl.management.course import CONSTANT_CATCH, CONSTANT_F, Course, Plan
from cbadsl.management.events import (
    every_year,
    guarded,
    is_condition,
    last_year_values,
    with_assumed_values,
    years_named,
)
from cbadsl.management.reference_points import check_f
from cbadsl.population.assumptions import conditions_of_block, refuse_future
from cbadsl.population.biomass_step import known_value
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.transfer import Replacement, Transfer, fixed
from cbadsl.population.future_fishing import Fishing
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS, ProjectionBlock
from cbadsl.spec.keys import Block, Key

SERIES = {"ssb": "reference_points.measure", "biomass": "summary.biomass", "catch": "yield", "f": "summary.f"}
_FORMULAS = ("start", "last_f", "last_catch", "recruits", "interim_catch", "interim_f")


def not_both(block: Block, name: str, other: str) -> InputError:
    cause = msg("give `{name}` or `{other}`, not both", name=name, other=other)
    return error("bad-argument", cause, block.span_of(name))


class Projection:
    def __init__(self, context: Context, dynamics: Dynamics, block: ProjectionBlock) -> None:
        self.context, self.dynamics, self.block = context, dynamics, block
        self.address, self.label = block.origin.address, block.origin.label
        self.trial_f: Node = context.get("trial_f")
        self._values = context.block(block)
        self._last_year = context.axes.last_year
        self._courses: dict[tuple[Plan, int], Course] = {}
        self._outputs: dict[Plan, dict[str, Node]] = {}
        # Control rules add to these.
        self.plans = [CONSTANT_F]
        self.required: dict[str, Node] = {}

    @cached_property
    def years(self) -> Dimension:
        """From the assessment's last year, which each replicate runs again from its own start."""
        with located(self.block.span_of("years")):
            end = getattr(self._values["years"], "last", None)
            if end is not None and whole_number(end) > self._last_year + MAX_PROJECTED_YEARS:
                raise error(
                    "too-large", msg("a projection may run {limit:,} years", limit=MAX_PROJECTED_YEARS)
                )
        written = self.context.years_of(self.block, "years", ahead=True)
        if written.labels[0] != self._last_year + 1:
            cause = msg(
                "the projection must begin in {year}, after the assessment's last year",
                year=self._last_year + 1,
            )
            raise error("bad-value", cause, self.block.span_of("years"))
        return written.only((self._last_year, *written.labels))

    @cached_property
    def conditions(self) -> Conditions:
        return conditions_of_block(self.dynamics, self.block)

    @cached_property
    def start(self) -> Node:
        start, state = self._values["start"], self.dynamics.state
        with located(self.block.span_of("start")):
            common_unit([state, start])
        return named("start", shaping.broadcast(start, shaping.others(state, "year")))

    @cached_property
    def _terminal_conditions(self) -> Conditions:
        return self.dynamics.conditions_of(self.years.only([self._last_year]))

    @cached_property
    def _terminal_fishing(self) -> Fishing:
        return Fishing(self.dynamics, self._terminal_conditions)

    @property
    def recruits(self) -> Node | None:
        return self._values.get("recruits")

    @property
    def last_catch(self) -> Node | None:
        return self._values.get("last_catch")

    @cached_property
    def last_f(self) -> Node:
        if "last_catch" not in self._values:
            return self._values["last_f"]
        if "last_f" not in self.block.origin.defaulted:
            raise not_both(self.block, "last_f", "last_catch")
        f, dynamics = unknown(), self.dynamics
        replaced = self._terminal_fishing.at(f) | {dynamics.state: self.start}
        taken = dynamics.transfer(self._terminal_conditions, fixed(replaced))(self.context.get("yield"))
        return named(
            "last_f", shaping.root(f, taken, self._values["last_catch"], constant(0.0), self.max_f, Root())
        )

    @cached_property
    def last_efforts(self) -> dict[Node, Node]:
        return self._terminal_fishing.at(self.last_f)

    @cached_property
    def first_free_year(self) -> int:
        """The first year after any whose fishing is assumed."""
        has_interim = "interim_f" in self._values or "interim_catch" in self._values
        with located(self.block.span_of("interim_years")):
            if not has_interim and "interim_years" not in self.block.origin.defaulted:
                raise error("missing-key", msg("`interim_years` needs `interim_catch` or `interim_f`"))
            count = whole_number(self._values["interim_years"]) if has_interim else 0
            if self._last_year + 1 + count not in self.years.labels:
                raise error("bad-value", msg("the projection must go on past its interim years"))
        return self._last_year + 1 + count

    @cached_property
    def interim(self) -> Node | None:
        """F up to the year before the first free one."""
        values, years = self._values, self.years.only(range(self._last_year, self.first_free_year))
        if len(years) == 1:
            return None
        if "interim_catch" not in values:
            return named("interim_f", shaping.broadcast(values["interim_f"], [years]))
        if "interim_f" in values:
            raise not_both(self.block, "interim_f", "interim_catch")
        plan = Plan("interim", "", lambda course: course.f_taking(values["interim_catch"]))
        return named("interim_f", Course(self, plan, years, None).f)

    @cached_property
    def allocation(self) -> dict[str, float]:
        shares = allocated_shares(self.dynamics, self.conditions)
        scaled = set(self.dynamics.efforts) - set(self.dynamics.fixed_efforts)
        if shares and scaled & set(self.conditions.assumed):
            cause = msg("the `allocation` block sets each fleet's F, so a projection cannot also assume it")
            raise error("bad-address", cause, self.block.origin.span)
        return shares

    @property
    def max_f(self) -> Node:
        return self.context.get("reference_points.max_f")

    @cached_property
    def feasible(self) -> Node:
        """Whether a replicate's start is a stock at all, and one that can yield the last catch."""
        start = self.start
        for dim in start.dims:
            start = shaping.reduce(Reduction.LOWEST, start, dim)
        possible = apply(">=", start, 0)
        return (
            apply("and", possible, apply("<", self.last_f, self.max_f))
            if "last_catch" in self._values
            else possible
        )

    def _listed(self, written: s.Expr | None) -> Iterator[tuple[Span, Node]]:
        for item in written.items if isinstance(written, s.ListOf) else [written] if written else []:
            yield item.span, self.context.evaluator.node(item, self.context.user)

    @cached_property
    def options(self) -> dict[str, Node]:
        """The further constant values of F or of the catch, under the text that gives each."""
        found = {}
        for span, node in self._listed(self.block.options):
            with located(span):
                is_catch = node.unit.agrees(MASS)
                rules = Key(self.block.summary, unit="mass" if is_catch else "plain", within=(0, None))
                found[span.text] = self.context.checked(node, rules, "options")
                require_known(node, "options")
                check_f(self.context, node, "options")
                if is_catch:
                    self.add_plan(CONSTANT_CATCH)
        return found

    @cached_property
    def risks(self) -> dict[str, Node]:
        """The block's own yearly conditions. Those that name their years join the `required` events."""
        found: dict[str, Node] = {}
        for span, node in self._listed(self.block.risks):
            is_dated = "ahead" in node.varies_with
            dims = node.dims if is_dated else shaping.others(node, "year")
            if dims or not is_condition(node) or "draw" in node.varies_with:
                hint = msg("write `risks = [ssb < limit.ssb, ssb[last_year + 10] < target.ssb]`")
                cause = msg("a comparison of yearly values is needed here")
                if is_dated and node.dim("year"):
                    cause = msg("a condition that names a projected year must name the year of each value")
                raise error("bad-value", cause, span, hint)
            self.horizon(node)
            (self.required if is_dated else found)[span.text] = node
        return found

    @cached_property
    def precision(self) -> float | None:
        block = self.block
        if "precision" not in self._values:
            if "max_replicates" not in block.origin.defaulted:
                cause = msg("`{name}` needs `{other}`", name="max_replicates", other="precision")
                raise error("missing-key", cause, block.span_of("max_replicates"))
            return None
        if "max_replicates" not in block.origin.defaulted and block.max_replicates < block.replicates:
            cause = msg("`max_replicates` is less than `replicates`")
            raise error("bad-value", cause, block.span_of("max_replicates"))
        with located(block.span_of("precision")):
            return known_value(self._values["precision"])

    @property
    def is_random(self) -> bool:
        return self.block.parameters != "estimates" or bool(self.written_draws)

    @property
    def assumes_terminal_fishing(self) -> bool:
        """Whether `last_catch` or `last_f` takes the place of the fitted F, whatever F is being tried."""
        is_given = self.last_catch is not None or "last_f" not in self.block.origin.defaulted
        return is_given and not self.terminal_year_follows_trial

    @property
    def terminal_year_follows_trial(self) -> bool:
        return depends_on(self.last_f, self.trial_f)

    @cached_property
    def can_solve_for_catches(self) -> bool:
        """Not where a year's recruits depend on that year's F."""
        try:
            schedule([self.course(CONSTANT_CATCH, self.first_free_year).f])
        except InputError:
            return False
        return True

    def add_plan(self, plan: Plan) -> None:
        if not plan.sets_f and self.terminal_year_follows_trial:
            cause = msg("a catch cannot be projected when `last_f` depends on `trial_f`")
            raise error("bad-value", cause, self.block.span_of("last_f"))
        if plan not in self.plans:
            self.plans.append(plan)

    @cached_property
    def written_draws(self) -> list[Node]:
        """The block's random numbers, in an order that depends on the file alone."""
        for key in filter(self._values.__contains__, _FORMULAS):
            with located(self.block.span_of(key)):
                refuse_future(self._values[key], key)
                if key in ("last_f", "interim_f"):
                    check_f(self.context, self._values[key], key)
        assumed = self.conditions.assumed
        formulas = [
            *(self._values[key] for key in _FORMULAS if key in self._values),
            *(assumed[target] for target in sorted(assumed, key=self._order_of_assuming)),
        ]
        return [node for node in postorder(formulas) if node.op == "draw"]

    def _order_of_assuming(self, target: Node) -> tuple[int, str]:
        """Where the model first uses it, which neither the order of the lines nor a new name changes."""
        used = postorder([self.dynamics.step, *map(self.context.get, SERIES.values())])
        return used.index(target) if target in used else len(used), target.attrs["name"]

    @cached_property
    def yearly_draws(self) -> dict[Node, Node]:
        """Each is drawn once for all the projected years, so every plan and horizon meets the same future."""
        return {
            node: Node(node.operation, (), (self.years, *shaping.others(node, "year")), node.unit)
            for node in self.written_draws
            if node.dim("year")
        }

    def recruitment(self) -> dict[Node, Replacement]:
        if self.dynamics.recruited is None:
            if "recruits" in self._values:
                raise error(
                    "misplaced", msg("this model family has no recruits"), self.block.span_of("recruits")
                )
            return {}
        if "recruits" not in self._values:
            cause = msg("`{block}` lacks the key `{name}`", block=self.address, name="recruits")
            hint = self.block.declared_keys()["recruits"].description
            raise error("missing-key", cause, self.block.origin.span, hint)
        return {self.dynamics.recruited: lambda future: future(self._values["recruits"])}

    def course(self, plan: Plan = CONSTANT_F, end: int | None = None) -> Course:
        end = max(end or self.years.labels[-1], self.first_free_year)
        if (plan, end) not in self._courses:
            years = self.years.only(range(self._last_year, end + 1))
            self._courses[plan, end] = Course(self, plan, years, self.interim)
        return self._courses[plan, end]

    @property
    def transfers(self) -> list[Transfer]:
        """Those that the projection at a constant F rests on."""
        course = self.course()
        return [course.future, *course.fishing.transfers]

    def horizon(self, node: Node) -> int:
        """The last projected year that a formula speaks of."""
        ahead = [part for part in postorder([node]) if part.op == "ahead"]
        for part in ahead:
            if years_named(part).labels[-1] > self.years.labels[-1]:
                cause = msg("the projection ends in {year}", year=self.years.labels[-1])
                raise error("unknown-label", cause, part.attrs["span"])
        return max((years_named(part).labels[-1] for part in ahead), default=self._last_year + 1)

    def resolve(self, node: Node, plan: Plan = CONSTANT_F, end: int | None = None) -> Node:
        """A formula such as `ssb[2025] < limit.ssb`, with its future years taken from this projection."""
        if stray := [part for part in postorder([node]) if part.op == "draw"]:
            cause = msg("random numbers belong in the `projection` block")
            raise error("misplaced", cause, stray[0].attrs.get("span"))
        course = self.course(plan, end or self.horizon(node))
        year, own_last_year = self.horizon(node), self._own_last_year(node, course)
        node = with_assumed_values(
            node, self.conditions.has_assumption, lambda part: shaping.pick(course.series(part), "year", year)
        )
        node = substitute(node, own_last_year)
        ahead = [part for part in postorder([node]) if part.op == "ahead"]
        future = {
            part: shaping.take(course.series(part.args[0]), years_named(part), part.dims[0]) for part in ahead
        }
        found = substitute(node, future)
        return guarded(found) if is_condition(found) else found

    def varies(self, node: Node) -> bool:
        """Whether a projected year can have another value than the terminal year."""
        return node.dim("year") is not None or self.conditions.has_assumption(node)

    def own_series(self, node: Node, course: Course) -> Node:
        """A yearly formula in which `ssb[last_year]` and the like are each replicate's own."""
        return course.series(substitute(node, self._own_last_year(node, course)))

    def _own_last_year(self, node: Node, course: Course) -> dict[Node, Node]:
        """A replicate's future is set against its own last year, which it has run again."""
        return {
            part: shaping.pick(course.series(part.args[0]), "year", self._last_year)
            for part in last_year_values(node, self._last_year)
        }

    @cached_property
    def outputs(self) -> dict[str, Node]:
        return {key: self.course().series(self.context.get(name)) for key, name in SERIES.items()}

    def outputs_of(self, plan: Plan) -> dict[str, Node]:
        """The series, each risk by year and each required event. Ask only once the rules have been read."""
        if plan not in self._outputs:
            course, end, own = self.course(plan), self.years.labels[-1], self.risks
            yearly = {text: found for text, event in self.required.items() if (found := every_year(event))}
            self._outputs[plan] = {
                **{key: course.series(self.context.get(name)) for key, name in SERIES.items()},
                **{f"risk {text}": guarded(self.own_series(e, course)) for text, e in (yearly | own).items()},
                **{f"require {text}": self.resolve(e, plan, end) for text, e in self.required.items()},
            }
        return self._outputs[plan]

    def results(self) -> list[Node]:
        """Every node that a run of this projection computes."""
        options = list(self.options.values())
        return [
            self.feasible,
            *options,
            *(node for plan in self.plans for node in self.outputs_of(plan).values()),
        ]


def require_known(node: Node, name: str) -> None:
    """What is decided before projecting cannot rest on the projection."""
    givens = [part for part in postorder([node]) if part.op == "given"]
    if node.varies_with & {"draw", "ahead"} or any(part.attrs.get("kind") != "se" for part in givens):
        cause = msg("`{name}` can depend only on the fitted years and the reference points", name=name)
        raise error("misplaced", cause)
