"""The blocks that every file may have."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from cbadsl.language.messages import LANGUAGES, msg
from cbadsl.spec.keys import (
    AsWord,
    Bins,
    Block,
    Formula,
    LabelRange,
    Reals,
    Whole,
    Word,
    Words,
    key,
)

LANGUAGE_VERSION = 1
MAX_SEASONS = 366
# The keys that divide a stock beyond its ages. Not every model family takes them.
DIVISIONS = ("sexes", "areas", "growth_patterns", "lengths", "step")

# The choices are whichever catalogues exist, which a type checker cannot know.
if TYPE_CHECKING:
    LanguageCode = str
else:
    LanguageCode = Literal[LANGUAGES]


class StockBlock(Block):
    kind = "stock"
    summary = msg("Names the stock, and sets its model family, years and ages.")
    labelled = "text"
    required = True

    language: Whole = key(msg("The version of the language that the file is written in."), ge=1)
    model: Word = key(msg("The model family."))
    years: LabelRange = key(msg("The first and last year of the assessment."))
    ages: LabelRange | None = key(msg("The first and last age; a final + makes a plus group."), optional=True)
    seasons: Whole | None = key(msg("The number of seasons in a year."), optional=True, ge=1, le=MAX_SEASONS)
    step: Annotated[Literal["year", "season"], AsWord] | None = key(
        msg("With `season`, fish are caught, die, settle and move a season at a time."), optional=True
    )
    season_months: Reals | None = key(
        msg("The months that each season lasts, if the seasons are steps of unequal length."), optional=True
    )
    sexes: Words | None = key(msg("The names of two sexes, females first."), optional=True)
    areas: Words | None = key(msg("The names of the areas."), optional=True)
    growth_patterns: Words | None = key(
        msg("The names of groups of fish that differ in growth or other biology for life."), optional=True
    )
    lengths: Bins | None = key(
        msg("The length bins: `bins(10 cm..90 cm, width = 2 cm)`, or a list of all their edges."),
        optional=True,
    )
    numbers: Annotated[Literal["fish", "thousands", "millions"], AsWord] = key(
        msg("The unit in which numbers of fish are shown."), default="fish", affects_numbers=False
    )
    lang: Annotated[LanguageCode, AsWord] = key(
        msg("The language of the report and of messages."), default="en", affects_numbers=False
    )
    illustrative: Formula | None = key(
        msg("Text that says the data are made up. It heads the report."), optional=True, unit=None
    )


class DataBlock(Block):
    kind = "data"
    summary = msg("Gives names to tables and other values that the fit cannot change.")
    holds = frozenset({"entries"})


class PublishedBlock(Block):
    kind = "published"
    summary = msg("Figures printed elsewhere, to be set beside this run's.")
    labelled = "text"
    holds = frozenset({"formulas"})
    enters_fit = False


class LikelihoodBlock(Block):
    kind = "likelihood"
    summary = msg("The components of the objective, each `name: observed ~ distribution(expected, …)`.")
    holds = frozenset({"observations"})


COMMON = (StockBlock, DataBlock, PublishedBlock)
