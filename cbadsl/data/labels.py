"""Reads the labels along one side of a table, once its dimension is known, and refuses wrong ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cbadsl.data.column_names import MOST_CHOICES
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Origin, once_each
from cbadsl.data.headings import WrittenLabel
from cbadsl.data.layout import Layout
from cbadsl.data.vocabulary import FurtherDimension
from cbadsl.dimensions import TRUE_AGE, Dimension, Label, Role
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import Message, msg


@dataclass(frozen=True)
class Axis:
    """The labels down one column of a table, or across its headings."""

    # With the labels that the table has.
    dimension: Dimension
    # One cell for each row, or for each column that is read.
    cells: list[Cell]
    # What each cell stands for: one label, or a range of years.
    labels: Sequence[Sequence[Label]]
    has_plus_group: bool = False


def counted_axis(name: str, cells: list[Cell], written: list[WrittenLabel], layout: Layout) -> Axis:
    """An axis of years, seasons or ages."""
    _refuse_misplaced_labels(name, cells, written, layout)
    ranges = [label.values for label in written]
    present: set[Label] = {number for numbers in set(ranges) for number in numbers}
    has_plus_group = any(label.is_plus_group for label in written)
    return Axis(layout.vocabulary.dimension(name, present), cells, ranges, has_plus_group)


def further_axis(further: FurtherDimension, cells: list[Cell], layout: Layout) -> Axis:
    """An axis of a further dimension. Every cell must hold one of the model's labels."""
    labels: list[Label] = []
    unknown: list[Cell] = []
    for cell in cells:
        label = further.label(cell.text)
        if label is None:
            unknown.append(cell)
        else:
            labels.append(label)
    if unknown:
        shown = list(dict.fromkeys(unknown))[:MAX_PROBLEMS]
        raise once_each([(cell, not_a_label_of(further, cell, layout.origin)) for cell in shown])
    dimension = layout.vocabulary.dimension(further.name, set(labels))
    return Axis(dimension, cells, [(label,) for label in labels])


def _refuse_misplaced_labels(
    name: str, cells: list[Cell], written: list[WrittenLabel], layout: Layout
) -> None:
    """Refuses a plus group that is not the last age, and a label that is of another dimension."""
    origin = layout.origin
    is_of_ages = name in (Role.AGE, TRUE_AGE)
    last = max(label.last for label in written)
    for label, cell in zip(written, cells, strict=True):
        if label.is_plus_group and not (is_of_ages and label.first == last):
            cause = msg("`{text}` is a plus group, which only the last age can be", text=cell.shown)
            hint = _about_early_plus_group(label, layout) if name == Role.AGE else None
            raise origin.error("bad-label", cell, cause, hint)
        if not _belongs_to(name, label):
            cause = msg("`{text}` does not belong among labels of `{axis}`", text=cell.shown, axis=name)
            raise origin.error("bad-label", cell, cause)

    if any(label.is_calendar_year for label in written):
        for label, cell in zip(written, cells, strict=True):
            if not label.is_calendar_year:
                cause = msg("`{text}` is not a year like the others", text=cell.shown)
                raise origin.error("bad-label", cell, cause)


def _about_early_plus_group(label: WrittenLabel, layout: Layout) -> Message:
    """The hint for `4+` in a table that goes on to `6+`. Within the model's plus group, it pools like any age."""
    model_ages = layout.vocabulary.model_labels(Role.AGE)
    if model_ages and label.first >= max(model_ages):
        return msg(
            "if it is the oldest group of some years or parts, write `{age}` and pool with `other_ages`; "
            "if it is a sum of other ages, leave it out with `cells`",
            age=label.first,
        )
    return msg("correct it, or leave it out with `cells`")


def _belongs_to(name: str, label: WrittenLabel) -> bool:
    if label.is_calendar_year and name != Role.YEAR:
        return False
    # True ages may be written as `age 3`.
    return label.dimension in (None, name) or (label.dimension == Role.AGE and name == TRUE_AGE)


def not_a_counted_label(cell: Cell, origin: Origin) -> Problem:
    """The problem with a cell that should hold a year, a season or an age."""
    hint = msg("correct it, or leave it out with `cells`")
    if not cell.text:
        return origin.problem("missing-label", cell, msg("these figures have no year, season or age"), hint)
    cause = msg("`{text}` is not a year, a season or an age", text=cell.shown)
    return origin.problem("bad-label", cell, cause, hint)


def not_a_label_of(further: FurtherDimension, cell: Cell, origin: Origin) -> Problem:
    """The problem with a cell that should hold a label of a further dimension."""
    choices = [str(label) for label in further.dimension.labels]
    if len(choices) > MOST_CHOICES:
        choices = [*choices[:MOST_CHOICES], "…", choices[-1]]
    hint = msg("the choices are: {names}", names=choices)
    if not cell.text:
        cause = msg("these figures have no `{dimension}`", dimension=further.name)
        return origin.problem("missing-label", cell, cause, hint)
    cause = msg("`{text}` does not belong among labels of `{axis}`", text=cell.shown, axis=further.name)
    return origin.problem("bad-label", cell, cause, hint)


def ambiguous_axis(layout: Layout, cell: Cell, setting: Literal["down", "across"]) -> InputError:
    """The error for labels whose dimension only a setting can tell."""
    if setting == "down":
        cause = msg("the headings do not say what the rows run over")
        hint = msg('say it with `down = "year"`, `"season"` or `"age"`')
    else:
        cause = msg("the headings do not say what the columns run over")
        hint = msg('say it with `across = "age"`, `"season"`, `"year"` or `"true_age"`')
    vocabulary = layout.vocabulary
    if vocabulary.further:
        names = [*vocabulary.counted, *vocabulary.further]
        hint = msg("say it with `{setting}`, which may be: {names}", setting=setting, names=names)
    return layout.origin.error("ambiguous-axis", cell, cause, hint)
