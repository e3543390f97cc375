"""Checks that the F of a reference point, as the projection applies it, leaves the SPR or the biomass that it should."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from cbadsl.checks.advice.review import Review, differs
from cbadsl.dimensions import Role
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import searches_beneath
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Call, Identity, InUnit, Named, Node, postorder
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import Message, msg
from cbadsl.management.trajectory import CONSTANT_F
from cbadsl.model.model import Model
from cbadsl.population.assumptions import steady_conditions
from cbadsl.population.equilibria import Equilibria
from cbadsl.spec.meanings import Meaning

# A point is not kept if what it leaves is off by more than this share.
_TOLERANCE = 0.02

# What marks the library's functions that give the F of a reference point.
_POINTS = (Meaning.F_AT_SPR, Meaning.F_AT_BIOMASS, Meaning.F_AT_MSY)
# Those that aim at a biomass, and not at an SPR.
_POINTS_OF_BIOMASS = (Meaning.F_AT_BIOMASS, Meaning.F_AT_MSY)
# Those whose argument `of` says which biomass is meant.
_POINTS_WITH_OF = (Meaning.F_AT_SPR, Meaning.F_AT_BIOMASS)


def point_is_kept(review: Review) -> Iterator[Problem]:
    """Warns of each point whose F the rule reads, if the projection's conditions make that F leave another stock."""
    formula = review.rule.f or review.rule.catch
    if formula is None or not _may_fish_otherwise(review):
        return
    for name, point in _points_read(review.model, formula).items():
        try:
            yield from _check_point(review, name, point)
        except InputError:
            # Under this projection's conditions, the stock has no equilibrium to compare.
            return


def _may_fish_otherwise(review: Review) -> bool:
    """Whether the projection's conditions may differ from those of the reference points."""
    projection = review.rule.projection
    equilibria = review.model.equilibria
    if equilibria is None or not equilibria.is_used:
        return False
    if projection.conditions.change_with_the_years or equilibria.conditions.assumed or projection.allocation:
        return True
    return projection.conditions.averaged != equilibria.conditions.averaged


def _points_read(model: Model, formula: Node) -> dict[str, Node]:
    """The F of each search that the rule reads as an F: named points, and those written in the rule itself."""
    names = {point.values["f"]: name for name, point in model.reference_points.items() if "f" in point.values}

    def is_point(node: Node) -> bool:
        return node in names or _beneath_names(node).meaning in _POINTS

    def parts_of(node: Node) -> tuple[Node, ...]:
        # A point's biomass is settled, and does not apply its F.
        return () if is_point(node) or node.is_settled else node.args

    points = {}
    for part in postorder([formula], parts_of):
        if is_point(part) and not part.dims and searches_beneath([part]):
            points[_point_name(part, names)] = part
    return points


def _point_name(node: Node, names: Mapping[Node, str]) -> str:
    """The name of the reference point that a node stands for, or else of its function."""
    inner = node
    while inner not in names and isinstance(inner.operation, Identity):
        inner = inner.args[0]
    return names.get(inner) or _function_name(node)


def _beneath_names(node: Node) -> Node:
    """What a name stands for. It stops at the call of a function."""
    while isinstance(node.operation, Named | InUnit):
        node = node.args[0]
    return node


def _function_name(node: Node) -> str:
    """The name of the function that gives a value; empty if none does."""
    operation = _beneath_names(node).operation
    return operation.function.name.name if isinstance(operation, Call) else ""


