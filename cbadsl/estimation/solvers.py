"""What each search was asked for and what it reached. A bracket's edge is never passed off as a root."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbadsl.backends.numpy.model import compile_stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

_OUTCOMES = (None, "lower", "upper", "jump")
_PEAK_CHECKS = 201


@dataclass(frozen=True)
class SolverReport:
    """`bound_hit` is "lower" or "upper", or "jump" where the function passes its target without meeting it."""

    target: float
    result: float
    lower: float
    upper: float
    bound_hit: str | None
    for_peak: bool = False

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("target", "result", "lower", "upper", "bound_hit")}


def searches_beneath(nodes: Iterable[Node]) -> list[Node]:
    """The searches that these values rest on, the outermost last."""
    return [
        part
        for part in postorder(nodes, through_forwards)
        if part.attrs.get("searched") and not part.unknowns and not part.varies_with & {"draw", "ahead"}
    ]


def evidence(root: Node) -> dict[str, Node]:
    """What `outcome` judges a search by."""
    unknown, achieved, target, lower, upper = root.args
    result = substitute(achieved, {unknown: root})
    scale = {"first": substitute(achieved, {unknown: lower})} if not root.attrs.get("or_passes") else {}
    return {"x": root, "result": result, "target": target, "lower": lower, "upper": upper, **scale}


def outcome(found: Values) -> np.ndarray:
    """0 where a search succeeded, for each set of parameters; otherwise a position in `_OUTCOMES`."""
    x, target = found["x"], found["target"]
    if "first" in found:
        size = np.where(target == 0, np.nan_to_num(np.abs(found["first"]), posinf=0), np.abs(target))
        met = np.abs(found["result"] - target) <= 1e-6 * size
    else:
        met = (x > found["lower"]) & np.isfinite(found["result"])
    return np.select([x == found["upper"], met, x == found["lower"]], [2, 0, 1], 3)


class Searches:
    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._reports: dict[Node, SolverReport] = {}
        self._found: dict[Node, np.ndarray] = {}

    def evaluate(self, nodes: Mapping[str, Node], supplied: Mapping[str, Any] | None = None) -> Values:
        """As `Fitted.evaluate`, without making again any search that has been judged."""
        fitted = self._fitted
        keys = {root: f"search {index}" for index, root in enumerate(self._found)}
        values = fitted.values | dict(supplied or {}) | {keys[root]: x for root, x in self._found.items()}
        stage = compile_stage(nodes, fitted.numpy.text.history | fitted.numpy.text.points | keys)
        return {key: value[..., 0] for key, value in stage(values).items()}

    def beneath(self, nodes: Iterable[Node]) -> list[SolverReport]:
        return [self._report(root) for root in searches_beneath(nodes)]

    def failed(self, nodes: Iterable[Node]) -> SolverReport | None:
        return next((report for report in self.beneath(nodes) if report.bound_hit), None)

    def require_solved(self, nodes: Iterable[Node]) -> None:
        nodes = list(nodes)
        if not (report := self.failed(nodes)):
            return
        used = set(postorder(nodes, through_forwards))
        for name, point in self._fitted.model.reference_points.items():
            own = next(iter(point.values.values()))
            if own in used and (own_report := self.failed([own])):
                raise RunFailure(unsolved(name, own_report, point.written.span))
        raise RunFailure(unsolved("solve", report, None))

    def _report(self, root: Node) -> SolverReport:
        if root not in self._reports:
            found = self.evaluate(evidence(root))
            self._found[root] = found["x"]
            numbers = (float(found[key]) for key in ("target", "result", "lower", "upper"))
            target, result, lower, upper = numbers
            hit, for_peak = _OUTCOMES[int(outcome(found))], "peak_of" in root.attrs
            self._reports[root] = SolverReport(target, result, lower, upper, hit, for_peak)
            if for_peak and not hit:
                self._check_peak(root, float(found["x"]), np.linspace(lower, upper, _PEAK_CHECKS))
        return self._reports[root]

    def _check_peak(self, root: Node, peak: float, grid: np.ndarray) -> None:
        """The search stops at the first peak, and a curve may have a higher one."""
        fitted = self._fitted
        curve = fitted.numpy.stage({"y": root.attrs["peak_of"]}, after_points=True)
        heights = curve(fitted.values | {"trial grid": np.append(grid, peak)})["y"]
        if np.nanmax(heights) > heights[-1] + 1e-4 * abs(heights[-1]):
            cause = msg(
                "the curve has a first peak at {peak:.4g}, which is the one reported, but is higher at {other:.4g}",
                peak=peak,
                other=float(grid[np.nanargmax(heights)]),
            )
            fitted.warnings.append(Problem("higher-peak", cause, root.attrs.get("span")))


def unsolved(name: str, report: SolverReport, span: Span | None) -> Problem:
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
