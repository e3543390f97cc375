"""The quantities that both models give, and when two of their values count as different."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.equivalence.outline import OBJECTIVE
from cbadsl.equivalence.pairing import Pairing
from cbadsl.equivalence.statements import unequal_dimensions
from cbadsl.equivalence.tolerances import EXACT, SEARCHED
from cbadsl.equivalence.verdict import Places
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, Varying
from cbadsl.language.messages import Message
from cbadsl.model.comparison import Section

# By tolerance: under this share of its usual size, a value is held only to the tolerance of that share.
_SMALL_SHARE = {EXACT: 1e-3, SEARCHED: 0.1}
# A search leaves a collapsed stock just above zero. By key, the size that is as good as zero, in tonnes or fish.
_COLLAPSED = {"ssb": 1.0, "biomass": 1.0, "yield": 1.0, "recruits": 1000.0}
# A gap must also be this many times what a nudge of the inputs does.
_NOISE_MARGIN = 100
# A case is unusable if that margin is more than this share of the value.
_MOST_NOISE = 1e-4


@dataclass(frozen=True, eq=False)
class Quantity:
    """A result that both models give."""

    name: str
    # The result in each model, over the same cells.
    nodes: tuple[Node, Node]
    places: Places
    tolerance: float
    # It says so if the models' results run over different labels. The nodes are then 0 and 1, which always differ.
    mismatch: Message | None = None

    @property
    def is_objective(self) -> bool:
        return self.name == OBJECTIVE

    @property
    def is_constant(self) -> bool:
        return all(node.is_constant for node in self.nodes)


def aligned(first: Node, second: Node) -> tuple[Node, Node] | None:
    """Both nodes over the same cells. None if they run over different labels of a dimension."""
    for dim in first.dims:
        if second.dim(dim.name) not in (None, dim):
            return None
    return shaping.broadcast(first, second.dims), shaping.broadcast(second, first.dims)


def quantities_of(pairing: Pairing) -> list[Quantity]:
    """The quantities of the paired sections. They come in the order of a run, but the constant ones first."""
    found = []
    for first, second in pairing.sections:
        assert first is not None and second is not None
        found += [_quantity(first, second, key) for key in first.quantities if key in second.quantities]
    return sorted(found, key=lambda quantity: not quantity.is_constant)


def _quantity(first: Section, second: Section, key: str) -> Quantity:
    name = first.name(key)
    places = (first.place(key), second.place(key))
    node_a = first.quantities[key]
    node_b = second.quantities[key]
    varies_with = node_a.varies_with | node_b.varies_with
    is_searched = first.is_searched and bool(varies_with & {Varying.UNKNOWN, Varying.STATE})
    tolerance = SEARCHED if is_searched else EXACT

    nodes = aligned(node_a, node_b)
    if nodes is None:
        mismatch = unequal_dimensions(name, node_a, node_b)
        return Quantity(name, (constant(0.0), constant(1.0)), places, tolerance, mismatch)
    return Quantity(name, nodes, places, tolerance)


def in_any_cell(holds: np.ndarray) -> np.ndarray:
    """For each case, whether something holds in any cell."""
    return np.asarray(holds.reshape(-1, holds.shape[-1]).any(axis=0))


@dataclass(frozen=True)
class Outcome:
    """How one quantity compares in a batch of cases."""

    # By cell and case: each model's value, and whether they differ.
    first: np.ndarray
    second: np.ndarray
    differs: np.ndarray
    # By case: whether both models give numbers, and whether those are also clear of rounding.
    is_finite: np.ndarray
    is_usable: np.ndarray

    @property
    def is_failing(self) -> np.ndarray:
        """For each case, whether the models differ."""
        return in_any_cell(self.differs)


@np.errstate(all="ignore")
def outcome_of(quantity: Quantity, first: np.ndarray, second: np.ndarray, usual_size: float) -> Outcome:
    """Compares the two models' values. The later half of the cases must be the earlier half, nudged."""
    values_a, nudged_a = np.split(first, 2, axis=-1)
    values_b, nudged_b = np.split(second, 2, axis=-1)
    size = np.maximum(np.abs(values_a), np.abs(values_b))
    size = np.maximum(size, _least_size(quantity, usual_size))
    noise = _NOISE_MARGIN * np.fmax(np.abs(nudged_a - values_a), np.abs(nudged_b - values_b))
    noise = np.where(np.isfinite(noise), noise, 0)

    both_finite = np.isfinite(values_a) & np.isfinite(values_b)
    one_finite = np.isfinite(values_a) != np.isfinite(values_b)
    too_far_apart = np.abs(values_a - values_b) > quantity.tolerance * size + noise
    differs = np.where(both_finite, too_far_apart, one_finite)

    needed = np.ones_like(both_finite)
    if quantity.nodes[0].is_constant and both_finite.any():
        # A table's own gaps are not a failure to compute.
        needed = both_finite
    clear_of_rounding = both_finite & (noise <= _MOST_NOISE * size)
    return Outcome(
        first=values_a,
        second=values_b,
        differs=differs,
        is_finite=~in_any_cell(needed & ~both_finite),
        is_usable=~in_any_cell(needed & ~clear_of_rounding),
    )


def _least_size(quantity: Quantity, usual_size: float) -> float:
    """The size that the tolerance is a share of, for a value that is smaller."""
    least = _SMALL_SHARE[quantity.tolerance] * usual_size
    if quantity.tolerance == SEARCHED:
        key = quantity.name.rpartition(".")[2]
        return max(least, _COLLAPSED.get(key, 0))
    return least
