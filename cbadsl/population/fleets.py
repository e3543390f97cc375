"""What each fleet of a stock with ages kills, lands and discards."""

from __future__ import annotations

from functools import cached_property, partial, reduce

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, needs_no_unit
from cbadsl.graph.leaves import constant, forward, marked
from cbadsl.graph.node import Named, Node
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.future.fleet_averages import selects_any_age
from cbadsl.population.solved_f import Taker, solved_f
from cbadsl.spec.blocks.population import FleetBlock
from cbadsl.spec.keys import Key
from cbadsl.spec.meanings import Meaning

# Each fleet has these, and the model has their sums under the same names.
_QUANTITIES = ("fishing_mortality", "catch", "landed", "discarded", "yield", "discards")


class Fleets:
    """A fleet's scope holds `selectivity`, `weight`, and `f` or `takes`. It may hold the keys of discarding."""

    def __init__(self, context: Context, scopes: dict[str, Scope]) -> None:
        self.context, self.scopes = context, scopes
        self.years, self.ages = context.axes.year, context.axes.dims["age"]
        self.solved = {address: fleet for address, fleet in scopes.items() if "takes" in fleet}
        for address, fleet in scopes.items():
            for name in _QUANTITIES:
                context.define(name, partial(getattr(self, f"_{name}"), fleet), fleet, f"{address}.")
        for address, fleet in self.solved.items():
            fleet.define("f", partial(self._f, address))
        for name in _QUANTITIES:
            context.define(name, partial(self._all, name))
        context.define("total_f", self._total_f)

    def _all(self, name: str) -> Node:
        return reduce(Node.__add__, [fleet[name] for fleet in self.scopes.values()])

    def _total_f(self) -> Node:
        """A fleet that is closed by a selectivity of 0 at every age has no F in that year."""
        efforts = []
        for fleet in self.scopes.values():
            selects = selects_any_age(fleet)
            is_ever_closed = (
                len(self.scopes) > 1 and has_start_value(selects) and not start_value(selects).all()
            )
            efforts.append(fleet["f"] * selects if is_ever_closed else fleet["f"])
        return reduce(Node.__add__, efforts)

    def _deadly(self, fleet: Scope) -> Node:
        """The F at age that a unit of the fleet's F causes."""
        if "retained" not in fleet:
            return fleet["selectivity"]
        return fleet["selectivity"] * (fleet["retained"] + self._lost(fleet))

    def _lost(self, fleet: Scope) -> Node:
        return (1 - fleet["retained"]) * fleet["discard_mortality"]

    def _share_of_deaths(self, fleet: Scope, mortality: Node) -> Node:
        get = self.context.get
        caught = get("numbers") * get("mortality.catch_equation")
        if len(self.scopes) == 1 and "retained" not in fleet:
            return caught
        return caught * mortality / apply("max", get("fishing_mortality"), 1e-30)

    def _fishing_mortality(self, fleet: Scope) -> Node:
        return fleet["f"] * self._deadly(fleet)

    def _catch(self, fleet: Scope) -> Node:
        return self._share_of_deaths(fleet, fleet["fishing_mortality"])

    def _landed(self, fleet: Scope) -> Node:
        if "retained" not in fleet:
            return fleet["catch"]
        return self._share_of_deaths(fleet, fleet["f"] * fleet["selectivity"] * fleet["retained"])

    def _discarded(self, fleet: Scope) -> Node:
        if "retained" not in fleet:
            return 0 * fleet["catch"]
        return self._share_of_deaths(fleet, fleet["f"] * fleet["selectivity"] * self._lost(fleet))

    def _yield(self, fleet: Scope) -> Node:
        return shaping.total(self.landed(fleet) * fleet["weight"], self.ages)

    def _discards(self, fleet: Scope) -> Node:
        return shaping.total(fleet["discarded"] * (fleet.get("discard_weight") or fleet["weight"]), self.ages)

    @staticmethod
    def landed(fleet: Scope) -> Node:
        return fleet["landed" if "retained" in fleet else "catch"]

    def taken(self, fleet: Scope) -> Node:
        """What a fleet lands, in the unit of its `takes`."""
        return shaping.total(self.landed(fleet), self.ages) if fleet["takes"].unit == FISH else fleet["yield"]

    def max_f(self, address: str) -> Node:
        own = self.solved[address].get("max_f")
        return own or self.default_max_f(f"{address}.max_f", FleetBlock.declared_keys()["max_f"])

    def default_max_f(self, address: str, rules: Key) -> Node:
        """A harvest rate must stay under 1, so a catch equation may set its own limit."""
        equation = self.context.get("mortality.catch_equation").fields or Scope()
        written = "mortality.catch_equation.max_f" if "max_f" in equation else rules.default or "5"
        self.context.defaults[address] = (written, rules.description)
        return self.context.get(written)

    def _f(self, address: str) -> Node:
        f = forward(f"{address}.f", (self.years,), PLAIN, lambda: self._solutions[address])
        return marked(
            f, Named(f"{address}.f", meaning=Meaning.FISHING_MORTALITY, solves=self.solved[address]["takes"])
        )

    @cached_property
    def _solutions(self) -> dict[str, Node]:
        get = self.context.get
        given = [fleet["fishing_mortality"] for fleet in self.scopes.values() if "takes" not in fleet]

        def caught(total: Node) -> Node:
            return substitute(get("mortality.catch_equation"), {get("fishing_mortality"): total})

        takers = [self._taker(address) for address in self.solved]
        found = solved_f(takers, sum(given, constant(0.0)), caught, self.years, self.ages)
        return dict(zip(self.solved, found, strict=True))

    def _taker(self, address: str) -> Taker:
        fleet = self.solved[address]
        target = fleet["takes"]
        if not (target.unit == FISH or target.unit.agrees(MASS) or needs_no_unit(target)):
            cause = msg("`{name}` must be a mass or a number of fish", name=f"{address}.takes")
            hint = msg("give it a unit, as in `500 {unit}` or `… in {unit}`", unit="t")
            raise error("unit-mismatch", cause, target.attrs["span"], hint)
        landed = self.context.get("numbers") * fleet["selectivity"] * (fleet.get("retained") or 1)
        landed = landed if target.unit == FISH else landed * fleet["weight"]
        return Taker(target, self.max_f(address), self._deadly(fleet), landed)


def check_keys(block: FleetBlock) -> None:
    """The keys of a fleet that need one another, or exclude one another."""
    written, address = block.origin.assignments, block.origin.address
    if "f" in written and "takes" in written:
        cause = msg("give `{name}` or `{other}`, not both", name="f", other="takes")
        raise error("bad-argument", cause, block.span_of("takes"))
    if "f" not in written and "takes" not in written:
        hint = msg("give `f`, or give the catch as `takes` and F is solved for")
        cause = msg("`{block}` lacks the key `{name}`", block=address, name="f")
        raise error("missing-key", cause, block.origin.span, hint)
    for name, needed in (
        ("max_f", "takes"),
        ("discard_mortality", "retained"),
        ("discard_weight", "retained"),
    ):
        if name in written and needed not in written:
            cause = msg("`{name}` has no effect without `{other}`", name=name, other=needed)
            raise error("missing-key", cause, block.span_of(name))
    if "retained" in written and "discard_mortality" not in written:
        hint = msg("write `discard_mortality = 1` if every discarded fish dies")
        cause = msg("`{block}` lacks the key `{name}`", block=address, name="discard_mortality")
        raise error("missing-key", cause, block.span_of("retained"), hint)
