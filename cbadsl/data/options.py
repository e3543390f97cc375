"""The settings of `read(...)` and `table(...)`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

Item = TypeVar("Item")
_COLUMNS = "columns"
# The words that a setting takes without quotes, besides the names of dimensions.
WORDS_OF_SETTINGS = {"split_year": ("first", "last"), "sum_over": (_COLUMNS,)}


class ReadOptions(BaseModel):
    """The settings of one table. Each is needed only when the table itself leaves the matter open."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    column: str | int | list[str | int] | None = Field(
        None,
        description="The heading of the column to read, or a list with one heading for each age or season.",
    )
    where: str | list[str] | None = Field(
        None, description='Keeps only the rows that hold a given text in a column, as in "fleet = coastal".'
    )
    sheet: str | None = Field(None, description="The name of the sheet, in a workbook that has several.")
    sum_over: str | list[str] | None = Field(
        None,
        description='Adds the rows that differ only in these columns, such as "port". "columns" adds the columns.',
    )
    missing_parts: Literal[0] | None = Field(
        None, description="With `sum_over`, 0 counts a missing part of a sum as nothing."
    )
    split_year: Literal["first", "last"] | None = Field(
        None, description="Whether a year such as 2014/15 is the model's 2014 (first) or 2015 (last)."
    )
    cells: str | None = Field(
        None, description='The range that holds the table and its headings, as in "B3:H37".'
    )
    down: str | list[str] | None = Field(
        None,
        description="What the rows run over, when the headings do not say: year, season, age or true_age.",
    )
    across: str | None = Field(
        None,
        description="What the columns run over, when the headings do not say: year, season, age or true_age.",
    )
    years: list[int] | None = Field(None, description="The years of a table that does not show them.")
    ages: list[int] | None = Field(None, description="The ages of a table that does not show them.")
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark. The other mark may then separate thousands."
    )
    thousands: Literal[".", ","] | None = Field(
        None, description="The mark that separates thousands. The other is then the decimal mark."
    )
    missing: str | int | float | list[str | int | float] | None = Field(
        None, description="Codes that stand for a missing value, such as -999, besides the usual ones."
    )
    separator: Literal[",", ";", "|", "tab", "space"] | None = Field(
        None, description="What separates the columns of a text file."
    )
    encoding: Literal["utf-8", "utf-16", "windows-1252", "latin-1", "cp850", "mac-roman"] | None = Field(
        None, description="The encoding of a text file that has no byte-order mark."
    )

    @classmethod
    def checked(cls, settings: Mapping[str, object], dimension_names: Sequence[str]) -> Self:
        """The analyst's settings. Raises `ValidationError`, also if `down` or `across` has another name."""
        return cls.model_validate(settings, context=dimension_names)

    @field_validator("down", "across", mode="before")
    @classmethod
    def _refuse_unknown_dimensions(cls, setting: object, info: ValidationInfo) -> object:
        if info.context is None or setting is None:
            return setting
        may_list_several = info.field_name == "down"
        names = setting if may_list_several and isinstance(setting, list) else [setting]
        if not all(isinstance(name, str) and name in info.context for name in names):
            raise PydanticKnownError("literal_error", {"expected": ", ".join(map(repr, info.context))})
        return setting

    @property
    def column_headings(self) -> list[str]:
        """The headings that `column` gives."""
        return [str(heading) for heading in _as_list(self.column)]

    @property
    def conditions(self) -> list[str]:
        """The conditions that `where` gives."""
        return _as_list(self.where)

    @property
    def filtered_headings(self) -> list[str]:
        """The headings that `where` names."""
        return [condition.partition("=")[0].strip() for condition in self.conditions]

    @property
    def summed_headings(self) -> list[str]:
        """The headings that `sum_over` gives."""
        return [heading for heading in _as_list(self.sum_over) if heading != _COLUMNS]

    @property
    def adds_columns(self) -> bool:
        """Whether `sum_over` asks to add the columns of values."""
        return _COLUMNS in _as_list(self.sum_over)

    @property
    def row_dimensions(self) -> list[str]:
        """The names that `down` gives."""
        return _as_list(self.down)

    @property
    def missing_texts(self) -> list[str]:
        """The codes that `missing` gives."""
        return [str(code) for code in _as_list(self.missing)]


def _as_list(setting: Item | list[Item] | None) -> list[Item]:
    """A setting that takes one item or several, as a list."""
    if setting is None:
        return []
    return list(setting) if isinstance(setting, list) else [setting]
