"""Scenarios and `--set`: changes to a draft, by address."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problems, error, suggest
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from cbadsl.spec.addresses import Signatures, Step, members, own_nodes, spell_address, spell_step, steps_of
from cbadsl.spec.draft import Draft, DraftBlock


def parse_override(text: str, beside: Path | None) -> s.Assignment:
    source = Source("--set", text, beside)
    statements = parse(source)
    if len(statements) != 1 or not isinstance(statements[0], s.Assignment):
        raise error("bad-address", msg("an override reads ADDRESS=VALUE, not `{text}`", text=text))
    return statements[0]


def is_none(value: s.Syntax) -> bool:
    return isinstance(value, s.Name) and value.name == "none"


class Overrider:
    def __init__(self, draft: Draft, signatures: Signatures, plain_kinds: Iterable[str]) -> None:
        """`plain_kinds` are the blocks with no label: an override may bring one into being."""
        self._draft = draft
        self._signatures = signatures
        self._plain_kinds = set(plain_kinds)

    def apply(self, statements: Iterable[s.Statement]) -> None:
        problems = Problems()
        for statement in statements:
            with problems.gather():
                if isinstance(statement, s.Assignment):
                    self._set(statement)
                elif isinstance(statement, s.Let | s.Function):
                    self._draft.definitions[statement.name.name] = statement
                elif isinstance(statement, s.Block):
                    _merge(self._draft.block_for(statement).statements, statement.statements)
                else:
                    raise error("misplaced", msg("this statement belongs inside a block"), statement.span)
        problems.raise_any()

    def _set(self, change: s.Assignment) -> None:
        head, *rest = steps = steps_of(change.target)
        assert isinstance(head, s.Name)
        if isinstance(let := self._draft.definitions.get(head.name), s.Let) and not self._names_block(steps):
            self._draft.definitions[head.name] = replace(
                let, value=self._changed(let.value, rest, change.value)
            )
            return
        block, rest = self._block(steps)
        if rest:
            self._set_in(block.statements, rest, change)
        elif is_none(change.value):
            del self._draft.blocks[block.address]
        else:
            cause = msg("`{address}` is a block, not a value", address=block.address)
            raise error("bad-address", cause, change.target.span)

    def _names_block(self, steps: list[Step]) -> bool:
        kinds = self._plain_kinds | {block.written.kind.name for block in self._draft.blocks.values()}
        return spell_step(steps[0])[1:] in kinds and len(steps) > 1 and isinstance(steps[1], s.Name)

    def _block(self, steps: list[Step]) -> tuple[DraftBlock, list[Step]]:
        blocks, head = self._draft.blocks, spell_step(steps[0])[1:]
        labelled = "".join(map(spell_step, steps[:2]))[1:]
        data = list(map(_key_of, blocks["data"].statements)) if "data" in blocks else []
        if len(steps) > 1 and labelled in blocks:
            return blocks[labelled], steps[2:]
        if head in data and not self._names_block(steps):
            return blocks["data"], steps
        if head in blocks:
            return blocks[head], steps[1:]
        if len(named := [block for block in blocks.values() if block.written.label_text == head]) == 1:
            return named[0], steps[1:]
        if head in self._plain_kinds and isinstance(steps[0], s.Name):
            return self._draft.block_for(s.Block(steps[0].span, steps[0], None, ())), steps[1:]
        wrong = labelled if self._names_block(steps) else head
        choices = [*blocks, *self._draft.definitions, *data]
        cause = msg("nothing has the address `{address}`", address=wrong)
        raise error("bad-address", cause, steps[0].span, suggest(wrong, choices))

    def _set_in(self, statements: list[s.Statement], steps: list[Step], change: s.Assignment) -> None:
        name, *rest = steps
        if not isinstance(name, s.Name):
            raise _no_such_part(name, [])
        if name.name == "assume" and rest and isinstance(rest[0], s.Name):
            target: s.Expr = rest[0]
            for step in rest[1:]:
                is_name = isinstance(step, s.Name)
                target = s.Attribute(target.span.to(step.span), target, step) if is_name else step  # type: ignore[arg-type]
            _merge(statements, [s.Block(name.span, name, None, (replace(change, target=target),))])
            return
        old = next((statement for statement in statements if _key_of(statement) == name.name), None)
        new: s.Statement
        if name.name == "require" and not rest:
            new = s.Requirement(change.span, change.value)
        elif isinstance(old, s.Observation):
            new = replace(old, distribution=self._changed(old.distribution, rest, change.value))
        elif isinstance(old, s.Assignment) and rest:
            new = replace(old, value=self._changed(old.value, rest, change.value))
        elif rest or (old is None and is_none(change.value)):
            raise _no_such_part(name, [_key_of(statement) for statement in statements])
        else:
            new = replace(change, target=name)
        _merge(statements, [new])

    def _changed(self, formula: s.Expr, steps: list[Step], value: s.Expr) -> s.Expr:
        if not steps:
            return value
        step, *rest = steps
        parts = members(formula, self._signatures)
        found = [part for name, part in parts if name == spell_step(step)]
        if len(found) > 1:
            hint = msg("add the piece, as in `selectivity[1990..2000].a50`, or name the value with `let`")
            raise error("bad-address", msg("this address fits more than one value"), step.span, hint)
        if found and isinstance(old := found[0], s.Expr):
            if not rest and is_none(value) and isinstance(step, s.Name):
                return s.rewritten(formula, lambda node: _without_argument(node, old))
            new = self._changed(old, rest, value)
            return s.rewritten(formula, lambda node: new if node is old else None)
        if isinstance(step, s.Index) and not rest:
            return s.Patched(value.span, formula, step.arguments, value)
        calls = [node for node in own_nodes(formula, self._signatures) if isinstance(node, s.Call)]
        if isinstance(step, s.Name) and not rest and len(calls) == 1:
            longer = replace(calls[0], arguments=(*calls[0].arguments, s.Argument(step.span, step, value)))
            return s.rewritten(formula, lambda node: longer if node is calls[0] else None)
        raise _no_such_part(step, [name.removeprefix(".") for name, _ in parts])


def _no_such_part(step: Step, choices: list[str]) -> InputError:
    name = spell_step(step).removeprefix(".")
    return error(
        "bad-address", msg("there is no `{name}` here", name=name), step.span, suggest(name, choices)
    )


def _without_argument(node: s.Syntax, value: s.Expr) -> s.Syntax | None:
    if isinstance(node, s.Call) and any(argument.value is value for argument in node.arguments):
        return replace(node, arguments=tuple(a for a in node.arguments if a.value is not value))
    return None


def _key_of(statement: s.Statement) -> str:
    if isinstance(statement, s.Assignment):
        plain = isinstance(statement.target, s.Name | s.Attribute)
        return spell_address(statement.target) if plain else statement.target.span.text
    if isinstance(statement, s.Block):
        return statement.kind.name
    return statement.name.name if isinstance(statement, s.Observation) else "require"


def _merge(statements: list[s.Statement], changes: Iterable[s.Statement]) -> None:
    """Each change takes the place of the statements with its key. A value of `none` only removes them."""
    originals = set(statements)
    for change in changes:
        same = [old for old in statements if old in originals and _key_of(old) == _key_of(change)]
        if isinstance(change, s.Block):
            inner = [statement for old in same if isinstance(old, s.Block) for statement in old.statements]
            _merge(inner, change.statements)
            change = replace(change, statements=tuple(inner))
        position = statements.index(same[0]) if same else len(statements)
        statements[:] = [old for old in statements if old not in same]
        if not any(is_none(part) for part in s.children(change)):
            statements.insert(position, change)
        elif not same:
            raise _no_such_part(s.Name(change.span, _key_of(change)), list(map(_key_of, statements)))
