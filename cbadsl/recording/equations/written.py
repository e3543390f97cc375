"""Formulas and functions typeset as they are written, for the analyst's functions and for blocks such as `case`."""

from __future__ import annotations

from cbadsl.language import syntax
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.notation import Case, Precedence, Term
from cbadsl.results.mathematics import Formula

# In letters. A wider call has one argument to a line, and a wider definition takes two lines.
_WIDEST_CALL = 60
_WIDEST_DEFINITION = 80

# Any other operator between two terms is a comparison.
_OPERATORS = {
    "+": notation.plus,
    "-": notation.minus,
    "*": notation.times,
    "/": notation.fraction,
    "^": notation.power,
    "and": notation.both,
    "or": notation.either,
}


def typeset(formula: syntax.Expr) -> Term:
    """A formula of the file, with the names that it uses."""
    match formula:
        case syntax.Number(plus_group=True):
            return Term(notation.row(typeset_number(formula).tree, notation.upright("+")))
        case syntax.Number():
            return typeset_number(formula)
        case syntax.Name():
            return notation.name(formula.name)
        case syntax.Attribute(base=syntax.Name() | syntax.Attribute()):
            return notation.name("".join(formula.span.text.split()))
        case syntax.Attribute():
            field = notation.name(f".{formula.attribute.name}")
            return Term(notation.row(typeset(formula.base).atom, field.tree))
        case syntax.Unary(operator="+"):
            return typeset(formula.operand)
        case syntax.Unary(operator="-"):
            return notation.negated(typeset(formula.operand))
        case syntax.Unary():
            return notation.inverted(typeset(formula.operand))
        case syntax.Binary():
            return _binary(formula)
        case syntax.Range():
            return _range(formula)
        case syntax.When():
            cases = [Case(typeset(case.value), typeset(case.condition)) for case in formula.cases]
            return notation.piecewise([*cases, Case(typeset(formula.otherwise), None)])
        case syntax.WithUnit():
            return notation.in_unit(typeset(formula.value), formula.unit.span.text)
        case syntax.Index():
            return notation.subscripted(
                typeset(formula.base), [_argument(label) for label in formula.arguments]
            )
        case syntax.ListOf():
            return _list(formula)
        case syntax.ByLabel():
            return _pieces(formula)
        case syntax.Patched():
            cells = Term(notation.listed([_argument(cell) for cell in formula.cells]), Precedence.COMPARISON)
            return notation.piecewise(
                [Case(typeset(formula.value), cells), Case(typeset(formula.base), None)]
            )
        case syntax.Call():
            return _call(formula)
    return Term(notation.upright(formula.span.text))


def typeset_number(number: syntax.Number) -> Term:
    """A number in the unit in which the analyst wrote it, such as `34.75 g`."""
    return notation.number(number.value, number.unit.span.text if number.unit else "")


def _binary(formula: syntax.Binary) -> Term:
    left = typeset(formula.left)
    right = typeset(formula.right)
    if formula.operator in _OPERATORS:
        return _OPERATORS[formula.operator](left, right)
    return notation.compared(left, formula.operator, right)


def _range(formula: syntax.Range) -> Term:
    parts = [notation.sign("…")]
    if formula.first:
        parts.insert(0, typeset(formula.first).within(Precedence.SUM))
    if formula.last:
        parts.append(typeset(formula.last).within(Precedence.SUM))
    return Term(notation.row(*parts), Precedence.CASES)


def _list(formula: syntax.ListOf) -> Term:
    items = [typeset(item).tree for item in formula.items]
    if formula.repeats_last:
        items.append(notation.sign("…"))
    return Term(notation.fenced("[", "]", notation.listed(items)))


def _pieces(formula: syntax.ByLabel) -> Term:
    dimension = notation.name(formula.dimension.name)
    cases = []
    for piece in formula.pieces:
        labels = Term(notation.equation(dimension, typeset(piece.labels)), Precedence.COMPARISON)
        cases.append(Case(typeset(piece.value), labels))
    return notation.piecewise(cases)


def _argument(argument: syntax.Argument) -> Formula:
    value = typeset(argument.value)
    if argument.name:
        return notation.equation(notation.name(argument.name.name), value)
    return value.tree


def _call(call: syntax.Call) -> Term:
    function = call.function.span.text
    keywords = [argument.name.name if argument.name else None for argument in call.arguments]
    if function == "sum" and keywords == [None]:
        return notation.big("∑", notation.row(), typeset(call.arguments[0].value))
    if function == "sum" and keywords == [None, "over"]:
        summed, over = call.arguments
        return notation.big("∑", typeset(over.value).tree, typeset(summed.value))

    arguments = [_argument(argument) for argument in call.arguments]
    on_one_line = notation.applied(function, arguments)
    if len(arguments) < 2 or notation.width(on_one_line.tree) <= _WIDEST_CALL:
        return on_one_line
    return notation.applied(function, [notation.stacked(arguments)])


def definition(function: syntax.Function) -> list[Formula]:
    """The lines of a function: its value, then the other names of its body, then the defaults of its parameters."""
    parameters = [notation.name(parameter.name.name).tree for parameter in function.parameters]
    head = notation.applied(function.name.name, parameters)
    lines: list[Formula] = []
    for statement in function.body:
        if isinstance(statement, syntax.Function):
            lines += definition(statement)
        elif isinstance(statement, syntax.Assignment | syntax.Let):
            target = statement.target if isinstance(statement, syntax.Assignment) else statement.name
            if isinstance(target, syntax.Name) and target.name == "value":
                lines.insert(0, _value_line(head, typeset(statement.value)))
            else:
                lines.append(notation.equation(typeset(target), typeset(statement.value)))
    for parameter in function.parameters:
        if parameter.default:
            default = notation.equation(notation.name(parameter.name.name), typeset(parameter.default))
            lines.append(notation.row(default, notation.words(msg("unless given"))))
    return lines


def _value_line(head: Term, value: Term) -> Formula:
    line = notation.equation(head, value)
    if notation.width(line) < _WIDEST_DEFINITION:
        return line
    # As a sign with nothing before it, LibreOffice would mark the second line's = as an error.
    return notation.stacked([head.tree, notation.row(notation.upright("=\u00a0"), value.tree)])


def documentation(function: syntax.Function) -> Message | None:
    """A function's comment. The library's are translated like any other sentence; the analyst's stay as written."""
    text = " ".join(function.doc.split())
    if not text:
        return None
    if function.span.source.is_built_in:
        return Message(text.replace("{", "{{").replace("}", "}}"))
    return verbatim(text)
