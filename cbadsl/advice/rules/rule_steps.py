"""Lays out a control rule's formula for a reviewer: its inputs, the case that applied, and what it gives."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.advice.rules.decision import Decision
from cbadsl.dimensions import Role
from cbadsl.graph.node import Labels, Node
from cbadsl.graph.shaping import others
from cbadsl.graph.units import display
from cbadsl.language import syntax
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model


def rule_steps(decision: Decision) -> list[Message]:
    """The sentences that lead from the stock to the F or catch of a rule that has a formula."""
    rule = decision.rule
    formula = rule.block.f or rule.block.catch
    result = rule.f or rule.catch
    assert formula is not None and result is not None
    steps = []
    if decision.year_read > decision.fitted.model.axes.last_year:
        sentence = msg(
            "The rule reads the projected stock of {year}; each value is a median over the replicates.",
            year=decision.year_read,
        )
        steps.append(sentence)
    steps += _input_steps(decision, formula)

    while isinstance(formula, syntax.When):
        formula, case_steps = _chosen_case(decision, formula)
        steps += case_steps

    text = spell(formula)
    level = decision.read(result)
    if decision.sets_catch:
        sentence = msg("The rule gives a catch of `{formula}` = {catch:,.0f} t.", formula=text, catch=level)
    else:
        sentence = msg("The rule gives F = `{formula}` = {f:.4f}.", formula=text, f=level)
    return [*steps, sentence]


def _input_steps(decision: Decision, formula: syntax.Expr) -> list[Message]:
    """A sentence with the value of each input of the formula."""
    model = decision.fitted.model
    inputs = {spell(written): written for written in _inputs(formula)}
    steps = []
    for name, written in inputs.items():
        node = _one_number_a_year(model, written)
        if node is None:
            continue
        amount = _amount(model, node, decision.read(node))
        if node.dim(Role.YEAR):
            sentence = msg(
                "`{name}` in {year} is {amount}.", name=name, year=decision.year_read, amount=amount
            )
        else:
            sentence = msg("`{name}` is {amount}.", name=name, amount=amount)
        steps.append(sentence)
    return steps


def _chosen_case(decision: Decision, choice: syntax.When) -> tuple[syntax.Expr, list[Message]]:
    """The formula of the first case that holds, and a sentence for each condition up to it."""
    steps = []
    for case in choice.cases:
        condition = _one_number_a_year(decision.fitted.model, case.condition)
        if condition is not None and decision.read(condition):
            steps.append(msg("`{condition}` holds.", condition=spell(case.condition)))
            return case.value, steps
        steps.append(msg("`{condition}` does not hold.", condition=spell(case.condition)))
    return choice.otherwise, steps


def _inputs(formula: syntax.Syntax) -> Iterator[syntax.Expr]:
    """The parts of a formula whose values a reviewer needs, in the order in which they are written."""
    if isinstance(formula, syntax.Name | syntax.Attribute | syntax.Index):
        yield formula
    elif isinstance(formula, syntax.Call):
        if len(formula.arguments) == 1 and isinstance(formula.arguments[0].value, syntax.Index):
            # Such as the mean of some years.
            yield formula
        for argument in formula.arguments:
            yield from _inputs(argument.value)
    else:
        for part in syntax.children(formula):
            yield from _inputs(part)


def _one_number_a_year(model: Model, formula: syntax.Expr) -> Node | None:
    """The node of a formula; None if it is not one number a year, as a dimension's name or a range of years is not."""
    try:
        node = model.formulas.node(formula)
    except InputError:
        return None
    if others(node, Role.YEAR) or isinstance(node.operation, Labels):
        return None
    has_some_years_only = node.dim(Role.YEAR) not in (None, model.axes.year)
    if isinstance(formula, syntax.Index) and has_some_years_only:
        return None
    return node


def _amount(model: Model, node: Node, value: float) -> Message:
    """A value in words, with its unit."""
    scale, unit = display(node.unit, model.axes.numbers)
    if abs(value / scale) >= 1000:
        return msg("{value:,.0f} {unit}", value=value / scale, unit=unit)
    if unit:
        return msg("{value:.5g} {unit}", value=value / scale, unit=unit)
    return msg("{value:.5g}", value=value)
