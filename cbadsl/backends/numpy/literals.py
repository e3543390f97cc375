"""Numbers and text as Python source. Nothing that the analyst wrote can become code."""

from __future__ import annotations

import math
import re
import textwrap

import numpy as np

INDENT = "    "
_LONGEST_UNBROKEN_LIST = 90
_LINE_WIDTH = 108


def number(value: float) -> str:
    """A number that Python reads back exactly."""
    if math.isnan(value):
        return "np.nan"
    if math.isinf(value):
        return "np.inf" if value > 0 else "-np.inf"
    return repr(float(value))


def nested_lists(values: np.ndarray, indent: str = "") -> str:
    """An array as lists of numbers. `indent` is that of the line on which it starts."""
    if values.ndim == 0:
        return number(float(values))
    inner = indent + INDENT
    if values.ndim > 1:
        rows = [f"{inner}{nested_lists(row, inner)}," for row in values]
    else:
        line = ", ".join(number(value) for value in values.tolist())
        if len(line) + len(indent) < _LONGEST_UNBROKEN_LIST:
            return f"[{line}]"
        rows = textwrap.wrap(
            line, _LINE_WIDTH, initial_indent=inner, subsequent_indent=inner, break_on_hyphens=False
        )
    return "\n".join(["[", *rows, f"{indent}]"])


def comment(text: str) -> str:
    """A comment of one line, whatever the text holds. Labels and names may hold anything."""
    # Near the top of a file, Python takes `coding:` in a comment for the file's encoding.
    text = re.sub(r"coding(?=[:=])", "coding ", text)
    return f"# {_printable(text)}"


def docstring(text: str) -> str:
    """A docstring of one line, whatever the text holds."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"""{_printable(escaped)}"""'


def _printable(text: str) -> str:
    """The text with each line break or control character spelled out, as in `\\n`."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
