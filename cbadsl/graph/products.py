"""Sums over products of arrays, as products of matrices.

Numbers by year and age, times a key by age and length, make an array that is far larger than either.
Its sum over ages, or a few of its rows, can be had without it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations

from cbadsl.dimensions import Dimension, ordered
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Broadcast, Identity, Node, Reduce, Take, WeightedSum
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.rewriting import beneath, rewritten
from cbadsl.graph.units import PLAIN

# A product of fewer cells than this is left as it is written.
LARGE_PRODUCT = 3_000
# A product that is squared again and again doubles its factors each time.
_MOST_FACTORS = 16


def with_matrix_products(outputs: Sequence[Node], known: Collection[Node] = ()) -> list[Node]:
    """Nodes with the values of `outputs`, in which no large product is built only to be summed or cut down."""
    if not any(map(_shrinks_a_large_array, beneath(outputs, known))):
        return list(outputs)

    def rule(node: Node, new: Mapping[Node, Node]) -> Node | None:
        summed: list[Dimension] = []
        product = node
        while product not in known and (_is_sum(product) or (summed and _is_identity(product))):
            summed += [dim for dim in product.args[0].dims if dim.name == product.along]
            product = product.args[0]
        is_cut = not summed and _shrinks_a_large_array(node)
        if not is_cut and (not summed or _cells([product]) < LARGE_PRODUCT):
            return None
        factors = _factors(product, new, known)
        if factors is None:
            return None
        return shaping.broadcast(_summed(factors, summed), node.dims)

    return rewritten(outputs, rule, known)


def _is_sum(node: Node) -> bool:
    return isinstance(node.operation, Reduce) and node.operation.reduction is Reduction.SUM


def _is_identity(node: Node) -> bool:
    return isinstance(node.operation, Identity)


def _shrinks_a_large_array(node: Node) -> bool:
    return (_is_sum(node) or isinstance(node.operation, Take)) and _cells(node.args) >= LARGE_PRODUCT


def _cells(factors: Iterable[Node]) -> int:
    """The number of cells in the product of these factors."""
    lengths = {dim.name: len(dim) for factor in factors for dim in factor.dims}
    return math.prod(lengths.values())


def _factors(node: Node, new: Mapping[Node, Node], known: Collection[Node]) -> list[Node] | None:
    """The factors of a product that has more dimensions than any of them; None for any other node."""
    while _is_identity(node) and node not in known:
        node = node.args[0]
    if node in known:
        return None
    if isinstance(node.operation, Take):
        whole = _factors(node.args[0], new, known)
        return whole and [_taken(factor, node.operation) for factor in whole]

    def of(arg: Node) -> list[Node]:
        return _factors(arg, new, known) or [new[arg]]

    if isinstance(node.operation, Broadcast):
        return of(node.args[0])
    # Two dimensions are the least that a product can have and its factors lack.
    if len(node.dims) < 2 or node.operator not in (Operator.MULTIPLY, Operator.DIVIDE):
        return None
    left, right = node.args
    others = [_reciprocal(new[right])] if node.operator is Operator.DIVIDE else of(right)
    if any(factor.dims == node.dims for factor in others):
        return None
    factors = of(left) + others
    if len(factors) > _MOST_FACTORS or any(factor.dims == node.dims for factor in factors):
        return None
    return factors


def _reciprocal(node: Node) -> Node:
    return combine(Operator.DIVIDE, (constant(1.0), node), PLAIN)


def _taken(factor: Node, take: Take) -> Node:
    """The factor's part of the cells that are taken from a product."""
    if not factor.dim(take.along):
        return factor
    dims = shaping.others(factor, take.along) + ((take.into,) if take.into else ())
    return Node(take, (factor,), ordered(dims), factor.unit)


def _summed(factors: list[Node], dims: Sequence[Dimension]) -> Node:
    """The sum of a product over some dimensions, beginning with the one that takes the least work."""
    remaining = list(dims)
    while remaining:
        along = {dim: [factor for factor in factors if factor.dim(dim.name)] for dim in remaining}
        dim = min(remaining, key=lambda dim: _cells(along[dim]))
        remaining.remove(dim)
        factors = [factor for factor in factors if not factor.dim(dim.name)]
        factors.append(_summed_along(along[dim], dim))
    return _product(factors)


def _summed_along(factors: list[Node], dim: Dimension) -> Node:
    """The sum of factors that all run along a dimension, from the two smallest arrays that they can make."""
    shapes = list(dict.fromkeys(factor.dims for factor in factors))
    splits = []
    for count in range(1, len(shapes) // 2 + 1):
        for chosen in combinations(shapes, count):
            left = [factor for factor in factors if factor.dims in chosen]
            right = [factor for factor in factors if factor.dims not in chosen]
            splits.append((left, right))
    if not splits:
        return shaping.total(_product(factors), dim)
    left, right = min(splits, key=lambda split: _cells(split[0]) + _cells(split[1]))
    args = (_product(left), _product(right))
    return Node(WeightedSum(dim.name), args, shaping.common_dims(args, apart_from=dim.name))


def _product(factors: Iterable[Node]) -> Node:
    """The factors multiplied together, the smallest first."""
    in_turn = sorted(factors, key=lambda factor: _cells([factor])) or [constant(1.0)]
    return reduce(lambda left, right: combine(Operator.MULTIPLY, (left, right), PLAIN), in_turn)
