"""Judges the searches for an F or another root, so that the end of a range is never taken for a solution."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.backends.numpy.model import compile_stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Node, Root, Varying, postorder, through_forwards
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

# Where a search stopped without a solution. At a "jump", the function passes its target without meeting it.
BoundHit = Literal["lower", "upper", "jump"]

# A search has met its target if it is within this share of it.
_TOLERANCE = 1e-6
# A curve is looked at in this many places for a peak that is higher than the first.
_PEAK_CHECKS = 201


@dataclass(frozen=True)
class SolverReport:
    """What one search was asked for, and what it reached."""

    target: float
    result: float
    # The ends of the range that was searched.
    lower: float
    upper: float
    bound_hit: BoundHit | None
    # The search was for the maximum of a curve.
    for_peak: bool = False


def searches_beneath(nodes: Iterable[Node]) -> list[Node]:
    """The searches that these values rest on, the outermost last."""
    return [part for part in postorder(nodes, through_forwards) if _is_judged(part)]


def _is_judged(node: Node) -> bool:
    """Whether a node is a search that must succeed, and that has one answer for each set of parameters."""
    if not isinstance(node.operation, Root) or not node.operation.is_searched:
        return False
    return not node.unknowns and not node.varies_with & {Varying.DRAW, Varying.AHEAD}


def _operation_of(root: Node) -> Root:
    assert isinstance(root.operation, Root)
    return root.operation


def evidence(root: Node) -> dict[str, Node]:
    """The quantities by which a search is judged. Give their values to `is_solved`."""
    unknown, achieved, target, lower, upper = root.args
    nodes = {
        "solution": root,
        "result": substitute(achieved, {unknown: root}),
        "target": target,
        "lower": lower,
        "upper": upper,
    }
    if not _operation_of(root).or_passes:
        # It sets the scale of the tolerance where the target is 0.
        nodes["result at lower"] = substitute(achieved, {unknown: lower})
    return nodes


def is_solved(found: Values) -> np.ndarray:
    """Whether a search succeeded, for each set of parameters. `found` has the values of its `evidence`."""
    solution = found["solution"]
    target = found["target"]
    if "result at lower" in found:
        size_at_lower = np.nan_to_num(np.abs(found["result at lower"]), posinf=0)
        size = np.where(target == 0, size_at_lower, np.abs(target))
        is_met = np.abs(found["result"] - target) <= _TOLERANCE * size
    else:
        is_met = (solution > found["lower"]) & np.isfinite(found["result"])
    return np.asarray(is_met & (solution != found["upper"]))


def _bound_hit(found: Values) -> BoundHit | None:
    if is_solved(found):
        return None
    if found["solution"] == found["upper"]:
        return "upper"
    if found["solution"] == found["lower"]:
        return "lower"
    return "jump"


class Searches:
    """The searches of one fitted model. Each is made and judged once."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._reports: dict[Node, SolverReport] = {}
        self._solutions: dict[Node, np.ndarray] = {}

    def evaluate(self, nodes: Mapping[str, Node], supplied: Mapping[str, ArrayLike] | None = None) -> Values:
        """As `Fitted.evaluate`, without making again any search that has been judged."""
        text = self._fitted.numpy.text
        known = text.history | text.points
        values = {**self._fitted.values, **(supplied or {})}
        for index, (root, solution) in enumerate(self._solutions.items()):
            key = f"search {index}"
            known[root] = key
            values[key] = solution
        stage = compile_stage(nodes, known, parameters=self._fitted.model.parameter_nodes)
        return {key: value[..., 0] for key, value in stage(values).items()}

    def beneath(self, nodes: Iterable[Node]) -> list[SolverReport]:
        """A report of each search that these values rest on, the outermost last."""
        return [self._report(root) for root in searches_beneath(nodes)]

    def failed(self, nodes: Iterable[Node]) -> SolverReport | None:
        """The first search beneath these values that found no solution, if there is one."""
        for report in self.beneath(nodes):
            if report.bound_hit:
                return report
        return None

    def require_solved(self, nodes: Iterable[Node]) -> None:
        """Fails the run if a search beneath these values has no solution, naming its reference point if it has one."""
        nodes = list(nodes)
        report = self.failed(nodes)
        if report is None:
            return
        used = set(postorder(nodes, through_forwards))
        for name, point in self._fitted.model.reference_points.items():
            defined_by = next(iter(point.values.values()))
            if defined_by not in used:
                continue
            point_report = self.failed([defined_by])
            if point_report:
                raise RunFailure(unsolved(name, point_report, point.written.span))
        raise RunFailure(unsolved("solve", report, None))

    def _report(self, root: Node) -> SolverReport:
        if root in self._reports:
            return self._reports[root]
        found = self.evaluate(evidence(root))
        curve = _operation_of(root).peak_of
        report = SolverReport(
            target=float(found["target"]),
            result=float(found["result"]),
            lower=float(found["lower"]),
            upper=float(found["upper"]),
            bound_hit=_bound_hit(found),
            for_peak=curve is not None,
        )
        self._solutions[root] = found["solution"]
        self._reports[root] = report
        if curve is not None and not report.bound_hit:
            self._warn_of_higher_peak(curve, float(found["solution"]), report, root.span)
        return report

    def _warn_of_higher_peak(self, curve: Node, peak: float, report: SolverReport, span: Span | None) -> None:
        """The search stops at the first peak, and a curve may have a higher one."""
        fitted = self._fitted
        grid = np.linspace(report.lower, report.upper, _PEAK_CHECKS)
        stage = fitted.numpy.stage({"height": curve}, after_points=True)
        heights = stage(fitted.values | {"trial grid": np.append(grid, peak)})["height"]
        at_peak = heights[-1]
        if np.nanmax(heights) > at_peak + 1e-4 * abs(at_peak):
            cause = msg(
                "the curve has a first peak at {peak:.4g}, which is the one reported, but is higher at {other:.4g}",
                peak=peak,
                other=float(grid[np.nanargmax(heights)]),
            )
            fitted.warnings.append(Problem("higher-peak", cause, span))


def unsolved(name: str, report: SolverReport, span: Span | None) -> Problem:
    """The problem of a search that found no solution."""
    hint: Message | None = None
    if report.bound_hit == "upper":
        hint = msg("raise `reference_points.max_f`, or choose a reference point that this stock has")
    if report.for_peak and report.bound_hit == "upper":
        cause = msg(
            "`{name}` has no solution: the curve has no maximum up to F = {upper:.4g}",
            name=name,
            upper=report.upper,
        )
    elif report.for_peak or not np.isfinite(report.result):
        cause = msg("`{name}` has no solution: the stock has no equilibrium that gives a yield", name=name)
        hint = msg("check that the unfished stock replaces itself, and that recruitment levels off")
    else:
        cause = msg(
            "`{name}` has no solution from {lower} to {upper}: the search was for {target} and stopped at {result}",
            name=name,
            lower=report.lower,
            upper=report.upper,
            target=report.target,
            result=report.result,
        )
    return Problem("no-solution", cause, span, hint)
