"""Spares the search when an edit leaves the objective as it was, as one of the projection or the report does."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from cbadsl._recent import Recent
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fit_model, objective_of
from cbadsl.estimation.settings import Settings
from cbadsl.language.source import Span
from cbadsl.language.syntax import Syntax
from cbadsl.model.model import Model
from cbadsl.spec.keys import Origin

# It loads CasADi, which a run with no fit does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit


@dataclass(frozen=True)
class _Search:
    """How a search ended, and the back end that it left its objective with."""

    fit: Fit
    backend: str
    # Where the file had each estimate and each term, if the fit has warnings that point to them.
    places: Hashable | None


RECENT_FITS: Recent[_Search] = Recent(room=8)


def fit_or_reuse(model: Model, settings: Settings | None = None) -> Fitted:
    """As `fit_model`, with the same numbers. A search never starts from another's estimates."""
    settings = settings or Settings()
    # The objective of random effects remembers its last mode, so a new one is not where the search left it.
    if not model.terms or model.random_nodes:
        return fit_model(model, settings)
    numpy = NumpyModel(model)
    key = _fingerprint(numpy, settings)
    earlier = RECENT_FITS.get(key)
    if earlier is not None and earlier.places in (None, _places(model)):
        objective = objective_of(model, settings.backend)
        objective.backend = earlier.backend
        fit = replace(earlier.fit, local=replace(earlier.fit.local, space=objective.space))
        return Fitted(model, settings, numpy, objective, fit, fit.theta)

    fitted = fit_model(model, settings, numpy)
    assert fitted.fit is not None and fitted.objective is not None
    has_warnings = fitted.fit.verdict or any(attempt.failure for attempt in fitted.fit.attempts)
    RECENT_FITS.keep(
        key, _Search(fitted.fit, fitted.objective.backend, _places(model) if has_warnings else None)
    )
    return fitted


def _fingerprint(numpy: NumpyModel, settings: Settings) -> bytes:
    whole = hashlib.sha256()
    for part in (settings.backend, *_all_that_a_search_reads(numpy)):
        content = part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode()
        whole.update(hashlib.sha256(content).digest())
    return whole.digest()


def _all_that_a_search_reads(numpy: NumpyModel) -> Iterator[object]:
    """The equations and their data, the estimates, the terms, and each key that is read as it is written.

    It goes through all the fields of each, so that a new one cannot be forgotten.
    """
    model = numpy.model
    yield from numpy.text.fitted_stages.values()
    for name, table in numpy.text.tables.arrays().items():
        yield from (name, table.shape, table)
    for parameter in model.parameters:
        yield from (getattr(parameter, field.name) for field in fields(parameter) if field.name != "span")
    for term in model.terms.values():
        yield [value for value in vars(term).values() if isinstance(value, str | bool | None)]
    for block in model.spec.blocks:
        if block.enters_fit:
            yield [(key, value) for key, value in block if not isinstance(value, Syntax | Origin)]


def _places(model: Model) -> Hashable:
    """A warning may point to an estimate, a term or any key of the fit."""
    spans: list[Span | None] = [parameter.span for parameter in model.parameters]
    spans += [term.span for term in model.terms.values()]
    for block in model.spec.blocks:
        if block.enters_fit:
            spans += [block.origin.span, *(line.span for line in block.origin.assignments.values())]
    return tuple((str(span), span.line_text) for span in spans if span)
