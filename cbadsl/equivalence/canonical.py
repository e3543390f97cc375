"""Graphs without their names, order, units and functions. Nodes that get one number compute the same values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.equivalence.estimates import Estimate
from cbadsl.equivalence.outline import Section
from cbadsl.equivalence.side import Side, beneath
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import start_value

# Numbers this close are one number: a change of unit moves the last binary digits.
ROUNDING = 1e-14
_COMMUTING = {"multiply", "min", "max", "and", "or", "==", "!="}
_MIRRORED = {">": "<", ">=": "<="}
_ONLY_FOR_MESSAGES = ("span", "peak_of", "compared", "patched")


def same_numbers(a: np.ndarray, b: np.ndarray, within: float = ROUNDING) -> np.ndarray:
    with np.errstate(all="ignore"):
        return (a == b) | (np.isnan(a) & np.isnan(b)) | (np.abs(a - b) <= within * np.minimum(abs(a), abs(b)))


class Numbering:
    """Numbers the nodes of both models from one table, so equal numbers mean equal formulas, never equal hashes."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self._table: dict[Hashable, int] = {}
        self._arrays: dict[tuple[int, ...], list[np.ndarray]] = defaultdict(list)
        self._constants: dict[Node, int] = {}
        self._exact: dict[Hashable, int] = {}
        self._factors = {own.node: own.factor for side in sides for own in side.estimates}
        self._draws = {node: key for side in sides for node, key in side.draws.items()}
        self._roots = [node for side in sides for node in side.outline.nodes()]
        self._depths = _depths([node for side in sides for node in side.nodes if node.op == "root"])
        self._labels = [{(own.kind, own.label) for own in side.outline.walk()} for side in sides]

    def _number(self, key: Hashable) -> int:
        return self._table.setdefault(key, len(self._table))

    def array(self, values: np.ndarray, dims: Dimensions = ()) -> int:
        values = np.asarray(values, dtype=float)
        exact = values.shape, values.tobytes()
        if exact not in self._exact:
            known = self._arrays[values.shape]
            same = same_numbers(np.array([*known, values]), values).reshape(len(known) + 1, -1).all(axis=1)
            self._exact[exact] = int(same.argmax())
            known += [values] * (self._exact[exact] == len(known))
        return self._number(("constant", dims, values.shape, self._exact[exact]))

    def signature(self, own: Estimate) -> Hashable:
        arrays = (own.start, own.lower, own.upper, np.array(np.nan if own.total is None else own.total))
        return own.node.dims, own.parameter.phase, own.parameter.logarithmic, *map(self.array, arrays)

    def nodes(self, leaves: Mapping[Node, Hashable], roots: Sequence[Node] = ()) -> dict[Node, int]:
        """`leaves` says which estimates, or which other nodes, are to be taken as the same.

        Recursions start out all alike, and are told apart by their definitions until no more can be.
        """

        def edges(node: Node) -> tuple[Node, ...]:
            return () if node in leaves or node.is_constant or node.op == "forward" else beneath(node)

        seen: set[Node] = set()
        order = postorder(roots or self._roots, edges, seen)
        forwards: list[Node] = []
        for node in order:
            if node.op == "forward" and node not in leaves:
                forwards.append(node)
                order += postorder([node.definition], edges, seen)
        classes = {node: self._number(node.dims) for node in forwards}
        while True:
            numbers: dict[Node, int] = {}
            sums: dict[int, Counter[int]] = {}
            for node in order:
                numbers[node] = self._node(node, numbers, sums, classes, leaves)
            finer = {node: self._number((classes[node], numbers[node.definition])) for node in forwards}
            if len(set(finer.values())) == len(set(classes.values())):
                return numbers
            classes = finer

    def _node(
        self,
        node: Node,
        numbers: Mapping[Node, int],
        sums: dict[int, Counter[int]],
        classes: Mapping[Node, int],
        leaves: Mapping[Node, Hashable],
    ) -> int:
        op, dims = node.op, node.dims
        if node in leaves:
            return self._number(("leaf", dims, leaves[node], self._factors.get(node, 1.0)))
        if node.is_constant:
            if node not in self._constants:
                self._constants[node] = self.array(start_value(node), dims)
            return self._constants[node]
        if op == "forward":
            return self._number((op, classes[node]))
        args = [numbers[part] for part in beneath(node)]
        if op in ("name", "call"):
            return args[0]
        if op == "multiply" and self._is_in_base_units(node, leaves):
            return self._number(("leaf", dims, leaves[node.args[0]], 1.0))
        if op == "add":
            terms = sum((sums.get(arg) or Counter([arg]) for arg in args), Counter())
            number = self._number((op, dims, frozenset(terms.items())))
            sums[number] = terms
            return number
        if op in _MIRRORED:
            op, args = _MIRRORED[op], args[::-1]
        return self._number((op, dims, tuple(sorted(args) if op in _COMMUTING else args), self._detail(node)))

    def _is_in_base_units(self, product: Node, leaves: Collection[Node]) -> bool:
        leaf, factor = product.args
        is_scaled = leaf in self._factors and leaf in leaves and factor.op == "constant" and not factor.dims
        return is_scaled and bool(same_numbers(factor.attrs["value"], np.array(self._factors[leaf])))

    def _detail(self, node: Node) -> Hashable:
        attrs = node.attrs
        if node.op == "observed":
            return self.array(attrs["value"])
        if node.op == "unknown":
            return self._depths.get(node, node)
        if node.op in ("draw", "parameter"):
            return self._draws.get(node, node)
        if node.op == "given":
            return attrs["using"] if attrs.get("kind") == "se" else attrs["key"]
        return tuple(sorted((key, value) for key, value in attrs.items() if key not in _ONLY_FOR_MESSAGES))

    def section(self, section: Section, numbers: Mapping[Node, int]) -> int:
        """A label counts only if both files use it: results under one name must then be the same results."""
        is_shared = all((section.kind, section.label) in labels for labels in self._labels)
        held = [
            frozenset((key, numbers[node]) for key, node in nodes.items())
            for nodes in (section.quantities, section.workings)
        ]
        parts = tuple(sorted(self.section(part, numbers) for part in section.parts))
        label = section.label if is_shared else None
        return self._number((section.kind, label, frozenset(section.settings.items()), *held, parts))


