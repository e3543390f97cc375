"""The settings of `read(...)` and `table(...)`."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Axis = Literal["year", "season", "age", "true_age"]


class ReadOptions(BaseModel):
    """Each is needed only when the table itself leaves the matter open."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    column: str | int | list[str | int] | None = Field(
        None,
        description="The heading of the column to read, or a list with one heading for each age or season.",
    )
    where: str | list[str] | None = Field(
        None, description='Keeps only the rows that hold a given text in a column, as in "fleet = coastal".'
    )
    sheet: str | None = Field(None, description="The name of the sheet, in a workbook that has several.")
    cells: str | None = Field(
        None, description='The range that holds the table and its headings, as in "B3:H37".'
    )
    down: Axis | list[Axis] | None = Field(
        None,
        description="What the rows run over, when the headings do not say: year, season, age or true_age.",
    )
    across: Axis | None = Field(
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


def listed(setting: object) -> list[Any]:
    """A setting that takes one item or several, as a list."""
    if setting is None:
        return []
    return list(setting) if isinstance(setting, list) else [setting]
