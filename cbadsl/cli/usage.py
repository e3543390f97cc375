"""`--help` and mistakes on the command line, in the analyst's language.

Typer speaks only English. So the help is laid out here from what each command declares, and a mistake is
worded here from the attributes of Typer's exception. A mistake that is not known here keeps Typer's words.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from cbadsl.cli import terminal
from cbadsl.language.messages import Message, msg, verbatim

if TYPE_CHECKING:
    from typer._click import Command as BaseCommand
    from typer._click import Context, HelpFormatter

# The exit code of a mistake on the command line or in a file.
BAD_INPUT = 2
# The exit code after a fit or a solver has failed.
FAILED = 3

Parameter = TyperArgument | TyperOption


def choose_language(arguments: Sequence[str]) -> None:
    """Chooses the language from the raw words, since help and mistakes come before they are parsed."""
    option = re.search(r"(?:^| )--lang[ =](\w+)", " ".join(arguments))
    files = [Path(word) for word in arguments if word.endswith(".stock")]
    terminal.choose_language(option[1] if option else None, files[0] if files else None)


class Command(TyperCommand):
    """A command, such as `cbadsl run`."""

    # `parse_args` refuses them itself, in the analyst's language.
    allow_extra_args = True

    def format_help(self, ctx: Context, formatter: HelpFormatter) -> None:
        _write_help(ctx, formatter)

    def parse_args(self, ctx: Context, args: list[str]) -> list[str]:
        with _mistakes_translated(ctx):
            extra = super().parse_args(ctx, args)
        if extra:
            ctx.fail(terminal.text(msg("Got unexpected extra argument(s) ({names})", names=" ".join(extra))))
        return extra


class Group(TyperGroup):
    """`cbadsl` itself, which holds the commands."""

    def format_help(self, ctx: Context, formatter: HelpFormatter) -> None:
        _write_help(ctx, formatter)
        # A summary that would not fit beside the longest name and the margins is cut short.
        room = formatter.width - max(map(len, self.commands)) - 6
        rows = []
        for name, command in self.commands.items():
            translated = TyperCommand(name, help=_translated(command.help))
            rows.append((name, translated.get_short_help_str(room)))
        _write_section(formatter, msg("Commands:"), rows)

    def parse_args(self, ctx: Context, args: list[str]) -> list[str]:
        if not args:
            terminal.complain(ctx.get_help())
            raise typer.Exit(BAD_INPUT)
        with _mistakes_translated(ctx):
            return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: Context, args: list[str]
    ) -> tuple[str | None, BaseCommand | None, list[str]]:
        name = args[0]
        if name not in self.commands:
            if name.startswith("-"):
                # It is an option that came after `--`. If it is unknown, say that.
                self.parse_args(ctx, args)
            ctx.fail(self._no_such_command(name))
        return super().resolve_command(ctx, args)

    def _no_such_command(self, name: str) -> str:
        sentences = [msg("No such command '{name}'.", name=name)]
        similar = difflib.get_close_matches(name, self.commands)
        if similar:
            sentences.append(msg("Did you mean '{name}'?", name="', '".join(similar)))
        return _joined(sentences)


def _translated(help_text: str | None) -> str:
    return terminal.text(Message(help_text or ""))


def _joined(sentences: Sequence[Message]) -> str:
    return " ".join(terminal.text(sentence) for sentence in sentences)


def _parameters(context: Context) -> list[Parameter]:
    """The arguments and options of the command, `--help` included."""
    return [found for found in context.command.get_params(context) if isinstance(found, Parameter)]


# Help


def _write_usage(context: Context, formatter: HelpFormatter) -> None:
    pieces = context.command.collect_usage_pieces(context)
    prefix = terminal.text(msg("Usage: {rest}", rest=""))
    formatter.write_usage(context.command_path, " ".join(pieces), prefix)


def _write_help(context: Context, formatter: HelpFormatter) -> None:
    _write_usage(context, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(_translated(context.command.help))

    arguments: list[tuple[str, str]] = []
    options: list[tuple[str, str]] = []
    for parameter in _parameters(context):
        record = parameter.get_help_record(context)
        if record is None:
            continue
        spelling, _ = record
        rows = arguments if isinstance(parameter, TyperArgument) else options
        rows.append((spelling, _description(parameter, context)))
    _write_section(formatter, msg("Arguments:"), arguments)
    _write_section(formatter, msg("Options:"), options)


def _write_section(formatter: HelpFormatter, heading: Message, rows: list[tuple[str, str]]) -> None:
    if rows:
        # The formatter adds the colon itself.
        with formatter.section(terminal.text(heading).removesuffix(":")):
            formatter.write_dl(rows)


def _description(parameter: Parameter, context: Context) -> str:
    """What an argument or an option is for, and then its default and its limits."""
    if parameter is context.command.get_help_option(context):
        return terminal.text(msg("Show this message and exit."))
    limits = _limits(parameter)
    notes = []
    if parameter.default is not None and parameter.default is not False and parameter.show_default:
        notes.append(msg("[default: {value}]", value="; ".join([str(parameter.default), *limits])))
    elif limits:
        notes.append(msg("[{limits}]", limits=limits))
    if parameter.required:
        notes.append(msg("[required]"))
    return f"{_translated(parameter.help)}  {_joined(notes)}".strip()


def _limits(parameter: Parameter) -> list[str]:
    """The range of a number, such as `10<=x<=100`, in a list that is empty if it has none."""
    if parameter.min is not None and parameter.max is not None:
        return [f"{parameter.min}<=x<={parameter.max}"]
    if parameter.min is not None:
        return [f"x>={parameter.min}"]
    if parameter.max is not None:
        return [f"x<={parameter.max}"]
    return []


# Mistakes. Typer keeps most of its exception classes private, so they are told apart by their attributes.


@runtime_checkable
class _UnknownOption(Protocol):
    option_name: str
    possibilities: Sequence[str] | None


@runtime_checkable
class _MisusedOption(Protocol):
    """An option that lacks its value, or a flag that was given one."""

    option_name: str


@runtime_checkable
class _MissingParameter(Protocol):
    param: Parameter
    param_type: str | None


def report_of(mistake: typer.TyperException) -> str:
    """What is printed for a mistake: how the command is used, and what is wrong."""
    cause = terminal.text(msg("Error: {cause}", cause=mistake.format_message()))
    context: Context | None = getattr(mistake, "ctx", None)
    if context is None:
        return cause
    formatter = context.make_formatter()
    _write_usage(context, formatter)
    hint = terminal.text(msg("Try '{command}' for help.", command=f"{context.command_path} --help"))
    return f"{formatter.getvalue()}{hint}\n\n{cause}"


@contextmanager
def _mistakes_translated(context: Context) -> Iterator[None]:
    """Rewords the mistakes that Typer finds while it parses a command's words."""
    try:
        yield
    except typer.TyperException as mistake:
        sentences = _explanation(mistake, context)
        if not sentences:
            raise
        if isinstance(mistake, _MisusedOption) and not isinstance(mistake, _UnknownOption):
            # The option exists, so there is no need to show how the command is used.
            mistake.message = _joined(sentences)
            raise
        context.fail(_joined(sentences))


