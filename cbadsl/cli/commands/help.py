"""`cbadsl help`"""

from __future__ import annotations

import textwrap
from itertools import groupby
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.errors import did_you_mean, error
from cbadsl.language.messages import Message, msg


def _wrapped(text: str, indent: int) -> None:
    terminal.say(textwrap.fill(text, 100, initial_indent=" " * indent, subsequent_indent=" " * indent))


def command(
    topic: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A block, block.key, function or model family.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the whole reference as Markdown.")
    ] = False,
    lang: options.Lang = None,
) -> None:
    """Explain a block, a key or a function of the language. With no name, list them."""
    from cbadsl.editor import reference
    from cbadsl.editor.reference_page import reference_page
    from cbadsl.families import family_names

    if markdown:
        terminal.say(reference_page().rstrip("\n"))
    elif topic is None:
        _list_topics()
    elif topic in family_names() and topic not in reference.block_kinds():
        terminal.say_table([(schema.kind, schema.summary) for schema in reference.blocks(topic)], "<<")
    else:
        _explain(topic)


def _explain(topic: str) -> None:
    """Explains every block, key and function that has this name."""
    from cbadsl.editor import reference
    from cbadsl.families import family_names

    is_block = _explain_blocks(topic)
    is_function = _explain_function(topic)
    if is_block or is_function:
        return
    keys = [f"{schema.kind}.{key}" for schema in reference.blocks() for key in schema.declared_keys()]
    hint = did_you_mean(topic, [*reference.block_kinds(), *reference.functions(), *family_names(), *keys])
    cause = msg("there is no block, key or function `{name}`", name=topic)
    raise error("unknown-name", cause, None, hint or msg("`cbadsl help` lists them"))


def _list_topics() -> None:
    from cbadsl.editor import reference
    from cbadsl.families import family_names

    lists = {
        "model": family_names(),
        terminal.text(msg("blocks")): sorted({schema.kind for schema in reference.blocks()}),
    }
    for group, entries in groupby(reference.functions().values(), lambda entry: entry.group):
        lists[group] = [entry.name for entry in entries]
    for heading, names in lists.items():
        terminal.say(f"{heading}:")
        _wrapped(" ".join(names), 4)


def _explain_blocks(topic: str) -> bool:
    """Explains a block or one of its keys, as each family has it. It tells whether there is one."""
    from cbadsl.editor import reference

    kind, _, wanted = topic.partition(".")
    found = {
        schema: families
        for schema, families in reference.blocks().items()
        if schema.kind == kind and (not wanted or wanted in schema.declared_keys())
    }
    for schema, families in found.items():
        heading = reference.block_heading(schema)
        if families:
            heading += f"    model = {' | '.join(families)}"
        terminal.say(heading)
        _wrapped(terminal.text(schema.summary), 2)
        names = [wanted] if wanted else list(schema.declared_keys())
        for name in names:
            terminal.say(f"  {name}")
            _wrapped(reference.key_text(schema, name, terminal.language()), 6)
        terminal.say()
    return bool(found)


def _explain_function(name: str) -> bool:
    """Explains a function. It tells whether there is one."""
    from cbadsl.editor import reference

    entry = reference.functions().get(name)
    if entry:
        _wrapped(terminal.text(entry.doc), 0)
        terminal.say(f"\n{entry.code}")
        for setting, description in entry.settings.items():
            terminal.say(f"  {setting}")
            _wrapped(terminal.text(Message(description)), 6)
    return entry is not None
