"""Text to tokens: which line breaks end a statement, and what can be told wrong before parsing."""

from __future__ import annotations

import re
from functools import cache
from itertools import islice

from lark import Lark, Token, UnexpectedCharacters

from cbadsl._resources import bundled
from cbadsl.language.errors import Problem, Problems, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

MAX_BRACKET_DEPTH = 50
MAX_PROBLEMS = 20
MAX_TOKENS = 100_000

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_OPERATORS = {"+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "and", "or", "~"}
_CONTINUES_BEFORE = _OPERATORS | {"when", "then", "else", "within", "because"}
_CONTINUES_AFTER = _OPERATORS | {"=", ":", "then", "else", "because"}
_AFTER_PLUS_GROUP = {"\n", ";", ",", "=", ")", "]", "}"}


@cache
def lark_parser() -> Lark:
    grammar = (bundled("grammar") / "stock.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", start=["start", "formula"], propagate_positions=True)


def span_of(token: Token, source: Source) -> Span:
    return Span(source, token.start_pos or 0, token.end_pos or 0)


def tokenise(source: Source) -> list[Token]:
    """The tokens that the parser takes. Comments are left out."""
    tokens = _join_lines(_mark_plus_groups(_lex(source)), source)
    _refuse_decimal_commas(tokens, source)
    return tokens


def _lex(source: Source) -> list[Token]:
    problems = Problems()
    text = source.text
    while len(problems.found) < MAX_PROBLEMS:
        try:
            tokens = list(islice(lark_parser().lex(text), MAX_TOKENS + 1))
        except UnexpectedCharacters as failure:
            position = failure.pos_in_stream or 0
            problems.add(_stray_character(Span(source, position, position + 1)))
            line_end = (text + "\n").index("\n", position)
            text = text[:position] + " " * (line_end - position) + text[line_end:]
        else:
            break
    problems.raise_any()
    if len(tokens) > MAX_TOKENS:
        cause = msg("a file may hold {limit:,} words, numbers and signs", limit=MAX_TOKENS)
        raise error("too-large", cause, span_of(tokens[-1], source), msg("put long lists in tables"))
    return tokens


def _stray_character(span: Span) -> Problem:
    character = span.text
    if character == '"':
        return Problem("unclosed-text", msg("this text has no closing quote"), span)
    hint: Message | None = None
    if character in "“”‘’'«»":
        hint = msg('write text between straight double quotes: "like this"')
    elif character in "–—−":
        hint = msg("write a minus sign as -, and a range as 1990..2023")
    elif character in "&|!":
        hint = msg("conditions are joined with `and`, `or` and `not`")
    shown = character if character.isprintable() else f"U+{ord(character):04X}"
    return Problem("stray-character", msg("`{character}` cannot stand here", character=shown), span, hint)


def _mark_plus_groups(tokens: list[Token]) -> list[Token]:
    for index, token in enumerate(tokens[1:], start=1):
        before = tokens[index - 1]
        ends_value = index + 1 == len(tokens) or tokens[index + 1] in _AFTER_PLUS_GROUP
        if token == "+" and before.type == "NUMBER" and before.end_pos == token.start_pos and ends_value:
            tokens[index] = token.update(type="_PLUS_GROUP")
    return tokens


def _join_lines(tokens: list[Token], source: Source) -> list[Token]:
    kept: list[Token] = []
    opened: list[Token] = []
    for token in tokens:
        if token == "\n":
            continued = kept and kept[-1] in _CONTINUES_AFTER and kept[-1].type != "_PLUS_GROUP"
            if continued or (opened and opened[-1] != "{"):
                continue
        elif token in _CONTINUES_BEFORE:
            while kept and kept[-1] == "\n":
                kept.pop()
        elif token in _CLOSER:
            opened.append(token)
            if len(opened) > MAX_BRACKET_DEPTH:
                cause = msg("brackets are nested more than {limit} deep", limit=MAX_BRACKET_DEPTH)
                raise error("too-deep", cause, span_of(token, source))
        elif token in _CLOSER.values():
            if not any(_CLOSER[bracket] == token for bracket in opened):
                cause = msg("this `{bracket}` closes nothing", bracket=str(token))
                raise error("unmatched-bracket", cause, span_of(token, source))
            if _CLOSER[opened[-1]] != token:
                break
            opened.pop()
        kept.append(token)
    if opened:
        cause = msg("this `{bracket}` is never closed", bracket=str(opened[-1]))
        hint = msg("add `{bracket}`", bracket=_CLOSER[opened[-1]])
        raise error("unmatched-bracket", cause, span_of(opened[-1], source), hint)
    return kept


def _refuse_decimal_commas(tokens: list[Token], source: Source) -> None:
    """`[0,52, 1, ...]` is a valid list of three numbers, but hardly the one that was meant."""
    problems = Problems()
    groups: list[list[Token]] = [[]]
    for token in tokens:
        if token in _CLOSER:
            groups.append([])
        elif token in (",", ";"):
            groups[-1].append(token)
        elif token in _CLOSER.values():
            _check_commas(groups.pop(), source, problems, is_list=token != "}")
    _check_commas(groups[0], source, problems, is_list=False)
    problems.raise_any()


def _check_commas(commas: list[Token], source: Source, problems: Problems, *, is_list: bool) -> None:
    spans = [span_of(comma, source) for comma in commas if comma == ","]
    tight = [s for s in spans if re.fullmatch(r"\d,\d", source.text[s.start - 1 : s.end + 1])]
    spaced = ";" in commas or any(source.text[s.end : s.end + 1].isspace() for s in spans)
    if tight and (spaced or not is_list):
        hint = msg("write decimals with a point (0.52), no thousands marks, and a space after each comma")
        problems.add(Problem("decimal-comma", msg("this comma stands inside a number"), tight[0], hint))
