"""`cbadsl new`"""

from __future__ import annotations

from typing import Annotated

import typer

from cbadsl._resources import bundled, examples
from cbadsl.cli import options, terminal
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A published example, or a model family.")
    ] = None,
    lang: options.Lang = None,
) -> None:
    """Copy an example, or a commented starter for a model family, into this folder. With no name, list them."""
    from cbadsl.language.comments import with_comments_in
    from cbadsl.results.folder import create_files

    starters = {path.stem: path for path in sorted((bundled("stocks") / "starters").glob("*.stock"))}
    if name is None:
        terminal.say(msg("Published assessments: {names}", names=list(examples())))
        terminal.say(msg("Starters for each model family: {names}", names=list(starters)))
        return
    offered = examples() | starters
    original = offered.get(name.removesuffix(".stock"))
    if original is None:
        cause = msg("there is no example or starter `{name}`", name=name)
        raise error("unknown-example", cause, None, suggest(name, offered))
    # Its tables and includes lie in a folder of the same name.
    beside = sorted(path for path in original.with_suffix("").rglob("*") if path.is_file())
    files = {path.relative_to(original.parent): path.read_bytes() for path in (original, *beside)}
    if original in starters.values():
        text = with_comments_in(terminal.language(), original.read_text(encoding="utf-8"))
        files[original.relative_to(original.parent)] = text.encode("utf-8")
    create_files(files)
    terminal.say(msg("Wrote {file}. Edit it, then: cbadsl run {file}", file=original.name))
