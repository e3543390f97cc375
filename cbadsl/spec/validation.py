"""Checks a draft block against its declaration, and makes the validated block."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from pydantic import ValidationError

from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, Problems, error, suggest
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source, Span
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.draft import DraftBlock, repeated
from cbadsl.spec.keys import Block, Origin

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

BlockT = TypeVar("BlockT", bound=Block)


def validate_block(draft: DraftBlock, schema: type[BlockT]) -> BlockT:
    """The validated block. All its problems are raised together."""
    problems = Problems()
    with problems.gather():
        _check_label(draft.written, schema)

    contents = _Contents(schema)
    for statement in draft.statements:
        with problems.gather():
            contents.add(statement)

    origin = contents.origin(draft)
    problems.add(*_lacking_both(origin, schema, problems))
    block = _read_keys(origin, schema, problems)
    problems.raise_any()
    return block


def _lacking_both(origin: Origin, schema: type[Block], problems: Problems) -> list[Problem]:
    """A problem for each key that was left out along with the one that may take its place."""
    given = {*origin.assignments, *_misspelt(problems)}
    return [
        _lacks_key(name, origin, schema)
        for name, rules in schema.declared_keys().items()
        if rules.or_else and given.isdisjoint((name, rules.or_else))
    ]


def _misspelt(problems: Problems) -> set[object]:
    """The keys that the problems' hints suggest."""
    return {problem.hint.values.get("name") for problem in problems.found if problem.hint}


def _lacks_key(name: str, origin: Origin, schema: type[Block]) -> Problem:
    cause = msg("`{block}` lacks the key `{name}`", block=origin.address, name=name)
    return Problem("missing-key", cause, origin.span, schema.declared_keys()[name].description)


def _check_label(written: s.Block, schema: type[Block]) -> None:
    """Refuses a name or a title that the block does not take, or the lack of one that it needs."""
    label = written.label
    kind = schema.kind
    span = label.span if label else written.kind.span
    if schema.labelled == "never":
        if label is not None:
            raise error("bad-label", msg("a `{kind}` block takes no name", kind=kind), span)
    elif schema.labelled == "text":
        if not isinstance(label, s.Text):
            raise error(
                "bad-label", msg("a `{kind}` block needs a title between double quotes", kind=kind), span
            )
    elif isinstance(label, s.Text) or (schema.labelled == "name" and label is None):
        hint = msg("write `{kind} name {{ … }}`, with no quotes", kind=kind)
        raise error("bad-label", msg("a `{kind}` block needs a name", kind=kind), span, hint)


class _Contents:
    """A block's statements, sorted into keys, entries, assumptions and the rest."""

    def __init__(self, schema: type[Block]) -> None:
        self._schema = schema
        self._keys = schema.declared_keys()
        # Keys, entries and likelihood components may not share a name.
        self._named: dict[str, s.Assignment | s.Observation] = {}
        self._assumptions: dict[str, s.Assignment] = {}
        self._others: list[s.Statement] = []

    def add(self, statement: s.Statement) -> None:
        """Files a statement, or refuses one that this block may not hold."""
        holds = self._schema.holds
        match statement:
            case s.Assignment() if "formulas" in holds:
                self._others.append(statement)
            case s.Assignment():
                name = self._checked_name(statement)
                _refuse_repeat(name, statement.target.span, self._named)
                self._named[name] = statement
            case s.Observation() if "observations" in holds:
                _refuse_repeat(statement.name.name, statement.name.span, self._named)
                self._named[statement.name.name] = statement
                self._others.append(statement)
            case s.Requirement() if "requirements" in holds:
                self._others.append(statement)
            case s.Block() if statement.kind.name == "assume" and "assume" in holds:
                for assumption in statement.statements:
                    self._add_assumption(assumption)
            case _:
                raise _misplaced(statement, self._schema.kind)

    def _add_assumption(self, statement: s.Statement) -> None:
        if not isinstance(statement, s.Assignment) or statement.within or statement.because:
            raise _misplaced(statement, "assume")
        address = spell_address(statement.target)
        _refuse_repeat(address, statement.target.span, self._assumptions)
        self._assumptions[address] = statement

    def _checked_name(self, statement: s.Assignment) -> str:
        """The key or entry that an assignment sets, once it is known to be allowed as it is written."""
        target = statement.target
        name = target.span.text
        is_allowed = name in self._keys or "entries" in self._schema.holds
        if not (isinstance(target, s.Name) and is_allowed):
            cause = msg("`{name}` is not a key of `{kind}`", name=name, kind=self._schema.kind)
            raise error("unknown-key", cause, target.span, suggest(name, self._keys))
        if statement.within:
            hint = msg("bounds are written `estimate(start, within = low..high)`")
            raise error(
                "misplaced", msg("only a published figure takes `within`"), statement.within.span, hint
            )
        if statement.because and name not in self._schema.takes_reasons:
            raise error("misplaced", msg("`{name}` takes no `because`", name=name), statement.because.span)
        return name

    def origin(self, draft: DraftBlock) -> Origin:
        """What has been filed, with the default of each key that was left out."""
        written_keys = {}
        entries = {}
        for name, statement in self._named.items():
            if not isinstance(statement, s.Assignment):
                continue
            if name in self._keys:
                written_keys[name] = statement
            else:
                entries[name] = statement

        defaults = {}
        for name, rules in self._keys.items():
            if rules.default is not None and name not in written_keys:
                defaults[name] = _default(draft.address, name, rules.default)

        return Origin(
            address=draft.address,
            label=draft.written.label_text,
            span=draft.written.kind.span,
            assignments=written_keys | defaults,
            defaulted=frozenset(defaults),
            entries=entries,
            assumptions=tuple(self._assumptions.values()),
            statements=tuple(self._others),
        )


