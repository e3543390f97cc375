"""A text and places in it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, eq=False)
class Source:
    """A text in the language, such as a .stock file."""

    # What messages call it.
    name: str
    # With plain newlines.
    text: str
    # None for text with no file.
    path: Path | None = None
    # The library and the defaults: the analyst cannot edit them, so no message should end there.
    is_built_in: bool = False


@dataclass(frozen=True)
class Span:
    """A place in a source: the characters from `start` up to `end`. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line_text(self) -> str:
        """The whole line in which the span starts."""
        text = self.source.text
        line_start = self.start - self.column + 1
        line_end = text.find("\n", self.start)
        return text[line_start:] if line_end < 0 else text[line_start:line_end]

    def to(self, other: Span) -> Span:
        """From here to the end of another span, if both are in the same source."""
        if other.source is not self.source:
            return self
        return Span(self.source, self.start, other.end)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"
