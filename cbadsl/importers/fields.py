"""The words of a plain input file, each with its place, and arrays of numbers made from them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

MAX_FILE_BYTES = 5_000_000
LAST_YEAR = 9999

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WORD = re.compile(r"\S+")
# Squares and ratios of anything within these sizes are still finite.
_SMALLEST, _LARGEST = 1e-100, 1e100


@dataclass(frozen=True)
class Line:
    """A line that is not blank. `words` are those before any `#`."""

    span: Span
    words: list[Span]


def read_text(path: Path) -> Source:
    text, _ = decode(read_bytes(path, str(path), MAX_FILE_BYTES), str(path))
    return Source(str(path), text, path)


def lines_of(source: Source, start: int = 0) -> list[Line]:
    found = []
    for text in source.text[start:].split("\n"):
        if text.strip():
            words = [
                Span(source, start + w.start(), start + w.end()) for w in _WORD.finditer(text.split("#")[0])
            ]
            found.append(Line(Span(source, start, start + len(text)), words))
        start += len(text) + 1
    return found


def ends_early(what: Message, source: Source) -> InputError:
    end = len(source.text.rstrip())
    cause = msg("{what}: the file ends too soon", what=what)
    return error("truncated", cause, Span(source, max(end - 1, 0), end))


def wrong_count(what: Message, wanted: int, line: Line) -> InputError:
    # A word that is no number, such as `1;2;3`, is the better explanation.
    Numbers.of(line.words, what, -1, missing=True)
    cause = msg(
        "{what}: the count of values on this line is {count}, not {wanted}",
        what=what,
        count=len(line.words),
        wanted=wanted,
    )
    return error(
        "ragged-row", cause, line.span, msg("a value or a line may be missing or extra, here or above")
    )


def is_number(word: Span) -> bool:
    return _NUMBER.fullmatch(word.text) is not None


def _value(word: Span, what: Message, missing: bool) -> float:
    if missing and word.text == "NA":
        return math.nan
    if not is_number(word):
        hint = msg("this format needs spaces between numbers, a decimal point and no thousands marks")
        cause = msg("{what}: `{text}` is not a number", what=what, text=word.text[:40])
        raise error("not-a-number", cause, word, hint if re.search("[,;]", word.text) else None)
    if (value := float(word.text)) and not _SMALLEST < abs(value) < _LARGEST:
        raise error("out-of-range", msg("{what}: this value is not possible here", what=what), word)
    return value


@dataclass(frozen=True)
class Numbers:
    """An array that can point at the place of any of its values."""

    what: Message
    values: np.ndarray
    places: np.ndarray

    @staticmethod
    def of(words: Sequence[Span], what: Message, *shape: int, missing: bool = False) -> Numbers:
        places = np.empty(len(words), dtype=object)
        places[:] = words
        values = np.array([_value(word, what, missing) for word in words])
        return Numbers(what, values.reshape(shape), places.reshape(shape))

    def __getitem__(self, index: Any) -> Numbers:
        return Numbers(
            self.what, np.asarray(self.values[index]), np.asarray(self.places[index], dtype=object)
        )

    def __float__(self) -> float:
        return float(self.values.item())

    def __int__(self) -> int:
        return int(self.values.item())

    def require(self, holds: Any, hint: Message) -> Numbers:
        if (wrong := ~np.broadcast_to(holds, self.values.shape)).any():
            cause = msg("{what}: this value is not possible here", what=self.what)
            raise error("out-of-range", cause, self.places[wrong][0], hint)
        return self

    def within(self, least: float, most: float | None = None) -> Numbers:
        if most is None:
            return self.require(self.values >= least, msg("it must be at least {least:g}", least=least))
        hint = msg("it must be from {least:g} to {most:g}", least=least, most=most)
        return self.require((self.values >= least) & (self.values <= most), hint)

    def whole(self, least: int, most: int) -> Numbers:
        hint = msg("it must be a whole number from {least} to {most}", least=least, most=most)
        return self.require((self.values >= least) & (self.values <= most) & (self.values % 1 == 0), hint)

    def positive(self) -> Numbers:
        return self.require(self.values > 0, msg("it must be above 0"))
