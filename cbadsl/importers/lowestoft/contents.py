"""What each Lowestoft file of a stock can hold, and which file was chosen for each."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from cbadsl.importers.lowestoft.files import ReadingNotes, code_of
from cbadsl.importers.lowestoft.folder import Folder
from cbadsl.language.messages import msg
from cbadsl.language.source import Source


class Content(IntEnum):
    """What a table holds, by its code. Up to 8, the code is also its place in an index file."""

    LANDINGS = 1
    # These two are of the landings alone if the stock also has tables of discards or of the whole catch.
    CATCH = 2
    CATCH_WEIGHT = 3
    STOCK_WEIGHT = 4
    NATURAL_MORTALITY = 5
    MATURITY = 6
    F_BEFORE_SPAWNING = 7
    M_BEFORE_SPAWNING = 8
    # FLR's codes.
    DISCARDS = 22
    DISCARD_WEIGHT = 23
    WHOLE_CATCH = 25
    WHOLE_CATCH_WEIGHT = 26
    # SAM's tables, which have no code.
    LANDED_SHARE = -1
    LANDED_WEIGHT = -2


DESCRIPTIONS = {
    Content.LANDINGS: msg("total landings"),
    Content.CATCH: msg("catch numbers at age"),
    Content.CATCH_WEIGHT: msg("catch weights at age"),
    Content.STOCK_WEIGHT: msg("stock weights at age"),
    Content.NATURAL_MORTALITY: msg("natural mortality at age"),
    Content.MATURITY: msg("proportions mature"),
    Content.F_BEFORE_SPAWNING: msg("share of F before spawning"),
    Content.M_BEFORE_SPAWNING: msg("share of M before spawning"),
    Content.DISCARDS: msg("discard numbers at age"),
    Content.DISCARD_WEIGHT: msg("discard weights at age"),
    Content.WHOLE_CATCH: msg("catch numbers at age"),
    Content.WHOLE_CATCH_WEIGHT: msg("catch weights at age"),
    Content.LANDED_SHARE: msg("landed share of the catch"),
    Content.LANDED_WEIGHT: msg("landed weights at age"),
}
REQUIRED = (
    Content.CATCH,
    Content.CATCH_WEIGHT,
    Content.STOCK_WEIGHT,
    Content.NATURAL_MORTALITY,
    Content.MATURITY,
)


def content_by_code(source: Source) -> Content | None:
    """What a table says that it holds."""
    code = code_of(source)
    return Content(code) if code in list(Content) else None


@dataclass
class Choice:
    """The files that make up one stock."""

    title: str
    folder: Folder
    tables: dict[Content, Source] = field(default_factory=dict)
    # The numbers and the weights of the catch of each fleet after the first, where SAM keeps them apart.
    further_fleets: list[tuple[Source, Source]] = field(default_factory=list)
    tuning: list[Source] = field(default_factory=list)
    has_sam_names: bool = False
    notes: ReadingNotes = field(default_factory=ReadingNotes)
