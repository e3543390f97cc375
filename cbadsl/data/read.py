"""Reads a table from a file, or from text pasted into a .stock file."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cbadsl._recent import Recent
from cbadsl.data.assemble import assemble
from cbadsl.data.delimited import split_text
from cbadsl.data.options import ReadOptions
from cbadsl.data.table import Table
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimension
from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

MAX_TABLE_BYTES = 20_000_000
# A workbook is told by its content, because many an `.xls` is really text.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# A file is always read from the disk, but the same bytes need not be made into a table twice.
RECENT_TABLES: Recent[Table] = Recent(room=50_000_000)
_BYTES_PER_CELL = 400


def read_table(path: Path, options: ReadOptions, dimensions: Mapping[str, Dimension], name: str) -> Table:
    """The table in a file. `dimensions` are the model's, and `name` is the path as the analyst wrote it."""
    content = read_bytes(path, name, MAX_TABLE_BYTES)
    digest = hashlib.sha256(content).hexdigest()
    key = (digest, path, name, repr(options), tuple(dimensions.items()))
    table = RECENT_TABLES.get(key)
    if table is None:
        table = _table_in(content, digest, path, options, Vocabulary(dimensions), name)
        # Several models may come to share it.
        table.values.flags.writeable = False
        whole = table.surroundings
        RECENT_TABLES.keep(
            key, table, size=len(content) + _BYTES_PER_CELL * len(whole.rows) * len(whole.header)
        )
    return table


def _table_in(
    content: bytes, digest: str, path: Path, options: ReadOptions, vocabulary: Vocabulary, name: str
) -> Table:
    if content.startswith(_WORKBOOK_MARKS):
        # Imported here, so that a run with only text files starts sooner.
        from cbadsl.data.workbook import read_sheet

        _refuse_settings(name, separator=options.separator, encoding=options.encoding)
        grid = read_sheet(content, name, options)
    else:
        _refuse_settings(name, sheet=options.sheet)
        text, encoding = decode(content, name, options.encoding, keep_strays=True)
        whole_file = Span(Source(name, text, path), 0, len(text))
        grid = split_text(whole_file, name, options, vocabulary)
        grid = replace(grid, how=(msg("text in {encoding}", encoding=encoding), *grid.how))
    return assemble(grid, options, vocabulary, digest)


def pasted_table(span: Span, options: ReadOptions, dimensions: Mapping[str, Dimension]) -> Table:
    """The table between triple quotes, which `span` covers. Rows are numbered as lines of the .stock file."""
    vocabulary = Vocabulary(dimensions)
    name = span.source.name
    _refuse_settings(name, sheet=options.sheet, encoding=options.encoding, cells=options.cells)
    grid = split_text(span, name, options, vocabulary)
    digest = hashlib.sha256(span.text.encode("utf-8", "replace")).hexdigest()
    return assemble(grid, options, vocabulary, digest)


def _refuse_settings(file: str, **settings: str | None) -> None:
    """Refuses any of these settings that was given, since they mean nothing for this kind of table."""
    for setting, value in settings.items():
        if value is not None:
            message = msg("`{setting}` does not apply to the table in `{file}`", setting=setting, file=file)
            raise error("conflicting-settings", message)
