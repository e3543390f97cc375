"""The joint and its exact derivatives, as the rest of the package needs them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cbadsl.estimation.laplace.banded import Band, Factor
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN
from cbadsl.model.model import Model


@dataclass(frozen=True)
class Derivatives:
    """The joint at one `u`, with its gradient and the band of H."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value + self.gradient.sum() + self.hessian.sum()))


def weighted_terms(model: Model, integrand: Integrand) -> tuple[list[Node], list[Node]]:
    """The cells of each term, and the inputs that weight those of the terms with observations."""
    terms = []
    weights = []
    for name, term in model.terms.items():
        cells = integrand(term.cells)
        if term.observed is not None:
            weights.append(given(f"{name}.weight", cells.dims))
            cells = combine(Operator.MULTIPLY, [weights[-1], cells], PLAIN)
        terms.append(cells)
    return terms, weights


class Joint(ABC):
    """A model's joint. Its `data` are the observations, and then a weight for each cell of the observed terms.

    The methods read one vector of *cells*. It begins with room for `u`, and then holds all that the joint takes from
    the fixed effects and the data.
    """

    band: Band
    # Whether years share their tapes. If not, H costs many times as much as the gradient.
    shares_tapes = False

    def __init__(self, model: Model, integrand: Integrand) -> None:
        self.size = sum(math.prod(node.shape) for node in model.random_nodes)
        observed = [term for term in model.terms.values() if term.observed is not None]
        self.weight_count = sum(math.prod(term.cells.shape) for term in observed)
        self.log_jacobian = integrand.log_jacobian

    @abstractmethod
    def backend_for(self, asked: str, gradients: float) -> str:
        """The back end for this many gradients of the marginal."""

    @abstractmethod
    def use(self, backend: str, asked: str) -> None:
        """Runs on this back end from now on."""

    @abstractmethod
    def cells(self, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The cells for these fixed effects. The other methods write their `u` into it."""

    @abstractmethod
    def terms(self, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The value of each of the model's terms."""

    @abstractmethod
    def gradient(self, u: np.ndarray, cells: np.ndarray) -> tuple[float, np.ndarray]:
        """The joint and its gradient in `u`."""

    @abstractmethod
    def derivatives(self, u: np.ndarray, cells: np.ndarray) -> Derivatives:
        """The same, with H."""

    @abstractmethod
    def marginal_slopes(self, u: np.ndarray, cells: np.ndarray, factor: Factor) -> np.ndarray:
        """The slope of the joint plus half of ln det H, by each cell. `factor` is that of H at `u`."""

    @abstractmethod
    def mixed_slopes(self, u: np.ndarray, cells: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """How the joint's slope along a direction of `u` changes with each cell that the fixed effects move."""

    @abstractmethod
    def by_fixed_effects(self, slopes: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Slopes by the cells, as slopes by the fixed effects."""

    @abstractmethod
    def mixed_derivatives(self, u: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The joint's second derivatives: a row for each variable of `u`, and a column for each fixed effect."""
