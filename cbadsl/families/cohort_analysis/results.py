"""The section of results.json that a cohort analysis adds."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from cbadsl.results.common import LabelledArray
from cbadsl.results.record import EVEN_IF_EMPTY, FamilySection, Record
from cbadsl.results.values import Number, Numbers


class TuningIndex(Record):
    """How far one tuning series lies from the fit."""

    count: int = Field(description="The number of its observations.")
    logarithmic: bool = Field(description="Whether `spread` is that of the logarithms.")
    spread: Number = Field(description="The root mean square of its residuals.")
    q: LabelledArray | Number = None
    q_unit: str | None = None


class CohortsSection(FamilySection):
    """The `catch` at age, the tuning `indices`, and how much the biomass rests on the cohorts' ends.

    After a failed fit it has `catch` and `oldest_age` alone.
    """

    key: ClassVar[str] = "cohorts"

    catch: LabelledArray
    oldest_age: int
    tuned: bool | None = None
    sensitivity: Numbers | None = Field(
        default=None, description="The share of each year's biomass that is owed to the cohorts' ends."
    )
    indices: Annotated[Mapping[str, TuningIndex], EVEN_IF_EMPTY] = Field(default_factory=dict)


SECTIONS = (CohortsSection,)
