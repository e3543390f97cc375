"""Reads the numbers of a Stock Synthesis file in order.

Stock Synthesis ignores line ends, so one number too few moves all that follow. Here a row of a list, or a
parameter, must end where a line ends.
"""

from __future__ import annotations

from cbadsl.importers.fields import Numbers, ends_early, lines_of, wrong_count
from cbadsl.importers.ss3.options import chosen
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

_END_OF_LIST = -9999
_END_OF_FILE = 999


def item(name: str) -> Message:
    """An item of the files, under the name that their comments give it."""
    return msg("`{name}`", name=name)


class Stream:
    """A place in a file. Each method reads on from it; `name` names the item in messages."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._words = [(word, line) for line in lines_of(source) for word in line.words]
        self._next = 0

    def words(self, name: str, count: int) -> list[Span]:
        taken = self._words[self._next : self._next + count]
        if len(taken) < count:
            raise ends_early(item(name), self.source)
        self._next += count
        return [word for word, _ in taken]

    def values(self, name: str, count: int) -> Numbers:
        return Numbers.of(self.words(name, count), item(name), count)

    def one(self, name: str) -> Numbers:
        return self.values(name, 1)[0]

    def number(self, name: str) -> float:
        return float(self.one(name))

    def whole(self, name: str, least: int, most: int) -> int:
        return int(self.one(name).whole(least, most))

    def option(self, name: str) -> int:
        return chosen(name, self.one(name))

    def row(self, name: str, count: int) -> Numbers:
        first = self._next
        words = self.words(name, count)
        _, last_line = self._words[self._next - 1]
        if words[-1] is not last_line.words[-1]:
            raise wrong_count(item(name), count, self._words[first][1])
        return Numbers.of(words, item(name), count)

    def line(self, name: str, least: int, most: int) -> Numbers:
        """A row that fills one line, and whose last columns may be absent."""
        count = len(self._words[self._next][1].words) if self._next < len(self._words) else least
        return self.row(name, min(max(count, least), most))

    def rows(self, name: str, count: int) -> list[Numbers]:
        """The rows of a list, without the one that ends it."""
        rows = []
        while float((row := self.row(name, count))[0]) != _END_OF_LIST:
            rows.append(row)
        return rows

    def finish(self) -> None:
        last = self.one("999")
        last.require(
            float(last) == _END_OF_FILE, msg("a value or a line may be missing or extra, here or above")
        )
