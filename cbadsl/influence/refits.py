"""Real refits of single changes, each with its final biomass and its CBA on the run's own random numbers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from cbadsl.advice.projection.parameter_sets import use_sampled_errors
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.analyses.measures import addresses_of
from cbadsl.analyses.peels import failure_of
from cbadsl.analyses.recipe import Recipe
from cbadsl.analyses.refitting import WithoutSeries, refitted
from cbadsl.analyses.rows import stacked
from cbadsl.dimensions import Role
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.estimation.solvers import Searches
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node, Root, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import others, pick
from cbadsl.influence.changes import Change, ChangedValue
from cbadsl.influence.derivatives import read_by
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import stock_size_name
from cbadsl.replicates import Rows
from cbadsl.results.common import Cause
from cbadsl.results.record import Record
from cbadsl.results.values import Number

MOST_REPLICATES = 16_384


class Refit(Record):
    """What one fit gave, as a worker sends it back."""

    biomass: Number = None
    catch: Number = None
    # The addresses of the estimates on a bound, and of those that no data bear on.
    at_bound: list[str] | None = None
    held: list[str] | None = None
    # It is the same for two fits only if the same part of the rule set their CBAs.
    part_of_rule: str | None = None
    # The value could not rise, and so was lowered.
    was_lowered: bool = False
    failure: Cause | None = None


def final_biomass(model: Model) -> Node:
    name = stock_size_name(model)
    assert name is not None
    return pick(model.series[name], Role.YEAR, model.axes.last_year)


@dataclass(frozen=True)
class Refitting:
    """The work of the replicates: each builds the model with one change, fits it, and applies its first rule."""

    recipe: Recipe
    changes: Sequence[Change]
    original: Fit
    settings: Settings
    # The replicates of each of the rule's projections; none if the CBA is not wanted.
    counts: Sequence[int]
    # The parameters that `bootstrap` or `mcmc` gave, if the advice takes them.
    draws: Mapping[str, np.ndarray]

    def __call__(self, numbers: range) -> Rows:
        refits = [self._refit(self.changes[number]) for number in numbers]
        return stacked([{"refit": np.array(json.dumps(refit.to_json()))} for refit in refits])

    def described(self, fitted: Fitted) -> Refit:
        """The results of a fit. It raises `RunFailure` if the rule gives no advice."""
        assert fitted.fit is not None
        decision = self._decided(fitted) if self.counts else None
        return Refit(
            biomass=float(fitted.value(final_biomass(fitted.model))),
            catch=decision.catch() if decision else None,
            at_bound=list(compress(addresses_of(fitted.model), fitted.fit.at_bound)),
            held=list(compress(addresses_of(fitted.model), fitted.fit.held)),
            part_of_rule=_part_of_rule(decision) if decision else None,
        )

    def _refit(self, change: Change) -> Refit:
        try:
            model, was_lowered = self._built(change)
            if isinstance(change, WithoutSeries):
                change.check(model)
            fitted = self._fitted(model)
            return self.described(fitted).updated(was_lowered=was_lowered)
        except (InputError, RunFailure) as raised:
            failure = failure_of(raised)
            return Refit(failure=Cause(code=failure.code, text=failure.text))

    def _built(self, change: Change) -> tuple[Model, bool]:
        """The changed model, and whether a value such as a maturity of 1 had to be lowered and not raised."""
        try:
            return self.recipe.rebuilt(change.applied_to(self.recipe.spec)), False
        except InputError:
            if not isinstance(change, ChangedValue):
                raise
        lowered = replace(change, share=-change.share)
        return self.recipe.rebuilt(lowered.applied_to(self.recipe.spec)), True

    def _fitted(self, model: Model) -> Fitted:
        """The fit from the original estimates, with its covariance turned to lie nearest to theirs."""
        estimates = dict(zip(self.original.space.addresses, self.original.theta, strict=True))
        results = [*model.series.values(), *(node for rule in model.rules[:1] for node in read_by(rule))]
        fitted = refitted(
            model, self.settings, estimates, results, lambda found: _aligned(found, self.original.searched)
        )
        assert fitted.fit is not None
        fitted.fit = _aligned(fitted.fit, self.original)
        return fitted

    def _decided(self, fitted: Fitted) -> Decision:
        rule = fitted.model.rules[0]

        def draws(name: str) -> np.ndarray:
            assert fitted.fit is not None
            return _carried_over(self.draws[name], self.original, fitted.fit)

        use_sampled_errors(fitted, draws)
        Searches(fitted).require_solved(read_by(rule))
        pairs = zip(rule.projections, self.counts, strict=True)
        simulations = {
            projection: Simulation(fitted, projection, draws, count) for projection, count in pairs
        }
        return decide(rule, Risks([rule], simulations))


def _aligned(refit: Fit, original: Fit) -> Fit:
    """The refit with the root of its covariance turned to lie nearest to the original's.

    The covariance is the same, and the same random numbers then draw nearly the same parameters.
    """
    if refit.root is None or original.root is None:
        return refit
    if len(refit.root) != len(original.root) or refit.root.shape[1] > original.root.shape[1]:
        return refit
    if refit is original or not refit.root.size:
        return refit
    left, _, right = np.linalg.svd((np.linalg.pinv(original.root) @ refit.root).T, full_matrices=False)
    return replace(refit, root=refit.root @ left @ right)


def _carried_over(thetas: np.ndarray, original: Fit, refit: Fit) -> np.ndarray:
    """Draws of the original fit, moved and stretched as its estimates and their covariance were."""
    if refit is original:
        return thetas
    assert refit.root is not None and original.root is not None
    if len(refit.root) != len(original.root):
        raise error("no-draws", msg("the refit has other parameters than those that were drawn"))
    space = original.space
    offsets = np.maximum(space.to_search(thetas), space.lower) - original.point
    if refit.root.shape == original.root.shape:
        offsets += offsets @ np.linalg.pinv(original.root).T @ (refit.root - original.root).T
    return space.within_bounds(np.clip(refit.point + offsets, space.lower, space.upper))


def _part_of_rule(decision: Decision) -> str:
    """The risk that binds; or else the steps that the rule took, and how each choice in its formula fell."""
    if decision.binding_risk:
        return f"{decision.binding_risk.text}: {decision.catch() > 0}"

    def own_parts(node: Node) -> tuple[Node, ...]:
        return () if node.along or isinstance(node.operation, Root) or others(node, Role.YEAR) else node.args

    choices = []
    formula = decision.rule.f or decision.rule.catch
    for node in postorder([formula] if formula else [], own_parts):
        if others(node, Role.YEAR) or node.dim(Role.YEAR) not in (None, decision.fitted.model.axes.year):
            continue
        if node.operator in (Operator.MIN, Operator.MAX):
            choices.append(decision.read(apply(Operator.LESS, *node.args)))
        elif node.operator and node.operator.is_comparison:
            choices.append(decision.read(node))
    return json.dumps([choices, [step.template for step in decision.steps]])
