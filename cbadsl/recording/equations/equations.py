"""One equation for each named quantity of the graph."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from cbadsl.graph.node import (
    Accumulate,
    Call,
    Concat,
    Estimate,
    Forward,
    Named,
    Node,
    Root,
    SolvedCatch,
    Unknown,
    postorder,
    through_forwards,
)
from cbadsl.language import syntax
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.model.model import Model
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.constants import constant_term
from cbadsl.recording.equations.indices import At, Letters, subscripts_of
from cbadsl.recording.equations.naming import core_of, is_passed_over, own_estimate
from cbadsl.recording.equations.notation import Case, Term
from cbadsl.recording.equations.printer import Printer
from cbadsl.recording.equations.symbols import DESCRIPTIONS, Symbol, Symbols
from cbadsl.results.mathematics import Formula

# Past these, a part of a formula gets a symbol of its own, so that every line fits a page.
# Widths are in letters. A piece of a piecewise term must leave room for its condition.
_WIDEST = 66
_WIDEST_PIECE = 44
_MOST_PARTS = 400
_TOO_NARROW_TO_NAME = 14
# A term with many parts counts as wide, even if they lie one under another.
_PARTS_TO_A_LETTER = 6
# A table from a file with no more cells than this is spelled out.
_SHORT_TABLE = 6
# The letter of a part that has no name.
_UNNAMED = "u"
_COPY_MARK = "∗"


@dataclass(eq=False)
class Entry:
    """An equation, followed by those of the names that only it brought in."""

    address: str
    node: Node
    is_copy: bool
    lines: list[Formula] = field(default_factory=list)
    # The functions that it calls, in order.
    functions: dict[syntax.Function, None] = field(default_factory=dict)

    def description(self, of_family: Mapping[str, Message]) -> Message | None:
        """A sentence on what the quantity is. There is none for a name that the analyst chose."""
        if self.is_copy:
            return msg("The same equation, under the conditions of the one that uses it.")
        operation = self.node.operation
        if isinstance(operation, Named) and operation.key is not None:
            return operation.key.description
        if self.node.span is not None or self.address.startswith(("likelihood.", "survey.")):
            return None
        name = self.address.rsplit(".", 1)[-1]
        return of_family.get(name) or DESCRIPTIONS.get(name)


class Equations(Printer):
    """The equations of some results and of all the named quantities beneath them, in `entries`."""

    def __init__(self, model: Model, results: list[Node], following: Equations | None = None) -> None:
        """Equations that are `following` others never give one of their symbols to another quantity."""
        analysts_names = set(model.formulas.user.entries)
        super().__init__(model.axes.dims, Letters(model.axes.dims.values(), analysts_names))
        self.entries: list[Entry] = []
        self.symbols: dict[Node, Symbol] = {}

        self.model = model
        self._file_names = {read.node: read.table.name for read in model.tables}
        self.free_symbols: Symbols = Symbols(
            analysts_names, _blocks_with_siblings(model), self.letters.in_use, model.population.symbols
        )
        self._original_names: set[str] = _original_names(results)
        if following:
            self.free_symbols = following.free_symbols
            self._original_names = following._original_names
        self._symbol_by_equation: dict[Hashable, Symbol] = {}
        self._terms: dict[Hashable, Term] = {}
        # The entries that are being written. Each was first needed by the one before it.
        self._open: list[Entry] = []

        for node in postorder(results, self._down_to_entries):
            if self._has_entry(node):
                self.symbol(node)

    def _down_to_entries(self, node: Node) -> tuple[Node, ...]:
        return () if self._has_entry(node) else node.args

    def _has_entry(self, node: Node) -> bool:
        return _is_model_wide_name(node) and self.has_symbol(node)

    def has_symbol(self, node: Node) -> bool:
        """Whether it stands as a symbol, however short its formula is."""
        if isinstance(node.operation, Named):
            return not is_passed_over(node, self.model.defaults)
        return isinstance(node.operation, Forward | Estimate | Accumulate | Root | Unknown)

    def _is_copy(self, node: Node) -> bool:
        """Whether it is a quantity that is also shown under other conditions, as `ssb` is for one recruit."""
        operation = node.operation
        return isinstance(operation, Named) and operation.is_copy and operation.name in self._original_names

    # Terms: what stands for a node in the equations of others.

    def term(self, node: Node, at: At) -> Term:
        if node in self.symbols or self.has_symbol(node):
            return self.symbol(node).at(subscripts_of(node.dims, at))
        if isinstance(node.operation, Call):
            self._open[-1].functions.setdefault(node.operation.function)
        key = (node, *at.items())
        if key not in self._terms:
            self._terms[key] = self._spelled_to_fit(node, at)
        return self._terms[key]

    def constant(self, node: Node, at: At) -> Term:
        if node not in self._file_names or math.prod(node.shape) <= _SHORT_TABLE:
            return constant_term(node, at)
        file_name = notation.fenced("[", "]", notation.words(verbatim(self._file_names[node])))
        return notation.subscripted(Term(file_name), subscripts_of(node.dims, at))

    def _spelled_to_fit(self, node: Node, at: At) -> Term:
        """The node's operation, with symbols for as many of its widest arguments as it takes to fit a page."""
        term = self.spelled(node, at)
        if len(node.args) < 2 or _fits(term, node):
            return term
        widths = {arg: self._width_alone(arg) for arg in node.args}
        widest_first = sorted(widths, key=lambda arg: -widths[arg])
        if isinstance(node.operation, Concat):
            # Pieces lie one under another, so each that is too wide must go.
            for arg in widest_first:
                if widths[arg] > _WIDEST_PIECE:
                    self.symbol(arg)
            return self.spelled(node, at)
        for arg in widest_first:
            if widths[arg] < _TOO_NARROW_TO_NAME or _fits(term, node):
                break
            self.symbol(arg)
            term = self.spelled(node, at)
        return term

    def _width_alone(self, node: Node) -> float:
        """The width that a symbol for the node would save."""
        tree = self.term(node, self.letters.everywhere(node.dims)).tree
        if self.has_symbol(node):
            return 0
        return max(notation.width(tree), notation.size(tree) / _PARTS_TO_A_LETTER)

    # Symbols, and the equations that define them.

    def symbol(self, node: Node) -> Symbol:
        """The symbol of a node, whose equation is written if this is its first use."""
        if node in self.symbols:
            return self.symbols[node]
        operation = node.operation
        if isinstance(operation, Estimate):
            self.symbols[node] = self.new_symbol(node, operation.parameter.address)
        elif isinstance(operation, Named) and operation.is_data:
            self._share_symbol(node, operation.name, content=None)
        elif _is_model_wide_name(node) or not self._open:
            self._write_entry(node)
        elif isinstance(operation, Named):
            self._define(node, operation.name, owner=self._open[-1].address)
        else:
            self._define(node, _UNNAMED)
        return self.symbols[node]

    def new_symbol(self, node: Node, address: str, owner: str | None = None, mark: str = "") -> Symbol:
        """A symbol that no other quantity has."""
        return self.free_symbols.new(address, owner, mark)

    @contextmanager
    def writing(self, entry: Entry) -> Iterator[Entry]:
        """Opens an entry, so that the parts of its equation are defined beneath it. It is then added to `entries`."""
        self._open.append(entry)
        yield entry
        self._open.pop()
        if entry.lines and entry not in self.entries:
            self.entries.append(entry)

    def add_line(self, line: Formula) -> None:
        """Adds a line to the entry that is being written."""
        self._open[-1].lines.append(line)

    def _write_entry(self, node: Node) -> None:
        """Writes an entry after those that it uses. The stock's state comes before them, since they use it too."""
        entry = Entry(node.name or "", node, self._is_copy(node))
        if isinstance(node.operation, Forward):
            self.entries.append(entry)
        with self.writing(entry):
            self._define(node, entry.address or _UNNAMED)

    def _share_symbol(
        self, node: Node, address: str, content: Hashable, owner: str | None = None, mark: str = ""
    ) -> bool:
        """Gives a node the symbol of any other with its address and content. It says whether the symbol is new."""
        key = (address, content)
        is_new = key not in self._symbol_by_equation
        if is_new:
            self._symbol_by_equation[key] = self.new_symbol(node, address, owner, mark)
        self.symbols[node] = self._symbol_by_equation[key]
        return is_new

    def _define(self, node: Node, address: str, owner: str | None = None) -> None:
        """Gives a node its symbol, and adds its equation to the open entry."""
        entry = self._open[-1]
        at = self.letters.everywhere(node.dims)
        mark = _COPY_MARK if self._is_copy(node) else ""
        operation = node.operation
        if isinstance(operation, Named) and operation.solves is not None and not mark:
            self.symbols[node] = self.new_symbol(node, address)
            entry.lines.append(self._solved_f(node, operation.solves, at))
            return

        # The line goes before those that its own parts add.
        position = len(entry.lines)
        body = _body(node)
        core = core_of(body).node
        estimate = own_estimate(body, address)
        is_implicit = isinstance(core.operation, Accumulate | Root) and core.dims == node.dims
        is_implicit = is_implicit and core not in self.symbols
        if not (is_implicit or estimate or isinstance(operation, Forward)):
            right = self._spelled_to_fit(node, at) if body is node else self.term(body, at)
            # A quantity that the graph holds twice, with the same equation, is written once.
            if self._share_symbol(node, address, (right.tree, tuple(at)), owner, mark):
                entry.lines.insert(position, notation.equation(self.term(node, at), right))
            return

        # These equations hold their own symbol, so it must be chosen first.
        symbol = self.new_symbol(node, address, owner, mark)
        self.symbols[node] = symbol
        if is_implicit:
            line = self._implicit(body, symbol, at)
        elif estimate and estimate not in self.symbols:
            self.symbols[estimate] = symbol
            line = self._estimated(body, estimate, at)
        else:
            line = notation.equation(self.term(node, at), self.term(body, at))
        entry.lines.insert(position, line)

    def _implicit(self, body: Node, symbol: Symbol, at: At) -> Formula:
        """The line for a quantity that is nothing but a recursion, or the solution of an equation."""
        core, functions = core_of(body)
        self.symbols[core] = symbol
        self._open[-1].functions.update(dict.fromkeys(functions))
        if isinstance(core.operation, Root):
            return self.solution(core, at)
        return notation.equation(self.term(core, at), self._spelled_to_fit(core, at))

    def solution(self, root: Node, at: At) -> Formula:
        """`x ∈ [lower, upper] is such that achieved = target`"""
        unknown, *parts = root.args
        self.symbols[unknown] = self.symbols[root]
        achieved, target, lower, upper = (self.term(part, at) for part in parts)
        bounds = notation.fenced("[", "]", notation.listed([lower.tree, upper.tree]))
        within_bounds = notation.row(notation.sign("∈"), bounds)
        lead = notation.row(self.term(root, at).tree, within_bounds, notation.words(msg("is such that")))
        return notation.stacked([lead, notation.equation(achieved, target)])

    def _solved_f(self, f: Node, solves: SolvedCatch, at: At) -> Formula:
        """The line for an F that is solved for. It states the catch that F takes, and not the solver's steps."""
        goal = notation.equation(self.term(solves.taken(), at), self.term(solves.takes, at))
        return notation.row(self.term(f, at).tree, notation.words(msg("is such that")), goal)

    def _estimated(self, body: Node, estimate: Node, at: At) -> Formula:
        """The line that says that a quantity is estimated, and at which labels if not at all of them."""
        symbol = self.term(estimate, at)
        how = Term(notation.words(msg("estimated") if self.model.terms else msg("drawn at random")))
        right = self.term(body, at)
        if not right.cases:
            return notation.row(symbol.tree, notation.sign(":"), how.tree)
        itself = self.term(estimate, self.letters.everywhere(estimate.dims))
        cases = [Case(how, case.condition) if case.value == itself else case for case in right.cases]
        return notation.equation(symbol, notation.piecewise(cases))


