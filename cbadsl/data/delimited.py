"""Cuts text into cells, at commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from cbadsl.data.grid import INVISIBLE, Cell, Grid, Origin, Row, check_size, crop, parse_range, places_beyond
from cbadsl.data.headings import named_axes, row_label
from cbadsl.data.numbers import declared_decimal, is_number
from cbadsl.data.options import ReadOptions
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

SPACE = " "
_BY_NAME = {"tab": "\t", "space": SPACE}
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?[,;\t ]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"\n]*"')
_WORD = re.compile(r'"([^"]*)"(?!\S)|[^ \t]+')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_SAMPLED_LINES = 60


def split_text(span: Span, name: str, options: ReadOptions) -> Grid:
    origin, text = Origin(name, span.source), span.text
    hint = _EXCEL_HINT.match(text)
    if hint:
        span = Span(span.source, span.start + hint.end(), span.end)
    if options.separator:
        separator = _BY_NAME.get(options.separator, options.separator)
    else:
        separator = hint[1] if hint else _guess_separator(_sample(span, options), declared_decimal(options))
    rows, count = [], 0
    check_size(text.count("\n"), name)
    if separator != SPACE:
        check_size(text.count(separator), name)
    for row in _spaced_rows(span) if separator == SPACE else _separated_rows(span, separator, origin):
        count += len(row)
        check_size(count, name)
        rows.append(row)
    places = places_beyond(options.cells)
    beyond = (
        tuple(cell for row in rows for cell in row if (cell.row, cell.column) in places) if places else ()
    )
    return Grid(origin, crop(rows, options.cells), separator, (_describe(separator),), beyond)


def _describe(separator: str) -> Message:
    if separator == SPACE:
        return msg("columns are separated by spaces")
    if separator == "\t":
        return msg("columns are separated by tabs")
    return msg("columns are separated by `{mark}`", mark=separator)


def _sample(span: Span, options: ReadOptions) -> list[str]:
    """Lines that hold figures, with quoted cells reduced to a digit or a letter."""
    lines = span.text.split("\n")
    if options.cells:
        rows, first = parse_range(options.cells)[0], span.line
        lines = lines[max(0, rows.start - first) : max(0, rows.stop - first)]
    lines = [line[:2000] for line in lines if any(digit in line for digit in "0123456789")][:_SAMPLED_LINES]
    lines = [_QUOTED.sub(lambda quoted: " 0" if is_number(quoted[0][1:-1]) else "x", line) for line in lines]
    return [line.strip(" ") for line in lines]


def _guess_separator(lines: list[str], decimal: str | None) -> str:
    def numbers(separator: str | None) -> list[int]:
        rows = (line.split(separator) for line in lines)
        return [sum(is_number(cell.strip(INVISIBLE)) for cell in row) if len(row) > 1 else 0 for row in rows]

    if decimal == "," and all(is_number(line.strip()) for line in lines):
        return SPACE
    by_comma, by_space = numbers(","), numbers(None)
    # These marks never stand inside a number, so they win wherever they cut as many rows into figures.
    for separator in ";|\t":
        rows_cut = sum(map(bool, numbers(separator)))
        if rows_cut and 2 * rows_cut >= max(sum(map(bool, by_comma)), sum(map(bool, by_space))):
            if separator == "\t" and (_mixes_tabs_and_spaces(lines) or sum(by_comma) > sum(by_space)):
                break
            return separator
    if any(by_comma) and not any(by_space):
        return ","
    # `1990,11 609,5` and `1990 11,5` both cut either way: the right cut leaves no scraps.
    return "," if any(by_comma) and _scraps(lines, ",") <= _scraps(lines, None) else SPACE


def _scraps(lines: list[str], separator: str | None) -> int:
    """Pieces made of digits and marks that are neither a number nor a label."""
    pieces = (piece.strip(INVISIBLE) for line in lines for piece in line.split(separator))
    return sum(piece[:1].isdigit() and not _is_whole_piece(piece) for piece in pieces)


def _is_whole_piece(piece: str) -> bool:
    return (is_number(piece) and piece[-1] != ",") or row_label(piece) is not None


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    cells = (cell.strip() for line in lines for cell in line.split("\t"))
    return any(" " in cell and not is_number(cell) and all(map(is_number, cell.split())) for cell in cells)


def _separated_rows(span: Span, separator: str, origin: Origin) -> Iterator[Row]:
    lines = [line + "\n" for line in span.text.split("\n")]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first_line, start, done = span.line, span.start, 0
    try:
        for texts in reader:
            record = "".join(lines[done : reader.line_num])
            if reader.line_num > done + 1:
                _check_quotes(texts, separator, Cell('"', first_line + done, 1, start), origin)
            row, offset = [], 0
            for column, raw in enumerate(texts, 1):
                text = raw.strip(INVISIBLE)
                # Only doubled quotes make a cell differ from the text of its line.
                found = -1 if '"' in text else record.find(text, offset)
                row.append(Cell(text, first_line + done, column, start + max(found, offset)))
                offset = record.find(separator, max(found + len(text), offset)) + 1 or len(record) - 1
            yield row
            start, done = start + len(record), reader.line_num
    except csv.Error:
        cause = msg("a cell is too long, or its quotation mark is never closed")
        raise origin.error("unclosed-quote", Cell("", first_line + done, 1, start), cause) from None


def _check_quotes(texts: list[str], separator: str, first: Cell, origin: Origin) -> None:
    """A heading may run over several lines, but a stray quote must not swallow rows of data."""
    for column, text in enumerate(texts, 1):
        swallowed = (line.split(separator) for line in text.split("\n")[1:])
        if any(len(cells) > 1 and any(is_number(cell.strip('" ')) for cell in cells) for cells in swallowed):
            cause = msg("a quotation mark is not closed on its line")
            raise origin.error("unclosed-quote", first._replace(column=column), cause)


def _spaced_rows(span: Span) -> Iterator[Row]:
    start = span.start
    for number, line in enumerate(span.text.split("\n"), span.line):
        if line.strip("-=_+| \t") or len(line.split()) > 1 > line.count("---"):
            check_size(line.count(" ") // 2, span.source.name)
            words = (
                Cell(word[word.lastindex or 0], number, 0, start + word.start(word.lastindex or 0))
                for word in _WORD.finditer(line)
            )
            yield _numbered(_join_headings([w._replace(text=w.text.strip(INVISIBLE)) for w in words]))
        start += len(line) + 1


def _numbered(row: Row) -> Row:
    return [cell._replace(column=column) for column, cell in enumerate(row, 1)]


def _join_headings(words: Row) -> Row:
    """`Edad 1  Edad 2` and `Captura (t)` are one heading each, and a leading `#` is not a column."""
    if len(words) > 1 and words[0].text == "#" and named_axes(words[1].text):
        words = words[1:]
    axes = [named_axes(word.text) if word.text[:1].isalpha() else () for word in words]
    repeated = {axis for axis in set(axes) if axis and axes.count(axis) > 1}
    joined: Row = []
    for index, word in enumerate(words):
        is_unit = word.text[:1] == "(" and word.text[1:2].isalpha()
        if index and (is_unit or (axes[index - 1] in repeated and row_label(word.text))):
            joined[-1] = joined[-1]._replace(text=f"{joined[-1].text} {word.text}"[:200])
        else:
            joined.append(word)
    return joined


def recut(row: Row, width: int, origin: Origin) -> Row:
    """A row of a spaced table cut another way, if that gives it `width` cells: some cells hold a space."""
    if len(row) <= width or origin.source is None:
        return row
    years = " ".join(cell.text for cell in row[:3])
    if len(row) == width + 2 and (label := row_label(years)) and label.last > label.first:
        return _numbered([row[0]._replace(text=years), *row[3:]])
    phrases = _PHRASE.finditer(origin.source.text, row[0].start, row[-1].start + len(row[-1].text))
    cells = [Cell(phrase[0], row[0].row, 0, phrase.start()) for phrase in phrases]
    return _numbered(cells) if len(cells) == width else row
