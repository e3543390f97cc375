"""The `report` block: who signs the report, and the analyst's own prose."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from cbadsl.language.messages import Message, msg
from cbadsl.spec.keys import Block, Formula, Prose, Words, key


def _words(description: Message) -> Any:
    return key(description, optional=True, unit=None, affects_numbers=False)


class ReportBlock(Block):
    kind = "report"
    summary = msg(
        "The report's authors, and the analyst's own prose in Markdown, which may quote computed values."
    )
    enters_fit = False

    title: Formula | None = _words(msg("The report's title, if it is not the stock's name."))
    authors: Words | None = _words(msg("The authors, as a list of names between quotes."))
    institution: Prose | None = _words(msg("The institution that issues the report."))
    series: Prose | None = _words(msg("The report's series and number."))

    # Each of these is named after the chapter that it goes in.
    abstract: Annotated[Formula | None, Field(alias="summary")] = _words(
        msg("Prose that follows the advice.")
    )
    introduction: Formula | None = _words(msg("An introduction."))
    data: Formula | None = _words(msg("Prose that opens the chapter on the data."))
    methods: Formula | None = _words(msg("Prose that opens the methods."))
    fit: Formula | None = _words(msg("Prose that opens the chapter on the fit."))
    stock: Formula | None = _words(msg("Prose that opens the chapter on the stock through time."))
    uncertainty: Formula | None = _words(msg("Prose that opens the chapter on uncertainty."))
    reference_points: Formula | None = _words(msg("Prose that opens the chapter on reference points."))
    projections: Formula | None = _words(msg("Prose that opens the chapter on projections."))
    advice: Formula | None = _words(msg("Prose that opens the steps to the acceptable catch."))
    discussion: Formula | None = _words(msg("A discussion."))
    caveats: Formula | None = _words(msg("Prose that opens the caveats."))
    references: Formula | None = _words(msg("The literature cited."))


COMMON = (ReportBlock,)
