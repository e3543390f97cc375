"""Gives headings to a table that has none, from the settings `years` and `ages`."""

from __future__ import annotations

from cbadsl.data.grid import Cell, Grid, Row, filled
from cbadsl.data.header import MAX_TITLE_ROWS, Sections
from cbadsl.data.headings import is_calendar_year
from cbadsl.data.layout import no_figures
from cbadsl.data.numbers import is_missing, is_number
from cbadsl.data.options import ReadOptions
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import TRUE_AGE, Role
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


def supply_headings(grid: Grid, options: ReadOptions, vocabulary: Vocabulary) -> Sections:
    """The table as if the analyst had written its headings and labels."""
    start = _start_of_figures(grid, vocabulary)
    if start > MAX_TITLE_ROWS + 1:
        cause = msg("more than the limit of {limit:,} rows stand above the figures", limit=MAX_TITLE_ROWS)
        hint = msg('choose one table with `cells`, as in `cells = "A1:G35"`')
        raise grid.origin.error("missing-headings", grid.rows[start][0], cause, hint)
    titles = grid.rows[:start]
    body = grid.rows[start:]
    given = _given_labels(options)
    if len(given) == 2:
        header, body = _with_both_labels(grid, body, given, options)
    elif given:
        name, labels = given.popitem()
        header, body = _with_one_set_of_labels(grid, body, name, labels, options, vocabulary)
    else:
        header, body = _with_own_labels(grid, body, options)
    return Sections(titles, header, body)


def _start_of_figures(grid: Grid, vocabulary: Vocabulary) -> int:
    """The position of the first row that is not a title."""
    for index, row in enumerate(grid.rows):
        texts = [cell.text for cell in filled(row)]
        if is_number(texts[0]) or vocabulary.is_label(texts[0]) or texts[0][:2].isdigit():
            return index
        if all(is_missing(text) or is_number(text) for text in texts):
            return index
        # Spaces would also cut a number out of a title.
        if not grid.is_spaced and any(map(is_number, texts)):
            return index
    raise no_figures(grid.origin)


def _given_labels(options: ReadOptions) -> dict[str, list[int]]:
    """The labels that the settings give, by dimension. Of two, the first is that of the rows by default."""
    if options.ages and TRUE_AGE in (*options.row_dimensions, options.across):
        return {TRUE_AGE: options.ages, Role.AGE: options.ages}
    given: dict[str, list[int]] = {}
    if options.years:
        given[Role.YEAR] = options.years
    if options.ages:
        given[Role.AGE] = options.ages
    return given


def _with_both_labels(
    grid: Grid, body: list[Row], given: dict[str, list[int]], options: ReadOptions
) -> tuple[Row, list[Row]]:
    """The header and the rows of a block of bare numbers."""
    down, across = given
    if options.row_dimensions == [across] or options.across == down:
        across, down = given
    header = _cells_at(body[0][0], [down, *_headings_of(across, given[across])])
    return header, _labelled(body, given[down], len(given[across]), grid)


def _with_one_set_of_labels(
    grid: Grid, body: list[Row], name: str, labels: list[int], options: ReadOptions, vocabulary: Vocabulary
) -> tuple[Row, list[Row]]:
    """The header and the rows of one series, or of rows that start with labels of their own."""
    first = body[0][0]
    if len(body) == 1 and len(body[0]) == len(labels):
        # A series written on one line.
        body = [[cell] for cell in body[0]]
    starts_with_word = vocabulary.is_further_label(first.text) and not is_number(first.text)
    rows_have_labels = options.down or is_calendar_year(first.text) or starts_with_word
    if rows_have_labels and len(body[0]) == len(labels) + 1:
        return _cells_at(first, ["", *_headings_of(name, labels)]), body
    return _cells_at(first, [name, "value"]), _labelled(body, labels, 1, grid)


def _with_own_labels(grid: Grid, body: list[Row], options: ReadOptions) -> tuple[Row, list[Row]]:
    """The header and the rows of one number, or of labels beside one column of values."""
    first = body[0][0]
    if len(body) == 1 and len(filled(body[0])) == 1:
        return _cells_at(first, ["value"]), [filled(body[0])]
    label_columns = len(options.row_dimensions) or 1
    if len(body[0]) == label_columns + 1 and not options.column:
        return _cells_at(first, [""] * label_columns + ["value"]), body
    hint = msg("add a row of headings, or say what the figures are with `years` and `ages`")
    raise grid.origin.error("missing-headings", first, msg("the figures have no headings above them"), hint)


def _headings_of(name: str, labels: list[int]) -> list[str]:
    return [f"{name} {label}" for label in labels]


def _cells_at(place: Cell, texts: list[str]) -> Row:
    """Cells that the file does not have. A message about one of them points at `place`."""
    return [place._replace(text=str(text), number=None) for text in texts]


def _labelled(body: list[Row], labels: list[int], width: int, grid: Grid) -> list[Row]:
    """Each row, which must have `width` figures, with its label in front."""
    if len(body) != len(labels):
        raise _wrong_shape(grid, len(body), len(body[0]), len(labels), width)
    for row in body:
        if len(row) < width or filled(row[width:]):
            raise _wrong_shape(grid, len(body), len(row), len(labels), width)
    return [_cells_at(row[0], [str(label)]) + row for label, row in zip(labels, body, strict=True)]


def _wrong_shape(grid: Grid, rows: int, columns: int, wanted_rows: int, wanted_columns: int) -> InputError:
    message = msg(
        "`{file}` has {rows} rows of {columns} figures, not {wanted_rows} of {wanted_columns}",
        file=grid.origin.name,
        rows=rows,
        columns=columns,
        wanted_rows=wanted_rows,
        wanted_columns=wanted_columns,
    )
    return error("wrong-shape", message)
