"""Whether the F of a reference point, as the projection applies it, leaves the SPR or the biomass that it should."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from cbadsl.checks.advice.review import Review, differs
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import searches_beneath
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import Message, msg
from cbadsl.management.course import CONSTANT_F
from cbadsl.population.assumptions import steady_conditions
from cbadsl.population.equilibria import Equilibria

_OFF = 0.02


class _AtGivenEfforts(Equilibria):
    """Equilibria at a multiple of each fleet's F, which is supplied."""

    def efforts_at(self, f: Node) -> dict[Node, Node]:
        efforts = self._dynamics.efforts
        return {effort: f * given(f"effort {index}") for index, effort in enumerate(efforts)}


def point_is_kept(review: Review) -> Iterator[Problem]:
    rule = review.rule
    formula = rule.f or rule.catch
    if formula is None or not _differs_from_points(review):
        return
    for name, point in _points_read(review, formula).items():
        try:
            yield from _check(review, name, point)
        except InputError:
            # Under this projection's conditions, the stock has no equilibrium to compare.
            return


def _differs_from_points(review: Review) -> bool:
    """Whether the projection may fish otherwise than the reference points do."""
    projection, equilibria = review.rule.projection, review.fitted.model.equilibria
    if equilibria is None or not equilibria.is_used:
        return False
    ours, theirs = projection.conditions, equilibria.conditions
    is_assumed = ours.change_with_the_years or theirs.assumed
    return bool(projection.allocation or is_assumed or ours.averaged != theirs.averaged)


def _points_read(review: Review, formula: Node) -> dict[str, Node]:
    """The F of each search that the rule reads as an F: named points, and those written in the rule itself."""
    names = {
        point.values["f"]: name
        for name, point in review.fitted.model.reference_points.items()
        if "f" in point.values
    }

    def is_point(node: Node) -> bool:
        return node in names or _function(node) in ("spr", "f_leaving", "f_msy")

    # A point's biomass is settled, and does not apply its F.
    parts = postorder(
        [formula], lambda node: () if is_point(node) or node.attrs.get("settled") else node.args
    )
    return {
        _point_name(part, names): part
        for part in parts
        if is_point(part) and not part.dims and searches_beneath([part])
    }


def _point_name(node: Node, names: Mapping[Node, str]) -> str:
    """That of the reference point which it is, or else of its function."""
    inner = node
    while inner not in names and inner.op in ("name", "call"):
        inner = inner.args[0]
    return names.get(inner) or _function(node)


def _call(node: Node) -> Node:
    """The call of a function that a name stands for."""
    while node.op in ("name", "call") and "function" not in node.attrs:
        node = node.args[0]
    return node


def _function(node: Node) -> str:
    function = _call(node).attrs.get("function")
    return function.name.name if function else ""


def _check(review: Review, name: str, point: Node) -> Iterator[Problem]:
    fitted, decision = review.fitted, review.decision
    assert fitted.model.equilibria is not None
    f = float(fitted.value(point))
    promised = float(fitted.value(_left(review, fitted.model.equilibria, point, point)))
    left_at = _left_as_projected(review, point)
    left = left_at(f)
    if not differs(promised, left, _OFF):
        return
    cause = msg(
        "as the projection applies it, the F of `{name}` ({f:.4g}) leaves {left}, and not {promised}",
        name=name,
        f=f,
        left=_in_words(review, point, left),
        promised=_in_words(review, point, promised),
    )
    if left_at(decision.max_f) < promised < left_at(0.0):
        from scipy.optimize import brentq

        other = float(brentq(lambda tried: left_at(tried) - promised, 0, decision.max_f, xtol=1e-9))
        try:
            catch = _mean_yield(review, other)
        except RunFailure:
            catch = float("nan")
        cause = msg(
            "{cause}; the F that does is {other:.4g}, which yields {catch:,.0f} t, where the CBA is {advised:,.0f} t",
            cause=cause,
            other=other,
            catch=catch,
            advised=decision.catch(),
        )
    hint = msg(
        "give the reference points the projection's fishing and biology, with `assume` or `average_over`"
    )
    yield review.warning("point-not-kept", cause, hint)


def _is_per_recruit(review: Review, point: Node) -> bool:
    return _function(point) not in ("f_leaving", "f_msy") and "recruits" in review.fitted.model.context.model


def _left(review: Review, equilibria: Equilibria, point: Node, f: Node) -> Node:
    """The share of the unfished spawners per recruit, or the biomass, at equilibrium."""
    context = review.fitted.model.context
    if not _is_per_recruit(review, point):
        return equilibria.total(_of(review, point) or context.get("reference_points.measure"), f)
    spawners = _of(review, point) or context.get("ssb")
    return equilibria.per_recruit(spawners, f) / equilibria.per_recruit(spawners, constant(0.0))


def _of(review: Review, point: Node) -> Node | None:
    """The biomass that `spr` or `f_leaving` was asked about."""
    if _function(point) not in ("spr", "f_leaving"):
        return None
    fields = _call(point).fields
    assert fields is not None
    return review.fitted.model.context.get("of", of=fields["of"])


def _left_as_projected(review: Review, point: Node) -> Callable[[float], float]:
    """Under the conditions of the year of the advice, with the fleets' F as they are in it."""
    fitted, rule = review.fitted, review.rule
    projection = rule.projection
    dynamics, context = projection.dynamics, projection.context
    conditions = steady_conditions(projection.conditions, rule.year)
    equilibria = _AtGivenEfforts(
        dynamics, lambda: conditions, lambda: context.get("reference_points.recruits"), advice=True
    )
    left = fitted.numpy.stage({"left": _left(review, equilibria, point, constant(1.0))}, after_points=True)
    course = projection.course(end=rule.year)
    efforts = review.central.trial(
        {
            f"effort {index}": pick(course.series(effort), "year", rule.year)
            for index, effort in enumerate(dynamics.efforts)
        }
    )
    return lambda f: float(left(fitted.values | efforts.unchecked(f))["left"][0])


def _mean_yield(review: Review, f: float) -> float:
    rule = review.rule
    return float(review.decision.risks.trial(rule.projection, CONSTANT_F)(f).means[f"#yield {rule.year}"])


def _in_words(review: Review, point: Node, left: float) -> Message:
    if _is_per_recruit(review, point):
        return msg("{share:.1%} of the spawners per recruit", share=left)
    return msg("{mass:,.0f} t at equilibrium", mass=left)
