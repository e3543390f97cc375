"""Chooses the columns that `sum_over = columns` adds, and refuses those that are no parts of one sum."""

from __future__ import annotations

import re

from cbadsl.data.dates import refuse_hidden_years
from cbadsl.data.headings import (
    is_all_parts,
    is_calendar_year,
    is_summary,
    parse_label,
    simplify,
)
from cbadsl.data.layout import Layout, headed_columns, is_meant_as_figures
from cbadsl.data.options import ReadOptions
from cbadsl.dimensions import Role
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# Words that head something other than a catch, or a catch that is already counted.
_OTHER_QUANTITY = re.compile(
    r"%|\b(?:porcentaje|percent(?:age)?|acumulad[oa]|cumulative|cuota|quota|tac|cba|cmp|saldo|esfuerzo|effort|cpue"
    r"|barcos|buques|embarcaciones|vessels|viajes|mareas|trips|lances|hauls|precio|price)\b"
)


def columns_to_add(layout: Layout, options: ReadOptions) -> list[int]:
    """The columns of figures that `column` names, or else all of them. A total is never a part."""
    named = [index for name in options.column_headings for index in layout.names.find_all(name)]
    parts = []
    for index in dict.fromkeys(named or headed_columns(layout)):
        heading = layout.header[index]
        is_a_total = any(is_all_parts(line.text) for line in layout.names.lines[index])
        if is_a_total or not (named or is_meant_as_figures(layout, index)):
            continue
        if not named and is_summary(heading.text):
            cause = msg("the column `{text}` may be a summary and not a part", text=heading.shown)
            raise layout.origin.error("ambiguous-column", heading, cause, msg("list the parts in `column`"))
        parts.append(index)
    if not parts:
        raise error(
            "empty-table", msg("`{file}` has labels but no column of values", file=layout.origin.name)
        )
    _refuse_other_quantities(layout, parts, options)
    return parts


def _refuse_other_quantities(layout: Layout, parts: list[int], options: ReadOptions) -> None:
    """Refuses to add a column such as `%` or `Viajes` to others, unless `column` names it alone."""
    kinds = {index: _OTHER_QUANTITY.findall(simplify(layout.names.full_name(index))) for index in parts}
    if len(set(map(frozenset, kinds.values()))) == 1:
        return
    named_alone = [layout.names.find_all(name) for name in options.column_headings]
    for index in parts:
        if kinds[index] and [index] not in named_alone:
            cause = msg(
                "the column `{text}` does not seem to be a part of the sum", text=layout.names.shown(index)
            )
            hint = msg("list the parts in `column`")
            raise layout.origin.error("ambiguous-column", layout.header[index], cause, hint)


def refuse_lost_dimension(layout: Layout, parts: list[int]) -> None:
    """Refuses to add into one value columns whose years or ages were likely meant to stay apart."""
    _refuse_groups_of_ages(layout, parts)
    _refuse_years_among_headings(layout, parts)


def _refuse_years_among_headings(layout: Layout, parts: list[int]) -> None:
    """Refuses to add columns such as `ene-2014` and `ene-2015`, if nothing else keeps the years apart."""
    if not any(is_calendar_year(layout.rows[0][index].text) for index in layout.label_columns):
        headings = [layout.header[index]._replace(text=layout.names.full_name(index)) for index in parts]
        refuse_hidden_years(headings, layout.origin)


def _refuse_groups_of_ages(layout: Layout, parts: list[int]) -> None:
    """Refuses to add the ages of `Machos` and `Hembras` all into one value, where a sum by age is likelier meant."""
    labels = [label for index in parts if (label := parse_label(layout.header[index].text))]
    are_ages = layout.across == Role.AGE or any(
        label.is_plus_group or label.dimension == Role.AGE for label in labels
    )
    if are_ages and len({label.first for label in labels}) < len(labels):
        cause = msg("several groups of columns run over ages, and the sum would add the ages too")
        hint = msg('add `across = "age"` to add the groups at each age')
        raise layout.origin.error("ambiguous-axis", layout.header[parts[0]], cause, hint)
