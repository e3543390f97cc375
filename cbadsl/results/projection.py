"""The sections on the stock's future."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import LabelledArray
from cbadsl.results.record import EVEN_IF_EMPTY, Columns, Record
from cbadsl.results.values import Cells, Finite, Number, Numbers, WholeNumbers


class FutureInput(Record):
    """One input of the future, and where its value comes from."""

    name: str
    origin: str = Field(description="Such as `constant`, `averaged`, `last_block`, `assumed` or `process`.")
    value: LabelledArray | None = Field(
        description="At the estimates; `null` if it follows the stock or is left out."
    )
    years: WholeNumbers | None = Field(default=None, description="Those averaged, or of the last time block.")
    from_year: int | None = Field(default=None, description="When a dated change begins.")
    random: bool | None = Field(default=None, description="True if it is drawn anew in each replicate.")
    distribution: str | None = Field(
        default=None, description="The `prior` by which a random effect goes on."
    )


class FutureConditions(Record):
    """The inputs of the reference points, or of one projection."""

    block: str
    inputs: list[FutureInput]


class ProjectedSeries(Columns):
    """A series over the replicates, year by year. `lower` and `upper` are the 5th and 95th percentiles."""

    mean: Numbers
    median: Numbers
    lower: Numbers
    upper: Numbers


class YearlyRisk(Record):
    """The risk of one condition, with the year that it names moved to each year in turn."""

    by_year: Numbers
    ever: Number = Field(description="The risk that it holds in at least one year.")


class CatchOption(Record):
    """The future under one way of fishing."""

    name: str
    kind: str = Field(description="`f`, `catch`, `rule`, `years` or `quota`.")
    cap_of: str | None = Field(default=None, description="The rule whose declared cap this is.")
    f: Number = Field(description="The F of the first free year.")
    ssb: ProjectedSeries
    biomass: ProjectedSeries
    catch: ProjectedSeries
    fishing: ProjectedSeries
    short: Numbers = Field(description="The share of the replicates that cannot yield the catch.")
    risks: Mapping[str, YearlyRisk]
    requirements: Mapping[str, Number] = Field(description="The risk of each `require`, as it was written.")
    requirements_as_quota: Mapping[str, Number] = Field(default_factory=dict)


class Requirement(Record):
    """A limit on the risk of one condition."""

    condition: str
    allowed: Number = Field(description="`null` if no rule limits it in this projection.")
    as_quota: bool = False


class Precision(Record):
    """The precision that was asked of the CBA, and the replicates that it took."""

    asked: Finite
    replicates: int


class DrawnParameters(Record):
    """The sets of parameters that the replicates start from."""

    source: str
    drawn: int
    failed: int
    biomass_ratio: Number = Field(description="Their terminal biomass, over that at the estimates.")
    sets: Mapping[str, Cells] | None = Field(
        default=None, description="By address, unless they are too many."
    )


class ProjectionResults(Record):
    """The results of one `projection` block."""

    name: str | None
    years: WholeNumbers
    first_free_year: int = Field(description="The first year in which the options differ.")
    replicates: int
    seed: int
    redrawn: int = Field(description="Drawn starts that were impossible, and were drawn again.")
    previous_catch: Annotated[Number, EVEN_IF_EMPTY] = Field(
        default=None, description="The catch of the year before the first free one."
    )
    precision: Precision | None = None
    averaged_years: WholeNumbers
    assumptions: Mapping[str, str] = Field(description="As they were written.")
    parameters: DrawnParameters | None = None
    inputs: Mapping[str, Cells] = Field(description="The standard errors that the draws use.")
    requirements: list[Requirement]
    options: list[CatchOption] = Field(description="In the order of their F.")
