"""What a `projection` block says: its years, its start, its recruits and the fishing that it assumes."""

from __future__ import annotations

from functools import cached_property

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.axes import Interval, whole_number
from cbadsl.elaboration.context import Context, Default
from cbadsl.elaboration.key_checks import require_every_group
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit
from cbadsl.graph.leaves import constant, named, unknown
from cbadsl.graph.node import Draw, Node, Root, postorder, unwrapped
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.management.allocation import allocated_shares
from cbadsl.management.reference_points import check_f
from cbadsl.management.refusals import not_both
from cbadsl.population.assumptions import conditions_of_block, refuse_future
from cbadsl.population.biomass_step import known_value
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Replacement, known_replacements, over_years
from cbadsl.population.future.yearly import is_yearly
from cbadsl.population.future_fishing import Fishing
from cbadsl.population.future_processes import has_random_effects, has_random_recruitment, with_processes
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS, ProjectionBlock

# The yearly results of a projection, each with its name in the model.
SERIES = {"ssb": "reference_points.measure", "biomass": "summary.biomass", "catch": "yield", "f": "summary.f"}
# The keys that may hold random numbers. The numbers are drawn in this order.
_KEYS_WITH_DRAWS = ("start", "last_f", "last_catch", "recruits", "interim_catch", "interim_f")


