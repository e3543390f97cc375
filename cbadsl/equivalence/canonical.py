"""Graphs without their names, order, units and functions. Nodes that get one number compute the same values.

To call two different models identical is the worst fault that a comparison can have. So the `match` here
names every operation, and every field of an operation counts unless it is listed as changing no value.
Only two kinds have no such list: a constant is its value, and an `Identity` is its argument.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import assert_never

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.side import Side, dependencies
from cbadsl.equivalence.tolerances import same_numbers
from cbadsl.graph.node import (
    Accumulate,
    Ahead,
    Broadcast,
    Call,
    Concat,
    Constant,
    Delay,
    Draw,
    Elementwise,
    Estimate,
    Forward,
    Given,
    InUnit,
    Labels,
    Named,
    Node,
    Observed,
    ProjectedMeanOf,
    Reduce,
    Root,
    StandardErrorOf,
    Take,
    Unknown,
    WeightedSum,
    postorder,
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.model.comparison import Section

# The order of their arguments does not matter. Sums are treated by themselves.
_COMMUTING = {
    Operator.MULTIPLY,
    Operator.MIN,
    Operator.MAX,
    Operator.AND,
    Operator.OR,
    Operator.EQUAL,
    Operator.NOT_EQUAL,
}
# `a > b` is `b < a`.
_MIRRORED = {Operator.GREATER: Operator.LESS, Operator.GREATER_OR_EQUAL: Operator.LESS_OR_EQUAL}


def _fields_except(record: object, *left_out: str) -> Hashable:
    """A dataclass's type and fields, apart from those that change no value or that the caller counts itself."""
    kept = [(name, value) for name, value in vars(record).items() if name not in left_out]
    return (type(record), *kept)


@dataclass
class _Round:
    """One pass over the graphs, in which the recursions keep the classes that they have so far."""

    # Nodes with equal marks are taken to be the same, whatever lies beneath them.
    leaves: Mapping[Node, Hashable]
    # The `Forward` nodes of one class have not yet been told apart.
    classes: Mapping[Node, int]
    numbers: dict[Node, int] = field(default_factory=dict)
    # By the number of a sum, the numbers of all its terms.
    sums: dict[int, Counter[int]] = field(default_factory=dict)


