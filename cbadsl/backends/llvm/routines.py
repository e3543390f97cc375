"""The loops that work on whole arrays, as LLVM IR. They are the same for every model.

A program is a table with one row for each call: the address of a routine, then four addresses and four integers.
A loop in lanes may read and write up to one vector past the end of its arrays, so each array has room after it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cbadsl.backends.llvm.builder import Builder, cell_type
from cbadsl.backends.llvm.operations import write_operation

ADDRESSES = 4
INTEGERS = 4


def fixed_routines(lanes: int) -> list[str]:
    """The function `run(table, rows)`, and the routines that any program may call."""
    return [
        _run(),
        _routine("call", "function memory", "", "call void %function(ptr %memory)"),
        _by_index("move", adds=False),
        _by_index("add_into", adds=True),
        _matrix_product("product_in_lanes", lanes),
        _matrix_product("product", 1),
    ]


def cell_routines(operand_counts: Mapping[str, int], lanes: int) -> list[str]:
    """The routine `each_NAME` for each of these operations, and the declarations of what they call."""
    definitions = []
    declarations: set[str] = set()
    for name, count in sorted(operand_counts.items()):
        ir = Builder(lanes)
        definitions.append(_each(ir, name, count))
        declarations |= ir.declarations
    return [*sorted(declarations), *definitions]


def _routine(name: str, addresses: str, integers: str, *body: str) -> str:
    """A function with the parameters that all routines have. Only those that it uses are named."""

    def parameters(kind: str, names: list[str], count: int) -> list[str]:
        return [f"{kind} %{name}" for name in names] + [
            f"{kind} %{kind}{n}" for n in range(len(names), count)
        ]

    listed = parameters("ptr", addresses.split(), ADDRESSES) + parameters("i64", integers.split(), INTEGERS)
    return "\n".join([f"define void @{name}({', '.join(listed)}) nounwind {{", *body, "ret void }"])


def _loop(index: str, end: str, step: int, *body: str, carried: str = "") -> str:
    """Runs the body at least once, for `%index` from 0 up to `%end`. `carried` is a further phi instruction."""
    return "\n".join(
        [
            f"br label %{index}.before",
            f"{index}.before: br label %{index}.body",
            f"{index}.body: %{index} = phi i64 [0, %{index}.before], [%{index}.next, %{index}.again]",
            carried,
            *body,
            f"br label %{index}.again",
            f"{index}.again: %{index}.next = add i64 %{index}, {step}",
            f"%{index}.more = icmp slt i64 %{index}.next, %{end}",
            f"br i1 %{index}.more, label %{index}.body, label %{index}.after",
            f"{index}.after:",
        ]
    )


def _address(name: str, array: str, place: Sequence[str], cell: str = "double") -> str:
    """Makes `%name` the address of a cell. Its `place` is an index, or a row, a column and the columns' height."""
    index, *column_and_height = place
    lines = []
    if column_and_height:
        lines.append(f"%{name}.skipped = mul i64 {', '.join(column_and_height)}")
        lines.append(f"%{name}.index = add i64 %{name}.skipped, {index}")
        index = f"%{name}.index"
    return "\n".join([*lines, f"%{name} = getelementptr {cell}, ptr %{array}, i64 {index}"])


def _load(name: str, kind: str, array: str, *place: str, cell: str = "double") -> str:
    address = _address(f"{name}.at", array, place, cell)
    return f"{address}\n%{name} = load {kind}, ptr %{name}.at, align 4"


def _store(value: str, kind: str, array: str, *place: str) -> str:
    return f"{_address('stored', array, place)}\nstore {kind} {value}, ptr %stored, align 8"


def _run() -> str:
    """Makes the calls of a table, in order."""
    kinds = ["ptr"] * (1 + ADDRESSES) + ["i64"] * INTEGERS
    loads = [_load(f"a{n}", kind, "table", str(n), "%row", str(len(kinds))) for n, kind in enumerate(kinds)]
    arguments = ", ".join(f"{kind} %a{n}" for n, kind in enumerate(kinds) if n)
    calls = _loop("row", "rows", 1, *loads, f"call void %a0({arguments})")
    return f"define void @run(ptr %table, i64 %rows) nounwind {{\n{calls}\nret void }}"


def _each(ir: Builder, name: str, count: int) -> str:
    """An operation on each cell. An operand with a stride of 0 is one vector, which serves for all the cells."""
    operands = ["x", "y"][:count]
    loads = [_load(part, ir.real_type, f"{part}s", "0", "%i", f"%{part}.stride") for part in operands]
    result = write_operation(ir, name, [f"%{part}" for part in operands])
    body = _loop("i", "size", ir.lanes, *loads, *ir.lines, _store(result, ir.real_type, "out", "%i"))
    return _routine(f"each_{name}", "out xs ys", "size x.stride y.stride", body)


def _by_index(name: str, *, adds: bool) -> str:
    """out[targets[i]] = cells[sources[i]], or else +=. The indices have 32 bits."""
    lines = []
    for index in ("source", "target"):
        lines.append(_load(f"short.{index}", "i32", f"{index}s", "%i", cell="i32"))
        lines.append(f"%{index} = zext i32 %short.{index} to i64")
    lines.append(_load("value", "double", "cells", "%source"))
    if adds:
        lines += [_load("old", "double", "out", "%target"), "%sum = fadd double %old, %value"]
    lines.append(_store("%sum" if adds else "%value", "double", "out", "%target"))
    return _routine(name, "out cells targets sources", "size", _loop("i", "size", 1, *lines))


def _matrix_product(name: str, lanes: int) -> str:
    """out = base + left x right, with several rows at once. What spills from a column, the next one overwrites."""
    kind = cell_type(lanes)
    if lanes == 1:
        factor = _load("factor", kind, "right", "%k", "%j", "%inner")
    else:
        factor = _load("one", "double", "right", "%k", "%j", "%inner") + (
            f"\n%first = insertelement {kind} undef, double %one, i32 0"
            f"\n%factor = shufflevector {kind} %first, {kind} undef, <{lanes} x i32> zeroinitializer"
        )
    terms = [
        _load("cells", kind, "left", "%i", "%k", "%rows"),
        factor,
        f"%term = fmul {kind} %cells, %factor",
        f"%sum = fadd {kind} %so.far, %term",
    ]
    block = [
        _load("start", kind, "base", "%i", "%j", "%base.height"),
        _loop("k", "inner", 1, *terms, carried=f"%so.far = phi {kind} [%start, %k.before], [%sum, %k.again]"),
        _store("%sum", kind, "out", "%i", "%j", "%rows"),
    ]
    body = _loop("j", "columns", 1, _loop("i", "rows", lanes, *block))
    return _routine(name, "out base left right", "rows inner columns base.height", body)
