"""Leaves out rows by what their other columns say: those that `where` rejects, and marked summaries."""

from __future__ import annotations

import re
from collections import Counter
from difflib import get_close_matches
from typing import TYPE_CHECKING

from cbadsl.data.grid import Row
from cbadsl.data.headings import is_summary, is_total, simplify
from cbadsl.data.numbers import is_missing
from cbadsl.data.rows import spans_years
from cbadsl.language.errors import suggest
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.data.layout import Layout

_FOOTNOTE_MARK = re.compile(r"(?<=\S) ?(?:[*†‡]+|\(\*+\))$")
_MOST_CHOICES = 50


def keep_matching(layout: Layout, index: int, wanted: str) -> None:
    def matches(row: Row) -> bool:
        text = simplify(row[index].text)
        return simplify(wanted) in (text, _FOOTNOTE_MARK.sub("", text[:200]))

    heading = layout.header[index]
    for row in layout.rows:
        if not row[index].text:
            cause = msg("the cell is empty, so `where` cannot tell whether the row belongs")
            raise layout.origin.error("missing-label", row[index], cause)
    others = [row[index] for row in layout.rows if not matches(row)]
    counts = Counter(cell.shown for cell in others)
    choices = list(counts)[:_MOST_CHOICES]
    if layout.rows and len(others) == len(layout.rows):
        cause = msg("no row has `{text}` in the column `{column}`", text=wanted, column=heading.shown)
        raise layout.origin.error("no-matching-rows", heading, cause, suggest(wanted, choices))
    rare = {simplify(text): text for text in choices if counts[text] <= 2 and not re.search(r"\d", text)}
    for near in get_close_matches(simplify(wanted)[:200], rare, cutoff=0.85):
        cell = next(cell for cell in others if cell.shown == rare[near])
        cause = msg(
            "`where` left this row out, as `{text}` is not quite `{wanted}`", text=cell.shown, wanted=wanted
        )
        layout.doubts.append(layout.origin.problem("near-match", cell, cause))
    layout.filtered_out += choices
    layout.rows = list(filter(matches, layout.rows))
    layout.summaries = list(filter(matches, layout.summaries))


def set_aside_marked_rows(layout: Layout) -> None:
    """`Total` before a row's year names the row. Elsewhere, such a word may as well be a remark on real data."""
    for index in layout.value_columns if layout.keys else ():
        marked = [row for row in layout.rows if _is_mark(row[index].text)]
        for row in marked if len(marked) < len(layout.rows) else ():
            sums_up = is_total(row[index].text) or any(spans_years(row[key].text) for key in layout.keys)
            names_row = index < layout.keys[0]
            if sums_up and names_row:
                layout.summaries.append(row)
            elif sums_up or names_row:
                cause = msg(
                    "`{text}` marks this row, so it may be a summary and not data", text=row[index].shown
                )
                hint = msg("choose rows with `where`, or take the row or the word out of the table")
                raise layout.origin.error("ambiguous-row", row[index], cause, hint)
    set_aside = set(map(id, layout.summaries))
    layout.rows = [row for row in layout.rows if id(row) not in set_aside]


def _is_mark(text: str) -> bool:
    return text[:1].isalpha() and not is_missing(text) and len(text.split()) <= 2 and is_summary(text)
