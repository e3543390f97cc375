"""The quantities that both models give, and when two of their values count as different."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.equivalence.declared import unequal
from cbadsl.equivalence.pairing import Pairing
from cbadsl.equivalence.verdict import Places
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.language.messages import Message

# Relative tolerances: of plain arithmetic, and of what rests on a search for a root or a peak.
EXACT, SEARCHED = 1e-9, 1e-6
# Under this share of its usual size, a value is held only to the tolerance of that share.
_SMALL = {EXACT: 1e-3, SEARCHED: 0.1}
# A gap must also be this many times what a nudge of the inputs does; a case that needs more than `_VAGUE` is unusable.
_NOISE, _VAGUE = 100, 1e-4
# A search leaves a collapsed stock at some speck above zero. Under these sizes, in tonnes and fish, it is a speck.
_COLLAPSED = {"ssb": 1.0, "biomass": 1.0, "yield": 1.0, "recruits": 1000.0}


@dataclass(frozen=True, eq=False)
class Quantity:
    """The `nodes` have the same cells. If the models' own do not, `mismatch` says so and the nodes are 0 and 1."""

    name: str
    nodes: tuple[Node, Node]
    places: Places
    tolerance: float
    mismatch: Message | None = None


def in_any_cell(holds: np.ndarray) -> np.ndarray:
    return np.asarray(holds.reshape(-1, holds.shape[-1]).any(axis=0))


def aligned(a: Node, b: Node) -> tuple[Node, Node] | None:
    """Both over the same cells. None if they run over different labels of a dimension."""
    if any(b.dim(dim.name) not in (None, dim) for dim in a.dims):
        return None
    return shaping.broadcast(a, b.dims), shaping.broadcast(b, a.dims)


def quantities_of(pairing: Pairing) -> list[Quantity]:
    """In the order of a run, except that what is fixed comes first."""
    found = []
    for a, b in pairing.sections:
        assert a is not None and b is not None
        for key in (key for key in a.quantities if key in b.quantities):
            own = a.quantities[key], b.quantities[key]
            nodes, name = aligned(*own), a.name(key)
            mismatch = None if nodes else unequal(name, *(list(map(str, node.dims)) for node in own))
            is_rough = a.searched and any(node.varies_with & {"unknown", "forward"} for node in own)
            tolerance = SEARCHED if is_rough else EXACT
            places = a.place(key), b.place(key)
            found.append(Quantity(name, nodes or (constant(0.0), constant(1.0)), places, tolerance, mismatch))
    return sorted(found, key=lambda quantity: not all(node.is_constant for node in quantity.nodes))


@dataclass(frozen=True)
class Reading:
    """One quantity in a batch of cases. `first`, `second` and `bad` are by cell and case; the rest by case."""

    first: np.ndarray
    second: np.ndarray
    bad: np.ndarray
    finite: np.ndarray
    usable: np.ndarray

    @property
    def failing(self) -> np.ndarray:
        return in_any_cell(self.bad)

    @staticmethod
    @np.errstate(all="ignore")
    def of(first: np.ndarray, second: np.ndarray, quantity: Quantity, usual: float) -> Reading:
        """The later half of the cases are the earlier half, nudged."""
        (a, nudged_a), (b, nudged_b) = np.split(first, 2, axis=-1), np.split(second, 2, axis=-1)
        least = _SMALL[quantity.tolerance] * usual
        if quantity.tolerance == SEARCHED:
            least = max(least, _COLLAPSED.get(quantity.name.rpartition(".")[2], 0))
        size = np.maximum(np.maximum(np.abs(a), np.abs(b)), least)
        noise = _NOISE * np.fmax(np.abs(nudged_a - a), np.abs(nudged_b - b))
        noise = np.where(np.isfinite(noise), noise, 0)
        finite = np.isfinite(a) & np.isfinite(b)
        bad = np.where(
            finite, np.abs(a - b) > quantity.tolerance * size + noise, np.isfinite(a) != np.isfinite(b)
        )
        # A table's own gaps are not a failure to compute.
        expected = finite if quantity.nodes[0].is_constant and finite.any() else np.ones_like(finite)

        def everywhere(holds: np.ndarray) -> np.ndarray:
            return ~in_any_cell(expected & ~holds)

        return Reading(a, b, bad, everywhere(finite), everywhere(finite & (noise <= _VAGUE * size)))
