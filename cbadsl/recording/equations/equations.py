"""One equation for each named quantity of the graph."""

from __future__ import annotations

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.model.model import Model
from cbadsl.recording.equations import notation as n
from cbadsl.recording.equations.indices import At, free
from cbadsl.recording.equations.naming import core_of, is_passed_over, own_parameter
from cbadsl.recording.equations.printer import Printer, simplified
from cbadsl.recording.equations.symbols import MEANINGS, Symbol, Symbols
from cbadsl.results.mathematics import Formula

# Past these, a part of a formula gets a symbol of its own, so that every line fits a page.
_WIDEST, _LARGEST, _TOO_SMALL_TO_NAME = 66, 400, 14
_SHORT_TABLE = 6


@dataclass
class Entry:
    """An equation, followed by those of the names that only it brought in."""

    address: str
    node: Node
    is_copy: bool
    lines: list[Formula] = field(default_factory=list)
    functions: dict[s.Function, None] = field(default_factory=dict)

    @property
    def meaning(self) -> Message | None:
        if self.is_copy:
            return msg("The same equation, under the conditions of the one that uses it.")
        if key := self.node.attrs.get("key"):
            return key.description
        own = self.address.startswith(("likelihood.", "survey.")) or self.node.attrs.get("span")
        return None if own else MEANINGS.get(self.address.rsplit(".", 1)[-1])


