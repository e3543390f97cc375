"""What `cbadsl equiv` compares in a cohort analysis."""

from __future__ import annotations

from cbadsl.model.comparison import Comparer, FamilyComparison
from cbadsl.model.model import Model


def comparison(model: Model) -> FamilyComparison:
    """Nothing further. The details are by fleet and survey, which may be renamed."""
    return FamilyComparison()


COMPARISON: Comparer = comparison
