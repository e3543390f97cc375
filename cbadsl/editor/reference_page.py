"""docs/reference.md, written from the declarations: `cbadsl help --markdown`."""

from __future__ import annotations

from itertools import groupby

from cbadsl.editor import reference

_HEAD = """# Blocks and library

<!-- Generated. To update it: cbadsl help --markdown > docs/reference.md -->

Every block, key and function. `cbadsl help NAME` prints any of them, with a function's equations.
[The language](language.md) explains the syntax.
"""


def _cell(text: object) -> str:
    return str(text).replace("|", "\\|")


def reference_page() -> str:
    lines = [_HEAD, "## Blocks"]
    for schema, families in reference.blocks().items():
        where = ", ".join(f"`{name}`" for name in families) or "every family"
        lines += ["", f"### `{reference.block_heading(schema)}`", "", f"{schema.summary} In {where}."]
        if keys := schema.declared_keys():
            lines += ["", "| key | meaning | takes |", "|---|---|---|"]
        for name, key in keys.items():
            rules = "; ".join(map(str, reference.key_rules(schema, name)))
            lines.append(f"| `{name}` | {_cell(key.description)} | {_cell(rules)} |")
    lines += ["", "## Functions"]
    for group, entries in groupby(reference.functions().values(), lambda entry: entry.group):
        lines += [
            "",
            f"### {group.replace('_', ' ').capitalize()}",
            "",
            "| function | meaning |",
            "|---|---|",
        ]
        lines += [f"| `{_cell(entry.signature)}` | {_cell(entry.doc)} |" for entry in entries]
    return "\n".join(lines) + "\n"
