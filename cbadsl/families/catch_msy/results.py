"""The section of results.json that Catch-MSY adds."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from cbadsl.results.record import Columns, FamilySection, Record
from cbadsl.results.values import Finite, Number, Numbers, WholeNumbers


class DrawnRange(Record):
    """The range that a value is drawn from."""

    lower: Number
    upper: Number


class AssumedRange(DrawnRange):
    """A range that the file gives, or else its default."""

    default: bool


class GeometricMean(Record):
    """A geometric mean over the kept pairs, with two standard deviations of the logarithm to either side."""

    value: Number
    lower: Number
    upper: Number
    log_sd: Number


class KeptPairs(Columns):
    """The first of the pairs of r and k that were kept."""

    r: Numbers
    k: Numbers


class SamplingPass(Record):
    """One pass of draws. It has no `estimates` if it kept too few pairs."""

    r: DrawnRange
    k: DrawnRange
    kept: int
    sample: KeptPairs
    estimates: Mapping[str, GeometricMean] = Field(default_factory=dict)


class Histogram(Record):
    """The share of the kept pairs in each bin."""

    edges: Numbers
    shares: Numbers


class CatchMsySection(FamilySection):
    """The assumed `ranges`, the pairs of r and k that the `passes` kept, and the `estimates`.

    After a failure it has no `estimates` or `histograms`.
    """

    key: ClassVar[str] = "catch_msy"

    year: WholeNumbers
    catch: Numbers
    ranges: Mapping[str, AssumedRange] = Field(description="Of r, k, and the depletion in some years.")
    seed: int
    draws: str
    starts: str
    start_step: Finite
    process_sd: Finite
    pairs: int
    resilience: str | None
    passes: list[SamplingPass] = Field(default_factory=list)
    estimates: Mapping[str, GeometricMean] = Field(
        default_factory=dict, description="Those of the last pass."
    )
    histograms: Mapping[str, Histogram] = Field(default_factory=dict)


SECTIONS = (CatchMsySection,)
