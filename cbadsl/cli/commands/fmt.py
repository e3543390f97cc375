"""The command `cbadsl fmt`, which tidies .stock files."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

WOULD_CHANGE = 1


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="The files to tidy.")],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; exit with 1 if a file would change.")
    ] = False,
    lang: options.Lang = None,
) -> None:
    """Tidy the indentation, spacing and alignment of .stock files. Comments are kept."""
    from cbadsl.formatting.formatter import formatted
    from cbadsl.language.encoding import read_source
    from cbadsl.language.errors import Problems
    from cbadsl.results.folder import replace_files

    problems = Problems()
    changed: dict[Path, bytes] = {}
    for file in files:
        with problems.gather():
            source = read_source(file)
            text = formatted(source)
            if text != source.text:
                changed[file] = _encode_like(file.read_bytes(), text)
    # Nothing is rewritten unless every file parses.
    problems.raise_any()

    if check:
        for file in changed:
            terminal.say(msg("Would change {file}", file=str(file)))
        if changed:
            raise typer.Exit(WOULD_CHANGE)
        return
    replace_files({file.resolve(): content for file, content in changed.items()})
    for file in changed:
        terminal.say(msg("Wrote {file}", file=str(file)))


def _encode_like(original: bytes, text: str) -> bytes:
    """The text in UTF-8, with Windows line ends and a byte order mark if the original had them."""
    if b"\r" in original:
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else "utf-8")
