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
from cbadsl.spec.addresses import (
    Signatures,
    Step,
    members,
    own_nodes,
    spell_address,
    spell_step,
    spell_steps,
    steps_of,
)
from cbadsl.spec.draft import Draft, DraftBlock


def parse_override(text: str, beside: Path | None) -> s.Assignment:
    """Reads the `ADDRESS=VALUE` of `--set`. Files that it names are found from the folder of `beside`."""
    statements = parse(Source("--set", text, beside))
    if len(statements) != 1 or not isinstance(statements[0], s.Assignment):
        raise error("bad-address", msg("an override reads ADDRESS=VALUE, not `{text}`", text=text))
    return statements[0]


def set_twice(changes: list[s.Assignment], draft: Draft) -> tuple[s.Assignment, ...]:
    """The overrides that give an address another value than an earlier one did."""
    values: dict[str, str] = {}
    repeated = []
    for change in changes:
        address = "".join(change.target.span.text.split())
        # `trawl.f` is short for `fleet.trawl.f`, and `landings` for `data.landings`.
        kind, _, rest = address.partition(".")
        if kind == "data" or f"{kind}.{rest.partition('.')[0]}" in draft.blocks:
            address = rest
        value = change.value.span.text
        if values.setdefault(address, value) != value:
            repeated.append(change)
    return tuple(repeated)


def is_none(value: s.Syntax) -> bool:
    """Whether this is the word `none`, which removes what it is assigned to."""
    return isinstance(value, s.Name) and value.name == "none"


class Overrider:
    """Applies the statements of a scenario, or of `--set`, to a draft."""

    def __init__(self, draft: Draft, signatures: Signatures, unlabelled_kinds: Iterable[str]) -> None:
        self._draft = draft
        self._signatures = signatures
        # An override may create a block of one of these kinds.
        self._unlabelled_kinds = set(unlabelled_kinds)

    def apply(self, statements: Iterable[s.Statement]) -> None:
        problems = Problems()
        for statement in statements:
            with problems.gather():
                if isinstance(statement, s.Assignment):
                    self._assign(statement)
                elif isinstance(statement, s.Let | s.Function):
                    self._draft.definitions[statement.name.name] = statement
                elif isinstance(statement, s.Block):
                    _merge(self._draft.block_for(statement).statements, statement.statements)
                else:
                    raise error("misplaced", msg("this statement belongs inside a block"), statement.span)
        problems.raise_any()

    def _assign(self, change: s.Assignment) -> None:
        """Applies `address = value`, where the address starts at a `let` or at a block."""
        steps = steps_of(change.target)
        first_name = spell_steps(steps[:1])
        definition = self._draft.definitions.get(first_name)
        if isinstance(definition, s.Let) and not self._starts_with_block_kind(steps):
            value = self._changed(definition.value, steps[1:], change.value)
            self._draft.definitions[first_name] = replace(definition, value=value)
            return

        block, remaining = self._find_block(steps)
        if remaining:
            self._assign_in_block(block.statements, remaining, change)
        elif is_none(change.value):
            del self._draft.blocks[block.address]
        else:
            cause = msg("`{address}` is a block, not a value", address=block.address)
            raise error("bad-address", cause, change.target.span)

    def _starts_with_block_kind(self, steps: list[Step]) -> bool:
        """Whether an address reads `kind.name…`. The block then wins over a value that has its name."""
        if len(steps) < 2 or not isinstance(steps[1], s.Name):
            return False
        written_kinds = {block.written.kind.name for block in self._draft.blocks.values()}
        return spell_steps(steps[:1]) in self._unlabelled_kinds | written_kinds

    def _find_block(self, steps: list[Step]) -> tuple[DraftBlock, list[Step]]:
        """The block that an address leads into, and the steps that remain inside it."""
        blocks = self._draft.blocks
        first = steps[0]
        first_name = spell_steps(steps[:1])
        kind_and_label = spell_steps(steps[:2])
        data_names = _keys_of(blocks["data"].statements) if "data" in blocks else []

        # fleet.trawl.f
        if len(steps) > 1 and kind_and_label in blocks:
            return blocks[kind_and_label], steps[2:]
        # landings[2013], short for data.landings[2013]
        if first_name in data_names and not self._starts_with_block_kind(steps):
            return blocks["data"], steps
        # mortality.natural
        if first_name in blocks:
            return blocks[first_name], steps[1:]
        # trawl.f, short for fleet.trawl.f
        with_that_label = [block for block in blocks.values() if block.written.label_text == first_name]
        if len(with_that_label) == 1:
            return with_that_label[0], steps[1:]
        # spawning.time, in a file that has no `spawning` block
        if first_name in self._unlabelled_kinds and isinstance(first, s.Name):
            return self._draft.block_for(s.Block(first.span, first, None, ())), steps[1:]

        unknown = kind_and_label if self._starts_with_block_kind(steps) else first_name
        choices = [*blocks, *self._draft.definitions, *data_names]
        cause = msg("nothing has the address `{address}`", address=unknown)
        raise error("bad-address", cause, first.span, suggest(unknown, choices))

    def _assign_in_block(
        self, statements: list[s.Statement], steps: list[Step], change: s.Assignment
    ) -> None:
        """Applies a change to a block's statements. The first step is the key."""
        key, *remaining = steps
        if not isinstance(key, s.Name):
            raise _no_such_part(key, [])
        old = next((statement for statement in statements if _key_of(statement) == key.name), None)
        new: s.Statement
        if key.name == "assume" and remaining and isinstance(remaining[0], s.Name):
            assumption = replace(change, target=_address_from(remaining[0], remaining[1:]))
            new = s.Block(key.span, key, None, (assumption,))
        elif key.name == "require" and not remaining:
            new = s.Requirement(change.span, change.value)
        elif isinstance(old, s.Observation):
            new = replace(old, distribution=self._changed(old.distribution, remaining, change.value))
        elif isinstance(old, s.Assignment) and remaining:
            new = replace(old, value=self._changed(old.value, remaining, change.value))
        elif remaining or (old is None and is_none(change.value)):
            raise _no_such_part(key, _keys_of(statements))
        else:
            new = replace(change, target=key)
        _merge(statements, [new])

    def _changed(self, formula: s.Expr, steps: list[Step], value: s.Expr) -> s.Expr:
        """A copy of a formula, with `value` in place of the part that the steps lead to."""
        if not steps:
            return value
        step, *remaining = steps
        parts = members(formula, self._signatures)
        matching = [member.part for member in parts if member.step == spell_step(step)]
        if len(matching) > 1:
            hint = msg("add the piece, as in `selectivity[1990..2000].a50`, or name the value with `let`")
            raise error("bad-address", msg("this address fits more than one value"), step.span, hint)
        if matching:
            old = matching[0]
            if not remaining and is_none(value) and isinstance(step, s.Name):
                return s.rewritten(formula, lambda node: _without_argument(node, old))
            return _with_replaced(formula, old, self._changed(old, remaining, value))

        # The last step may name what is not written: some cells of the value, or a further argument.
        if not remaining:
            if isinstance(step, s.Index):
                return s.Patched(value.span, formula, step.arguments, value)
            calls = [node for node in own_nodes(formula, self._signatures) if isinstance(node, s.Call)]
            if len(calls) == 1:
                arguments = (*calls[0].arguments, s.Argument(step.span, step, value))
                return _with_replaced(formula, calls[0], replace(calls[0], arguments=arguments))
        raise _no_such_part(step, [member.step.removeprefix(".") for member in parts])


