"""A catch-at-age model: cohorts followed forward from the first year's numbers and each year's recruits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, cached_property, partial

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.key_checks import require_every_group
from cbadsl.elaboration.scope import Scope
from cbadsl.families.catch_at_age.faults import catch_not_taken
from cbadsl.families.catch_at_age.per_recruit import PerRecruit
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels, named
from cbadsl.graph.node import Estimate, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.population.age_results import at_age
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.areas import define_area
from cbadsl.population.bycatch import refuse_fitting_directed_yield
from cbadsl.population.catch_to_f import other_method
from cbadsl.population.family import Estimates, Family, Shortfall
from cbadsl.population.fleets import check_keys
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, Replacement
from cbadsl.population.length_results import at_length
from cbadsl.population.past_recruitment import pairs_with_curve
from cbadsl.population.solved_f import shortfall_penalty
from cbadsl.population.surveys import define_surveys
from cbadsl.spec.blocks import population as blocks
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from cbadsl.spec.blocks.stock import DIVISIONS, LikelihoodBlock

BLOCKS = (
    blocks.GrowthBlock,
    blocks.MaturityBlock,
    blocks.MortalityBlock,
    blocks.SpawningBlock,
    blocks.MovementBlock,
    blocks.InitialStateBlock,
    blocks.RecruitmentBlock,
    blocks.FleetBlock,
    blocks.SurveyBlock,
    blocks.SummaryBlock,
    LikelihoodBlock,
    ReweightingBlock,
    *ADVICE_BLOCKS,
)


class CatchAtAge(AgeStructure):
    """A stock of numbers at age, fished by fleets whose F is estimated or is solved from their catch."""

    def __init__(self, context: Context) -> None:
        fleets = {}
        for block in context.spec.all(blocks.FleetBlock):
            check_keys(block)
            define_area(context, block)
            fleets[block.origin.address] = context.block(block)
        super().__init__(context, fleets)
        self.recruitment = context.spec.one(blocks.RecruitmentBlock)
        self.surveys = define_surveys(context, self.lengths)
        for block in context.spec.all(blocks.FleetBlock):
            self.fishery.weigh_by_length(block)

        dims = (self.years, *self.groups, self.ages)
        context.model.entries["numbers"] = forward("numbers", dims, FISH, self._numbers)
        context.model.entries["spawners"] = forward("spawners", (self.years,), MASS, self._spawners)
        per_recruit = PerRecruit(self)
        context.define("unfished_ssb_per_recruit", partial(per_recruit.unfished, "_parents"))
        context.define("unfished_biomass_per_recruit", partial(per_recruit.unfished, "biomass"))
        # The library's functions that start the stock in equilibrium need these.
        context.evaluator.supplies.per_first_recruit = per_recruit.at_f
        context.evaluator.supplies.per_initial_recruit = per_recruit.at_initial_f

    # Numbers at age.

    def _numbers(self) -> Node:
        """The numbers at age on 1 January of each fitted year."""
        recruits = self.shared(self.recruited)
        if self._first_recruits_are_given:
            recruits = self._with_first_recruits(recruits)
        return self.joined(recruits, self._older_numbers)

    def _with_first_recruits(self, recruits: Node) -> Node:
        """The recruits, with those of the first year taken from the initial state."""
        if self.lag:
            # The first year's curve is not used here, and must not wait on that year's stock.
            earlier = named("spawners", self._lagged(self.context.get("ssb"), constant(0.0)))
            recruits = substitute(recruits, {self.context.get("spawners"): earlier})
        first_recruits = shaping.pick(self._initial_numbers, Role.AGE, self.ages.first)
        return where(self._is_year(self.years.first), first_recruits, recruits)

    @cached_property
    def _older_numbers(self) -> Node:
        """The numbers of every age but the first: the initial state, and then the survivors of the year before."""
        survivors = shaping.delay(self.aged, shaping.narrow(self._initial_numbers, self.older), self.years)
        return self.survival_error.apply(survivors)

    @cached_property
    def _initial_numbers(self) -> Node:
        """The first year's numbers, which may leave out the first age."""
        initial = self.context.get("initial_state.numbers")
        ages = initial.dim(Role.AGE) or self.ages
        lacking = ages.lacks(self.older.labels)
        if lacking:
            with located(initial.span):
                raise shaping.lacks_labels(ages, lacking)
        with located(initial.span):
            require_every_group(initial, self.context.axes)
        return shaping.broadcast(initial, [ages, *self.groups])

    @property
    def _first_recruits_are_given(self) -> bool:
        return self._initial_numbers.dim(Role.AGE) == self.ages

    def _is_year(self, year: int) -> Node:
        return apply(Operator.EQUAL, labels(self.years), year)

    # Recruitment.

    @property
    def curve(self) -> Node:
        return self.context.get("recruitment.curve")

    @cached_property
    def recruited(self) -> Node:
        return named("recruited", self._curve_with_deviations())

    def _curve_with_deviations(self) -> Node:
        values = self.context.block(self.recruitment)
        has_both = "sigma" in values and "deviations" in values
        if self.recruitment.bias_correction and not has_both:
            cause = msg("`bias_correction` needs `sigma` and `deviations`")
            raise error("missing-key", cause, self.recruitment.span_of("bias_correction"))
        if "bias_adjustment" in values and (self.recruitment.bias_correction or not has_both):
            cause = msg("`bias_adjustment` needs `sigma` and `deviations`, and no `bias_correction`")
            raise error("missing-key", cause, self.recruitment.span_of("bias_adjustment"))
        if "deviations" not in values:
            return self.curve
        deviations = values.node("deviations")
        if self.recruitment.bias_correction:
            deviations = deviations - values.node("sigma") ** 2 / 2
        if "bias_adjustment" in values:
            deviations = deviations - values.node("bias_adjustment") * values.node("sigma") ** 2 / 2
        return self.curve * apply(Operator.EXP, shaping.padded(deviations, self.years))

    def _spawners(self) -> Node:
        """The spawning biomass `lag` years before. The first year's stands in for any earlier year's."""
        ssb = self.context.get("ssb")
        # A year's recruits cannot be among their own parents.
        replaced = {self.state: self._before_recruits}
        if self._spawns_before_settling:
            replaced |= {fleet.node("seasonal_f"): f for fleet, f in self._f_before_recruits.items()}
        without_recruits = substitute(ssb, replaced)
        if self.lag == 0:
            return without_recruits
        if self._first_recruits_are_given:
            return self._lagged(ssb, ssb)
        return self._lagged(ssb, without_recruits)

    @cached_property
    def _before_recruits(self) -> Node:
        return self.joined(constant(0.0), self._older_numbers)

    @cached_property
    def _spawns_before_settling(self) -> bool:
        """Whether the F that the spawners meet can be solved before their year's recruits are known."""
        settling = self.recruit_shares.by_season
        if settling is None:
            return False
        early = self.context.get("settling * (season_start + 1e-6 < spawning.time)", settling=settling)
        return has_start_value(early) and not start_value(early).any()

    @cached_property
    def _f_before_recruits(self) -> dict[Scope, Node]:
        """Each solved F, were there no recruits. It is the true F in the seasons before they settle."""
        solutions = cache(lambda: self.fishery.solved_for(self._before_recruits))

        def early_f(address: str) -> Node:
            dims = (self.years, *self.context.axes.steps)
            return forward(f"{address}.f_before_recruits", dims, PLAIN, lambda: solutions()[address])

        return {fleet: early_f(address) for address, fleet in self.fishery.solved.items() if self.seasons}

    def extrapolation(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Extrapolation:
        """Outside the fitted years F is given, so the spawners meet that F itself."""

        def seasonal_f(fleet: Scope) -> Replacement:
            return lambda at: at(fleet.node("seasonal_f"))

        given = {f: seasonal_f(fleet) for fleet, f in self._f_before_recruits.items()}
        return super().extrapolation(conditions, {**given, **replaced}, years)

    def _lagged(self, ssb: Node, in_first_year: Node) -> Node:
        """`ssb` of `lag` years before. The early years that have none take the first year's."""
        early = in_first_year
        for elapsed in range(1, self.lag):
            first_ssb = shaping.delay(ssb, constant(0.0), self.years, elapsed)
            early = where(self._is_year(self.years.first + elapsed), first_ssb, early)
        return shaping.delay(ssb, early, self.years, self.lag)

    # Checks of the file.

    def check(self) -> None:
        self._warn_of_idle_deviation()
        self._refuse_circular_f()
        refuse_fitting_directed_yield(self.context, self.fleets.values())
        self._refuse_idle_keys()

    def _refuse_idle_keys(self) -> None:
        for fleet in self.fleets.values():
            initial_f = fleet.node_or_none("initial_f")
            if initial_f and not depends_on(self._initial_numbers, initial_f):
                cause = msg("`{name}` has no effect without `{other}`", name="initial_f", other="fished(…)")
                raise error("missing-key", cause, initial_f.span)
        shares = self.recruit_shares.written
        if shares and not (self.groups or shares.dim(Role.SEASON)):
            raise error("missing-key", msg("this stock has nothing to share its recruits among"), shares.span)

    def _warn_of_idle_deviation(self) -> None:
        """The first year's deviation cannot be estimated if the initial state gives that year's recruits."""
        deviations = self.context.block(self.recruitment).node_or_none("deviations")
        if deviations is None or not self._first_recruits_are_given:
            return
        if not _is_estimated_in(deviations, self.years.first):
            return
        cause = msg(
            "the deviation of {year} changes nothing: `initial_state` gives that year's recruits",
            year=self.years.first,
        )
        hint = msg("start the deviations a year later, or leave the first age out of `initial_state.numbers`")
        self.context.warnings.append(Problem("idle-deviation", cause, deviations.span, hint))

    def _refuse_circular_f(self) -> None:
        """Refuses a file in which a solved F, the spawners and the recruits of one year each need the other two."""
        uses_same_year = self.lag == 0 or not self._first_recruits_are_given
        if self._spawns_before_settling or not (
            uses_same_year and depends_on(self.curve, self.context.get("spawners"))
        ):
            return
        for address, fleet in self.fishery.solved.items():
            if not depends_on(self.context.get("ssb"), fleet.node("f")):
                continue
            cause = msg(
                "the F of `{name}` cannot be solved: the recruits that it fishes come from the same "
                "year's spawners, which depend on that F",
                name=address,
            )
            if self.lag:
                hint = msg("give the first age too in `initial_state.numbers`")
            else:
                hint = msg("start the ages at 1, count the spawners at `time = 0`, or estimate `f`")
            raise error("circular", cause, fleet.node("takes").span, hint)

    # The fit and its results.

    def shortfalls(self) -> dict[str, Shortfall]:
        """A penalty for each fleet whose F is solved from its catch."""
        shortfalls = {}
        for block in self.context.spec.all(blocks.FleetBlock):
            # Another program's method comes with that program's own likelihood of the catch.
            if block.takes is None or other_method(self.context):
                continue
            fleet = self.context.block(block)
            penalty = shortfall_penalty(fleet.node("takes"), self.fishery.taken(fleet))
            shortfalls[f"{block.origin.address}.shortfall"] = Shortfall(penalty, block.takes)
        return shortfalls

    def fault(self, estimates: Estimates) -> Problem | None:
        for address in self.fishery.solved:
            problem = catch_not_taken(self.fishery, address, estimates)
            if problem is not None:
                return problem
        return None

    def further_sections(self) -> dict[str, object]:
        sections: dict[str, object] = {"at_age": at_age(self.context, self.fishery, self.surveys)}
        if self.lengths:
            sections["at_length"] = at_length(self.context, self.fleets | self.surveys)
        # A curve that reads the stock by another way than `spawners` cannot be drawn against them.
        if not depends_on(self.curve, self.state):
            sections["stock_recruit"] = pairs_with_curve(self, self.curve)
        return sections


def _is_estimated_in(quantity: Node, year: int) -> bool:
    """Whether a quantity rests on a yearly estimate that has a value for this year."""
    for node in postorder([quantity]):
        years = node.dim(Role.YEAR)
        if isinstance(node.operation, Estimate) and years is not None and year in years.labels:
            return True
    return False


FAMILY = Family(BLOCKS, CatchAtAge, divisions=DIVISIONS)