def _check_point(review: Review, name: str, point: Node) -> Iterator[Problem]:
    fitted = review.fitted
    model = review.model
    assert model.equilibria is not None
    f = float(fitted.value(point))
    promised = float(fitted.value(_stock_left(model, model.equilibria, point, point)))
    left_at = _stock_left_as_projected(review, point)
    left = left_at(f)
    if not differs(promised, left, _TOLERANCE):
        return
    cause = msg(
        "as the projection applies it, the F of `{name}` ({f:.4g}) leaves {left}, and not {promised}",
        name=name,
        f=f,
        left=_in_words(model, point, left),
        promised=_in_words(model, point, promised),
    )
    max_f = review.decision.max_f
    if left_at(max_f) < promised < left_at(0.0):
        from scipy.optimize import brentq

        other_f = float(brentq(lambda tried: left_at(tried) - promised, 0, max_f, xtol=1e-9))
        cause = msg(
            "{cause}; the F that does is {other:.4g}, which yields {catch:,.0f} t, where the CBA is {advised:,.0f} t",
            cause=cause,
            other=other_f,
            catch=_mean_yield(review, other_f),
            advised=review.decision.catch(),
        )
    hint = msg(
        "give the reference points the projection's fishing and biology, with `assume` or `average_over`"
    )
    yield review.warning("point-not-kept", cause, hint)


def _is_per_recruit(model: Model, point: Node) -> bool:
    """Whether a point is judged by its SPR, and not by its biomass."""
    return _beneath_names(point).meaning not in _POINTS_OF_BIOMASS and "recruits" in model.formulas.model


def _stock_left(model: Model, equilibria: Equilibria, point: Node, f: Node) -> Node:
    """What an F leaves at equilibrium: the share of the unfished spawners per recruit, or the biomass."""
    asked_about = _biomass_asked_about(model, point)
    if not _is_per_recruit(model, point):
        return equilibria.total(asked_about or model.get("reference_points.measure"), f)
    spawners = asked_about or model.get("ssb")
    return equilibria.per_recruit(spawners, f) / equilibria.per_recruit(spawners, constant(0.0))


def _biomass_asked_about(model: Model, point: Node) -> Node | None:
    """The argument `of` of the point's function, if it has one."""
    call = _beneath_names(point)
    if call.meaning not in _POINTS_WITH_OF:
        return None
    assert call.fields is not None
    return model.get("of", of=call.fields["of"])


def _effort_key(index: int) -> str:
    return f"effort {index}"


class _AtGivenEfforts(Equilibria):
    """Equilibria at a multiple of each fleet's F, which is supplied."""

    def efforts_at(self, f: Node) -> dict[Node, Node]:
        efforts = self.dynamics.efforts
        return {effort: f * given(_effort_key(index)) for index, effort in enumerate(efforts)}


def _stock_left_as_projected(review: Review, point: Node) -> Callable[[float], float]:
    """`_stock_left` as a function of F, under the conditions of the year of the advice and with its fleets' F."""
    fitted = review.fitted
    model = review.model
    projection = review.rule.projection
    year = review.rule.year
    conditions = steady_conditions(projection.conditions, year)
    equilibria = _AtGivenEfforts(
        projection.dynamics, lambda: conditions, lambda: model.get("reference_points.recruits"), advice=True
    )
    left = _stock_left(model, equilibria, point, constant(1.0))
    stage = fitted.numpy.stage({"left": left}, after_points=True)

    trajectory = projection.trajectory(end=year)
    efforts = {}
    for index, effort in enumerate(projection.dynamics.efforts):
        efforts[_effort_key(index)] = pick(trajectory.series(effort), Role.YEAR, year)
    trial = review.central.trial(efforts)

    def left_at(f: float) -> float:
        return float(stage(fitted.values | trial.unchecked(f))["left"][0])

    return left_at


def _mean_yield(review: Review, f: float) -> float:
    """The mean yield of a constant F in the first year of the advice; NaN if it cannot be projected."""
    try:
        outcome = review.decision.risks.outcome(review.rule.projection, CONSTANT_F, (f,))
    except RunFailure:
        return math.nan
    return outcome.mean_yield(review.rule.year)


def _in_words(model: Model, point: Node, left: float) -> Message:
    if _is_per_recruit(model, point):
        return msg("{share:.1%} of the spawners per recruit", share=left)
    return msg("{mass:,.0f} t at equilibrium", mass=left)
