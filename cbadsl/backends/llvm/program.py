"""A CasADi function of whole arrays, as calls of the loops in `routines` and of its compiled steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi
import numpy as np

from cbadsl.backends.llvm.tape import Tape, operation_name

# The operations that leave the cells in their order, and those that set arrays end to end or cut them apart.
_SAME_CELLS = {casadi.OP_RESHAPE, casadi.OP_SPARSITY_CAST}
_JOINS = {casadi.OP_VERTCAT, casadi.OP_HORZCAT, casadi.OP_DIAGCAT}
_SPLITS = {casadi.OP_VERTSPLIT, casadi.OP_HORZSPLIT, casadi.OP_DIAGSPLIT}
# A product with fewer rows than this would leave most lanes empty.
_LEAST_ROWS_IN_LANES = 3


@dataclass(eq=False)
class Block:
    """A stretch of memory. One that has `contents` starts with them, and is shared with no other."""

    size: int
    contents: np.ndarray | None = None


class Place(NamedTuple):
    """Where an array begins."""

    block: Block
    offset: int = 0

    def after(self, cells: int) -> Place:
        return Place(self.block, self.offset + cells)


class Command(NamedTuple):
    """One call of a routine. An address is that of an array, of a list of indices, or of a step's code."""

    routine: str
    addresses: Sequence[Place | np.ndarray | Tape]
    integers: Sequence[int] = ()


