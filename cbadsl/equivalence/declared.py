"""Differences that need no case: in settings, bounds and data, or in what only one file has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from cbadsl.equivalence.data_differences import data_differences
from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.pairing import Pairing, SectionPair, with_unpaired
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.statements import amount, only_one, unequal
from cbadsl.equivalence.tolerances import DECLARED, same_numbers
from cbadsl.equivalence.verdict import Difference
from cbadsl.graph.node import Estimate, postorder, through_forwards
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.model.comparison import Section
from cbadsl.spec.blocks.advice import ProjectionBlock
from cbadsl.spec.blocks.stock import StockBlock
from cbadsl.spec.keys import Labels


def stock_block_differences(first: Side, second: Side) -> list[Difference]:
    """Differences of family, years or ages. Where there is one, nothing else can be compared."""
    return list(_in_settings(_stock_section(first), _stock_section(second)))


def _stock_section(side: Side) -> Section:
    return next(section for section in side.outline.parts if section.kind == StockBlock.kind)


def declared_differences(first: Side, second: Side, pairing: Pairing) -> list[Difference]:
    """The differences that show without running either model."""
    _refuse_mapped_random_effects(pairing)
    found = data_differences(first, second)
    # A family that draws its parameters has their ranges among its quantities.
    if not first.family.drawn_within:
        found += _in_estimates(first, second, pairing)
        found += _in_free_values(pairing)
    found += _in_sections(pairing.sections)
    if found:
        return found
    lone = _lone_quantity(pairing.sections)
    return [lone] if lone else []


def _refuse_mapped_random_effects(pairing: Pairing) -> None:
    """Two joints that agree under a change of their random effects need not have the same integral."""
    for estimate, formula in pairing.mapped.items():
        read = [
            node for node in postorder([formula], through_forwards) if isinstance(node.operation, Estimate)
        ]
        for node in (estimate.node, *read):
            if node.parameter.random:
                cause = msg(
                    "--map cannot relate random effects, such as `{name}`", name=node.parameter.address
                )
                raise error("random-effects", cause, node.parameter.span)


def _in_sections(pairs: Sequence[SectionPair]) -> Iterator[Difference]:
    """Settings that differ, and sections that only one model has."""
    for first, second in pairs:
        if first and second:
            yield from _in_settings(first, second)
        elif first:
            yield only_one(first.name(), (first.span, None), in_first=True)
        elif second:
            yield only_one(second.name(), (None, second.span), in_first=False)


def _lone_quantity(pairs: Sequence[SectionPair]) -> Difference | None:
    """The first quantity that only one of two paired sections has."""
    for first, second in pairs:
        # A projection has its series at a constant catch only if something else asks for them.
        if first is None or second is None or first.kind == ProjectionBlock.kind:
            continue
        for key in first.quantities | second.quantities:
            in_first = key in first.quantities
            if in_first != (key in second.quantities):
                return only_one(first.name(key), (first.place(key), second.place(key)), in_first=in_first)
    return None


def _in_settings(first: Section, second: Section) -> Iterator[Difference]:
    for key in first.settings | second.settings:
        value_a = first.settings.get(key)
        value_b = second.settings.get(key)
        if value_a != value_b:
            statement = unequal(first.name(key), _as_written(value_a), _as_written(value_b))
            yield Difference((statement,), (first.place(key), second.place(key)))


def _as_written(setting: object) -> object:
    """A setting as a file would write it."""
    if isinstance(setting, Labels):
        plus = "+" if setting.plus_group else ""
        return f"{setting.first}..{setting.last}{plus}"
    if isinstance(setting, bool):
        return "true" if setting else "false"
    return setting


def _in_estimates(first: Side, second: Side, pairing: Pairing) -> Iterator[Difference]:
    """Bounds that differ, and estimates that only one model has."""
    in_first = [estimate for estimate in first.estimates if estimate not in pairing.mapped_from]
    in_second = [estimate for estimate in second.estimates if estimate not in pairing.mapped]
    for estimate_a, estimate_b in with_unpaired(pairing.estimates, in_first, in_second):
        if estimate_a and estimate_b:
            yield from _in_pair(estimate_a, estimate_b)
        elif estimate_a:
            cause = msg("Only the first file estimates `{name}`.", name=_with_labels(estimate_a))
            yield Difference((cause,), (estimate_a.parameter.span, None))
        elif estimate_b:
            cause = msg("Only the second file estimates `{name}`.", name=_with_labels(estimate_b))
            hint = msg("If it is a formula of the first file's estimates, give that with --map.")
            yield Difference((cause, hint), (None, estimate_b.parameter.span))


def _with_labels(estimate: ScaledEstimate) -> str:
    """An estimate's address, and the labels that it covers."""
    if not estimate.node.dims:
        return estimate.address
    labels = "; ".join(str(dim) for dim in estimate.node.dims)
    return f"{estimate.address}[{labels}]"


def _in_pair(first: ScaledEstimate, second: ScaledEstimate) -> Iterator[Difference]:
    """The differences of two estimates that were taken to be the same."""
    hints = []
    if first.address != second.address:
        hints.append(
            msg(
                "It was taken to be the second file's `{name}`. If it is not, relate them with --map.",
                name=second.address,
            )
        )
    for statement in _in_constraints(first, second):
        yield Difference((statement, *hints), (first.parameter.span, second.parameter.span))


def _in_constraints(first: ScaledEstimate, second: ScaledEstimate) -> Iterator[Message]:
    """Says how kinds, bounds, scales and sums differ. Both files' numbers are given in the first file's unit."""

    def bounds(estimate: ScaledEstimate, element: int) -> Message:
        lower = amount(estimate.lower[element] / first.factor)
        upper = amount(estimate.upper[element] / first.factor, first.parameter.display_unit)
        return msg("{lower} to {upper}", lower=lower, upper=upper)

    def scale(estimate: ScaledEstimate) -> str:
        return "log" if estimate.parameter.logarithmic else "linear"

    def total(estimate: ScaledEstimate) -> float | None:
        return estimate.total / first.factor if estimate.has_total else None

    if first.parameter.random != second.parameter.random:
        kinds = (_as_written(estimate.parameter.random) for estimate in (first, second))
        yield unequal(f"{first.address}.random", *kinds)
    same_lower = same_numbers(first.lower, second.lower, DECLARED)
    same_upper = same_numbers(first.upper, second.upper, DECLARED)
    differs = ~(same_lower & same_upper)
    if differs.any():
        element = int(differs.argmax())
        address = first.parameter.element_addresses[element]
        yield unequal(f"{address}.within", bounds(first, element), bounds(second, element))
    elif scale(first) != scale(second):
        yield unequal(f"{first.address}.scale", scale(first), scale(second))
    if not same_numbers(np.array(first.total), np.array(second.total), DECLARED):
        yield unequal(f"{first.address}.sum", total(first), total(second))


def _in_free_values(pairing: Pairing) -> Iterator[Difference]:
    """A mapping must join as many free values of one model as of the other."""
    in_first = sum(estimate.free_values for estimate in pairing.mapped_from)
    in_second = sum(estimate.free_values for estimate in pairing.mapped)
    if in_first != in_second:
        cause = msg(
            "The mapping makes {second} free values of the second file from {first} of the first.",
            first=in_first,
            second=in_second,
        )
        first_mapped = next(iter(pairing.mapped))
        yield Difference((cause,), (None, first_mapped.parameter.span))
