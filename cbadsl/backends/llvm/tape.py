"""A CasADi instruction list as LLVM IR.

The code works on one block of memory: inputs, outputs, CasADi's work slots, then the tape's literals.
Each cell holds one double, or one for each SIMD lane. The tape is cut into short functions, since LLVM's
time grows faster than a function's length.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.backends.llvm.builder import cell_type
from cbadsl.backends.llvm.operations import CHOICES, SUPPORTED, inline_choice

_INSTRUCTIONS_PER_FUNCTION = 1000
_FUNCTIONS_PER_MODULE = 50

# CasADi's codes for which LLVM has an instruction.
_INSTRUCTIONS = {casadi.OP_ADD: "fadd", casadi.OP_SUB: "fsub", casadi.OP_MUL: "fmul", casadi.OP_DIV: "fdiv"}
_ARITHMETIC = set(_INSTRUCTIONS.values())
_OPERATION_NAMES = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}
# The operation of a step that only copies its operand to an output.
_OUTPUT = "output"


@dataclass(slots=True)
class _Step:
    """One instruction, and the cell where its result is stored if another function needs it.

    An operand from 0 up is the number of an earlier step. A negative one is `~cell`, for an input or
    a literal. They are bare integers because a tape may have millions.
    """

    operation: str
    operands: tuple[int, ...]
    cell: int


class Tape:
    """The steps of a CasADi function, and the layout of their memory.

    `inputs` and `outputs` give the cells of each vector. `operand_counts` lists the operations that the code
    calls as functions.
    """

    def __init__(self, function: casadi.Function, room_after_inputs: int = 0) -> None:
        self.inputs: list[range] = []
        self.outputs: list[range] = []
        end = 0
        for number in range(function.n_in()):
            self.inputs.append(range(end, end + function.nnz_in(number)))
            end += function.nnz_in(number) + room_after_inputs
        for number in range(function.n_out()):
            self.outputs.append(range(end, end + function.nnz_out(number)))
            end += function.nnz_out(number)
        self._first_slot = end
        self._first_literal: int = self._first_slot + function.sz_w()
        self._literals: list[float] = []
        self.operand_counts: dict[str, int] = {}
        self._minus_one = self._add_literal(-1.0)
        self._one = self._add_literal(1.0)
        self._steps: list[_Step] = []
        self._read(function)

    def memory(self) -> np.ndarray:
        """The cells as the code expects to find them."""
        return np.concatenate([np.zeros(self._first_literal), self._literals])

    def _add_literal(self, value: float) -> int:
        """Gives the value a cell, and returns that as an operand."""
        cell = self._first_literal + len(self._literals)
        self._literals.append(value)
        return ~cell

    def _read(self, function: casadi.Function) -> None:
        """Turns CasADi's instructions, which use and reuse work slots, into steps that refer to one another."""
        operand_in_slot: dict[int, int] = {}
        for index in range(function.n_instructions()):
            code = function.instruction_id(index)
            # Both are lists of slots, except that an input or an output is a pair: (vector, position in it).
            target = function.instruction_output(index)
            if code == casadi.OP_CONST:
                operand_in_slot[target[0]] = self._add_literal(function.instruction_constant(index))
                continue
            sources = function.instruction_input(index)
            if code == casadi.OP_INPUT:
                operand_in_slot[target[0]] = ~self.inputs[sources[0]][sources[1]]
                continue
            operands = tuple([operand_in_slot[slot] for slot in sources])
            if code == casadi.OP_OUTPUT:
                self._steps.append(_Step(_OUTPUT, operands, self.outputs[target[0]][target[1]]))
                continue
            operand_in_slot[target[0]] = len(self._steps)
            self._steps.append(self._step_for(code, operands, self._first_slot + target[0]))

    def _step_for(self, code: int, operands: tuple[int, ...], cell: int) -> _Step:
        """The step that does the work of one of CasADi's operations."""
        if code in _INSTRUCTIONS:
            return _Step(_INSTRUCTIONS[code], operands, cell)
        if code == casadi.OP_NEG:
            return _Step("fmul", (operands[0], self._minus_one), cell)
        if code == casadi.OP_SQ:
            return _Step("fmul", (operands[0], operands[0]), cell)
        if code == casadi.OP_TWICE:
            return _Step("fadd", (operands[0], operands[0]), cell)
        if code == casadi.OP_INV:
            return _Step("fdiv", (self._one, operands[0]), cell)

        name = operation_name(code)
        self.operand_counts[name] = len(operands)
        return _Step(name, operands, cell)

    def modules(self, lanes: int) -> Iterator[str]:
        """IR modules, small enough to bound LLVM's memory; the last defines `run(ptr memory)`."""
        declarations = self._declarations(lanes)
        stored = self._needed_by_later_functions()
        starts = range(0, len(self._steps), _INSTRUCTIONS_PER_FUNCTION)
        for first in range(0, len(starts), _FUNCTIONS_PER_MODULE):
            group = starts[first : first + _FUNCTIONS_PER_MODULE]
            yield declarations + "\n".join(self._function(start, stored, lanes) for start in group)
        yield _main_module(starts)

    def _declarations(self, lanes: int) -> str:
        """Declares the function of each operation that the tape calls."""
        value_type = cell_type(lanes)
        text = ""
        for name, count in self.operand_counts.items():
            parameters = ", ".join([value_type] * count)
            text += f"declare {value_type} @op_{name}({parameters})\n"
        return text

    def _needed_by_later_functions(self) -> set[int]:
        """The steps whose results must be stored. The rest can stay in registers."""
        needed = set()
        for index, step in enumerate(self._steps):
            start_of_function = index - index % _INSTRUCTIONS_PER_FUNCTION
            for operand in step.operands:
                if 0 <= operand < start_of_function:
                    needed.add(operand)
        return needed

    def _function(self, start: int, stored: set[int], lanes: int) -> str:
        """The function that runs the steps from `start` to the next cut. Step N gives the value `%vN`."""
        value_type = cell_type(lanes)
        lines = [f"define void @part{start}(ptr %m) nounwind {{"]
        for index, step in enumerate(self._steps[start : start + _INSTRUCTIONS_PER_FUNCTION], start):
            arguments = []
            for place, operand in enumerate(step.operands):
                if operand >= start:
                    arguments.append(f"%v{operand}")
                    continue
                # Loaded afresh at each use: that folds into the instruction, where keeping it would spill.
                cell = ~operand if operand < 0 else self._steps[operand].cell
                label = f"{index}_{place}"
                lines.append(
                    f"%p{label} = getelementptr {value_type}, ptr %m, i64 {cell}\n"
                    f"%l{label} = load {value_type}, ptr %p{label}"
                )
                arguments.append(f"%l{label}")

            if step.operation == _OUTPUT:
                result = arguments[0]
            else:
                result = f"%v{index}"
                lines.append(_computation(step.operation, arguments, result, value_type))
            if step.operation == _OUTPUT or index in stored:
                lines.append(
                    f"%s{index} = getelementptr {value_type}, ptr %m, i64 {step.cell}\n"
                    f"store {value_type} {result}, ptr %s{index}"
                )
        lines.append("ret void }")
        return "\n".join(lines)


def operation_name(code: int) -> str:
    """The name of one of CasADi's operations on single cells."""
    name = _OPERATION_NAMES.get(code, f"number {code}")
    if name not in SUPPORTED:
        # LLVM would compile a call to a null address without complaint.
        raise NotImplementedError(
            f"the native back end has no machine code for CasADi's operation `{name}`; use `--backend portable`"
        )
    return name


def _computation(operation: str, arguments: list[str], result: str, value_type: str) -> str:
    """The IR that gives `result` its value."""
    if operation in _ARITHMETIC:
        return f"{result} = {operation} {value_type} {arguments[0]}, {arguments[1]}"
    if value_type == "double" and operation in CHOICES:
        return inline_choice(operation, arguments, result)
    typed_arguments = ", ".join(f"{value_type} {argument}" for argument in arguments)
    return f"{result} = call {value_type} @op_{operation}({typed_arguments})"


def _main_module(starts: range) -> str:
    """The module whose function `run` calls every part of the tape in turn."""
    lines = [f"declare void @part{start}(ptr)" for start in starts]
    lines.append("define void @run(ptr %m) nounwind {")
    lines += [f"call void @part{start}(ptr %m)" for start in starts]
    lines.append("ret void }")
    return "\n".join(lines)