def _explanation(mistake: typer.TyperException, context: Context) -> list[Message]:
    """The sentences that explain a mistake; none if it is of a kind that is not known here."""
    if isinstance(mistake, _UnknownOption):
        sentences = [msg("No such option: {rest}", rest=mistake.option_name)]
        if mistake.possibilities:
            sentences.append(msg("(Possible options: {names})", names=sorted(mistake.possibilities)))
        return sentences
    if isinstance(mistake, _MisusedOption):
        if _is_flag(mistake.option_name, context):
            return [msg("Option '{name}' does not take a value.", name=mistake.option_name)]
        return [msg("Option '{name}' requires an argument.", name=mistake.option_name)]
    if isinstance(mistake, _MissingParameter):
        if isinstance(mistake.param, TyperArgument):
            return [msg("Missing argument '{name}'.", name=_name_of(mistake.param))]
        return [msg("Missing option '{name}'.", name=_name_of(mistake.param))]
    if isinstance(mistake, typer.BadParameter) and isinstance(mistake.param, Parameter):
        heading = msg("Invalid value for '{name}':", name=_name_of(mistake.param))
        return [heading, _why_invalid(mistake, mistake.param)]
    return []


def _is_flag(name: str, context: Context) -> bool:
    options = [found for found in _parameters(context) if isinstance(found, TyperOption)]
    return any(option.is_flag and name in option.opts for option in options)


def _name_of(parameter: Parameter) -> str:
    # The sentences that name a parameter bring their own quotes.
    return parameter.get_error_hint().strip("'")


def _why_invalid(mistake: typer.BadParameter, parameter: Parameter) -> Message:
    """Why a value was refused. Typer checks values with pydantic, whose errors have stable codes."""
    from pydantic import ValidationError

    if isinstance(mistake.__cause__, ValidationError):
        failure = mistake.__cause__.errors()[0]
        choices = parameter.type_descriptor.choices
        if choices:
            listed = ", ".join(repr(str(choice)) for choice in choices)
            cause = msg("'{value}' is not one of {rest}", value=failure["input"], rest=f"{listed}.")
            return msg("Value error, {rest}", rest=cause)
        if failure["type"] == "int_parsing":
            return msg("Input should be a valid integer, unable to parse string as an integer")
        if failure["type"] == "greater_than_equal":
            return msg("Input should be greater than or equal to {rest}", rest=parameter.min)
        if failure["type"] == "less_than_equal":
            return msg("Input should be less than or equal to {rest}", rest=parameter.max)
    return verbatim(mistake.message)
