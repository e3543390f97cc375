"""A CasADi instruction list as LLVM IR.

The code works on one block of memory: inputs, outputs, CasADi's work slots, then the tape's literals.
Each cell holds one double, or one for each SIMD lane. The tape is cut into short functions, since LLVM's
time grows faster than a function's length.
"""

from __future__ import annotations

from collections.abc import Iterator

import casadi

from cbadsl.backends.llvm.operations import CHOICES, SUPPORTED, cell_type, written_out

_INSTRUCTIONS_PER_FUNCTION = 1000
_FUNCTIONS_PER_MODULE = 50

_OPERATORS = {casadi.OP_ADD: "fadd", casadi.OP_SUB: "fsub", casadi.OP_MUL: "fmul", casadi.OP_DIV: "fdiv"}
_OPERATION_NAMES = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}


class Tape:
    """`operations` lists the functions, with their numbers of operands, that the code calls."""

    def __init__(self, function: casadi.Function) -> None:
        self.inputs, self.outputs = function.nnz_in(0), function.nnz_out(0)
        self.first_slot = self.inputs + self.outputs
        self.first_literal = self.first_slot + function.sz_w()
        self.literals = [-1.0, 1.0]
        self.operations: set[tuple[str, int]] = set()
        # A step is (operator or function, operands, cell). An operand is an earlier step, or ~cell.
        self.steps: list[tuple[str, tuple[int, ...], int]] = []
        self._read(function)

    def _read(self, function: casadi.Function) -> None:
        minus_one, one = ~self.first_literal, ~(self.first_literal + 1)
        holds: dict[int, int] = {}
        for index in range(function.n_instructions()):
            code, result = function.instruction_id(index), function.instruction_output(index)
            if code == casadi.OP_CONST:
                holds[result[0]] = ~(self.first_literal + len(self.literals))
                self.literals.append(function.instruction_constant(index))
                continue
            slots = function.instruction_input(index)
            if code == casadi.OP_INPUT:
                holds[result[0]] = ~slots[1]
                continue
            operands = tuple([holds[slot] for slot in slots])
            if code == casadi.OP_OUTPUT:
                self.steps.append(("output", operands, self.inputs + result[1]))
                continue
            if code in _OPERATORS:
                name = _OPERATORS[code]
            elif code == casadi.OP_NEG:
                name, operands = "fmul", (*operands, minus_one)
            elif code == casadi.OP_SQ:
                name, operands = "fmul", operands * 2
            elif code == casadi.OP_TWICE:
                name, operands = "fadd", operands * 2
            elif code == casadi.OP_INV:
                name, operands = "fdiv", (one, *operands)
            else:
                name = _OPERATION_NAMES[code]
                # LLVM would call a null address.
                assert name in SUPPORTED, f"no machine code for {name}"
                self.operations.add((name, len(operands)))
            holds[result[0]] = len(self.steps)
            self.steps.append((name, operands, self.first_slot + result[0]))

    def modules(self, lanes: int) -> Iterator[str]:
        """IR modules, small enough to bound LLVM's memory; the last defines `run(ptr memory)`."""
        cell, size = cell_type(lanes), _INSTRUCTIONS_PER_FUNCTION
        outlives = {
            operand
            for index, (_, operands, _) in enumerate(self.steps)
            for operand in operands
            if 0 <= operand < index - index % size
        }
        declared = "".join(
            f"declare {cell} @op_{name}({', '.join([cell] * count)})\n" for name, count in self.operations
        )
        starts = range(0, len(self.steps), size)
        for first in range(0, len(starts), _FUNCTIONS_PER_MODULE):
            group = starts[first : first + _FUNCTIONS_PER_MODULE]
            yield declared + "\n".join(self._function(start, outlives, lanes) for start in group)
        yield "\n".join(
            [
                *(f"declare void @part{start}(ptr)" for start in starts),
                "define void @run(ptr %m) nounwind {",
                *(f"call void @part{start}(ptr %m)" for start in starts),
                "ret void }",
            ]
        )

    def _function(self, start: int, outlives: set[int], lanes: int) -> str:
        cell, steps = cell_type(lanes), self.steps
        lines = [f"define void @part{start}(ptr %m) nounwind {{"]
        for index in range(start, min(start + _INSTRUCTIONS_PER_FUNCTION, len(steps))):
            name, operands, target = steps[index]
            values = []
            for place, operand in enumerate(operands):
                if operand >= start:
                    values.append(f"%v{operand}")
                    continue
                # Loaded afresh at each use: that folds into the instruction, where keeping it would spill.
                source, label = ~operand if operand < 0 else steps[operand][2], f"{index}_{place}"
                lines.append(
                    f"%p{label} = getelementptr {cell}, ptr %m, i64 {source}\n"
                    f"%l{label} = load {cell}, ptr %p{label}"
                )
                values.append(f"%l{label}")
            value = f"%v{index}"
            if name == "output":
                value = values[0]
            elif name in ("fadd", "fsub", "fmul", "fdiv"):
                lines.append(f"{value} = {name} {cell} {values[0]}, {values[1]}")
            elif lanes == 1 and name in CHOICES:
                lines.append(written_out(name, values, value))
            else:
                lines.append(f"{value} = call {cell} @op_{name}({', '.join(f'{cell} {v}' for v in values)})")
            if name == "output" or index in outlives:
                lines.append(
                    f"%s{index} = getelementptr {cell}, ptr %m, i64 {target}\n"
                    f"store {cell} {value}, ptr %s{index}"
                )
        lines.append("ret void }")
        return "\n".join(lines)
