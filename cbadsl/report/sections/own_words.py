"""The analyst's prose, each piece in its chapter, with the values that it quotes filled in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial

from cbadsl.language.messages import Message
from cbadsl.language.quotes import QUOTE, quoted_formula
from cbadsl.report.arithmetic import in_small_mass_unit
from cbadsl.report.contract import Run, Section
from cbadsl.report.digits import MISSING, column_writer, percent, rounded
from cbadsl.report.document import Block
from cbadsl.report.outline import CHAPTERS
from cbadsl.report.simulated import shown_cba
from cbadsl.report.text import plain, unit_name
from cbadsl.results.document import QuotedValue

# These would read as advice, which a run that failed must not give.
_NOT_AFTER_FAILURE = ("summary", "projections", "advice", "discussion")
# A quoted mass under this many tonnes is written in grams or kilograms.
_SMALL_MASS = 0.1


def _prose(chapter: str, run: Run) -> Iterator[Block]:
    own = run.results.document
    if own is None or not own.prose.get(chapter):
        return
    if run.results.failure and chapter in _NOT_AFTER_FAILURE:
        return
    # Most reports have no prose, and need not wait for the Markdown parser.
    from cbadsl.report.prose import blocks_of

    versions = own.prose[chapter]
    version = versions.get(run.language) or versions.get("") or next(iter(versions.values()))
    quoted = _as_in_the_summary(run, own.quoted) if chapter == "summary" else own.quoted
    text = QUOTE.sub(partial(_filled, quoted, run.language), version.text)
    yield from blocks_of(text, version.pictures, chapter)


def _as_in_the_summary(run: Run, values: Mapping[str, QuotedValue]) -> dict[str, QuotedValue]:
    """The quoted values, with each CBA rounded as the rest of the summary gives it."""
    shown = {advice.catch: shown_cba(advice) for advice in run.results.advice}
    return {
        formula: quoted.updated(value=shown.get(quoted.value, quoted.value)) if quoted.unit == "t" else quoted
        for formula, quoted in values.items()
    }


def _filled(values: Mapping[str, QuotedValue], language: str, quote: re.Match[str]) -> str:
    """The text that takes the place of a quote: its value with its unit."""
    quoted = values.get(quoted_formula(quote))
    if quoted is None or quoted.value is None:
        return MISSING
    value = quoted.value
    unit = quoted.unit
    style = (quote["style"] or "").strip()
    if style == "percent":
        return percent(value).render(language)
    if unit == "t" and 0 < abs(value) < _SMALL_MASS:
        factor, unit = in_small_mass_unit(abs(value))
        value *= factor
    number = _number(value, style, quoted, language)
    if not unit:
        return number
    return f"{number}\u00a0{plain(unit_name(unit), language)}"


def _number(value: float, style: str, quoted: QuotedValue, language: str) -> str:
    if style.isdigit():
        return rounded(value, int(style)).render(language)
    # It may be a year, which has no thousands mark.
    if not quoted.unit and float(value).is_integer() and abs(value) < 1e4:
        return f"{value:.0f}"
    if style == "whole" or (quoted.exact and abs(value) >= 100):
        return Message("{x:,.0f}", {"x": value}).render(language)
    digits = 4 if quoted.exact else 3
    write_unpadded = column_writer([], "mixed", language)
    return write_unpadded(float(f"{value:.{digits - 1}e}"))


def _prose_section(chapter: str) -> Section:
    """Prose opens its chapter, except in the summary, where it follows the advice."""
    order = 25 if chapter == "summary" else 0
    return Section(chapter, order, None, partial(_prose, chapter))


SECTIONS = [_prose_section(chapter) for chapter in CHAPTERS]
