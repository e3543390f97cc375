"""The operations of a tape, as LLVM functions over one double or a vector of them.

Each has CasADi's name, and gives what CasADi's evaluator gives, for infinities and NaN too.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Mapping, Sequence

from cbadsl.backends.llvm.builder import Builder

# The operations that are functions of the same name in the C library.
LIBM = {"exp", "log", "expm1", "log1p", "pow", "tanh", "floor"}

# The layout of a double.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SMALLEST_NORMAL = 2.0**-1022
# A smaller number is multiplied by two to this power before its exponent is read.
_SUBNORMAL_SHIFT = 54
# ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a double to an integer, which is then in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52


def _bits(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


def _exp_in_parts(ir: Builder, x: str) -> tuple[str, list[str]]:
    """exp(x) = 2^k exp(r) with |r| <= ln(2)/2. It gives exp(r) - 1 by its Taylor series, and two factors of 2^k."""
    # Beyond these limits the result is 0 or infinite anyway.
    x = ir.where(x, "ogt", 710.0, 710.0, ir.where(x, "olt", -746.0, -746.0, x))
    rounded = ir.add(ir.multiply(x, 1 / math.log(2)), _ROUNDER)
    k = ir.subtract(rounded, _ROUNDER)
    r = ir.subtract(x, ir.multiply(k, _LN2_HIGH))
    r = ir.subtract(r, ir.multiply(k, _LN2_LOW))

    series = ir.polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    higher_terms = ir.multiply(ir.multiply(r, r), series)

    # With two factors, overflow and gradual underflow come out of the products.
    both_exponents = ir.on_integers("sub", ir.as_bits(rounded), _bits(_ROUNDER) - 2 * _EXPONENT_BIAS)
    first_exponent = ir.on_integers("lshr", both_exponents, 1)
    exponents = (first_exponent, ir.on_integers("sub", both_exponents, first_exponent))
    return ir.add(r, higher_terms), [
        ir.as_real(ir.on_integers("shl", own, _MANTISSA_BITS)) for own in exponents
    ]


def _exp(ir: Builder, x: str) -> str:
    excess, (first, second) = _exp_in_parts(ir, x)
    return ir.multiply(ir.multiply(ir.add(1.0, excess), first), second)


def _expm1(ir: Builder, x: str) -> str:
    """exp(x) - 1 = 2^k (exp(r) - 1) + (2^k - 1), which loses no digits near zero."""
    excess, (first, second) = _exp_in_parts(ir, x)
    scale = ir.multiply(first, second)
    result = ir.add(ir.multiply(excess, scale), ir.subtract(scale, 1.0))
    # There, 2^k may overflow though the result does not.
    when_huge = ir.multiply(ir.multiply(ir.add(1.0, excess), first), second)
    return ir.where(x, "ogt", 700.0, when_huge, result)


def _log(ir: Builder, x: str) -> str:
    """ln(x) = k ln(2) + 2 atanh(s), where x = 2^k (1 + f), s = f / (2 + f) and 1 + f is near 1."""
    normal = ir.where(x, "olt", _SMALLEST_NORMAL, ir.multiply(x, 2.0**_SUBNORMAL_SHIFT), x)
    # This moves the step in the exponent, so that 1 + f runs from sqrt(1/2) to sqrt(2).
    least_mantissa = _bits(math.sqrt(0.5))
    shifted = ir.on_integers("add", ir.as_bits(normal), _bits(1.0) - least_mantissa)
    exponent_bits = ir.on_integers("lshr", shifted, _MANTISSA_BITS)
    offset_exponent = ir.as_real(ir.on_integers("add", exponent_bits, _bits(_ROUNDER)))
    usual_offset = _ROUNDER + _EXPONENT_BIAS
    offset = ir.where(x, "olt", _SMALLEST_NORMAL, usual_offset + _SUBNORMAL_SHIFT, usual_offset)
    k = ir.subtract(offset_exponent, offset)
    mantissa_bits = ir.on_integers("and", shifted, 2**_MANTISSA_BITS - 1)
    mantissa = ir.as_real(ir.on_integers("add", mantissa_bits, least_mantissa))

    f = ir.subtract(mantissa, 1.0)
    s = ir.divide(f, ir.add(f, 2.0))
    square = ir.multiply(s, s)
    higher_terms = ir.multiply(square, ir.polynomial(square, [2 / n for n in range(3, 23, 2)]))
    # 2 s = f - s f, which keeps the leading term exact.
    small_terms = ir.subtract(ir.multiply(k, _LN2_LOW), ir.multiply(s, ir.subtract(f, higher_terms)))
    result = ir.add(ir.multiply(k, _LN2_HIGH), ir.add(f, small_terms))

    result = ir.where(x, "oeq", math.inf, x, result)
    result = ir.where(x, "oeq", 0.0, -math.inf, result)
    return ir.where(x, "ult", 0.0, math.nan, result)


# Takes a builder and the names of the operands, and gives the name of the result.
_Formula = Callable[..., str]

# Operations that only compare and choose.
_CHOICES: dict[str, _Formula] = {
    "fmin": lambda ir, x, y: ir.where(x, "uno", x, y, ir.where(y, "olt", x, y, x)),
    "fmax": lambda ir, x, y: ir.where(x, "uno", x, y, ir.where(y, "ogt", x, y, x)),
    "lt": lambda ir, x, y: ir.where(x, "olt", y, 1.0, 0.0),
    "le": lambda ir, x, y: ir.where(x, "ole", y, 1.0, 0.0),
    "eq": lambda ir, x, y: ir.where(x, "oeq", y, 1.0, 0.0),
    "ne": lambda ir, x, y: ir.where(x, "une", y, 1.0, 0.0),
    "not": lambda ir, x: ir.where(x, "oeq", 0.0, 1.0, 0.0),
    "and": lambda ir, x, y: ir.where(x, "oeq", 0.0, 0.0, ir.where(y, "oeq", 0.0, 0.0, 1.0)),
    "or": lambda ir, x, y: ir.where(x, "une", 0.0, 1.0, ir.where(y, "une", 0.0, 1.0, 0.0)),
    "if_else_zero": lambda ir, x, y: ir.where(x, "une", 0.0, y, 0.0),
}
_FORMULAS: dict[str, _Formula] = {
    **_CHOICES,
    "add": Builder.add,
    "sub": Builder.subtract,
    "mul": Builder.multiply,
    "div": Builder.divide,
    "neg": lambda ir, x: ir.multiply(x, -1.0),
    "sq": lambda ir, x: ir.multiply(x, x),
    "twice": lambda ir, x: ir.add(x, x),
    "inv": lambda ir, x: ir.divide(1.0, x),
    "assign": lambda ir, x: x,
    "lift": lambda ir, x, y: x,
    "sqrt": lambda ir, x: ir.intrinsic("sqrt", x),
    "fabs": lambda ir, x: ir.intrinsic("fabs", x),
    "copysign": lambda ir, x, y: ir.intrinsic("copysign", x, y),
    "constpow": lambda ir, x, y: ir.libm("pow", x, y),
    "sign": lambda ir, x: ir.where(x, "olt", 0.0, -1.0, ir.where(x, "ogt", 0.0, 1.0, x)),
}
# These work on all lanes at once, where the C library would take one at a time.
IN_LANES: dict[str, _Formula] = {"exp": _exp, "expm1": _expm1, "log": _log}

CHOICES = set(_CHOICES)
SUPPORTED = LIBM | set(_FORMULAS)


def inline_choice(name: str, operands: Sequence[str], result: str) -> str:
    """The instructions of one of the CHOICES on single doubles, where a call would cost more than they do."""
    ir = Builder(lanes=1, prefix=f"{result}.")
    last_name = _CHOICES[name](ir, *operands)
    ir.lines[-1] = ir.lines[-1].replace(last_name, result, 1)
    return "\n".join(ir.lines)


def operation_functions(operand_counts: Mapping[str, int], lanes: int) -> list[str]:
    """The function `op_NAME` for each of these operations, and the declarations of what they call."""
    definitions: list[str] = []
    declarations: set[str] = set()
    for name, count in sorted(operand_counts.items()):
        ir = Builder(lanes)
        operands = ["%x", "%y"][:count]
        result = write_operation(ir, name, operands)
        parameters = ", ".join(f"{ir.real_type} {operand}" for operand in operands)
        head = f"define {ir.real_type} @op_{name}({parameters}) nounwind {{"
        definitions.append("\n".join([head, *ir.lines, f"ret {ir.real_type} {result} }}"]))
        declarations |= ir.declarations
    return [*sorted(declarations), *definitions]


def write_operation(ir: Builder, name: str, operands: Sequence[str]) -> str:
    """Adds the instructions of an operation, and gives the name of its result."""
    if ir.lanes > 1 and name in IN_LANES:
        return IN_LANES[name](ir, *operands)
    if name in LIBM:
        return ir.libm(name, *operands)
    return _FORMULAS[name](ir, *operands)
