"""The one-step-ahead residuals."""

from collections.abc import Mapping

from pydantic import Field

from cbadsl.results.common import Judged, LabelledArray
from cbadsl.results.record import Record
from cbadsl.results.values import Finite, Sentence


class OsaTest(Record):
    """One test of one component's residuals."""

    value: Finite = Field(description="The mean, the standard deviation, Shapiro's W or the correlation.")
    p: Finite
    fails: bool


class OsaComponent(Record):
    """The residuals of one component of the likelihood."""

    distribution: str = Field(description="`normal` stands for the lognormal and the multivariate ones too.")
    residual: LabelledArray = Field(description="`null` in a cell that has none.")
    count: int
    spent: int = Field(description="Observations or samples that only serve to find the first states.")
    failed: int = Field(description="Observations or samples whose prediction could not be computed.")
    negligible: bool = Field(description="The fit follows these data, so they are not tested.")
    tests: Mapping[str, OsaTest] = Field(
        description="`bias`, `spread`, `normality`, and the correlation along `years`, `ages` and `lengths`."
    )


class Osa(Judged):
    """Each observation against its prediction from those before it."""

    significance: Finite = Field(description="That of all the tests together.")
    threshold: Finite = Field(description="The p under which one test fails.")
    components: Mapping[str, OsaComponent]
    refused: Mapping[str, Sentence] = Field(description="Why each other component has no residuals.")

    @property
    def failed_components(self) -> list[str]:
        """The components that fail some test."""
        components = self.components.items()
        return [name for name, one in components if any(test.fails for test in one.tests.values())]
