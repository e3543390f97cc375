"""The analyses that give draws of the parameters: the bootstrap and the posterior."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import Judged
from cbadsl.results.record import EVEN_IF_EMPTY, Columns, Record
from cbadsl.results.values import Finite, Number, Numbers, Rows, Sentence


class ParameterSpread(Record):
    """One parameter among the draws."""

    mean: Number
    sd: Number
    lower: Number
    median: Number
    upper: Number
    at_bound: Number = Field(default=None, description="The share of bootstrap refits with it on a bound.")
    rhat: Number = None
    ess_bulk: Number = None
    ess_tail: Number = None


class SeriesSpread(Columns):
    """One series among the draws, year by year."""

    mean: Numbers
    sd: Numbers
    lower: Numbers
    median: Numbers
    upper: Numbers


class Sampled(Judged):
    """An analysis that gives draws. It has no `level`, `parameters` or `series` if they cannot be used."""

    level: Number = None
    parameters: Mapping[str, ParameterSpread] = Field(default_factory=dict)
    series: Annotated[Mapping[str, SeriesSpread], EVEN_IF_EMPTY] = Field(default_factory=dict)


class FailedReplicate(Record):
    """A bootstrap refit that failed."""

    replicate: int = Field(description="Counted from 1.")
    cause: Sentence


class Bootstrap(Sampled):
    """Fits to many data sets that were made from the fit."""

    method: str
    replicates: int
    failed: int
    failures: list[FailedReplicate]
    with_a_bound: int = Field(description="The refits that ended with a parameter on a bound.")
    notes: list[Sentence]


class PriorEntry(Record):
    """The prior that sampling implies for one parameter."""

    description: Sentence
    lower: Number
    upper: Number
    unit: str
    proper: bool
    penalties: list[str] = Field(description="Other terms of the objective that act as its prior.")


class WorstValue(Record):
    """The parameter or yearly value that does worst in a check of the chains."""

    name: str
    value: Finite


class Traces(Record):
    """The paths of the chains, thinned."""

    every: int
    values: Mapping[str, Rows] = Field(description="A row for each chain.")


class Mcmc(Sampled):
    """Draws from the posterior. It has no checks of the chains if the sampler could not start."""

    chains: int
    draws: int
    warmup: int
    target_accept: Finite
    priors: Mapping[str, PriorEntry]
    most_rhat: WorstValue | None = None
    least_ess_bulk: WorstValue | None = None
    least_ess_tail: WorstValue | None = None
    divergences: int | None = None
    at_most_depth: int | None = Field(default=None, description="Draws that reached the greatest tree depth.")
    impossible: int | None = Field(default=None, description="Draws whose stock cannot yield its catches.")
    file: str | None = Field(default=None, description="The file that holds the draws.")
    traces: Traces | None = None
    hint: Sentence | None
