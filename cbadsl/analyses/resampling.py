"""New observations around a fit: drawn from each term's distribution, or rebuilt from its residuals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from cbadsl.backends.numpy import runtime as numpy_runtime
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem, Problems, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.population.likelihood import Term

Kind = Literal["parametric", "residual"]
_RESIDUALS = "resampled residuals"


class Resampler:
    """Priors, penalties and missing cells stay as they are. It can be sent to another process."""

    def __init__(self, fitted: Fitted, kind: Kind) -> None:
        check_resampling(fitted.model, kind)
        terms = [term for term in fitted.model.terms.values() if term.observed is not None]
        self._parts = [_maker(term, kind)(fitted, term, kind) for term in terms]
        self.notes = [note for part in self._parts for note in part.notes]
        fitted.warnings += _data_in_penalties(fitted.model)

    def __call__(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """A row of observations for each generator, which alone decides that row."""
        rows = []
        for part in self._parts:
            cells = np.where(part.present, part.observations(generators), np.nan)
            rows.append(cells.reshape(len(generators), -1))
        return np.concatenate(rows, axis=1)

    def newly_negative(self, rows: np.ndarray) -> np.ndarray:
        """For each row and each term: whether it has a negative value, where the real data have none."""
        cuts = np.cumsum([part.observed.size for part in self._parts])[:-1]
        pairs = zip(self._parts, np.split(rows, cuts, axis=1), strict=True)
        return np.stack([(own < 0).any(1) & ~(part.observed < 0).any() for part, own in pairs], axis=1)


def _data_in_penalties(model: Model) -> Iterator[Problem]:
    """`cpue / q ~ …` fits as `cpue ~ q * …` does, but has no observations to replace."""
    for term in model.terms.values():
        left = term.fields.get("observed") if term.observed is None else None
        parts = postorder([left], _as_written) if isinstance(left, Node) else []
        if any(part.dim("year") and (part.attrs.get("data") or "table" in part.attrs) for part in parts):
            cause = msg(
                "the data of `{name}` are not resampled, so the intervals are too narrow", name=term.name
            )
            yield Problem(
                "not-resampled", cause, term.span, msg("move the estimates to the right of the `~`")
            )


def _as_written(node: Node) -> tuple[Node, ...]:
    """Weights and the like lie beneath every value of the model, and are no observations."""
    is_of_model = "key" in node.attrs or ("forward" in node.varies_with and not node.attrs.get("local"))
    return () if node.op == "name" and is_of_model else node.args


def check_resampling(model: Model, kind: Kind) -> None:
    """Refuses every term whose distribution gives no way to make observations."""
    problems = Problems()
    for term in model.terms.values():
        if term.observed is not None:
            with problems.gather(), located(term.span):
                _maker(term, kind)
    problems.raise_any()


def _maker(term: Term, kind: Kind) -> type[_Errors] | type[_Composition]:
    fields = term.fields
    if "from_residual" in fields and (kind == "parametric" or "residual" in fields):
        return _Errors
    has_classes = term.observed is not None and (term.shared_over or term.observed.dim("age"))
    if "fitted" in fields and "size" in fields and has_classes:
        return _Composition
    raise error(
        "cannot-resample",
        msg("`{name}` cannot be resampled: its distribution does not say how data arise", name=term.name),
        hint=msg(
            "in the distribution's function, define `residual` and `function from_residual(residual)`, "
            "the observation that a residual stands for"
        ),
    )


def _field(fitted: Fitted, term: Term, name: str) -> np.ndarray:
    """One of a distribution's values at the estimates, in every observed cell."""
    assert term.observed is not None
    node = broadcast(fitted.model.context.evaluator.as_node(term.fields[name]), term.observed.dims)
    return np.broadcast_to(fitted.value(node), term.observed.shape)


def _information(fitted: Fitted, term: Term, kind: Kind) -> tuple[np.ndarray | float, list[Message]]:
    """What a component's `weight` does to the precision of the data that are drawn for it, and a note on that."""
    assert term.observed is not None
    if term.weight is None or kind == "residual":
        return 1.0, []
    weight = fitted.value(broadcast(term.weight, term.observed.dims))
    if (weight == 1).all():
        return 1.0, []
    spreads = (
        term.fields.get(name) for name in ("sigma", "sd", "scale", "concentration") if name in term.fields
    )
    spread = next(spreads, None)
    if isinstance(spread, Node) and spread.varies_with & {"parameter", "forward"}:
        return 1.0, [msg("`{name}` is drawn with its estimated spread, whatever its weight.", name=term.name)]
    note = msg("`{name}` is drawn with the variance that its weight implies.", name=term.name)
    return np.where(weight > 0, weight, 1.0), [note]


class _SendableStage:
    """Generated numpy code kept as text, since a compiled function cannot be pickled."""

    def __init__(self, outputs: Mapping[str, Node], known: Mapping[Node, str]) -> None:
        tables = Tables()
        self._source = write_stage("stage", "", outputs, known, tables)
        self._tables = tables.arrays()

    def __call__(self, values: Values) -> Values:
        namespace: dict[str, Any] = vars(numpy_runtime) | self._tables
        exec(compile(self._source, "<model>", "exec"), namespace)
        return namespace["stage"](values)


