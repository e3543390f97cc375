"""What each fleet of a stock with ages kills, lands and discards."""

from __future__ import annotations

from functools import cached_property, partial

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context, Default
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added, apply, needs_no_unit
from cbadsl.graph.leaves import constant, forward, marked
from cbadsl.graph.node import Named, Node, SolvedCatch
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.fleet_averages import selects_any_age
from cbadsl.population.solved_f import FleetWithCatch, solved_f
from cbadsl.spec.blocks.population import FleetBlock
from cbadsl.spec.keys import Key
from cbadsl.spec.meanings import Meaning

# Keeps a share of the deaths from being 0 / 0 where nothing is fished.
_LEAST_F = 1e-30
# Each key on the left has no effect without the one on the right.
_NEEDED_KEYS = {"max_f": "takes", "discard_mortality": "retained", "discard_weight": "retained"}


class Fleets:
    """The fleets of a model, by address.

    A fleet's scope holds `selectivity`, `weight`, and `f` or `takes`. It may hold the keys of discarding.
    """

    def __init__(self, context: Context, scopes: dict[str, Scope]) -> None:
        self.context = context
        self.scopes = scopes
        self.years = context.axes.year
        self.ages = context.axes.dims[Role.AGE]
        # The fleets whose F is solved from their catch.
        self.solved = {address: fleet for address, fleet in scopes.items() if "takes" in fleet}

        # Each fleet has these, and the model has their sums under the same names.
        quantities = (
            ("fishing_mortality", self._fishing_mortality, None),
            ("catch", self._catch, Meaning.CATCH),
            ("landed", self._landed, Meaning.CATCH),
            ("discarded", self._discarded, Meaning.CATCH),
            ("yield", self._yield, Meaning.CATCH),
            ("discards", self._discards, Meaning.CATCH),
        )
        for name, compute, meaning in quantities:
            for address, fleet in scopes.items():
                context.define(name, partial(compute, fleet), fleet, f"{address}.", meaning=meaning)
            context.define(name, partial(self._of_all_fleets, name), meaning=meaning)
        for address, fleet in self.solved.items():
            fleet.define("f", partial(self._solved_f, address))
        context.define("total_f", self._total_f)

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

    def _mortality_per_f(self, fleet: Scope) -> Node:
        """The F at age that a unit of the fleet's F causes."""
        selectivity = fleet.node("selectivity")
        if "retained" not in fleet:
            return selectivity
        return selectivity * (fleet.node("retained") + self._dead_discards(fleet))

    def _dead_discards(self, fleet: Scope) -> Node:
        """The share of the fish caught that are thrown back and die."""
        return (1 - fleet.node("retained")) * fleet.node("discard_mortality")

    def _share_of_deaths(self, fleet: Scope, mortality: Node) -> Node:
        """The fish that die of this part of the fishing mortality."""
        get = self.context.get
        caught = get("numbers") * get("mortality.catch_equation")
        if len(self.scopes) == 1 and "retained" not in fleet:
            return caught
        return caught * mortality / apply(Operator.MAX, get("fishing_mortality"), _LEAST_F)

    def _fishing_mortality(self, fleet: Scope) -> Node:
        return fleet.node("f") * self._mortality_per_f(fleet)

    def _catch(self, fleet: Scope) -> Node:
        return self._share_of_deaths(fleet, fleet.node("fishing_mortality"))

    def _landed(self, fleet: Scope) -> Node:
        if "retained" not in fleet:
            return fleet.node("catch")
        encountered = fleet.node("f") * fleet.node("selectivity")
        return self._share_of_deaths(fleet, encountered * fleet.node("retained"))

    def _discarded(self, fleet: Scope) -> Node:
        if "retained" not in fleet:
            return 0 * fleet.node("catch")
        encountered = fleet.node("f") * fleet.node("selectivity")
        return self._share_of_deaths(fleet, encountered * self._dead_discards(fleet))

    def _yield(self, fleet: Scope) -> Node:
        return shaping.total(self.landed(fleet) * fleet.node("weight"), self.ages)

    def _discards(self, fleet: Scope) -> Node:
        discarded = fleet.node("discarded")
        weight = fleet.node_or_none("discard_weight") or fleet.node("weight")
        return shaping.total(discarded * weight, self.ages)

    @staticmethod
    def landed(fleet: Scope) -> Node:
        """The numbers at age that a fleet lands."""
        return fleet.node("landed" if "retained" in fleet else "catch")

    def taken(self, fleet: Scope) -> Node:
        """What a fleet lands, in the unit of its `takes`."""
        if fleet.node("takes").unit == FISH:
            return shaping.total(self.landed(fleet), self.ages)
        return fleet.node("yield")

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
        name = f"{address}.f"
        # A forward node, because the solution needs the numbers at age, and those need F.
        f = forward(name, (self.years,), PLAIN, lambda: self._solutions[address])
        fleet = self.solved[address]
        catch = SolvedCatch(fleet.node("takes"), partial(self.taken, fleet))
        return marked(f, Named(name, meaning=Meaning.FISHING_MORTALITY, solves=catch))

    @cached_property
    def _solutions(self) -> dict[str, Node]:
        get = self.context.get
        other_f = constant(0.0)
        for fleet in self.scopes.values():
            if "takes" not in fleet:
                other_f = other_f + fleet.node("fishing_mortality")

        def share_caught(total_f: Node) -> Node:
            return substitute(get("mortality.catch_equation"), {get("fishing_mortality"): total_f})

        fleets = [self._with_catch(address) for address in self.solved]
        found = solved_f(fleets, other_f, share_caught, self.years, self.ages)
        return dict(zip(self.solved, found, strict=True))

    def _with_catch(self, address: str) -> FleetWithCatch:
        fleet = self.solved[address]
        catch = fleet.node("takes")
        if not (catch.unit == FISH or catch.unit.agrees(MASS) or needs_no_unit(catch)):
            cause = msg("`{name}` must be a mass or a number of fish", name=f"{address}.takes")
            hint = msg("give it a unit, as in `500 {unit}` or `… in {unit}`", unit="t")
            raise error("unit-mismatch", cause, catch.span, hint)
        available = (
            self.context.get("numbers") * fleet.node("selectivity") * (fleet.node_or_none("retained") or 1)
        )
        if catch.unit != FISH:
            available = available * fleet.node("weight")
        return FleetWithCatch(catch, self.max_f(address), self._mortality_per_f(fleet), available)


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
