"""Chooses the columns whose values are read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cbadsl.data.added_columns import columns_to_add, refuse_lost_dimension
from cbadsl.data.headings import (
    WrittenLabel,
    is_month,
    is_summary,
    parse_label,
    simplify,
)
from cbadsl.data.labels import ambiguous_axis, not_a_label_of
from cbadsl.data.layout import Layout, headed_columns, is_meant_as_figures
from cbadsl.data.numbers import is_figure
from cbadsl.data.options import ReadOptions
from cbadsl.data.vocabulary import FurtherDimension
from cbadsl.dimensions import Role
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

_RANGE_OF_AGES = re.compile(r"(?:(?:edad(?:es)?|ages?) ?)?(?:[<≤]=? ?\d+|\d+ ?(?:[-–/]|a|y|to) ?\d+\+?)")
_MOST_HEADINGS_SHOWN = 30


@dataclass(frozen=True)
class ValueColumns:
    """The columns to read: a single one, several to add, or one for each label of a dimension."""

    positions: list[int]
    # The label of each column, if the headings are years, seasons, ages or bare whole numbers.
    labels: list[WrittenLabel] = field(default_factory=list)
    # The dimension of the headings, if they are plainly those of a further one.
    further: FurtherDimension | None = None

    @property
    def have_labels(self) -> bool:
        return bool(self.labels) or self.further is not None


def choose_columns(layout: Layout, options: ReadOptions) -> ValueColumns:
    """The columns that `column` names; else those headed by labels; else the only one with figures."""
    if options.adds_columns:
        parts = columns_to_add(layout, options)
        if options.across:
            return _choose_among(layout, parts, options)
        refuse_lost_dimension(layout, parts)
        return ValueColumns(parts)
    if isinstance(options.column, list):
        return _listed_columns(layout, list(map(layout.names.find, options.column_headings)), options)
    if options.column is None:
        return _choose_among(layout, headed_columns(layout), options)

    wanted = str(options.column)
    chosen = layout.names.find_all(wanted)
    if len(chosen) == 1:
        return ValueColumns(chosen)
    own_headings = {simplify(layout.header[index].text) for index in chosen}
    lowest_lines = {simplify(line.text) for index in chosen for line in layout.names.lines[index][-1:]}
    if len(own_headings) == 1 or lowest_lines == {simplify(wanted)}:
        raise layout.names.repeated(wanted, chosen)
    # It is the heading of a group, such as `Machos` above their ages.
    return _choose_among(layout, [index for index in chosen if index in layout.value_columns], options)


def _choose_among(layout: Layout, headed: list[int], options: ReadOptions) -> ValueColumns:
    """Of these columns, those that are headed by labels; else the only one with figures."""
    if further := _further_dimension_across(layout, headed, options):
        return _columns_of_further(layout, headed, further, is_declared=options.across is not None)

    labels = _labels_of_headings(layout, headed, options)
    others = [layout.header[index] for index in headed if index not in labels and layout.has_numbers(index)]
    may_leave_others_out = options.across or all(is_summary(heading.text) for heading in others)
    if not (labels and _are_of_one_kind(list(labels.values())) and may_leave_others_out):
        return ValueColumns([_only_column_of_figures(layout, headed, some_are_numbered=bool(labels))])
    for heading in others:
        # To leave out a column such as `3-5` would lose fish.
        if _RANGE_OF_AGES.fullmatch(simplify(heading.shown)):
            cause = msg("`{text}` is not a year, a season or an age", text=heading.shown)
            hint = msg("give the column one age, or list the columns to read in `column`")
            raise layout.origin.error("bad-label", heading, cause, hint)
    return ValueColumns(list(labels), list(labels.values()))


def _further_dimension_across(
    layout: Layout, columns: list[int], options: ReadOptions
) -> FurtherDimension | None:
    """The further dimension that `across` names, or to which the headings plainly belong."""
    if not columns:
        return None
    if options.across and not layout.transposed:
        return layout.vocabulary.further.get(options.across)
    evident = layout.vocabulary.evident_dimensions([layout.header[index].text for index in columns])
    if len(evident) > 1:
        raise ambiguous_axis(layout, layout.header[columns[0]], "across")
    return evident[0] if evident else None


def _columns_of_further(
    layout: Layout, headed: list[int], further: FurtherDimension, *, is_declared: bool
) -> ValueColumns:
    """The columns headed by labels of a further dimension.

    Any other column of figures may be a mistyped label. It is left out only if `across` was given and every
    label has its column, or if the labels are bins and its heading, such as `samples`, has no digit.
    """
    own = [index for index in headed if further.holds(layout.header[index].text)]
    if not own:
        raise InputError(not_a_label_of(further, layout.header[headed[0]], layout.origin))
    found = {further.label(layout.header[index].text) for index in own}
    if is_declared and len(found) == len(further.dimension):
        return ValueColumns(own, further=further)
    for index in headed:
        heading = layout.header[index]
        if is_declared and further.dimension.edges and not any(map(str.isdigit, heading.text)):
            continue
        if index not in own and not is_summary(heading.text) and any(map(is_figure, layout.texts_in(index))):
            raise InputError(not_a_label_of(further, heading, layout.origin))
    return ValueColumns(own, further=further)


def _labels_of_headings(layout: Layout, columns: list[int], options: ReadOptions) -> dict[int, WrittenLabel]:
    """The year, season or age of each column whose heading has one, and agrees with `across`."""
    labels: dict[int, WrittenLabel] = {}
    for index in columns:
        text = layout.header[index].text
        label = parse_label(text)
        if label is None or is_summary(text):
            continue
        # Alone, these letters are not Roman numerals but names, as R gives to a column of row numbers.
        follows_previous = index - 1 in labels and labels[index - 1].first == label.first - 1
        if follows_previous or simplify(text) not in ("v", "x"):
            labels[index] = label
    if options.across and not layout.transposed:
        return {index: label for index, label in labels.items() if _may_belong_to(options.across, label)}
    return labels


def _may_belong_to(dimension: str, label: WrittenLabel) -> bool:
    if label.dimension:
        return label.dimension == dimension
    return label.is_plain


def _are_of_one_kind(labels: list[WrittenLabel]) -> bool:
    """Whether headings are plain labels, or differ only in their label, as `age_1_kg` and `age_2_kg` do."""
    families = {label.family for label in labels if not label.is_plain}
    if not families:
        return True
    return len(families) == 1 and len(labels) > 1 and all(label.dimension for label in labels)


def _only_column_of_figures(layout: Layout, headed: list[int], *, some_are_numbered: bool) -> int:
    """The position of the one column that there is to read."""
    file = layout.origin.name
    candidates = [index for index in headed if is_meant_as_figures(layout, index)] or headed
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise error("empty-table", msg("`{file}` has labels but no column of values", file=file))
    names = [layout.names.shown(index) for index in candidates[:_MOST_HEADINGS_SHOWN]]
    message = msg("`{file}` has several columns of figures: {names}", file=file, names=names)
    if some_are_numbered:
        hint = msg('choose one with `column = "..."`, or all the numbered ones with `across`')
    elif sum(map(is_month, names)) > 1:
        hint = msg('choose one with `column = "..."`, or add up the months with `sum_over = columns`')
    else:
        hint = msg('choose one with `column = "..."`')
    raise error("ambiguous-column", message, hint=hint)


def _listed_columns(layout: Layout, chosen: list[int], options: ReadOptions) -> ValueColumns:
    """The columns that `column` lists, labelled by `ages` or `years` or else by their headings."""
    given = options.ages or options.years
    if not chosen or (given and len(given) != len(chosen)):
        raise error("conflicting-settings", msg("`column` must list one heading for each label"))
    if given:
        return _labelled_in_order(chosen, Role.AGE if options.ages else Role.YEAR, given)
    if further := _further_dimension_across(layout, chosen, options):
        return ValueColumns(chosen, further=further)

    headings = [layout.header[index] for index in chosen]
    if options.across == Role.SEASON and not any(parse_label(heading.text) for heading in headings):
        return _labelled_in_order(chosen, Role.SEASON, list(range(1, len(chosen) + 1)))
    labels = []
    for heading in headings:
        label = parse_label(heading.text)
        if label is None:
            cause = msg("the heading `{text}` does not say which age or season it is", text=heading.shown)
            raise layout.origin.error("bad-label", heading, cause, msg('give `ages`, or `across = "season"`'))
        labels.append(label)
    return ValueColumns(chosen, labels)


def _labelled_in_order(chosen: list[int], role: Role, numbers: list[int]) -> ValueColumns:
    return ValueColumns(chosen, [WrittenLabel(number, number, dimension=role.value) for number in numbers])
