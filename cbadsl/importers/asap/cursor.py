"""Reads ASAP's numbers in order, and notices when they have slipped.

ASAP counts numbers and ignores lines, so one number too few moves all that follow. Here a row must
end where a line ends, and a row that runs through a heading is remembered as the likely cause.
"""

from __future__ import annotations

from cbadsl.importers.fields import Line, Numbers, ends_early, wrong_count
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span


class Cursor:
    def __init__(self, source: Source, lines: list[Line]) -> None:
        self.source, self._lines, self._next = source, lines, 0
        self.crossed: list[Problem] = []

    def one(self, what: Message) -> Numbers:
        return self.row(what, 1)[0]

    def row(self, what: Message, length: int) -> Numbers:
        return Numbers.of(self._row(what, length, begun=False), what, length)

    def table(self, what: Message, rows: int, columns: int) -> Numbers:
        if columns == 1:
            return self.row(what, rows)[:, None]
        words = [word for row in range(rows) for word in self._row(what, columns, begun=row > 0)]
        return Numbers.of(words, what, rows, columns)

    @property
    def rest(self) -> list[Line]:
        return self._lines[self._next :]

    def _row(self, what: Message, length: int, *, begun: bool) -> list[Span]:
        taken: list[Line] = []
        words: list[Span] = []
        while len(words) < length:
            if self._next == len(self._lines):
                raise ends_early(what, self.source)
            line = self._lines[self._next]
            self._next += 1
            if line.words:
                taken.append(line)
                words += line.words
            elif begun or words:
                cause = msg("{what}: the values run on past this comment", what=what)
                hint = msg("a line may be missing above it, or there may be one too many further up")
                self.crossed.append(Problem("shifted", cause, line.span, hint))
        if len(words) > length:
            raise wrong_count(what, length, taken[0])
        return words
