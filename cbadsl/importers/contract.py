"""What an importer must supply.

An importer is a folder of this package whose `__init__.py` defines `IMPORTER`. It is found by that name.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from cbadsl.importers.draft import Destination, Draft
from cbadsl.language.source import Source


@dataclass(frozen=True)
class Input:
    """The file or folder that the analyst asked to import."""

    path: Path
    # The text of the file, or None for a folder.
    source: Source | None

    @property
    def name(self) -> str:
        """The name of the file or folder, even if it was given as `.`"""
        return self.path.resolve().name


class Match(IntEnum):
    """How sure an importer is that an input is in its format. The surest one gets it."""

    NO = 0
    # Nothing rules the format out, as with any file of numbers.
    POSSIBLE = 1
    # The input bears a mark of the format, such as a heading or a file with a fixed name.
    CERTAIN = 2


@dataclass(frozen=True)
class Importer:
    """One format of input."""

    # This sees the inputs of all other formats too, so it must not raise.
    recognise: Callable[[Input], Match]
    # Reads the input and builds the new file. Bad input raises `InputError`.
    convert: Callable[[Input, Destination], Draft]
