"""The analysis of which data and assumptions the advice rests on."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import Cause, Judged
from cbadsl.results.record import EVEN_IF_EMPTY, Record
from cbadsl.results.values import Number, OneLabel


class Confirmation(Record):
    """What a real refit made of one change. One that failed has `failure` alone."""

    biomass: Number = Field(default=None, description="The relative change in the final biomass.")
    cba: Number = Field(default=None, description="The relative change in the CBA.")
    agrees: bool | None = Field(default=None, description="Whether the linear answer is close to it.")
    cause: str | None = Field(default=None, description="If it is not: `bound`, `corner` or `curvature`.")
    held: list[str] = Field(
        default_factory=list, description="Parameters that no data bear on now, which keep their estimates."
    )
    failure: Cause | None = None


class Effect(Record):
    """The effect of leaving out an observation or a series, or of changing a fixed value."""

    name: str = Field(description="The likelihood component, or the value's address.")
    cell: Mapping[str, OneLabel] | None = Field(
        default=None, description="An observation's year, age and so on."
    )
    change: Number = Field(
        default=None, description="A value's change: 0.1, or -0.1 if it cannot rise so far."
    )
    biomass: Number = Field(description="The relative change in the final biomass, from the derivatives.")
    cba: Number = Field(description="The relative change in the CBA, from the derivatives.")
    refit: Confirmation | None = None


Effects = Annotated[list[Effect], EVEN_IF_EMPTY]


class Influence(Judged):
    """Effects on the final biomass and on the CBA. Each list has the largest first."""

    refits: int
    failed: int
    measure: str = Field(description="The series whose last value is the final biomass.")
    year: int
    biomass: Number
    rule: str | None = Field(default=None, description="The control rule whose CBA is followed: the first.")
    cba: Number = Field(default=None, description="That CBA, before any declared cap.")
    observations: Effects
    series: Effects
    values: Effects
