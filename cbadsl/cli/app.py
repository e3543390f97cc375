"""Gathers the commands, and turns what they raise into a message and an exit code."""

from __future__ import annotations

import functools
import importlib
import pkgutil
import sys
from collections.abc import Callable, Mapping
from typing import Annotated

import typer

from cbadsl._version import __version__
from cbadsl.cli import commands, terminal, usage
from cbadsl.cli.usage import BAD_INPUT
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg

INTERRUPTED = 130
# The help lists these commands first, and the others in alphabetical order.
_LISTED_FIRST = ("run", "check", "new")


def build_app(first_word: str | None = None) -> typer.Typer:
    """The application, with a command for each module of `commands`; or only the one that `first_word` names."""
    app = typer.Typer(
        cls=usage.Group,
        invoke_without_command=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_before_any_command)
    # A module cannot be named after a word of Python, so `import` is in `import_`.
    modules = {name.removesuffix("_"): name for name in _command_modules()}
    for name in [first_word] if first_word in modules else modules:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        app.command(name, cls=usage.Command)(_guarded(module.command))
    return app


def run_app() -> int:
    """Runs the command line, and returns the exit code."""
    usage.choose_language(sys.argv[1:])
    try:
        app = build_app(sys.argv[1] if len(sys.argv) > 1 else None)
        return app(prog_name="cbadsl", standalone_mode=False) or 0
    except typer.TyperException as mistake:
        terminal.complain(usage.report_of(mistake))
        return BAD_INPUT


def _command_modules() -> list[str]:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    others = [name for name in names if name not in _LISTED_FIRST]
    return [*_LISTED_FIRST, *others]


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"cbadsl {__version__}")
        raise typer.Exit()


def _before_any_command(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fish stock assessment, from a .stock file to catch advice. Try: cbadsl run anchoita.stock"""
    # The docstring above is the first line of `cbadsl --help`.
    if context.invoked_subcommand is None:
        context.fail(terminal.text(msg("Missing command.")))


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, speaking the analyst's language, and with no traceback for bad input or Ctrl-C."""

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        _choose_language(arguments)
        try:
            command(**arguments)
        except InputError as raised:
            terminal.complain(raised.render(terminal.language()))
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            terminal.complain(msg("Interrupted. Earlier results are as they were."))
            raise typer.Exit(INTERRUPTED) from None

    return run


def _choose_language(arguments: Mapping[str, object]) -> None:
    """Chooses the language from a command's `lang`, and its `file` or the first of its `files`."""
    option = arguments.get("lang")
    file = arguments.get("file")
    files = arguments.get("files")
    if file is None and isinstance(files, list):
        file = files[0]
    terminal.choose_language(option if isinstance(option, str) else None, file)
