"""The joint as a sum of pieces, each of which is one small tape that serves many years.

Taking three derivatives of a tape is the slow part of getting ready. So each year's part of the joint is
written out alone, and the years whose parts have the same form share one tape. What no random effect changes is
left out of these tapes, and is computed once for each set of fixed effects.

Where the years cannot be parted, as when a cohort is followed with no process error, the joint is one piece.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, given, unknown
from cbadsl.graph.node import (
    Broadcast,
    Concat,
    Delay,
    Forward,
    Identity,
    Node,
    Take,
    Unknown,
    postorder,
    through_forwards,
    unwrapped,
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import start_value

# A node's cells in the year at this position among its own; with None, all its cells.
Slice = tuple[Node, int | None]

# A year that reaches a state in more years than this is taken to reach back without end.
_MOST_YEARS_OF_A_STATE = 6


@dataclass(frozen=True, eq=False)
class Piece:
    """A graph from `inputs` to a part of some terms, which are given by their numbers.

    It is used once for each row of `uses`, which says what each input then stands for.
    """

    terms: Mapping[int, Node]
    inputs: Sequence[Node]
    uses: list[list[Slice]]


class _YearsAreTied(Exception):
    """One year's part of the joint depends on many others'."""


def pieces_of(terms: Sequence[Node], variables: Collection[Node]) -> list[Piece]:
    """The pieces that add up to all the cells of the terms."""
    random = _moved_by(variables, terms) - set(variables)
    try:
        return _Years(random).pieces(terms)
    except _YearsAreTied:
        return [_whole(terms, random)]


def _moved_by(variables: Collection[Node], terms: Sequence[Node]) -> set[Node]:
    """The nodes that depend on the variables, with the equations of the roots among them."""
    nodes = postorder(terms, through_forwards)
    users: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for part in through_forwards(node):
            users[part].append(node)
    moved = set(postorder(variables, users.__getitem__))
    return moved | {node for node in nodes if node.unknowns}


def _whole(terms: Sequence[Node], random: set[Node]) -> Piece:
    """All the years as one piece."""
    reached = postorder(terms, lambda node: through_forwards(node) if node in random else ())
    inputs = [node for node in reached if node not in random and not node.is_constant]
    return Piece(dict(enumerate(terms)), inputs, [[(node, None) for node in inputs]])


class _Years:
    """Cuts a graph into years. `random` are the nodes that belong inside the pieces."""

    def __init__(self, random: set[Node]) -> None:
        self._random = random
        self._known_parts: dict[Slice, tuple[Slice, ...]] = {}

    def pieces(self, terms: Sequence[Node]) -> list[Piece]:
        """One piece for each form that a year's part of the terms has."""
        by_year: dict[Hashable, dict[int, Slice]] = defaultdict(dict)
        for number, term in enumerate(terms):
            years = term.dim(Role.YEAR)
            if years is None:
                by_year[None][number] = (term, None)
                continue
            for position, year in enumerate(years.labels):
                by_year[year][number] = (term, position)

        pieces: dict[Hashable, Piece] = {}
        for of_year in by_year.values():
            order: dict[Slice, int] = {}
            form: list[Hashable] = []
            for number, part in of_year.items():
                form.append((number, self._visit(part, order, form, Counter())))
            key = tuple(form)
            if key not in pieces:
                pieces[key] = self._piece(of_year, list(order))
            pieces[key].uses.append([part for part in order if self._is_input(part[0])])
        return list(pieces.values())

    def _is_input(self, node: Node) -> bool:
        is_the_same_number_every_year = node.is_constant and node.dim(Role.YEAR) is None
        return node not in self._random and not is_the_same_number_every_year

    def _visit(self, part: Slice, order: dict[Slice, int], form: list[Hashable], depth: Counter[Node]) -> int:
        """Numbers a slice after all that it needs, and adds to `form` what two years must share to share a tape."""
        if part in order:
            return order[part]
        node, _ = part
        is_state = isinstance(node.operation, Forward)
        if is_state:
            depth[node] += 1
            if depth[node] > _MOST_YEARS_OF_A_STATE:
                raise _YearsAreTied
        needed = [self._visit(other, order, form, depth) for other in self._parts(part)]
        if is_state:
            depth[node] -= 1
        condition = self._condition(part)
        form.append((node, *needed, None if condition is None else condition.tobytes()))
        order[part] = len(order)
        return order[part]

    def _condition(self, part: Slice) -> np.ndarray | None:
        """For a `where` that the data decide, the cells in which it takes its first case."""
        node, year = part
        if node.operator is not Operator.WHERE or node not in self._random or not node.args[0].is_constant:
            return None
        holds = np.asarray(start_value(node.args[0]) != 0)
        return np.asarray(holds[year]) if node.args[0].dim(Role.YEAR) else holds

    def _parts(self, part: Slice) -> tuple[Slice, ...]:
        if part not in self._known_parts:
            self._known_parts[part] = self._find_parts(part) if part[0] in self._random else ()
        return self._known_parts[part]

    def _find_parts(self, part: Slice) -> tuple[Slice, ...]:
        """The slices from which one is computed."""
        node, year = part
        if node.along == Role.YEAR or isinstance(node.operation, Delay):
            return (_from_another_year(node, year),)
        args = through_forwards(node)
        condition = self._condition(part)
        if condition is not None:
            args = args[1:2] * bool(condition.any()) + args[2:] * (not condition.all())
        return tuple([(arg, year if arg.dim(Role.YEAR) else None) for arg in map(unwrapped, args)])

    def _piece(self, terms: Mapping[int, Slice], order: Sequence[Slice]) -> Piece:
        """One year's graph, whose nodes do not run over years."""
        new: dict[Slice, Node] = {}
        for part in order:
            new[part] = self._of_one_year(part, [new[other] for other in self._parts(part)])
        inputs = [new[part] for part in order if self._is_input(part[0])]
        return Piece({number: new[part] for number, part in terms.items()}, inputs, [])

    def _of_one_year(self, part: Slice, args: list[Node]) -> Node:
        node, _ = part
        dims = shaping.others(node, Role.YEAR)
        if self._is_input(node):
            return given("input", dims, node.unit)
        if node not in self._random:
            return node
        if isinstance(node.operation, Unknown):
            return unknown(dims, node.unit)
        condition = self._condition(part)
        if condition is not None and len(args) == 2:
            return rebuild(node, [constant(condition, shaping.others(node.args[0], Role.YEAR)), *args])
        only_passes_cells_on = isinstance(node.operation, Identity | Forward | Delay | Broadcast)
        if only_passes_cells_on or condition is not None or node.along == Role.YEAR:
            return shaping.broadcast(args[0], dims)
        return rebuild(node, args)


def _from_another_year(node: Node, year: int | None) -> Slice:
    """The one slice that a node which works along the years repeats."""
    operation = node.operation
    if isinstance(operation, Take):
        return node.args[0], operation.positions[year or 0]
    if year is not None and isinstance(operation, Delay):
        delayed, edge = node.args
        earlier = year - operation.by
        return (delayed, earlier) if 0 <= earlier < node.shape[0] else (edge, year)
    if year is not None and isinstance(operation, Concat):
        for piece in node.args:
            if year < piece.shape[0]:
                return piece, year
            year -= piece.shape[0]
    raise _YearsAreTied
