"""New histories of a stock: its random effects, drawn afresh from their fitted distributions.

Data made around the fitted states would not do. Those are smoother than real ones, and every variance would shrink.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.analyses.spread import StockMeasures
from cbadsl.backends.numpy.model import SendableStage, layout_of, split_vector
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import given, in_unit
from cbadsl.graph.node import Node, Varying, postorder
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import PLAIN
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.term import Term

# A history that cannot yield the catches is drawn again, up to this many times.
_MOST_DRAWS = 200
# What a distribution calls its centre and its spread.
_OF_A_DISTRIBUTION = ("expected", "sigma", "sd", "scale")

NOTE = msg(
    "Each data set has its own history: the random effects are drawn afresh from their fitted distributions. "
    "A history that cannot yield the catches is drawn again."
)


class NewHistories:
    """Draws whole sets of parameters. Fixed effects, and random ones with no prior, stay. It can be sent to a worker."""

    def __init__(self, fitted: Fitted) -> None:
        model = fitted.model
        self._theta = fitted.theta
        self._layout = layout_of(model.parameter_nodes)
        self._stocks = StockMeasures(fitted)
        ends = np.cumsum([parameter.start.size for parameter in model.parameters])
        # By address, each drawn estimate's place among the elements, and its shape.
        self._places: dict[str, tuple[slice, tuple[int, ...]]] = {}
        outputs = {}
        for node, end in zip(model.parameter_nodes, ends, strict=True):
            parameter = node.parameter
            prior = model.prior_of(parameter)
            if parameter.random and prior is not None:
                self._places[parameter.address] = (slice(end - parameter.start.size, end), node.shape)
                outputs[parameter.address] = _from_residuals(model, node, prior)
        self._stage = SendableStage(outputs, parameters=model.parameter_nodes)
        self._most_passes = len(outputs) * len(model.axes.year)

    def __call__(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """A row of parameters for each generator, which alone decides that row."""
        thetas = np.tile(self._theta, (len(generators), 1))
        waiting = np.arange(len(generators))
        for _ in range(_MOST_DRAWS):
            thetas[waiting] = self._drawn([generators[row] for row in waiting.tolist()])
            waiting = waiting[~self._stocks(thetas[waiting]).is_possible]
            if not waiting.size:
                break
        return thetas

    def _drawn(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        residuals = {}
        for address, (_, shape) in self._places.items():
            residuals[_key(address)] = np.stack([random.standard_normal(shape) for random in generators], -1)
        thetas = np.tile(self._theta[:, None], len(generators))
        # One distribution may read another random effect, or the stock. Each pass settles at least one more year.
        for _ in range(self._most_passes):
            before = thetas.copy()
            with np.errstate(all="ignore"):
                found = self._stage(split_vector(before, self._layout) | residuals)
            for address, (place, _) in self._places.items():
                thetas[place] = found[address].reshape(-1, len(generators))
            if np.array_equal(thetas, before, equal_nan=True):
                break
        return thetas.T


def _key(address: str) -> str:
    return f"residuals of {address}"


def _from_residuals(model: Model, leaf: Node, prior: Term) -> Node:
    """An estimate's elements, in the unit in which it is estimated, from standard normal residuals."""
    residual = given(_key(leaf.parameter.address), leaf.dims)
    value = model.formulas.call(prior.fields["from_residual"], residual=residual)
    elements = broadcast(in_unit(value, PLAIN), leaf.dims)
    (estimate,) = [own.estimate for own in model.found.priors if own.address == prior.prior_of]
    scaled = estimate.args[0]
    return elements if scaled is leaf else elements / scaled.args[1]


def check_new_histories(model: Model) -> None:
    """Refuses every term that keeps a model with random effects from being simulated."""
    problems = Problems()
    random = {node.parameter.address for node in model.random_nodes}
    without_prior = {node for node in model.random_nodes if model.prior_of(node.parameter) is None}
    for term in model.terms.values():
        if _reads_its_observations(term):
            cause = msg(
                "`{name}` cannot be simulated: its distribution is worked out from its data", name=term.name
            )
            hint = msg("give it a catchability and a standard deviation that are numbers or estimates")
            problems.add(Problem("cannot-resample", cause, term.span, hint))
        is_unusable_prior = term.prior_of in random and not _can_be_drawn(term)
        if is_unusable_prior or _stands_for_a_prior(term, without_prior):
            cause = msg("the random effects of `{name}` cannot be simulated", name=term.name)
            hint = msg(
                "write their distribution as the `prior` of the estimate, with normal errors and no `weight`"
            )
            problems.add(Problem("cannot-resample", cause, term.span, hint))
    problems.raise_any()


def _can_be_drawn(prior: Term) -> bool:
    return "from_residual" in prior.fields and "df" not in prior.fields and prior.weight is None


def _stands_for_a_prior(term: Term, without_prior: set[Node]) -> bool:
    """Whether a line of the likelihood gives the distribution of a random effect."""
    left_side = term.fields.node_or_none("observed")
    return left_side is not None and not without_prior.isdisjoint(postorder([left_side]))


def _reads_its_observations(term: Term) -> bool:
    """Whether it has a closed-form q or spread, which the real data would set for a history that is not theirs."""
    if term.observed is None or term.is_composition:
        return False
    nodes = [term.fields.node_or_none(name) for name in _OF_A_DISTRIBUTION if name in term.fields]
    return any(Varying.OBSERVED in node.varies_with for node in nodes if node is not None)
