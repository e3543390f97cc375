"""`cbadsl lsp`"""

from __future__ import annotations

from typing import Annotated

import typer

from cbadsl.cli import options, terminal


def command(
    lang: options.Lang = None,
    stdio: Annotated[
        bool, typer.Option("--stdio", hidden=True, help="Some editors add this; it is the only mode.")
    ] = True,
) -> None:
    """Run the language server for an editor, on standard input and output."""
    from cbadsl.editor.server import build_server

    build_server(terminal.language()).start_io()
