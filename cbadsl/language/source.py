"""A text and places in it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, eq=False)
class Source:
    """`name` is what messages show; `text` has plain newlines; `path` is None for text with no file."""

    name: str
    text: str
    path: Path | None = None
    # The library and the defaults: the analyst cannot edit them, so no message should end there.
    is_built_in: bool = False


@dataclass(frozen=True)
class Span:
    """The characters from `start` up to `end`."""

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
        end = self.source.text.find("\n", self.start)
        return self.source.text[self.start - self.column + 1 : end if end >= 0 else None]

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end) if other.source is self.source else self

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"
