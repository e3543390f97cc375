"""Counts the steps that a call is sure to take, so that one far past the limit is refused before the work."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.elaboration.functions import Closure
from cbadsl.language import syntax as s

# Functions and operations inside one another past this depth count as nothing, which keeps the count a lower bound.
_DEEPEST = 300


@dataclass
class _Work:
    """What every call of a function evaluates: so many steps, and these of its own names."""

    steps: int = 0
    names_read: set[str] = field(default_factory=set)


class LeastSteps:
    """A lower bound on the evaluator's steps. Arguments and `when` are lazy, so only what is surely read counts."""

    def __init__(self) -> None:
        self._work: dict[Closure, _Work] = {}

    def of(self, function: Closure) -> int:
        """The fewest steps of one call, without those of its arguments. The library's functions take few."""
        return self._work_of(function, depth=0).steps

    def _work_of(self, function: Closure, depth: int) -> _Work:
        if function.definition.span.source.is_built_in:
            return _Work()
        if function not in self._work:
            # This stands for the function while it is being counted, in case it calls itself.
            self._work[function] = _Work()
            work = _Work()
            self._read("value", function, work, depth)
            self._work[function] = work
        return self._work[function]

    def _read(self, name: str, function: Closure, work: _Work, depth: int) -> None:
        """Adds the formula of a name in the function's body, the first time that it is read."""
        if name in work.names_read:
            return
        work.names_read.add(name)
        for statement in function.definition.body:
            if isinstance(statement, s.Assignment | s.Let) and _name_of(statement) == name:
                self._add(statement.value, function, work, depth)

    def _add(self, formula: s.Expr, function: Closure, work: _Work, depth: int) -> None:
        if depth > _DEEPEST:
            return
        work.steps += 1
        parts: list[s.Expr] = []
        if isinstance(formula, s.Name):
            self._read(formula.name, function, work, depth + 1)
        elif isinstance(formula, s.Binary):
            parts = [formula.left, formula.right]
        elif isinstance(formula, s.Unary):
            parts = [formula.operand]
        elif isinstance(formula, s.Call) and (called := _called(formula, function)):
            inner = self._work_of(called, depth + 1)
            work.steps += inner.steps
            parts = _arguments_read(formula, called, inner.names_read)
        for part in parts:
            self._add(part, function, work, depth + 1)


def _name_of(statement: s.Statement) -> str | None:
    named = statement.target if isinstance(statement, s.Assignment) else getattr(statement, "name", None)
    return named.name if isinstance(named, s.Name) else None


def _called(call: s.Call, caller: Closure) -> Closure | None:
    """The function that a call names, if no name of the caller's own could hide it."""
    if not isinstance(call.function, s.Name):
        return None
    name = call.function.name
    if name in caller.parameters or name in map(_name_of, caller.definition.body):
        return None
    holder = caller.scope.holder(name)
    entry = holder.entries[name] if holder else None
    return entry if isinstance(entry, Closure) else None


def _arguments_read(call: s.Call, called: Closure, names_read: set[str]) -> list[s.Expr]:
    by_position = zip(called.positional, call.arguments, strict=False)
    given = {name: argument.value for name, argument in by_position if not argument.name}
    given |= {argument.name.name: argument.value for argument in call.arguments if argument.name}
    return [value for name, value in given.items() if name in names_read]
