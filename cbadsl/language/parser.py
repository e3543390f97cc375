"""Text to statements, with every syntax error of a file reported in one go."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from lark import Token, Tree, UnexpectedToken

from cbadsl._cache import cached
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span
from cbadsl.language.tokens import GRAMMAR, MAX_PROBLEMS, lark_parser, span_of, tokenise
from cbadsl.language.tree import TreeBuilder

MAX_FORMULA_DEPTH = 150
# The most characters of a token that a message repeats.
_LONGEST_QUOTED = 40


def parse(source: Source) -> tuple[s.Statement, ...]:
    """The statements of a file."""
    problems = Problems()
    tree = _parse_tree(source, "start", problems)
    statements: tuple[s.Statement, ...] = TreeBuilder(source, problems).transform(tree)
    problems.raise_any()
    _check_depth(statements)
    return statements


# An unchanged file is the same `Source` each time that it is read, and a tree never changes.
parse_once = lru_cache(maxsize=32)(parse)


def parse_built_in(folder: str, paths: Sequence[Path]) -> list[s.Statement]:
    """The statements of some of cbadsl's own files, which are kept between runs. Messages put them in `folder`."""

    def parse_all() -> list[s.Statement]:
        statements: list[s.Statement] = []
        for path in paths:
            text = path.read_text(encoding="utf-8")
            statements += parse(Source(f"{folder}/{path.name}", text, path, is_built_in=True))
        return statements

    parsers_code = sorted(Path(__file__).parent.glob("*.py"))
    nodes = [kind for kind in vars(s).values() if isinstance(kind, type) and issubclass(kind, s.Syntax)]
    ingredients: list[Path | str] = [GRAMMAR, *parsers_code, *paths, *map(str, paths)]
    return cached(folder, ingredients, parse_all, classes=[*nodes, Span, Source, type(Path())])


def parse_formula(source: Source) -> s.Expr:
    """The one formula that a text holds."""
    problems = Problems()
    tree = _parse_tree(source, "formula", problems)
    formula: s.Expr = TreeBuilder(source, problems).transform(tree)
    problems.raise_any()
    _check_depth((formula,))
    return formula


def _parse_tree(source: Source, rule: str, problems: Problems) -> Tree[Token]:
    """Lark's tree for a rule of the grammar. A file's faulty statements go to `problems` and are left out."""
    tokens = tokenise(source)
    while True:
        parser = lark_parser().parse_interactive(start=rule)
        position = 0
        try:
            for token in tokens:
                parser.feed_token(token)
                position += 1
            tree: Tree[Token] = parser.feed_eof()  # type: ignore[no-untyped-call]
            return tree
        except UnexpectedToken:
            expected: set[str] = parser.accepts()  # type: ignore[no-untyped-call]
            problems.add(_syntax_error(tokens, position, expected, source))
            shorter = _without_statement(tokens, position)
            can_go_on = rule == "start" and len(shorter) < len(tokens)
            if not can_go_on or len(problems.found) >= MAX_PROBLEMS:
                problems.raise_any()
            tokens = shorter


def _without_statement(tokens: list[Token], position: int) -> list[Token]:
    """Drops the statement that holds an error, so that the rest of the file can be checked."""
    backward = range(position - 1, -1, -1)
    forward = range(position, len(tokens))
    before = _statement_edge(tokens, backward, entering="}", leaving="{")
    after = _statement_edge(tokens, forward, entering="{", leaving="}")
    return tokens[: before + 1] + tokens[after:]


def _statement_edge(tokens: list[Token], indices: range, *, entering: str, leaving: str) -> int:
    """The index of the first token in one direction that bounds the statement, passing over inner blocks."""
    depth = 0
    for index in indices:
        token = tokens[index]
        if depth == 0 and (token.type == "_END" or token == leaving):
            return index
        if token == entering:
            depth += 1
        elif token == leaving:
            depth -= 1
    return indices.stop


def _syntax_error(tokens: list[Token], position: int, expected: set[str], source: Source) -> Problem:
    """The problem with the token at `position`, where the parser `expected` other kinds of token."""
    token = tokens[position] if position < len(tokens) else None
    previous = tokens[position - 1] if position else None
    if token is None or token == "\n":
        span = span_of(previous, source) if previous else Span(source, 0, 0)
        cause = msg("the statement ends too soon, after `{word}`", word=span.text[:_LONGEST_QUOTED])
    else:
        span = span_of(token, source)
        cause = msg("`{word}` cannot stand here", word=span.text[:_LONGEST_QUOTED])
    hint = _hint_for_habit(token, previous) or _hint_for_expected(token, expected)
    return Problem("syntax", cause, span, hint)


def _hint_for_habit(token: Token | None, previous: Token | None) -> Message | None:
    """A hint for what is right in another language: `**`, `1.000.000`, `//` or `1990:2023`."""
    if token == "*" and previous == "*":
        return msg("a power is written with ^")
    if token is not None and previous is not None and token.type == "NUMBER" and previous == ".":
        return msg("write decimals with a point (0.52), no thousands marks, and a space after each comma")
    if token == "/" and previous in ("/", "{", "}", None):
        return msg("a comment starts with #")
    if token == ":" and previous is not None and previous.type == "NUMBER":
        return msg("write a minus sign as -, and a range as 1990..2023")
    return None


def _hint_for_expected(token: Token | None, expected: set[str]) -> Message | None:
    """A hint from what could have stood here. `expected` holds the grammar's names for tokens."""
    # "en" is Spanish for "in".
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
    """Refuses a formula so deep that later stages would run out of stack."""
    waiting = [(root, 1) for root in roots]
    while waiting:
        node, depth = waiting.pop()
        if depth > MAX_FORMULA_DEPTH:
            cause = msg("this formula is nested more than {limit} deep", limit=MAX_FORMULA_DEPTH)
            raise error("too-deep", cause, node.span, msg("give its parts names with `let`"))
        waiting.extend((child, depth + 1) for child in s.children(node))
