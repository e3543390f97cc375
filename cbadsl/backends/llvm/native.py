"""A tape as machine code, through llvmlite: no C compiler is needed."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterable
from functools import cache, partial

import casadi
import llvmlite.binding as llvm
import numpy as np

from cbadsl.backends.kernel import Call
from cbadsl.backends.llvm.operations import LIBM, operation_functions
from cbadsl.backends.llvm.program import Place, Program
from cbadsl.backends.llvm.routines import ADDRESSES, INTEGERS, cell_routines, fixed_routines
from cbadsl.backends.llvm.tape import Tape

# In bytes. The widest vectors must begin at a multiple of this.
_ALIGNMENT = 64
_BYTES_PER_DOUBLE = 8


class NativeKernel:
    """An unrolled CasADi function, compiled for this processor.

    With several `lanes`, each instruction works on that many rows at once.
    """

    name = "native"

    def __init__(self, function: casadi.Function, lanes: int = 1) -> None:
        tape = Tape(function, batch_lanes=host_lanes() if lanes == 1 else 0)
        self._lanes = lanes
        self._inputs = tape.inputs[0]
        self._outputs = tape.outputs[0]
        self._memory = tape.memory()
        self._engine = _compile_tape(tape, lanes)
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
        self._run = signature(self._engine.get_function_address("run"))
        self._call = self.bind()

    def bind(self) -> Call:
        """Fresh buffers. With several lanes, they have a column for each."""
        memory = _aligned_zeros(self._memory.size * self._lanes).reshape(-1, self._lanes)
        memory[:] = self._memory[:, None]
        run = partial(self._run, ctypes.c_void_p(memory.ctypes.data))
        # `run` has only bare addresses, so whoever holds it must hold the memory and the code too.
        run.__dict__["keeps_alive"] = (memory, self._engine)
        cells = memory[:, 0] if self._lanes == 1 else memory
        inputs = cells[self._inputs.start : self._inputs.stop]
        outputs = cells[self._outputs.start : self._outputs.stop]
        return Call(inputs, outputs, run)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """One row of outputs for each row of inputs."""
        lanes = self._lanes
        run = self._call.run
        inputs = self._call.inputs.reshape(len(self._inputs), lanes).T
        outputs = self._call.outputs.reshape(len(self._outputs), lanes).T
        results = np.empty((len(rows), len(self._outputs)))
        for first in range(0, len(rows), lanes):
            count = min(lanes, len(rows) - first)
            inputs[:count] = rows[first : first + count]
            run()
            results[first : first + count] = outputs[:count]
        return results


class NativeArrayKernel:
    """A CasADi function of whole arrays, compiled for this processor. Its lanes hold the cells of one row."""

    name = "native"

    def __init__(self, function: casadi.Function) -> None:
        lanes = host_lanes()
        self._program = program = Program(function, lanes)
        self._first_cells, self._cell_count = program.layout()
        self._routines = _compile(cell_routines(program.operand_counts, lanes) + fixed_routines(lanes), [])
        self._steps = {tape: _compile_tape(tape, lanes=1) for tape, _ in program.steps.values()}
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
        self._run = signature(self._routines.get_function_address("run"))
        self._call = self.bind()

    def bind(self) -> Call:
        """Fresh buffers for evaluating one point at a time."""
        program = self._program
        memory = _aligned_zeros(self._cell_count)
        arrays = {block: memory[first : first + block.size] for block, first in self._first_cells.items()}
        for block, array in arrays.items():
            if block.contents is not None:
                array[:] = block.contents
        table = self._table(memory.ctypes.data)
        run = partial(self._run, ctypes.c_void_p(table.ctypes.data), len(table))
        run.__dict__["keeps_alive"] = (memory, table, program, self._routines, self._steps)
        return Call(arrays[program.inputs.block], arrays[program.outputs.block], run)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """One row of outputs for each row of inputs."""
        return self._call.for_each(rows)

    def _table(self, memory: int) -> np.ndarray:
        """The program's calls, for memory at this address."""
        routine = cache(self._routines.get_function_address)

        def address(part: Place | np.ndarray | Tape) -> int:
            if isinstance(part, Place):
                return memory + _BYTES_PER_DOUBLE * (self._first_cells[part.block] + part.offset)
            if isinstance(part, Tape):
                return int(self._steps[part].get_function_address("run"))
            return part.ctypes.data

        table = np.zeros((len(self._program.commands), 1 + ADDRESSES + INTEGERS), dtype=np.uint64)
        for row, (name, addresses, integers) in zip(table, self._program.commands, strict=True):
            row[: 1 + len(addresses)] = [routine(name), *map(address, addresses)]
            row[1 + ADDRESSES :][: len(integers)] = integers
        return table


def host_lanes() -> int:
    """How many doubles fit in this processor's widest register."""
    features = _host_features().split(",")
    if "+avx512f" in features:
        return 8
    if "+avx2" in features:
        return 4
    return 2


def _aligned_zeros(size: int) -> np.ndarray:
    """Zeros whose first byte is at a multiple of the alignment."""
    block = np.zeros(size + _ALIGNMENT // _BYTES_PER_DOUBLE)
    bytes_to_skip = -block.ctypes.data % _ALIGNMENT
    first = bytes_to_skip // _BYTES_PER_DOUBLE
    return block[first : first + size]


def _compile_tape(tape: Tape, lanes: int) -> llvm.ExecutionEngine:
    called = operation_functions(tape.operand_counts, lanes) + cell_routines(tape.batched, host_lanes())
    return _compile(called, tape.modules(lanes))


def _compile(reused: list[str], straight: Iterable[str]) -> llvm.ExecutionEngine:
    """An engine with the machine code of a few functions that are worth optimising, and of a tape's long modules."""
    # A tape is straight-line code that CasADi has already simplified; optimising it gains little.
    quick = _machine(optimisation=0)
    thorough = _machine(optimisation=2)
    # The engine takes ownership of its machine, so it gets one of its own.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(optimisation=0))
    engine.add_object_file(_object_file("\n".join(reused), thorough))
    for module in straight:
        engine.add_object_file(_object_file(module, quick))
    engine.finalize_object()
    return engine


def _object_file(text: str, machine: llvm.TargetMachine) -> llvm.ObjectFileRef:
    """Compiles one module, in a context of its own so that LLVM frees its memory afterwards."""
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        return llvm.ObjectFileRef.from_data(machine.emit_object(module))


def _machine(optimisation: int) -> llvm.TargetMachine:
    """A code generator for this processor."""
    _start_llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        llvm.get_host_cpu_name(), _host_features(), opt=optimisation, jit=True
    )


@cache
def _host_features() -> str:
    """This processor's features, such as `+avx2,-avx512f`; none if LLVM cannot tell."""
    _start_llvm()
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def _start_llvm() -> None:
    """Starts LLVM once, and tells it where the C library's mathematics is."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Python itself is linked to the library, so on Linux and macOS the process already holds it.
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in LIBM:
        llvm.add_symbol(f"libm_{name}", _address_in(library, name))
    if sys.platform == "win32":
        # A function with a large stack frame calls this.
        llvm.add_symbol("__chkstk", _address_in(ctypes.CDLL("ntdll"), "__chkstk"))


def _address_in(library: ctypes.CDLL, name: str) -> int | None:
    return ctypes.cast(library[name], ctypes.c_void_p).value
