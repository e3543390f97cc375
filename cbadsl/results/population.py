"""The sections that describe the fitted stock through time."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from pydantic import Field

from cbadsl.results.common import Band, LabelledArray
from cbadsl.results.record import Columns, Record
from cbadsl.results.values import Number, Numbers, Sentence, WholeNumbers


class Series(Columns):
    """Yearly values. Each further key is a series that the family has, such as `ssb` or `catch`."""

    has_named_entries: ClassVar[bool] = True
    __pydantic_extra__: dict[str, Numbers] = Field(init=False)

    year: WholeNumbers

    @classmethod
    def of(cls, years: Sequence[int], by_name: Mapping[str, object]) -> Self:
        """The series from the years and an array for each name."""
        return cls.model_validate({"year": years, **by_name})

    @property
    def by_name(self) -> Mapping[str, Numbers]:
        """Every series, without the years."""
        return self.__pydantic_extra__


class Intervals(Record):
    """Confidence intervals. Each further key is a series, or `status` for the biomass that sets the status."""

    has_named_entries: ClassVar[bool] = True
    __pydantic_extra__: dict[str, Band] = Field(init=False)

    level: Number = None
    method: Sentence | None = None

    @property
    def by_name(self) -> Mapping[str, Band]:
        """Every interval. `updated(name=band)` adds one."""
        return self.__pydantic_extra__


class AtAge(Record):
    """The stock and its biology by age."""

    numbers: LabelledArray
    f: LabelledArray
    selectivity: Mapping[str, LabelledArray] = Field(description="By the address of each fleet and survey.")
    natural_mortality: LabelledArray
    maturity: LabelledArray
    weight: LabelledArray


class AtLength(Record):
    """Growth, and the stock and its gears by length. Each bin is labelled by its lower edge."""

    unit: str = Field(description="That of the bins' edges and labels: `cm` or `mm`.")
    edges: list[float]
    mean: LabelledArray = Field(description="Mean length at age on 1 January, in cm.")
    sd: LabelledArray
    age_length_key: LabelledArray = Field(description="On 1 January of the terminal year.")
    numbers: LabelledArray = Field(description="On 1 January.")
    weight: LabelledArray | None
    maturity: LabelledArray | None
    fecundity: LabelledArray | None
    selectivity: Mapping[str, LabelledArray] = Field(description="Of each gear that selects by length.")
    retained: Mapping[str, LabelledArray]
    discard_mortality: Mapping[str, LabelledArray]


class RecruitmentCurve(Columns):
    """Points along a stock-recruit curve."""

    spawners: Numbers
    recruits: Numbers


class StockRecruit(Columns):
    """Each year's recruits, with the spawners that they came from."""

    year: WholeNumbers
    spawners: Numbers
    recruits: Numbers
    curve: RecruitmentCurve | None = Field(default=None, description="The curve of the terminal year.")
