"""The `analyses` section, and the analyses that refit the model to test it."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import Cause, Judged
from cbadsl.results.influence import Influence
from cbadsl.results.osa import Osa
from cbadsl.results.population import Series
from cbadsl.results.record import EVEN_IF_EMPTY, Columns, Record
from cbadsl.results.sampling import Bootstrap, Mcmc
from cbadsl.results.values import Finite, Labels, Number, Numbers, Sentence, WholeNumbers


class Refitted(Judged):
    """An analysis that fits the model several times."""

    refits: int
    failed: int


class CountedCause(Cause):
    """One cause of failed refits, in the words of its first case."""

    count: int


class QuantityProfile(Columns):
    """The least objective that each value of one quantity allows."""

    values: Numbers
    rise: Numbers = Field(description="Above the objective at the estimates.")
    components: Mapping[str, Numbers] = Field(description="Each component's part of the rise.")
    lower: Number = Field(description="`null` if no end of the interval was found.")
    upper: Number = Field(description="`null` if no end of the interval was found.")
    lower_is_bound: bool
    upper_is_bound: bool
    refits: int
    failed: int


class Profile(Refitted):
    """Likelihood profiles."""

    level: Finite
    threshold: Finite = Field(description="The rise in the objective that ends an interval.")
    profiles: Mapping[str, QuantityProfile]


class MovedYears(Record):
    """A written range of years that a peel had to change. Each is its first and its last year."""

    written: WholeNumbers
    used: WholeNumbers


class PeelFailure(Cause):
    """Why a fit without the latest years failed."""

    place: Annotated[str | None, EVEN_IF_EMPTY] = Field(
        default=None, description="The file, line and column, if the model could not be built."
    )


class RetroPeel(Record):
    """A fit without the latest years. One that failed has `last_year` and `failure` alone."""

    last_year: int
    failure: PeelFailure | None = None
    objective: Number = None
    observations: int | None = None
    series: Series | None = None
    parameters: Annotated[Mapping[str, Number], EVEN_IF_EMPTY] = Field(default_factory=dict)
    moved: Annotated[list[MovedYears], EVEN_IF_EMPTY] = Field(default_factory=list)
    emptied: Annotated[list[str], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="Components that are left with no observation."
    )
    held: Annotated[list[str], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="Parameters that no data bear on, which keep their starting values."
    )
    revision: Annotated[Mapping[str, Number], EVEN_IF_EMPTY] = Field(
        default_factory=dict, description="Its last values, relative to those of the full fit."
    )


class DataLag(Record):
    """How much earlier than the model a series ends."""

    years: int
    season: int | None = Field(description="Its last season, if it lacks the rest of that year.")


class Retro(Refitted):
    """The retrospective analysis."""

    of: str = Field(description="`series`, or `parameters` for a model with no yearly estimates.")
    rho: Mapping[str, Number] = Field(description="Mohn's rho.")
    limits: list[Finite] = Field(min_length=2, max_length=2, description="The usual limits of rho.")
    peels: list[RetroPeel]
    late: Annotated[Mapping[str, DataLag], EVEN_IF_EMPTY] = Field(default_factory=dict)


class JitterMinimum(Record):
    """A minimum that some starts reached. The lowest few have the stock that they imply."""

    objective: Finite
    count: int
    series: Annotated[Mapping[str, Numbers], EVEN_IF_EMPTY] = Field(default_factory=dict)


class Jitter(Refitted):
    """Fits from scattered starting values."""

    spread: Finite
    objectives: Numbers
    converged: list[bool]
    same: int = Field(description="The starts that came back to the fit's minimum.")
    higher: int
    lower: int
    minima: list[JitterMinimum]
    failures: list[CountedCause]
    best: Mapping[str, Number] = Field(default_factory=dict, description="Parameters that better the fit.")


class HindcastSeries(Columns):
    """The predictions of one index. It has `mase` and `unscored` alone if none could be made."""

    mase: Number = Field(description="The mean absolute scaled error.")
    scale: str | None = Field(default=None, description="`log` or `linear`.")
    unit: str | None = None
    unscored: int = Field(description="Observations of which the earlier years give no prediction.")
    year: WholeNumbers | None = None
    cell: list[Labels] | None = Field(default=None, description="The labels on dimensions other than years.")
    observed: Numbers | None = None
    predicted: Numbers | None = None
    previous: Numbers | None = None


class FailedPeel(Record):
    """A fit of the hindcast that failed."""

    last_year: int
    failure: PeelFailure


class Hindcast(Refitted):
    """Each recent value of an index, predicted from the years before it."""

    series: Mapping[str, HindcastSeries]
    failures: list[FailedPeel]


class SeriesRecovery(Columns):
    """How the estimates of a series from simulated data stand to the truth, year by year."""

    truth: Numbers
    lower: Numbers
    median: Numbers
    upper: Numbers
    coverage: Numbers = Field(description="The share of the intervals that hold the truth.")
    bias: Numbers = Field(description="That of the median, relative to the truth.")
    bias_se: Numbers


class QuantityRecovery(Record):
    """The same for one quantity. One that can be negative has no `bias`."""

    truth: Number
    lower: Number
    median: Number
    upper: Number
    coverage: Finite
    bias: Number = None
    bias_se: Number = None


class Selftest(Refitted):
    """Fits to data that were simulated from the fit. It has no `series` or `quantities` if too few converged."""

    level: Finite
    failures: list[CountedCause]
    notes: list[Sentence]
    series: Annotated[Mapping[str, SeriesRecovery], EVEN_IF_EMPTY] = Field(default_factory=dict)
    quantities: Annotated[Mapping[str, QuantityRecovery], EVEN_IF_EMPTY] = Field(default_factory=dict)


class LeftOut(Record):
    """A fit without one survey. One that failed has `components` and `failure` alone."""

    components: list[str] = Field(description="The components of the likelihood that were left out.")
    failure: Cause | None = None
    objective: Number = None
    series: Series | None = None
    change: Mapping[str, Number] = Field(
        default_factory=dict, description="The last value of each series, over that of the full fit, less 1."
    )
    warnings: list[Cause] = Field(default_factory=list)


class Leaveout(Refitted):
    """Fits without each survey in turn."""

    surveys: Mapping[str, LeftOut]


class Analyses(Record):
    """The analyses that were made."""

    profile: Profile | None = None
    mcmc: Mcmc | None = None
    bootstrap: Bootstrap | None = None
    retro: Retro | None = None
    jitter: Jitter | None = None
    hindcast: Hindcast | None = None
    selftest: Selftest | None = None
    influence: Influence | None = None
    osa: Osa | None = None
    leaveout: Leaveout | None = None
