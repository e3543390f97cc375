"""The `report` and `labels` blocks: who signs the report, and the analyst's own words."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from cbadsl.language.messages import Message, msg
from cbadsl.spec.keys import NOT_NEGATIVE, Block, Formula, Prose, Words, key


def _text_key(description: Message) -> Any:
    """Declares an optional key that holds text and changes no number."""
    return key(description, optional=True, unit=None, affects_numbers=False)


class ReportBlock(Block):
    kind = "report"
    summary = msg(
        "The report's authors, and the analyst's own prose in Markdown, which may quote computed values."
    )
    enters_fit = False

    title: Formula | None = _text_key(msg("The report's title, if it is not the stock's name."))
    authors: Words | None = _text_key(msg("The authors, as a list of names between quotes."))
    institution: Prose | None = _text_key(msg("The institution that issues the report."))
    series: Prose | None = _text_key(msg("The report's series and number."))
    notice: Formula | None = _text_key(msg("A notice above the title, such as that the report is a draft."))
    last_advice: Formula | None = key(
        msg("The catch that was last advised. The summary sets the new CBA beside it."),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
        affects_numbers=False,
    )

    # Each of these is named after the chapter that it goes in.
    # The analyst writes `summary` for the first; in Python that name describes the block.
    abstract: Annotated[Formula | None, Field(alias="summary")] = _text_key(
        msg("Prose that follows the advice.")
    )
    introduction: Formula | None = _text_key(msg("An introduction."))
    data: Formula | None = _text_key(msg("Prose that opens the chapter on the data."))
    methods: Formula | None = _text_key(msg("Prose that opens the methods."))
    fit: Formula | None = _text_key(msg("Prose that opens the chapter on the fit."))
    stock: Formula | None = _text_key(msg("Prose that opens the chapter on the stock through time."))
    uncertainty: Formula | None = _text_key(msg("Prose that opens the chapter on uncertainty."))
    reference_points: Formula | None = _text_key(msg("Prose that opens the chapter on reference points."))
    projections: Formula | None = _text_key(msg("Prose that opens the chapter on projections."))
    advice: Formula | None = _text_key(msg("Prose that opens the steps to the acceptable catch."))
    discussion: Formula | None = _text_key(msg("A discussion."))
    caveats: Formula | None = _text_key(msg("Prose that opens the caveats."))
    references: Formula | None = _text_key(msg("The literature cited."))


class LabelsBlock(Block):
    kind = "labels"
    summary = msg(
        "What the report calls each name of the file, as `name = text(en = …, es = …)`. It changes no number."
    )
    holds = frozenset({"formulas"})
    enters_fit = False


COMMON = (ReportBlock, LabelsBlock)
