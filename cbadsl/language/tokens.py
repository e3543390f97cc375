"""Text to tokens: which line breaks end a statement, and what can be told wrong before parsing."""

from __future__ import annotations

import io
import pickle
import re
from functools import cache
from itertools import islice
from operator import itemgetter
from pathlib import Path

import lark
from lark import Lark, Token, UnexpectedCharacters

from cbadsl._cache import cached
from cbadsl._resources import bundled
from cbadsl.language.errors import Problem, Problems, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

GRAMMAR = bundled("grammar") / "stock.lark"
MAX_BRACKET_DEPTH = 50
MAX_PROBLEMS = 20
MAX_TOKENS = 100_000

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_CLOSERS = set(_CLOSER.values())
_OPERATORS = {"+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "and", "or", "~"}
# A line that starts with one of these continues the line above.
_CONTINUES_BEFORE = _OPERATORS | {"when", "then", "else", "within", "because"}
# A line that ends with one of these is continued by the line below.
_CONTINUES_AFTER = _OPERATORS | {"=", ":", "then", "else", "because"}
# A `+` just before one of these has nothing to add, so it marks a plus group.
_AFTER_PLUS_GROUP = {"\n", ";", ",", "=", ")", "]", "}"}


@cache
def lark_parser() -> Lark:
    """The lexer and the parser that Lark makes from grammar/stock.lark."""
    saved = cached("grammar", [GRAMMAR, Path(__file__), lark.__version__], _parsing_tables, classes=[Token])
    parser: Lark = Lark.load(saved)
    _pass_single_parts_on(parser)
    return parser


def _pass_single_parts_on(parser: Lark) -> None:
    """Spares the work of placing a part anew in each rule, such as `?sum: product`, that only hands it on."""
    callbacks = parser.parse_interactive(start="start").parser_state.parse_conf.callbacks
    for rule in parser.rules:
        is_one_rule = len(rule.expansion) == 1 and not rule.expansion[0].is_term
        if is_one_rule and rule.options.expand1 and not rule.alias:
            callbacks[rule] = itemgetter(0)  # type: ignore[index]


def _parsing_tables() -> object:
    """The parser as the plain data that Lark saves."""
    grammar = GRAMMAR.read_text(encoding="utf-8")
    parser = Lark(grammar, parser="lalr", lexer="basic", start=["start", "formula"], propagate_positions=True)
    saved = io.BytesIO()
    parser.save(saved)
    return pickle.loads(saved.getvalue())


def span_of(token: Token, source: Source) -> Span:
    return Span(source, token.start_pos or 0, token.end_pos or 0)


def tokenise(source: Source) -> list[Token]:
    """The tokens that the parser takes. Comments are left out."""
    tokens = _lex(source)
    _mark_plus_groups(tokens)
    _check_brackets(tokens, source)
    tokens = _join_lines(tokens)
    _refuse_decimal_commas(tokens, source)
    return tokens


def _lex(source: Source) -> list[Token]:
    """Splits a text into tokens, and reports every character that belongs to none."""
    problems = Problems()
    text = source.text
    while len(problems.found) < MAX_PROBLEMS:
        try:
            # `Lark.lex` would build its lexer again for every text.
            lexer = lark_parser().parse_interactive(text, start="start").lexer_thread
            tokens = list(islice(lexer.lex(None), MAX_TOKENS + 1))  # type: ignore[no-untyped-call]
        except UnexpectedCharacters as failure:
            position = failure.pos_in_stream or 0
            problems.add(_stray_character(Span(source, position, position + 1)))
            # The rest of the line is blanked, so that the next try finds the next fault at its true place.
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


def _mark_plus_groups(tokens: list[Token]) -> None:
    """Tells the `+` of `1..6+` from that of a sum."""
    for index, token in enumerate(tokens):
        if token != "+" or index == 0:
            continue
        before = tokens[index - 1]
        touches_number = before.type == "NUMBER" and before.end_pos == token.start_pos
        ends_value = index + 1 == len(tokens) or tokens[index + 1] in _AFTER_PLUS_GROUP
        if touches_number and ends_value:
            tokens[index] = token.update(type="_PLUS_GROUP")


def _check_brackets(tokens: list[Token], source: Source) -> None:
    """Refuses brackets that do not match, or that go too deep."""
    opened: list[Token] = []
    for token in tokens:
        if token in _CLOSER:
            opened.append(token)
            if len(opened) > MAX_BRACKET_DEPTH:
                cause = msg("brackets are nested more than {limit} deep", limit=MAX_BRACKET_DEPTH)
                raise error("too-deep", cause, span_of(token, source))
        elif token in _CLOSERS:
            if not any(_CLOSER[bracket] == token for bracket in opened):
                cause = msg("this `{bracket}` closes nothing", bracket=str(token))
                raise error("unmatched-bracket", cause, span_of(token, source))
            if _CLOSER[opened[-1]] != token:
                # It closes an outer bracket, so the innermost was left open.
                break
            opened.pop()
    if opened:
        cause = msg("this `{bracket}` is never closed", bracket=str(opened[-1]))
        hint = msg("add `{bracket}`", bracket=_CLOSER[opened[-1]])
        raise error("unmatched-bracket", cause, span_of(opened[-1], source), hint)


def _join_lines(tokens: list[Token]) -> list[Token]:
    """Drops the line breaks that do not end a statement."""
    kept: list[Token] = []
    opened: list[Token] = []
    for token in tokens:
        if token == "\n":
            is_inside_list = opened and opened[-1] != "{"
            is_unfinished = kept and kept[-1] in _CONTINUES_AFTER and kept[-1].type != "_PLUS_GROUP"
            if is_inside_list or is_unfinished:
                continue
        elif token in _CONTINUES_BEFORE:
            while kept and kept[-1] == "\n":
                kept.pop()
        elif token in _CLOSER:
            opened.append(token)
        elif token in _CLOSERS:
            opened.pop()
        kept.append(token)
    return kept


def _refuse_decimal_commas(tokens: list[Token], source: Source) -> None:
    """Refuses commas inside numbers. `[0,52, 1]` is a valid list of three, but hardly the one meant."""
    problems = Problems()
    # The commas and semicolons outside all brackets, and then those of each bracket that is open.
    separators: list[list[Token]] = [[]]
    for token in tokens:
        if token in _CLOSER:
            separators.append([])
        elif token in (",", ";"):
            separators[-1].append(token)
        elif token in _CLOSERS:
            _check_commas(separators.pop(), source, problems, is_list=token != "}")
    _check_commas(separators[0], source, problems, is_list=False)
    problems.raise_any()


def _check_commas(separators: list[Token], source: Source, problems: Problems, *, is_list: bool) -> None:
    """Reports a comma between digits, unless it is in a list written with no spaces at all, as `[1,2,3]`."""
    text = source.text
    commas = [span_of(separator, source) for separator in separators if separator == ","]
    between_digits = [
        comma for comma in commas if re.fullmatch(r"\d,\d", text[comma.start - 1 : comma.end + 1])
    ]
    if not between_digits:
        return
    has_spaced_comma = any(text[comma.end : comma.end + 1].isspace() for comma in commas)
    if has_spaced_comma or ";" in separators or not is_list:
        hint = msg("write decimals with a point (0.52), no thousands marks, and a space after each comma")
        problems.add(
            Problem("decimal-comma", msg("this comma stands inside a number"), between_digits[0], hint)
        )
