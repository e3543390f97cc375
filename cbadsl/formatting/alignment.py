"""Lines up the `=` of neighbouring keys, and the two sides of neighbouring likelihood components."""

from __future__ import annotations

from dataclasses import dataclass

from lark import Token

from cbadsl.formatting.lines import CLOSING_BRACKETS, OPENING_BRACKETS, Line

# A much longer key than its neighbours' is left out of their alignment.
_MOST_PADDING = 24


@dataclass(frozen=True)
class _Row:
    """A line, and the positions of the tokens that line up with those of its neighbours."""

    line: Line
    anchors: list[int]

    def width(self, column: int) -> int:
        """The number of characters before one of the anchors."""
        return self.line.width(self.anchors[column])


def align(lines: list[Line]) -> None:
    """Sets the padding of each line."""
    for group in _groups(lines):
        for column in range(len(group[0].anchors)):
            if _needs_too_much_padding(group, column):
                continue
            widest = max(row.width(column) for row in group)
            for row in group:
                row.line.padding[row.anchors[column]] = widest - row.width(column)


def _groups(lines: list[Line]) -> list[list[_Row]]:
    """The sets of neighbouring lines that are aligned together."""
    # One group for the file, and one for each bracket that the line is inside.
    growing: list[list[_Row]] = [[]]
    finished: list[list[_Row]] = []
    for line in lines:
        code = line.code
        is_blank = not line.tokens
        starts_item = bool(code) and line.continues_from in (None, "(", ",")
        # Comments, and lines that carry on a formula, neither join a group nor end it.
        if is_blank or starts_item:
            row = _Row(line, _anchors(code))
            if not _belongs(row, growing[-1]):
                finished.append(growing[-1])
                growing[-1] = []
            if row.anchors:
                growing[-1].append(row)
        for token in code:
            if token in OPENING_BRACKETS:
                growing.append([])
            elif token in CLOSING_BRACKETS:
                finished.append(growing.pop())
    return [group for group in finished + growing if group]


def _belongs(row: _Row, group: list[_Row]) -> bool:
    if not group or len(row.anchors) != len(group[0].anchors):
        return False
    return not _needs_too_much_padding([*group, row], 0)


def _needs_too_much_padding(group: list[_Row], column: int) -> bool:
    widths = [row.width(column) for row in group]
    return max(widths) - min(widths) > _MOST_PADDING


def _anchors(code: list[Token]) -> list[int]:
    """The position of the `=` of `key = value`, or those of the observed side and the `~` of a component."""
    depth = 0
    separators = []
    for position, token in enumerate(code):
        if token in OPENING_BRACKETS:
            depth += 1
        elif token in CLOSING_BRACKETS:
            depth -= 1
        elif depth == 0 and token in ("=", "~", ";"):
            separators.append(position)
    if len(separators) != 1 or code[0] in ("let", "function"):
        return []
    separator = separators[0]
    if code[separator] == ";":
        return []
    if code[separator] == "~" and code[1:2] == [":"]:
        # The observed side follows the component's name and the colon.
        return [2, separator]
    return [separator]
