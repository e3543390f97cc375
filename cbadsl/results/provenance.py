"""The sections that say what was run: the stock, its files, its data and its defaults."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import LabelledArray
from cbadsl.results.record import Record
from cbadsl.results.values import OwnWords, Sentence

FirstAndLast = Annotated[list[int], Field(min_length=2, max_length=2)]


class StockDescription(Record):
    """The stock, as its file declares it."""

    title: str
    model: str = Field(description="The model family.")
    file: str
    language: str = Field(description="The language of the run.")
    years: FirstAndLast
    ages: FirstAndLast | None = None
    plus_group: bool | None = Field(default=None, description="Whether the last age holds all older fish.")
    numbers_unit: str = Field(description="The unit of every count of fish.")
    spawning_unit: str | None = Field(
        default=None,
        description="The unit of `ssb` and `spawners`, where they are spawning output and not tonnes.",
    )
    bundled_example: bool
    illustrative: str | None = Field(description="Why the run is not for management, in the run's language.")
    illustrative_text: OwnWords | None = Field(description="That reason, in each language.")
    scenario: str | None


class Provenance(Record):
    """What is needed to repeat the run."""

    version: str = Field(description="The version of cbadsl.")
    created: str = Field(description="The time of the run, in ISO 8601.")
    seed: int
    backend: str
    spec: str = Field(description="The SHA-256 of the .stock file.")
    files: Mapping[str, str] = Field(description="The SHA-256 of each included file and data file.")
    overrides: list[str]
    scenario: str | None
    sources: Mapping[str, str] = Field(
        description="The text of the .stock file and of those that it includes."
    )


class DataTable(Record):
    """A table that was read from a data file."""

    name: str
    file: str
    sha256: str
    how: list[Sentence] = Field(description="How the file was read.")
    table: LabelledArray


class Default(Record):
    """A default that the run used."""

    address: str
    value: str
    description: Sentence
