"""The fixed values of a file, such as M, and its spec with some of them multiplied."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.model.model import Model
from cbadsl.spec.blocks.advice import ProjectionBlock
from cbadsl.spec.keys import Block
from cbadsl.spec.spec import Spec

# Arguments that lay out an array or a search, and say nothing of the stock.
_NO_ASSUMPTION = ("over", "within", "start", "phase", "sum", "ages", "years", "last", "by", "random")
_TABLES = ("read", "table")

Part = TypeVar("Part", bound=s.Syntax)


@dataclass(frozen=True, eq=False)
class FixedValue:
    """A number or an array that the file states, under the address that `--set` takes."""

    address: str
    formula: s.Expr


def fixed_values(model: Model) -> list[FixedValue]:
    """Those of each `let`, of the blocks that enter the fit, and of the projections.

    The data are left out, unless a key takes them as known. So are the reference points and the rules, whose numbers
    are choices of management.
    """
    spec = model.spec
    found = []
    for name, definition in spec.definitions.items():
        if isinstance(definition, s.Let) and _is_stated(definition.value):
            found.append(FixedValue(name, definition.value))
        elif isinstance(definition, s.Let):
            found += _arguments_in(definition.value, spec)
    stated_names = {value.address for value in found}

    blocks = [
        block
        for block in spec.blocks
        if (block.enters_fit or isinstance(block, ProjectionBlock)) and block.kind not in ("stock", "data")
    ]
    prefixes = tuple(f"{block.origin.address}." for block in blocks)
    for address, formula in spec.formulas():
        if not address.startswith(prefixes) or address.endswith(".observed"):
            continue
        inside = [] if _is_stated(formula) else list(_arguments_in(formula, spec))
        names = {part.name for part in s.walk(formula) if isinstance(part, s.Name)}
        has_no_parts = not inside and names.isdisjoint({*stated_names, "true", "false"})
        found += inside
        if has_no_parts and _is_known_before_the_fit(model, address):
            found.append(FixedValue(address, formula))
    return [
        value for value in found if not (isinstance(value.formula, s.Number) and value.formula.value == 0)
    ]


def _is_stated(formula: s.Syntax) -> bool:
    """Whether a formula is made of numbers and tables alone."""
    match formula:
        case s.Number():
            return True
        case s.Call():
            return formula.function_name in _TABLES
        case s.ListOf():
            return all(map(_is_stated, formula.items))
        case s.ByLabel():
            return all(_is_stated(piece.value) for piece in formula.pieces)
        case s.WithUnit():
            return _is_stated(formula.value)
        case s.Patched():
            return _is_stated(formula.base) and _is_stated(formula.value)
        case s.Unary() | s.Binary():
            return all(map(_is_stated, s.children(formula)))
    return False


def _arguments_in(formula: s.Syntax, spec: Spec) -> Iterator[FixedValue]:
    """The stated values that have an address of their own inside a formula: arguments, and pieces of a `by`."""
    if isinstance(formula, s.Call) and formula.function_name in _TABLES:
        return
    outer = spec.addresses.get(formula)
    for part in s.children(formula):
        address = spec.addresses.get(part)
        if address is None or address == outer or not isinstance(part, s.Expr):
            yield from _arguments_in(part, spec)
        elif address.rpartition(".")[2] in _NO_ASSUMPTION:
            continue
        elif _is_stated(part):
            yield FixedValue(address, part)
        else:
            yield from _arguments_in(part, spec)


def _is_known_before_the_fit(model: Model, address: str) -> bool:
    """Whether a key holds numbers that the file alone fixes, and not a setting such as a range of years."""
    try:
        node: Node = model.get(address)
    except InputError:
        return False
    return node.is_constant


def multiplied(spec: Spec, factors: Mapping[s.Expr, float]) -> Spec:
    """The spec with each of these formulas times its factor."""

    def change(part: s.Syntax) -> s.Expr | None:
        return _times(part, factors[part]) if isinstance(part, s.Expr) and part in factors else None

    def changed(statement: Part) -> Part:
        return (
            s.rewritten(statement, change)
            if any(part in factors for part in s.walk(statement))
            else statement
        )

    def changed_block(block: Block) -> Block:
        origin = block.origin
        assignments = {name: changed(assignment) for name, assignment in origin.assignments.items()}
        # A block's fields hold the very formulas of its assignments.
        new_formulas = {origin.assignments[name].value: new.value for name, new in assignments.items()}
        fields = {name: new_formulas.get(value, value) for name, value in block if isinstance(value, s.Expr)}
        origin = replace(
            origin,
            assignments=assignments,
            entries={name: changed(entry) for name, entry in origin.entries.items()},
            assumptions=tuple(map(changed, origin.assumptions)),
            statements=tuple(map(changed, origin.statements)),
        )
        return block.model_copy(update={**fields, "origin": origin})

    definitions = {name: changed(definition) for name, definition in spec.definitions.items()}
    return replace(spec, definitions=definitions, blocks=tuple(map(changed_block, spec.blocks)))


def _times(formula: s.Expr, factor: float) -> s.Expr:
    if isinstance(formula, s.ByLabel):
        # Time blocks must stay time blocks, since the future takes the last one.
        pieces = tuple(replace(piece, value=_times(piece.value, factor)) for piece in formula.pieces)
        return replace(formula, pieces=pieces)
    return s.Binary(formula.span, "*", formula, s.Number(formula.span, factor))
