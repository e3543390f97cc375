"""A profiled quantity as a tape, even where it rests on searches, as a reference point does.

A search cannot be part of an objective. But once its solution is known for some parameters, a few Newton steps carry
that solution to any parameters nearby, and those steps can be.
"""

from __future__ import annotations

from collections.abc import Sequence

import casadi
import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.backends.casadi.columns import Column
from cbadsl.backends.casadi.tape import objective_tape, sx_function
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Node, Root, Varying, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import PLAIN
from cbadsl.model.model import Model

# The steps all use the slopes at the known solution, and each gains a digit or two.
_STEPS = 4
_MOST_SEARCHES = 60
_OF_THE_FIT = {Varying.ESTIMATE, Varying.OBSERVED, Varying.STATE, Varying.UNKNOWN}


class QuantityTape:
    """A quantity in base units, from the parameters, the observations and an `anchor`. It can be sent to a worker.

    The anchor holds the solutions of the searches at some parameters, and the inverse of their equations' slopes there.
    """

    def __init__(self, model: Model, node: Node, gaps: dict[Node, Node]) -> None:
        """`gaps` has, for each search, what is 0 at its solution."""
        outputs = [node, *gaps.values()]
        fitted = _largest_parts_without(list(gaps), outputs)
        self._fitted_parts = objective_tape(model, fitted)
        self._solutions = Measures(
            model, {str(number): in_unit(root, PLAIN) for number, root in enumerate(gaps)}
        )

        equations = sx_function(outputs, [*fitted, *gaps])
        parts = casadi.SX.sym("parts", self._fitted_parts.numel_out(0))
        count = self._count = equations.numel_in(0) - parts.numel()
        known = casadi.SX.sym("known", count)
        inverse = casadi.SX.sym("inverse", count, count)
        gaps_left = equations(casadi.vertcat(parts, known))[1:, 0]
        self._gaps_and_slopes = casadi.Function(
            "gaps", [parts, known], [gaps_left, casadi.jacobian(gaps_left, known)]
        )

        solutions = known
        for _ in range(_STEPS if gaps else 0):
            solutions = solutions - inverse @ equations(casadi.vertcat(parts, solutions))[1:, 0]
        anchor = casadi.vertcat(known, casadi.vec(inverse))
        self._value = casadi.Function(
            "value", [parts, anchor], [equations(casadi.vertcat(parts, solutions))[0]]
        )
        self.anchor_size: int = anchor.numel()

    def __call__(self, theta: Column, observations: Column, anchor: Column) -> Column:
        return self._value(self._fitted_parts(theta, observations), anchor)

    def anchor_at(
        self, theta: np.ndarray, observations: np.ndarray, earlier: np.ndarray | None
    ) -> np.ndarray:
        """The anchor at some parameters, by Newton's method from an `earlier` one, or else by the searches themselves.

        It is NaN where the equations are flat.
        """
        if not self._count:
            return np.zeros(0)
        if earlier is None:
            solutions = np.concatenate([np.ravel(cells) for cells in self._solutions.at(theta).values()])
        else:
            solutions = earlier[: self._count]
        parts = self._fitted_parts(theta, observations)
        for _ in range(_STEPS):
            gaps, slopes = map(np.array, self._gaps_and_slopes(parts, solutions))
            try:
                inverse = np.linalg.inv(slopes)
            except np.linalg.LinAlgError:
                return np.full(self.anchor_size, np.nan)
            solutions = solutions - inverse @ gaps.ravel()
        return np.concatenate([solutions, inverse.ravel(order="F")])


def quantity_tape(model: Model, node: Node) -> QuantityTape | None:
    """None for a quantity that rests on a jump, as Fcrash does, or on anything but the fit."""
    if not node.varies_with <= _OF_THE_FIT:
        return None
    gaps: dict[Node, Node] = {}
    waiting = _searches_in(node)
    while waiting:
        root = waiting.pop()
        if root in gaps:
            continue
        assert isinstance(root.operation, Root)
        is_a_jump = root.operation.or_passes and root.operation.peak_of is None
        if is_a_jump or root.unknowns or len(gaps) == _MOST_SEARCHES:
            return None
        unknown, achieved, target, _, _ = root.args
        # A search inside this one's equation becomes a search of its own, at this one's solution.
        finished = {
            part: part for part in postorder([achieved, target]) if _is_search(part) and not part.unknowns
        }
        gaps[root] = broadcast(substitute(achieved - target, finished | {unknown: root}), root.dims)
        waiting += _searches_in(gaps[root])
    if any(part.unknowns for part in _largest_parts_without(list(gaps), [node, *gaps.values()])):
        # A search feeds a catch equation, which is then cut in two.
        return None
    return QuantityTape(model, node, gaps)


def _is_search(node: Node) -> bool:
    """Whether it is a root that a tape cannot solve by itself."""
    return isinstance(node.operation, Root) and (node.operation.is_searched or not node.operation.is_concave)


def _down_to_searches(node: Node) -> tuple[Node, ...]:
    return () if _is_search(node) else node.args


def _searches_in(node: Node) -> list[Node]:
    return [part for part in postorder([node], _down_to_searches) if _is_search(part)]


def _largest_parts_without(searches: Sequence[Node], outputs: Sequence[Node]) -> list[Node]:
    """The parts of `outputs` that the fit changes, and that lie just beneath those which rest on a search."""
    resting = set(searches)
    parts = list(outputs)
    for node in postorder(outputs, _down_to_searches):
        if node not in resting and resting.intersection(node.args):
            resting.add(node)
            parts += node.args
    return [part for part in dict.fromkeys(parts) if part not in resting and not part.is_constant]
