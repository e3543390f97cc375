"""A file open in an editor: its problems, and what stands at a place in it. It may be half written."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from cbadsl.model.model import Model

_NOT_CODE = re.compile(r'"""(?:.|\n)*?"""|"[^"\n]*"|#[^\n]*')
_STOCK_BLOCK = re.compile(r"(?<![\w.])stock\s*\{")


def blanked(text: str) -> str:
    """The text with its strings and comments turned to spaces, so that positions stay."""
    return _NOT_CODE.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


@dataclass(frozen=True)
class Place:
    """`dotted` is the name under the cursor, with the names that lead to it, as in `fleet.trawl.f`."""

    dotted: str
    block: str | None
    function: str | None
    starts_statement: bool
    is_followed_by_equals: bool


class Document:
    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.source = Source("", "", path)
        # The last model that could be built, which still answers while the text is broken.
        self.model: Model | None = None

    def check(self, text: str) -> tuple[list[Problem], list[Problem]]:
        """The errors and the warnings of the new text."""
        self.source = Source(self.path.name if self.path else "untitled", text, self.path)
        try:
            parse(self.source)
            if self._is_included():
                return [], []
            self.model = load_model(self.source)
            check_start(NumpyModel(self.model))
        except InputError as raised:
            return list(raised.problems), []
        return [], list(self.model.warnings)

    def _is_included(self) -> bool:
        """A part that another file includes can be checked only for syntax by itself."""
        if self.path is None or _STOCK_BLOCK.search(blanked(self.source.text)):
            return False
        included = re.compile(r'\binclude\s*"(?:[^"\n]*[/\\])?' + re.escape(self.path.name) + '"')
        for other in [*self.path.parent.glob("*.stock"), *self.path.parent.parent.glob("*.stock")]:
            with suppress(InputError):
                if included.search(read_source(other).text):
                    return True
        return False

    @property
    def family(self) -> str | None:
        found = re.search(r"\bmodel\s*=\s*(\w+)", blanked(self.source.text))
        return found[1] if found else None

    def place(self, offset: int, *, whole_word: bool) -> Place:
        code = blanked(self.source.text)
        rest = re.match(r"\w*", code[offset:]) if whole_word else None
        end = offset + (rest.end() if rest else 0)
        line_start = code.rfind("\n", 0, end) + 1
        found = re.search(r"(?:[^\W\d]\w*\.)*\w*$", code[line_start:end])
        start = line_start + (found.start() if found else 0)
        opened: list[int] = []
        for bracket in re.finditer(r"[][(){}]", code[:start]):
            opened = [*opened, bracket.start()] if bracket[0] in "([{" else opened[:-1]
        heads = {index: re.split(r"[\n;{}]", code[:index])[-1] for index in opened}
        blocks = [re.match(r"\s*(\w*)", heads[index]) for index in opened if code[index] == "{"]
        called = re.search(r"(\w+)\s*$", heads[opened[-1]]) if opened and code[opened[-1]] == "(" else None
        before = code[:start].rstrip(" \t")[-1:]
        in_block_itself = not opened or (code[opened[-1]] == "{" and "=" not in heads[opened[-1]])
        return Place(
            dotted=code[start:end],
            block=blocks[-1][1] if blocks and blocks[-1] else None,
            function=called[1] if called else None,
            starts_statement=in_block_itself and before in ("", "\n", ";", "{"),
            is_followed_by_equals=re.match(r"[ \t]*=(?!=)", code[end:]) is not None,
        )
