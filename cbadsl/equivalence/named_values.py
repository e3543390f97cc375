"""Compares, in one case, every value that has the same name in both files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.equivalence.paired_models import PairedModels
from cbadsl.equivalence.quantities import aligned
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.statements import unequal_cell, unequal_dimensions
from cbadsl.equivalence.tolerances import EXACT, SEARCHED, same_numbers
from cbadsl.equivalence.verdict import Places
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Ahead, Draw, Estimate, Forward, Given, Named, Node, Varying, postorder
from cbadsl.language.messages import Message
from cbadsl.language.source import Span

# The operations whose values must be supplied, or worked out over the years.
_INPUTS = (Estimate, Given, Draw, Forward)


@dataclass(frozen=True, eq=False)
class NamedValue:
    """A value that has one name in both files."""

    name: str
    nodes: tuple[Node, Node]
    # It says how the files differ, and is None where they agree.
    statement: Message | None
    # The first year in which they differ. What does not depend on the stock comes before every year.
    first_year: float = 0

    @property
    def places(self) -> Places:
        return _place(self.nodes[0]), _place(self.nodes[1])


def named_values(models: PairedModels, case: np.ndarray) -> list[NamedValue]:
    """The values that both files name, and how each compares in this case."""
    first = _computable_names(models.first)
    second = _computable_names(models.second)
    found = []
    # The values that can be laid over the same cells in both models.
    in_first: dict[str, Node] = {}
    in_second: dict[str, Node] = {}
    for name in first:
        if name not in second:
            continue
        nodes = aligned(first[name], second[name])
        if nodes is None:
            statement = unequal_dimensions(name, first[name], second[name])
            found.append(NamedValue(name, (first[name], second[name]), statement))
        else:
            in_first[name], in_second[name] = nodes

    # A second case tells the terms that differ by more than a constant.
    other_case = np.zeros_like(case) if case.any() else np.full_like(case, 0.1)
    run = models.compiled(list(in_first.values()), list(in_second.values()))
    results_a, results_b = run(np.stack([case, other_case], axis=1))

    terms = {term.value for term in models.first.model.terms.values()}
    for name, values_a, values_b in zip(in_first, results_a, results_b, strict=True):
        nodes = (first[name], second[name])
        differs = _differing_cells(first[name], values_a, values_b, is_term=first[name] in terms)
        if differs.any():
            cells = in_first[name]
            statement = unequal_cell(name, cells, models.first, differs, values_a[..., 0], values_b[..., 0])
            found.append(NamedValue(name, nodes, statement, _first_year(cells, differs)))
        else:
            found.append(NamedValue(name, nodes, None))
    return found


def _differing_cells(node: Node, first: np.ndarray, second: np.ndarray, *, is_term: bool) -> np.ndarray:
    """Where two values differ in the first of two cases. Terms differ only if their gap changes."""
    if is_term:
        return ~same_numbers(first[0] + second[1], first[1] + second[0], EXACT)
    tolerance = SEARCHED if Varying.UNKNOWN in node.varies_with else EXACT
    return ~same_numbers(first[..., 0], second[..., 0], tolerance)


def _first_year(node: Node, differs: np.ndarray) -> float:
    """When a value first differs. One that depends on the stock and has no years comes after them all."""
    if Varying.STATE not in node.varies_with:
        return -np.inf
    years = node.dim(Role.YEAR)
    if years is None:
        return np.inf
    # Years are the first dimension of every array.
    position = int(np.argwhere(differs)[0][0])
    return years.whole_numbers[position]


def _place(node: Node) -> Span | None:
    """Where the analyst wrote a node; None for one of the library's."""
    if node.span is None or node.span.source.is_built_in:
        return None
    return node.span


def _computable_names(side: Side) -> dict[str, Node]:
    """The values that the analyst wrote, and that a case is enough to compute, by name."""
    inputs = {node for node in side.nodes if isinstance(node.operation, _INPUTS)}
    found: dict[str, Node] = {}
    for node in (*_evaluated_formulas(side), *side.nodes):
        operation = node.operation
        if not isinstance(operation, Named) or operation.is_local or operation.is_copy:
            continue
        if operation.name in found or node.unknowns or _place(node) is None:
            continue
        needed = [part for part in postorder([node]) if isinstance(part.operation, (*_INPUTS, Ahead))]
        if inputs.issuperset(needed):
            found[operation.name] = node
    return found


def _evaluated_formulas(side: Side) -> Iterator[Node]:
    """The analyst's names and keys that the model has read. The graph may hold only copies of them."""
    formulas = side.model.formulas
    scopes = [formulas.user, *(formulas.block(block) for block in side.model.spec.blocks)]
    for scope in scopes:
        for entry in scope.entries.values():
            if isinstance(entry, Lazy) and entry.is_known:
                value = entry.get()
                if isinstance(value, Node):
                    yield value
