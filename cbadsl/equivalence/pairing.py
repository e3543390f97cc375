"""Which estimate, and which section, of the second model answers to each of the first."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.mapping import read_mapping
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.tolerances import DECLARED, same_numbers
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Call, Estimate, Named, Node, postorder, through_forwards, unwrapped
from cbadsl.language.messages import Message, msg
from cbadsl.model.comparison import Section

T = TypeVar("T")
EstimatePair = tuple[ScaledEstimate, ScaledEstimate]
# Either is None where only one model has the section.
SectionPair = tuple[Section | None, Section | None]


def paired(first: Sequence[T], second: Sequence[T], *keys: Callable[[T], Hashable]) -> list[tuple[T, T]]:
    """Pairs items by the first key on which two agree, and among equals in order. A key of None matches nothing."""
    # By its position in `first`, the position of each item's partner in `second`.
    partners: dict[int, int] = {}
    for key in keys:
        waiting: dict[Hashable, list[int]] = {}
        for position, item in enumerate(second):
            if position not in partners.values():
                waiting.setdefault(key(item), []).append(position)
        waiting.pop(None, None)
        for position, item in enumerate(first):
            if position not in partners:
                candidates = waiting.get(key(item))
                if candidates:
                    partners[position] = candidates.pop(0)
    return [(first[position], second[partner]) for position, partner in sorted(partners.items())]


def with_unpaired(
    pairs: Sequence[tuple[T, T]], first: Sequence[T], second: Sequence[T]
) -> list[tuple[T | None, T | None]]:
    """The pairs, and then each item that has no partner, beside None."""
    taken = {id(item) for both in pairs for item in both}
    found: list[tuple[T | None, T | None]] = list(pairs)
    found += [(item, None) for item in first if id(item) not in taken]
    found += [(None, item) for item in second if id(item) not in taken]
    return found


@dataclass(frozen=True)
class Pairing:
    """What is taken to be the same in the two models."""

    estimates: list[EstimatePair]
    sections: list[SectionPair]
    # Estimates of the second model, as formulas of the first.
    mapped: dict[ScaledEstimate, Node]
    # The estimates of the first model that reach the second only through those formulas.
    mapped_from: list[ScaledEstimate]

    @property
    def leaves(self) -> dict[Node, Hashable]:
        """The paired estimates, as `Numbering.nodes` takes them."""
        return _leaves(self.estimates)


def _leaves(pairs: Sequence[EstimatePair]) -> dict[Node, Hashable]:
    return {estimate.node: number for number, both in enumerate(pairs) for estimate in both}


def pair(first: Side, second: Side, mapping: Sequence[str], numbering: Numbering) -> Pairing:
    """Pairs the estimates that `mapping` leaves, and then the sections."""
    mapped = read_mapping(mapping, first, second)
    in_mapping = set(postorder(mapped.values(), through_forwards))
    estimates = _paired_estimates(first, second, mapped, in_mapping, numbering)
    leaves = _leaves(estimates)
    only_in_mapping = in_mapping - leaves.keys()
    mapped_from = [estimate for estimate in first.estimates if estimate.node in only_in_mapping]

    sections = _paired_sections(first.outline, second.outline, numbering, numbering.nodes(leaves))
    # A projection is also a part of each rule that uses it, so a pair can come more than once.
    return Pairing(estimates, list(dict.fromkeys(sections)), mapped, mapped_from)


def _paired_estimates(
    first: Side,
    second: Side,
    mapped: Collection[ScaledEstimate],
    in_mapping: Collection[Node],
    numbering: Numbering,
) -> list[EstimatePair]:
    """Pairs by the surest sign first. The last two are guesses, and pass over what the mapping uses."""
    filled = _keys_filled(first) | _keys_filled(second)

    def by_address(estimate: ScaledEstimate) -> Hashable:
        return (estimate.address, estimate.node.dims)

    def by_key_filled(estimate: ScaledEstimate) -> Hashable:
        if estimate.node not in filled:
            return None
        return (filled[estimate.node], estimate.node.dims)

    def by_last_word(estimate: ScaledEstimate) -> Hashable:
        if estimate.node in in_mapping:
            return None
        return (estimate.address.rpartition(".")[2], estimate.node.dims)

    def by_order(estimate: ScaledEstimate) -> Hashable:
        return None if estimate.node in in_mapping else estimate.node.dims

    not_mapped = [estimate for estimate in second.estimates if estimate not in mapped]
    keys = (by_address, by_key_filled, numbering.signature, by_last_word, by_order)
    return paired(first.estimates, not_mapped, *keys)


def _keys_filled(side: Side) -> dict[Node, str]:
    """The block's key, or else the function's argument, whose whole value each estimate is."""
    found: dict[Node, str] = {}
    for node in side.nodes:
        if isinstance(node.operation, Named) and node.operation.key is not None:
            value = unwrapped(node)
            if isinstance(value.operation, Estimate):
                found.setdefault(value, node.operation.name)
    for node in side.nodes:
        if isinstance(node.operation, Call):
            for name, value in _arguments(node.operation):
                found.setdefault(unwrapped(value), f"{node.operation.function.name.name}({name})")
    return found


def _arguments(call: Call) -> Iterator[tuple[str, Node]]:
    """The arguments that a call gave and its function read, where they are nodes."""
    for name in call.passed:
        argument = call.locals.entries[name]
        if isinstance(argument, Lazy) and argument.is_known:
            value = argument.get()
            if isinstance(value, Node):
                yield name, value


def _paired_sections(
    first: Section, second: Section, numbering: Numbering, numbers: Mapping[Node, int]
) -> Iterator[SectionPair]:
    """These two sections, and then their parts of each kind: paired by label, by content, and then by order."""
    yield first, second
    all_parts = [*first.parts, *second.parts]
    for kind in dict.fromkeys(part.kind for part in all_parts):
        in_first = [part for part in first.parts if part.kind == kind]
        in_second = [part for part in second.parts if part.kind == kind]
        is_divisible = (in_first or in_second)[0].is_divisible
        if is_divisible and len(in_first) != len(in_second):
            continue
        pairs = paired(
            in_first,
            in_second,
            lambda part: part.label,
            lambda part: numbering.section(part, numbers),
            lambda part: part.kind,
        )
        for part_a, part_b in with_unpaired(pairs, in_first, in_second):
            if part_a and part_b:
                yield from _paired_sections(part_a, part_b, numbering, numbers)
            else:
                yield part_a, part_b


def notes_on(pairing: Pairing, *, models_agree: bool) -> Iterator[Message]:
    """What the reader should know of how the estimates were compared."""
    renamed = []
    started_elsewhere = []
    for first, second in pairing.estimates:
        if first.address != second.address:
            renamed.append(f"{second.address} = {first.address}")
        has_same_start = same_numbers(first.start, second.start, DECLARED).all()
        if not has_same_start or first.parameter.phase != second.parameter.phase:
            started_elsewhere.append(first.address)

    if renamed:
        yield msg("Estimates with different addresses were taken to be the same: {names}.", names=renamed)
    if started_elsewhere and models_agree:
        yield msg(
            "The start or the phase of {names} differs, so the two fits could end at different minima.",
            names=started_elsewhere,
        )
    if pairing.mapped and models_agree:
        yield msg(
            "Only the first file's bounds were explored: the second may allow more values of {names}.",
            names=[estimate.address for estimate in pairing.mapped],
        )
