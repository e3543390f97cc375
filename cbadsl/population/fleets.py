"""What each fleet of a stock with ages kills, lands and discards."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Literal

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context, Default
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added, apply, needs_no_unit
from cbadsl.graph.leaves import constant, forward, marked
from cbadsl.graph.node import Named, Node, SolvedCatch
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.areas import IN_AREA
from cbadsl.population.bycatch import define_bycatch
from cbadsl.population.catch_to_f import CatchToF
from cbadsl.population.future.fleet_averages import selects_any_age
from cbadsl.population.lengths import Lengths
from cbadsl.population.seasons import SeasonalSteps
from cbadsl.population.solved_f import FleetWithCatch
from cbadsl.spec.blocks.population import FleetBlock, GrowthBlock, MortalityBlock
from cbadsl.spec.keys import Key
from cbadsl.spec.meanings import Meaning

# Keeps a share of the deaths from being 0 / 0 where nothing is fished.
_LEAST_F = 1e-30
# Each key on the left has no effect without the one on the right.
_NEEDED_KEYS = {"max_f": "takes", "discard_mortality": "retained", "discard_weight": "retained"}

# Fish that are caught are landed or thrown back. The discarded are those thrown back that die.
Fate = Literal["killed", "landed", "thrown_back", "discarded"]


class Fleets:
    """The fleets of a model, by address.

    A fleet's scope holds `selectivity`, `weight`, and `f` or `takes`. It may hold the keys of discarding.
    """

    def __init__(
        self,
        context: Context,
        scopes: dict[str, Scope],
        lengths: Lengths | None,
        seasons: SeasonalSteps | None,
    ) -> None:
        self.context = context
        self.scopes = scopes
        self.lengths = lengths
        self.seasons = seasons
        self.years = context.axes.year
        self.ages = context.axes.dims[Role.AGE]
        # The fleets whose F is solved from their catch.
        self.solved = {address: fleet for address, fleet in scopes.items() if "takes" in fleet}
        self._chances: dict[tuple[Scope, Fate], Node] = {}

        # Each fleet has these, and the model has their sums under the same names.
        quantities: list[tuple[str, Callable[[Scope], Node], Meaning | None]] = [
            ("fishing_mortality", self._fishing_mortality, None),
            ("catch", partial(self._fish, "killed"), Meaning.CATCH),
            ("landed", partial(self._fish, "landed"), Meaning.CATCH),
            ("discarded", partial(self._fish, "discarded"), Meaning.CATCH),
            ("thrown_back", partial(self._fish, "thrown_back"), Meaning.CATCH),
            ("yield", self._yield, Meaning.CATCH),
            ("discards", self._discards, Meaning.CATCH),
        ]
        if seasons:
            quantities.append(("seasonal_yield", self._seasonal_yield, Meaning.CATCH))
        for name, compute, meaning in quantities:
            for address, fleet in scopes.items():
                context.define(name, partial(compute, fleet), fleet, f"{address}.", meaning=meaning)
            context.define(name, partial(self._of_all_fleets, name), meaning=meaning)
        for address, fleet in self.solved.items():
            fleet.define("f", partial(self._solved_f, address))
        for address, fleet in scopes.items():
            context.define("mortality_per_f", partial(self._per_f, fleet, "killed"), fleet, f"{address}.")
            if seasons:
                seasons.split_f(fleet, address)
        context.define("total_f", self._total_f)
        define_bycatch(context, scopes)
        mortality = context.spec.one(MortalityBlock)
        if mortality.solve_f and not self.solved:
            cause = msg("`{name}` has no effect without `{other}`", name="solve_f", other="takes")
            raise error("missing-key", cause, mortality.span_of("solve_f"))

    def _of_all_fleets(self, name: str) -> Node:
        return added([fleet.node(name) for fleet in self.scopes.values()])

    def _total_f(self) -> Node:
        """The sum of the fleets' F. A fleet that is closed by a selectivity of 0 at every age has none that year."""
        efforts = []
        for fleet in self.scopes.values():
            is_open = selects_any_age(fleet)
            is_ever_closed = has_start_value(is_open) and not start_value(is_open).all()
            if is_ever_closed and len(self.scopes) > 1:
                efforts.append(fleet.node("f") * is_open)
            else:
                efforts.append(fleet.node("f"))
        return added(efforts)

    # What becomes of the fish that a fleet meets.

    def _share(self, fleet: Scope, fate: Fate) -> Node | None:
        """The share of the fish caught that meet this fate; None if all do."""
        if "retained" not in fleet:
            return None if fate in ("killed", "landed") else constant(0.0)
        retained = fleet.node("retained")
        match fate:
            case "landed":
                return retained
            case "thrown_back":
                return 1 - retained
            case "discarded":
                return (1 - retained) * fleet.node("discard_mortality")
            case "killed":
                return retained + (1 - retained) * fleet.node("discard_mortality")

    def _chance(self, fleet: Scope, fate: Fate) -> Node:
        """The selectivity of the fish that meet this fate. It may run over length."""
        if (fleet, fate) not in self._chances:
            selectivity = fleet.node("selectivity")
            share = self._share(fleet, fate)
            self._chances[fleet, fate] = selectivity * share if share else selectivity
        return self._chances[fleet, fate]

    def _exposed(self, fleet: Scope, amount: Node) -> Node:
        """An amount for a whole year in all areas, as that of each step in the fleet's own areas."""
        if self.seasons:
            amount = amount * self.seasons.length
        return amount * fleet.node(IN_AREA) if IN_AREA in fleet else amount

    def _per_f(self, fleet: Scope, fate: Fate) -> Node:
        """The rate at which a unit of the fleet's F brings the fish of each age to this fate."""
        chance = self._chance(fleet, fate)
        if self.lengths:
            chance = self.lengths.mean_at_age(chance, self.lengths.mid_step)
        return self._exposed(fleet, chance)

    def _f(self, fleet: Scope) -> Node:
        return fleet.node("seasonal_f" if self.seasons else "f")

    def _fishing_mortality(self, fleet: Scope) -> Node:
        return self._f(fleet) * self._per_f(fleet, "killed")

    def _fish(self, fate: Fate, fleet: Scope) -> Node:
        """The numbers at age that meet this fate."""
        if fate == "landed" and "retained" not in fleet:
            return fleet.node("catch")
        get = self.context.get
        caught = get("season_numbers" if self.seasons else "numbers") * get("mortality.catch_equation")
        total_f = apply(Operator.MAX, get("fishing_mortality"), _LEAST_F)
        if self.lengths:
            met = caught / total_f * self._exposed(fleet, self._f(fleet))
            weight = self._weight_of(fleet, fate)
            chance = self._chance(fleet, fate)
            return get("selected(a, b, c, d)", a=met, b=chance, c=self.lengths.mid_step, d=weight)
        if fate == "killed":
            is_only_cause = len(self.scopes) == 1 and "retained" not in fleet
            return caught if is_only_cause else caught * fleet.node("fishing_mortality") / total_f
        if "retained" not in fleet:
            return 0 * fleet.node("catch")
        encountered = self._exposed(fleet, self._f(fleet) * fleet.node("selectivity"))
        return caught * (encountered * (self._share(fleet, fate) or 1)) / total_f

    # Weights.

    def _weight_key(self, fleet: Scope, fate: Fate) -> str:
        is_landed = fate in ("killed", "landed")
        return "weight" if is_landed or "discard_weight" not in fleet else "discard_weight"

    def _weight_of(self, fleet: Scope, fate: Fate) -> Node:
        """The weight of the fish that meet this fate: by length, unless the file gives it by age."""
        weight = fleet.node(self._weight_key(fleet, fate))
        return self.context.get("growth.weight") if weight.meaning is Meaning.FROM_LENGTHS else weight

    def weigh_by_length(self, block: FleetBlock) -> None:
        """Works out the weights at age that the file leaves out, since a net takes the larger fish of an age."""
        lengths = self.lengths
        growth = self.context.spec.one(GrowthBlock)
        if lengths is None or growth.weight is None or growth.gives("catch") or block.gives("weight"):
            return
        fleet = self.context.block(block)

        def mean_weight(fate: Fate) -> Node:
            weight = self.context.get("growth.weight")
            return lengths.mean_among(weight, self._chance(fleet, fate), lengths.mid_step)

        lengths.derive(block, "weight", partial(mean_weight, "landed"))
        if "retained" in fleet:
            lengths.derive(block, "discard_weight", partial(mean_weight, "discarded"))

    def _weighed(self, fish: Node, weight: Node) -> Node:
        """The weight of some fish at age, in each step."""
        return shaping.total(fish * weight, self.ages, *self.context.axes.groups)

    def _seasonal_yield(self, fleet: Scope) -> Node:
        return self._weighed(self.landed(fleet), fleet.node("weight"))

    def _yield(self, fleet: Scope) -> Node:
        if self.seasons:
            return shaping.total(fleet.node("seasonal_yield"), self.seasons.dim)
        return self._seasonal_yield(fleet)

    def _discards(self, fleet: Scope) -> Node:
        weighed = self._weighed(fleet.node("discarded"), fleet.node(self._weight_key(fleet, "discarded")))
        return shaping.total(weighed, *self.context.axes.steps)

    # F from the catch.

    @staticmethod
    def landed(fleet: Scope) -> Node:
        """The numbers at age that a fleet lands."""
        return fleet.node("landed" if "retained" in fleet else "catch")

    def taken(self, fleet: Scope) -> Node:
        """What a fleet lands, in the unit of its `takes`."""
        if fleet.node("takes").unit == FISH:
            return shaping.total(self.landed(fleet), self.ages, *self.context.axes.groups)
        return fleet.node("seasonal_yield" if self.seasons else "yield")

    def max_f(self, address: str) -> Node:
        """The highest F with which a fleet may take its catch."""
        written = self.solved[address].node_or_none("max_f")
        return written or self.default_max_f(f"{address}.max_f", FleetBlock.declared_keys()["max_f"])

    def default_max_f(self, address: str, rules: Key) -> Node:
        """The limit on F where the file gives none. A harvest rate must stay under 1, so a catch equation may set it."""
        equation = self.context.get("mortality.catch_equation").fields
        formula = rules.default or "5"
        if equation is not None and "max_f" in equation:
            formula = "mortality.catch_equation.max_f"
        self.context.defaults[address] = Default(formula, rules.description)
        return self.context.get(formula)

    def _solved_f(self, address: str) -> Node:
        name = f"{address}.solved_f" if self.seasons else f"{address}.f"
        # A forward node, because the solution needs the numbers at age, and those need F.
        f = forward(name, (self.years, *self.context.axes.steps), PLAIN, lambda: self._solutions[address])
        fleet = self.solved[address]
        catch = SolvedCatch(fleet.node("takes"), partial(self.taken, fleet))
        return marked(f, Named(name, meaning=Meaning.FISHING_MORTALITY, solves=catch))

    @cached_property
    def _solutions(self) -> dict[str, Node]:
        return self.solved_for(self.context.get("numbers"))

    def solved_for(self, state: Node) -> dict[str, Node]:
        """The F with which each fleet takes its catch from this stock of 1 January."""
        other_f = constant(0.0)
        for fleet in self.scopes.values():
            if "takes" not in fleet:
                other_f = other_f + fleet.node("fishing_mortality")

        def meeting(fish: Node) -> list[FleetWithCatch]:
            return [self._with_catch(address, fish) for address in self.solved]

        in_area = [fleet.node_or_none(IN_AREA) or constant(1.0) for fleet in self.solved.values()]
        solver = CatchToF(self.context, meeting, in_area, other_f, state)
        if self.seasons:
            by_season = solver.in_each_season(self.seasons.process)
            found = [self.seasons.joined(list(fs)) for fs in zip(*by_season, strict=True)]
        else:
            found = solver.in_the_year()
        return dict(zip(self.solved, found, strict=True))

    def _with_catch(self, address: str, fish: Node) -> FleetWithCatch:
        fleet = self.solved[address]
        catch = fleet.node("takes")
        if not (catch.unit == FISH or catch.unit.agrees(MASS) or needs_no_unit(catch)):
            cause = msg("`{name}` must be a mass or a number of fish", name=f"{address}.takes")
            hint = msg("give it a unit, as in `500 {unit}` or `… in {unit}`", unit="t")
            raise error("unit-mismatch", cause, catch.span, hint)
        if self.seasons and not catch.dim(Role.SEASON):
            cause = msg(
                "with `step = season`, `{name}` must give the catch of each season", name=f"{address}.takes"
            )
            hint = msg("share it out, as in `landings * by season [0.7, 0.3]`")
            raise error("dimension-mismatch", cause, catch.span, hint)
        if self.lengths or self.seasons or IN_AREA in fleet:
            available = fish * self._per_f(fleet, "landed")
        else:
            available = fish * fleet.node("selectivity") * (fleet.node_or_none("retained") or 1)
        if catch.unit != FISH:
            available = available * fleet.node("weight")
        return FleetWithCatch(catch, self.max_f(address), self._per_f(fleet, "killed"), available)


def check_keys(block: FleetBlock) -> None:
    """Checks the keys of a fleet that need one another, or exclude one another."""
    written = block.origin.assignments
    address = block.origin.address
    if "f" in written and "takes" in written:
        cause = msg("give `{name}` or `{other}`, not both", name="f", other="takes")
        raise error("bad-argument", cause, block.span_of("takes"))
    if "f" not in written and "takes" not in written:
        hint = msg("give `f`, or give the catch as `takes` and F is solved for")
        cause = msg("`{block}` lacks the key `{name}`", block=address, name="f")
        raise error("missing-key", cause, block.origin.span, hint)
    for name, needed in _NEEDED_KEYS.items():
        if name in written and needed not in written:
            cause = msg("`{name}` has no effect without `{other}`", name=name, other=needed)
            raise error("missing-key", cause, block.span_of(name))
    if "retained" in written and "discard_mortality" not in written:
        hint = msg("write `discard_mortality = 1` if every discarded fish dies")
        cause = msg("`{block}` lacks the key `{name}`", block=address, name="discard_mortality")
        raise error("missing-key", cause, block.span_of("retained"), hint)
