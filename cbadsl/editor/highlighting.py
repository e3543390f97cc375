"""Highlighting for Pygments and for VS Code, from one list of patterns.

To update the editor's copy: python -m cbadsl.editor.highlighting > editors/vscode/syntaxes/stock.tmLanguage.json
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any, ClassVar

from pygments import token
from pygments.lexer import RegexLexer

from cbadsl.editor import reference
from cbadsl.elaboration.definitions import RESERVED
from cbadsl.graph.units import UNITS
from cbadsl.language.tokens import lark_parser


def _any_of(words: Iterable[str]) -> str:
    return r"\b(?:" + "|".join(sorted(words)) + r")\b"


def _terminal(name: str) -> str:
    return lark_parser().get_terminal(name).pattern.value


def _rules() -> list[tuple[str, Any, str]]:
    """Each pattern with its Pygments token and its TextMate scope."""
    units = _any_of(unit for unit in UNITS if unit.isalpha())
    return [
        (_terminal("COMMENT"), token.Comment.Single, "comment.line.number-sign"),
        (_terminal("STRING"), token.String.Double, "string.quoted.double"),
        (
            _any_of(reference.block_kinds()) + r'(?=[ \t]*(?:\w+|"[^"\n]*")?[ \t]*\{)',
            token.Keyword.Declaration,
            "storage.type",
        ),
        (_any_of(reference.keywords()) + r"(?![ \t]*=[^=])", token.Keyword, "keyword.control"),
        (_any_of(reference.functions()) + r"(?=\()", token.Name.Builtin, "support.function"),
        (r"(?:(?<=[0-9] )|(?<=\bin )|(?<=\bper ))" + units + "|%", token.Keyword.Type, "support.type"),
        (_terminal("NAME") + r"(?=[ \t]*(?:=[^=]|:))", token.Name.Attribute, "entity.other.attribute-name"),
        (_any_of(RESERVED), token.Name.Constant, "variable.language"),
        (_terminal("NAME"), token.Name, "variable.other"),
        (_terminal("NUMBER"), token.Number, "constant.numeric"),
        (r"\.\.\.?|[-+*/^~<>=!]", token.Operator, "keyword.operator"),
    ]


class StockLexer(RegexLexer):
    name = "cbadsl"
    aliases: ClassVar = ["stock", "cbadsl"]
    filenames: ClassVar = ["*.stock"]
    tokens: ClassVar = {
        "root": [
            (_terminal("LONG_STRING"), token.String.Doc),
            *((pattern, kind) for pattern, kind, _ in _rules()),
            (r"[][(){},;:.]", token.Punctuation),
            (r"\s+", token.Whitespace),
        ]
    }


def textmate_grammar() -> str:
    patterns = [{"name": "string.quoted.triple.stock", "begin": '"""', "end": '"""'}]
    patterns += [{"name": f"{scope}.stock", "match": pattern} for pattern, _, scope in _rules()]
    return json.dumps({"name": "cbadsl", "scopeName": "source.stock", "patterns": patterns}, indent=2)


if __name__ == "__main__":
    print(textmate_grammar())
