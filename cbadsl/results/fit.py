"""The sections that describe the fit."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import Cause, Judged, LabelledArray, ProblemEntry
from cbadsl.results.record import EVEN_IF_EMPTY, Record
from cbadsl.results.values import Finite, Number, Numbers, OneLabel, Sentence


class ParameterEstimate(Record):
    """One estimated number."""

    value: Number
    se: Number
    unit: str
    start: Number
    lower: Number = Field(description="The lower bound; `null` if there is none.")
    upper: Number = Field(description="The upper bound; `null` if there is none.")
    phase: int
    scale: str = Field(description="`log` or `linear`: the scale of the search.")
    prior: str | None = Field(description="The prior, as it was written.")
    at_bound: bool
    random: bool = Field(
        default=False, description="Whether it is a random effect. Its `value` is then its mode."
    )


class FitSearch(Record):
    """One search for the minimum."""

    start: str = Field(description="The kind of starting values.")
    objective: Number
    failure: Cause | None
    used: bool = Field(description="Whether the estimates come from this search.")


class FullLikelihood(Record):
    """What a comparison by AIC needs. It has `obstacle` alone if the objective is not a likelihood."""

    value: Number = Field(
        default=None, description="Minus the log likelihood, with all constants and on the natural scale."
    )
    parameters: int | None = Field(default=None, description="Fixed effects, with those in closed form.")
    data: Mapping[str, str] = Field(default_factory=dict, description="A hash of each component's data.")
    flat: list[str] = Field(default_factory=list, description="The random effects that have no density.")
    obstacle: Sentence | None = None

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion."""
        if self.value is None or self.parameters is None:
            return None
        return 2 * (self.value + self.parameters)


class FitSummary(Record):
    """The estimates, and how the search for them ended."""

    converged: bool
    objective: Number
    max_gradient: Number
    iterations: int
    components: Mapping[str, Number] = Field(
        description="Each term of the objective. `random_effects.integral` is what the Laplace approximation adds."
    )
    priors: list[str] = Field(description="The components that have no observations.")
    parameters: Mapping[str, ParameterEstimate] = Field(description="By address.")
    verdict: list[ProblemEntry] = Field(description="What is wrong or doubtful in the fit.")
    searches: Annotated[list[FitSearch], EVEN_IF_EMPTY] = Field(default_factory=list)
    likelihood: FullLikelihood | None = None

    @property
    def random_count(self) -> int:
        """How many of the parameters are random effects."""
        return sum(parameter.random for parameter in self.parameters.values())


class Observation(Record):
    """One component's observations beside the fit."""

    kind: str = Field(description="`series`, `at_age` or `composition`.")
    distribution: str = Field(description="As it was written.")
    observed: LabelledArray
    expected: LabelledArray
    residual: LabelledArray | None = None
    lower: LabelledArray | None = Field(default=None, description="The lower end of each 95% error bar.")
    upper: LabelledArray | None = Field(default=None, description="The upper end of each 95% error bar.")


class Catchability(Record):
    """The catchability of one index."""

    q: LabelledArray | Number
    unit: str
    sigma: Number = Field(default=None, description="Absent where it varies among the observations.")


class CompositionWeight(Record):
    """The multiplier of one composition's sample sizes."""

    method: str
    multiplier: Number
    by_round: Numbers
    mean_size_given: Number
    mean_size_used: Number


class Reweighting(Record):
    """The tuning of the compositions' effective sample sizes."""

    settled: bool
    rounds: int
    tolerance: Finite
    components: Mapping[str, CompositionWeight]


class RunsTest(Record):
    """Whether one series of residuals changes sign as often as chance would have it."""

    component: str
    cell: Mapping[str, OneLabel] = Field(description="Its label on each dimension other than years.")
    of_mean_age: bool
    of_mean_length: bool = False
    positive: int
    negative: int
    runs: int
    expected_runs: Finite
    p: Number = Field(description="`null` where there are too few residuals to fail the test.")
    negligible: bool = Field(default=False, description="The residuals are too small for the test to count.")


class RunsTests(Judged):
    """The runs tests of all the residuals."""

    significance: Finite
    tests: list[RunsTest]


class LowerMinimum(Record):
    """A better fit than the estimates, which an analysis came upon."""

    found_by: str
    objective: Number
    parameters: Mapping[str, Number]
