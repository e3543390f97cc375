"""Python names for the analyst's names, and for the module's tables of data."""

from __future__ import annotations

import builtins
import keyword
import unicodedata

import numpy as np

from cbadsl.backends.numpy import runtime
from cbadsl.backends.numpy.literals import comment, nested_lists
from cbadsl.dimensions import Dimensions
from cbadsl.graph.node import Constant, Labels, Node, Observed
from cbadsl.graph.values import start_value

# Python's own names, the helpers, a stage's argument and the counter of a loop over years.
_RESERVED = frozenset({*keyword.kwlist, *dir(builtins), *dir(runtime), "values", "t", "nan", "inf"})
_LONGEST_NAME = 60
# The name of every table starts with this, and no other name does.
TABLE_PREFIX = "DATA"


class Names:
    """Gives out names that differ. Whatever the analyst's text holds, only letters, digits and `_` reach the code."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED)
        self._last_number: dict[str, int] = {}

    def new(self, wanted: str) -> str:
        """A name that is not yet in use, as like `wanted` as it can be."""
        stem = identifier(wanted)
        name = f"{stem}_" if stem in _RESERVED else stem
        while name in self._taken:
            self._last_number[stem] = self._last_number.get(stem, 1) + 1
            name = f"{stem}_{self._last_number[stem]}"
        self._taken.add(name)
        return name


def identifier(text: str) -> str:
    """Any text as a Python name."""
    # Python compares names in this normal form.
    text = unicodedata.normalize("NFKC", text)
    underscored = "".join(letter if f"a{letter}".isidentifier() else "_" for letter in text)
    words = [word for word in underscored.split("_") if word]
    name = "_".join(words)[:_LONGEST_NAME]
    return name if name.isidentifier() else f"x_{name}"


class Tables:
    """The constant arrays that the stages share."""

    def __init__(self) -> None:
        self._names = Names()
        self._name_by_content: dict[Node | Dimensions, str] = {}
        self._nodes: dict[str, Node] = {}

    def name_of(self, node: Node) -> str:
        """The name of the table that holds the node's starting value. The table is added on first use."""
        # Many nodes hold the labels of the same dimension.
        content = node.dims if isinstance(node.operation, Labels) else node
        if content not in self._name_by_content:
            name = self._names.new(f"{TABLE_PREFIX}_{_title(node)}".upper())
            self._name_by_content[content] = name
            self._nodes[name] = node
        return self._name_by_content[content]

    def arrays(self) -> dict[str, np.ndarray]:
        """Each table by its name, as running `source` would give it."""
        return {name: runtime.table(start_value(node).copy()) for name, node in self._nodes.items()}

    def source(self) -> str:
        """The statements that define the tables."""
        statements = []
        for name, node in self._nodes.items():
            labels = "; ".join(str(dim) for dim in node.dims)
            cells = nested_lists(start_value(node))
            statements.append(f"{comment(labels or 'one value')}\n{name} = table({cells})\n")
        return "\n".join(statements)


def _title(node: Node) -> str:
    """A word for what a table holds."""
    operation = node.operation
    if isinstance(operation, Labels):
        return f"{node.dims[0].name}s"
    if isinstance(operation, Observed):
        return operation.key
    if isinstance(operation, Constant) and operation.hint:
        return operation.hint
    return "values"
