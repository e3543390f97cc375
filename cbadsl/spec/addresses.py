"""Addresses: `fleet.commercial.selectivity.a50` is a block, a key, then named arguments and pieces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# The names of a function's positional parameters; empty where they are no part of an address.
Signatures = Callable[[str], Sequence[str]]
Step = s.Name | s.Index


def positional_names(function: s.Function) -> list[str]:
    """The parameters that a call fills. A distribution's `observed` comes from the left of `~`."""
    names = [parameter.name.name for parameter in function.parameters]
    return [name for name in names if name != "observed"]


def steps_of(address: s.Expr) -> list[Step]:
    """The steps of an address. Those of `a.b[1990]` are `a`, `b` and the index."""
    if isinstance(address, s.Name):
        return [address]
    if isinstance(address, s.Attribute):
        return [*steps_of(address.base), address.attribute]
    if isinstance(address, s.Index):
        return [*steps_of(address.base), address]
    raise error("bad-address", msg("an address such as `mortality.natural` is needed here"), address.span)


def spell_step(step: Step) -> str:
    """A step as it follows another: `.name` or `[labels]`."""
    if isinstance(step, s.Name):
        return f".{step.name}"
    return _spell_labels(",".join(argument.value.span.text for argument in step.arguments))


def spell_steps(steps: Sequence[Step]) -> str:
    return "".join(map(spell_step, steps)).removeprefix(".")


def spell_address(address: s.Expr) -> str:
    """An address in its standard spelling, by which two addresses can be compared."""
    return spell_steps(steps_of(address))


def _spell_labels(text: str) -> str:
    """Labels in square brackets, with no spaces and no mark of a plus group."""
    labels = "".join(text.split()).removesuffix("+")
    return f"[{labels}]"


def _named_parts(node: s.Syntax, signatures: Signatures) -> dict[s.Expr, str]:
    """The pieces of a `by`, or the arguments of a call that have a name, each with the step to it."""
    if isinstance(node, s.ByLabel):
        return {piece.value: _spell_labels(piece.labels.span.text) for piece in node.pieces}
    if not isinstance(node, s.Call):
        return {}
    names_by_position = iter(signatures(node.function_name or ""))
    parts = {}
    for argument in node.arguments:
        name = argument.name.name if argument.name else next(names_by_position, None)
        if name:
            parts[argument.value] = f".{name}"
    return parts


def own_nodes(formula: s.Syntax, signatures: Signatures) -> Iterator[s.Syntax]:
    """The parts of a formula that share its address: all but named arguments and pieces."""
    waiting = [formula]
    with_own_address: set[s.Syntax] = set()
    while waiting:
        node = waiting.pop()
        if node not in with_own_address:
            yield node
            with_own_address.update(_named_parts(node, signatures))
            waiting.extend(s.children(node))


class Member(NamedTuple):
    """A part of a formula that has its own address, and the step that leads to it."""

    step: str
    part: s.Expr

    @property
    def is_piece(self) -> bool:
        return self.step.startswith("[")


def members(formula: s.Syntax, signatures: Signatures) -> list[Member]:
    """The parts that lie one step from a formula. An argument inside a piece can be reached without it."""
    direct = []
    for node in own_nodes(formula, signatures):
        for part, step in _named_parts(node, signatures).items():
            direct.append(Member(step, part))
    inside_pieces = []
    for member in direct:
        if member.is_piece:
            inside_pieces += [inner for inner in members(member.part, signatures) if not inner.is_piece]
    return inside_pieces + direct


def assign_addresses(
    formula: s.Syntax, address: str, signatures: Signatures, into: dict[s.Syntax, str]
) -> None:
    """Gives each part of a formula its shortest address."""
    if formula in into:
        return
    for node in own_nodes(formula, signatures):
        into[node] = address
    found = members(formula, signatures)
    uses = Counter(member.step for member in found)
    # A step that fits several parts comes last, so that each has by then an address through its piece.
    for member in sorted(found, key=lambda member: uses[member.step] > 1):
        assign_addresses(member.part, address + member.step, signatures, into)
