"""The words of a plain input file, each with its place, and arrays of numbers made from them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
_Selection = int | slice | None | Flags

MAX_FILE_BYTES = 5_000_000
MAX_CALENDAR_YEAR = 9999

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# How R writes a missing value.
_MISSING = ("NA", "NaN")
# Squares and ratios of anything within these sizes are still finite.
_SMALLEST = 1e-100
_LARGEST = 1e100


@dataclass(frozen=True)
class Line:
    """A line that is not blank. `words` are those before any `#`, so a comment has none."""

    span: Span
    words: list[Span]


def read_text(path: Path) -> Source:
    """The text of an input file, in whichever encoding it has."""
    content = read_bytes(path, str(path), MAX_FILE_BYTES)
    text, _ = decode(content, str(path))
    return Source(str(path), text, path)


def lines_of(source: Source, start: int = 0, separator: str = "") -> Iterator[Line]:
    """The lines that are not blank, from the character `start` on. A `separator` parts words as a space does."""
    word_pattern = re.compile(rf"[^\s{re.escape(separator)}]+")
    for text in source.text[start:].split("\n"):
        if text.strip():
            found = word_pattern.finditer(text.partition("#")[0])
            words = [Span(source, start + word.start(), start + word.end()) for word in found]
            yield Line(Span(source, start, start + len(text)), words)
        start += len(text) + 1


def first_word(source: Source) -> Span | None:
    """The first word that is not in a comment."""
    for line in lines_of(source):
        if line.words:
            return line.words[0]
    return None


def is_number(word: Span) -> bool:
    return _NUMBER.fullmatch(word.text) is not None


def ends_early(what: Message, source: Source) -> InputError:
    """The error for a file that ends before `what` is complete."""
    end = len(source.text.rstrip())
    cause = msg("{what}: the file ends too soon", what=what)
    return error("truncated", cause, Span(source, max(end - 1, 0), end))


def wrong_count(what: Message, wanted: int, line: Line) -> InputError:
    """The error for a line with too few or too many values."""
    # A word that is no number, such as `1;2;3`, is the better explanation. This raises if there is one.
    Numbers.of(line.words, what, len(line.words), allow_missing=True)
    cause = msg(
        "{what}: the count of values on this line is {count}, not {wanted}",
        what=what,
        count=len(line.words),
        wanted=wanted,
    )
    hint = msg("a value or a line may be missing or extra, here or above")
    return error("ragged-row", cause, line.span, hint)


def _value(word: Span, what: Message, allow_missing: bool) -> float:
    """The number that a word holds."""
    if allow_missing and word.text in _MISSING:
        return math.nan
    if not is_number(word):
        cause = msg("{what}: `{text}` is not a number", what=what, text=word.text[:40])
        hint = None
        if "," in word.text or ";" in word.text:
            hint = msg("this format needs spaces between numbers, a decimal point and no thousands marks")
        raise error("not-a-number", cause, word, hint)
    value = float(word.text)
    if value != 0 and not _SMALLEST < abs(value) < _LARGEST:
        raise error("out-of-range", msg("{what}: this value is not possible here", what=what), word)
    return value


@dataclass(frozen=True)
class Numbers:
    """An array that knows where each of its values was written. It is indexed as a numpy array is.

    Each check raises an error at the first value that fails it, or else gives the array back.
    """

    # What the values are, for messages.
    what: Message
    values: Floats
    # The `Span` of each value.
    places: NDArray[np.object_]

    @staticmethod
    def of(words: Sequence[Span], what: Message, *shape: int, allow_missing: bool = False) -> Numbers:
        """Reads words as numbers. With `allow_missing`, `NA` is read as NaN."""
        places = np.empty(len(words), dtype=object)
        places[:] = words
        values = np.array([_value(word, what, allow_missing) for word in words])
        return Numbers(what, values.reshape(shape), places.reshape(shape))

    def __getitem__(self, index: _Selection | tuple[_Selection, ...]) -> Numbers:
        values = np.asarray(self.values[index])
        places = np.asarray(self.places[index], dtype=object)
        return Numbers(self.what, values, places)

    def __float__(self) -> float:
        return float(self.values.item())

    def __int__(self) -> int:
        return int(self.values.item())

    def require(self, holds: Flags | bool, hint: Message) -> Numbers:
        """Checks that a condition holds for every value."""
        fails = ~np.broadcast_to(holds, self.values.shape)
        if fails.any():
            cause = msg("{what}: this value is not possible here", what=self.what)
            raise error("out-of-range", cause, self.places[fails][0], hint)
        return self

    def within(self, least: float, most: float | None = None) -> Numbers:
        """Checks that the values lie between two limits, which are themselves allowed."""
        if most is None:
            return self.require(self.values >= least, msg("it must be at least {least:g}", least=least))
        hint = msg("it must be from {least:g} to {most:g}", least=least, most=most)
        return self.require((self.values >= least) & (self.values <= most), hint)

    def whole(self, least: int, most: int) -> Numbers:
        """As `within`, for whole numbers."""
        hint = msg("it must be a whole number from {least} to {most}", least=least, most=most)
        return self.require((self.values >= least) & (self.values <= most) & (self.values % 1 == 0), hint)

    def positive(self) -> Numbers:
        """Checks that the values are above 0."""
        return self.require(self.values > 0, msg("it must be above 0"))