class Program:
    """The `commands` that compute a function from one vector to another, and the `steps` that they call.

    `operand_counts` lists the operations that it makes on each cell.
    """

    def __init__(self, function: casadi.Function, lanes: int) -> None:
        self.lanes = lanes
        self.commands: list[Command] = []
        self.operand_counts: dict[str, int] = {}
        self.steps: dict[int, tuple[Tape, Place]] = {}
        self._constants: dict[bytes, Place] = {}
        self.inputs = _reserved(np.zeros(function.nnz_in(0)))
        self.outputs = _reserved(np.zeros(function.nnz_out(0)))
        self._read(function, [self.inputs], [self.outputs])

    def _read(self, function: casadi.Function, inputs: list[Place], outputs: list[Place]) -> None:
        """Adds the commands of a function of whole arrays."""
        # CasADi's instructions read and write numbered slots. The number -1 stands for none.
        in_slot: dict[int, Place] = {}
        for index in range(function.n_instructions()):
            node = function.instruction_MX(index)
            code = function.instruction_id(index)
            sources = function.instruction_input(index)
            targets = function.instruction_output(index)
            if code == casadi.OP_INPUT:
                in_slot[targets[0]] = inputs[sources[0]].after(node.info()["offset"])
            elif code == casadi.OP_OUTPUT:
                cells = np.arange(node.dep(0).nnz())
                self._move(outputs[targets[0]], in_slot[sources[0]], node.info()["offset"] + cells, cells)
            else:
                arguments = [
                    self._zeros(node.dep(n).nnz()) if slot < 0 else in_slot[slot]
                    for n, slot in enumerate(sources)
                ]
                in_slot |= dict(zip(targets, self._results(code, node, arguments), strict=True))

    def layout(self) -> tuple[dict[Block, int], int]:
        """The first cell of each block, and the number of cells in all. Memory is used again as soon as it is free."""
        used = [
            [part.block for part in command.addresses if isinstance(part, Place)] for command in self.commands
        ]
        used.append([self.inputs.block, self.outputs.block])
        last_use = {block: number for number, blocks in enumerate(used) for block in blocks}
        first_cells: dict[Block, int] = {}
        free: dict[int, list[int]] = defaultdict(list)
        end = 0
        for number, blocks in enumerate(used):
            for block in blocks:
                if block in first_cells:
                    continue
                if block.contents is None and free[block.size]:
                    first_cells[block] = free[block.size].pop()
                else:
                    first_cells[block] = end
                    end += (block.size // self.lanes + 2) * self.lanes
            for block in dict.fromkeys(blocks):
                if block.contents is None and last_use[block] == number:
                    free[block.size].append(first_cells[block])
        return first_cells, end

    def _results(self, code: int, node: casadi.MX, arguments: list[Place]) -> list[Place]:
        """Adds the commands of one instruction."""
        if code == casadi.OP_CALL:
            return self._call(node.which_function(), arguments)
        if code in _SPLITS:
            sizes = [node.get_output(number).nnz() for number in range(node.n_out())]
            return [arguments[0].after(int(start)) for start in np.cumsum([0, *sizes[:-1]])]
        if code in _SAME_CELLS:
            return arguments
        if code == casadi.OP_CONST:
            return [self._constant(np.ravel(node.to_DM().nz[:].full()))]
        out = _fresh(node.nnz())
        if node.nnz():
            self._fill(out, code, node, arguments)
        return [out]

    def _fill(self, out: Place, code: int, node: casadi.MX, arguments: list[Place]) -> None:
        """Adds the commands of an instruction that makes one new array."""
        size = out.block.size
        sizes = [node.dep(number).nnz() for number in range(len(arguments))]
        first = arguments[0]
        match code:
            case _ if code in _JOINS:
                for number, part in enumerate(arguments):
                    self._copy(out.after(sum(sizes[:number])), part, sizes[number])
            case casadi.OP_MTIMES:
                self._matrix_product(out, node, arguments)
            case casadi.OP_DOT:
                self._product(out, None, first, arguments[1], (1, sizes[0], 1))
            case casadi.OP_HORZREPMAT:
                self._product(out, None, first, self._ones(size // sizes[0]), (sizes[0], 1, size // sizes[0]))
            case casadi.OP_HORZREPSUM:
                self._product(out, None, first, self._ones(sizes[0] // size), (size, sizes[0] // size, 1))
            case casadi.OP_GETNONZEROS:
                self._gather(out, first, _indices(node.info()))
            case casadi.OP_TRANSPOSE:
                rows, columns = _coordinates(node.dep(0))
                self._gather(out, first, np.lexsort((columns, rows)))
            case casadi.OP_PROJECT:
                source = np.full(node.numel(), -1)
                source[_dense_positions(node.dep(0))] = np.arange(sizes[0])
                self._gather(out, first, source[_dense_positions(node)])
            case casadi.OP_SETNONZEROS | casadi.OP_ADDNONZEROS:
                targets = _indices(node.info())
                (sources,) = np.nonzero(targets >= 0)
                self._copy(out, first, size)
                routine = "add_into" if code == casadi.OP_ADDNONZEROS else "move"
                self._move(out, arguments[1], targets[sources], sources, routine)
            case _:
                strides = [int(own == size) for own in sizes]
                operands = [
                    part if stride else self._in_every_lane(part)
                    for part, stride in zip(arguments, strides, strict=True)
                ]
                self._each(operation_name(code), out, operands, [size, *strides])

    def _constant(self, values: np.ndarray) -> Place:
        return self._constants.setdefault(values.tobytes(), _reserved(values))

    def _zeros(self, size: int) -> Place:
        return self._constant(np.zeros(size))

    def _ones(self, size: int) -> Place:
        return self._constant(np.ones(size))

    def _in_every_lane(self, number: Place) -> Place:
        out = _fresh(self.lanes)
        self._gather(out, number, np.zeros(self.lanes, dtype=int))
        return out

    def _each(self, name: str, out: Place, operands: list[Place], integers: list[int]) -> None:
        self.operand_counts[name] = len(operands)
        self.commands.append(Command(f"each_{name}", [out, *operands], integers))

    def _copy(self, out: Place, cells: Place, size: int) -> None:
        """Copies whole vectors, so it spoils up to one vector after the end."""
        if size:
            self._each("assign", out, [cells], [size, 1])

    def _move(
        self, out: Place, cells: Place, targets: np.ndarray, sources: np.ndarray, routine: str = "move"
    ) -> None:
        if len(targets):
            indices = [targets.astype(np.int32), sources.astype(np.int32)]
            self.commands.append(Command(routine, [out, cells, *indices], [len(targets)]))

    def _gather(self, out: Place, cells: Place, sources: np.ndarray) -> None:
        """Takes the cells at these positions. The position -1 gives a zero."""
        (targets,) = np.nonzero(sources >= 0)
        if len(targets) < len(sources):
            self._copy(out, self._zeros(len(sources)), len(sources))
        self._move(out, cells, targets, sources[targets])

    def _product(
        self, out: Place, base: Place | None, left: Place, right: Place, shape: tuple[int, int, int]
    ) -> None:
        """out = base + left x right. `shape` has the rows, the length of each sum, and the columns."""
        rows, inner, columns = shape
        if not inner:
            self._copy(out, base or self._zeros(rows * columns), rows * columns)
            return
        routine = "product_in_lanes" if rows >= _LEAST_ROWS_IN_LANES else "product"
        addresses = [out, base or self._zeros(rows), left, right]
        self.commands.append(Command(routine, addresses, [*shape, rows if base else 0]))

    def _matrix_product(self, out: Place, node: casadi.MX, arguments: list[Place]) -> None:
        """CasADi's product, whose matrices may leave out their zeros."""
        base, left, right = (self._dense(node.dep(number), part) for number, part in enumerate(arguments))
        dense = out if node.is_dense() else _fresh(node.numel())
        shape = (node.size1(), node.dep(1).size2(), node.size2())
        self._product(dense, None if node.dep(0).is_zero() else base, left, right, shape)
        if dense is not out:
            self._gather(out, dense, _dense_positions(node))

    def _dense(self, matrix: casadi.MX, cells: Place) -> Place:
        if matrix.is_dense():
            return cells
        sources = np.full(matrix.numel(), -1)
        sources[_dense_positions(matrix)] = np.arange(matrix.nnz())
        out = _fresh(matrix.numel())
        self._gather(out, cells, sources)
        return out

    def _call(self, function: casadi.Function, arguments: list[Place]) -> list[Place]:
        """Adds another function's commands, or a call of it if it is unrolled. That is compiled only once."""
        if function.is_a("MXFunction"):
            outputs = [_fresh(function.nnz_out(number)) for number in range(function.n_out())]
            self._read(function, arguments, outputs)
            return outputs
        key = hash(function)
        if key not in self.steps:
            tape = Tape(
                function if function.is_a("SXFunction") else function.expand(), batch_lanes=self.lanes
            )
            self.steps[key] = (tape, _reserved(tape.memory()))
        tape, memory = self.steps[key]
        for cells, argument in zip(tape.inputs, arguments, strict=True):
            self._copy(memory.after(cells.start), argument, len(cells))
        self.commands.append(Command("call", [tape, memory]))
        first = tape.outputs[0].start
        results = _fresh(tape.outputs[-1].stop - first)
        self._copy(results, memory.after(first), results.block.size)
        return [results.after(cells.start - first) for cells in tape.outputs]


def _fresh(size: int) -> Place:
    return Place(Block(size))


def _reserved(contents: np.ndarray) -> Place:
    return Place(Block(len(contents), contents))


def _coordinates(matrix: casadi.MX) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each cell that a matrix holds."""
    if matrix.is_dense():
        columns, rows = np.divmod(np.arange(matrix.numel()), matrix.size1())
    else:
        rows, columns = np.array(matrix.sparsity().get_triplet(), dtype=int)
    return rows, columns


def _dense_positions(matrix: casadi.MX) -> np.ndarray:
    """Where each cell of a matrix would lie if it held its zeros too."""
    rows, columns = _coordinates(matrix)
    return np.asarray(rows + columns * matrix.size1())


def _indices(info: Mapping[str, Mapping[str, int]]) -> np.ndarray:
    """The positions that an instruction reads or writes. CasADi gives a list, a slice, or a slice of slices."""

    def positions(name: str) -> np.ndarray:
        return np.arange(info[name]["start"], info[name]["stop"], info[name]["step"])

    if "nz" in info:
        return np.array(info["nz"], dtype=int)
    if "slice" in info:
        return positions("slice")
    return np.ravel(positions("outer")[:, None] + positions("inner"))
