"""What each search was asked for and what it reached. A bracket's edge is never passed off as a root."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.settings import RunFailure
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg


@dataclass(frozen=True)
class SolverReport:
    """`bound_hit` is "lower" or "upper", or "jump" where the function passes its target without meeting it."""

    target: float
    result: float
    lower: float
    upper: float
    bound_hit: str | None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class Searches:
    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._reports: dict[Node, SolverReport] = {}

    def beneath(self, nodes: Iterable[Node]) -> list[SolverReport]:
        """The searches that these values rest on, the outermost last."""
        parts = postorder(nodes, through_forwards)
        fixed = [
            p
            for p in parts
            if p.attrs.get("searched") and not p.unknowns and not p.varies_with & {"draw", "ahead"}
        ]
        return [self._report(root) for root in fixed]

    def failed(self, nodes: Iterable[Node]) -> SolverReport | None:
        return next((report for report in self.beneath(nodes) if report.bound_hit), None)

    def require_solved(self, nodes: Iterable[Node]) -> None:
        nodes = list(nodes)
        for name, point in self._fitted.model.reference_points.items():
            own = next(iter(point.values.values()))
            if own in postorder(nodes, through_forwards) and (report := self.failed([own])):
                raise RunFailure(unsolved(name, report, point.written.span))
        if report := self.failed(nodes):
            raise RunFailure(unsolved("solve", report, None))

    def _report(self, root: Node) -> SolverReport:
        if root not in self._reports:
            unknown, achieved, target, lower, upper = root.args
            nodes = {"x": root, "result": substitute(achieved, {unknown: root}), "target": target}
            ends = {
                end: substitute(achieved, {unknown: bound})
                for end, bound in (("first", lower), ("last", upper))
            }
            found = self._fitted.evaluate(nodes | ends | {"lower": lower, "upper": upper})
            x, result, goal, first, last, low, high = map(float, found.values())
            size = max(abs(value) for value in (goal, first, last, 1e-300) if abs(value) < float("inf"))
            met = abs(result - goal) <= 1e-6 * (abs(goal) or size)
            hit = "upper" if x == high else None if met else "lower" if x == low else "jump"
            self._reports[root] = SolverReport(goal, result, low, high, hit)
        return self._reports[root]


def unsolved(name: str, report: SolverReport, span: Any) -> Problem:
    cause = msg(
        "`{name}` has no solution from {lower} to {upper}: the search was for {target} and stopped at {result}",
        name=name,
        lower=report.lower,
        upper=report.upper,
        target=report.target,
        result=report.result,
    )
    hint: Message | None = None
    if report.bound_hit == "upper":
        hint = msg("raise `reference_points.max_f`, or choose a reference point that this stock has")
    return Problem("no-solution", cause, span, hint)