def _depths(roots: Sequence[Node]) -> dict[Node, int]:
    """Each unknown gets a higher number than those solved for inside its equation, so none is taken for another."""
    depths = {root.args[0]: 0 for root in roots}
    nested = [(root.args[0], outer) for root in roots for outer in root.unknowns]
    for _ in range(len(depths) + 1):
        if not (shallow := [(inner, outer) for inner, outer in nested if depths[outer] <= depths[inner]]):
            return depths
        for inner, outer in shallow:
            depths[outer] = max(depths[outer], depths[inner] + 1)
    return {}


def are_identical(numbering: Numbering, first: Side, second: Side) -> bool:
    """Whether some pairing of the estimates makes the two graphs one."""
    leaves = {own.node: numbering.signature(own) for own in (*first.estimates, *second.estimates)}

    def match(marks: Mapping[Node, Hashable]) -> bool:
        numbers = numbering.nodes({node: (kind, marks.get(node)) for node, kind in leaves.items()})
        return numbering.section(first.outline, numbers) == numbering.section(second.outline, numbers)

    kinds = [Counter(leaves[own.node] for own in side.estimates) for side in (first, second)]
    if kinds[0] != kinds[1] or not match({}):
        return False
    # Estimates with the same start and bounds were taken for one another above, and must now be told apart.
    tied = [[own for own in side.estimates if kinds[0][leaves[own.node]] > 1] for side in (first, second)]
    if not tied[0] or match({own.node: own.address for own in (*tied[0], *tied[1])}):
        return True
    marks: dict[Node, Hashable] = {}
    for own in tied[0]:
        others = (o for o in tied[1] if o.node not in marks and leaves[o.node] == leaves[own.node])
        trials = (marks | dict.fromkeys((own.node, other.node), own.address) for other in others)
        if (found := next(filter(match, trials), None)) is None:
            return False
        marks = found
    return True
