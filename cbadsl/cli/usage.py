"""`--help` and mistakes on the command line, in the analyst's language. Typer itself speaks only English."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from cbadsl.cli import terminal
from cbadsl.language.messages import Message, msg

# Typer's own wording. A phrase that another release words differently stays in English.
_PHRASES = (
    msg("Usage: {rest}"),
    msg("Arguments:"),
    msg("Options:"),
    msg("Commands:"),
    msg("Show this message and exit."),
    msg("[required]"),
    msg("[default: {value}]"),
    msg("Try '{command}' for help."),
    msg("Missing argument '{name}'."),
    msg("Missing option '{name}'."),
    msg("Missing command."),
    msg("No such command '{name}'."),
    msg("No such option: {rest}"),
    msg("Did you mean '{name}'?"),
    msg("(Possible options: {names})"),
    msg("Option '{name}' requires an argument."),
    msg("Option '{name}' does not take a value."),
    msg("Got unexpected extra argument(s) ({names})"),
    msg("Invalid value for '{name}':"),
    msg("'{value}' is not one of {rest}"),
    msg("{value} is not in the range {rest}"),
    msg("'{value}' is not a valid integer."),
    msg("Input should be a valid integer, unable to parse string as an integer"),
    msg("Input should be greater than or equal to {rest}"),
    msg("Input should be less than or equal to {rest}"),
    msg("Value error, {rest}"),
)


def choose_language(arguments: Sequence[str]) -> None:
    """From the raw words, since help and usage errors come before they are parsed."""
    found = re.search(r"(?:^| )--lang[ =](\w+)", " ".join(arguments))
    file = next((Path(word) for word in arguments if word.endswith(".stock")), None)
    terminal.choose_language(found[1] if found else None, file)


def translated(text: str) -> str:
    for phrase in _PHRASES:
        text = _translate(phrase, text)
    return text


def _translate(phrase: Message, text: str) -> str:
    pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.*?)", re.escape(phrase.template))
    return re.sub(
        pattern, lambda found: replace(phrase, values=found.groupdict()).render(terminal.language()), text
    )


def _help(command: Any, context: Any) -> str:
    for part in (command, *command.params, *getattr(command, "commands", {}).values()):
        if part.help:
            part.help = terminal.text(Message(part.help))
    formatter = context.make_formatter()
    command.format_help(context, formatter)
    return translated(formatter.getvalue().rstrip("\n"))


class Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        return _help(self, ctx)


class Group(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _help(self, ctx)
