"""A part of the graph as one Python function, from a dictionary of values to a dictionary of results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from cbadsl.backends.numpy.expressions import ATOM, Code, Expressions
from cbadsl.backends.numpy.names import Names, Tables, number
from cbadsl.graph.node import Node, through_forwards
from cbadsl.graph.schedule import Loop, equation_of, operands, schedule
from cbadsl.graph.values import start_value

_LONGEST_INLINE = 100


def write_stage(
    name: str, doc: str, outputs: Mapping[str, Node], known: Mapping[Node, str], tables: Tables
) -> str:
    """`known` gives the key of each node that an earlier stage, or the caller, supplies."""
    frame = _Frame(None, _Stage(known, tables), in_loop=False)
    frame.write(schedule(outputs.values(), known), kept=set(outputs.values()))
    returned = [f"        {key!r}: {frame.output(node)}," for key, node in outputs.items()]
    head = ['@np.errstate(all="ignore")', f"def {name}(values):", f'    """{doc}"""']
    return "\n".join([*head, *frame.stage.lines, "    return {", *returned, "    }", ""])


class _Stage:
    def __init__(self, known: Mapping[Node, str], tables: Tables) -> None:
        self.known, self.tables = known, tables
        self.names = Names()
        self.lines: list[str] = []

    def variable(self, wanted: str) -> str:
        return self.names.new(f"the_{wanted}" if wanted.upper().startswith("DATA") else wanted)


class _Frame(Expressions):
    """The function's body, or that of a loop or of an equation inside it."""

    def __init__(self, parent: _Frame | None, stage: _Stage, *, in_loop: bool) -> None:
        self.parent, self.stage, self.in_loop = parent, stage, in_loop
        self.indent: str = parent.indent + "    " if parent else "    "
        self.written: dict[Node, Code] = {}
        self.by_year: dict[Node, str] = {}

    def line(self, text: str) -> None:
        self.stage.lines.append(self.indent + text)

    def code(self, node: Node) -> Code:
        if node in self.written or self.parent is None:
            return self.written[node]
        outer = self.parent.code(node)
        sliced = self.in_loop and not self.parent.in_loop and node.dim("year")
        return Code(f"{outer.within(ATOM)}[t]") if sliced else outer

    def is_array(self, node: Node) -> bool:
        return node in self.stage.known

    def output(self, node: Node) -> str:
        text = self.code(node).numeric.text
        return text if node.dims else f"spread({text})"

    def write(self, steps: Sequence[Node | Loop], kept: Collection[Node]) -> None:
        """A node gets a variable if it is named, used twice, or `kept` for use outside these steps."""
        uses = Counter(2 * list(kept))
        for step in steps:
            if isinstance(step, Loop):
                inside = set(step.nodes)
                uses.update(
                    2 * [part for node in step.nodes for part in operands(node) if part not in inside]
                )
            elif step not in self.stage.known:
                uses.update(operands(step) * (2 if step.op in ("root", "delay") else 1))
        # What is about to be given a name needs no other.
        awaited: set[Node] = set()
        for step in reversed(steps):
            if isinstance(step, Node) and (
                step.op in ("name", "forward") or (step.op == "call" and step in awaited)
            ):
                awaited.update(() if step in self.stage.known else through_forwards(step))
        for step in steps:
            if isinstance(step, Loop):
                self._write_loop(step, [node for node in step.nodes if uses[node]])
            else:
                self._write_node(step, shared=uses[step] > 1, awaited=step in awaited)

    def _write_node(self, node: Node, *, shared: bool, awaited: bool) -> None:
        code = self._code_of(node)
        is_input = node in self.stage.known or node.op in ("parameter", "given", "observed")
        is_simple = code.text.isidentifier() or (node.op == "constant" and not is_input)
        stands_apart = not awaited and (is_input or node.op == "root" or len(code.text) > _LONGEST_INLINE)
        if node.op in ("name", "forward") or (not is_simple and (shared or stands_apart)):
            name = self.stage.variable(_hint(node, self.stage.known))
            self.line(f"{name} = {code.numeric.text}")
            code = Code(name)
        self.written[node] = code

    def _code_of(self, node: Node) -> Code:
        stage, op = self.stage, node.op
        shape = f", {node.shape}" if node.dims else ""
        if node.attrs.get("held"):
            return Code(stage.tables.name_of(node))
        if node in stage.known or op in ("parameter", "given"):
            return Code(f"read(values, {_key(node, stage.known)!r}{shape})")
        if op == "observed":
            return Code(f"read(values, {node.attrs['key']!r}{shape}, default={stage.tables.name_of(node)})")
        if op == "draw":
            raise AssertionError("a random number outside a projection")
        if node.is_constant and not node.dims and (op == "constant" or not np.isfinite(start_value(node))):
            text = number(float(start_value(node)))
            return Code(text, 6 if text[0] == "-" else ATOM)
        if op in ("constant", "labels"):
            return Code(stage.tables.name_of(node))
        if op in ("name", "call", "forward"):
            return self.code(through_forwards(node)[0])
        if op == "root":
            return self._solved(node)
        if op == "delay" and node.args[0] in self.by_year:
            by, edge = node.attrs["by"], self.code(node.args[1]).numeric.within(1)
            index, reachable = (
                (f"t - {by}", f"t >= {by}") if by > 0 else (f"t + {-by}", f"t < {len(node.dims[0]) + by}")
            )
            return Code(f"{self.by_year[node.args[0]]}[{index}] if {reachable} else {edge}", 0)
        return self.expression(node)

    def _solved(self, root: Node) -> Code:
        unknown, achieved, target, lower, upper = root.args
        function, trial = self.stage.variable("gap"), self.stage.variable("trial")
        self.line(f"def {function}({trial}):")
        inner = _Frame(self, self.stage, in_loop=self.in_loop)
        inner.written[unknown] = Code(trial)
        inner.write(equation_of(root), kept=())
        left, right = (target, achieved) if root.attrs.get("falling") else (achieved, target)
        inner.line(f"return {inner.code(left).numeric.within(4)} - {inner.code(right).numeric.within(5)}")
        arguments = [function, self.code(lower).text, self.code(upper).text]
        arguments += [str(self.shape(root))] if self.dims(root) else []
        arguments += [f"scan={root.attrs['scan']}"] if "scan" in root.attrs else []
        return Code(f"solve({', '.join(arguments)})")

    def _write_loop(self, loop: Loop, wanted: list[Node]) -> None:
        inner = _Frame(self, self.stage, in_loop=True)
        stored = dict.fromkeys([*wanted, *(node.args[0] for node in loop.nodes if node.op == "delay")])
        inner.by_year = {node: self.stage.variable(f"{_hint(node, {})}_by_year") for node in stored}
        for name in inner.by_year.values():
            self.line(f"{name} = [None] * {len(loop.years)}")
        years = f"range({len(loop.years)})"
        self.line(f"for t in {f'reversed({years})' if loop.backward else years}:  # {loop.years}")
        inner.write(loop.nodes, kept=stored)
        for node, name in inner.by_year.items():
            inner.line(f"{name}[t] = {inner.code(node).text}")
        delays = [node for node in loop.nodes if node.op == "delay"]
        for node in (node for node in stored if node not in wanted and not loop.backward):
            # Letting go of past years keeps the arrays in the processor's cache.
            if (back := max(user.attrs["by"] for user in delays if user.args[0] is node)) < len(loop.years):
                inner.line(f"{inner.by_year[node]}[t - {back}] = None")
        for node in wanted:
            own = inner.code(node).text
            name = own if node.op in ("name", "forward") else self.stage.variable(_hint(node, {}))
            self.line(f"{name} = stack({inner.by_year[node]})")
            self.written[node] = Code(name)


def _key(node: Node, known: Mapping[Node, str]) -> str:
    if node in known:
        return known[node]
    return node.attrs["parameter"].address if node.op == "parameter" else node.attrs["key"]


def _hint(node: Node, known: Mapping[Node, str]) -> str:
    if node in known or node.op in ("parameter", "given", "observed"):
        name = _key(node, known)
    elif "function" in node.attrs:
        name = node.attrs["function"].name.name
    else:
        name = node.attrs.get("name") or {"root": "solved", "delay": "carried"}.get(node.op, "part")
    return name.removeprefix("fleet.").removeprefix("survey.")
