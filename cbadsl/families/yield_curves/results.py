"""The section of results.json that the `yield_curves` family adds."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field

from cbadsl.results.population import RecruitmentCurve
from cbadsl.results.record import EVEN_IF_EMPTY, Columns, FamilySection, Record
from cbadsl.results.reference_points import EquilibriumCurves, EquilibriumPoint
from cbadsl.results.values import Number, Numbers, OwnWords, WholeNumbers


class StockRecruitPairs(Columns):
    """The observed spawners and recruits, and which pairs the fit used."""

    year: WholeNumbers
    used: list[bool]
    spawners: Numbers
    recruits: Numbers


class RecruitmentPeak(Record):
    """The top of a domed stock-recruit curve."""

    ssb: Number
    recruits: Number


class CaseResults(Record):
    """One case. The keys from `pairs` to `curve` need observed pairs, and those after them a yield curve."""

    title: OwnWords | None
    definition: str = Field(description="The stock-recruit curve, as it was written.")
    pairs: StockRecruitPairs | None = None
    log_sd: Number = None
    r_squared: Number = None
    peak: Annotated[RecruitmentPeak | None, EVEN_IF_EMPTY] = None
    curve: RecruitmentCurve | None = None
    first_capture: Annotated[Number, EVEN_IF_EMPTY] = None
    max_f: Number = None
    table: EquilibriumCurves | None = Field(default=None, description="At the steps of F that the file sets.")
    equilibrium: EquilibriumCurves | None = Field(default=None, description="At finer steps, for a figure.")
    msy: Annotated[EquilibriumPoint | None, EVEN_IF_EMPTY] = Field(
        default=None, description="`null` if yield has no maximum."
    )
    f_crash: Annotated[Number, EVEN_IF_EMPTY] = Field(
        default=None, description="The F at which the stock collapses; `null` if it is over `max_f`."
    )


class YieldCurvesSection(FamilySection):
    """Each case by its name: its stock-recruit fit, its yield curve and its `msy`."""

    key: ClassVar[str] = "yield_curves"
    has_named_entries: ClassVar[bool] = True
    __pydantic_extra__: dict[str, CaseResults] = Field(init=False)

    @classmethod
    def of(cls, cases: Mapping[str, CaseResults]) -> Self:
        """The section that holds these cases."""
        return cls.model_validate(dict(cases))

    @property
    def cases(self) -> Mapping[str, CaseResults]:
        return self.__pydantic_extra__


SECTIONS = (YieldCurvesSection,)
