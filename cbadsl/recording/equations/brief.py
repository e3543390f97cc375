"""The few equations that the body of a report prints. They use the symbols of the full listing."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from cbadsl.graph.node import Call, Constant, Forward, Named, Node, Varying, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError
from cbadsl.population.term import Term as LikelihoodTerm
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.constants import only_sets_a_unit
from cbadsl.recording.equations.equations import Entry, Equations
from cbadsl.recording.equations.indices import At
from cbadsl.recording.equations.naming import core_of
from cbadsl.recording.equations.notation import Term
from cbadsl.recording.equations.symbols import Symbol

# What an assessment report usually has an equation for, in order: each kind, with the pattern of its addresses.
_USUAL = {
    "state": r"numbers",
    "recruits": r"recruited",
    "curve": r"(\w+\.)+curve",
    "step": r"(trial\.)?(surplus|remaining)",
    "harvest": r"available|harvest_rate",
    "mortality": r"(fleet\.\w+\.)?fishing_mortality",
    "selectivity": r"fleet\.\w+\.selectivity",
    "solved": r"fleet\.\w+\.f",
    "catch": r"(fleet\.\w+\.)?catch",
    "yield": r"(fleet\.\w+\.|fishery\.|per_recruit\.)?yield",
    "biomass": r"ssb|biomass",
    "survey": r"survey\.\w+\.(numbers|biomass)",
}
# Of fleets, or of curves, so many stand for the rest.
_MOST_OF_A_KIND = 2
_MOST_OWN_NAMES = 8
# Steps of the year that a reader expects inside the equation of the numbers or of the catch.
_STEPS = ("aged", "survivors", "mortality.catch_equation", "spawning.numbers")
# A number this small only keeps a divisor or a logarithm from being 0.
_GUARD = 1e-20
# In letters.
_WIDEST_DISTRIBUTION = 55
# The argument of a distribution that needs no name.
_PREDICTED = ("expected", "abundance")


def main_entries(full: Equations) -> list[Entry]:
    """The entries that the body prints: the state, the usual quantities, and the analyst's own of the stock."""
    chosen = []
    count: Counter[str] = Counter()
    for entry in full.entries:
        kind = _kind(entry)
        count[kind or ""] += 1
        if kind is not None and count[kind] <= (_MOST_OWN_NAMES if kind == "own" else _MOST_OF_A_KIND):
            chosen.append(entry)
    order = (*_USUAL, "own")
    return sorted(chosen, key=lambda entry: order.index(_kind(entry) or ""))


def _kind(entry: Entry) -> str | None:
    """Which of `_USUAL` an entry is, or "own" for the analyst's; None if it is left to the appendix."""
    node = entry.node
    named = node.operation
    usual = next((kind for kind, pattern in _USUAL.items() if re.fullmatch(pattern, entry.address)), None)
    if not isinstance(named, Named):
        return "state" if entry.address.endswith(("numbers", "biomass")) else usual
    if named.solves is not None:
        return usual
    if entry.is_copy or _only_renames(node):
        return None
    if named.span is not None and "." not in entry.address:
        return "own" if Varying.STATE in node.varies_with else None
    if usual == "catch" and Varying.STATE not in node.varies_with:
        return None
    # A table or a vector of estimates has no equation worth the room.
    return usual if usual != "solved" and _is_formula(node) else None


def _is_formula(node: Node) -> bool:
    parts = postorder(node.args, lambda part: () if part.name else part.args)
    return any(part.operator or isinstance(part.operation, Call) for part in parts)


def _only_renames(node: Node) -> bool:
    """Whether a name is just that of another quantity, as `let m = mortality.natural` is."""
    core = core_of(node.args[0])
    inner = core.node.operation
    is_model_wide = isinstance(inner, Forward) or (isinstance(inner, Named) and not inner.is_local)
    return is_model_wide and not core.functions


