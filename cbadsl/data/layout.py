"""Brings any table to one shape: label columns, headed value columns, and rows of data."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.data.delimited import SPACE, recut
from cbadsl.data.filters import keep_matching, set_aside_marked_rows
from cbadsl.data.grid import Grid, Origin, Row, filled
from cbadsl.data.header import Sections
from cbadsl.data.headings import is_summary, named_axes, row_label, simplify
from cbadsl.data.numbers import is_figure, is_missing, is_number
from cbadsl.data.options import ReadOptions, listed
from cbadsl.data.rows import another_table, padded, raggedness, sort_rows
from cbadsl.language.errors import InputError, Problem, error, suggest
from cbadsl.language.messages import msg


@dataclass
class Layout:
    """`keys` are the positions of the label columns, `filters` those of the columns named by `where`."""

    origin: Origin
    header: Row
    keys: list[int]
    filters: list[int]
    across: str | None
    transposed: bool = False
    rows: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    filtered_out: list[str] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)

    @property
    def value_columns(self) -> list[int]:
        """Those that have a heading or hold something."""
        taken = {*self.keys, *self.filters}
        return [
            index
            for index, heading in enumerate(self.header)
            if index not in taken and (heading.text or any(row[index].text for row in self.rows))
        ]


def arrange(grid: Grid, sections: Sections, options: ReadOptions) -> Layout:
    transposed = _has_series_in_rows(sections, options)
    header, body, notes = sections.header, sections.body, list(sections.titles)
    if transposed:
        header, body = _transpose(grid, sections, notes)
    conditions = [_condition(text, header, grid.origin) for text in listed(options.where)]
    filters = [index for index, _ in conditions]
    keys = _key_columns(header, body, filters, options)
    layout = Layout(grid.origin, header, keys, filters, sections.across, transposed, notes=notes)
    sort_rows(layout, body, grid.separator == SPACE and not transposed)
    if grid.separator == ",":
        # There, a decimal comma pushes the rest of its row under the wrong headings.
        refuse_unheaded_figures(layout)
    for index, wanted in conditions:
        keep_matching(layout, index, wanted)
    set_aside_marked_rows(layout)
    if not layout.rows:
        raise no_figures(grid.origin)
    return layout


def refuse_unheaded_figures(layout: Layout) -> None:
    """Columns before the labels are exempt: R and pandas number their rows there."""
    for index in layout.value_columns:
        if not layout.header[index].text and index > min(layout.keys, default=0):
            for row in layout.rows:
                if is_number(row[index].text):
                    cause = msg("this column of figures has no heading")
                    raise layout.origin.error("missing-heading", row[index], cause)


def no_figures(origin: Origin) -> InputError:
    return error("empty-table", msg("`{file}` holds no rows of figures", file=origin.name))


def find_column(wanted: str, header: Row, origin: Origin) -> int:
    found = [i for i, cell in enumerate(header) if cell.text == wanted]
    found = found or [i for i, cell in enumerate(header) if simplify(cell.text) == simplify(wanted)]
    if not found:
        message = msg(
            "`{file}` has no column `{column}` among the headings of row {row}",
            file=origin.name,
            column=wanted,
            row=header[0].row,
        )
        raise error("missing-column", message, hint=suggest(wanted, [c.shown for c in filled(header)[:50]]))
    if len(found) > 1:
        cause = msg("there are two columns headed `{column}`", column=wanted)
        raise origin.error("repeated-column", header[found[1]], cause)
    return found[0]


def _has_series_in_rows(sections: Sections, options: ReadOptions) -> bool:
    """`Año 1990 1991 ...` over `Captura 11609 19768 ...`"""
    headings = [cell.text for cell in filled(sections.header[1:]) if not is_summary(cell.text)]
    if options.where or not headings or not all(map(row_label, headings)):
        return False
    names = [row[0].text for row in sections.body if any(is_number(cell.text) for cell in row[1:])]
    return bool(names) and not any(row_label(name) or is_number(name) for name in names)


def _transpose(grid: Grid, sections: Sections, notes: list[Row]) -> tuple[Row, list[Row]]:
    width, rows = len(sections.header), [sections.header]
    for row in sections.body:
        row = recut(row, width, grid.origin) if grid.separator == SPACE else row
        if grid.separator == SPACE:
            figures = sum(is_number(cell.text) for cell in row[1:])
        else:
            figures = sum(is_figure(cell.text) or is_missing(cell.text) for cell in filled(row[1:]))
        if not figures or (grid.separator == SPACE and 2 * figures < len(row) - 1 != width - 1):
            notes.append(row)
        elif ragged := raggedness(row, sections.header, grid.origin):
            raise InputError(ragged)
        else:
            rows.append(padded(row, width))
    header, *body = map(list, zip(*rows, strict=True))
    return header, [row for row in body if filled(row)]


def _condition(text: str, header: Row, origin: Origin) -> tuple[int, str]:
    column, equals, wanted = text.partition("=")
    if not equals:
        hint = msg('write a heading and a text, as in `where = "fleet = coastal"`')
        raise error("bad-filter", msg("`{text}` is not a condition on a column", text=text), hint=hint)
    return find_column(column.strip(), header, origin), wanted.removeprefix("=").strip()


def _key_columns(header: Row, body: list[Row], filters: list[int], options: ReadOptions) -> list[int]:
    chosen = {simplify(str(name)) for name in listed(options.column)}
    free = [i for i, cell in enumerate(header) if i not in filters and simplify(cell.text) not in chosen]
    named = [index for index in free if named_axes(header[index].text)]
    down = listed(options.down)
    by_name = [index for index in named if named_axes(header[index].text)[0] in down]
    if down and len(by_name) == len(down):
        return by_name
    if down:
        return sorted(by_name + [index for index in free if index not in by_name][: len(down) - len(by_name)])
    if len(free) + len(chosen) < 2 or not free or free[0] in named:
        return named
    labels = [label for row in body if len(row) > free[0] and (label := row_label(row[free[0]].text))]
    if not named:
        figures = sum(any(is_number(c.text) for c in row[1:]) for row in body if not is_summary(row[0].text))
        return free[:1] if labels and 2 * len(labels) >= figures else []
    # Years under a heading that is not known, beside a column of ages or seasons.
    has_years = any("year" in named_axes(header[index].text) for index in named)
    is_years = bool(labels) and not has_years and all(label.is_calendar_year for label in labels)
    return free[:1] + named if is_years else named


def refuse_table_beside(layout: Layout, columns: list[int]) -> None:
    """Past an empty column, figures that have years of their own belong to another table."""
    blocks: list[list[int]] = [[]]
    for index, heading in enumerate(layout.header):
        if heading.text or any(row[index].text for row in layout.rows):
            blocks[-1].append(index)
        else:
            blocks.append([])
    for block in (set(block) for block in blocks):
        for index in block - set(columns) if block & set(columns) and not block & set(layout.keys) else ():
            labels = [row_label(row[index].text) for row in layout.rows if row[index].text]
            if labels and all(label and label.is_calendar_year for label in labels):
                raise another_table(layout.origin, layout.header[index])
