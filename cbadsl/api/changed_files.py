"""Finds the files that were edited after a model was made of them."""

from __future__ import annotations

from pathlib import Path

from cbadsl.language.encoding import read_bytes, read_source
from cbadsl.language.errors import InputError
from cbadsl.language.source import Source
from cbadsl.model.model import Model


def changed_files(model: Model) -> list[Path]:
    """The .stock files and tables that now hold something else. One that is gone has no newer content."""
    texts = [source.path for source in model.spec.sources if source.path and not _has_same_text(source)]
    tables = [path for path, content in model.files.items() if not _has_same_bytes(path, content)]
    return [path for path in dict.fromkeys(texts + tables) if path.is_file()]


def _has_same_text(source: Source) -> bool:
    assert source.path is not None
    try:
        return read_source(source.path, source.name).text == source.text
    except InputError:
        return False


def _has_same_bytes(path: Path, content: bytes) -> bool:
    try:
        return read_bytes(path, path.name, len(content)) == content
    except InputError:
        # It is longer now, or cannot be read.
        return False
