"""The advice sheet: the report's summary on two pages, for a council.

It is made of the summary's own blocks, so the two cannot disagree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from cbadsl.language.messages import msg
from cbadsl.report.charts import Panel
from cbadsl.report.contract import Run
from cbadsl.report.document import (
    Block,
    Document,
    Figure,
    Heading,
    Items,
    KeyFigures,
    Listing,
    Notice,
    Paragraph,
    Table,
)
from cbadsl.report.front_matter import subtitle
from cbadsl.report.outline import numbered
from cbadsl.report.text import Styled, Text, has_code, joined, plain, spans
from cbadsl.report.vocabulary import in_words

# Heights are in lines of text, as Word sets them. The web page is a little tighter.
_TWO_PAGES = 113
_LETTERS_IN_A_LINE = 102
_TITLE = 7
_HEADING = 2.7
_CARDS = 6
_TABLE_HEAD = 5
_TABLE_ROW = 1.15
_ROW_OF_PANELS = 18
_ROW_OF_TALL_PANELS = 25

# The name that the tables and figures in the analyst's own summary have.
_OWN = "summary"


def advice_sheet(run: Run, report: Document) -> Document:
    """The sheet that goes with a report. For room it gives up its figure and the analyst's prose, but no warning."""
    language = run.language
    summary = [block for chapter in report.chapters if chapter.name == "summary" for block in chapter.blocks]
    alerts = [_plain_alert(alert, language) for alert in report.alerts]
    text = [block for block in summary if not isinstance(block, Figure) and _is_allowed(block, language)]
    figures = [] if run.results.failure else _small_figure(summary)

    room = _TWO_PAGES - _TITLE - _height(alerts, language)
    if _height([*text, *figures], language) > room:
        figures = []
    while _height(text, language) > room and any(map(_is_own, text)):
        text.remove(next(filter(_is_own, reversed(text))))

    footer = [msg("The full report gives the data, the methods and the diagnostics."), report.footer]
    if sum(map(_is_own, text)) < sum(map(_is_own, summary)):
        footer.insert(0, msg("The report's summary has further remarks by the analyst."))
    scenario = run.results.stock.scenario
    return replace(
        report,
        subtitle=subtitle(
            run, msg("Advice sheet"), msg("Scenario: {name}", name=in_words(run, scenario or ""))
        ),
        alerts=alerts,
        chapters=numbered([("sheet", "", _arranged(text, figures))]),
        footer=joined(footer),
    )


def _arranged(text: Sequence[Block], figures: Sequence[Figure]) -> list[Block]:
    """The blocks with the figure before the first heading, and without the headings that have lost their content."""
    blocks: list[Block] = []
    for block, following in zip(text, [*text[1:], None], strict=True):
        if not (isinstance(block, Heading) and isinstance(following, Heading | None)):
            blocks.append(block)
    first_heading = next(
        (index for index, block in enumerate(blocks) if isinstance(block, Heading)), len(blocks)
    )
    return [*blocks[:first_heading], *figures, *blocks[first_heading:]]


def _plain_alert(alert: Notice, language: str) -> Notice:
    """An alert without the details that are for the analyst. The summary gives the cause of a failure in words."""
    if alert.kind == "failure":
        return replace(alert, details=())
    return replace(alert, details=[detail for detail in alert.details if _is_plain(detail, language)])


def _is_plain(text: Text, language: str) -> bool:
    return not any(span.code or has_code(span.text) for span in spans(text, language))


def _texts(block: Block) -> Sequence[Text]:
    """The running text of a block."""
    match block:
        case Paragraph() | Heading():
            return [block.text]
        case Items():
            return block.items
        case Notice():
            return [block.text, *block.details]
        case Table():
            return block.notes
    return []


def _is_own(block: Block) -> bool:
    """Whether it is the analyst's own prose."""
    if isinstance(block, Table | Figure):
        return block.name.startswith(_OWN)
    return isinstance(block, Listing) or any(isinstance(text, Styled) for text in _texts(block))


def _is_allowed(block: Block, language: str) -> bool:
    """Of the analyst's prose, only paragraphs and lists with no code go on the sheet."""
    if not _is_own(block):
        return True
    return isinstance(block, Paragraph | Items) and all(_is_plain(text, language) for text in _texts(block))


def _small_figure(summary: Sequence[Block]) -> list[Figure]:
    """The summary's first figure as one row. Of the stock's history, that is the biomass and the catch."""
    for block in summary:
        if isinstance(block, Figure) and not _is_own(block):
            panels = [panel for panel in block.panels if isinstance(panel, Panel)]
            if len(panels) > 2:
                panels = [panels[0], panels[-1]] if block.name == "history" else panels[:2]
            return [replace(block, panels=panels)]
    return []


def _height(blocks: Sequence[Block], language: str) -> float:
    """About how many lines some blocks take."""
    height = 0.0
    for block in blocks:
        for text in _texts(block):
            height += math.ceil(len(plain(text, language)) / _LETTERS_IN_A_LINE) + 0.45
        match block:
            case Heading():
                height += _HEADING - 1.45
            case Notice():
                height += 1
            case KeyFigures():
                height += _CARDS
            case Table():
                height += _TABLE_HEAD + _TABLE_ROW * len(block.rows)
            case Figure():
                is_tall = any(isinstance(panel, Panel) and panel.tall for panel in block.panels)
                height += _ROW_OF_TALL_PANELS if is_tall else _ROW_OF_PANELS
    return height
