"""The operations of a tape beyond + - * /, as LLVM functions over one double or a vector of them.

Each gives what CasADi's evaluator gives, for infinities and NaN too.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterable

LIBM = {"exp", "log", "expm1", "log1p", "pow", "tanh", "floor"}

# ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a double to an integer, which is then in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52

Operand = str | float


def cell_type(lanes: int) -> str:
    return "double" if lanes == 1 else f"<{lanes} x double>"


def _bits(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


class _Body:
    """Writes a function's instructions; each method returns the name of its result."""

    def __init__(self, lanes: int, prefix: str = "%t") -> None:
        self.lanes, self.prefix = lanes, prefix
        self.real = cell_type(lanes)
        self.whole, self.flag = self.real.replace("double", "i64"), self.real.replace("double", "i1")
        self.lines: list[str] = []
        self.declarations: set[str] = set()

    def emit(self, text: str) -> str:
        self.lines.append(f"{self.prefix}{len(self.lines)} = {text}")
        return f"{self.prefix}{len(self.lines) - 1}"

    def _spell(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        if isinstance(operand, int):
            kind, text = "i64", str(operand)
        else:
            kind, text = "double", "0x" + struct.pack(">d", operand).hex()
        return text if self.lanes == 1 else "<" + ", ".join([f"{kind} {text}"] * self.lanes) + ">"

    def op(self, name: str, left: Operand, right: Operand) -> str:
        kind = self.real if name.startswith("f") else self.whole
        return self.emit(f"{name} {kind} {self._spell(left)}, {self._spell(right)}")

    def where(self, left: Operand, test: str, right: Operand, then: Operand, otherwise: Operand) -> str:
        flag = self.op(f"fcmp {test}", left, right)
        choices = f"{self.real} {self._spell(then)}, {self.real} {self._spell(otherwise)}"
        return self.emit(f"select {self.flag} {flag}, {choices}")

    def as_bits(self, value: str) -> str:
        return self.emit(f"bitcast {self.real} {value} to {self.whole}")

    def as_real(self, value: str) -> str:
        return self.emit(f"bitcast {self.whole} {value} to {self.real}")

    def call(self, name: str, kind: str, operands: Iterable[str]) -> str:
        operands = list(operands)
        self.declarations.add(f"declare {kind} @{name}({', '.join([kind] * len(operands))})")
        return self.emit(f"call {kind} @{name}({', '.join(f'{kind} {operand}' for operand in operands)})")

    def intrinsic(self, name: str, *operands: str) -> str:
        suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
        return self.call(f"llvm.{name}.{suffix}", self.real, operands)

    def libm(self, name: str, *operands: str) -> str:
        if self.lanes == 1:
            return self.call(f"libm_{name}", "double", operands)
        result = "zeroinitializer"
        for lane in range(self.lanes):
            parts = [self.emit(f"extractelement {self.real} {operand}, i32 {lane}") for operand in operands]
            value = self.call(f"libm_{name}", "double", parts)
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def polynomial(self, x: str, coefficients: list[float]) -> Operand:
        """Estrin's scheme, whose chain of dependent operations is short."""
        terms: list[Operand] = list(coefficients)
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [*(self.op("fadd", low, self.op("fmul", high, x)) for low, high in pairs), *odd_one]
            x = self.op("fmul", x, x)
        return terms[0]


def _exp(b: _Body, x: str) -> str:
    """exp(x) = 2^k exp(r) with |r| <= ln(2)/2, and the Taylor series of exp(r)."""
    x = b.where(x, "ogt", 710.0, 710.0, b.where(x, "olt", -746.0, -746.0, x))
    rounded = b.op("fadd", b.op("fmul", x, 1 / math.log(2)), _ROUNDER)
    k = b.op("fsub", rounded, _ROUNDER)
    r = b.op("fsub", b.op("fsub", x, b.op("fmul", k, _LN2_HIGH)), b.op("fmul", k, _LN2_LOW))
    tail = b.polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    result = b.op("fadd", 1.0, b.op("fadd", r, b.op("fmul", b.op("fmul", r, r), tail)))
    # 2^k goes in as two factors, so that overflow and gradual underflow come out of the products.
    biased = b.op("sub", b.as_bits(rounded), _bits(_ROUNDER) - 2 * 1023)
    half = b.op("lshr", biased, 1)
    for exponent in (half, b.op("sub", biased, half)):
        result = b.op("fmul", result, b.as_real(b.op("shl", exponent, 52)))
    return result


def _log(b: _Body, x: str) -> str:
    """ln(x) = k ln(2) + 2 atanh(s), where x = 2^k (1 + f), s = f / (2 + f) and 1 + f is near 1."""
    smallest_normal = 2.0**-1022
    bits = b.as_bits(b.where(x, "olt", smallest_normal, b.op("fmul", x, 2.0**54), x))
    shifted = b.op("add", bits, _bits(1.0) - _bits(math.sqrt(0.5)))
    biased = b.as_real(b.op("add", b.op("lshr", shifted, 52), _bits(_ROUNDER)))
    k = b.op("fsub", biased, b.where(x, "olt", smallest_normal, _ROUNDER + 1023 + 54, _ROUNDER + 1023))
    mantissa = b.as_real(b.op("add", b.op("and", shifted, 2**52 - 1), _bits(math.sqrt(0.5))))
    f = b.op("fsub", mantissa, 1.0)
    s = b.op("fdiv", f, b.op("fadd", f, 2.0))
    square = b.op("fmul", s, s)
    tail = b.op("fmul", square, b.polynomial(square, [2 / n for n in range(3, 23, 2)]))
    # 2 s = f - s f, which keeps the leading term exact.
    small = b.op("fsub", b.op("fmul", k, _LN2_LOW), b.op("fmul", s, b.op("fsub", f, tail)))
    result = b.op("fadd", b.op("fmul", k, _LN2_HIGH), b.op("fadd", f, small))
    result = b.where(x, "oeq", 0.0, -math.inf, b.where(x, "oeq", math.inf, x, result))
    return b.where(x, "ult", 0.0, math.nan, result)


_OPERATIONS: dict[str, Callable[..., str]] = {
    "assign": lambda b, x: x,
    "lift": lambda b, x, y: x,
    "sqrt": lambda b, x: b.intrinsic("sqrt", x),
    "fabs": lambda b, x: b.intrinsic("fabs", x),
    "copysign": lambda b, x, y: b.intrinsic("copysign", x, y),
    "constpow": lambda b, x, y: b.libm("pow", x, y),
    "sign": lambda b, x: b.where(x, "olt", 0.0, -1.0, b.where(x, "ogt", 0.0, 1.0, x)),
    "fmin": lambda b, x, y: b.where(x, "uno", x, y, b.where(y, "olt", x, y, x)),
    "fmax": lambda b, x, y: b.where(x, "uno", x, y, b.where(y, "ogt", x, y, x)),
    "lt": lambda b, x, y: b.where(x, "olt", y, 1.0, 0.0),
    "le": lambda b, x, y: b.where(x, "ole", y, 1.0, 0.0),
    "eq": lambda b, x, y: b.where(x, "oeq", y, 1.0, 0.0),
    "ne": lambda b, x, y: b.where(x, "une", y, 1.0, 0.0),
    "not": lambda b, x: b.where(x, "oeq", 0.0, 1.0, 0.0),
    "and": lambda b, x, y: b.where(x, "oeq", 0.0, 0.0, b.where(y, "oeq", 0.0, 0.0, 1.0)),
    "or": lambda b, x, y: b.where(x, "une", 0.0, 1.0, b.where(y, "une", 0.0, 1.0, 0.0)),
    "if_else_zero": lambda b, x, y: b.where(x, "une", 0.0, y, 0.0),
}
_IN_LANES: dict[str, Callable[..., str]] = {"exp": _exp, "log": _log}

CHOICES = {"fmin", "fmax", "lt", "le", "eq", "ne", "not", "and", "or", "if_else_zero"}
SUPPORTED = LIBM | set(_OPERATIONS)


def written_out(name: str, operands: list[str], result: str) -> str:
    """One of the CHOICES on single doubles, in place of a call that would cost more than it does."""
    body = _Body(1, f"{result}.")
    last = _OPERATIONS[name](body, *operands)
    return "\n".join([*body.lines[:-1], body.lines[-1].replace(last, result, 1)])


def operations_module(operations: Iterable[tuple[str, int]], lanes: int) -> str:
    """Defines `op_NAME` for each (name, number of operands)."""
    formulas = _OPERATIONS | (_IN_LANES if lanes > 1 else {})
    functions, declarations = [], set()
    for name, count in sorted(operations):
        body, operands = _Body(lanes), ["%x", "%y"][:count]
        result = formulas[name](body, *operands) if name in formulas else body.libm(name, *operands)
        signature = ", ".join(f"{body.real} {operand}" for operand in operands)
        functions += [
            f"define {body.real} @op_{name}({signature}) nounwind {{",
            *body.lines,
            f"ret {body.real} {result} }}",
        ]
        declarations |= body.declarations
    return "\n".join([*sorted(declarations), *functions])
