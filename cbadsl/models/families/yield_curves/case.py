"""One `case`: its curve at its own pairs, and the equilibrium that the curve gives at any F."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import require_plain
from cbadsl.graph.functions import Arg, Primitive, Site
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.scope import Scope
from cbadsl.graph.transfer import Regime, Transfer
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.models.context import Context, check_range
from cbadsl.models.dynamics import fixed
from cbadsl.models.equilibria import equilibrium_recruits
from cbadsl.models.families.yield_curves.pairs import Pairs, excluded_years, pairs_of
from cbadsl.spec.blocks.yield_curves import CaseBlock, PerRecruitBlock

# A curve's peak is looked for up to this multiple of the most spawners seen.
_PEAK_REACH = 2

_OF_THE_FIT = {
    "log_sd": "sqrt(mean(ln(ratio(own.observed, own.expected))^2))",
    "r_squared": "1 - sum(ln(ratio(own.observed, own.expected))^2) / sum((survived - mean(survived))^2)",
}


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
        for name, formula in _OF_THE_FIT.items():
            define(name, partial(self._of_the_fit, formula))
        define("peak", self._peak)
        define("msy", partial(self._searched, "_greatest_yield(at, max_f)"))
        define("crash", partial(self._searched, "_collapse(at, max_f)"))
        self.values.entries["at"] = _function(self.at)

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_of(self.context, self.block)

    @cached_property
    def title(self) -> dict[str, str] | None:
        return self.context.reason(self.block.title)

    @cached_property
    def has_yield(self) -> bool:
        if "first_capture" in self.values or not self.context.spec.all(PerRecruitBlock):
            return "first_capture" in self.values
        return not any(depends_on(node, self.context.model["first_capture"]) for node in self._formulas)

    def check(self) -> None:
        """Builds what a run will show, so that its errors are found before the fit."""
        wanted = ["peak", "r_squared"] * self.has_pairs + ["msy"] * self.has_yield
        if not wanted:
            cause = msg(
                "`{block}` lacks the key `{name}`", block=self.block.origin.address, name="first_capture"
            )
            hint = msg("a case needs pairs to fit, or `per_recruit` values to give a yield curve")
            raise error("missing-key", cause, self.block.origin.span, hint)
        if "exclude" in self.values:
            wanted.append("observed")
        with located(self.block.origin.span):
            _ = [self.title, *(self.values[name] for name in wanted)]
        for key, node in zip(
            ("yield", "ssb"), self.per_recruit(constant(0.1)) if self.has_yield else (), strict=False
        ):
            with located(self.context.spec.one(PerRecruitBlock).span_of(key)):
                check_range(node, 0, None, f"per_recruit.{key}")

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

    def _of_the_fit(self, formula: str) -> Node:
        """As in the regression of ln(R/S) on S, which is what fitting a Ricker curve comes to."""
        survived = self.context.get(
            "ln(own.observed / s / unit_of(own.observed / s))",
            own=self.values,
            s=shaping.narrow(self.pairs.spawners, self.pairs.used),
        )
        return self.context.get(formula, own=self.values, survived=survived)

    def recruits(self, spawners: Node) -> Node:
        """Whatever else in the curve varies by year is at its mean over the fitted pairs."""
        years = self.context.axes.year
        regime = Regime(self.pairs.used if self.has_pairs else years)
        return Transfer(years, regime, fixed({self._spawners: spawners}), ())(self._curve)

    def _peak(self) -> Node:
        most = self.context.get("max(x)", x=self.pairs.spawners) * _PEAK_REACH
        peak = self.context.get("_most_recruits(at, most)", at=_function(self.recruits), most=most)
        peak.fields = Scope(None, {"ssb": peak, "recruits": self.recruits(peak)})
        return peak

    @cached_property
    def _formulas(self) -> list[Node]:
        if not self.context.spec.all(PerRecruitBlock):
            raise error(
                "missing-block", msg("a yield curve needs a `per_recruit` block"), self.block.origin.span
            )
        block = self.context.spec.one(PerRecruitBlock)
        for key in ("yield", "ssb"):
            if not depends_on(self.context.block(block)[key], self.context.model["trial_f"]):
                cause = msg("`{name}` must be a formula of `trial_f`", name=f"per_recruit.{key}")
                raise error("bad-value", cause, block.span_of(key))
        return [self.context.block(block)[key] for key in ("yield", "ssb")]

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
        recruits = named("equilibrium_recruits", equilibrium_recruits(self.recruits, ssb_each), local=True)
        fields = {"f": f, "ssb": recruits * ssb_each, "yield": recruits * yield_each, "recruits": recruits}
        point = named("f", f, local=True)
        point.fields = Scope(None, fields | {"ssb_per_recruit": ssb_each, "yield_per_recruit": yield_each})
        return point

    def _searched(self, search: str) -> Node:
        _ = self._formulas
        return self.at(
            self.context.get(search, at=_function(self.at), max_f=self.context.get("per_recruit.max_f"))
        )


def _function(compute: Callable[[Node], Node]) -> Primitive:
    def run(site: Site, f: Arg) -> Node:
        return compute(f.node())

    return Primitive("at", msg("The case's equilibrium at the constant `f`."), run)
