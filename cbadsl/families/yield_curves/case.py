"""One `case`: its curve at its own pairs, and the equilibrium that the curve gives at any F."""

from __future__ import annotations

from functools import cached_property, partial

from cbadsl.elaboration.context import Context, check_range
from cbadsl.elaboration.functions import Arg, Primitive
from cbadsl.elaboration.interface import Site
from cbadsl.elaboration.scope import Scope
from cbadsl.families.yield_curves.blocks import CaseBlock, PerRecruitBlock
from cbadsl.families.yield_curves.pairs import Pairs, excluded_years, pairs_of
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, require_plain
from cbadsl.graph.leaves import constant, marked
from cbadsl.graph.node import Named, Node, postorder
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.library.searches import crossing, highest_point
from cbadsl.population.equilibria import equilibrium_recruits
from cbadsl.population.future.conditions import Conditions, Equations
from cbadsl.population.future.transfer import Transfer, fixed

# A curve's peak is looked for up to this multiple of the most spawners seen.
_PEAK_REACH = 2
_PER_RECRUIT = ("yield", "ssb")


class Case:
    """Formulas may name `observed`, `expected`, `log_sd`, `r_squared`, `peak`, `at(f)`, `msy` and `crash`."""

    def __init__(self, context: Context, block: CaseBlock) -> None:
        self.context, self.block, self.name = context, block, block.origin.label or ""
        self.values = context.block(block)
        self.has_pairs = "spawners" in self.values or "recruits" in self.values
        self._spawners = context.model["spawners"]
        if block.exclude:
            self.values.define("exclude", partial(excluded_years, context, block.exclude))
        define = partial(context.define, within=self.values, prefix=f"{self.name}.")
        define("observed", lambda: shaping.narrow(self.pairs.recruits, self.pairs.used))
        define("expected", self._expected)
        define("log_sd", partial(context.get, "_log_sd(own.observed, own.expected)", own=self.values))
        define("r_squared", self._r_squared)
        define("peak", self._peak)
        define("msy", self._msy)
        define("crash", self._crash)
        self.values.entries["at"] = Primitive(
            "at", msg("The case's equilibrium at the constant `f`."), self._called
        )

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_of(self.context, self.block)

    @property
    def has_yield(self) -> bool:
        return "first_capture" in self.values or (self._has_per_recruit and not self._uses_first_capture)

    @property
    def _has_per_recruit(self) -> bool:
        return bool(self.context.spec.all(PerRecruitBlock))

    @cached_property
    def _uses_first_capture(self) -> bool:
        return any(depends_on(node, self.context.model["first_capture"]) for node in self._formulas)

    def details(self) -> dict[str, object]:
        """What the file says of the case. Building it finds the case's errors before the fit."""
        if self.has_pairs or self.block.exclude:
            self._r_squared()
        if self.has_yield or not self.has_pairs:
            self._check_per_recruit()
        self._check_estimates()
        return {"title": self.context.reason(self.block.title), "definition": spell(self.block.curve)}

    def _check_estimates(self) -> None:
        terms, found = self.context.model["likelihood"], self.context.evaluator.found
        informed = set(postorder([*(terms[name] for name in terms.entries), *(p[1] for p in found.priors)]))
        own = postorder([self._curve, *filter(None, [self.values.get("first_capture")])])
        if idle := [
            node.attrs["parameter"] for node in own if node.op == "parameter" and node not in informed
        ]:
            cause = msg("no likelihood component depends on {names}", names=[p.address for p in idle])
            hint = msg(
                "add `{name}: {name}.observed ~ lognormal_index({name}.expected, q = 1)` to the likelihood",
                name=self.name,
            )
            raise error("idle-estimate", cause, idle[0].span, hint)

    def _check_per_recruit(self) -> None:
        for key, node in zip(_PER_RECRUIT, self.per_recruit(constant(0.1)), strict=True):
            with located(self.context.spec.one(PerRecruitBlock).span_of(key)):
                check_range(node, 0, None, f"per_recruit.{key}")
        if "first_capture" in self.values and not self._uses_first_capture:
            cause = msg("nothing in `{block}` depends on `{name}`", block="per_recruit", name="first_capture")
            raise error("misplaced", cause, self.block.span_of("first_capture"))

    @cached_property
    def _curve(self) -> Node:
        curve = self.values["curve"]
        across_years = [n for n in postorder([curve]) if n.op == "delay" or n.attrs.get("along") == "year"]
        if "given" in curve.varies_with or any(depends_on(node, self._spawners) for node in across_years):
            cause = msg(
                "a curve may use only the `spawners` of the same pair, and not `trial_f` or `first_capture`"
            )
            raise error("misplaced", cause, self.block.span_of("curve"))
        return curve

    def _expected(self) -> Node:
        used = self.pairs.used
        curve = substitute(self._curve, {self._spawners: shaping.narrow(self.pairs.spawners, used)})
        return shaping.broadcast(curve, [used])

    def _r_squared(self) -> Node:
        spawners = shaping.narrow(self.pairs.spawners, self.pairs.used)
        return self.context.get("_explained(own.log_sd, own.observed / s)", own=self.values, s=spawners)

    def recruits(self, spawners: Node) -> Node:
        """Whatever else in the curve varies by year keeps its last time block, or its mean over the fitted pairs."""
        years = self.context.axes.year
        averaged = self.pairs.used if self.has_pairs else years
        conditions = Conditions(years, averaged, Equations(), year=years.labels[-1] + 1)
        return Transfer(conditions, fixed({self._spawners: spawners}))(self._curve)

    def _peak(self) -> Node:
        most = self.context.get("max(x)", x=self.pairs.spawners) * _PEAK_REACH
        fields = Scope()
        peak = highest_point(self.recruits, 0 * most, most, span=self.block.span_of("curve")).with_fields(
            fields
        )
        fields.entries.update({"ssb": peak, "recruits": self.recruits(peak)})
        return peak

    @property
    def _per_recruit(self) -> Scope:
        if not self._has_per_recruit:
            raise error(
                "missing-block", msg("a yield curve needs a `per_recruit` block"), self.block.origin.span
            )
        return self.context.block(self.context.spec.one(PerRecruitBlock))

    @cached_property
    def _formulas(self) -> list[Node]:
        values = self._per_recruit
        block = self.context.spec.one(PerRecruitBlock)
        for key in _PER_RECRUIT:
            if not depends_on(values[key], self.context.model["trial_f"]):
                cause = msg("`{name}` must be a formula of `trial_f`", name=f"per_recruit.{key}")
                raise error("bad-value", cause, block.span_of(key))
        return [values[key] for key in _PER_RECRUIT]

    def per_recruit(self, f: Node) -> list[Node]:
        """Yield and spawning biomass."""
        model, formulas = self.context.model, self._formulas
        if not self.has_yield:
            cause = msg(
                "`{block}` lacks the key `{name}`", block=self.block.origin.address, name="first_capture"
            )
            raise error("missing-key", cause)
        own = {model["first_capture"]: self.values["first_capture"]} if "first_capture" in self.values else {}
        return [substitute(formula, own | {model["trial_f"]: f}) for formula in formulas]

    def at(self, f: Node) -> Node:
        """`f`, with the equilibrium at it as its fields."""
        require_plain(f)
        if f.dims:
            raise error("dimension-mismatch", msg("a single F is needed here"))
        yield_each, ssb_each = self.per_recruit(f)
        recruits = marked(
            equilibrium_recruits(self.recruits, ssb_each), Named("equilibrium_recruits", is_local=True)
        )
        fields = {"f": f, "ssb": recruits * ssb_each, "yield": recruits * yield_each, "recruits": recruits}
        fields |= {"ssb_per_recruit": ssb_each, "yield_per_recruit": yield_each}
        return marked(f, Named("f", is_local=True), Scope(None, fields))

    def _called(self, site: Site, f: Arg) -> Node:
        return self.at(f.node())

    @property
    def _searched(self) -> tuple[Node, Node]:
        return constant(0.0), self._per_recruit["max_f"]

    def _msy(self) -> Node:
        def sustainable(f: Node) -> Node:
            return fields_of(self.at(f))["yield"]

        return self.at(highest_point(sustainable, *self._searched, span=self.block.span_of("curve")))

    def _crash(self) -> Node:
        def collapsed(f: Node) -> Node:
            return apply("<=", fields_of(self.at(f))["ssb"], 0)

        return self.at(crossing(collapsed, constant(0.5), *self._searched, or_passes=True))


def fields_of(point: Node) -> dict[str, Node]:
    assert point.fields is not None
    return dict(point.fields.entries)
