"""The sections on reference points, equilibria and the status of the stock."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from cbadsl.results.common import SolverOutcome
from cbadsl.results.record import YIELD, Columns, Record
from cbadsl.results.values import Number, Numbers, WholeNumbers


class EquilibriumPoint(Record):
    """The stock in equilibrium at one F."""

    f: Number
    ssb: Number
    yield_: Annotated[Number, YIELD]
    f_se: Number = None
    ssb_se: Number = None
    yield_se: Number = None
    biomass: Number = None
    recruits: Number = None
    ssb_per_recruit: Number = None
    yield_per_recruit: Number = None


class ReferencePointEntry(EquilibriumPoint):
    """A reference point. One that was given as a biomass has `ssb` alone; one with no solution has nulls."""

    role: str | None = Field(description="`target` or `limit`, if it sets the status.")
    definition: str = Field(description="As it was written.")
    solver: SolverOutcome | None = None


class Status(Columns):
    """The yearly biomass and F that are compared with the reference points."""

    measure: str = Field(description="The formula of the biomass.")
    year: WholeNumbers
    ssb: Numbers
    f: Numbers
    target: str | None = Field(description="The name of the target reference point.")
    limit: str | None = Field(description="The name of the limit reference point.")


class EquilibriumCurves(Columns):
    """The stock in equilibrium over a range of F."""

    other_lists: ClassVar[tuple[str, ...]] = ("averaged_years",)

    f: Numbers
    ssb: Numbers
    yield_: Annotated[Numbers, YIELD]
    biomass: Numbers | None = None
    recruits: Numbers | None = None
    ssb_per_recruit: Numbers | None = None
    yield_per_recruit: Numbers | None = None
    averaged_years: WholeNumbers | None = Field(
        default=None, description="The years that set the conditions."
    )


class YieldPoint(Record):
    """A point on a curve of yield per recruit; nulls if the curve has no such point."""

    f: Number
    yield_per_recruit: Number
    yield_: Annotated[Number, YIELD]


class YieldPoints(Columns):
    """Points along a curve of yield per recruit."""

    f: Numbers
    yield_per_recruit: Numbers
    yield_: Annotated[Numbers, YIELD]


class YieldPerRecruit(Record):
    """The results of one `yield_per_recruit` block."""

    name: str | None
    definition: str
    recruits: Number
    points: Mapping[str, YieldPoint] = Field(description="`current`, `f0_2`, `f0_1` and `f_max`.")
    curve: YieldPoints
