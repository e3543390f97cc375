"""New observations for one likelihood component."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Literal, Protocol

import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.backends.numpy.model import SendableStage, layout_of, split_vector
from cbadsl.dimensions import Dimensions
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Varying
from cbadsl.graph.shaping import broadcast
from cbadsl.language.messages import Message, msg
from cbadsl.population.sample_rows import SampleRows
from cbadsl.population.term import Term

# Whether errors are drawn from the distribution, or from the fit's residuals.
Method = Literal["parametric", "residual"]
Generators = Sequence[np.random.Generator]

_RESIDUALS = "resampled residuals"
# What distributions call their spread.
_SPREADS = ("sigma", "sd", "scale", "concentration")


class Sampler(Protocol):
    """Makes observations for one component. It holds no graph, so that it can be sent to a worker."""

    # The real observations, with NaN for those that are missing.
    observed: np.ndarray
    # What the report must say of how they are made.
    notes: list[Message]

    def draw(self, generators: Generators, thetas: np.ndarray) -> np.ndarray:
        """For each generator, an array like the real observations. Its missing cells may hold anything.

        `thetas` are the true parameters: a row for each generator, or one row for all.
        """


class ErrorSampler:
    """Draws standardised residuals, which the distribution's own `from_residual` turns into observations."""

    def __init__(self, fitted: Fitted, term: Term, method: Method) -> None:
        self.observed = term.values
        dims = _dims_of(term)
        residual = given(_RESIDUALS, dims)
        rebuilt = fitted.model.formulas.call(term.fields["from_residual"], residual=residual)
        outputs = {"observed": broadcast(rebuilt, dims)}
        self._from_residuals = SendableStage(outputs, parameters=fitted.model.parameter_nodes)
        self._parameters = layout_of(fitted.model.parameter_nodes)
        self._precision, self.notes = _precision_from_weight(fitted, term, method)
        self._fitted_residuals = _field(fitted, term, "residual") if method == "residual" else None
        self._degrees_of_freedom = _field(fitted, term, "df") if "df" in term.fields else None

    def draw(self, generators: Generators, thetas: np.ndarray) -> np.ndarray:
        residuals = self._residuals(generators) / np.sqrt(self._precision)
        # Generated code has the replicates on the last axis.
        parameters = split_vector(thetas.T, self._parameters)
        found = self._from_residuals(parameters | {_RESIDUALS: np.moveaxis(residuals, 0, -1)})
        return np.moveaxis(found["observed"], -1, 0)

    def _residuals(self, generators: Generators) -> np.ndarray:
        is_present = ~np.isnan(self.observed)
        if self._fitted_residuals is not None:
            return _resampled(self._fitted_residuals, is_present, generators)
        if self._degrees_of_freedom is not None:
            degrees = np.where(is_present, self._degrees_of_freedom, 1.0)
            return np.array([random.standard_t(degrees) for random in generators])
        return np.array([random.standard_normal(self.observed.shape) for random in generators])


