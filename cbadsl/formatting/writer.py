"""Turns a syntax tree into text that parses to the same tree, with only the brackets that it needs.

The text has no indentation or alignment: `formatter.formatted` adds those.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum, auto

from cbadsl.formatting import layout
from cbadsl.formatting.words import write_digits, write_name, write_short_text, write_text, write_unit
from cbadsl.language import syntax as s
from cbadsl.language.thousands import UNITS_IN_THOUSANDS


class _Level(IntEnum):
    """How tightly a formula holds together, from the loosest. The levels are the rules of the grammar."""

    ANY = auto()
    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    RANGE = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGNED = auto()
    POWER = auto()
    POSTFIX = auto()


_BINARY_LEVELS = {
    "or": _Level.OR,
    "and": _Level.AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _Level.COMPARISON),
    "+": _Level.SUM,
    "-": _Level.SUM,
    "*": _Level.PRODUCT,
    "/": _Level.PRODUCT,
    "^": _Level.POWER,
}
_UNARY_LEVELS = {"not": _Level.NOT, "+": _Level.SIGNED, "-": _Level.SIGNED}


def write_file(statements: Iterable[s.Statement]) -> str:
    """The text of a file, with each statement on a line of its own."""
    return "".join(_statement(statement) + "\n" for statement in statements)


def write_formula(node: s.Expr) -> str:
    """The text of a formula."""
    match node:
        case s.Number():
            return _number(node)
        case s.Text():
            return write_text(node.value)
        case s.Name():
            return write_name(node.name)
        case s.Attribute():
            attribute = write_name(node.attribute.name, allowed_keywords=("within", "require"))
            return f"{_leading(node.base, _Level.POSTFIX)}.{attribute}"
        case s.Call():
            return f"{_leading(node.function, _Level.POSTFIX)}({_arguments(node.arguments)})"
        case s.Index():
            return f"{_leading(node.base, _Level.POSTFIX)}[{_arguments(node.arguments)}]"
        case s.Unary():
            space = " " if node.operator == "not" else ""
            return node.operator + space + _operand(node.operand, _level(node))
        case s.Binary():
            return _binary(node)
        case s.Range():
            return _range(node)
        case s.ListOf():
            return _list(node)
        case s.ByLabel():
            return _by_label(node)
        case s.When():
            return _when(node)
        case s.WithUnit():
            return _with_unit(node)
        case layout.OnNewLine():
            return write_formula(node.value)
    raise ValueError(f"the language has no way to write a {type(node).__name__}")


# Brackets


def _level(node: s.Expr) -> _Level:
    match node:
        case s.When() | s.WithUnit():
            return _Level.ANY
        case s.Binary():
            return _BINARY_LEVELS[node.operator]
        case s.Unary():
            return _UNARY_LEVELS[node.operator]
        case s.Range():
            return _Level.RANGE
        case layout.OnNewLine():
            return _level(node.value)
    return _Level.POSTFIX


def _operand(node: s.Expr, least: _Level) -> str:
    """A part of a formula, in brackets if it is looser than its place allows."""
    text = write_formula(node)
    return f"({text})" if _level(node) < least else text


def _leading(node: s.Expr, least: _Level) -> str:
    """A part that an operator or a word follows. There, the plus group `6+` would be read as an addition."""
    text = _operand(node, least)
    return f"({text})" if text.endswith("+") else text


def _left_of_equals(node: s.Expr) -> str:
    """A key, or the labels of a piece. A line that starts with a sign would continue the line above."""
    text = _operand(node, _Level.RANGE)
    return f"({text})" if text.startswith(("+", "-")) else text


# Formulas


def _number(node: s.Number, *, avoid_ambiguity: bool = False) -> str:
    if node.unit is not None:
        return f"{write_digits(node, avoid_ambiguity=True)} {write_unit(node.unit)}"
    digits = write_digits(node, avoid_ambiguity=avoid_ambiguity)
    return f"{digits}+" if node.plus_group else digits


def _arguments(arguments: Sequence[s.Argument]) -> str:
    text = ""
    for argument in arguments:
        if text:
            text += ",\n" if isinstance(argument.value, layout.OnNewLine) else ", "
        if argument.name is not None:
            text += write_name(argument.name.name, allowed_keywords=("within",)) + " = "
        text += write_formula(argument.value)
    return text


def _binary(node: s.Binary) -> str:
    level = _level(node)
    if level is _Level.POWER:
        # Powers group to the right, and an exponent may have a sign.
        left_level = _Level.POSTFIX
        right_level = _Level.SIGNED
    elif level is _Level.COMPARISON:
        # Comparisons cannot be chained.
        left_level = right_level = _Level.RANGE
    else:
        left_level = level
        right_level = _Level(level + 1)
    space = "\n" if isinstance(node.right, layout.OnNewLine) else " "
    return f"{_leading(node.left, left_level)}{space}{node.operator} {_operand(node.right, right_level)}"


def _range(node: s.Range) -> str:
    if node.first is None and node.last is None:
        raise ValueError("a range needs a first or a last value")
    first = "" if node.first is None else _leading(node.first, _Level.SUM)
    last = "" if node.last is None else _operand(node.last, _Level.SUM)
    return f"{first}..{last}"


def _item(node: s.Expr, avoid_ambiguity: bool) -> str:
    """One value of a list or of a `by`."""
    if isinstance(node, s.Number):
        return _number(node, avoid_ambiguity=avoid_ambiguity)
    return write_formula(node)


def _list(node: s.ListOf, *, avoid_ambiguity: bool = False) -> str:
    items = [_item(item, avoid_ambiguity) for item in node.items]
    if node.repeats_last:
        items.append("...")
    text = f"[{', '.join(items)}]"
    if node.dimension is None:
        return text
    return f"by {write_name(node.dimension.name)} {text}"


def _by_label(node: s.ByLabel, *, avoid_ambiguity: bool = False) -> str:
    pieces = []
    for piece in node.pieces:
        pieces.append(f"{_left_of_equals(piece.labels)} = {_item(piece.value, avoid_ambiguity)}")
    body = _braces(pieces, on_one_line=isinstance(node, layout.OneLineByLabel))
    return f"by {write_name(node.dimension.name)} {body}"


def _when(node: s.When) -> str:
    parts = []
    for case in node.cases:
        parts.append(f"when {_leading(case.condition, _Level.OR)} then {_leading(case.value, _Level.OR)}")
    parts.append(f"else {write_formula(node.otherwise)}")
    separator = "\n" if isinstance(node, layout.WhenInLines) else " "
    return separator.join(parts)


def _with_unit(node: s.WithUnit) -> str:
    unit = write_unit(node.unit)
    # The parser refuses `[1.234, 5.678] in t`, since the dots could mark thousands.
    avoid_ambiguity = unit in UNITS_IN_THOUSANDS
    match node.value:
        case s.Number(plus_group=False):
            value = _number(node.value, avoid_ambiguity=avoid_ambiguity)
        case s.ListOf():
            value = _list(node.value, avoid_ambiguity=avoid_ambiguity)
        case s.ByLabel():
            value = _by_label(node.value, avoid_ambiguity=avoid_ambiguity)
        case _:
            value = _leading(node.value, _Level.OR)
    return f"{value} in {unit}"


def _braces(lines: list[str], *, on_one_line: bool = False) -> str:
    if on_one_line:
        return "{ " + "; ".join(lines) + " }"
    return "\n".join(["{", *lines, "}"])


# Statements


def _statement(node: s.Statement) -> str:
    match node:
        case s.Assignment():
            return _assignment(node)
        case s.Let():
            return f"let {write_name(node.name.name)} = {write_formula(node.value)}"
        case s.Observation():
            return _observation(node)
        case s.Requirement():
            return f"require {write_formula(node.condition)}"
        case s.Include():
            return f"include {write_short_text(node.path.value)}"
        case s.Function():
            return _function(node)
        case s.Block():
            return _block(node)
        case layout.Comment():
            return "\n".join(_comment_lines("#", node.text))
        case layout.BlankLine():
            return ""
    raise ValueError(f"the language has no way to write a {type(node).__name__}")


def _comment_lines(mark: str, text: str) -> list[str]:
    """Every line gets the mark, so no part of the text can be read as a statement."""
    return [f"{mark} {line}".rstrip() for line in (text + "\n").splitlines()]


def _assignment(node: s.Assignment) -> str:
    target = _left_of_equals(node.target)
    if node.within is None and node.because is None:
        return f"{target} = {write_formula(node.value)}"
    text = f"{target} = {_leading(node.value, _Level.ANY)}"
    if node.within is not None:
        text += f" within {_leading(node.within, _Level.SUM)}"
    if node.because is not None:
        text += f" because {write_formula(node.because)}"
    return text


def _observation(node: s.Observation) -> str:
    # Without brackets, the distribution would seem to belong to the last case of a `when`.
    least = _Level.OR if isinstance(node.observed, s.When) else _Level.ANY
    observed = _leading(node.observed, least)
    return f"{write_name(node.name.name)}: {observed}\n~ {write_formula(node.distribution)}"


def _function(node: s.Function) -> str:
    parameters = []
    for parameter in node.parameters:
        default = "" if parameter.default is None else f" = {write_formula(parameter.default)}"
        parameters.append(write_name(parameter.name.name) + default)
    match node.body:
        case (s.Assignment(target=s.Name(name="value"), within=None, because=None) as only,):
            body = f"= {write_formula(only.value)}"
        case _:
            body = _braces([_statement(statement) for statement in node.body])
    lines = _comment_lines("##", node.doc) if node.doc else []
    lines.append(f"function {write_name(node.name.name)}({', '.join(parameters)}) {body}")
    return "\n".join(lines)


def _block(node: s.Block) -> str:
    heading = write_name(node.kind.name)
    if isinstance(node.label, s.Name):
        heading += " " + write_name(node.label.name)
    elif isinstance(node.label, s.Text):
        heading += " " + write_text(node.label.value)
    # Only keys share a line: a comment would hide whatever came after it.
    has_only_keys = all(isinstance(statement, s.Assignment) for statement in node.statements)
    on_one_line = isinstance(node, layout.OneLineBlock) and has_only_keys
    lines = [_statement(statement) for statement in node.statements]
    return f"{heading} {_braces(lines, on_one_line=on_one_line)}"
