"""Records that several sections use."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from cbadsl.results.record import Columns, Record
from cbadsl.results.values import Cells, Labels, Number, Numbers, OwnWords, Sentence, as_array


class LabelledArray(Record):
    """Numbers over named dimensions, such as years and ages."""

    dims: Mapping[str, Labels] = Field(description="Each dimension's labels, which are numbers or words.")
    values: Cells = Field(description="Lists nested in the order of `dims`.")
    unit: str = Field(description="Empty for a plain number.")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.dims.values())

    def to_numpy(self) -> NDArray[np.float64]:
        """The values, with NaN for those that are missing."""
        return as_array(self.values).reshape(self.shape)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        # numpy raises a ValueError if the values do not fill the dimensions.
        self.to_numpy()
        return self


class Interval(Record):
    """The two ends of an interval."""

    lower: Number
    upper: Number


class Band(Columns):
    """The two ends of an interval, year by year."""

    lower: Numbers
    upper: Numbers


class SolverOutcome(Record):
    """How the search for an F ended."""

    target: Number = Field(description="The value that was sought.")
    result: Number = Field(description="The value that was reached.")
    lower: Number = Field(description="The lower end of the search.")
    upper: Number = Field(description="The upper end of the search.")
    bound_hit: str | None = Field(description="`lower`, `upper` or `jump` if it found no solution.")


class Cause(Record):
    """Why one fit among several failed."""

    code: str
    text: Sentence


class ProblemEntry(Record):
    """A warning or a failure."""

    code: str = Field(description="It is the same in every release.")
    message: str = Field(description="`text`, in the language of the run.")
    text: Sentence
    hint: Sentence | None = Field(description="What to do about it.")
    place: str | None = Field(description="The file, line and column.")
    about: str | None = Field(default=None, description="`data`, for a warning about the data.")
    acknowledged: str | None = Field(default=None, description="Why the analyst accepts it.")
    acknowledged_text: OwnWords | None = Field(default=None, description="That reason, in each language.")


class Judged(Record):
    """A diagnostic with a verdict."""

    verdict: Sentence
    standing: str = Field(description="`good`, `note` or `warning`.")
