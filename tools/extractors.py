"""How pybabel finds cbadsl's sentences. `babel.cfg` says which function here reads which files.

Each is a Babel extraction method: it takes an open file, and settings that none of them needs.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import typer

from cbadsl.cli.app import build_app
from cbadsl.editor import reference
from cbadsl.language.comments import sentences_of


class Sentence(NamedTuple):
    """What Babel expects of an extraction method."""

    line: int
    function: str | None
    template: str
    comments: list[str]


def _sentence(template: str, line: int = 0) -> Sentence:
    return Sentence(line, None, template, [])


def msg_calls(file: BinaryIO, *unused: object, **options: object) -> Iterator[Sentence]:
    """The template of each `msg(...)` in a Python file.

    Babel's own reader of Python passes over a template that is not a literal. This one refuses it.
    """
    for node in ast.walk(ast.parse(file.read())):
        if not (isinstance(node, ast.Call) and ast.unparse(node.func) == "msg"):
            continue
        match node.args:
            case [ast.Constant(value=str(template))]:
                yield _sentence(template, node.lineno)
            case _:
                raise SystemExit(
                    f"{file.name}:{node.lineno}: msg() needs a literal, or it cannot be translated"
                )


def library_comments(file: BinaryIO, *unused: object, **options: object) -> Iterator[Sentence]:
    """The `##` comment of each public function in a file of the library. Help and the report print them."""
    name = f"library/{Path(file.name).name}"
    for function in reference.functions().values():
        if function.span is not None and function.span.source.name == name:
            yield _sentence(function.doc.template, function.span.line)


def starter_comments(file: BinaryIO, *unused: object, **options: object) -> Iterator[Sentence]:
    """The comments of a starter, which `cbadsl new` translates."""
    for template in sentences_of(file.read().decode("utf-8").replace("\r\n", "\n")):
        yield _sentence(template)


def help_texts(file: BinaryIO, *unused: object, **options: object) -> Iterator[Sentence]:
    """The help that is declared as plain text: that of commands, their options, and the settings of functions."""
    group = typer.main.get_group(build_app())
    for command in (group, *group.commands.values()):
        for part in (command, *command.params):
            text = getattr(part, "help", None)
            if text:
                yield _sentence(text)
    for function in reference.functions().values():
        for description in function.settings.values():
            yield _sentence(description)
