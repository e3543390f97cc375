"""Reads a table from a file, or from text pasted into a .stock file."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path

from cbadsl.data.assemble import assemble
from cbadsl.data.axes import Axes
from cbadsl.data.delimited import split_text
from cbadsl.data.options import ReadOptions
from cbadsl.data.table import Table
from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

MAX_TABLE_BYTES = 20_000_000
# Told by content, because many an `.xls` is really text.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, options: ReadOptions, axes: Axes, name: str) -> Table:
    """`axes` holds the model's labels; `name` is the path as the analyst wrote it."""
    content = read_bytes(path, name, MAX_TABLE_BYTES)
    if content.startswith(_WORKBOOK_MARKS):
        from cbadsl.data.workbook import read_sheet

        _refuse_settings(options, name, "separator", "encoding")
        grid = read_sheet(content, name, options)
    else:
        _refuse_settings(options, name, "sheet")
        text, encoding = decode(content, name, options.encoding)
        grid = split_text(Span(Source(name, text, path), 0, len(text)), name, options)
        grid = replace(grid, how=(msg("text in {encoding}", encoding=encoding), *grid.how))
    return assemble(grid, options, axes, hashlib.sha256(content).hexdigest())


def pasted_table(span: Span, options: ReadOptions, axes: Axes) -> Table:
    """`span` covers the text between the triple quotes. Rows are numbered as lines of the .stock file."""
    name = span.source.name
    _refuse_settings(options, name, "sheet", "encoding", "cells")
    digest = hashlib.sha256(span.text.encode("utf-8", "replace")).hexdigest()
    return assemble(split_text(span, name, options), options, axes, digest)


def _refuse_settings(options: ReadOptions, name: str, *settings: str) -> None:
    for setting in settings:
        if getattr(options, setting) is not None:
            message = msg("`{setting}` does not apply to the table in `{file}`", setting=setting, file=name)
            raise error("conflicting-settings", message)