class _Part:
    def __init__(self, observed: Node, kind: Kind) -> None:
        self.kind, self.observed = kind, observed.attrs["value"]
        self.present = ~np.isnan(self.observed)
        self.notes: list[Message] = []

    def observations(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        raise NotImplementedError

    def reshuffled(self, residuals: np.ndarray, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """Centred residuals, drawn with replacement. A year's ages move together and keep their correlation."""
        rows = len(self.observed) if self.observed.ndim else 1
        table, present = residuals.reshape(rows, -1), self.present.reshape(rows, -1)
        counts = np.maximum(present.sum(0), 1)
        table = np.where(present, table, 0.0)
        table = table - table.sum(0) / counts
        # Where the year drawn lacks an age, that age's residual comes from another year that has it.
        donors, columns = np.argsort(~present, axis=0, kind="stable"), np.arange(table.shape[1])
        drawn = []
        for random in generators:
            years = random.integers(rows, size=rows)
            others = donors[random.integers(counts, size=table.shape), columns]
            drawn.append(np.where(present[years], table[years], table[others, columns]))
        return np.reshape(drawn, (len(generators), *self.observed.shape))


class _Errors(_Part):
    """Standardised residuals, turned into observations by the distribution's own `from_residual`."""

    def __init__(self, fitted: Fitted, term: Term, kind: Kind) -> None:
        assert term.observed is not None
        super().__init__(term.observed, kind)
        drawn = given(_RESIDUALS, term.observed.dims)
        rebuilt: Node = fitted.model.context.evaluator.call(term.fields["from_residual"], residual=drawn)
        self._rebuild = _SendableStage(
            {"observed": broadcast(rebuilt, term.observed.dims)}, fitted.numpy.text.history
        )
        self._history = fitted.history
        self._information, self.notes = _information(fitted, term, kind)
        self._residuals = _field(fitted, term, "residual") if kind == "residual" else None
        self._freedom = _field(fitted, term, "df") if "df" in term.fields else None

    def observations(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        if self._residuals is not None:
            residuals = self.reshuffled(self._residuals, generators)
        elif self._freedom is not None:
            freedom = np.where(self.present, self._freedom, 1.0)
            residuals = np.array([random.standard_t(freedom) for random in generators])
        else:
            residuals = np.array([random.standard_normal(self.observed.shape) for random in generators])
        residuals = residuals / np.sqrt(self._information)
        found = self._rebuild(self._history | {_RESIDUALS: np.moveaxis(residuals, 0, -1)})
        return np.moveaxis(found["observed"], -1, 0)


class _Composition(_Part):
    """Shares over the last axis. Each new sample is scaled to the total of the one it replaces."""

    def __init__(self, fitted: Fitted, term: Term, kind: Kind) -> None:
        assert term.observed is not None
        super().__init__(term.observed, kind)
        self._totals = np.nansum(self.observed, axis=-1, keepdims=True)
        self._shares = _shares(np.where(self.present, np.nan_to_num(_field(fitted, term, "fitted")), 0.0))
        information, self.notes = _information(fitted, term, kind)
        # Under a weight, a Dirichlet-multinomial sample is drawn as the plain one that is worth as much.
        is_plain = "concentration" not in term.fields or bool(np.any(information != 1))
        fish = _field(
            fitted, term, "effective_size" if is_plain and "effective_size" in term.fields else "size"
        )
        size = np.where(self.present, fish * information, 0.0).max(-1)
        self._size = np.maximum(size, 1.0)
        self._concentration = None if is_plain else _field(fitted, term, "concentration")
        if kind == "parametric" and (small := int(((size > 0) & (size < 1)).sum())):
            self.notes.append(
                msg(
                    "{count} samples of `{name}` have a size under one fish; each is drawn as one fish, "
                    "which is less noise than its weight in the likelihood implies.",
                    count=small,
                    name=term.name,
                )
            )

    def observations(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        if self.kind == "parametric":
            return self._totals * np.array([_shares(self._sample(random)) for random in generators])
        spread = np.sqrt(self._shares * (1 - self._shares) / self._size[..., None])
        misfit = _shares(np.nan_to_num(self.observed)) - self._shares
        pearson = np.divide(misfit, spread, out=np.zeros_like(spread), where=spread > 0)
        rebuilt = np.maximum(self._shares + spread * self.reshuffled(pearson, generators), 0.0)
        return self._totals * _shares(np.where(self.present, rebuilt, 0.0))

    def _sample(self, random: np.random.Generator) -> np.ndarray:
        # A size between two whole numbers takes either, so often that the variance of the shares is right.
        below = np.floor(self._size)
        chance_of_above = (self._size - below) * (below + 1) / self._size
        fish = (below + (random.random(below.shape) < chance_of_above)).astype(np.int64)
        shares = self._shares
        if self._concentration is not None:
            shares = _shares(random.gamma(np.where(self.present, self._concentration, 0.0) * shares))
        return np.asarray(random.multinomial(fish, shares), dtype=float)


def _shares(amounts: np.ndarray) -> np.ndarray:
    totals = amounts.sum(-1, keepdims=True)
    return np.divide(amounts, totals, out=np.zeros(amounts.shape), where=totals > 0)