@cache
def _default(block_address: str, name: str, text: str) -> s.Assignment:
    """A key's default as a statement. Each block gets its own, since nodes are told apart by identity."""
    value = parse_formula(Source("(default)", text, is_built_in=True))
    return s.Assignment(value.span, s.Name(value.span, name), value)


def _refuse_repeat(name: str, span: Span, known: Mapping[str, s.Statement]) -> None:
    if name in known:
        raise InputError(repeated(name, span, known[name].span))


def _misplaced(statement: s.Statement, kind: str) -> InputError:
    cause = msg("this statement cannot stand in a `{kind}` block", kind=kind)
    hint = None
    if isinstance(statement, s.Let | s.Function | s.Include | s.Block):
        hint = msg("move it outside the block; a `}}` may be missing above")
    return error("misplaced", cause, statement.span, hint)


def _read_keys(origin: Origin, schema: type[BlockT], problems: Problems) -> BlockT:
    """Has pydantic read each key's value as its declared type, and adds what is wrong to `problems`."""
    values = {name: assignment.value for name, assignment in origin.assignments.items()}
    # A value that is not what its key takes stops pydantic, so each such value is set aside in turn.
    set_aside = set()
    while True:
        try:
            return schema.model_validate({"origin": origin, **values})
        except InputError as raised:
            problems.add(*raised.problems)
            name = _key_written_at(raised.problems[0].span, values)
            set_aside.add(name)
            del values[name]
        except ValidationError as raised:
            # A key that was set aside or misspelt is missing too, but that need not be said again.
            misspelt = _misspelt(problems)
            failures = [
                failure for failure in raised.errors() if failure["loc"][0] not in set_aside | misspelt
            ]
            problems.add(*(_explain(failure, origin, schema) for failure in failures))
            problems.raise_any()


def _key_written_at(span: Span | None, values: Mapping[str, s.Expr]) -> str:
    """The key whose value holds this place."""
    for name, value in values.items():
        if any(node.span == span for node in s.walk(value)):
            return name
    raise AssertionError(f"no key has its value at {span}")


def _explain(failure: ErrorDetails, origin: Origin, schema: type[Block]) -> Problem:
    """One of pydantic's failures, in the analyst's terms."""
    name = str(failure["loc"][0])
    if failure["type"] == "missing":
        return _lacks_key(name, origin, schema)

    span = origin.assignments[name].value.span
    details = failure.get("ctx", {})
    if "ge" in details:
        cause = msg("`{name}` must be at least {limit:,}", name=name, limit=details["ge"])
        return Problem("bad-value", cause, span)
    if "le" in details:
        cause = msg("`{name}` must be at most {limit:,}", name=name, limit=details["le"])
        return Problem("bad-value", cause, span)
    # pydantic lists the choices as text: 'a', 'b' or 'c'.
    choices = re.findall("'([^']*)'", details.get("expected", ""))
    cause = msg("`{name}` cannot be `{value}`", name=name, value=span.text)
    return Problem("bad-value", cause, span, suggest(span.text, choices))
