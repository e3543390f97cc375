"""What a comparison of two models found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cbadsl.language.messages import Message
from cbadsl.language.source import Span

# A place in the first file, and one in the second.
Places = tuple[Span | None, Span | None]


class InputValue(NamedTuple):
    """The value that a case gives to one input."""

    name: Message
    value: float
    unit: str


@dataclass(frozen=True)
class Difference:
    """One way in which two models differ."""

    # They lead from the cause to its effect.
    statements: tuple[Message, ...]
    places: Places
    # The inputs that are not at their starting values. It is None if the difference needs no case.
    case: tuple[InputValue, ...] | None = None


@dataclass(frozen=True)
class Verdict:
    """The answer to whether two models are the same."""

    finding: Literal["identical", "no difference found", "different"]
    differences: tuple[Difference, ...] = ()
    # The number of cases in which every quantity was compared, and the number of the others.
    cases: int = 0
    unusable: int = 0
    # The second objective less the first, where that is the same in every case.
    constant: float = 0.0
    notes: tuple[Message, ...] = ()
