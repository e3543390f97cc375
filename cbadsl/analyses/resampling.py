"""New data sets around a fit: drawn from each component's distribution, or rebuilt from its residuals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.analyses.new_histories import NOTE, NewHistories, check_new_histories
from cbadsl.analyses.samplers import CompositionSampler, ErrorSampler, Method, Sampler
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Named, Node, Varying, postorder
from cbadsl.language.errors import Problem, Problems, error, located
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.term import Term


class Resampler:
    """Makes whole data sets. Priors, penalties and missing cells stay as they are. It can be sent to a worker."""

    def __init__(self, fitted: Fitted, method: Method) -> None:
        check_resampling(fitted.model, method)
        self._samplers: list[Sampler] = []
        for term in fitted.model.terms.values():
            if term.observed is not None:
                sampler_type = _sampler_type(term, method)
                self._samplers.append(sampler_type(fitted, term, method))
        self.notes = [note for sampler in self._samplers for note in sampler.notes]
        fitted.warnings += _data_in_penalties(fitted.model)
        self._theta = fitted.theta
        self._new_histories = None
        if fitted.model.random_nodes:
            self._new_histories = NewHistories(fitted)
            self.notes.append(NOTE)

    def __call__(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """A row of observations for each generator, which alone decides that row."""
        return self.observed(generators, self.truths(generators))

    def truths(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """The true parameters: the estimates as one row, or with random effects a row for each generator."""
        return self._new_histories(generators) if self._new_histories else self._theta[None]

    def observed(self, generators: Sequence[np.random.Generator], truths: np.ndarray) -> np.ndarray:
        """A row of observations of these `truths` for each generator."""
        columns = []
        for sampler in self._samplers:
            cells = np.where(np.isnan(sampler.observed), np.nan, sampler.draw(generators, truths))
            columns.append(cells.reshape(len(generators), -1))
        return np.concatenate(columns, axis=1)

    def newly_negative(self, rows: np.ndarray) -> np.ndarray:
        """For each row and each component: whether it has a negative value, where the real data have none."""
        columns = []
        start = 0
        for sampler in self._samplers:
            end = start + sampler.observed.size
            is_negative = (rows[:, start:end] < 0).any(axis=1)
            columns.append(is_negative & ~(sampler.observed < 0).any())
            start = end
        return np.stack(columns, axis=1)


def check_resampling(model: Model, method: Method) -> None:
    """Refuses every component whose distribution gives no way to make observations."""
    problems = Problems()
    for term in model.terms.values():
        if term.observed is not None:
            with problems.gather(), located(term.span):
                _sampler_type(term, method)
    problems.raise_any()
    if not model.random_nodes:
        return
    if method == "residual":
        cause = msg("residuals cannot be resampled with random effects, which take up a part of each")
        raise error("cannot-resample", cause, hint=msg("write `method = parametric`"))
    check_new_histories(model)


def _sampler_type(term: Term, method: Method) -> type[ErrorSampler] | type[CompositionSampler]:
    """The kind of sampler that suits what a component's distribution defines."""
    assert term.observed is not None
    fields = term.fields
    if "from_residual" in fields and (method == "parametric" or "residual" in fields):
        return ErrorSampler
    has_classes = term.shared_over is not None or term.observed.dim(Role.AGE) is not None
    if "fitted" in fields and "size" in fields and has_classes:
        return CompositionSampler
    raise error(
        "cannot-resample",
        msg("`{name}` cannot be resampled: its distribution does not say how data arise", name=term.name),
        hint=msg(
            "in the distribution's function, define `residual` and `function from_residual(residual)`, "
            "the observation that a residual stands for"
        ),
    )


def _data_in_penalties(model: Model) -> list[Problem]:
    """Warns of each term such as `cpue / q ~ …`. It fits as `cpue ~ q * …` does, but has no observations to replace."""
    problems = []
    for term in model.terms.values():
        if term.observed is not None:
            continue
        left_side = term.fields.node_or_none("observed")
        if left_side is not None and any(map(_is_yearly_data, postorder([left_side], _written_parts))):
            cause = msg(
                "the data of `{name}` are not resampled, so the intervals are too narrow", name=term.name
            )
            hint = msg("move the estimates to the right of the `~`")
            problems.append(Problem("not-resampled", cause, term.span, hint))
    return problems


def _is_yearly_data(node: Node) -> bool:
    is_data_entry = isinstance(node.operation, Named) and node.operation.is_data
    return (is_data_entry or node.table is not None) and node.dim(Role.YEAR) is not None


def _written_parts(node: Node) -> tuple[Node, ...]:
    """The edges that stop at the model's own values. Weights and the like lie beneath those, and are no observations."""
    operation = node.operation
    if isinstance(operation, Named):
        is_of_the_stock = Varying.STATE in node.varies_with and not operation.is_local
        if operation.key is not None or is_of_the_stock:
            return ()
    return node.args
