"""The analyst's prose, each piece in its chapter, with the values that it quotes filled in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from cbadsl.language.messages import Message
from cbadsl.report.digits import MISSING, column_writer, percent, rounded
from cbadsl.report.document import Block
from cbadsl.report.outline import CHAPTERS, Run, section
from cbadsl.report.text import plain, unit_name
from cbadsl.report.vocabulary import in_language

# These would read as advice, which a run that failed must not give.
_NOT_AFTER_FAILURE = ("summary", "projections", "advice", "discussion")


def _prose(chapter: str, run: Run) -> Iterator[Block]:
    from cbadsl.model.prose import QUOTE, quoted_formula
    from cbadsl.report.prose import blocks_of

    if run.get("failure") and chapter in _NOT_AFTER_FAILURE:
        return
    version, quoted = in_language(run, run["document"]["prose"][chapter]), run["document"].get("quoted") or {}

    def filled(quote: re.Match[str]) -> str:
        found = quoted.get(quoted_formula(quote))
        return _written(found, (quote["style"] or "").strip(), run["stock"]["language"]) if found else MISSING

    yield from blocks_of(QUOTE.sub(filled, version["text"]), version.get("pictures") or {}, chapter)


def _written(quoted: dict[str, Any], style: str, language: str) -> str:
    value, unit = quoted["value"], quoted.get("unit") or ""
    if value is None:
        return MISSING
    if style == "percent":
        return percent(value).render(language)
    if unit == "t" and 0 < abs(value) < 0.1:
        value, unit = (value * 1e6, "g") if abs(value) < 1e-3 else (value * 1e3, "kg")
    if style.isdigit():
        number = rounded(value, int(style)).render(language)
    elif not unit and float(value).is_integer() and abs(value) < 1e4:
        number = f"{value:.0f}"
    elif style == "whole" or (quoted.get("exact") and abs(value) >= 100):
        number = Message("{x:,.0f}", {"x": value}).render(language)
    else:
        number = column_writer([], "mixed", language)(float(f"{value:.{3 if quoted.get('exact') else 2}e}"))
    return f"{number}\u00a0{plain(unit_name(unit), language)}" if unit else number


SECTIONS = [
    section(chapter, 50 if chapter == "summary" else 0, needs=f"document.prose.{chapter}")(
        partial(_prose, chapter)
    )
    for chapter in CHAPTERS
]
