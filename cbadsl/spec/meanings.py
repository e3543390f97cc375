"""What a quantity means to an assessment. Blocks and families mark it, so that nothing goes by its name."""

from __future__ import annotations

from enum import Enum, auto


class Meaning(Enum):
    """The part that a quantity plays, whatever it is called."""

    FISHING_MORTALITY = auto()
    CATCH = auto()
