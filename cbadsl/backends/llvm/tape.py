"""A CasADi instruction list as LLVM IR.

The code works on one block of memory: inputs, outputs, literals, and the results that it must keep.
Each cell holds one double, or one for each SIMD lane. The tape is cut into short functions, since LLVM's
time grows faster than a function's length.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import casadi
import numpy as np

from cbadsl.backends.llvm.builder import cell_type
from cbadsl.backends.llvm.operations import CHOICES, SUPPORTED, inline_choice
from cbadsl.backends.llvm.order import STORE, Step, in_batches

_INSTRUCTIONS_PER_FUNCTION = 1000
_FUNCTIONS_PER_MODULE = 50

# CasADi's codes for which LLVM has an instruction.
_INSTRUCTIONS = {casadi.OP_ADD: "fadd", casadi.OP_SUB: "fsub", casadi.OP_MUL: "fmul", casadi.OP_DIV: "fdiv"}
_ARITHMETIC = set(_INSTRUCTIONS.values())
_WITHOUT_A_CALL = _ARITHMETIC | {STORE}
_OPERATION_NAMES = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}
_BATCH_PARAMETERS = "ptr, ptr, ptr, ptr, i64, i64, i64, i64"


class Tape:
    """The steps of a CasADi function, and the layout of their memory.

    `inputs` and `outputs` give the cells of each vector. `operand_counts` lists the operations that the code
    calls as functions, and `batched` those that it makes on many cells at once.

    With `batch_lanes`, the code is for one row. Its batches use that many lanes, and that many spare cells follow
    each batch and each input.
    """

    def __init__(self, function: casadi.Function, batch_lanes: int = 0) -> None:
        self._cell_count = 0
        self._literals: dict[str, int] = {}
        self.inputs = [self._reserve(function.nnz_in(n), batch_lanes) for n in range(function.n_in())]
        self.outputs = [self._reserve(function.nnz_out(n)) for n in range(function.n_out())]
        self._steps = self._read(function)
        if batch_lanes:
            self._steps = in_batches(self._steps, lambda size: self._reserve(size, batch_lanes).start)
        self._give_cells()
        calls = [step for step in self._steps if step.operation not in _WITHOUT_A_CALL]
        self.operand_counts = {step.operation: len(step.operands) for step in calls if not step.batch}
        self.batched = {step.operation: 1 for step in calls if step.batch}

    def memory(self) -> np.ndarray:
        """The cells as the code expects to find them."""
        cells = np.zeros(self._cell_count)
        for text, cell in self._literals.items():
            cells[cell] = float.fromhex(text)
        return cells

    def _reserve(self, size: int, spare: int = 0) -> range:
        cells = range(self._cell_count, self._cell_count + size)
        self._cell_count += size + spare
        return cells

    def _literal(self, value: float) -> int:
        """The operand that holds a value."""
        text = value.hex()
        if text not in self._literals:
            self._literals[text] = self._reserve(1).start
        return ~self._literals[text]

    def _read(self, function: casadi.Function) -> list[Step]:
        """Turns CasADi's instructions, which use and reuse work slots, into steps that refer to one another."""
        steps: list[Step] = []
        operand_in_slot: dict[int, int] = {}
        for index in range(function.n_instructions()):
            code = function.instruction_id(index)
            # Both are lists of slots, except that an input or an output is a pair: (vector, position in it).
            target = function.instruction_output(index)
            if code == casadi.OP_CONST:
                operand_in_slot[target[0]] = self._literal(function.instruction_constant(index))
                continue
            sources = function.instruction_input(index)
            if code == casadi.OP_INPUT:
                operand_in_slot[target[0]] = ~self.inputs[sources[0]][sources[1]]
                continue
            operands = tuple([operand_in_slot[slot] for slot in sources])
            if code == casadi.OP_OUTPUT:
                steps.append(Step(STORE, operands, self.outputs[target[0]][target[1]]))
                continue
            operand_in_slot[target[0]] = len(steps)
            steps.append(self._step_for(code, operands))
        return steps

    def _step_for(self, code: int, operands: tuple[int, ...]) -> Step:
        """The step that does the work of one of CasADi's operations."""
        if code in _INSTRUCTIONS:
            return Step(_INSTRUCTIONS[code], operands)
        if code == casadi.OP_NEG:
            return Step("fmul", (operands[0], self._literal(-1.0)))
        if code == casadi.OP_SQ:
            return Step("fmul", (operands[0], operands[0]))
        if code == casadi.OP_TWICE:
            return Step("fadd", (operands[0], operands[0]))
        if code == casadi.OP_INV:
            return Step("fdiv", (self._literal(1.0), operands[0]))
        return Step(operation_name(code), operands)

    def _give_cells(self) -> None:
        """Gives a cell to each result that a later function needs. The rest can stay in registers."""
        last_uses = {operand: index for index, step in enumerate(self._steps) for operand in step.operands}
        free_after: dict[int, list[int]] = defaultdict(list)
        free: list[int] = []
        for index, step in enumerate(self._steps):
            free += free_after.pop(index, ())
            last_use = last_uses.get(index, index)
            if last_use // _INSTRUCTIONS_PER_FUNCTION > index // _INSTRUCTIONS_PER_FUNCTION:
                step.cell = free.pop() if free else self._reserve(1).start
                free_after[last_use].append(step.cell)

    def modules(self, lanes: int) -> Iterator[str]:
        """IR modules, small enough to bound LLVM's memory; the last defines `run(ptr memory)`."""
        declarations = self._declarations(lanes)
        starts = range(0, len(self._steps), _INSTRUCTIONS_PER_FUNCTION)
        for first in range(0, len(starts), _FUNCTIONS_PER_MODULE):
            group = starts[first : first + _FUNCTIONS_PER_MODULE]
            yield declarations + "\n".join(self._function(start, lanes) for start in group)
        yield _main_module(starts)

    def _declarations(self, lanes: int) -> str:
        """Declares the function of each operation that the tape calls."""
        value_type = cell_type(lanes)
        text = ""
        for name, count in self.operand_counts.items():
            parameters = ", ".join([value_type] * count)
            text += f"declare {value_type} @op_{name}({parameters})\n"
        return text + "".join(f"declare void @each_{name}({_BATCH_PARAMETERS})\n" for name in self.batched)

    def _function(self, start: int, lanes: int) -> str:
        """The function that runs the steps from `start` to the next cut. Step N gives the value `%vN`."""
        value_type = cell_type(lanes)
        lines = [f"define void @part{start}(ptr %m) nounwind {{"]
        for index, step in enumerate(self._steps[start : start + _INSTRUCTIONS_PER_FUNCTION], start):
            if step.batch:
                lines.append(_batch(step, f"%batch{index}"))
                continue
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

            if step.operation == STORE:
                result = arguments[0]
            else:
                result = f"%v{index}"
                lines.append(_computation(step.operation, arguments, result, value_type))
            if step.cell is not None:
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
        raise NotImplementedError(f"no machine code for CasADi's operation `{name}`")
    return name


def _computation(operation: str, arguments: list[str], result: str, value_type: str) -> str:
    """The IR that gives `result` its value."""
    if operation in _ARITHMETIC:
        return f"{result} = {operation} {value_type} {arguments[0]}, {arguments[1]}"
    if value_type == "double" and operation in CHOICES:
        return inline_choice(operation, arguments, result)
    typed_arguments = ", ".join(f"{value_type} {argument}" for argument in arguments)
    return f"{result} = call {value_type} @op_{operation}({typed_arguments})"


def _batch(step: Step, address: str) -> str:
    """The IR that calls a routine on a batch's cells."""
    arguments = f"ptr {address}, ptr {address}, ptr null, ptr null, i64 {step.batch}, i64 1, i64 0, i64 0"
    return f"{address} = getelementptr double, ptr %m, i64 {step.cell}\ncall void @each_{step.operation}({arguments})"


def _main_module(starts: range) -> str:
    """The module whose function `run` calls every part of the tape in turn."""
    lines = [f"declare void @part{start}(ptr)" for start in starts]
    lines.append("define void @run(ptr %m) nounwind {")
    lines += [f"call void @part{start}(ptr %m)" for start in starts]
    lines.append("ret void }")
    return "\n".join(lines)
