"""Leaves out rows by what their other columns say: those that `where` rejects, and marked summaries."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.headings import is_summary, is_total, simplify, spans_years
from cbadsl.data.layout import MOST_CHOICES, Layout, find_column
from cbadsl.data.numbers import is_missing
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg

_FOOTNOTE_MARK = re.compile(r"(?<=\S) ?(?:[*†‡]+|\(\*+\))$")
_LONGEST_COMPARED = 200


@dataclass(frozen=True)
class Condition:
    """One condition of `where`: the position of a column, and the text that it must hold."""

    column: int
    wanted: str

    def is_met(self, row: Row) -> bool:
        text = simplify(row[self.column].text)
        without_footnote = _FOOTNOTE_MARK.sub("", text[:_LONGEST_COMPARED])
        return simplify(self.wanted) in (text, without_footnote)


def parse_condition(text: str, header: Row, origin: Origin) -> Condition:
    """The condition in a text such as `fleet = coastal`. `==` is accepted too."""
    heading, equals, wanted = text.partition("=")
    if not equals:
        hint = msg('write a heading and a text, as in `where = "fleet = coastal"`')
        raise error("bad-filter", msg("`{text}` is not a condition on a column", text=text), hint=hint)
    return Condition(find_column(heading.strip(), header, origin), wanted.removeprefix("=").strip())


def keep_matching(layout: Layout, condition: Condition) -> None:
    """Drops the rows and the summaries that do not meet a condition."""
    kept = []
    rejected = []
    for row in layout.rows:
        cell = row[condition.column]
        if not cell.text:
            cause = msg("the cell is empty, so `where` cannot tell whether the row belongs")
            raise layout.origin.error("missing-label", cell, cause)
        if condition.is_met(row):
            kept.append(row)
        else:
            rejected.append(cell)

    choices = list(dict.fromkeys(cell.shown for cell in rejected))[:MOST_CHOICES]
    if rejected and not kept:
        heading = layout.header[condition.column]
        cause = msg(
            "no row has `{text}` in the column `{column}`", text=condition.wanted, column=heading.shown
        )
        raise layout.origin.error("no-matching-rows", heading, cause, suggest(condition.wanted, choices))
    _warn_of_near_matches(layout, condition.wanted, rejected, choices)
    layout.filtered_out += choices
    layout.rows = kept
    layout.summaries = [row for row in layout.summaries if condition.is_met(row)]


def _warn_of_near_matches(layout: Layout, wanted: str, rejected: list[Cell], choices: list[str]) -> None:
    """Warns of a rare text that is nearly the wanted one, since it is probably mistyped."""
    counts = Counter(cell.shown for cell in rejected)
    rare = {simplify(text): text for text in choices if counts[text] <= 2 and not re.search(r"\d", text)}
    for near in get_close_matches(simplify(wanted)[:_LONGEST_COMPARED], rare, cutoff=0.85):
        cell = next(cell for cell in rejected if cell.shown == rare[near])
        cause = msg(
            "`where` left this row out, as `{text}` is not quite `{wanted}`", text=cell.shown, wanted=wanted
        )
        layout.doubts.append(layout.origin.problem("near-match", cell, cause))


def set_aside_marked_rows(layout: Layout) -> None:
    """Moves to the summaries the rows that have labels, but say `Total` or the like in another column."""
    if not layout.label_columns:
        return
    for column in layout.value_columns:
        marked = [row for row in layout.rows if _is_summary_mark(row[column].text)]
        # A word in every row describes the series, and marks no row.
        if len(marked) < len(layout.rows):
            layout.summaries += [row for row in marked if _is_marked_summary(layout, row, column)]
    set_aside = set(map(id, layout.summaries))
    layout.rows = [row for row in layout.rows if id(row) not in set_aside]


def _is_marked_summary(layout: Layout, row: Row, column: int) -> bool:
    """Whether the mark makes the row a summary. A row that could be either is refused.

    `Total` before a row's year names the row. Elsewhere, such a word may as well be a remark on real data.
    """
    mark = row[column]
    sums_up = is_total(mark.text) or any(spans_years(row[index].text) for index in layout.label_columns)
    names_the_row = column < layout.label_columns[0]
    if sums_up != names_the_row:
        cause = msg("`{text}` marks this row, so it may be a summary and not data", text=mark.shown)
        hint = msg("choose rows with `where`, or take the row or the word out of the table")
        raise layout.origin.error("ambiguous-row", mark, cause, hint)
    return sums_up


def _is_summary_mark(text: str) -> bool:
    return text[:1].isalpha() and not is_missing(text) and len(text.split()) <= 2 and is_summary(text)
