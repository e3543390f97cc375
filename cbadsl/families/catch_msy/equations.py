"""Catch-MSY (Martell and Froese 2013): one trial of r and k against the catches. A run draws many."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial, reduce
from typing import ClassVar

import numpy as np

from cbadsl.dimensions import Dimensions, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.families.catch_msy.blocks import CatchMsyBlock
from cbadsl.families.catch_msy.ranges import Range, assumed_ranges
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, forward, given, in_unit, named
from cbadsl.graph.node import Estimate, Node, Varying, unwrapped
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import MASS, PLAIN, Unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.population.biomass_step import carried, disturbed, refuse_ages, remaining
from cbadsl.population.family import Family, Population
from cbadsl.spec.blocks.stock import PublishedBlock

BLOCKS = (CatchMsyBlock,)

# What is summarised over the kept pairs, each as a geometric mean with its `lower` and `upper`.
ESTIMATES = {"msy": MASS, "r": PLAIN, "k": MASS, "b_msy": MASS, "f_msy": PLAIN}

# What each trial draws.
_DRAWN = {"r": PLAIN, "k": MASS, "initial_depletion": PLAIN}
# What is not known while a trial runs.
_KNOWN_ONLY_LATER = {Varying.GIVEN, Varying.DRAW, Varying.AHEAD}


class CatchMsy(Population):
    """A Schaefer model that is tried against the catches, and not fitted.

    The names under `trial` are those of one pair of r and k. Until a run draws them, they stand at the middle
    of their ranges. The names `msy`, `r`, `k` and so on summarise the kept pairs, and a run supplies their values.
    """

    symbols: ClassVar[Mapping[str, str]] = {"trial.biomass": "B", "catch_msy.catch": "C"}
    descriptions: ClassVar[Mapping[str, Message]] = {
        "surplus": msg("The year's surplus production."),
        "final_depletion": msg("The biomass after the last catch, as a share of k."),
        "kept": msg("Whether the trial is kept."),
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        refuse_ages(context)
        self.block = context.spec.one(CatchMsyBlock)
        self.years = context.axes.year
        self.values = context.block(self.block)
        if self.block.starts == "drawn":
            # There is then no grid of starts, so its step is no default to report.
            context.defaults.pop("catch_msy.start_step", None)
        self.trial = Scope()
        self._define_trial()
        self._define_estimates()

    def _define_trial(self) -> None:
        self.context.model.entries["trial"] = self.trial
        for name, unit in _DRAWN.items():
            self.trial.define(name, partial(self._drawn, name, unit))
        self.trial.entries["biomass"] = forward("trial.biomass", (self.years,), MASS, self._biomass)
        define = partial(self.context.define, within=self.trial, prefix="trial.")
        define("surplus", partial(self.context.get, "schaefer(trial.r, trial.k, trial.biomass)"))
        define("remaining", self._remaining)
        define("depletion", partial(self.context.get, "trial.biomass / trial.k"))
        define("final_depletion", self._final_depletion)
        define("msy", partial(self.of_trial_curve, "msy"))
        define("kept", self._kept)

    def _define_estimates(self) -> None:
        for name, unit in ESTIMATES.items():
            limits = Scope()
            limits.entries["lower"] = given(f"{name}.lower", (), unit)
            limits.entries["upper"] = given(f"{name}.upper", (), unit)
            self.context.model.entries[name] = given(name, (), unit).with_fields(limits)

    # What the file assumes.

    @cached_property
    def catch(self) -> Node:
        """The catch of each year."""
        self._check_catch()
        return shaping.broadcast(self.values.node("catch"), [self.years])

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The ranges of `r`, `k`, `initial_depletion` and `final_depletion`."""
        # The default ranges rest on the catch, so its errors come first.
        self._check_catch()
        return assumed_ranges(self.context, self.block)

    def _check_catch(self) -> None:
        """Refuses a catch that is not data, that has gaps, or that is always zero."""
        catch = self.values.node("catch")
        span = self.block.span_of("catch")
        if not catch.is_constant:
            raise _depends_on_one_trial("catch", span)
        yearly = start_value(shaping.broadcast(catch, [self.years]))
        gaps = [year for year, value in zip(self.years.labels, yearly, strict=True) if np.isnan(value)]
        if gaps:
            cause = msg("the catch is missing in {years}", years=gaps)
            hint = msg("correct the table, or declare a rule with `fill(x, with = …)`")
            raise error("missing-value", cause, span, hint)
        if not yearly.any():
            raise error("bad-value", msg("every catch is zero, which says nothing about MSY"), span)

    # One trial.

    def of_trial_curve(self, name: str) -> Node:
        """A name inside the trial's production curve, such as `msy` or `b_msy`."""
        curve = self.trial.node("surplus").fields
        assert curve is not None
        return curve.node(name)

    def _drawn(self, name: str, unit: Unit) -> Node:
        ends = self.ranges[name]
        geometric_middle = float(np.sqrt(ends.lower * ends.upper))
        return self._parameter(name, geometric_middle, unit=unit)

    def _parameter(self, name: str, start: float, dims: Dimensions = (), unit: Unit = PLAIN) -> Node:
        """A value that each trial draws. It is a parameter of the model, although nothing fits it."""
        shape = tuple(len(dim) for dim in dims)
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

    def _process_error(self, name: str, dims: Dimensions) -> Node | None:
        """Gives the trial its process errors under `name`, if the file asks for any."""
        if not self.block.process_sd:
            return None
        deviations = self._parameter(name, 0.0, dims)
        self.trial.entries[name] = deviations
        return deviations

    def _biomass(self) -> Node:
        """The biomass on 1 January of each year."""
        initial = self.context.get("trial.initial_depletion * trial.k")
        deviations = self._process_error("deviations", (self.years,))
        return carried(self.trial.node("remaining"), initial, deviations, self.years)

    def _remaining(self) -> Node:
        """The biomass at the year's end."""
        return remaining(self.trial.node("biomass"), self.trial.node("surplus"), self.catch)

    def _final_depletion(self) -> Node:
        """The biomass after the last year's catch, as a share of k."""
        left = shaping.pick(self.trial.node("remaining"), Role.YEAR, self.years.last)
        biomass = disturbed(apply(Operator.MAX, left, 0), self._process_error("final_deviation", ()))
        return biomass / self.trial.node("k")

    def _kept(self) -> Node:
        """Whether the trial meets every condition."""
        return reduce(partial(apply, Operator.AND), self.conditions.values())

    @cached_property
    def conditions(self) -> dict[str, Node]:
        """What a pair must meet, each under the name of the way to fail it."""
        final = self.ranges["final_depletion"]
        get = self.context.get
        conditions = {
            "collapsed": get("min(trial.biomass) > 0 and trial.final_depletion > 0"),
            "over_k": get("max(trial.biomass) <= trial.k"),
            "too_low": get("trial.final_depletion >= lower", lower=constant(final.lower)),
            "too_high": get("trial.final_depletion <= upper", upper=constant(final.upper)),
        }
        if self.block.keep_if:
            conditions["keep_if"] = self._analysts_condition()
        return conditions

    def _analysts_condition(self) -> Node:
        """The file's `keep_if`, which must hold in every year that it covers."""
        condition = self.values.node("keep_if")
        operator = unwrapped(condition).operator
        if operator is None or not operator.is_condition or condition.varies_with & _KNOWN_ONLY_LATER:
            cause = msg("{what} is needed here", what=msg("a comparison of `trial` values"))
            raise error("bad-value", cause, self.block.span_of("keep_if"))
        years = condition.dim(Role.YEAR)
        if not years:
            return condition
        return named("met", shaping.reduce(Reduction.LOWEST, condition, years))

    # Results.

    def trial_results(self) -> list[Node]:
        return [self.trial.node(name) for name in ("final_depletion", "msy", "kept")]

    def yearly_series(self) -> dict[str, Node]:
        return {}

    # Checks of the file.

    def check(self) -> None:
        # Building a trial finds the errors in the catch and the ranges, which come first.
        self.trial_results()
        _require_summary(
            self.values.node("advised_catch"), "advised_catch", self.block.span_of("advised_catch")
        )
        self._refuse_estimates()
        self._check_published_figures()
        self._warn_of_depleted_stock()

    def _refuse_estimates(self) -> None:
        estimates = list(self.context.evaluator.found.parameters.values())
        if estimates:
            cause = msg("Catch-MSY fits nothing, so it takes no `estimate`")
            raise error("misplaced", cause, estimates[0].parameter.span)

    def _check_published_figures(self) -> None:
        for block in self.context.spec.all(PublishedBlock):
            for figure in block.origin.statements:
                assert isinstance(figure, s.Assignment)
                ours = self.context.evaluator.node(figure.target, self.context.user)
                _require_summary(ours, figure.target.span.text, figure.target.span)

    def _warn_of_depleted_stock(self) -> None:
        """A stock under k/2 produces less than MSY, so the usual advice may be too high for it."""
        final = self.ranges["final_depletion"]
        if final.lower >= 0.5:
            return
        if final.upper <= 0.5:
            cause = msg(
                "the lower limit of MSY is an acceptable catch only for a stock above k/2, "
                "and this one is assumed to end under it, at {lower} to {upper} of k",
                lower=final.lower,
                upper=final.upper,
            )
        else:
            cause = msg(
                "the lower limit of MSY is an acceptable catch only for a stock above k/2, "
                "and this one may be under it: it is assumed to end at {lower} to {upper} of k",
                lower=final.lower,
                upper=final.upper,
            )
        hint = msg("a stock under k/2 produces less than MSY, so this catch may deplete it further")
        self.context.warnings.append(
            Problem("under-half-k", cause, self.block.span_of("final_depletion"), hint)
        )


def _require_summary(node: Node, name: str, span: Span) -> None:
    """Refuses a result that rests on anything but data and the summaries of the kept pairs."""
    if node.varies_with - {Varying.GIVEN}:
        raise _depends_on_one_trial(name, span)


def _depends_on_one_trial(name: str, span: Span) -> InputError:
    cause = msg("`{name}` cannot depend on a single trial or on an estimate", name=name)
    return error("misplaced", cause, span)


FAMILY = Family(BLOCKS, CatchMsy)
