"""What `cbadsl equiv` compares in a production model."""

from __future__ import annotations

from cbadsl.families.production.stock import Production
from cbadsl.model.comparison import Comparer, FamilyComparison, Section
from cbadsl.model.model import Model


def comparison(model: Model) -> FamilyComparison:
    """The curve's parameters are only workings: one curve can be written with other parameters."""
    stock = model.population
    assert isinstance(stock, Production)
    return FamilyComparison([Section("production.curve", workings=stock.curve_parameters())])


COMPARISON: Comparer = comparison
