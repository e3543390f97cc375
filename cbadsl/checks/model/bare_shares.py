"""Warns of a share that lacks its % sign, in a key that allows shares over 1."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.spec.spec import Spec

# From here up, a bare number is more likely meant as a percentage.
_LARGE_SHARE = 2


def bare_shares(spec: Spec) -> Iterator[Problem]:
    """Warns of each large share that is written as a bare number: `10` is nearly always meant as 10%."""
    for block in spec.blocks:
        for name, rules in block.declared_keys().items():
            written = block.origin.assignments.get(name)
            if written is None or not rules.is_percentage:
                continue
            for number in _numbers_taken(spec, written.value, set()):
                if number.unit is None and number.value >= _LARGE_SHARE:
                    yield _bare_share(name, number)


def _bare_share(name: str, number: s.Number) -> Problem:
    cause = msg("`{name}` is {share:.4g}, which means {share:,.0%}", name=name, share=number.value)
    hint = msg("write {share:.4g}%, or {share:.0%} if that is what you mean", share=number.value)
    return Problem("bare-share", cause, number.span, hint)


def _numbers_taken(spec: Spec, formula: s.Expr, lets_read: set[str]) -> Iterator[s.Number]:
    """The written numbers that a formula may take as its value, with no arithmetic on them."""
    choices: list[s.Expr] = []
    if isinstance(formula, s.Number):
        yield formula
    elif isinstance(formula, s.ListOf):
        choices = list(formula.items)
    elif isinstance(formula, s.ByLabel):
        choices = [piece.value for piece in formula.pieces]
    elif isinstance(formula, s.When):
        choices = [*(case.value for case in formula.cases), formula.otherwise]
    elif isinstance(formula, s.Patched):
        choices = [formula.base, formula.value]
    elif isinstance(formula, s.Name) and formula.name not in lets_read:
        lets_read.add(formula.name)
        definition = spec.definitions.get(formula.name)
        if isinstance(definition, s.Let):
            choices = [definition.value]
    for choice in choices:
        yield from _numbers_taken(spec, choice, lets_read)
