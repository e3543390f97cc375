"""Decides which dimensions the rows and the columns of a table run over.

The evidence, from the strongest: the settings `down` and `across`; labels that speak for themselves, such as
`1990`, `Edad 3` or `north`; the headings; and last, the only dimension of the model that bare numbers fit.
"""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.data.columns import ValueColumns
from cbadsl.data.grid import MAX_PROBLEMS, Cell, once_each
from cbadsl.data.headings import WrittenLabel, may_head_years, names_parts, row_label
from cbadsl.data.labels import Axis, ambiguous_axis, counted_axis, further_axis, not_a_counted_label
from cbadsl.data.layout import Layout
from cbadsl.data.options import ReadOptions
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import TRUE_AGE, Role
from cbadsl.language.messages import msg


@dataclass(frozen=True)
class TableAxes:
    """The axis of each column of labels, and that of the headings if they are labels."""

    down: list[Axis]
    across: Axis | None

    @property
    def all(self) -> list[Axis]:
        return [*self.down, self.across] if self.across else self.down


@dataclass
class _Side:
    """A column of labels or the row of headings, while its dimension is being found."""

    cells: list[Cell]
    # Its years, seasons, ages or bare whole numbers. Empty if it is plainly of a further dimension.
    labels: list[WrittenLabel]
    # The dimensions that its heading names.
    headed: tuple[str, ...] = ()
    dimension: str | None = None

    @property
    def numbers(self) -> set[int]:
        return {label.first for label in self.labels}


def find_axes(layout: Layout, columns: ValueColumns, options: ReadOptions) -> TableAxes:
    """The axes of a table, with their labels read and checked."""
    headings = [layout.header[index] for index in columns.positions]
    top = _Side(headings, columns.labels)
    if columns.further:
        top.dimension = columns.further.name

    sides = _sides_down(layout, top, options)
    if columns.labels:
        top.dimension = _dimension_across(layout, top, sides, options)
    taken = [top.dimension, *(side.dimension for side in sides)]

    named: list[tuple[str, _Side]] = []
    for side, column in zip(sides, layout.label_columns, strict=True):
        name = side.dimension or _only_fit(side, taken, layout.vocabulary)
        if name == Role.AGE and not side.dimension:
            _refuse_parts_as_ages(layout, column, "down")
        if name is None:
            raise ambiguous_axis(layout, side.cells[0], "down")
        named.append((name, side))
    if not columns.have_labels:
        return TableAxes(_read_axes(layout, named), None)
    if top.dimension is None:
        raise ambiguous_axis(layout, headings[0], "across")
    if top.dimension == Role.AGE and not (options.across or _own_dimension(top.labels)):
        _refuse_parts_as_ages(layout, columns.positions[0], "across")
    *down, across = _read_axes(layout, [*named, (top.dimension, top)])
    return TableAxes(down, across)


def _refuse_parts_as_ages(layout: Layout, column: int, setting: str) -> None:
    """Refuses to take bare numbers for ages, if they stand under a heading such as `Mes`."""
    for heading in layout.names.lines[column]:
        if names_parts(heading.text):
            cause = msg("the numbers under `{text}` do not seem to be ages", text=heading.shown)
            hint = msg(
                "add up the parts with `sum_over = {parts}`, or say what they are with `{setting}`",
                parts=f'"{heading.shown}"' if setting == "down" else "columns",
                setting=setting,
            )
            raise layout.origin.error("ambiguous-axis", heading, cause, hint)


def _read_axes(layout: Layout, named: list[tuple[str, _Side]]) -> list[Axis]:
    """The axis of each side, given the name of its dimension. No two may share one."""
    axes: list[Axis] = []
    for name, side in named:
        if any(axis.dimension.name == name for axis in axes):
            cause = msg("the table runs over `{axis}` twice", axis=name)
            hint = msg("say which is which with `down` and `across`")
            raise layout.origin.error("ambiguous-axis", side.cells[0], cause, hint)
        if name in layout.vocabulary.further:
            axes.append(further_axis(layout.vocabulary.further[name], side.cells, layout))
        else:
            axes.append(counted_axis(name, side.cells, side.labels, layout))
    return axes


def _sides_down(layout: Layout, top: _Side, options: ReadOptions) -> list[_Side]:
    """The columns of labels, each with its dimension if the settings, the labels or the heading give it."""
    sides = []
    for index in layout.label_columns:
        headed = layout.vocabulary.named_by(layout.header[index].text)
        sides.append(_Side(_label_cells(layout, index), [], headed))

    declared = options.row_dimensions
    if layout.transposed and options.across:
        declared = [options.across]
    if declared:
        _share_out(declared, sides)
    else:
        for side in sides:
            side.dimension = _further_dimension_down(layout, side, top)

    counted = [side for side in sides if side.dimension not in layout.vocabulary.further]
    _parse_labels(layout, counted)
    if not declared:
        for side in counted:
            side.dimension = _dimension_down(layout, side, top)
    return sides


def _label_cells(layout: Layout, column: int) -> list[Cell]:
    """The cell that labels each row. A blank repeats the one above, as under a merged cell, if more labels follow."""
    may_repeat = column != layout.label_columns[-1]
    cells: list[Cell] = []
    for row in layout.rows:
        if may_repeat and cells and not row[column].text:
            cells.append(cells[-1])
        else:
            cells.append(row[column])
    return cells


def _parse_labels(layout: Layout, sides: list[_Side]) -> None:
    """Fills in the years, seasons or ages of these columns, or refuses the cells that hold none."""
    problems = []
    for side in sides:
        unreadable = []
        for cell in side.cells:
            if label := row_label(cell.text):
                side.labels.append(label)
            else:
                unreadable.append(cell)
        problems += [(cell, not_a_counted_label(cell, layout.origin)) for cell in unreadable[:MAX_PROBLEMS]]
    if problems:
        raise once_each(list(dict.fromkeys(problems)))


