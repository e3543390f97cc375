"""Python names for the analyst's names, and the module's tables of data."""

from __future__ import annotations

import builtins
import keyword
import math
import textwrap
import unicodedata
from collections.abc import Iterable

import numpy as np

from cbadsl.backends.numpy import runtime as numpy_runtime
from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value

_TAKEN = frozenset({*keyword.kwlist, *dir(builtins), *dir(numpy_runtime), "values", "t", "nan", "inf"})


class Names:
    """Whatever the analyst's text holds, only letters, digits and `_` reach the code."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*_TAKEN, *taken}
        self._next: dict[str, int] = {}

    def new(self, wanted: str) -> str:
        letters = [c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", wanted)]
        stem = "_".join(filter(None, "".join(letters).split("_")))[:60]
        stem = stem if stem.isidentifier() else f"x_{stem}"
        name = f"{stem}_" if stem in _TAKEN else stem
        while name in self._taken:
            self._next[stem] = self._next.get(stem, 1) + 1
            name = f"{stem}_{self._next[stem]}"
        self._taken.add(name)
        return name

    @property
    def taken(self) -> set[str]:
        return self._taken


def number(value: float) -> str:
    if not math.isfinite(value):
        return "np.nan" if math.isnan(value) else "np.inf" if value > 0 else "-np.inf"
    return repr(float(value))


def literal(values: np.ndarray, indent: str = "") -> str:
    if values.ndim == 0:
        return number(float(values))
    inner = indent + "    "
    if values.ndim > 1:
        rows = [f"{inner}{literal(row, inner)}," for row in values]
    else:
        line = ", ".join(number(value) for value in values.tolist())
        if len(line) + len(indent) < 90:
            return f"[{line}]"
        rows = textwrap.wrap(line, 108, initial_indent=inner, subsequent_indent=inner, break_on_hyphens=False)
    return "\n".join(["[", *rows, f"{indent}]"])


class Tables:
    """The constant arrays that the stages share. Their names start with `DATA_`, which no other name does."""

    def __init__(self) -> None:
        self._names = Names()
        self._by_key: dict[object, str] = {}
        self.nodes: dict[str, Node] = {}

    def name_of(self, node: Node) -> str:
        key = node.dims if node.op == "labels" else node
        if key not in self._by_key:
            hint = (
                node.dims[0].name + "s"
                if node.op == "labels"
                else node.attrs.get("hint") or node.attrs.get("key")
            )
            name = self._by_key[key] = self._names.new(f"DATA_{hint or 'values'}".upper())
            self.nodes[name] = node
        return self._by_key[key]

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: numpy_runtime.table(start_value(node)) for name, node in self.nodes.items()}

    def source(self) -> str:
        return "\n".join(
            f"# {'; '.join(map(str, node.dims)) or 'one value'}\n{name} = table({literal(start_value(node))})\n"
            for name, node in self.nodes.items()
        )
