"""An editor's text as `cbadsl check` would read it, and the way between places in the one and in the other."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from itertools import accumulate

from cbadsl.language.encoding import normalised

# The Language Server Protocol ends lines only at these. A form feed, say, ends one only in the text that is read.
_LINE_END = re.compile(r"\r\n|\r|\n")


class EditorText:
    """The editor's lines, and their `normalised` text, in which an accent joins its letter."""

    def __init__(self, written: str) -> None:
        self.lines = _LINE_END.split(written)
        read_lines = [normalised(line + "\n") for line in self.lines[:-1]]
        self.text = "".join(read_lines) + normalised(self.lines[-1])
        self._line_starts = list(accumulate(map(len, read_lines), initial=0))

    def offset(self, line: int, column: int) -> int:
        """The offset in `text` of a place in the editor, whose column counts characters."""
        if line >= len(self.lines):
            return len(self.text)
        return self._line_starts[line] + len(normalised(self.lines[line][:column]))

    def place(self, offset: int) -> tuple[int, str]:
        """The editor's line of an offset in `text`, and what stands before it there."""
        line = bisect_right(self._line_starts, offset) - 1
        written = self.lines[line]
        # The last column that gives this offset, so that a letter is never parted from its accent.
        after = bisect_left(range(len(written) + 1), offset + 1, key=lambda column: self.offset(line, column))
        return line, written[: after - 1]
