"""Which estimate, and which section, of the second model answers to each of the first."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.estimates import Estimate
from cbadsl.equivalence.outline import Section
from cbadsl.equivalence.side import Side
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.node import Node, postorder, through_forwards, unwrapped
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

T = TypeVar("T")


def paired(first: Sequence[T], second: Sequence[T], *keys: Callable[[T], Hashable]) -> list[tuple[T, T]]:
    """By the first key on which two agree, and among equals in the files' order. A key of None matches nothing."""
    found: dict[int, int] = {}
    for key in keys:
        waiting = {index: key(item) for index, item in enumerate(second) if index not in found.values()}
        for index, item in enumerate(first):
            if index not in found and (own := key(item)) is not None:
                other = next((at for at, theirs in waiting.items() if theirs == own), None)
                if other is not None:
                    found[index] = other
                    del waiting[other]
    return [(first[index], second[other]) for index, other in sorted(found.items())]


def completed(
    pairs: Sequence[tuple[T, T]], first: Sequence[T], second: Sequence[T]
) -> list[tuple[T | None, T | None]]:
    """The pairs, and then whatever has no partner."""
    taken = {id(item) for pair in pairs for item in pair}
    return [
        *pairs,
        *((item, None) for item in first if id(item) not in taken),
        *((None, item) for item in second if id(item) not in taken),
    ]


@dataclass(frozen=True)
class Pairing:
    """`mapped` gives estimates of the second model as formulas of the first."""

    estimates: list[tuple[Estimate, Estimate]]
    mapped: dict[Estimate, Node]
    sections: list[tuple[Section | None, Section | None]]
    # The estimates of the first model that are reached only through the mapping.
    behind: list[Estimate]

    @property
    def leaves(self) -> dict[Node, Hashable]:
        return _leaves(self.estimates)


def _leaves(pairs: Sequence[tuple[Estimate, Estimate]]) -> dict[Node, Hashable]:
    return {own.node: index for index, pair in enumerate(pairs) for own in pair}


def pair(first: Side, second: Side, mapping: Sequence[str], numbering: Numbering) -> Pairing:
    mapped: dict[Estimate, Node] = {}
    for text in mapping:
        target, node = _mapped(text, first, second)
        if mapped.setdefault(target, node) is not node:
            raise error("repeated", msg("`{name}` is given twice", name=target.address))
    used = set(postorder(mapped.values(), through_forwards))
    holders = _holders(first) | _holders(second)
    rest = [own for own in second.estimates if own not in mapped]
    estimates = paired(
        first.estimates,
        rest,
        lambda own: (own.address, own.node.dims),
        lambda own: (holders[own.node], own.node.dims) if own.node in holders else None,
        numbering.signature,
        lambda own: None if own.node in used else (own.node.dims, own.address.rpartition(".")[2]),
        lambda own: None if own.node in used else own.node.dims,
    )
    behind = [own for own in first.estimates if own.node in used and own.node not in _leaves(estimates)]
    numbers = numbering.nodes(_leaves(estimates))

    def sections(a: Section, b: Section) -> Iterator[tuple[Section | None, Section | None]]:
        yield a, b
        for kind in dict.fromkeys(part.kind for part in (*a.parts, *b.parts)):
            own, others = ([part for part in whole.parts if part.kind == kind] for whole in (a, b))
            if (own or others)[0].divisible and len(own) != len(others):
                continue
            pairs = paired(
                own, others, lambda x: x.label, lambda x: numbering.section(x, numbers), lambda x: x.kind
            )
            for x, y in completed(pairs, own, others):
                yield from sections(x, y) if x and y else [(x, y)]

    return Pairing(estimates, mapped, list(dict.fromkeys(sections(first.outline, second.outline))), behind)


def _holders(side: Side) -> dict[Node, str]:
    """The key, or else the argument, whose whole value each estimate is."""
    found: dict[Node, str] = {}
    for node in side.nodes:
        if node.op == "name" and "key" in node.attrs and unwrapped(node).op == "parameter":
            found.setdefault(unwrapped(node), node.attrs["name"])
    for node in side.nodes:
        for name in node.attrs.get("passed", ()):
            argument = node.attrs["locals"].entries[name]
            if getattr(argument, "is_known", False) and isinstance(value := argument.get(), Node):
                found.setdefault(unwrapped(value), f"{node.attrs['function'].name.name}({name})")
    return found


def _mapped(text: str, first: Side, second: Side) -> tuple[Estimate, Node]:
    written, equals, formula = text.partition("=")
    source = Source("--map", text)
    if not (equals and formula.strip()):
        hint = msg("write `ADDRESS = FORMULA`: an estimate of the second file, and its value in the first")
        raise error("bad-mapping", msg("this is not a mapping"), Span(source, 0, len(text)), hint)
    address, known = written.strip(), {own.address: own for own in second.estimates}
    if address not in known:
        cause = msg("the second file has no estimate `{name}`", name=address)
        raise error("bad-mapping", cause, Span(source, 0, len(written.rstrip())), suggest(address, known))
    target, count = known[address], len(first.model.context.evaluator.found.parameters)
    node = first.model.quantity(formula.strip(), "--map")
    with located(Span(source, len(written) + 1, len(text))):
        is_later = node.varies_with & {"given", "draw", "ahead"}
        if is_later or len(first.model.context.evaluator.found.parameters) > count:
            raise error("bad-mapping", msg("`{formula}` is known only after a run", formula=formula.strip()))
        common_unit([node, _with_unit(target, second)])
        if extra := [dim.name for dim in node.dims if target.node.dim(dim.name) is None]:
            raise error("dimension-mismatch", msg("this may not run over {name}", name=extra[0]))
        return target, shaping.broadcast(node, target.node.dims)


def _with_unit(estimate: Estimate, side: Side) -> Node:
    """An estimate's own node is a bare number. The first `call` above it has its unit."""
    calls = (node for node in side.nodes if node.op == "call")
    return next(node for node in calls if estimate.node in (node.args[0], *node.args[0].args[:1]))
