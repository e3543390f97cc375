"""Cuts text into cells, at commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator

from cbadsl.data.grid import INVISIBLE, SPACE, Cell, Grid, Origin, Row, check_size, crop, places_beyond
from cbadsl.data.headings import spans_years
from cbadsl.data.numbers import is_number
from cbadsl.data.options import ReadOptions
from cbadsl.data.separator import guess_separator
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

_SEPARATOR_BY_NAME = {"tab": "\t", "space": SPACE}
# Excel may write a first line such as `sep=;`.
_SEPARATOR_LINE = re.compile(r'"?sep=([,;|\t])"?[,;\t ]*\n', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"(?!\S)|[^ \t]+')
_WORDS_WITH_SINGLE_SPACES = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_LONGEST_JOINED_HEADING = 200


def split_text(span: Span, name: str, options: ReadOptions, vocabulary: Vocabulary) -> Grid:
    """The cells of a text."""
    origin = Origin(name, span.source)
    text = span.text
    separator_line = _SEPARATOR_LINE.match(text)
    if separator_line:
        span = Span(span.source, span.start + separator_line.end(), span.end)
    if options.separator:
        separator = _SEPARATOR_BY_NAME.get(options.separator, options.separator)
    elif separator_line:
        separator = separator_line[1]
    else:
        separator = guess_separator(span, options)

    # Counting marks refuses a huge text before any cell is made.
    check_size(text.count("\n"), name)
    if separator == SPACE:
        unread_rows = _spaced_rows(span, vocabulary)
    else:
        check_size(text.count(separator), name)
        unread_rows = _separated_rows(span, separator, origin)
    rows = []
    count = 0
    for row in unread_rows:
        count += len(row)
        check_size(count, name)
        rows.append(row)

    beyond = _cells_beyond(rows, options.cells)
    return Grid(origin, crop(rows, options.cells), separator, (_describe(separator),), beyond)


def _cells_beyond(rows: list[Row], cells: str | None) -> tuple[Cell, ...]:
    places = places_beyond(cells)
    if not places:
        return ()
    return tuple(cell for row in rows for cell in row if (cell.row, cell.column) in places)


def _describe(separator: str) -> Message:
    if separator == SPACE:
        return msg("columns are separated by spaces")
    if separator == "\t":
        return msg("columns are separated by tabs")
    return msg("columns are separated by `{mark}`", mark=separator)


def _separated_rows(span: Span, separator: str, origin: Origin) -> Iterator[Row]:
    """The rows of a CSV text. A quoted cell may run over several lines."""
    lines = [line + "\n" for line in span.text.split("\n")]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first_line = span.line
    start = span.start
    lines_read = 0
    try:
        for texts in reader:
            row_number = first_line + lines_read
            record = "".join(lines[lines_read : reader.line_num])
            if reader.line_num > lines_read + 1:
                _refuse_stray_quote(texts, separator, Cell('"', row_number, 1, start), origin)
            yield _located(texts, record, separator, row_number, start)
            start += len(record)
            lines_read = reader.line_num
    except csv.Error:
        cause = msg("a cell is too long, or its quotation mark is never closed")
        raise origin.error("unclosed-quote", Cell("", first_line + lines_read, 1, start), cause) from None


def _located(texts: list[str], record: str, separator: str, row_number: int, start: int) -> Row:
    """The cells of one record with their offsets in the file, which the `csv` module does not give."""
    row = []
    offset = 0
    for column, raw in enumerate(texts, 1):
        text = raw.strip(INVISIBLE)
        # Only doubled quotes make a cell differ from the text of its line.
        found = -1 if '"' in text else record.find(text, offset)
        row.append(Cell(text, row_number, column, start + max(found, offset)))
        next_separator = record.find(separator, max(found + len(text), offset))
        offset = next_separator + 1 if next_separator >= 0 else len(record) - 1
    return row


def _refuse_stray_quote(texts: list[str], separator: str, first: Cell, origin: Origin) -> None:
    """Refuses a quoted cell that takes in rows of data. A heading may well run over several lines."""
    for column, text in enumerate(texts, 1):
        for line in text.split("\n")[1:]:
            cells = line.split(separator)
            if len(cells) > 1 and any(is_number(cell.strip('" ')) for cell in cells):
                cause = msg("a quotation mark is not closed on its line")
                raise origin.error("unclosed-quote", first._replace(column=column), cause)


def _spaced_rows(span: Span, vocabulary: Vocabulary) -> Iterator[Row]:
    """The rows of a text with spaces between its columns."""
    start = span.start
    for row_number, line in enumerate(span.text.split("\n"), span.line):
        if not _is_blank_or_rule(line):
            check_size(line.count(" ") // 2, span.source.name)
            yield _numbered(_join_headings(_words(line, row_number, start), vocabulary))
        start += len(line) + 1


def _is_blank_or_rule(line: str) -> bool:
    """Whether a line is at most a rule. Dashes such as `- -` are a row of missing values."""
    if line.strip("-=_+| \t"):
        return False
    return len(line.split()) < 2 or "---" in line


def _words(line: str, row_number: int, start: int) -> Row:
    """A cell for each word or quoted text. The columns are numbered later."""
    words = []
    for word in _WORD.finditer(line):
        # The first group is the inside of the quotes, if there are any.
        group = word.lastindex or 0
        words.append(Cell(word[group].strip(INVISIBLE), row_number, 0, start + word.start(group)))
    return words


def _numbered(row: Row) -> Row:
    return [cell._replace(column=column) for column, cell in enumerate(row, 1)]


def _join_headings(words: Row, vocabulary: Vocabulary) -> Row:
    """The cells of a line in which `Edad 1  Edad 2` and `Captura (t)` are one heading each."""
    if len(words) > 1 and words[0].text == "#" and vocabulary.named_by(words[1].text):
        # Headings that are written as a comment.
        words = words[1:]
    names = [vocabulary.named_by(word.text) if word.text[:1].isalpha() else () for word in words]
    repeated = {named for named, count in Counter(names).items() if named and count > 1}
    joined = words[:1]
    for word, named_before in zip(words[1:], names, strict=False):
        is_unit = word.text[:1] == "(" and word.text[1:2].isalpha()
        if is_unit or (named_before in repeated and vocabulary.is_label(word.text)):
            heading = f"{joined[-1].text} {word.text}"
            joined[-1] = joined[-1]._replace(text=heading[:_LONGEST_JOINED_HEADING])
        else:
            joined.append(word)
    return joined


def recut(row: Row, width: int, origin: Origin) -> Row:
    """A row of a spaced table cut another way, if that gives it `width` cells: some cells hold a space."""
    if len(row) <= width or origin.source is None:
        return row
    first_three = " ".join(cell.text for cell in row[:3])
    if len(row) == width + 2 and spans_years(first_three):
        return _numbered([row[0]._replace(text=first_three), *row[3:]])
    end = row[-1].start + len(row[-1].text)
    phrases = _WORDS_WITH_SINGLE_SPACES.finditer(origin.source.text, row[0].start, end)
    cells = [Cell(phrase[0], row[0].row, 0, phrase.start()) for phrase in phrases]
    return _numbered(cells) if len(cells) == width else row
