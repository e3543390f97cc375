"""Highlighting for Pygments and for VS Code, from one list of patterns.

`python tasks.py refresh` updates the editor's copy.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from pygments import token
from pygments.lexer import RegexLexer

from cbadsl.editor import reference
from cbadsl.elaboration.definitions import RESERVED
from cbadsl.graph.units import UNITS
from cbadsl.language.tokens import lark_parser


@dataclass(frozen=True)
class _Rule:
    """A pattern, and what Pygments and VS Code call the text that it matches."""

    pattern: str
    pygments_token: tuple[str, ...]
    textmate_scope: str


def _any_of(words: Iterable[str]) -> str:
    """A pattern that matches any one of these whole words."""
    return r"\b(?:" + "|".join(sorted(words)) + r")\b"


def _terminal(name: str) -> str:
    """The grammar's own pattern for a kind of token."""
    return lark_parser().get_terminal(name).pattern.value


def _rules() -> list[_Rule]:
    """The rules, in the order in which they are tried."""
    before_label_and_brace = r'(?=[ \t]*(?:\w+|"[^"\n]*")?[ \t]*\{)'
    not_before_equals = r"(?![ \t]*=[^=])"
    before_equals_or_colon = r"(?=[ \t]*(?:=[^=]|:))"
    after_number_or_in_or_per = r"(?:(?<=[0-9] )|(?<=\bin )|(?<=\bper ))"

    block_kind = _any_of(reference.block_kinds()) + before_label_and_brace
    keyword = _any_of(reference.keywords()) + not_before_equals
    function = _any_of(reference.functions()) + r"(?=\()"
    unit = after_number_or_in_or_per + _any_of(name for name in UNITS if name.isalpha()) + "|%"
    key = _terminal("NAME") + before_equals_or_colon
    return [
        _Rule(_terminal("COMMENT"), token.Comment.Single, "comment.line.number-sign"),
        _Rule(_terminal("STRING"), token.String.Double, "string.quoted.double"),
        _Rule(block_kind, token.Keyword.Declaration, "storage.type"),
        _Rule(keyword, token.Keyword, "keyword.control"),
        _Rule(function, token.Name.Builtin, "support.function"),
        _Rule(unit, token.Keyword.Type, "support.type"),
        _Rule(key, token.Name.Attribute, "entity.other.attribute-name"),
        _Rule(_any_of(RESERVED), token.Name.Constant, "variable.language"),
        _Rule(_terminal("NAME"), token.Name, "variable.other"),
        _Rule(_terminal("NUMBER"), token.Number, "constant.numeric"),
        _Rule(r"\.\.\.?|[-+*/^~<>=!]", token.Operator, "keyword.operator"),
    ]


class StockLexer(RegexLexer):  # type: ignore[misc]  # Pygments has no types.
    """The Pygments lexer for .stock files."""

    name = "cbadsl"
    aliases: ClassVar = ["stock", "cbadsl"]
    filenames: ClassVar = ["*.stock"]
    tokens: ClassVar = {
        "root": [
            (_terminal("LONG_STRING"), token.String.Doc),
            *((rule.pattern, rule.pygments_token) for rule in _rules()),
            (r"[][(){},;:.]", token.Punctuation),
            (r"\s+", token.Whitespace),
        ]
    }


def textmate_grammar() -> str:
    """The grammar for VS Code, as JSON."""
    patterns = [{"name": "string.quoted.triple.stock", "begin": '"""', "end": '"""'}]
    for rule in _rules():
        patterns.append({"name": f"{rule.textmate_scope}.stock", "match": rule.pattern})
    return json.dumps({"name": "cbadsl", "scopeName": "source.stock", "patterns": patterns}, indent=2)
