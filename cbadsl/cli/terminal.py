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
from contextlib import contextmanager, suppress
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
_chosen: list[str | None] = [None]


def prepare_streams() -> None:
    """A console that lacks a letter shows a stand-in for it rather than stopping the run."""
    codecs.register_error("cbadsl", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cbadsl")


def _stand_in(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeEncodeError)
    return "".join(_STAND_INS.get(letter, "?") for letter in fault.object[fault.start : fault.end]), fault.end


def choose_language(option: str | None, file: object = None) -> None:
    """`--lang`, then the file's `lang`, then CBADSL_LANG. The file is only glanced at, since it may not parse."""
    in_file = None
    if isinstance(file, Path) and ".stock" in file.suffixes:
        with suppress(InputError):
            found = re.search(r'^[^#\n]*\blang[ \t]*=[ \t]*"?(\w+)', read_source(file).text, re.MULTILINE)
            in_file = found and found[1]
    wishes = (getattr(option, "value", option), in_file, os.environ.get("CBADSL_LANG"))
    _chosen[0] = next((wish for wish in wishes if wish in LANGUAGES), None)


def chosen_language() -> str | None:
    return _chosen[0]


def language() -> str:
    return _chosen[0] or "en"


def text(message: Message | str) -> str:
    """Control characters in the analyst's text are not passed on to the terminal."""
    return _CONTROL.sub(" ", message if isinstance(message, str) else message.render(language()))


def _print(message: Message | str, stream: TextIO) -> None:
    """When the reader of a pipe has gone, as `head` does, the work still ends with its own exit code."""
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
    """`align` has a `<` or `>` for each column."""
    cells = [[text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            format(cell, f"{side}{width}") for cell, side, width in zip(row, align, widths, strict=True)
        )
        say(("  " + "  ".join(padded)).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[Message], None]]:
    """A spinner on a terminal; elsewhere, a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("", spinner="line") as status:
            yield lambda message: status.update(Text(text(message)))
        return
    last = [time.monotonic()]

    def line(message: Message) -> None:
        if time.monotonic() - last[0] > _SECONDS_BETWEEN_LINES:
            last[0] = time.monotonic()
            complain(message)

    yield line
