"""The kind of residual that each component of the likelihood has.

A distribution is known by how its value changes, and not by its name, so the analyst's own are served too.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.special import gammaln, xlogy

from cbadsl.dimensions import Role, within_a_sample
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, Observed, Reduce, postorder
from cbadsl.graph.operators import Reduction
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import broadcast
from cbadsl.language.messages import Message, msg
from cbadsl.population.term import Term

# A distribution's value is looked at for these residuals, and for 0.
_TRIAL_RESIDUALS = (1.0, -3.0)
# A beta-binomial's chances are added up fish by fish.
MAX_SAMPLE = 100_000


class Kind(Enum):
    NORMAL = "normal"
    STUDENT_T = "student_t"
    MULTINOMIAL = "multinomial"
    DIRICHLET_MULTINOMIAL = "dirichlet_multinomial"
    # Normal errors in the log ratios to the last class, and in the logarithms less their mean.
    ADDITIVE_LOGISTIC_NORMAL = "additive_logistic_normal"
    LOGISTIC_NORMAL = "logistic_normal"


@dataclass(frozen=True, eq=False)
class Component:
    """A component that has residuals. Its arrays are flat, with a value for each cell of its observations."""

    term: Term
    kind: Kind
    # What the model says of each cell: the expected share of a count, or else the standardised residual.
    outcome: Node
    # The weight of each cell; 0 for one that is missing or has no error of its own.
    weights: np.ndarray
    # The fish in each class, by the effective sample size.
    counts: np.ndarray | None = None
    # A Dirichlet distribution's concentration, or the degrees of freedom of Student's t.
    shape: np.ndarray | None = None

    def steps(self) -> list[np.ndarray]:
        """The positions of the cells that are predicted together: one observation, or one sample of a composition."""
        dims = self.outcome.dims
        shared = within_a_sample(dims) if self.term.is_composition else ()
        axes = [dims.index(dim) for dim in shared]
        positions = np.arange(self.weights.size).reshape(self.outcome.shape)
        positions = np.moveaxis(positions, axes, range(-len(axes), 0))
        rows = positions.reshape(-1, int(np.prod([len(dim) for dim in shared])))
        return [row for row in rows if self.weights[row].any()]

    def time_of(self, position: int) -> tuple[float, float]:
        """A cell's year and season. What has no year comes first, and a whole year's value follows its seasons."""
        index = np.unravel_index(position, self.outcome.shape)
        labels = {dim.role: dim.labels[at] for dim, at in zip(self.outcome.dims, index, strict=True)}
        return float(labels.get(Role.YEAR, -np.inf)), float(labels.get(Role.SEASON, np.inf))


def component_of(fitted: Fitted, term: Term) -> Component | Message:
    """The component of a term that has observations, or why it has no residuals."""
    assert term.observed is not None
    if fitted.model.random_nodes and _has_closed_form(term):
        return msg(
            "a catchability or spread in closed form rests on the later years too; make it an `estimate`"
        )
    weights = np.where(np.isnan(term.values).ravel(), 0.0, _cells(fitted, term, term.weight or constant(1.0)))
    if not weights.any():
        return msg("it has no weight")
    found = None
    if term.cells.dims == term.observed.dims:
        with np.errstate(all="ignore"):
            found = _of_errors(fitted, term, weights) or _of_counts(fitted, term, weights)
    if found is None:
        return msg(
            "its distribution is not normal, lognormal, logistic normal or multinomial, "
            "nor a Student's t or Dirichlet-multinomial with a `weight` of 1"
        )
    if found.kind is Kind.STUDENT_T and fitted.model.random_nodes:
        return msg("Student's t has these residuals only in a model with no random effects")
    if (
        found.kind is Kind.DIRICHLET_MULTINOMIAL
        and (fitted.value(term.fields.node("size")) > MAX_SAMPLE).any()
    ):
        return msg("a sample has a `size` over {most:,}", most=MAX_SAMPLE)
    return found


def _has_closed_form(term: Term) -> bool:
    """Whether the term rests on a sum over several observations, other than the classes of one sample."""
    assert term.observed is not None
    shared = {dim.name for dim in within_a_sample(term.observed.dims)} if term.is_composition else set()
    of_observations: set[Node] = set()
    for node in postorder([term.cells]):
        operation = node.operation
        if isinstance(operation, Observed) or not of_observations.isdisjoint(node.args):
            of_observations.add(node)
            is_sum = isinstance(operation, Reduce) and operation.reduction is Reduction.SUM
            if is_sum and node.along not in shared:
                return True
    return False


def _cells(fitted: Fitted, term: Term, node: Node) -> np.ndarray:
    """A node's value at the fit, in each cell of the term's observations."""
    assert term.observed is not None
    spread = broadcast(node, term.observed.dims)
    return np.broadcast_to(fitted.value(spread), spread.shape).ravel()


def _cells_with(fitted: Fitted, term: Term, field: Node, values: np.ndarray | float) -> np.ndarray:
    """The term's cells, if one of its distribution's names had other values."""
    array = np.broadcast_to(values, term.values.size).reshape(term.cells.shape)
    return _cells(fitted, term, substitute(term.cells, {field: constant(array, term.cells.dims, field.unit)}))


def _of_errors(fitted: Fitted, term: Term, weights: np.ndarray) -> Component | None:
    """The component, if the term's value is that of a normal or a Student's t density of its `residual`."""
    residual = term.fields.node_or_none("residual")
    if residual is None:
        return None
    outcome = broadcast(residual, term.cells.dims)
    at_zero = _cells_with(fitted, term, residual, 0.0)
    rises = np.array([_cells_with(fitted, term, residual, trial) - at_zero for trial in _TRIAL_RESIDUALS])
    rises = np.where(weights > 0, rises, 0.0)
    squares = np.square(_TRIAL_RESIDUALS)[:, None]
    if not rises.any():
        return None

    df = term.fields.node_or_none("df")
    if df is not None and not term.is_composition:
        freedom = _cells(fitted, term, df)
        of_t = np.where(weights > 0, (freedom + 1) / 2 * np.log1p(squares / freedom), 0.0)
        if np.allclose(rises, of_t):
            return Component(term, Kind.STUDENT_T, outcome, weights, shape=freedom)

    precisions = 2 * rises[0] / squares[0]
    if not np.allclose(rises, precisions * squares / 2) or (precisions < 0).any():
        return None
    if not term.is_composition:
        return Component(term, Kind.NORMAL, outcome, precisions)
    if "is_oldest" in term.fields:
        return Component(term, Kind.ADDITIVE_LOGISTIC_NORMAL, outcome, precisions)
    if "freedom" in term.fields:
        return Component(term, Kind.LOGISTIC_NORMAL, outcome, precisions)
    return None


def _of_counts(fitted: Fitted, term: Term, weights: np.ndarray) -> Component | None:
    """The component, if the term follows its `fitted` shares as a multinomial or a Dirichlet-multinomial does."""
    shown = term.fields.node_or_none("shown")
    expected = term.fields.node_or_none("fitted")
    size = term.fields.node_or_none("size")
    if term.shared_over is None or shown is None or expected is None or size is None:
        return None
    outcome = broadcast(expected, term.cells.dims)
    observed = _cells(fitted, term, shown)
    shares = _cells(fitted, term, expected)
    # Folded tails leave classes that hold nothing on either side.
    is_used = (weights > 0) & (observed + shares > 0)
    counts = np.where(is_used, observed * _cells(fitted, term, size), 0.0)

    other_shares = (shares + observed) / 2
    change = _cells_with(fitted, term, expected, other_shares) - _cells(fitted, term, term.cells)

    def changes_by(amounts: np.ndarray) -> bool:
        return bool(np.allclose(change[is_used], amounts[is_used], rtol=1e-6, atol=1e-6))

    node = term.fields.node_or_none("concentration")
    if node is None:
        # A weight multiplies a multinomial's sample size.
        weighted = counts * weights
        if changes_by(xlogy(weighted, np.maximum(shares, 1e-300)) - xlogy(weighted, other_shares)):
            return Component(term, Kind.MULTINOMIAL, outcome, is_used * 1.0, weighted)
        return None
    concentration = _cells(fitted, term, node)

    def dirichlet(means: np.ndarray) -> np.ndarray:
        prior_fish = np.maximum(concentration * means, 1e-30)
        return np.asarray(gammaln(prior_fish) - gammaln(counts + prior_fish))

    if changes_by(dirichlet(other_shares) - dirichlet(shares)):
        return Component(term, Kind.DIRICHLET_MULTINOMIAL, outcome, is_used * 1.0, counts, concentration)
    return None
