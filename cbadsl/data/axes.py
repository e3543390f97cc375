"""Decides which columns to read, and what the rows and the columns run over."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from cbadsl.data.grid import MAX_PROBLEMS, Cell
from cbadsl.data.headings import Label, is_summary, named_axes, parse_label, row_label, simplify
from cbadsl.data.layout import Layout, find_column, refuse_unheaded_figures
from cbadsl.data.numbers import is_figure, is_missing, is_number
from cbadsl.data.options import ReadOptions, listed
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg

Axes = Mapping[str, tuple[int, ...]]
_RANGE_OR_BOUND = re.compile(r"(?:(?:edad(?:es)?|ages?) ?)?(?:[<≤]=? ?\d+|\d+ ?(?:[-–/]|a|y|to) ?\d+\+?)")


@dataclass(frozen=True)
class Run:
    """The labels along one axis, with the cells that hold them: one for each row, or for each column read."""

    axis: str
    labels: list[Label]
    cells: list[Cell]


def choose_columns(layout: Layout, options: ReadOptions) -> tuple[list[int], list[Label]]:
    """The positions of the columns to read, and their labels if they run over an axis."""
    header, origin = layout.header, layout.origin
    if options.column is not None:
        chosen = [find_column(str(name), header, origin) for name in listed(options.column)]
        return chosen, _labels_of_listed(layout, chosen, options) if isinstance(options.column, list) else []
    refuse_unheaded_figures(layout)
    columns = [index for index in layout.value_columns if header[index].text]
    labels = _labels_of_headings(layout, columns)
    if options.across and not layout.transposed:
        labels = {i: x for i, x in labels.items() if x.axis == options.across or (x.is_plain and not x.axis)}
    others = [i for i in columns if i not in labels and _has_numbers(layout, i)]
    is_family = len({label.family for label in labels.values() if not label.is_plain}) <= 1 and (
        all(label.is_plain for label in labels.values())
        or (len(labels) > 1 and all(label.axis for label in labels.values()))
    )
    if labels and is_family and (options.across or all(is_summary(header[i].text) for i in others)):
        for heading in (header[i] for i in others if _RANGE_OR_BOUND.fullmatch(simplify(header[i].shown))):
            cause = msg("`{text}` is not a year, a season or an age", text=heading.shown)
            hint = msg("give the column one age, or list the columns to read in `column`")
            raise origin.error("bad-label", heading, cause, hint)
        return list(labels), list(labels.values())
    candidates = [index for index in columns if _is_meant_as_figures(layout, index)] or columns
    if len(candidates) == 1:
        return candidates, []
    if not candidates:
        raise error("empty-table", msg("`{file}` has labels but no column of values", file=origin.name))
    names = [header[index].shown for index in candidates[:30]]
    message = msg("`{file}` has several columns of figures: {names}", file=origin.name, names=names)
    hint = msg('choose one with `column = "..."`, or all the numbered ones with `across`')
    raise error("ambiguous-column", message, hint=hint if labels else msg('choose one with `column = "..."`'))


def _labels_of_headings(layout: Layout, columns: list[int]) -> dict[int, Label]:
    labels: dict[int, Label] = {}
    for index in columns:
        text = layout.header[index].text
        if not is_summary(text) and (label := parse_label(text)):
            # Alone, these letters are a name, such as that which R gives to a column of row numbers.
            follows = index - 1 in labels and labels[index - 1].first == label.first - 1
            if follows or simplify(text) not in ("v", "x"):
                labels[index] = label
    return labels


def _is_meant_as_figures(layout: Layout, index: int) -> bool:
    """A column that cannot be read must not leave its neighbour as the only choice."""
    texts = [row[index].text for row in layout.rows if row[index].text]
    return any(map(is_figure, texts)) or (bool(texts) and all(map(is_missing, texts)))


def _has_numbers(layout: Layout, index: int) -> bool:
    return any(is_number(row[index].text) for row in layout.rows)


def _labels_of_listed(layout: Layout, chosen: list[int], options: ReadOptions) -> list[Label]:
    axis, given = ("age", options.ages) if options.ages else ("year", options.years)
    if not chosen or (given and len(given) != len(chosen)):
        raise error("conflicting-settings", msg("`column` must list one heading for each label"))
    if given:
        return [Label(label, label, axis=axis) for label in given]
    labels = [parse_label(layout.header[index].text) for index in chosen]
    if options.across == "season" and not any(labels):
        return [Label(season, season, axis="season") for season in range(1, len(chosen) + 1)]
    for index, label in zip(chosen, labels, strict=True):
        if label is None:
            cause = msg(
                "the heading `{text}` does not say which age or season it is", text=layout.header[index].shown
            )
            hint = msg('give `ages`, or `across = "season"`')
            raise layout.origin.error("bad-label", layout.header[index], cause, hint)
    return [label for label in labels if label]


def read_labels(layout: Layout) -> list[tuple[list[Label], list[Cell]]]:
    """For each label column. A blank repeats the label above, as under a merged cell, if another follows."""
    problems: list[Problem] = []
    columns = []
    for index in layout.keys:
        cells: list[Cell] = []
        for row in layout.rows:
            repeats = cells and index != layout.keys[-1] and not row[index].text
            cells.append(cells[-1] if repeats else row[index])
        labels = [row_label(cell.text) for cell in cells]
        bad = [cell for cell, label in zip(cells, labels, strict=True) if label is None]
        problems += [_bad_label(layout, cell) for cell in bad[:MAX_PROBLEMS]]
        columns.append(([label for label in labels if label], cells))
    if problems:
        raise InputError(*list(dict.fromkeys(problems))[:MAX_PROBLEMS])
    return columns


def _bad_label(layout: Layout, cell: Cell) -> Problem:
    hint = msg("correct it, or leave it out with `cells`")
    if not cell.text:
        return layout.origin.problem(
            "missing-label", cell, msg("these figures have no year, season or age"), hint
        )
    return layout.origin.problem(
        "bad-label", cell, msg("`{text}` is not a year, a season or an age", text=cell.shown), hint
    )


def name_axes(
    layout: Layout, columns: list[int], across: list[Label], options: ReadOptions, axes: Axes
) -> list[Run]:
    """The runs of the label columns, then that of the headings if they are labels."""
    keyed = read_labels(layout)
    declared: list[str] = list(listed(options.down))
    if layout.transposed and options.across:
        declared = [options.across]
    headings = [named_axes(layout.header[index].text) for index in layout.keys]
    spare = [axis for axis in declared if not any(axis in named[:1] for named in headings)]
    # What a corner names may be the headings beside it rather than the labels under it.
    corner = list(headings[-1]) if headings else []
    names: list[str | None] = []
    for named, (labels, _) in zip(headings, keyed, strict=True):
        if declared and not (named and named[0] in declared):
            names.append(spare.pop(0) if spare else None)
        else:
            names.append(named[0] if declared else _axis_down(named, labels, across, layout, axes))
    top = _axis_across(across, names, corner, layout, options, axes) if across else None
    runs = []
    for name, index, (labels, cells) in zip(names, layout.keys, keyed, strict=True):
        name = name or _only_fit(labels, [top, *names], axes)
        if name is None:
            hint = msg('say it with `down = "year"`, `"season"` or `"age"`')
            cause = msg("the headings do not say what the rows run over")
            raise layout.origin.error(
                "ambiguous-axis", cells[0] if cells else layout.header[index], cause, hint
            )
        runs.append(Run(name, labels, cells))
    if across:
        if top is None:
            hint = msg('say it with `across = "age"`, `"season"`, `"year"` or `"true_age"`')
            cause = msg("the headings do not say what the columns run over")
            raise layout.origin.error("ambiguous-axis", layout.header[columns[0]], cause, hint)
        runs.append(Run(top, across, [layout.header[index] for index in columns]))
    return runs


def _are_years(labels: list[Label]) -> bool:
    return bool(labels) and all(label.is_calendar_year for label in labels)


def _own_axis(labels: list[Label]) -> str | None:
    """What the labels say of themselves: `Edad 3`, `1990`, `6+`."""
    if _are_years(labels):
        return "year"
    return next((label.axis for label in labels if label.axis), None)


def _axis_down(
    named: tuple[str, ...], labels: list[Label], across: list[Label], layout: Layout, axes: Axes
) -> str | None:
    if own := _own_axis(labels):
        return own
    if _are_years(across):
        named = tuple(axis for axis in named if axis != "year")
    elif len(layout.keys) == 1 and named and _fits_only_turned(named[0], labels, across, axes):
        return None
    if not named and layout.transposed:
        return layout.across
    return named[0] if named else None


def _fits_only_turned(axis: str, labels: list[Label], across: list[Label], axes: Axes) -> bool:
    """With years 1..30, `year` in the corner may head the row of years and not the column of ages."""
    down, top = ({label.first for label in run} for run in (labels, across))
    return top == set(axes.get(axis, ())) != down and any(down == set(other) for other in axes.values())


def _axis_across(
    labels: list[Label],
    down: list[str | None],
    corner: list[str],
    layout: Layout,
    options: ReadOptions,
    axes: Axes,
) -> str | None:
    said = [options.across, _own_axis(labels), layout.across, *corner]
    if options.across or said[1]:
        return options.across or said[1]
    return next((axis for axis in said if axis and axis not in down), None) or _only_fit(labels, down, axes)


def _only_fit(labels: list[Label], taken: list[str | None], axes: Axes) -> str | None:
    """The axis of bare labels, when the model leaves just one."""
    values = {label.first for label in labels}
    if "age" not in taken and (any(label.plus for label in labels) or "true_age" in taken):
        return "age"
    if not any(taken) and values != set(axes.get("age", ())):
        return None
    if "age" in taken and values == set(axes.get("age", ())):
        return None
    free = [axis for axis in ("year", "season", "age") if axis in axes and axis not in taken]
    fitting = [axis for axis in free if values <= set(axes[axis])]
    if not fitting and "age" not in taken and "year" in taken:
        return "age"
    return fitting[0] if len(fitting) == 1 else None
