"""The comments of a starter in another language.

A starter is written once, in English. Its comments are sentences of the catalogue like any others, and are
replaced as the file is copied. So its code is the same in every language.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable

from cbadsl.language.catalogues import catalogue

_LINE_WIDTH = 118

# A comment is prose unless it is code or a command, as `# k = 3000 t` and `# cbadsl run …` are.
_PROSE = r"\#[ ](?!cbadsl[ ]|[\w.]+[ ]*=[ ])[^\n]*"
_PARTS = re.compile(
    rf"""
      \"\"\".*?\"\"\" | "[^"\n]*"                                     # text, in which a # opens no comment
    | ^(?P<indent>[ ]*)(?P<paragraph>{_PROSE}(?:\n(?P=indent){_PROSE})*)  # whole lines of prose
    | (?<=[ ])(?P<remark>{_PROSE})                                    # prose after code
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)


def sentences_of(source: str) -> list[str]:
    """The comments of a .stock text that need a translation, as the catalogue holds them."""
    found: list[str] = []

    def collect(template: str) -> None:
        found.append(template)

    _with_comments(source, collect)
    return found


def with_comments_in(language: str, source: str) -> str:
    """A .stock text with its comments translated. One that has no translation stays as it is."""
    return _with_comments(source, catalogue(language).get)


def _with_comments(source: str, translate: Callable[[str], str | None]) -> str:
    def replacement(part: re.Match[str]) -> str:
        comment = part["paragraph"] or part["remark"]
        translation = translate(_template(comment)) if comment else None
        if translation is None:
            return part[0]
        words = translation.replace("{{", "{").replace("}}", "}")
        if part["remark"]:
            return f"# {words}"
        opening = f"{part['indent']}# "
        return textwrap.fill(
            words,
            _LINE_WIDTH,
            initial_indent=opening,
            subsequent_indent=opening,
            break_long_words=False,
            break_on_hyphens=False,
        )

    return _PARTS.sub(replacement, source)


def _template(comment: str) -> str:
    """The lines of a comment as one, with braces doubled so that they are not taken for fields."""
    lines = [line.strip().removeprefix("#").strip() for line in comment.splitlines()]
    return " ".join(lines).replace("{", "{{").replace("}", "}}")
