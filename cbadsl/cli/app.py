"""Gathers the commands, and turns what they raise into a message and an exit code."""

from __future__ import annotations

import functools
import importlib
import io
import pkgutil
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cbadsl._version import __version__
from cbadsl.cli import commands, terminal, usage
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg

BAD_INPUT = 2
INTERRUPTED = 130
_FIRST = ("run", "check", "new")


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        terminal.choose_language(kwargs.get("lang"), kwargs.get("file") or kwargs.get("files", [None])[0])
        try:
            command(*args, **kwargs)
        except InputError as raised:
            terminal.complain(raised.render(terminal.language()))
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            terminal.complain(msg("Interrupted. Earlier results are as they were."))
            raise typer.Exit(INTERRUPTED) from None

    return run


def _version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"cbadsl {__version__}")
        raise typer.Exit()


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fish stock assessment, from a .stock file to catch advice. Try: cbadsl run anchoita.stock"""


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=usage.Group,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(found, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        app.command(name.removesuffix("_"), cls=usage.Command)(_guarded(module.command))
    return app


def run_app() -> int:
    """The exit code."""
    usage.choose_language(sys.argv[1:])
    try:
        return build_app()(prog_name="cbadsl", standalone_mode=False) or 0
    except Exception as raised:
        # Typer's usage errors have no public base class that all its releases share.
        if not hasattr(raised, "show"):
            raise
        shown = io.StringIO()
        raised.show(shown)
        terminal.complain(usage.translated(shown.getvalue().rstrip("\n")))
        return BAD_INPUT
