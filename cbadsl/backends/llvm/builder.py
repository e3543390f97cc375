"""Writes the text of LLVM instructions that work on one double, or on a vector with one for each SIMD lane."""

from __future__ import annotations

import struct
from collections.abc import Sequence

# The name of an earlier result, or a literal. An `int` is a 64-bit integer, so write a double as `1.0`.
Operand = str | float


def cell_type(lanes: int) -> str:
    """LLVM's type for one value of a tape."""
    return "double" if lanes == 1 else f"<{lanes} x double>"


class Builder:
    """The body of a function. Each method adds instructions, and returns the name of their result.

    `declarations` are those of the outside functions that the body calls.
    """

    def __init__(self, lanes: int, prefix: str = "%t") -> None:
        self.lanes = lanes
        self.real_type = cell_type(lanes)
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self._prefix = prefix
        self._integer_type = self.real_type.replace("double", "i64")
        self._flag_type = self.real_type.replace("double", "i1")

    def add(self, left: Operand, right: Operand) -> str:
        return self._binary("fadd", self.real_type, left, right)

    def subtract(self, left: Operand, right: Operand) -> str:
        return self._binary("fsub", self.real_type, left, right)

    def multiply(self, left: Operand, right: Operand) -> str:
        return self._binary("fmul", self.real_type, left, right)

    def divide(self, left: Operand, right: Operand) -> str:
        return self._binary("fdiv", self.real_type, left, right)

    def on_integers(self, instruction: str, left: str | int, right: str | int) -> str:
        """An instruction on 64-bit integers, such as `add`, `and` or `shl`."""
        return self._binary(instruction, self._integer_type, left, right)

    def where(self, left: Operand, test: str, right: Operand, then: Operand, otherwise: Operand) -> str:
        """One of two values, by a comparison such as `olt`.

        If either side is NaN, a test that begins with `o` is false, and one that begins with `u` is true.
        """
        flag = self._binary(f"fcmp {test}", self.real_type, left, right)
        choices = f"{self.real_type} {self._spell(then)}, {self.real_type} {self._spell(otherwise)}"
        return self._emit(f"select {self._flag_type} {flag}, {choices}")

    def as_bits(self, value: str) -> str:
        """The bits of a double, as an integer."""
        return self._emit(f"bitcast {self.real_type} {value} to {self._integer_type}")

    def as_real(self, bits: str) -> str:
        """The double that has these bits."""
        return self._emit(f"bitcast {self._integer_type} {bits} to {self.real_type}")

    def intrinsic(self, name: str, *operands: str) -> str:
        """Calls a function that is built into LLVM."""
        suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
        return self._call(f"llvm.{name}.{suffix}", self.real_type, operands)

    def libm(self, name: str, *operands: str) -> str:
        """Calls a function of the C library, once for each lane."""
        if self.lanes == 1:
            return self._call(f"libm_{name}", "double", operands)
        vector = self.real_type
        result = "zeroinitializer"
        for lane in range(self.lanes):
            arguments = [self._emit(f"extractelement {vector} {operand}, i32 {lane}") for operand in operands]
            value = self._call(f"libm_{name}", "double", arguments)
            result = self._emit(f"insertelement {vector} {result}, double {value}, i32 {lane}")
        return result

    def polynomial(self, x: str, coefficients: Sequence[float]) -> Operand:
        """A polynomial, given from its constant term up.

        It uses Estrin's scheme, whose chain of dependent operations is short.
        """
        terms: list[Operand] = list(coefficients)
        power = x
        while len(terms) > 1:
            paired: list[Operand] = []
            for low, high in zip(terms[::2], terms[1::2], strict=False):
                paired.append(self.add(low, self.multiply(high, power)))
            if len(terms) % 2:
                paired.append(terms[-1])
            terms = paired
            power = self.multiply(power, power)
        return terms[0]

    def _emit(self, instruction: str) -> str:
        name = f"{self._prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _binary(self, instruction: str, operand_type: str, left: Operand, right: Operand) -> str:
        return self._emit(f"{instruction} {operand_type} {self._spell(left)}, {self._spell(right)}")

    def _call(self, name: str, value_type: str, operands: Sequence[str]) -> str:
        parameters = ", ".join([value_type] * len(operands))
        self.declarations.add(f"declare {value_type} @{name}({parameters})")
        arguments = ", ".join(f"{value_type} {operand}" for operand in operands)
        return self._emit(f"call {value_type} @{name}({arguments})")

    def _spell(self, operand: Operand) -> str:
        """An operand as text. A literal is repeated in every lane, and a double is written by its bits."""
        if isinstance(operand, str):
            return operand
        if isinstance(operand, int):
            literal_type = "i64"
            text = str(operand)
        else:
            literal_type = "double"
            text = "0x" + struct.pack(">d", operand).hex()
        if self.lanes == 1:
            return text
        return "<" + ", ".join([f"{literal_type} {text}"] * self.lanes) + ">"
