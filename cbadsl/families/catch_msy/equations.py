"""Catch-MSY (Martell and Froese 2013): one trial of r and k against the catches. A run draws many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.families.production.blocks import CatchMsyBlock
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import constant, forward, given, in_unit, named
from cbadsl.graph.node import Estimate, Node, postorder, unwrapped
from cbadsl.graph.operators import Reduction
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import MASS, PLAIN, Unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.population.biomass_step import carried, disturbed, known_value, refuse_ages, remaining
from cbadsl.population.family import Family, Population
from cbadsl.spec.blocks.stock import PublishedBlock
from cbadsl.spec.keys import Key

BLOCKS = (CatchMsyBlock,)

# Martell and Froese's ranges of r.
RESILIENCE = {"very_low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 1.0), "high": (0.6, 1.5)}
# What is summarised over the kept pairs, each as a geometric mean with its `lower` and `upper`.
ESTIMATES = {"msy": MASS, "r": PLAIN, "k": MASS, "b_msy": MASS, "f_msy": PLAIN}


@dataclass(frozen=True)
class Range:
    lower: float
    upper: float


class CatchMsy(Population):
    """The names under `trial` are those of one pair; by themselves they stand at the middle of the ranges."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.private = self
        refuse_ages(context)
        self.context, self.block, self.years = context, context.spec.one(CatchMsyBlock), context.axes.year
        self.values = context.block(self.block)
        if self.block.starts == "drawn":
            context.defaults.pop("catch_msy.start_step", None)
        trial = self.trial = context.model.entries["trial"] = Scope()
        for name, unit in (("r", PLAIN), ("k", MASS), ("initial_depletion", PLAIN)):
            trial.define(name, partial(self._drawn, name, unit))
        trial.entries["biomass"] = forward("trial.biomass", (self.years,), MASS, self._biomass)
        quantities: dict[str, Callable[[], Node]] = {
            "surplus": partial(context.get, "schaefer(trial.r, trial.k, trial.biomass)"),
            "remaining": lambda: remaining(trial["biomass"], trial["surplus"], self.catch),
            "depletion": partial(context.get, "trial.biomass / trial.k"),
            "final_depletion": self._final_depletion,
            "msy": lambda: trial["surplus"].fields["msy"],
            "kept": lambda: reduce(partial(apply, "and"), self.conditions.values()),
        }
        for name, compute in quantities.items():
            context.define(name, compute, trial, "trial.")
        for name, unit in ESTIMATES.items():
            limits = Scope(None, {end: given(f"{name}.{end}", (), unit) for end in ("lower", "upper")})
            context.model.entries[name] = given(name, (), unit).with_fields(limits)

    def trial_results(self) -> list[Node]:
        return [self.trial.node(name) for name in ("final_depletion", "msy", "kept")]

    def yearly_series(self) -> dict[str, Node]:
        return {}

    def check(self) -> None:
        self.trial_results()
        if self.values["advised_catch"].varies_with - {"given"}:
            raise _of_one_trial("advised_catch", self.block.span_of("advised_catch"))
        for parameter in self.context.evaluator.found.parameters.values():
            cause = msg("Catch-MSY fits nothing, so it takes no `estimate`")
            raise error("misplaced", cause, parameter.attrs["parameter"].span)
        for block in self.context.spec.all(PublishedBlock):
            for figure in block.origin.statements:
                assert isinstance(figure, s.Assignment)
                if self.context.evaluator.node(figure.target, self.context.user).varies_with - {"given"}:
                    raise _of_one_trial(figure.target.span.text, figure.target.span)
        self.context.warnings += self._caveat()

    @cached_property
    def catch(self) -> Node:
        catch = self.values["catch"]
        if not catch.is_constant:
            raise _of_one_trial("catch", self.block.span_of("catch"))
        catch = shaping.broadcast(catch, [self.years])
        values = start_value(catch)
        if gaps := [year for year, value in zip(self.years.labels, values, strict=True) if np.isnan(value)]:
            cause = msg("the catch is missing in {years}", years=gaps)
            hint = msg("correct the table, or declare a rule with `fill(x, with = …)`")
            raise error("missing-value", cause, self.block.span_of("catch"), hint)
        if not values.any():
            cause = msg("every catch is zero, which says nothing about MSY")
            raise error("bad-value", cause, self.block.span_of("catch"))
        return catch

    @cached_property
    def ranges(self) -> dict[str, Range]:
        self.catch  # noqa: B018  The default ranges rest on it, so its faults come first.
        return {
            "r": self._range_of_r(),
            "k": self._range("k", "mass", 1e-9, None),
            "initial_depletion": self._range("initial_depletion", "plain", 1e-9, 1),
            "final_depletion": self._range("final_depletion", "plain", 0, 1),
        }

    def _range_of_r(self) -> Range:
        block = self.block
        if block.r and block.resilience:
            cause = msg("give `{name}` or `{other}`, not both", name="r", other="resilience")
            hint = msg("to take one away in a scenario or with `--set`, make it `none`")
            raise error("bad-argument", cause, block.span_of("r"), hint)
        if block.r:
            return self._range("r", "plain", 1e-9, None)
        if not block.resilience:
            cause = msg("`{block}` lacks the key `{name}`", block=block.kind, name="resilience")
            raise error(
                "missing-key", cause, block.origin.span, block.declared_keys()["resilience"].description
            )
        lower, upper = RESILIENCE[block.resilience]
        meaning = msg("The range of r for the resilience `{resilience}`.", resilience=block.resilience)
        self.context.defaults["catch_msy.r"] = (f"{lower:g}..{upper:g}", meaning)
        return Range(lower, upper)

    def _range(self, name: str, unit: str, least: float, most: float | None) -> Range:
        """A single number is a range of no width."""
        written = self.values[name]
        rules = Key(msg("A range."), unit="mass" if unit == "mass" else "plain", within=(least, most))
        with located(self.block.span_of(name)):
            ends = written.ends if isinstance(written, Interval) else [written] * 2
            if len(ends) != 2 or not all(isinstance(end, Node) for end in ends):
                raise error("bad-value", msg("{what} is needed here", what=msg("a range such as 0.1..2")))
            lower, upper = (
                known_value(self.context.checked(end, rules, f"catch_msy.{name}")) for end in ends
            )
            if not lower <= upper:
                raise error("bad-value", msg("this range runs backwards"))
        return Range(lower, upper)

    def _parameter(self, name: str, start: float, dims: Dimensions = (), unit: Unit = PLAIN) -> Node:
        shape = tuple(map(len, dims))
        parameter = Parameter(
            address=f"trial.{name}",
            dims=dims,
            start=np.full(shape, start),
            lower=np.full(shape, -np.inf),
            upper=np.full(shape, np.inf),
            phase=1,
            logarithmic=False,
            total=None,
            display_unit="t" if unit == MASS else "",
            span=self.block.origin.span,
        )
        return in_unit(Node(Estimate(parameter), (), dims), unit)

    def _drawn(self, name: str, unit: Unit) -> Node:
        span = self.ranges[name]
        return self._parameter(name, float(np.sqrt(span.lower * span.upper)), unit=unit)

    def _process_error(self, name: str, dims: Dimensions) -> Node | None:
        if not self.block.process_sd:
            return None
        self.trial.entries[name] = self._parameter(name, 0.0, dims)
        return self.trial[name]

    def _biomass(self) -> Node:
        first = self.context.get("trial.initial_depletion * trial.k")
        deviations = self._process_error("deviations", (self.years,))
        return carried(self.trial["remaining"], first, deviations, self.years)

    def _final_depletion(self) -> Node:
        left = apply("max", shaping.pick(self.trial["remaining"], "year", self.years.labels[-1]), 0)
        return disturbed(left, self._process_error("final_deviation", ())) / self.trial["k"]

    @cached_property
    def conditions(self) -> dict[str, Node]:
        """What a pair must meet, each under the name of the way to fail it."""
        final, get = self.ranges["final_depletion"], self.context.get
        ends = {"lower": constant(final.lower), "upper": constant(final.upper)}
        found = {
            "collapsed": get("min(trial.biomass) > 0 and trial.final_depletion > 0"),
            "over_k": get("max(trial.biomass) <= trial.k"),
            "too_low": get("trial.final_depletion >= lower", **ends),
            "too_high": get("trial.final_depletion <= upper", **ends),
        }
        return found | ({"keep_if": self._own_condition()} if self.block.keep_if else {})

    def _own_condition(self) -> Node:
        condition = self.values["keep_if"]
        test = ELEMENTWISE.get(unwrapped(condition).op)
        unknowable = any(part.op in ("given", "draw", "ahead") for part in postorder([condition]))
        if test is None or not test.is_condition or unknowable:
            wanted = msg("{what} is needed here", what=msg("a comparison of `trial` values"))
            raise error("bad-value", wanted, self.block.span_of("keep_if"))
        years = condition.dim("year")
        return named("met", shaping.reduce(Reduction.LOWEST, condition, years)) if years else condition

    def _caveat(self) -> list[Problem]:
        final = self.ranges["final_depletion"]
        if final.lower >= 0.5:
            return []
        ends = {"lower": final.lower, "upper": final.upper}
        cause = msg(
            "the lower limit of MSY is an acceptable catch only for a stock above k/2, "
            "and this one may be under it: it is assumed to end at {lower} to {upper} of k",
            **ends,
        )
        if final.upper <= 0.5:
            cause = msg(
                "the lower limit of MSY is an acceptable catch only for a stock above k/2, "
                "and this one is assumed to end under it, at {lower} to {upper} of k",
                **ends,
            )
        hint = msg("a stock under k/2 produces less than MSY, so this catch may deplete it further")
        return [Problem("under-half-k", cause, self.block.span_of("final_depletion"), hint)]


def _of_one_trial(name: str, span: Span) -> InputError:
    return error(
        "misplaced", msg("`{name}` cannot depend on a single trial or on an estimate", name=name), span
    )


FAMILY = Family(BLOCKS, CatchMsy)
