"""docs/reference.md, written from the declarations: `cbadsl help --markdown`."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from cbadsl.editor import reference
from cbadsl.spec.keys import Block

_HEAD = """# Blocks and library

<!-- Generated. To update it: cbadsl help --markdown > docs/reference.md -->

Every block, key and function. `cbadsl help NAME` prints any of them, with a function's equations.
[The language](language.md) explains the syntax.
"""


def reference_page() -> str:
    """The whole page, in Markdown."""
    lines = [_HEAD, "## Blocks"]
    for schema, families in reference.blocks().items():
        lines += _block_section(schema, families)
    lines += ["", "## Functions"]
    for group, entries in groupby(reference.functions().values(), lambda entry: entry.group):
        lines += _function_section(group, entries)
    return "\n".join(lines) + "\n"


def _block_section(schema: type[Block], families: list[str]) -> list[str]:
    """A block's heading, its summary, and the table of its keys."""
    where = ", ".join(f"`{name}`" for name in families) or "every family"
    lines = ["", f"### `{reference.block_heading(schema)}`", "", f"{schema.summary} In {where}."]
    keys = schema.declared_keys()
    if keys:
        lines += ["", "| key | meaning | takes |", "|---|---|---|"]
    for name, key in keys.items():
        rules = "; ".join(map(str, reference.key_rules(schema, name)))
        lines.append(_table_row(f"`{name}`", str(key.description), rules))
    return lines


def _function_section(group: str, entries: Iterable[reference.FunctionHelp]) -> list[str]:
    """The heading and the table of a group of functions."""
    title = group.replace("_", " ").capitalize()
    lines = ["", f"### {title}", "", "| function | meaning |", "|---|---|"]
    for entry in entries:
        lines.append(_table_row(f"`{entry.signature}`", str(entry.doc)))
    return lines


def _table_row(*cells: str) -> str:
    escaped = [cell.replace("|", "\\|") for cell in cells]
    return f"| {' | '.join(escaped)} |"
