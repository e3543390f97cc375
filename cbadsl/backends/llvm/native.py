"""A tape as machine code, through llvmlite: no C compiler is needed."""

from __future__ import annotations

import ctypes
import sys
from functools import cache, partial

import casadi
import llvmlite.binding as llvm
import numpy as np

from cbadsl.backends.kernel import Call
from cbadsl.backends.llvm.operations import LIBM, operations_module
from cbadsl.backends.llvm.tape import Tape

_ALIGNMENT = 64


@cache
def _host_features() -> str:
    """Starts LLVM, and tells it where the C library's mathematics is."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Python itself is linked to the library, so on Linux and macOS the process already holds it.
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in LIBM:
        llvm.add_symbol(f"libm_{name}", ctypes.cast(library[name], ctypes.c_void_p).value)
    if sys.platform == "win32":  # a function with a large stack frame calls this
        llvm.add_symbol("__chkstk", ctypes.cast(ctypes.CDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def host_lanes() -> int:
    """How many doubles fit in this processor's widest register."""
    features = _host_features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def _machine(optimisation: int) -> llvm.TargetMachine:
    features = _host_features()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=optimisation, jit=True)


def _object_file(text: str, machine: llvm.TargetMachine) -> llvm.ObjectFileRef:
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return llvm.ObjectFileRef.from_data(machine.emit_object(module))


class NativeKernel:
    """With several `lanes`, each instruction works on that many rows at once."""

    name = "native"

    def __init__(self, function: casadi.Function, lanes: int = 1) -> None:
        tape = Tape(function)
        self._lanes, self._literals = lanes, np.array(tape.literals)
        self._inputs, self._outputs, self._first_literal = tape.inputs, tape.outputs, tape.first_literal
        # The tape is straight-line code that CasADi has already simplified; optimising it gains little.
        quick, thorough = _machine(0), _machine(2)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))
        self._engine.add_object_file(_object_file(operations_module(tape.operations, lanes), thorough))
        for module in tape.modules(lanes):
            self._engine.add_object_file(_object_file(module, quick))
        self._engine.finalize_object()
        self._run = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._engine.get_function_address("run"))
        self._call = self.bind()

    def bind(self) -> Call:
        size = (self._first_literal + self._literals.size) * self._lanes
        block = np.zeros(size + _ALIGNMENT // 8)
        skipped = -block.ctypes.data % _ALIGNMENT // 8
        memory = block[skipped : skipped + size].reshape(-1, self._lanes)
        memory[self._first_literal :] = self._literals[:, None]
        run = partial(self._run, ctypes.c_void_p(memory.ctypes.data))
        run.__dict__["keeps_alive"] = block, self._engine
        cells = memory[:, 0] if self._lanes == 1 else memory
        return Call(cells[: self._inputs], cells[self._inputs : self._inputs + self._outputs], run)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        lanes, run = self._lanes, self._call.run
        inputs = self._call.inputs.reshape(self._inputs, lanes).T
        outputs = self._call.outputs.reshape(self._outputs, lanes).T
        results = np.empty((len(rows), self._outputs))
        for first in range(0, len(rows), lanes):
            count = min(lanes, len(rows) - first)
            inputs[:count] = rows[first : first + count]
            run()
            results[first : first + count] = outputs[:count]
        return results
