"""The sections that only the report needs: its equations, and the analyst's own prose."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.record import EVEN_IF_EMPTY, Record
from cbadsl.results.values import Number, OwnWords, Sentence, TypesetFormula


class EquationEntry(Record):
    """The equations of one quantity, block or function. The objective's total has `lines` alone."""

    name: str | None = None
    meaning: Annotated[Sentence | None, EVEN_IF_EMPTY] = None
    lines: list[TypesetFormula]
    functions: Annotated[list[str], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="The functions that it calls."
    )


class ChapterProse(Record):
    """The analyst's prose for one chapter, in one language."""

    text: str = Field(description="Markdown.")
    pictures: Mapping[str, str] = Field(description="Each picture's file, in base 64.")


class QuotedValue(Record):
    """The value of a formula that the prose quotes."""

    value: Number
    unit: str
    exact: bool = Field(
        description="Whether it is an advised catch or a given number, and so is not rounded."
    )


class ReportDocument(Record):
    """What the `report` block says."""

    title: OwnWords | None
    authors: list[str]
    institution: str | None
    series: str | None
    prose: Mapping[str, Mapping[str, ChapterProse]] = Field(description="By chapter, and then by language.")
    quoted: Mapping[str, QuotedValue] = Field(description="By formula. Empty after a failure.")
    notice: OwnWords | None = Field(default=None, description="It stands above the title.")
    last_advice: Number = Field(default=None, description="The catch that was last advised.")
