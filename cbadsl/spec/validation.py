"""A draft block to a validated one."""

from __future__ import annotations

from functools import cache
from typing import Any, TypeVar

from pydantic import ValidationError

from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, Problems, did_you_mean, error, suggest
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.draft import DraftBlock, repeated
from cbadsl.spec.keys import Block, Origin

B = TypeVar("B", bound=Block)


@cache
def _default(address: str, text: str) -> s.Assignment:
    value = parse_formula(Source("(default)", text, is_built_in=True))
    return s.Assignment(value.span, s.Name(value.span, address.rsplit(".", 1)[-1]), value)


def validate_block(draft: DraftBlock, schema: type[B]) -> B:
    problems = Problems()
    with problems.gather():
        _check_label(draft.written, schema)
    origin = _sort_statements(draft, schema, problems)
    values: dict[str, Any] = {name: written.value for name, written in origin.assignments.items()}
    # A value that is not what its key takes stops pydantic, so each such value is set aside in turn.
    set_aside: set[str] = set()
    while True:
        try:
            block = schema.model_validate({"origin": origin, **values})
            break
        except InputError as raised:
            problems.add(*raised.problems)
            place = raised.problems[0].span
            bad = next(k for k, v in values.items() if any(node.span == place for node in s.walk(v)))
            set_aside.add(bad)
            del values[bad]
        except ValidationError as raised:
            misspelt = {problem.hint.values.get("name") for problem in problems.found if problem.hint}
            failures = [f for f in raised.errors() if f["loc"][0] not in set_aside | misspelt]
            problems.add(*(_explain(failure, origin, schema) for failure in failures))
            problems.raise_any()
    problems.raise_any()
    return block


def _check_label(written: s.Block, schema: type[Block]) -> None:
    label, kind = written.label, schema.kind
    span = label.span if label else written.kind.span
    if schema.labelled == "never" and label:
        raise error("bad-label", msg("a `{kind}` block takes no name", kind=kind), span)
    if schema.labelled == "text" and not isinstance(label, s.Text):
        raise error("bad-label", msg("a `{kind}` block needs a title between double quotes", kind=kind), span)
    quoted = isinstance(label, s.Text) and schema.labelled != "text"
    if quoted or (schema.labelled == "name" and not label):
        hint = msg("write `{kind} name {{ … }}`, with no quotes", kind=kind)
        raise error("bad-label", msg("a `{kind}` block needs a name", kind=kind), span, hint)


def _sort_statements(draft: DraftBlock, schema: type[Block], problems: Problems) -> Origin:
    keys = schema.declared_keys()
    named: dict[str, s.Assignment | s.Observation] = {}
    assumptions: dict[str, s.Assignment] = {}
    others: list[s.Statement] = []

    def remember(into: dict[str, Any], name: str, statement: Any) -> None:
        if (first := into.setdefault(name, statement)) is not statement:
            raise InputError(repeated(name, next(s.children(statement)).span, first.span))

    for statement in draft.statements:
        with problems.gather():
            if isinstance(statement, s.Assignment) and "formulas" not in schema.holds:
                remember(named, _key_name(statement, schema), statement)
            elif (
                isinstance(statement, s.Block)
                and statement.kind.name == "assume"
                and "assume" in schema.holds
            ):
                for inner in statement.statements:
                    if not isinstance(inner, s.Assignment) or inner.within or inner.because:
                        raise _misplaced(inner, "assume")
                    remember(assumptions, spell_address(inner.target), inner)
            elif _HELD_AS.get(type(statement)) in schema.holds:
                if isinstance(statement, s.Observation):
                    remember(named, statement.name.name, statement)
                others.append(statement)
            else:
                raise _misplaced(statement, schema.kind)
    written = {name: found for name, found in named.items() if isinstance(found, s.Assignment)}
    defaults = {
        name: _default(f"{draft.address}.{name}", rules.default)
        for name, rules in keys.items()
        if rules.default is not None and name not in written
    }
    return Origin(
        address=draft.address,
        label=draft.written.label_text,
        span=draft.written.kind.span,
        assignments={name: found for name, found in written.items() if name in keys} | defaults,
        defaulted=frozenset(defaults),
        entries={name: found for name, found in written.items() if name not in keys},
        assumptions=tuple(assumptions.values()),
        statements=tuple(others),
    )


_HELD_AS: dict[type, str] = {
    s.Assignment: "formulas",
    s.Observation: "observations",
    s.Requirement: "requirements",
}


def _misplaced(statement: s.Statement, kind: str) -> InputError:
    outside = isinstance(statement, s.Let | s.Function | s.Include | s.Block)
    hint = msg("move it outside the block; a `}}` may be missing above") if outside else None
    return error(
        "misplaced", msg("this statement cannot stand in a `{kind}` block", kind=kind), statement.span, hint
    )


def _key_name(statement: s.Assignment, schema: type[Block]) -> str:
    target, keys = statement.target, schema.declared_keys()
    name = target.span.text
    if not isinstance(target, s.Name) or (name not in keys and "entries" not in schema.holds):
        cause = msg("`{name}` is not a key of `{kind}`", name=name, kind=schema.kind)
        raise error("unknown-key", cause, target.span, suggest(name, keys))
    if statement.within:
        hint = msg("bounds are written `estimate(start, within = low..high)`")
        raise error("misplaced", msg("only a published figure takes `within`"), statement.within.span, hint)
    if statement.because and name not in schema.takes_reasons and "*" not in schema.takes_reasons:
        raise error("misplaced", msg("`{name}` takes no `because`", name=name), statement.because.span)
    return name


def _explain(failure: Any, origin: Origin, schema: type[Block]) -> Problem:
    name, limits = str(failure["loc"][0]), failure.get("ctx", {})
    if failure["type"] == "missing":
        cause = msg("`{block}` lacks the key `{name}`", block=origin.address, name=name)
        return Problem("missing-key", cause, origin.span, schema.declared_keys()[name].description)
    span = origin.assignments[name].value.span
    if "ge" in limits:
        return Problem(
            "bad-value", msg("`{name}` must be at least {limit:,}", name=name, limit=limits["ge"]), span
        )
    if "le" in limits:
        return Problem(
            "bad-value", msg("`{name}` must be at most {limit:,}", name=name, limit=limits["le"]), span
        )
    choices = str(limits.get("expected", "")).replace(" or ", ", ").replace("'", "").split(", ")
    hint = did_you_mean(span.text, choices) or (suggest(span.text, choices) if choices[0] else None)
    return Problem("bad-value", msg("`{name}` cannot be `{value}`", name=name, value=span.text), span, hint)