class Equations(Printer):
    def __init__(self, model: Model, results: list[Node]) -> None:
        super().__init__(model.context.axes.dims)
        self.entries: list[Entry] = []
        self._files = {node: table.name for _, table, node in model.context.evaluator.found.tables}
        self._context, blocks = model.context, model.context.spec.blocks
        kinds = Counter(block.kind for block in blocks)
        siblings = {block.origin.address for block in blocks if kinds[block.kind] > 1}
        self._names = Symbols(set(model.context.user.entries), siblings)
        self.symbols: dict[Node, Symbol] = {}
        self._by_content: dict[str, Symbol] = {}
        self._terms: dict[Any, n.Term] = {}
        self._open: list[Entry] = []
        self._parameters_are = msg("estimated") if model.terms else msg("drawn at random")
        everything = postorder(results, through_forwards)
        self._originals = {node.attrs.get("name") for node in everything if not node.attrs.get("copy")}
        for part in postorder(results, lambda part: () if self._is_named(part) else part.args):
            if self._is_named(part):
                self.symbol(part)

    def _is_copy(self, node: Node) -> bool:
        """Whether it is a quantity that is also shown under other conditions, as `ssb` is for one recruit."""
        return "copy" in node.attrs and node.attrs.get("name", "") in self._originals

    def _is_named(self, node: Node) -> bool:
        return node.op in ("name", "forward") and self._has_symbol(node) and not node.attrs.get("local")

    def term(self, node: Node, at: At) -> n.Term:
        if node in self.symbols or self._has_symbol(node):
            return self.symbol(node).at([at[dim.name] for dim in node.dims])
        if function := node.attrs.get("function"):
            self._open[-1].functions.setdefault(function)
        key = (node, *at.items())
        if key not in self._terms:
            self._terms[key] = self._fitted(node, at)
        return self._terms[key]

    def _has_symbol(self, node: Node) -> bool:
        if node.op == "name":
            return not is_passed_over(node, self._context.defaults)
        return node.op in ("forward", "parameter", "accumulate", "root", "unknown")

    def _constant(self, node: Node, at: At) -> n.Term:
        if node not in self._files or math.prod(node.shape) <= _SHORT_TABLE:
            return super()._constant(node, at)
        source = n.Term(["fence", "[", "]", n.words(verbatim(self._files[node]))])
        return n.subscripted(source, [at[dim.name].tree for dim in node.dims])

    def _name(self, node: Node, at: At) -> n.Term:
        return self.term(node.args[0], at)

    def _fitted(self, node: Node, at: At) -> n.Term:
        spell = {"accumulate": self._recursion}.get(node.op, self.spelled)
        term = spell(node, at)
        if len(node.args) < 2 or _fits(term, node):
            return term
        widths = {part: self._width_alone(part) for part in node.args}
        parts = sorted((p for p in widths if widths[p] >= _TOO_SMALL_TO_NAME), key=lambda p: -widths[p])
        # Pieces lie one under another, so each that is too wide must go.
        batches = (
            [[part for part in parts if widths[part] > _WIDEST - 22]] if node.op == "concat" else zip(parts)
        )
        for batch in batches:
            for part in batch:
                self.symbol(part)
            if _fits(term := spell(node, at), node):
                break
        return term

    def _width_alone(self, node: Node) -> float:
        tree = self.term(node, free(node.dims)).tree
        return 0 if self._has_symbol(node) else max(n.width(tree), n.size(tree) / 6)

    def symbol(self, node: Node) -> Symbol:
        """The symbol of a node, whose equation is written if this is its first use."""
        if node in self.symbols:
            return self.symbols[node]
        if node.op == "parameter":
            self.symbols[node] = self._names.new(node.attrs["parameter"].address)
        elif node.attrs.get("data"):
            self.symbols[node] = self._reused(node.attrs["name"], [], None)[0]
        elif node.op == "forward" or (node.op == "name" and not node.attrs.get("local")) or not self._open:
            entry = Entry(node.attrs.get("name", ""), node, self._is_copy(node))
            self._open.append(entry)
            if node.op == "forward":
                self.entries.append(entry)
            if self._define(node, entry.address or "u", None) and node.op != "forward":
                self.entries.append(entry)
            self._open.pop()
        else:
            is_local = node.op == "name"
            self._define(
                node, node.attrs["name"] if is_local else "u", self._open[-1].address if is_local else None
            )
        return self.symbols[node]

    def _reused(
        self, address: str, content: Formula, owner: str | None, mark: str = ""
    ) -> tuple[Symbol, bool]:
        """A quantity that the graph holds twice, with the same equation, is written once."""
        key = json.dumps([address, content])
        is_new = key not in self._by_content
        if is_new:
            self._by_content[key] = self._names.new(address, owner, mark)
        return self._by_content[key], is_new

    def _define(self, node: Node, address: str, owner: str | None) -> bool:
        entry, at = self._open[-1], free(node.dims)
        mark = "∗" if self._is_copy(node) else ""
        if "solves" in node.attrs and not mark:
            self.symbols[node] = self._names.new(address)
            entry.lines.append(self._taking(node, at))
            return True
        body = _body(node)
        core, functions = core_of(body)
        position = len(entry.lines)
        estimated = own_parameter(body, address)
        implicit = core.op in ("accumulate", "root") and core.dims == node.dims and core not in self.symbols
        if not (node.op == "forward" or implicit or estimated):
            right = self._fitted(node, at) if body is node else self.term(body, at)
            self.symbols[node], is_new = self._reused(address, [right.tree, list(at)], owner, mark)
            if is_new:
                entry.lines.insert(position, n.equation(self.term(node, at), right))
            return is_new or len(entry.lines) > position
        symbol = self.symbols[node] = self._names.new(address, owner, mark)
        if implicit:
            self.symbols[core] = symbol
            entry.functions.update(dict.fromkeys(functions))
            solved = core.op == "root"
            line = (
                self._solution(core, at)
                if solved
                else n.equation(self.term(core, at), self._fitted(core, at))
            )
        elif estimated and estimated not in self.symbols:
            self.symbols[estimated] = symbol
            line = self._estimate(body, estimated, at)
        else:
            line = n.equation(self.term(node, at), self.term(body, at))
        entry.lines.insert(position, line)
        return True

    def _estimate(self, body: Node, parameter: Node, at: At) -> Formula:
        symbol, said = self.term(parameter, at), n.Term(n.words(self._parameters_are))
        right = self.term(body, at)
        if right.cases:
            own = self.term(parameter, free(parameter.dims))
            return n.equation(symbol, n.piecewise([(said if v == own else v, c) for v, c in right.cases]))
        return n.row(symbol.tree, ["sign", ":"], said.tree)

    def _recursion(self, node: Node, at: At) -> n.Term:
        along, (times, plus) = node.attrs["along"], node.args
        first, rest = (at[along].only(part) for part in (at[along].labels[:1], at[along].labels[1:]))
        cases = [(self.term(plus, {**at, along: first}), first.condition())]
        if rest.labels:
            later = {**at, along: rest}
            before = self.term(node, {**at, along: rest.shifted(-1)})
            step = simplified("+", simplified("*", self.term(times, later), before), self.term(plus, later))
            cases.append((step, rest.condition()))
        return n.piecewise(cases)

    def _taking(self, f: Node, at: At) -> Formula:
        """An F that is solved for is stated by what it achieves, not by the solver's steps."""
        achieved = self._context.get(f.attrs["name"].removesuffix(".f") + ".yield")
        goal = n.equation(self.term(achieved, at), self.term(f.attrs["solves"], at))
        return n.row(self.term(f, at).tree, n.words(msg("is such that")), goal)

    def _solution(self, node: Node, at: At) -> Formula:
        self.symbols[node.args[0]] = self.symbols[node]
        achieved, target, lower, upper = (self.term(part, at) for part in node.args[1:5])
        between = n.row(["sign", "∈"], ["fence", "[", "]", n.listed([lower.tree, upper.tree])])
        lead = n.row(self.term(node, at).tree, between, n.words(msg("is such that")))
        return ["lines", "", [lead], [n.equation(achieved, target)]]


def _body(node: Node) -> Node:
    """A family that must unroll a recursion gives its forward node the plain form too, as `stated`."""
    if node.op == "forward":
        return node.attrs["stated"]() if "stated" in node.attrs else node.definition
    return node.args[0] if node.op == "name" else node


def _fits(term: n.Term, node: Node) -> bool:
    return n.width(term.tree) <= _WIDEST and (node.op == "concat" or n.size(term.tree) <= _LARGEST)