def _address_from(first: s.Name, further: list[Step]) -> s.Expr:
    """The address that these steps spell."""
    address: s.Expr = first
    for step in further:
        if isinstance(step, s.Index):
            # An index already holds the address before it, as that was written.
            address = step
            continue
        address = s.Attribute(address.span.to(step.span), address, step)
    return address


def _no_such_part(step: Step, choices: list[str]) -> InputError:
    name = spell_steps([step])
    cause = msg("there is no `{name}` here", name=name)
    return error("bad-address", cause, step.span, suggest(name, choices))


def _with_replaced(formula: s.Expr, old: s.Expr, new: s.Expr) -> s.Expr:
    return s.rewritten(formula, lambda node: new if node is old else None)


def _without_argument(node: s.Syntax, value: s.Expr) -> s.Call | None:
    """The node without the argument that has this value, if it is the call that holds it."""
    if not isinstance(node, s.Call):
        return None
    kept = tuple(argument for argument in node.arguments if argument.value is not value)
    if len(kept) == len(node.arguments):
        return None
    return replace(node, arguments=kept)


def _key_of(statement: s.Statement) -> str:
    """The name by which an override reaches a statement of a block."""
    if isinstance(statement, s.Assignment):
        if isinstance(statement.target, s.Name | s.Attribute):
            return spell_address(statement.target)
        return statement.target.span.text
    if isinstance(statement, s.Block):
        return statement.kind.name
    if isinstance(statement, s.Observation):
        return statement.name.name
    return "require"


def _keys_of(statements: list[s.Statement]) -> list[str]:
    return [_key_of(statement) for statement in statements]


def _merge(statements: list[s.Statement], changes: Iterable[s.Statement]) -> None:
    """Puts each change in the place of the statements with its key. A value of `none` only removes them."""
    # Changes do not replace one another, so a scenario can give several `require` lines.
    originals = set(statements)
    for change in changes:
        replaced = [old for old in statements if old in originals and _key_of(old) == _key_of(change)]
        if isinstance(change, s.Block):
            change = _merged_block(replaced, change)
        position = statements.index(replaced[0]) if replaced else len(statements)
        statements[:] = [old for old in statements if old not in replaced]

        only_removes = any(is_none(part) for part in s.children(change))
        if not only_removes:
            statements.insert(position, change)
        elif not replaced:
            raise _no_such_part(s.Name(change.span, _key_of(change)), _keys_of(statements))


def _merged_block(replaced: list[s.Statement], change: s.Block) -> s.Block:
    """An inner block, such as `assume`, that keeps what the change does not mention."""
    statements: list[s.Statement] = []
    for old in replaced:
        if isinstance(old, s.Block):
            statements.extend(old.statements)
    _merge(statements, change.statements)
    return replace(change, statements=tuple(statements))
