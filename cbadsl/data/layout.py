"""Brings any table to one shape: label columns, headed value columns, and rows of data."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cbadsl.data.delimited import SPACE, recut
from cbadsl.data.grid import Cell, Grid, Origin, Row, filled
from cbadsl.data.header import Sections, is_figures
from cbadsl.data.headings import is_summary, named_axes, row_label, simplify
from cbadsl.data.numbers import is_missing, is_number
from cbadsl.data.options import ReadOptions, listed
from cbadsl.language.errors import InputError, Problem, error, suggest
from cbadsl.language.messages import msg

MAX_PROBLEMS = 10
_NOTE_START = re.compile(r"(?:fuente|source|notas?|notes?|p[aá]gina|page):?$", re.IGNORECASE)
_FIGURES_IN_ONE_CELL = re.compile(r"\d{4}\s*[,;|\s]\s*[-\d]")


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
    _sort_rows(layout, body, grid.separator == SPACE and not transposed)
    if grid.separator == ",":
        # There, a decimal comma pushes the rest of its row under the wrong headings.
        refuse_unheaded_figures(layout)
    for index, wanted in conditions:
        _keep_matching(layout, index, wanted)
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
        figures = sum(is_number(cell.text) for cell in row[1:])
        if not figures or (grid.separator == SPACE and 2 * figures < len(row) - 1 != width - 1):
            notes.append(row)
        elif ragged := _raggedness(row, sections.header, grid.origin):
            raise InputError(ragged)
        else:
            rows.append(_padded(row, width))
    header, *body = map(list, zip(*rows, strict=True))
    return header, [row for row in body if filled(row)]


def _condition(text: str, header: Row, origin: Origin) -> tuple[int, str]:
    column, equals, wanted = text.partition("=")
    if not equals:
        hint = msg('write a heading and a text, as in `where = "fleet = coastal"`')
        raise error("bad-filter", msg("`{text}` is not a condition on a column", text=text), hint=hint)
    return find_column(column.strip(), header, origin), wanted.removeprefix("=").strip()


def _keep_matching(layout: Layout, index: int, wanted: str) -> None:
    def matches(row: Row) -> bool:
        return simplify(row[index].text) == simplify(wanted)

    heading = layout.header[index]
    for row in layout.rows:
        if not row[index].text:
            cause = msg("the cell is empty, so `where` cannot tell whether the row belongs")
            raise layout.origin.error("missing-label", row[index], cause)
    if layout.rows and not any(map(matches, layout.rows)):
        cause = msg("no row has `{text}` in the column `{column}`", text=wanted, column=heading.shown)
        choices = list(dict.fromkeys(row[index].shown for row in layout.rows))[:50]
        raise layout.origin.error("no-matching-rows", heading, cause, suggest(wanted, choices))
    layout.rows = list(filter(matches, layout.rows))
    layout.summaries = list(filter(matches, layout.summaries))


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


def _sort_rows(layout: Layout, body: list[Row], spaced: bool) -> None:
    """Sorts rows into data, summaries and notes. Whatever might be data is never dropped as a note."""
    origin, header, width = layout.origin, layout.header, len(layout.header)
    headings = [simplify(cell.text) for cell in filled(header)]
    problems: list[Problem] = []
    other_header: Row | None = None
    for row in body:
        row = recut(row, width, origin) if spaced else row
        labels = [row[index].text for index in layout.keys if index < len(row)]
        has_labels = bool(labels) and all(map(row_label, labels))
        if _is_comment(row) or (not has_labels and [simplify(c.text) for c in filled(row)] == headings):
            layout.notes.append(row)
        elif not has_labels and _is_summary_row(row, labels, layout):
            (layout.notes if _raggedness(row, header, origin) else layout.summaries).append(
                _padded(row, width)
            )
        elif layout.rows and any(map(named_axes, labels)) and len(filled(row)) > 1:
            layout.notes.append(row)
            other_header = row
        elif not has_labels and _is_note(row, labels, layout, spaced):
            layout.notes.append(row)
        elif other_header:
            hint = msg('choose one table with `cells`, as in `cells = "A1:G35"`')
            raise origin.error("several-tables", other_header[0], msg("another table starts here"), hint)
        elif ragged := _raggedness(row, header, origin):
            problems.append(ragged)
        else:
            layout.rows.append(_padded(row, width))
        if len(problems) == MAX_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)


def _is_comment(row: Row) -> bool:
    text = row[0].text
    return text.startswith("#") and not re.match(r"#[¡¿]?[A-Z/0]+[!?]|#N/[AD]|##+$", text)


def _is_summary_row(row: Row, labels: list[str], layout: Layout) -> bool:
    if any(map(is_summary, labels)):
        return True
    return bool(layout.keys) and not any(map(row_label, labels)) and is_summary(filled(row)[0].text)


def _is_note(row: Row, labels: list[str], layout: Layout, spaced: bool) -> bool:
    cells = filled(row)
    if _FIGURES_IN_ONE_CELL.match(cells[0].text) or is_figures(row):
        return False
    if _NOTE_START.match(cells[0].text):
        return True
    others = [cell for index, cell in enumerate(row) if cell.text and index not in layout.keys]
    numbers = sum(is_number(cell.text) for cell in others)
    if not spaced:
        return not numbers and not any(map(row_label, labels))
    # Any sentence has as many cells as words, so only a row that is mostly figures counts as data.
    if len(row) == len(layout.header) and any(map(row_label, labels)):
        return False
    if numbers and cells[0].text[0].isdigit():
        return False
    return not numbers or 2 * sum(is_number(c.text) or is_missing(c.text) for c in others) <= len(others)


def _raggedness(row: Row, header: Row, origin: Origin) -> Problem | None:
    needed = max(index for index, cell in enumerate(header, 1) if cell.text or index == 1)
    extra = filled(row[len(header) :])
    if len(row) >= needed and not extra:
        return None
    cause = msg(
        "the row has {found} cells, but there are {expected} headings", found=len(row), expected=needed
    )
    hint = (
        msg("a decimal comma or a space inside a number may have cut it in two")
        if extra
        else msg("write `-` or `NA` for a missing value")
    )
    return origin.problem("ragged-row", extra[0] if extra else row[-1], cause, hint)


def _padded(row: Row, width: int) -> Row:
    last = row[-1]
    blanks = (Cell("", last.row, last.column + n, last.start) for n in range(1, width - len(row) + 1))
    return [*row[:width], *blanks]
