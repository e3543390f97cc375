"""Cohorts followed forward from a first year's numbers and each year's recruits."""

from __future__ import annotations

from functools import cached_property, partial

from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels, named, settled
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.shaping import padded
from cbadsl.graph.units import FISH, MASS
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.family import Family, Shortfall
from cbadsl.population.fleets import check_keys
from cbadsl.population.future.transfer import Transfer, fixed
from cbadsl.population.solved_f import shortfall_penalty
from cbadsl.population.stock_recruit import stock_recruit_details
from cbadsl.population.surveys import define_surveys
from cbadsl.spec.blocks import population as blocks
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from cbadsl.spec.blocks.stock import LikelihoodBlock

BLOCKS = (
    blocks.GrowthBlock,
    blocks.MaturityBlock,
    blocks.MortalityBlock,
    blocks.SpawningBlock,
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
    def __init__(self, context: Context) -> None:
        spec, model = context.spec, context.model
        for block in spec.all(blocks.FleetBlock):
            check_keys(block)
        super().__init__(context, {b.origin.address: context.block(b) for b in spec.all(blocks.FleetBlock)})
        self.recruitment = spec.one(blocks.RecruitmentBlock)
        self.surveys = define_surveys(context)
        model.entries["numbers"] = forward("numbers", (self.years, self.ages), FISH, self._numbers)
        model.entries["spawners"] = forward("spawners", (self.years,), MASS, self._spawners)
        self.context.evaluator.supplies.per_first_recruit = self._per_first_recruit
        context.define("unfished_ssb_per_recruit", partial(self._unfished_per_recruit, "_parents"))
        context.define("unfished_biomass_per_recruit", partial(self._unfished_per_recruit, "biomass"))

    @cached_property
    def recruited(self) -> Node:
        return named("recruited", self._recruited())

    def check(self) -> None:
        self._check_first_deviation()
        self._check_solvable()

    def further_sections(self) -> dict[str, object]:
        self.private = self.fishery
        return {"at_age": self.at_age(self.surveys), **self._stock_recruit()}

    @property
    def curve(self) -> Node:
        return self.context.get("recruitment.curve")

    def _check_first_deviation(self) -> None:
        deviations, first = self.context.block(self.recruitment).get("deviations"), self.years.labels[0]
        if deviations is None or not self._first_recruits_are_given:
            return
        estimated = [node.dim("year") for node in postorder([deviations]) if node.op == "parameter"]
        if any(years and first in years.labels for years in estimated):
            cause = msg(
                "the deviation of {year} changes nothing: `initial_state` gives that year's recruits",
                year=first,
            )
            hint = msg(
                "start the deviations a year later, or leave the first age out of `initial_state.numbers`"
            )
            self.context.warnings.append(Problem("idle-deviation", cause, deviations.attrs["span"], hint))

    def _check_solvable(self) -> None:
        """F, spawners and recruits of one year would each need the other two."""
        get = self.context.get
        same_year = self.lag == 0 or not self._first_recruits_are_given
        if not (same_year and depends_on(self.curve, get("spawners"))):
            return
        for address, fleet in self.fishery.solved.items():
            if depends_on(get("ssb"), fleet["f"]):
                cause = msg(
                    "the F of `{name}` cannot be solved: the recruits that it fishes come from the same "
                    "year's spawners, which depend on that F",
                    name=address,
                )
                hint = (
                    msg("give the first age too in `initial_state.numbers`")
                    if self.lag
                    else msg("start the ages at 1, count the spawners at `time = 0`, or estimate `f`")
                )
                raise error("circular", cause, fleet["takes"].attrs["span"], hint)

    def shortfalls(self) -> dict[str, Shortfall]:
        return {
            f"{block.origin.address}.shortfall": Shortfall(
                shortfall_penalty(own["takes"], self.fishery.taken(own)),
                block.takes,
            )
            for block in self.context.spec.all(blocks.FleetBlock)
            if block.takes and (own := self.context.block(block))
        }

    @cached_property
    def _unfished(self) -> Transfer:
        conditions = self.conditions_of(self.context.years_of(self.recruitment, "reference_years"))
        idle = fixed(dict.fromkeys(self.efforts, constant(0.0)))
        return self.transfer(conditions, idle | {self.state: self.at_equilibrium})

    def _unfished_per_recruit(self, name: str) -> Node:
        return settled(self._unfished(self.context.get(name)))

    def _per_first_recruit(self, quantity: Node, f_at_age: Node) -> Node:
        fishing = fixed({self.context.get("fishing_mortality"): f_at_age})
        first_year = self.conditions_of(self.years.only(self.years.labels[:1]))
        return settled(self.transfer(first_year, fishing | {self.state: self.at_equilibrium})(quantity))

    @cached_property
    def _initial(self) -> Node:
        initial = self.context.get("initial_state.numbers")
        ages = initial.dim("age") or self.ages
        if lacking := ages.lacks(self.older.labels):
            with located(initial.attrs["span"]):
                raise shaping.lacks_labels(ages, lacking)
        return shaping.broadcast(initial, [ages])

    @property
    def _first_recruits_are_given(self) -> bool:
        return self._initial.dim("age") == self.ages

    @cached_property
    def _older(self) -> Node:
        return shaping.delay(self.aged, shaping.narrow(self._initial, self.older), self.years)

    def _in_year(self, index: int) -> Node:
        return apply("==", labels(self.years), self.years.labels[index])

    def _numbers(self) -> Node:
        recruits = self.recruited
        if self._first_recruits_are_given:
            if self.lag:
                # The first year's curve is not used here, and must not wait on that year's stock.
                earlier = named("spawners", self._lagged(self.context.get("ssb"), constant(0.0)))
                recruits = substitute(recruits, {self.context.get("spawners"): earlier})
            recruits = where(
                self._in_year(0), shaping.pick(self._initial, "age", self.ages.labels[0]), recruits
            )
        return self.joined(recruits, self._older)

    def _recruited(self) -> Node:
        own = self.context.block(self.recruitment)
        if self.recruitment.bias_correction and not ("sigma" in own and "deviations" in own):
            cause = msg("`bias_correction` needs `sigma` and `deviations`")
            raise error("missing-key", cause, self.recruitment.span_of("bias_correction"))
        if "deviations" not in own:
            return self.curve
        deviations = own["deviations"]
        if self.recruitment.bias_correction:
            deviations = deviations - own["sigma"] ** 2 / 2
        return self.curve * apply("exp", padded(deviations, self.years))

    def _spawners(self) -> Node:
        """The spawning biomass `lag` years before. The first year's stands in for any earlier year's."""
        ssb = self.context.get("ssb")
        # A year's recruits cannot be among their own parents.
        parents = substitute(ssb, {self.state: self.joined(constant(0.0), self._older)})
        if self.lag == 0:
            return parents
        return self._lagged(ssb, ssb if self._first_recruits_are_given else parents)

    def _lagged(self, ssb: Node, early: Node) -> Node:
        for year in range(1, self.lag):
            early = where(self._in_year(year), shaping.delay(ssb, constant(0.0), self.years, year), early)
        return shaping.delay(ssb, early, self.years, self.lag)

    def _stock_recruit(self) -> dict[str, object]:
        spawners = self.context.get("spawners")
        if depends_on(self.curve, self.state):
            return {}
        years = self.years.only(self.years.labels[self.lag :])
        conditions = self.conditions_of(self.years.only(self.years.labels[-1:]))
        last_year = Equilibria(self, lambda: conditions, lambda: self.curve, advice=False)
        parents, recruits = (shaping.narrow(node, years) for node in (spawners, self.context.get("recruits")))
        return {
            "stock_recruit": stock_recruit_details(parents, recruits, partial(last_year.curve, self.curve))
        }


FAMILY = Family(BLOCKS, CatchAtAge)