class CompositionSampler:
    """Draws samples of fish by class, such as by age. Each is scaled to the total of the one that it replaces."""

    def __init__(self, fitted: Fitted, term: Term, method: Method) -> None:
        self.observed = term.values
        self._method = method
        dims = _dims_of(term)
        # Every array below has the classes on its last axis.
        self._rows = SampleRows(dims)
        by_class = self._rows.of
        observed = by_class(self.observed)
        self._is_present = ~np.isnan(observed)
        self._totals = np.nansum(observed, axis=-1, keepdims=True)
        self._observed_shares = _shares(np.nan_to_num(observed))
        expected = broadcast(fitted.model.formulas.as_node(term.fields["fitted"]), dims)
        self._expected = Measures(fitted.model, {"expected": expected})

        precision, self.notes = _precision_from_weight(fitted, term, method)
        # Under a weight, a Dirichlet-multinomial sample is drawn as the multinomial one that is worth as much.
        is_multinomial = "concentration" not in term.fields or bool(np.any(precision != 1))
        size_name = "effective_size" if is_multinomial and "effective_size" in term.fields else "size"
        fish = by_class(_field(fitted, term, size_name) * precision)
        sizes = np.where(self._is_present, fish, 0.0).max(axis=-1)
        self._sizes = np.maximum(sizes, 1.0)
        self._concentration = None if is_multinomial else by_class(_field(fitted, term, "concentration"))

        under_one_fish = int(((sizes > 0) & (sizes < 1)).sum())
        if method == "parametric" and under_one_fish:
            note = msg(
                "{count} samples of `{name}` have a size under one fish; each is drawn as one fish, "
                "which is less noise than its weight in the likelihood implies.",
                count=under_one_fish,
                name=term.name,
            )
            self.notes.append(note)

    def draw(self, generators: Generators, thetas: np.ndarray) -> np.ndarray:
        expected = [self._expected_shares(theta) for theta in thetas]
        if self._method == "parametric":
            pairs = zip(generators, cycle(expected), strict=False)
            shares = np.array([_shares(self._sample(random, own)) for random, own in pairs])
        else:
            shares = self._shares_from_residuals(generators, expected[0])
        return self._rows.as_table(self._totals * shares)

    def _expected_shares(self, theta: np.ndarray) -> np.ndarray:
        expected = np.nan_to_num(self._rows.of(self._expected.at(theta)["expected"]))
        return _shares(np.where(self._is_present, expected, 0.0))

    def _shares_from_residuals(self, generators: Generators, expected: np.ndarray) -> np.ndarray:
        """The expected shares plus Pearson residuals that are drawn from the fit's."""
        sd = np.sqrt(expected * (1 - expected) / self._sizes[..., None])
        misfit = self._observed_shares - expected
        pearson = np.divide(misfit, sd, out=np.zeros_like(sd), where=sd > 0)
        rebuilt = np.maximum(expected + sd * _resampled(pearson, self._is_present, generators), 0.0)
        return _shares(np.where(self._is_present, rebuilt, 0.0))

    def _sample(self, random: np.random.Generator, shares: np.ndarray) -> np.ndarray:
        """The number of fish in each class of each sample."""
        # A size between two whole numbers takes either, so often that the variance of the shares is right.
        below = np.floor(self._sizes)
        chance_of_above = (self._sizes - below) * (below + 1) / self._sizes
        is_above = random.random(below.shape) < chance_of_above
        fish = (below + is_above).astype(np.int64)
        if self._concentration is not None:
            # Gamma draws over their sum are a Dirichlet draw.
            concentration = np.where(self._is_present, self._concentration, 0.0)
            shares = _shares(random.gamma(concentration * shares))
        return np.asarray(random.multinomial(fish, shares), dtype=float)


def _dims_of(term: Term) -> Dimensions:
    assert term.observed is not None
    return term.observed.dims


def _field(fitted: Fitted, term: Term, name: str) -> np.ndarray:
    """One of a distribution's values at the estimates, in every observed cell."""
    node = broadcast(fitted.model.formulas.as_node(term.fields[name]), _dims_of(term))
    return np.broadcast_to(fitted.value(node), term.values.shape)


def _precision_from_weight(
    fitted: Fitted, term: Term, method: Method
) -> tuple[np.ndarray | float, list[Message]]:
    """The factor by which a component's `weight` divides the variance of its draws, and any note on that."""
    if term.weight is None or method == "residual":
        return 1.0, []
    weight = fitted.value(broadcast(term.weight, _dims_of(term)))
    if (weight == 1).all():
        return 1.0, []
    if _has_estimated_spread(term):
        return 1.0, [msg("`{name}` is drawn with its estimated spread, whatever its weight.", name=term.name)]
    note = msg("`{name}` is drawn with the variance that its weight implies.", name=term.name)
    return np.where(weight > 0, weight, 1.0), [note]


def _has_estimated_spread(term: Term) -> bool:
    for name in _SPREADS:
        if name in term.fields:
            spread = term.fields.node_or_none(name)
            return spread is not None and bool(spread.varies_with & {Varying.ESTIMATE, Varying.STATE})
    return False


def _resampled(residuals: np.ndarray, is_present: np.ndarray, generators: Generators) -> np.ndarray:
    """Centred residuals, drawn with replacement for each generator.

    Whole rows of the first dimension are drawn, so that a year's ages move together and keep their correlation.
    """
    shape = is_present.shape
    row_count = shape[0] if shape else 1
    is_present = is_present.reshape(row_count, -1)
    table = np.where(is_present, residuals.reshape(row_count, -1), 0.0)
    counts = np.maximum(is_present.sum(axis=0), 1)
    table = table - table.sum(axis=0) / counts

    # In each column, the rows that have a residual come first.
    present_rows = np.argsort(~is_present, axis=0, kind="stable")
    columns = np.arange(table.shape[1])
    drawn = []
    for random in generators:
        rows = random.integers(row_count, size=row_count)
        # Where the year drawn lacks an age, that age's residual comes from another year that has it.
        other_rows = present_rows[random.integers(counts, size=table.shape), columns]
        drawn.append(np.where(is_present[rows], table[rows], table[other_rows, columns]))
    return np.reshape(drawn, (len(generators), *shape))


def _shares(amounts: np.ndarray) -> np.ndarray:
    """Amounts as shares of their sum along the last axis; 0 where that sum is 0."""
    totals = amounts.sum(axis=-1, keepdims=True)
    shares = np.zeros(amounts.shape)
    np.divide(amounts, totals, out=shares, where=totals > 0)
    return shares