class Brief(Equations):
    """Equations without the names, and the guards against dividing by 0, that only the computation needs.

    It writes those of the `main` nodes again. Any other quantity of the full listing stands as its symbol.
    """

    def __init__(self, full: Equations, main: Collection[Node]) -> None:
        super().__init__(full.model, [], following=full)
        self.full = full
        # The quantities that stand as symbols, but whose equations are in the full listing alone.
        self.borrowed: dict[Node, Symbol] = {}
        self._main = set(main)

    def has_symbol(self, node: Node) -> bool:
        return super().has_symbol(node) and (node in self._main or not self.is_written_out(node))

    def is_written_out(self, node: Node) -> bool:
        """Whether a name gives way to its formula."""
        named = node.operation
        if not isinstance(named, Named) or named.is_data or named.solves is not None:
            return False
        if named.is_local:
            # A function's constants, such as the alpha of a curve, read better by name.
            return bool(node.dims)
        if named.name in _STEPS:
            return True
        if node.is_constant and not node.dims:
            is_idle = named.key is not None and float(start_value(node)) in (0, 1)
            return is_idle or node not in self.full.symbols or _only_renames(node)
        is_input = named.key is not None and Varying.STATE not in node.varies_with
        return _only_renames(node) and not is_input

    def symbol(self, node: Node) -> Symbol:
        is_local = node.name is None or (isinstance(node.operation, Named) and node.operation.is_local)
        if node in self.full.symbols and node not in self._main and not (is_local and self.has_formula(node)):
            return self.borrowed.setdefault(node, self.full.symbols[node])
        return super().symbol(node)

    def has_formula(self, node: Node) -> bool:
        """Whether a part of an equation can be defined beneath it. An estimate or a recursion cannot."""
        return isinstance(node.operation, Named) or not super().has_symbol(node)

    def new_symbol(self, node: Node, address: str, owner: str | None = None, mark: str = "") -> Symbol:
        return self.full.symbols.get(node) or super().new_symbol(node, address, owner, mark)

    def spelled(self, node: Node, at: At) -> Term:
        operation = node.operation
        if node.operator is Operator.MAX and _is_guard(node.args[1]):
            return self.term(node.args[0], at)
        if _guards_a_divisor(node):
            return self.term(node.args[2], at)
        if node.operator is Operator.EXP and self.term(node.args[0], at) == notation.number(0):
            return notation.number(1)
        if isinstance(operation, Call) and _is_librarys(operation, "ratio"):
            over, under = (operation.locals.node(part.name.name) for part in operation.function.parameters)
            return notation.fraction(self.term(over, at), self.term(under, at))
        return super().spelled(node, at)

    def write_distribution(self, term: LikelihoodTerm) -> Entry | None:
        """The entry `observed ∼ distribution(arguments)`; None for a term that no distribution gives."""
        calls = (node.operation for node in postorder([term.cells]) if node.fields is term.fields)
        call = next((operation for operation in calls if isinstance(operation, Call)), None)
        if call is None:
            return None
        nodes = {name: _argument(call, name) for name in call.passed} | {"weight": term.weight}
        with self.writing(Entry(term.name, term.value, is_copy=False)) as entry:
            arguments = []
            for name, node in nodes.items():
                if node is not None and name != "observed":
                    value = self._short(node)
                    is_bare = name in _PREDICTED
                    arguments.append(value.tree if is_bare else notation.equation(notation.name(name), value))
            distribution = notation.applied(call.function.name.name, arguments)
            if notation.width(distribution.tree) > _WIDEST_DISTRIBUTION:
                distribution = notation.applied(call.function.name.name, [notation.stacked(arguments)])
            left = self._short(call.locals.node("observed"))
            entry.lines.insert(0, notation.row(left.tree, notation.sign("∼"), distribution.tree))
        entry.functions = {call.function: None}
        return entry

    def _short(self, node: Node) -> Term:
        """A node over all its labels, as a term that has no cases."""
        at = self.letters.everywhere(node.dims)
        term = self.term(node, at)
        if term.cases or notation.width(term.tree) > _WIDEST_DISTRIBUTION:
            self.symbol(node)
            term = self.term(node, at)
        return term


def _is_guard(node: Node) -> bool:
    return (
        isinstance(node.operation, Constant) and not node.dims and 0 < float(node.operation.value) <= _GUARD
    )


def _guards_a_divisor(node: Node) -> bool:
    """Whether it is `when y == 0 then unit_of(y) else y`, by which the library keeps 0/0 out of a curve."""
    if node.operator is not Operator.WHERE or node.unit == PLAIN:
        return False
    condition, chosen, _ = node.args
    tests = postorder([condition], lambda part: part.args if part.operator is Operator.AND else ())
    return only_sets_a_unit(unwrapped(chosen)) and any(test.operator is Operator.EQUAL for test in tests)


def _is_librarys(call: Call, name: str) -> bool:
    return call.function.name.name == name and call.function.span.source.is_built_in


def _argument(call: Call, name: str) -> Node | None:
    """An argument's node. One that is text or a function has none, and one that is never read may have no value."""
    try:
        value = call.locals.get(name)
    except InputError:
        return None
    return value if isinstance(value, Node) else None