class ProjectionSettings:
    """The part of a projection that is the same however the stock is fished.

    Each setting is read and checked when it is first asked for.
    """

    def __init__(self, context: Context, dynamics: Dynamics, block: ProjectionBlock) -> None:
        self.context = context
        self.dynamics = dynamics
        self.block = block
        self.address = block.origin.address
        self.label = block.origin.label
        # The constant F that a run of the projection supplies.
        self.trial_f = context.get("trial_f")
        self._values = context.block(block)
        self._terminal_year = context.axes.last_year

    def _is_written(self, key: str) -> bool:
        """Whether the file gives a key that has a default."""
        return key not in self.block.origin.defaulted

    # The years and their conditions.

    @cached_property
    def years(self) -> Dimension:
        """The projected years, after the terminal year, which each replicate runs again from its own start."""
        span = self.block.span_of("years")
        # The end is checked first, so that a mistaken one cannot fill the memory with years.
        with located(span):
            written = self._values["years"]
            end = written.last if isinstance(written, Interval) else None
            if end is not None and whole_number(end) > self._terminal_year + MAX_PROJECTED_YEARS:
                cause = msg("a projection may run {limit:,} years", limit=MAX_PROJECTED_YEARS)
                raise error("too-large", cause)
        projected = self.context.years_of(self.block, "years", ahead=True)
        if projected.labels[0] != self._terminal_year + 1:
            cause = msg(
                "the projection must begin in {year}, after the assessment's last year",
                year=self._terminal_year + 1,
            )
            raise error("bad-value", cause, span)
        return projected.only((self._terminal_year, *projected.labels))

    @cached_property
    def first_free_year(self) -> int:
        """The first year after any whose fishing is assumed."""
        has_interim = "interim_f" in self._values or "interim_catch" in self._values
        with located(self.block.span_of("interim_years")):
            if not has_interim and self._is_written("interim_years"):
                raise error("missing-key", msg("`interim_years` needs `interim_catch` or `interim_f`"))
            interim_years = whole_number(self._values.node("interim_years")) if has_interim else 0
            year = self._terminal_year + 1 + interim_years
            if year not in self.years.labels:
                hint = None
                if interim_years in self.years.labels[1:]:
                    hint = msg(
                        "`interim_years` counts years: for those up to {year}, write `interim_years = {count}`",
                        year=interim_years,
                        count=interim_years - self._terminal_year,
                    )
                raise error("bad-value", msg("the projection must go on past its interim years"), None, hint)
        return year

    @cached_property
    def conditions(self) -> Conditions:
        return with_processes(self.dynamics, conditions_of_block(self.dynamics, self.block), self.recruits)

    def varies(self, node: Node) -> bool:
        """Whether a projected year can have another value than the terminal year."""
        return is_yearly(node) or self.conditions.has_assumption(node)

    # The terminal year.

    @cached_property
    def start(self) -> Node:
        """The stock on 1 January of the terminal year."""
        start = self._values.node("start")
        state = self.dynamics.state
        with located(self.block.span_of("start")):
            common_unit([state, start])
            require_every_group(start, self.context.axes)
        return named("start", shaping.broadcast(start, shaping.others(state, Role.YEAR)))

    @property
    def last_catch(self) -> Node | None:
        return self._values.node_or_none("last_catch")

    @cached_property
    def last_f(self) -> Node:
        """The reported F of the terminal year: as it is given, or the one that takes `last_catch`."""
        if "last_catch" not in self._values:
            return self._values.node("last_f")
        if self._is_written("last_f"):
            raise not_both(self.block, "last_f", "last_catch")
        f = unknown()
        replaced = self._terminal_fishing.at(f) | {self.dynamics.state: self.start}
        terminal_year = self.dynamics.extrapolation(self._terminal_conditions, known_replacements(replaced))
        taken = terminal_year(self.context.get("yield"))
        wanted = self._values.node("last_catch")
        return named("last_f", shaping.root(f, taken, wanted, constant(0.0), self.max_f, Root()))

    @cached_property
    def last_efforts(self) -> dict[Node, Node]:
        """Each fleet's F in the terminal year."""
        return self._terminal_fishing.at(self.last_f)

    @cached_property
    def _terminal_conditions(self) -> Conditions:
        return self.dynamics.conditions_of(self.years.only([self._terminal_year]))

    @cached_property
    def _terminal_fishing(self) -> Fishing:
        return Fishing(self.dynamics, self._terminal_conditions)

    @property
    def assumes_terminal_fishing(self) -> bool:
        """Whether `last_catch` or `last_f` takes the place of the fitted F, whatever F is being tried."""
        is_given = self.last_catch is not None or self._is_written("last_f")
        return is_given and not self.terminal_year_follows_trial

    @property
    def terminal_year_follows_trial(self) -> bool:
        """Whether the terminal year is fished at the F that is being tried, as with `last_f = trial_f`."""
        return depends_on(self.last_f, self.trial_f)

    @cached_property
    def feasible(self) -> Node:
        """Whether a replicate's start is a stock at all, and one that can yield the last catch."""
        lowest = self.start
        for dim in self.start.dims:
            lowest = shaping.reduce(Reduction.LOWEST, lowest, dim)
        is_a_stock = apply(Operator.GREATER_OR_EQUAL, lowest, 0)
        if "last_catch" not in self._values:
            return is_a_stock
        # The ends of the search tell whether it has an answer, which spares it for a start that is drawn again.
        f, taken, wanted, lowest_f, highest_f = unwrapped(self.last_f).args
        needs_no_fishing = apply(Operator.GREATER_OR_EQUAL, substitute(taken, {f: lowest_f}), wanted)
        can_take_more = apply(Operator.GREATER, substitute(taken, {f: highest_f}), wanted)
        yields_the_catch = apply(Operator.OR, needs_no_fishing, can_take_more)
        return apply(Operator.AND, is_a_stock, yields_the_catch)

    # Recruits and fishing in the projected years.

    @property
    def recruits(self) -> Node | None:
        return self._values.node_or_none("recruits")

    def recruitment(self) -> dict[Node, Replacement]:
        """What puts the block's `recruits` in the place of the fitted ones; nothing if it need not give them."""
        recruited = self.dynamics.recruited
        if recruited is None:
            if "recruits" in self._values:
                cause = msg("this model family has no recruits")
                raise error("misplaced", cause, self.block.span_of("recruits"))
            return {}
        if "recruits" not in self._values:
            if has_random_recruitment(self.dynamics):
                return {}
            cause = msg("`{block}` lacks the key `{name}`", block=self.address, name="recruits")
            hint = self.block.declared_keys()["recruits"].description
            raise error("missing-key", cause, self.block.origin.span, hint)
        return {recruited: lambda future: future(self._values.node("recruits"))}

    @property
    def max_f(self) -> Node:
        """The highest F that a search tries."""
        return self.context.get("reference_points.max_f")

    @cached_property
    def allocation(self) -> dict[str, float]:
        """Each fleet's share of the catch, by its name; empty if the fleets keep their shares of F."""
        shares = allocated_shares(self.dynamics, self.conditions)
        scaled = set(self.dynamics.efforts) - set(self.dynamics.fixed_efforts)
        if shares and not scaled.isdisjoint(self.conditions.assumed):
            cause = msg("the `allocation` block sets each fleet's F, so a projection cannot also assume it")
            raise error("bad-address", cause, self.block.origin.span)
        return shares

    # Replicates and their random numbers.

    @cached_property
    def parameters(self) -> str:
        """Where each replicate's parameters come from. Random effects bring their uncertainty unless the file says."""
        if (
            self._is_written("parameters")
            or self._is_written("start")
            or not has_random_effects(self.dynamics)
        ):
            return self.block.parameters
        description = self.block.declared_keys()["parameters"].description
        self.context.defaults[f"{self.address}.parameters"] = Default("hessian", description)
        return "hessian"

    @property
    def is_random(self) -> bool:
        """Whether one replicate can differ from another."""
        return self.parameters != "estimates" or bool(self.written_draws)

    @cached_property
    def precision(self) -> float | None:
        """The `precision` that further replicates are run to reach, if the file asks for one."""
        block = self.block
        has_max_replicates = self._is_written("max_replicates")
        if "precision" not in self._values:
            if has_max_replicates:
                cause = msg("`{name}` needs `{other}`", name="max_replicates", other="precision")
                raise error("missing-key", cause, block.span_of("max_replicates"))
            return None
        if has_max_replicates and block.max_replicates < block.replicates:
            cause = msg("`max_replicates` is less than `replicates`")
            raise error("bad-value", cause, block.span_of("max_replicates"))
        with located(block.span_of("precision")):
            return known_value(self._values.node("precision"))

    @cached_property
    def written_draws(self) -> list[Node]:
        """The block's random numbers, in an order that depends on the file alone."""
        formulas = [self._checked_formula(key) for key in _KEYS_WITH_DRAWS if key in self._values]
        assumed = self.conditions.assumed
        for target in sorted(assumed, key=self._order_of_assuming):
            formulas.append(assumed[target])
        return [node for node in postorder(formulas) if isinstance(node.operation, Draw)]

    @cached_property
    def yearly_draws(self) -> dict[Node, Node]:
        """Each yearly random number as it is written, with the same over the projection's years.

        It is drawn once for all of them, so that every plan and every horizon meets the same future.
        """
        return {node: over_years(node, self.years) for node in self.written_draws if is_yearly(node)}

    def _checked_formula(self, key: str) -> Node:
        with located(self.block.span_of(key)):
            formula = self._values.node(key)
            refuse_future(formula, key)
            if key in ("last_f", "interim_f"):
                check_f(self.context, formula, key)
        return formula

    def _order_of_assuming(self, target: Node) -> tuple[int, str]:
        """Where the model first uses an assumed value, which neither the order of the lines nor a new name changes.

        Those that it does not use come last, in the order of their names.
        """
        used = postorder([self.dynamics.step, *map(self.context.get, SERIES.values())])
        position = used.index(target) if target in used else len(used)
        return position, self.conditions.processes.get(target) or target.name or ""
