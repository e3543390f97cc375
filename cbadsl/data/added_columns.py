"""Chooses the columns that `sum_over = columns` adds, and refuses those that are no parts of one sum."""

from __future__ import annotations

from cbadsl.data.dates import refuse_hidden_years
from cbadsl.data.headings import (
    is_all_parts,
    is_calendar_year,
    is_month,
    is_summary,
    names_parts,
    parse_label,
)
from cbadsl.data.layout import Layout, headed_columns, is_meant_as_figures
from cbadsl.data.options import ReadOptions
from cbadsl.data.quantities import other_quantities
from cbadsl.dimensions import Role
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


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
    if not named:
        _refuse_columns_out_of_place(layout, parts)
    return parts


def _refuse_other_quantities(layout: Layout, parts: list[int], options: ReadOptions) -> None:
    """Refuses to add a column such as `%` or `Viajes` to others, unless `column` names it or a group of its kind."""
    kinds = {index: other_quantities(layout.names.full_name(index)) for index in parts}
    if len(set(kinds.values())) == 1:
        return
    meant = set()
    for name in options.column_headings:
        named = [index for index in layout.names.find_all(name) if index in kinds]
        if len({kinds[index] for index in named}) == 1:
            meant.update(named)
    for index in parts:
        if kinds[index] and index not in meant:
            raise _not_a_part(layout, index)


def _refuse_columns_out_of_place(layout: Layout, parts: list[int]) -> None:
    """Refuses a column that stands among the labels, as a row's number or a region's does; or among months."""
    last_label = max(layout.key_columns, default=0)
    months = [index for index in parts if is_month(layout.header[index].text)]
    for index in parts:
        is_among_labels = index < last_label < parts[-1] or names_parts(layout.header[index].text)
        is_among_months = index not in months and len(months) > max(2, len(parts) / 2)
        if is_among_labels or is_among_months:
            raise _not_a_part(layout, index)


def _not_a_part(layout: Layout, column: int) -> InputError:
    cause = msg("the column `{text}` does not seem to be a part of the sum", text=layout.names.shown(column))
    hint = msg("list the parts in `column`")
    return layout.origin.error("ambiguous-column", layout.header[column], cause, hint)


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
