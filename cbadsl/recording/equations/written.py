"""Formulas and functions typeset as they are written, for the steps that run the model again and again."""

from __future__ import annotations

from cbadsl.language import syntax as s
from cbadsl.language.messages import msg
from cbadsl.recording.equations import notation as n
from cbadsl.results.mathematics import Formula

_WIDEST_CALL = 60


def typeset(formula: s.Expr) -> n.Term:
    match formula:
        case s.Number():
            number = n.number(formula.value, formula.unit.span.text if formula.unit else "")
            return n.Term(n.row(number.tree, ["function", "+"])) if formula.plus_group else number
        case s.Name():
            return n.name(formula.name)
        case s.Attribute(base=s.Name() | s.Attribute()):
            return n.name("".join(formula.span.text.split()))
        case s.Attribute():
            return n.Term(n.row(typeset(formula.base).within(n.ATOM), ["name", f".{formula.attribute.name}"]))
        case s.Unary(operator="+"):
            return typeset(formula.operand)
        case s.Unary():
            return (n.negated if formula.operator == "-" else n.inverted)(typeset(formula.operand))
        case s.Binary():
            return n.binary(formula.operator, typeset(formula.left), typeset(formula.right))
        case s.Range():
            first, last = (
                [typeset(end).within(n.SUM)] if end else [] for end in (formula.first, formula.last)
            )
            return n.Term(n.row(*first, ["sign", "…"], *last), n.CASES)
        case s.When():
            cases = [(typeset(case.value), typeset(case.condition)) for case in formula.cases]
            return n.piecewise([*cases, (typeset(formula.otherwise), None)])
        case s.WithUnit():
            return n.in_unit(typeset(formula.value), formula.unit.span.text)
        case s.Index():
            return n.subscripted(typeset(formula.base), [_argument(a) for a in formula.arguments])
        case s.ListOf():
            items = [typeset(item).tree for item in formula.items] + [["sign", "…"]] * formula.repeats_last
            return n.Term(["fence", "[", "]", n.listed(items)])
        case s.ByLabel():
            along = n.name(formula.dimension.name)
            return n.piecewise(
                [
                    (typeset(p.value), n.Term(n.equation(along, typeset(p.labels)), n.COMPARISON))
                    for p in formula.pieces
                ]
            )
        case s.Patched():
            cells = n.Term(n.listed([_argument(cell) for cell in formula.cells]), n.COMPARISON)
            return n.piecewise([(typeset(formula.value), cells), (typeset(formula.base), None)])
        case s.Call():
            return _call(formula)
    return n.Term(["function", formula.span.text])


def _argument(argument: s.Argument) -> Formula:
    value = typeset(argument.value)
    return n.equation(n.name(argument.name.name), value) if argument.name else value.tree


def _call(call: s.Call) -> n.Term:
    name, names = call.function.span.text, [a.name.name if a.name else None for a in call.arguments]
    if name == "sum" and names in ([None], [None, "over"]):
        over = typeset(call.arguments[1].value).tree if len(names) == 2 else ["row"]
        return n.big("∑", over, typeset(call.arguments[0].value))
    arguments = [_argument(argument) for argument in call.arguments]
    term = n.applied(name, arguments)
    if n.width(term.tree) <= _WIDEST_CALL or len(arguments) < 2:
        return term
    return n.applied(name, [["lines", "", *([argument] for argument in arguments)]])


def definition(function: s.Function) -> list[Formula]:
    """Its value, and then the other names of its body and the defaults of its parameters."""
    head = n.applied(function.name.name, [n.name(p.name.name).tree for p in function.parameters])
    lines: list[Formula] = []
    for statement in function.body:
        if isinstance(statement, s.Function):
            lines += definition(statement)
        elif isinstance(statement, s.Assignment | s.Let):
            target = statement.target if isinstance(statement, s.Assignment) else statement.name
            if getattr(target, "name", "") == "value":
                lines.insert(0, _fitted(head, typeset(statement.value)))
            else:
                lines.append(n.equation(typeset(target), typeset(statement.value)))
    defaults = [(n.name(p.name.name), typeset(p.default)) for p in function.parameters if p.default]
    return lines + [n.row(n.equation(*pair), n.words(msg("unless given"))) for pair in defaults]


def _fitted(head: n.Term, value: n.Term) -> Formula:
    line = n.equation(head, value)
    # As a sign with nothing before it, LibreOffice would mark the second line's = as an error.
    return (
        line
        if n.width(line) < 80
        else ["lines", "", [head.tree], [n.row(["function", "=\u00a0"], value.tree)]]
    )
