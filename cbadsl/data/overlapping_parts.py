"""Warnings of parts of a sum that hold one another's fish: `Ene-Mar` and `Feb`, or a month's running total."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cbadsl.data.grid import Cell, filled
from cbadsl.data.headings import bare_words, is_month, month_number, simplify, spans_years
from cbadsl.data.layout import Layout
from cbadsl.data.sums import KnownParts
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_JOINED = re.compile(r" ?[+/,&–—-] ?| (?:y|e|a|and|to) ")
_CUMULATIVE = re.compile(r"\b(?:acum(?:ulad[oa]s?)?|cumulative)\b")
_HEADINGS_OF_TIME = re.compile("mes|meses|months?|semana|week|dia|day|fecha|date|trimestre|quarter")
# Fewer monthly catches than this may well rise in every year.
_FEWEST_RISING_PARTS = 8


def overlapping_parts(
    layout: Layout, columns: list[int], known: KnownParts, *, adds_columns: bool
) -> Iterator[Problem]:
    """The first warning of each kind about these parts, which were read from these columns."""
    headings = [layout.header[index] for index in columns] if adds_columns else []
    for warnings in (
        _ranges_of_years(layout),
        (warning for names in [headings, *_names_in_sums(layout)] for warning in _joined(layout, names)),
        _running_totals(layout, columns, known, headings),
    ):
        if first := next(warnings, None):
            yield first


def _ranges_of_years(layout: Layout) -> Iterator[Problem]:
    """Warns of a catch for `2001-2003`. A range repeats its values, which suits weights but not catches."""
    labels = [row[index] for row in layout.rows for index in layout.label_columns]
    for cell in [*layout.header, *labels]:
        if spans_years(cell.text):
            cause = msg("the figures of `{text}` were added in full to each of those years", text=cell.shown)
            hint = msg("give each year its own figures; for one fishing year, add `split_year`")
            yield layout.origin.problem("doubtful-sum", cell, cause, hint)


def _names_in_sums(layout: Layout) -> list[list[Cell]]:
    """The cells of one summed column, for each set of rows that differ in that column alone."""
    names: dict[tuple[int, tuple[str, ...]], list[Cell]] = defaultdict(list)
    for column in layout.summed_columns:
        for row in layout.rows:
            others = [row[index].text for index in layout.summed_columns if index != column]
            names[column, (*layout.labels_of(row), *others)].append(row[column])
    return list(names.values())


def _joined(layout: Layout, names: list[Cell]) -> Iterator[Problem]:
    """Warns of `Norte + Sur` beside both `Norte` and `Sur`, and of `Ene-Mar` beside any of its months."""
    by_name = {bare_words(cell.text): cell for cell in names}
    for name, cell in by_name.items():
        pieces = _JOINED.split(name)
        if len(pieces) < 2:
            continue
        if all(map(is_month, pieces)):
            first = month_number(pieces[0])
            span = (month_number(pieces[-1]) - first) % 12
            months = [other for other in by_name if is_month(other)]
            within = [other for other in months if (month_number(other) - first) % 12 <= span]
        else:
            within = pieces if all(piece in by_name for piece in pieces) else []
        if within:
            cause = msg("`{name}` was added to `{other}`", name=cell.shown, other=by_name[within[0]].shown)
            hint = msg("if it is their total, call it `Total`")
            yield layout.origin.problem("doubtful-sum", cell, cause, hint)


def _running_totals(
    layout: Layout, columns: list[int], known: KnownParts, added_headings: list[Cell]
) -> Iterator[Problem]:
    """Warns of a sum over months whose figures are called cumulative, or never fall within a year."""
    names = [*added_headings, *(layout.rows[0][index] for index in layout.summed_columns)]
    is_over_time = any(is_month(cell.text) for cell in names) or any(
        _HEADINGS_OF_TIME.fullmatch(bare_words(layout.header[index].text)) for index in layout.summed_columns
    )
    sums = [values for values in known.values() if len(values) > 1]
    if not is_over_time or not sums:
        return
    of_columns = {cell for lines in layout.names.lines for cell in lines}
    titles = [cell for row in layout.notes for cell in filled(row) if cell not in of_columns]
    wording = [*(cell for index in columns for cell in layout.names.lines[index]), *titles]
    is_called_so = any(_CUMULATIVE.search(simplify(cell.text)) for cell in wording)
    series = [list(values.values()) for values in sums]
    never_falls = all(earlier <= later for amounts in series for earlier, later in pairwise(amounts))
    rises_long = sum(len(set(amounts)) >= _FEWEST_RISING_PARTS for amounts in series) > 1
    # With ports too, the figures fall where the next port starts.
    has_other_parts = len(layout.summed_columns) + bool(added_headings) > 1
    if (never_falls and rises_long) or (is_called_so and (never_falls or has_other_parts)):
        cause = msg("these figures seem to be running totals, but `sum_over` added them")
        hint = msg("if they are, read only the last of each year, with `where` or `column`")
        yield layout.origin.problem("doubtful-sum", next(iter(sums[0])).cell, cause, hint)
