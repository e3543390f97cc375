"""Leaves out rows by what their other columns say: those that `where` rejects, and marked summaries."""

from __future__ import annotations

import re
from dataclasses import dataclass
from difflib import get_close_matches

from cbadsl.data.column_names import MOST_CHOICES, ColumnNames
from cbadsl.data.grid import MAX_PROBLEMS, Row
from cbadsl.data.headings import (
    is_calendar_year,
    is_summary,
    is_total,
    simplify,
    spans_years,
    without_footnote,
)
from cbadsl.data.layout import Layout
from cbadsl.data.numbers import is_missing
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg

# A number or a letter after a name may be a footnote too, but it may also be part of the name.
_ASTERISKS = re.compile(r"(?<=\S) ?(?:[*†‡]+|\(\*+\))$")
_LONGEST_COMPARED = 200


@dataclass(frozen=True)
class Condition:
    """One condition of `where`: the position of a column, and the text that it must hold."""

    column: int
    wanted: str

    def is_met(self, row: Row) -> bool:
        text = simplify(row[self.column].text)
        unmarked = _ASTERISKS.sub("", text[:_LONGEST_COMPARED])
        return simplify(self.wanted) in (text, unmarked)


def parse_condition(text: str, names: ColumnNames) -> Condition:
    """The condition in a text such as `fleet = coastal`. `==` is accepted too."""
    heading, equals, wanted = text.partition("=")
    if not equals:
        hint = msg('write a heading and a text, as in `where = "fleet = coastal"`')
        raise error("bad-filter", msg("`{text}` is not a condition on a column", text=text), hint=hint)
    return Condition(names.find(heading.strip()), wanted.removeprefix("=").strip())


def keep_matching(layout: Layout, condition: Condition) -> None:
    """Drops the rows and the summaries that do not meet a condition."""
    kept = []
    rejected: dict[str, list[Row]] = {}
    for row in layout.rows:
        cell = row[condition.column]
        if not cell.text:
            cause = msg("the cell is empty, so `where` cannot tell whether the row belongs")
            hint = msg("fill it in; in a workbook, you may also merge it with the cell above")
            raise layout.origin.error("missing-label", cell, cause, hint)
        if condition.is_met(row):
            kept.append(row)
        else:
            rejected.setdefault(cell.shown, []).append(row)

    choices = list(rejected)[:MOST_CHOICES]
    if rejected and not kept:
        heading = layout.header[condition.column]
        cause = msg(
            "no row has `{text}` in the column `{column}`", text=condition.wanted, column=heading.shown
        )
        raise layout.origin.error("no-matching-rows", heading, cause, suggest(condition.wanted, choices))
    layout.filtered_out += choices
    layout.rows = kept
    _warn_of_near_matches(layout, condition, rejected)
    layout.summaries = [row for row in layout.summaries if condition.is_met(row)]


def _warn_of_near_matches(layout: Layout, condition: Condition, rejected: dict[str, list[Row]]) -> None:
    """Warns of rows that were left out for a text that is nearly the wanted one."""
    wanted = simplify(condition.wanted)[:_LONGEST_COMPARED]
    by_text = {simplify(text): rows for text, rows in rejected.items()}
    near = get_close_matches(wanted, list(by_text)[:MOST_CHOICES], cutoff=0.85)
    near += [text for text in by_text if _is_same_name(text, wanted) and text not in near]
    for text in near[:MAX_PROBLEMS]:
        rows = by_text[text]
        if _is_probably_the_same(layout, condition.column, text, wanted, rows):
            cell = rows[0][condition.column]
            cause = msg(
                "`where` left this row out, as `{text}` is not quite `{wanted}`",
                text=cell.shown,
                wanted=condition.wanted,
            )
            hint = msg("rows left out for that text: {count}", count=len(rows)) if len(rows) > 1 else None
            layout.doubts.append(layout.origin.problem("near-match", cell, cause, hint))


def _is_probably_the_same(layout: Layout, column: int, text: str, wanted: str, rows: list[Row]) -> bool:
    """Whether a text is the wanted one, mistyped in a row or two or renamed in some years."""
    if _is_same_name(text, wanted) and _fill_gaps(layout, rows, column):
        return True
    if re.search(r"\d", text):
        return False
    years = _years_of(layout, rows)
    years_kept = _years_of(layout, layout.rows)
    # Two series, such as `fleet A` and `fleet B`, share most of their years. One that was renamed shares one at most.
    was_renamed = bool(years - years_kept) and len(years & years_kept) <= 1
    return len(rows) <= 2 or was_renamed


def _is_same_name(text: str, wanted: str) -> bool:
    """Whether two texts differ only in punctuation, in a footnote on one, or as `8`, `08` and `8,0` do."""
    if _letters(without_footnote(text)) == _letters(wanted):
        return True
    return _letters(text) in (_letters(wanted), _letters(without_footnote(wanted)))


def _fill_gaps(layout: Layout, rows: list[Row], column: int) -> bool:
    """Whether rows that were left out for this column have a year, or a port in some year, that those kept lack."""
    others = [index for index in layout.key_columns if index != column]

    def keys(rows: list[Row]) -> set[tuple[str, ...]]:
        return {tuple(row[index].text for index in others) for row in rows}

    return bool(keys(rows) - keys(layout.rows))


def _years_of(layout: Layout, rows: list[Row]) -> set[str]:
    labels = {row[index].text for row in rows for index in layout.label_columns}
    return set(filter(is_calendar_year, labels))


def _letters(text: str) -> str:
    """A text without the marks between its words, or a whole number without its spare zeros."""
    if whole := re.fullmatch(r"0*(\d{1,9})(?:[.,]00?)?", text):
        return whole[1]
    return re.sub(r"(?<!\d)\W|\W(?!\d)", "", text)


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