class Numbering:
    """Numbers the nodes of both models from one table, so equal numbers mean equal formulas, never equal hashes."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self._table: dict[Hashable, int] = {}
        # By shape, the arrays that differ by more than rounding; and the position there of each array seen.
        self._arrays: dict[tuple[int, ...], list[np.ndarray]] = defaultdict(list)
        self._array_positions: dict[Hashable, int] = {}
        self._constants: dict[Node, int] = {}

        self._outlined: list[Node] = []
        self._factors: dict[Node, float] = {}
        self._draw_keys: dict[Node, str] = {}
        # For each side, the kind and the label of each section.
        self._labels: list[set[tuple[str, str | None]]] = []
        roots = []
        for side in sides:
            self._outlined += side.outline.nodes()
            self._factors |= {estimate.node: estimate.factor for estimate in side.estimates}
            self._draw_keys |= side.draw_keys
            self._labels.append({(section.kind, section.label) for section in side.outline.walk()})
            roots += [node for node in side.nodes if isinstance(node.operation, Root)]
        self._depths = _depths_of_unknowns(roots)

    def signature(self, estimate: ScaledEstimate) -> Hashable:
        """Everything about an estimate but its name and its unit."""
        arrays = (estimate.start, estimate.lower, estimate.upper, np.array(estimate.total))
        in_its_own_unit = ("start", "lower", "upper", "total")
        only_shown = ("address", "stem", "display_unit", "span")
        return (
            _fields_except(estimate.node.operation, "parameter"),
            _fields_except(estimate.parameter, *in_its_own_unit, *only_shown),
            *(self._array(values) for values in arrays),
        )

    def nodes(self, leaves: Mapping[Node, Hashable], tops: Sequence[Node] = ()) -> dict[Node, int]:
        """The number of every node under `tops`, or else under both outlines.

        Estimates, or other nodes, that have equal marks in `leaves` are taken to be the same.
        Recursions start out all alike, and are told apart by their definitions until no more can be.
        """
        order, forwards = _in_order(tops or self._outlined, leaves)
        classes = {node: self._number(node.dims) for node in forwards}
        while True:
            current = _Round(leaves, classes)
            for node in order:
                current.numbers[node] = self._node(node, current)
            finer = {}
            for node in forwards:
                finer[node] = self._number((classes[node], current.numbers[node.definition]))
            if len(set(finer.values())) == len(set(classes.values())):
                return current.numbers
            classes = finer

    def section(self, section: Section, numbers: Mapping[Node, int]) -> int:
        """The number of a section, given those of its nodes."""
        # A label counts only if both files use it: results under one name must then be the same results.
        is_shared = all((section.kind, section.label) in labels for labels in self._labels)
        label = section.label if is_shared else None
        settings = frozenset(section.settings.items())
        quantities = frozenset((key, numbers[node]) for key, node in section.quantities.items())
        workings = frozenset((key, numbers[node]) for key, node in section.workings.items())
        parts = tuple(sorted(self.section(part, numbers) for part in section.parts))
        return self._number((section.kind, label, settings, quantities, workings, parts))

    def _number(self, key: Hashable) -> int:
        return self._table.setdefault(key, len(self._table))

    def _node(self, node: Node, current: _Round) -> int:
        """The number of a node, once those beneath it have theirs."""
        if node in current.leaves:
            return self._leaf(node, current, self._factors.get(node, 1.0))
        if node.is_constant:
            return self._constant(node)

        operation = node.operation
        detail: Hashable
        match operation:
            case Constant() | Labels():
                return self._constant(node)
            case Named() | Call() | InUnit():
                return current.numbers[node.args[0]]
            case Forward():
                others = _fields_except(operation, "name", "define", "stated", "meaning")
                return self._number((others, current.classes[node]))
            case Elementwise():
                return self._elementwise(node, operation, current)
            case Estimate():
                # One that is not among the leaves is the same as no other.
                detail = node
            case Observed():
                others = _fields_except(operation, "key", "value", "data", "unseen")
                detail = (others, self._array(operation.value))
            case Given():
                detail = _given_detail(operation)
            case Draw():
                detail = (_fields_except(operation, "span", "stream"), self._draw_keys.get(node, node))
            case Unknown():
                detail = (_fields_except(operation), self._depths.get(node, node))
            case Root():
                detail = _fields_except(operation, "span", "peak_of")
            case Ahead():
                detail = _fields_except(operation, "span")
            case Reduce() | WeightedSum() | Take() | Concat() | Broadcast() | Accumulate() | Delay():
                detail = _fields_except(operation)
            case _:
                assert_never(operation)
        args = tuple(current.numbers[part] for part in dependencies(node))
        return self._number((detail, node.dims, args))

    def _leaf(self, node: Node, current: _Round, factor: float) -> int:
        """The number of a leaf that `factor` would take to base units."""
        return self._number(("leaf", node.dims, current.leaves[node], factor))

    def _constant(self, node: Node) -> int:
        """The number of a formula that the file alone fixes. Only its value counts."""
        if node not in self._constants:
            self._constants[node] = self._array(start_value(node), node.dims)
        return self._constants[node]

    def _array(self, values: np.ndarray, dims: Dimensions = ()) -> int:
        """The number of an array. Arrays that differ only by rounding get the same."""
        values = np.asarray(values, dtype=float)
        exact = (values.shape, values.tobytes())
        if exact not in self._array_positions:
            known = self._arrays[values.shape]
            candidates = np.array([*known, values])
            matches = same_numbers(candidates, values).reshape(len(candidates), -1).all(axis=1)
            position = int(matches.argmax())
            if position == len(known):
                known.append(values)
            self._array_positions[exact] = position
        return self._number(("constant", dims, values.shape, self._array_positions[exact]))

    def _elementwise(self, node: Node, operation: Elementwise, current: _Round) -> int:
        """The number of an operator's result, whichever way round its arguments are written."""
        operator = operation.operator
        if operator is Operator.MULTIPLY and self._is_estimate_in_base_units(node, current):
            return self._leaf(node.args[0], current, 1.0)

        others = _fields_except(operation, "operator", "compared_at", "is_patch")
        args = [current.numbers[arg] for arg in node.args]
        if operator is Operator.ADD:
            terms: Counter[int] = Counter()
            for arg in args:
                terms.update(current.sums.get(arg, [arg]))
            number = self._number((others, operator, node.dims, frozenset(terms.items())))
            current.sums[number] = terms
            return number

        if operator in _MIRRORED:
            operator = _MIRRORED[operator]
            args.reverse()
        if operator in _COMMUTING:
            args.sort()
        return self._number((others, operator, node.dims, tuple(args)))

    def _is_estimate_in_base_units(self, product: Node, current: _Round) -> bool:
        """Whether a product only takes an estimate from its own unit to base units."""
        estimate, factor = product.args
        if estimate not in self._factors or estimate not in current.leaves:
            return False
        if not isinstance(factor.operation, Constant) or factor.dims:
            return False
        return bool(same_numbers(factor.operation.value, np.array(self._factors[estimate])))


def _given_detail(operation: Given) -> Hashable:
    """What tells one supplied value from another, beside the nodes that it asks about."""
    request = operation.request
    match request:
        case None:
            return _fields_except(operation)
        case StandardErrorOf():
            # Its key says only where the file asks for it.
            return (_fields_except(operation, "key", "request"), _fields_except(request, "of", "span"))
        case ProjectedMeanOf():
            return (
                _fields_except(operation, "request"),
                _fields_except(request, "of", "f", "span", "written"),
            )
        case _:
            assert_never(request)


def _in_order(tops: Sequence[Node], leaves: Mapping[Node, Hashable]) -> tuple[list[Node], list[Node]]:
    """The nodes to number, each after those that it uses; and the recursions among them."""

    def edges(node: Node) -> tuple[Node, ...]:
        if node in leaves or node.is_constant or isinstance(node.operation, Forward):
            return ()
        return dependencies(node)

    seen: set[Node] = set()
    order = postorder(tops, edges, seen)
    forwards = []
    # The list grows as it is read, since a definition may hold further recursions.
    for node in order:
        if isinstance(node.operation, Forward) and node not in leaves:
            forwards.append(node)
            order += postorder([node.definition], edges, seen)
    return order, forwards


def _depths_of_unknowns(roots: Sequence[Node]) -> dict[Node, int]:
    """A depth for each unknown, higher than those solved for inside its equation, so none is taken for another.

    If there are no such depths it gives none, and every unknown is then the same as no other.
    """
    depths = {root.args[0]: 0 for root in roots}
    nested = [(root.args[0], outer) for root in roots for outer in root.unknowns]
    for _ in range(len(depths) + 1):
        too_shallow = [(inner, outer) for inner, outer in nested if depths[outer] <= depths[inner]]
        if not too_shallow:
            return depths
        for inner, outer in too_shallow:
            depths[outer] = max(depths[outer], depths[inner] + 1)
    return {}
