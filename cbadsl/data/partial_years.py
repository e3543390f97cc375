"""A warning of a year that the table itself says is unfinished: `2023 (ene-jun)`, or `* Hasta junio`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from cbadsl.data.grid import Cell, filled
from cbadsl.data.headings import MONTHS, row_label, simplify, without_footnote
from cbadsl.data.layout import Layout
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_LONGEST_REMARK = 200
_BEFORE_DECEMBER = rf"(?!dic|dec)(?:{MONTHS})\b"
_UNFINISHED = re.compile(
    r"\b(?:parcial(?:es)?|partial|incomplet[oae]s?|(?:primer|1er\.?|i) semestre)\b"
    rf"|\b(?:ene|enero|jan|january)\.?(?: ?[–—-] ?| a | to ){_BEFORE_DECEMBER}"
    rf"|\b(?:hasta|al|a|until|up to|through) (?:el )?(?:mes de |\d\d? (?:de )?)?{_BEFORE_DECEMBER}"
    r"|\b(?:hasta el|al) \d\d?/(?:0?[1-9]|1[01])\b"
)


def partial_years(layout: Layout, columns: list[int]) -> Iterator[Problem]:
    """Warns if a remark on the table's last year says that it is unfinished, and none on another year does."""
    remarks: dict[Cell, list[Cell]] = {layout.header[index]: [] for index in columns}
    for row in layout.rows:
        beside = [row[index] for index in layout.value_columns if row[index].number is None]
        remarks.update({row[index]: beside for index in layout.label_columns})
    years = {
        cell: label.first for cell in remarks if (label := row_label(cell.text)) and label.is_calendar_year
    }
    notes = [filled(row) for row in [*layout.notes, *layout.side_notes] if filled(row)]
    footnotes = [note[0]._replace(text=" ".join(cell.text for cell in note)) for note in notes]
    last_year = max(years.values(), default=0)
    found: dict[int, tuple[Cell, Cell]] = {}
    for cell, year in years.items():
        mark = cell.text.removeprefix(without_footnote(cell.text)).strip()
        own = [note for note in footnotes if mark and note.text.lstrip("(").startswith(mark.strip("()"))]
        for remark in [cell, *remarks[cell], *own]:
            if _says_unfinished(remark.text):
                found.setdefault(year, (cell, remark))
    if set(found) == {last_year}:
        cell, remark = found[last_year]
        cause = msg(
            "{year} may be incomplete: the table says `{text}`", year=str(last_year), text=remark.shown
        )
        hint = msg("if it is, give an estimate for the whole year")
        yield layout.origin.problem("partial-year", cell, cause, hint)


@lru_cache(maxsize=4096)
def _says_unfinished(text: str) -> bool:
    return bool(_UNFINISHED.search(simplify(text[:_LONGEST_REMARK])))
