"""The section of results.json that a production model adds."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from cbadsl.results.record import Columns, FamilySection, Record
from cbadsl.results.values import Number, Numbers, WholeNumbers


class ProductionEstimate(Record):
    """An estimate, for the terminal year if the curve changes with time."""

    value: Number
    se: Number


class SurplusCurve(Columns):
    """Surplus production at each biomass."""

    biomass: Numbers
    surplus: Numbers


class ProductionSection(FamilySection, Columns):
    """Yearly `depletion` and `surplus`, the production `curve`, and `estimates` such as MSY."""

    key: ClassVar[str] = "production"

    year: WholeNumbers
    biomass: Numbers
    depletion: Numbers
    surplus: Numbers
    estimates: Mapping[str, ProductionEstimate] = Field(
        description="Such as `r`, `k`, `msy`, `b_msy` and `f_msy`, as far as the curve has them."
    )
    curve: SurplusCurve
    is_continuous: bool = Field(
        default=False, description="Whether F is an instantaneous rate, in continuous time."
    )


SECTIONS = (ProductionSection,)
