"""One `case`: its curve at its own pairs, and the equilibrium that the curve gives at any F."""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Arg, Primitive
from cbadsl.elaboration.interface import Site
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.scope import Scope
from cbadsl.families.yield_curves.blocks import CaseBlock, PerRecruitBlock
from cbadsl.families.yield_curves.pairs import Pairs, excluded_years, pairs_of
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, require_plain
from cbadsl.graph.leaves import constant, marked
from cbadsl.graph.node import Delay, Estimate, Named, Node, Varying, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.searches import crossing, highest_point
from cbadsl.population.equilibria import equilibrium_recruits
from cbadsl.population.future.conditions import Conditions, Equations
from cbadsl.population.future.extrapolation import Extrapolation, known_replacements

# A curve's peak is looked for up to this multiple of the most spawners seen.
_PEAK_REACH = 2
# The F at which the values per recruit are checked before the fit.
_CHECKED_F = 0.1


class PerRecruit(NamedTuple):
    """What one recruit gives over its life."""

    yield_: Node
    ssb: Node


class Case:
    """A stock-recruit curve, the pairs that it may be fitted to, and the yield curve that may follow.

    Beside the keys of its block, formulas may name its `observed`, `expected`, `log_sd`, `r_squared`, `peak`,
    `at(f)`, `msy` and `crash`.
    """

    def __init__(self, context: Context, block: CaseBlock) -> None:
        self.context = context
        self.block = block
        self.name = block.origin.label or ""
        self.values = context.block(block)
        self.has_pairs = "spawners" in self.values or "recruits" in self.values
        # The names of the family in whose place each case puts its own values.
        self._spawners = context.model.node("spawners")
        self._trial_f = context.model.node("trial_f")
        self._first_capture = context.model.node("first_capture")

        if block.exclude:
            self.values.define("exclude", partial(excluded_years, context, block.exclude))
        define = partial(context.define, within=self.values, prefix=f"{self.name}.")
        define("observed", self._observed)
        define("expected", self._expected)
        define("log_sd", partial(context.get, "_log_sd(own.observed, own.expected)", own=self.values))
        define("r_squared", self._r_squared)
        define("peak", self._peak)
        define("msy", self._msy)
        define("crash", self._crash)
        description = msg("The case's equilibrium at the constant `f`.")
        self.values.entries["at"] = Primitive("at", description, self._call_at)

    # The stock-recruit curve.

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_of(self.context, self.block)

    @cached_property
    def _curve(self) -> Node:
        """The file's curve, once it is seen to be one of a single pair's spawners."""
        curve = self.values.node("curve")
        if Varying.GIVEN in curve.varies_with or self._uses_spawners_of_other_years(curve):
            cause = msg(
                "a curve may use only the `spawners` of the same pair, and not `trial_f` or `first_capture`"
            )
            raise error("misplaced", cause, self.block.span_of("curve"))
        return curve

    def _uses_spawners_of_other_years(self, curve: Node) -> bool:
        for node in postorder([curve]):
            crosses_years = isinstance(node.operation, Delay) or node.along == Role.YEAR
            if crosses_years and depends_on(node, self._spawners):
                return True
        return False

    def _observed(self) -> Node:
        """The recruits of the pairs that are used."""
        return shaping.narrow(self.pairs.recruits, self.pairs.used)

    def _expected(self) -> Node:
        """The recruits that the curve gives for those pairs."""
        spawners = shaping.narrow(self.pairs.spawners, self.pairs.used)
        recruits = substitute(self._curve, {self._spawners: spawners})
        return shaping.broadcast(recruits, [self.pairs.used])

    def _r_squared(self) -> Node:
        """The share of the variance of ln(recruits / spawners) that the curve explains."""
        spawners = shaping.narrow(self.pairs.spawners, self.pairs.used)
        return self.context.get("_explained(own.log_sd, own.observed / s)", own=self.values, s=spawners)

    def recruits(self, spawners: Node) -> Node:
        """The recruits that the curve gives for any spawners.

        Whatever else in the curve varies by year keeps its last time block, or its mean over the fitted pairs.
        """
        years = self.context.axes.year
        averaged = self.pairs.used if self.has_pairs else years
        conditions = Conditions(years, averaged, Equations(), year=years.last + 1)
        at_spawners = Extrapolation(conditions, known_replacements({self._spawners: spawners}))
        return at_spawners(self._curve)

    def _peak(self) -> Node:
        """The spawners that give the most recruits, with `ssb` and `recruits` as its fields."""
        upper = self.context.get("max(x)", x=self.pairs.spawners) * _PEAK_REACH
        spawners = highest_point(self.recruits, 0 * upper, upper, span=self.block.span_of("curve"))
        fields = Scope()
        peak = spawners.with_fields(fields)
        fields.entries["ssb"] = peak
        fields.entries["recruits"] = self.recruits(peak)
        return peak

    # Values per recruit.

    @property
    def has_yield(self) -> bool:
        """Whether the case has a yield curve."""
        if "first_capture" in self.values:
            return True
        return bool(self.context.spec.all(PerRecruitBlock)) and not self._uses_first_capture

    @cached_property
    def _uses_first_capture(self) -> bool:
        return any(depends_on(formula, self._first_capture) for formula in self._per_recruit_formulas)

    @property
    def _per_recruit_block(self) -> PerRecruitBlock:
        if not self.context.spec.all(PerRecruitBlock):
            raise error(
                "missing-block", msg("a yield curve needs a `per_recruit` block"), self.block.origin.span
            )
        return self.context.spec.one(PerRecruitBlock)

    @cached_property
    def _per_recruit_formulas(self) -> PerRecruit:
        """The values per recruit in terms of `trial_f` and `first_capture`."""
        return PerRecruit(self._formula_of_f("yield"), self._formula_of_f("ssb"))

    def _formula_of_f(self, key: str) -> Node:
        block = self._per_recruit_block
        formula = self.context.block(block).node(key)
        if not depends_on(formula, self._trial_f):
            cause = msg("`{name}` must be a formula of `trial_f`", name=f"per_recruit.{key}")
            raise error("bad-value", cause, block.span_of(key))
        return formula

    def per_recruit(self, f: Node) -> PerRecruit:
        """The values per recruit at this F and at the case's age of first capture."""
        formulas = self._per_recruit_formulas
        if not self.has_yield:
            cause = msg(
                "`{block}` lacks the key `{name}`", block=self.block.origin.address, name="first_capture"
            )
            raise error("missing-key", cause)
        replacements = {self._trial_f: f}
        if "first_capture" in self.values:
            replacements[self._first_capture] = self.values.node("first_capture")
        return PerRecruit(substitute(formulas.yield_, replacements), substitute(formulas.ssb, replacements))

    # The yield curve.

    def at(self, f: Node) -> Node:
        """`f`, with the equilibrium at it as its fields."""
        require_plain(f)
        if f.dims:
            raise error("dimension-mismatch", msg("a single F is needed here"))
        each = self.per_recruit(f)
        recruits = equilibrium_recruits(self.recruits, each.ssb)
        recruits = marked(recruits, Named("equilibrium_recruits", is_local=True))
        fields = {
            "f": f,
            "ssb": recruits * each.ssb,
            "yield": recruits * each.yield_,
            "recruits": recruits,
            "ssb_per_recruit": each.ssb,
            "yield_per_recruit": each.yield_,
        }
        return marked(f, Named("f", is_local=True), Scope(entries=fields))

    def _call_at(self, site: Site, f: Arg) -> Node:
        """`NAME.at(f)` in a formula."""
        return self.at(f.node())

    @property
    def _max_f(self) -> Node:
        return self.context.block(self._per_recruit_block).node("max_f")

    def _msy(self) -> Node:
        """The equilibrium with the highest yield."""

        def yield_at(f: Node) -> Node:
            return fields_of(self.at(f))["yield"]

        f_msy = highest_point(yield_at, constant(0.0), self._max_f, span=self.block.span_of("curve"))
        return self.at(f_msy)

    def _crash(self) -> Node:
        """The equilibrium at the lowest F that makes the stock collapse."""

        def has_collapsed(f: Node) -> Node:
            return apply(Operator.LESS_OR_EQUAL, fields_of(self.at(f))["ssb"], 0)

        # The condition jumps from 0 to 1, and so passes a half.
        f_crash = crossing(has_collapsed, constant(0.5), constant(0.0), self._max_f, or_passes=True)
        return self.at(f_crash)

    # Checks of the file.

    def check(self) -> None:
        """Finds the case's errors before the fit."""
        if self.has_pairs or self.block.exclude:
            # Building it checks both the pairs and the curve.
            self._r_squared()
        if self.has_yield or not self.has_pairs:
            self._check_per_recruit()
        self._refuse_idle_estimates()

    def _check_per_recruit(self) -> None:
        each = self.per_recruit(constant(_CHECKED_F))
        for key, node in (("yield", each.yield_), ("ssb", each.ssb)):
            with located(self._per_recruit_block.span_of(key)):
                check_range(node, 0, None, f"per_recruit.{key}")
        if "first_capture" in self.values and not self._uses_first_capture:
            cause = msg("nothing in `{block}` depends on `{name}`", block="per_recruit", name="first_capture")
            raise error("misplaced", cause, self.block.span_of("first_capture"))

    def _refuse_idle_estimates(self) -> None:
        """Refuses an estimate of this case that neither the likelihood nor a prior says anything about."""
        likelihood = self.context.model.block("likelihood")
        components = [likelihood.node(name) for name in likelihood.entries]
        with_priors = [prior.estimate for prior in self.context.evaluator.found.priors]
        informed = set(postorder([*components, *with_priors]))

        formulas = [self._curve]
        if "first_capture" in self.values:
            formulas.append(self.values.node("first_capture"))
        estimates = [node for node in postorder(formulas) if isinstance(node.operation, Estimate)]
        idle = [node.parameter for node in estimates if node not in informed]
        if not idle:
            return
        cause = msg(
            "no likelihood component depends on {names}", names=[parameter.address for parameter in idle]
        )
        hint = msg(
            "add `{name}: {name}.observed ~ lognormal_index({name}.expected, q = 1)` to the likelihood",
            name=self.name,
        )
        raise error("idle-estimate", cause, idle[0].span, hint)


def fields_of(point: Node) -> dict[str, Node]:
    """The values that go with an equilibrium or a peak, by name."""
    assert point.fields is not None
    return {name: point.fields.node(name) for name in point.fields.entries}
