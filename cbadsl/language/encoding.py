"""From a file's bytes to text, the same way for .stock files and for tables."""

from __future__ import annotations

import codecs
import re
import stat
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from cbadsl.language.errors import InputError, did_you_mean, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

MAX_SOURCE_BYTES = 1_000_000
# If set, it is told of each file that is about to be read, even a missing one. `--watch` learns from it what to watch.
before_reading: ContextVar[Callable[[Path], None]] = ContextVar("before_reading")
_read_so_far: ContextVar[dict[Path, bytes]] = ContextVar("read_so_far")

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
# Python's "surrogateescape" turns a byte that is not UTF-8 into the character U+DC00 + byte.
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LINE_END = re.compile("\r{1,2}\n|[\r\x0b\x0c\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
# Unicode has a picture for each, such as ␀, which a terminal can show safely.
_FIRST_PICTURE = 0x2400
_PICTURE = re.compile("[\u2400-\u241f]")


def read_source(path: Path, name: str | None = None, limit: int = MAX_SOURCE_BYTES) -> Source:
    """Reads a .stock file. `name` is what messages call it."""
    name = name or str(path)
    text, _ = decode(read_bytes(path, name, limit), name)
    return _source(name, text, path)


# A file that has not changed is the same `Source` as before, so that what was made of it can be used again.
_source = lru_cache(maxsize=32)(Source)


@contextmanager
def reading_once(known: Mapping[Path, bytes] | None = None) -> Iterator[Mapping[Path, bytes]]:
    """Gathers the content of each file that is read inside. One that is `known` is not looked for on the disk."""
    contents = _read_so_far.get({}) if known is None else dict(known)
    token = _read_so_far.set(contents)
    try:
        yield contents
    finally:
        _read_so_far.reset(token)


def read_bytes(path: Path, name: str, limit: int) -> bytes:
    """Reads an ordinary file of at most `limit` bytes."""
    contents = _read_so_far.get({})
    if path not in contents:
        contents[path] = _read_from_disk(path, name, limit)
    return contents[path]


def _read_from_disk(path: Path, name: str, limit: int) -> bytes:
    if tell := before_reading.get(None):
        tell(path)
    try:
        # A pipe or a device may never end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise error("not-a-file", msg("`{file}` is a folder or a device, not a file", file=name))
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        message = msg("the file `{file}` does not exist", file=name)
        raise error("missing-file", message, hint=_similar_file(path)) from None
    except OSError as failure:
        message = msg("the file `{file}` cannot be read: {reason}", file=name, reason=failure.strerror)
        raise error("unreadable-file", message) from None
    if len(content) > limit:
        message = msg("`{file}` is larger than the limit of {limit:g} MB", file=name, limit=limit / 1e6)
        raise error("file-too-large", message)
    return content


def _similar_file(path: Path) -> Message | None:
    try:
        return did_you_mean(path.name, (entry.name for entry in path.parent.iterdir()))
    except (OSError, ValueError):
        return None


def decode(
    content: bytes, name: str, encoding: str | None = None, *, keep_strays: bool = False
) -> tuple[str, str]:
    """The text, in NFC with plain newlines, and the encoding that it had.

    A control character is refused, or with `keep_strays` left as its picture for `stray_character` to find.
    """
    # What the bytes show counts for more than the `encoding` that was asked for.
    if content.startswith(codecs.BOM_UTF8):
        encoding = None
    encoding = _wide_encoding(content) or encoding
    try:
        if encoding:
            text = content.decode(encoding)
        else:
            text, encoding = _decode_narrow(content)
    except UnicodeError:
        raise _not_text(name) from None
    text = normalised(text)
    controls = set(_CONTROL.findall(text))
    if not controls:
        return text, encoding
    # A text may have strays of one kind, such as the padding of an export. Pictures and the like have several.
    if len(controls) > 1:
        raise _not_text(name)
    if not keep_strays:
        refuse_controls(Source(name, text))
    return _with_pictures(text), encoding


def refuse_controls(source: Source) -> None:
    """Refuses the first control character of a text, at its place."""
    found = _CONTROL.search(source.text)
    if found and (stray := stray_character(_with_pictures(found[0]))):
        cause, hint = stray
        raise error("stray-character", cause, Span(source, found.start(), found.end()), hint)


def _with_pictures(text: str) -> str:
    return _CONTROL.sub(lambda control: chr(_FIRST_PICTURE + ord(control[0])), text)


def normalised(text: str) -> str:
    """A text in NFC with plain newlines, as every file is read."""
    # DOS programs end a file with Ctrl-Z, and joined files carry a byte-order mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    return unicodedata.normalize("NFC", _LINE_END.sub("\n", text))


def stray_character(text: str) -> tuple[Message, Message] | None:
    """The cause and the hint of an error, if a text holds the picture of a control character."""
    found = _PICTURE.search(text)
    if found is None:
        return None
    code = f"U+{ord(found[0]) - _FIRST_PICTURE:04X}"
    cause = msg("the control character {code} ({picture}) is not text", code=code, picture=found[0])
    return cause, msg("most editors do not show it: delete that part of the line, and type it again")


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zeros shows it."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    even = content[0:2000:2]
    odd = content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16BE"
    return None


def _decode_narrow(content: bytes) -> tuple[str, str]:
    """The text and its encoding. Bytes that are not UTF-8 are Windows-1252, so a mixed file keeps its accents."""
    text = content.decode("UTF-8", "surrogateescape")
    mended = text.translate(_WINDOWS_LETTERS)
    encoding = "UTF-8" if mended == text else "Windows-1252"
    return mended, encoding


def _not_text(name: str) -> InputError:
    message = msg("`{file}` is not text in UTF-8, UTF-16 or Windows-1252", file=name)
    return error("not-text", message, hint=msg("save it again as UTF-8"))
