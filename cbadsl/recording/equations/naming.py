"""Which nodes of a graph deserve a symbol and an equation of their own."""

from __future__ import annotations

from collections.abc import Container

from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.recording.equations.symbols import MEANINGS


def core_of(node: Node) -> tuple[Node, list[s.Function]]:
    """What lies beneath calls and cuts to fewer labels, and the functions that were called."""
    functions = []
    while _changes_nothing(node):
        functions += [node.attrs["function"]] if "function" in node.attrs else []
        node = node.args[0]
    return node, functions


def _changes_nothing(node: Node) -> bool:
    if node.op == "take":
        own, into = node.args[0].dim(node.attrs["along"]), node.attrs["into"]
        return own is not None and into == own.only(own.labels[at] for at in node.attrs["positions"])
    return node.op in ("call", "broadcast") and not node.attrs.keys() & {"written_unit", "settled"}


def is_passed_over(name: Node, defaults: Container[str]) -> bool:
    """Whether a name would only add a line such as `catch = commercial.catch`. The analyst's are all kept."""
    address, (core, functions) = name.attrs["name"], core_of(name.args[0])
    only_renames = core.op in ("name", "forward")
    if name.attrs.get("local"):
        return only_renames or address.startswith("_")
    if "solves" in name.attrs or ("span" in name.attrs and address not in defaults):
        return False
    # A function that is named without brackets, such as `baranov`, is shown where it is used.
    is_bare_call = bool(functions) and functions[0].name.name == address and address not in MEANINGS
    return is_bare_call or (only_renames and not functions)


def own_parameter(node: Node, address: str) -> Node | None:
    """The parameter, where the quantity is nothing but `estimate(...)`, with zeros at any labels it skips."""
    while node.op in ("call", "take", "concat") or (node.op == "multiply" and node.args[0].op == "parameter"):
        if "function" in node.attrs or (node.op == "take" and node.attrs["into"] is None):
            return None
        node = node.args[0]
    return node if node.op == "parameter" and node.attrs["parameter"].address == address else None
