"""The section on the quantities that the analyst names."""

from pydantic import Field

from cbadsl.results.common import Interval
from cbadsl.results.record import Record
from cbadsl.results.values import Finite, Number, Numbers


class QuantityDraws(Record):
    """A quantity's spread among draws. It has the counts alone if no draw gives it a value."""

    draws: int
    undefined: int
    lower: Number = None
    median: Number = None
    upper: Number = None
    edges: Numbers | None = Field(default=None, description="The edges of a histogram's bins.")
    density: Numbers | None = None


class QuantityEstimate(Record):
    """A quantity's estimate and its intervals."""

    formula: str
    value: Number
    se: Number
    unit: str
    scale: str = Field(description="`log` or `linear`: the scale on which it is taken as normal.")
    level: Finite
    normal: Interval
    bootstrap: QuantityDraws | None = None
    mcmc: QuantityDraws | None = None
