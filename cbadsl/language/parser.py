"""Text to statements, with every syntax error of a file reported in one go."""

from __future__ import annotations

from typing import Any

from lark import Token, UnexpectedToken

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span
from cbadsl.language.tokens import MAX_PROBLEMS, lark_parser, span_of, tokenise
from cbadsl.language.tree import TreeBuilder

MAX_FORMULA_DEPTH = 150


def parse(source: Source) -> tuple[s.Statement, ...]:
    statements = _parse(source, "start")
    _check_depth(statements)
    return statements


def parse_formula(source: Source) -> s.Expr:
    formula = _parse(source, "formula")
    _check_depth((formula,))
    return formula


def _parse(source: Source, start: str) -> Any:
    tokens = tokenise(source)
    problems = Problems()
    while True:
        parser = lark_parser().parse_interactive(start=start)
        position = 0
        try:
            for token in tokens:
                parser.feed_token(token)
                position += 1
            tree = parser.feed_eof()
            break
        except UnexpectedToken:
            problems.add(_syntax_error(tokens, position, parser.accepts(), source))
            shorter = _without_statement(tokens, position)
            if start != "start" or len(shorter) == len(tokens) or len(problems.found) >= MAX_PROBLEMS:
                problems.raise_any()
            tokens = shorter
    built = TreeBuilder(source, problems).transform(tree)
    problems.raise_any()
    return built


def _without_statement(tokens: list[Token], position: int) -> list[Token]:
    """Drops the statement that holds an error, so that the rest of the file can be checked."""

    def edge(indices: range, opener: str, closer: str, default: int) -> int:
        depth = 0
        for index in indices:
            if depth == 0 and (tokens[index].type == "_END" or tokens[index] == closer):
                return index
            depth += (tokens[index] == opener) - (tokens[index] == closer)
        return default

    before = edge(range(position - 1, -1, -1), "}", "{", -1)
    after = edge(range(position, len(tokens)), "{", "}", len(tokens))
    return tokens[: before + 1] + tokens[after:]


def _syntax_error(tokens: list[Token], position: int, expected: set[str], source: Source) -> Problem:
    token = tokens[position] if position < len(tokens) else None
    previous = tokens[position - 1] if position else None
    if token is None or token == "\n":
        span = span_of(previous, source) if previous else Span(source, 0, 0)
        cause = msg("the statement ends too soon, after `{word}`", word=span.text[:40])
    else:
        span = span_of(token, source)
        cause = msg("`{word}` cannot stand here", word=span.text[:40])
    return Problem("syntax", cause, span, _hint(token, previous, expected))


def _hint(token: Token | None, previous: Token | None, expected: set[str]) -> Message | None:
    if token == "*" and previous == "*":
        return msg("a power is written with ^")
    if token is not None and previous is not None and token.type == "NUMBER" and previous == ".":
        return msg("write decimals with a point (0.52), no thousands marks, and a space after each comma")
    if token == "/" and previous in ("/", "{", "}", None):
        return msg("a comment starts with #")
    if token == ":" and previous is not None and previous.type == "NUMBER":
        return msg("write a minus sign as -, and a range as 1990..2023")
    if token == "en" and "IN" in expected:
        return msg("give a number its unit, as in `500 t`, or a table with `in t`")
    if "ELSE" in expected:
        return msg("`when … then …` needs a last case: `else …`")
    if "THEN" in expected:
        return msg("a condition is followed by `then`, and equality is tested with ==")
    if "TILDE" in expected:
        return msg("a likelihood component reads `name: observed ~ distribution(expected, …)`")
    if "NAME" in expected and token is not None and token.isalpha():
        return msg("`{word}` is a word of the language, so it cannot be a name", word=str(token))
    if "EQUAL" in expected and "RPAR" not in expected:
        return msg("a statement reads `key = value`, and a block `name {{ … }}`")
    if "_END" in expected and "NUMBER" not in expected:
        return msg("put each statement on its own line, or `;` between them")
    if "COMMA" in expected and "NUMBER" not in expected:
        return msg("a comma or an operator may be missing before it")
    if "NUMBER" in expected:
        return msg("a number, a name or a formula is needed here")
    return None


def _check_depth(roots: tuple[s.Syntax, ...]) -> None:
    waiting = [(root, 1) for root in roots]
    while waiting:
        node, depth = waiting.pop()
        if depth > MAX_FORMULA_DEPTH:
            cause = msg("this formula is nested more than {limit} deep", limit=MAX_FORMULA_DEPTH)
            raise error("too-deep", cause, node.span, msg("give its parts names with `let`"))
        waiting.extend((child, depth + 1) for child in s.children(node))
