"""`cbadsl fmt`"""

from __future__ import annotations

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
    import codecs

    from cbadsl.formatting.formatter import formatted
    from cbadsl.language.encoding import read_source
    from cbadsl.language.errors import Problems
    from cbadsl.results.folder import replace_files

    problems, changed = Problems(), {}
    for file in files:
        with problems.gather():
            source = read_source(file)
            if (text := formatted(source)) != source.text:
                before = file.read_bytes()
                lines = text.replace("\n", "\r\n") if b"\r" in before else text
                changed[file] = lines.encode("utf-8-sig" if before.startswith(codecs.BOM_UTF8) else "utf-8")
    problems.raise_any()
    if not check:
        replace_files({file.resolve(): content for file, content in changed.items()})
    for file in changed:
        terminal.say(
            msg("Would change {file}", file=str(file)) if check else msg("Wrote {file}", file=str(file))
        )
    if check and changed:
        raise typer.Exit(WOULD_CHANGE)
