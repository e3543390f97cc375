"""One term of the objective."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import classes_of
from cbadsl.graph.node import Fields, Node, Observed
from cbadsl.language import syntax as s
from cbadsl.language.source import Span


@dataclass(frozen=True, eq=False)
class Term:
    """A likelihood component, a prior or a penalty. `value` is the sum of `cells`."""

    name: str
    value: Node
    cells: Node
    # The distribution's own names: `expected`, `residual` and so on.
    fields: Fields
    # The input that resampling changes. It is None for a prior or a penalty, whose left side the fit changes.
    observed: Node | None
    written: s.Expr
    # The file gives it an effective sample size.
    is_sized: bool = False
    weight: Node | None = None
    # The address of the estimate whose `prior` it is.
    prior_of: str | None = None
    # It is a family's penalty on catch that the stock cannot give.
    is_shortfall: bool = False

    @property
    def span(self) -> Span:
        return self.written.span

    @property
    def is_prior(self) -> bool:
        return self.prior_of is not None

    @property
    def is_composition(self) -> bool:
        """Whether its distribution is one of proportions. Those all define `shown`."""
        return "shown" in self.fields

    @property
    def shared_over(self) -> str | None:
        """For observed proportions, the dimension over which they add up to 1."""
        return shared_over(self.fields, self.observed) if self.observed else None

    @property
    def values(self) -> np.ndarray:
        """The observations of a term that has some, with NaN where one is missing."""
        return self._observations.value

    @property
    def data(self) -> Node:
        """The formula that gave the observations."""
        return self._observations.data

    @property
    def _observations(self) -> Observed:
        assert self.observed is not None and isinstance(self.observed.operation, Observed)
        return self.observed.operation


def shared_over(fields: Fields | None, observed: Node) -> str | None:
    """The dimension over which observations add up to 1, if these are the fields of a composition."""
    classes = classes_of(observed.dims)
    if classes is None or fields is None or "shown" not in fields:
        return None
    return classes.name
