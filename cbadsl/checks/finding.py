"""A warning that knows which year it is about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cbadsl.language.errors import Problem


@dataclass(frozen=True)
class Finding(Problem):
    """A warning that may be about one year. It can then be acknowledged apart from those of other years."""

    year: int | None = None


def only_year(years: Sequence[int]) -> int | None:
    """The year of a warning about these years: None unless there is just one."""
    return years[0] if len(years) == 1 else None