def _share_out(declared: list[str], sides: list[_Side]) -> None:
    """Gives each declared dimension to the column headed by its name, or else to the next column without one."""
    for side in sides:
        if side.headed and side.headed[0] in declared:
            side.dimension = side.headed[0]
    given = {side.dimension for side in sides}
    spare = [name for name in declared if name not in given]
    for side in sides:
        if side.dimension is None and spare:
            side.dimension = spare.pop(0)


def _further_dimension_down(layout: Layout, side: _Side, top: _Side) -> str | None:
    """The further dimension that a column's heading names, or to which its cells plainly belong."""
    vocabulary = layout.vocabulary
    if not vocabulary.further:
        return None
    texts = [cell.text for cell in side.cells]
    for name in side.headed:
        further = vocabulary.further.get(name)
        if further is None:
            continue
        # A corner may name the headings beside it, and not the labels under it.
        names_headings = any(further.holds(cell.text) for cell in top.cells)
        if name == side.headed[0] and (not names_headings or any(map(further.holds, texts))):
            return name
    evident = [further.name for further in vocabulary.evident_dimensions(texts)]
    if len(evident) > 1:
        evident = [name for name in evident if name != top.dimension]
    if len(evident) > 1:
        raise ambiguous_axis(layout, side.cells[0], "down")
    return evident[0] if evident else None


def _dimension_down(layout: Layout, side: _Side, top: _Side) -> str | None:
    """The dimension of a column of whole numbers, if they or the headings tell it."""
    if own := _own_dimension(side.labels):
        return own
    headed = list(side.headed)
    if _are_years(top.labels):
        headed = [name for name in headed if name != Role.YEAR]
    elif headed and _corner_names_headings(layout, side, top):
        return None
    if headed:
        return headed[0]
    return layout.across if layout.transposed else None


def _corner_names_headings(layout: Layout, side: _Side, top: _Side) -> bool:
    """Whether the corner is about the headings: with years 1..30, `year` may stand above a column of ages."""
    vocabulary = layout.vocabulary
    name = side.headed[0]
    if name in vocabulary.further:
        # Had it been about this column, `_further_dimension_down` would have taken it.
        return True
    if not top.labels or len(layout.label_columns) > 1 or top.dimension in vocabulary.further:
        return False
    model_labels = vocabulary.model_labels(name)
    fits_only_headings = top.numbers == model_labels and side.numbers != model_labels
    return fits_only_headings and side.numbers in vocabulary.counted.values()


def _dimension_across(layout: Layout, top: _Side, sides: list[_Side], options: ReadOptions) -> str | None:
    """The dimension of headings that are whole numbers."""
    if certain := options.across or _own_dimension(top.labels):
        return certain
    taken = [side.dimension for side in sides]
    corner = sides[-1].headed if sides and not _corner_heads_years(layout, sides[-1], options) else ()
    for name in (layout.across, *corner):
        if name and name not in taken:
            return name
    return _only_fit(top, taken, layout.vocabulary)


def _corner_heads_years(layout: Layout, side: _Side, options: ReadOptions) -> bool:
    """Whether `Temporada` is about the fishing years under it, and not about the headings beside it."""
    corner = layout.header[layout.label_columns[-1]]
    if not (may_head_years(corner.text) and _are_years(side.labels)):
        return False
    return options.split_year is not None or len(layout.vocabulary.model_labels(Role.SEASON)) < 2


def _are_years(labels: list[WrittenLabel]) -> bool:
    return bool(labels) and all(label.is_calendar_year for label in labels)


def _own_dimension(labels: list[WrittenLabel]) -> str | None:
    """What labels say of themselves, as `Edad 3` and `1990` do."""
    if _are_years(labels):
        return Role.YEAR.value
    return next((label.dimension for label in labels if label.dimension), None)


def _only_fit(side: _Side, taken: list[str | None], vocabulary: Vocabulary) -> str | None:
    """The dimension of bare numbers, when the model leaves just one besides those that are `taken`."""
    age_is_free = Role.AGE not in taken
    if age_is_free and (TRUE_AGE in taken or any(label.is_plus_group for label in side.labels)):
        return Role.AGE.value

    numbers = side.numbers
    free = {name: labels for name, labels in vocabulary.counted.items() if name not in taken}
    if further := _fitting_further(side, taken, vocabulary):
        # A table may have more ages or years than the model, so one shared label leaves the matter open.
        may_be_counted = any(numbers & labels for labels in free.values())
        if len(further) > 1 or may_be_counted:
            return None
        has_every_label = len(numbers) == len(vocabulary.further[further[0]].dimension)
        return further[0] if any(taken) or has_every_label else None

    are_model_ages = numbers == vocabulary.model_labels(Role.AGE)
    if not any(taken) and not are_model_ages:
        return None
    if are_model_ages and not age_is_free:
        return None
    fitting = [name for name, labels in free.items() if numbers <= labels]
    if not fitting and age_is_free and Role.YEAR in taken:
        return Role.AGE.value
    return fitting[0] if len(fitting) == 1 else None


def _fitting_further(side: _Side, taken: list[str | None], vocabulary: Vocabulary) -> list[str]:
    """The further dimensions that are not taken and have all of these labels."""
    fitting = []
    for name, further in vocabulary.further.items():
        if name not in taken and all(further.holds(cell.text) for cell in side.cells):
            fitting.append(name)
    return fitting
