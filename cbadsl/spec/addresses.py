"""Addresses: `fleet.commercial.selectivity.a50` is a block, a key, then named arguments and pieces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# The names of a function's positional parameters; empty where they are no part of an address.
Signatures = Callable[[str], Sequence[str]]
Step = s.Name | s.Index


def positional_names(function: s.Function) -> list[str]:
    return [p.name.name for p in function.parameters if p.name.name != "observed"]


def steps_of(address: s.Expr) -> list[Step]:
    if isinstance(address, s.Name):
        return [address]
    if isinstance(address, s.Attribute):
        return [*steps_of(address.base), address.attribute]
    if isinstance(address, s.Index):
        return [*steps_of(address.base), address]
    raise error("bad-address", msg("an address such as `mortality.natural` is needed here"), address.span)


def spell_step(step: Step) -> str:
    if isinstance(step, s.Name):
        return f".{step.name}"
    return _spell_labels(",".join(argument.value.span.text for argument in step.arguments))


def _spell_labels(text: str) -> str:
    return "[" + "".join(text.split()).removesuffix("+") + "]"


def spell_address(address: s.Expr) -> str:
    return "".join(map(spell_step, steps_of(address)))[1:]


def _named_parts(node: s.Syntax, signatures: Signatures) -> dict[s.Syntax, str]:
    if isinstance(node, s.ByLabel):
        return {piece.value: _spell_labels(piece.labels.span.text) for piece in node.pieces}
    if not isinstance(node, s.Call):
        return {}
    positions = iter(signatures(node.function_name or ""))
    names = {a.value: a.name.name if a.name else next(positions, None) for a in node.arguments}
    return {value: f".{name}" for value, name in names.items() if name}


def own_nodes(formula: s.Syntax, signatures: Signatures) -> Iterator[s.Syntax]:
    """The parts of a formula that share its address: all but named arguments and pieces."""
    waiting = [formula]
    members: set[s.Syntax] = set()
    while waiting:
        node = waiting.pop()
        if node not in members:
            yield node
            members.update(_named_parts(node, signatures))
            waiting.extend(s.children(node))


def members(formula: s.Syntax, signatures: Signatures) -> list[tuple[str, s.Syntax]]:
    """The steps that lead on from a formula. An argument inside a piece can be reached without it."""
    found = [
        (step, part)
        for node in own_nodes(formula, signatures)
        for part, step in _named_parts(node, signatures).items()
    ]
    inside = [member for step, part in found if step[0] == "[" for member in members(part, signatures)]
    return [member for member in inside if member[0][0] == "."] + found


def assign_addresses(
    formula: s.Syntax, address: str, signatures: Signatures, into: dict[s.Syntax, str]
) -> None:
    """Gives each part of a formula its shortest address."""
    if formula in into:
        return
    into.update(dict.fromkeys(own_nodes(formula, signatures), address))
    parts = members(formula, signatures)
    uses = Counter(step for step, _ in parts)
    for step, part in sorted(parts, key=lambda member: uses[member[0]] > 1):
        assign_addresses(part, address + step, signatures, into)
