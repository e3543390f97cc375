"""What a comparison of two models found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cbadsl.language.messages import Message
from cbadsl.language.source import Span

Places = tuple[Span | None, Span | None]


@dataclass(frozen=True)
class Difference:
    """`statements` lead from the cause to its effect. `case` holds what departs from the starting values."""

    statements: tuple[Message, ...]
    places: Places
    case: tuple[tuple[Message, float, str], ...] | None = None


@dataclass(frozen=True)
class Verdict:
    """`cases` counts those in which every quantity was compared, and `unusable` the others."""

    finding: Literal["identical", "no difference found", "different"]
    differences: tuple[Difference, ...] = ()
    cases: int = 0
    unusable: int = 0
    # The second objective less the first, where that is the same in every case.
    constant: float = 0.0
    notes: tuple[Message, ...] = ()
