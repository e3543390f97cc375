"""Reads the numbers of an ASAP file in order, and notices when they are out of step.

ASAP counts numbers and ignores lines, so one number too few moves all that follow. Here a row must
end where a line ends, and a row that runs through a comment is remembered as the likely cause.
"""

from __future__ import annotations

from cbadsl.importers.fields import Line, Numbers, ends_early, lines_of, wrong_count
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span


class Cursor:
    """A place in the file. Each method reads on from it; `what` names the item in messages."""

    def __init__(self, source: Source) -> None:
        self.source = source
        # The comments that stood in the middle of an item.
        self.crossed_comments: list[Problem] = []
        self._lines = list(lines_of(source))
        self._next = 0

    def one(self, what: Message) -> Numbers:
        return self.row(what, 1)[0]

    def row(self, what: Message, length: int) -> Numbers:
        return Numbers.of(self._take(what, length, item_has_begun=False), what, length)

    def table(self, what: Message, rows: int, columns: int) -> Numbers:
        if columns == 1:
            # A single column may also be written along a line.
            return self.row(what, rows)[:, None]
        words: list[Span] = []
        for row in range(rows):
            words += self._take(what, columns, item_has_begun=row > 0)
        return Numbers.of(words, what, rows, columns)

    @property
    def unread_lines(self) -> list[Line]:
        return self._lines[self._next :]

    def _take(self, what: Message, length: int, *, item_has_begun: bool) -> list[Span]:
        """The words of one row, which may run over several lines."""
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
            elif item_has_begun or words:
                cause = msg("{what}: the values run on past this comment", what=what)
                hint = msg("a line may be missing above it, or there may be one too many further up")
                self.crossed_comments.append(Problem("shifted", cause, line.span, hint))
        if len(words) > length:
            raise wrong_count(what, length, taken[0])
        return words
