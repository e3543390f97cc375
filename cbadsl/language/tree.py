"""Lark's parse tree to the syntax tree."""

from __future__ import annotations

import math
from typing import Any, TypeVar

from lark import Token, v_args
from lark.tree import Meta
from lark.visitors import Transformer_NonRecursive

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span
from cbadsl.language.thousands import ambiguous
from cbadsl.language.tokens import span_of

Part = TypeVar("Part")


@v_args(meta=True, inline=True)
class TreeBuilder(Transformer_NonRecursive[Token, Any]):
    """Builds the syntax tree, with one method for each rule of grammar/stock.lark.

    Lark calls each with the rule's place in the text, `meta`, and then with its parts, already built.
    """

    def __init__(self, source: Source, problems: Problems) -> None:
        super().__init__(visit_tokens=False)
        self._source = source
        self._problems = problems

    def _span(self, meta: Meta) -> Span:
        return Span(self._source, meta.start_pos, meta.end_pos)

    def _name(self, token: Token) -> s.Name:
        return s.Name(span_of(token, self._source), str(token))

    def _text(self, token: Token) -> s.Text:
        quotes = 3 if token.type == "LONG_STRING" else 1
        return s.Text(span_of(token, self._source), str(token)[quotes:-quotes])

    def _value(self, token: Token) -> float:
        value = float(token)
        if not math.isfinite(value):
            span = span_of(token, self._source)
            self._problems.add(Problem("bad-number", msg("this number is too large"), span))
        return value

    def _doc(self, meta: Meta) -> str:
        """The `##` lines just above a definition."""
        text = self._source.text
        lines = []
        line_end = text.rfind("\n", 0, meta.start_pos)
        while line_end > 0:
            break_before = text.rfind("\n", 0, line_end)
            line = text[break_before + 1 : line_end].strip()
            if not line.startswith("##"):
                break
            lines.append(line.removeprefix("##").strip())
            line_end = break_before
        return "\n".join(reversed(lines))

    def start(self, meta: Meta, *parts: Part) -> tuple[Part, ...]:
        return parts

    # These rules too are plain sequences.
    parameters = arguments = items = start

    def formula(self, meta: Meta, value: s.Expr) -> s.Expr:
        return value

    def block(self, meta: Meta, kind: Token, label: Token | None, *statements: s.Statement) -> s.Block:
        named: s.Name | s.Text | None = None
        if label is not None:
            named = self._name(label) if label.type == "NAME" else self._text(label)
        return s.Block(self._span(meta), self._name(kind), named, statements)

    def assignment(
        self, meta: Meta, target: s.Expr, value: s.Expr, within: s.Expr | None, because: s.Expr | None
    ) -> s.Assignment:
        return s.Assignment(self._span(meta), target, value, within, because)

    def let(self, meta: Meta, name: Token, value: s.Expr) -> s.Let:
        return s.Let(self._span(meta), self._name(name), value)

    def observation(self, meta: Meta, name: Token, observed: s.Expr, distribution: s.Expr) -> s.Observation:
        return s.Observation(self._span(meta), self._name(name), observed, distribution)

    def requirement(self, meta: Meta, condition: s.Expr) -> s.Requirement:
        return s.Requirement(self._span(meta), condition)

    def include(self, meta: Meta, path: Token) -> s.Include:
        return s.Include(self._span(meta), self._text(path))

    def short_function(
        self, meta: Meta, name: Token, parameters: tuple[s.FunctionParameter, ...], value: s.Expr
    ) -> s.Function:
        body = s.Assignment(value.span, s.Name(value.span, "value"), value)
        return self.long_function(meta, name, parameters, body)

    def long_function(
        self, meta: Meta, name: Token, parameters: tuple[s.FunctionParameter, ...], *body: s.Statement
    ) -> s.Function:
        return s.Function(self._span(meta), self._name(name), parameters, body, self._doc(meta))

    def parameter(self, meta: Meta, name: Token, default: s.Expr | None) -> s.FunctionParameter:
        return s.FunctionParameter(self._span(meta), self._name(name), default)

    def with_unit(self, meta: Meta, value: s.Expr, unit: s.UnitName) -> s.WithUnit:
        self._problems.add(*ambiguous(value, unit))
        return s.WithUnit(self._span(meta), value, unit)

    def when(self, meta: Meta, *parts: s.Expr) -> s.When:
        *in_pairs, otherwise = parts
        cases = []
        for condition, value in zip(in_pairs[::2], in_pairs[1::2], strict=True):
            cases.append(s.Case(condition.span.to(value.span), condition, value))
        return s.When(self._span(meta), tuple(cases), otherwise)

    def binary(self, meta: Meta, left: s.Expr, operator: Token, right: s.Expr) -> s.Binary:
        return s.Binary(self._span(meta), str(operator), left, right)

    def unary(self, meta: Meta, operator: Token, operand: s.Expr) -> s.Unary:
        return s.Unary(self._span(meta), str(operator), operand)

    def interval(self, meta: Meta, first: s.Expr, last: s.Expr | None) -> s.Range:
        return s.Range(self._span(meta), first, last)

    def up_to(self, meta: Meta, last: s.Expr) -> s.Range:
        return s.Range(self._span(meta), None, last)

    def attribute(self, meta: Meta, base: s.Expr, name: Token) -> s.Attribute:
        return s.Attribute(self._span(meta), base, self._name(name))

    def call(self, meta: Meta, function: s.Expr, arguments: tuple[s.Argument, ...]) -> s.Call:
        return s.Call(self._span(meta), function, arguments)

    def index(self, meta: Meta, base: s.Expr, arguments: tuple[s.Argument, ...]) -> s.Index:
        return s.Index(self._span(meta), base, arguments)

    def number(self, meta: Meta, token: Token, unit: s.UnitName | None) -> s.Number:
        number = s.Number(self._span(meta), self._value(token), unit)
        if unit is not None:
            self._problems.add(*ambiguous(number, unit))
        return number

    def plus_group(self, meta: Meta, token: Token) -> s.Number:
        return s.Number(self._span(meta), self._value(token), plus_group=True)

    def text(self, meta: Meta, token: Token) -> s.Text:
        return self._text(token)

    def name(self, meta: Meta, token: Token) -> s.Name:
        return self._name(token)

    def list(self, meta: Meta, dimension: Token | None, items: tuple[s.Expr | Token, ...]) -> s.ListOf:
        # The only token among the items is a final `...`.
        repeats_last = isinstance(items[-1], Token)
        values = tuple(item for item in items if isinstance(item, s.Expr))
        over = None if dimension is None else self._name(dimension)
        return s.ListOf(self._span(meta), over, values, repeats_last)

    def by_label(self, meta: Meta, dimension: Token, *pieces: s.Piece) -> s.ByLabel:
        return s.ByLabel(self._span(meta), self._name(dimension), pieces)

    def piece(self, meta: Meta, labels: s.Expr, value: s.Expr) -> s.Piece:
        return s.Piece(self._span(meta), labels, value)

    def positional(self, meta: Meta, value: s.Expr) -> s.Argument:
        return s.Argument(self._span(meta), None, value)

    def named(self, meta: Meta, name: Token, value: s.Expr) -> s.Argument:
        return s.Argument(self._span(meta), self._name(name), value)

    def unit(self, meta: Meta, *words: Token) -> s.UnitName:
        above = None if words[0] == "per" else str(words[0])
        below = str(words[-1]) if len(words) > 1 else None
        return s.UnitName(self._span(meta), above, below)