def _blocks_with_siblings(model: Model) -> set[str]:
    """The addresses of the blocks that have others of their kind, as fleets may."""
    kinds = Counter(block.kind for block in model.spec.blocks)
    return {block.origin.address for block in model.spec.blocks if kinds[block.kind] > 1}


def _original_names(results: list[Node]) -> set[str]:
    """The names beneath the results, apart from those that only copies have."""
    names = set()
    for node in postorder(results, through_forwards):
        is_copy = isinstance(node.operation, Named) and node.operation.is_copy
        if node.name is not None and not is_copy:
            names.add(node.name)
    return names


def _is_model_wide_name(node: Node) -> bool:
    """Whether it has a name that holds outside one call of a function."""
    operation = node.operation
    return isinstance(operation, Forward) or (isinstance(operation, Named) and not operation.is_local)


def _body(node: Node) -> Node:
    """The node that stands on the right of a node's equation."""
    operation = node.operation
    if isinstance(operation, Forward):
        return operation.stated() if operation.stated else node.definition
    if isinstance(operation, Named):
        return node.args[0]
    return node


def _fits(term: Term, node: Node) -> bool:
    """Whether the node's term fits a page. A list of pieces may be of any length."""
    if notation.width(term.tree) > _WIDEST:
        return False
    return isinstance(node.operation, Concat) or notation.size(term.tree) <= _MOST_PARTS
