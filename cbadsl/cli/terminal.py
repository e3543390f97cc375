"""What the commands print, in the analyst's language."""

from __future__ import annotations

import codecs
import errno
import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from cbadsl.language.encoding import read_source
from cbadsl.language.errors import InputError
from cbadsl.language.messages import LANGUAGES, Message

_SECONDS_BETWEEN_LINES = 5.0
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_STAND_INS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "…": "...",
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "×": "x",
    "\xa0": " ",
    "\u202f": " ",
}
_LANG_KEY = re.compile(r'^[^#\n]*\blang[ \t]*=[ \t]*"?(\w+)', re.MULTILINE)
_chosen_language: str | None = None


def prepare_streams() -> None:
    """Makes a console that lacks a letter show a stand-in for it, rather than stop the run."""
    codecs.register_error("cbadsl", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cbadsl")


def _stand_in(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeEncodeError)
    letters = fault.object[fault.start : fault.end]
    return "".join(_STAND_INS.get(letter, "?") for letter in letters), fault.end


def choose_language(option: str | None, file: object = None) -> None:
    """Sets the language of all that is printed: `--lang`, or else the file's `lang`, or else CBADSL_LANG."""
    global _chosen_language
    _chosen_language = None
    for wish in (option, _language_in(file), os.environ.get("CBADSL_LANG")):
        if wish in LANGUAGES:
            _chosen_language = str(wish)
            return


def _language_in(file: object) -> str | None:
    """The `lang` of a .stock file. The file is only glanced at, since it may not parse."""
    if not isinstance(file, Path) or ".stock" not in file.suffixes:
        return None
    try:
        found = _LANG_KEY.search(read_source(file).text)
    except InputError:
        return None
    return found[1] if found else None


def chosen_language() -> str | None:
    """The language that was asked for, if any was."""
    return _chosen_language


def language() -> str:
    """The language in which to print."""
    return _chosen_language or "en"


def text(message: Message | str) -> str:
    """A message as it is printed. Control characters in the analyst's text are not passed on to the terminal."""
    words = message if isinstance(message, str) else message.render(language())
    return _CONTROL.sub(" ", words)


def _print(message: Message | str, stream: TextIO) -> None:
    """Prints a line. When the reader of a pipe has gone, as `head` does, the work still ends with its own exit code."""
    try:
        print(text(message), file=stream, flush=True)
    except OSError as cause:
        # Windows reports a closed pipe as an invalid argument.
        if cause.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: Message | str = "") -> None:
    _print(message, sys.stdout)


def complain(message: Message | str) -> None:
    _print(message, sys.stderr)


def say_table(rows: Sequence[Sequence[Message | str]], align: str) -> None:
    """Prints rows in columns. `align` has a `<` or `>` for each column."""
    cells = [[text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            format(cell, f"{side}{width}") for cell, side, width in zip(row, align, widths, strict=True)
        )
        say(("  " + "  ".join(padded)).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[Message], None]]:
    """Shows progress: a spinner on a terminal; elsewhere, a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("", spinner="line") as status:
            yield lambda message: status.update(Text(text(message)))
        return
    last_line = time.monotonic()

    def line(message: Message) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            complain(message)

    yield line
