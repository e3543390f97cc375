"""Differences that need no case: in settings, bounds and data, or in what only one file has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.equivalence.canonical import same_numbers
from cbadsl.equivalence.estimates import Estimate
from cbadsl.equivalence.outline import Section
from cbadsl.equivalence.pairing import Pairing, completed, paired
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.verdict import Difference, Places
from cbadsl.graph import shaping
from cbadsl.graph.blame import first_cell, spell_cell, value_at
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import display
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg
from cbadsl.population.likelihood import Term
from cbadsl.spec.keys import Labels

# Data and bounds may come from formulas that round differently.
_WITHIN = 1e-12


def unequal(name: str, first: object, second: object) -> Message:
    return msg(
        "`{name}` is {first} in the first file and {second} in the second.",
        name=name,
        first=first,
        second=second,
    )


def amount(value: float, unit: str = "") -> Message:
    return msg("{value:.12g} {unit}", value=value, unit=unit) if unit else msg("{value:.12g}", value=value)


def unequal_cell(name: str, node: Node, side: Side, bad: np.ndarray, a: np.ndarray, b: np.ndarray) -> Message:
    """Of the first cell that is `bad`."""
    cell, (scale, unit) = first_cell(bad, node.dims), display(node.unit, side.model.context.axes.numbers)
    values = (amount(float(value_at(own, node.dims, cell)) / scale, unit) for own in (a, b))
    return unequal(f"{name}[{spell_cell(cell)}]" if cell else name, *values)


def only_one(name: str, places: Places, *, in_first: bool) -> Difference:
    if in_first:
        return Difference((msg("Only the first file has `{name}`.", name=name),), places)
    return Difference((msg("Only the second file has `{name}`.", name=name),), places)


def in_stock_blocks(first: Side, second: Side) -> list[Difference]:
    """Where the family, years or ages differ, nothing else can be compared."""
    a, b = (next(own for own in side.outline.parts if own.kind == "stock") for side in (first, second))
    return list(_in_settings(a, b))


def declared_differences(first: Side, second: Side, pairing: Pairing) -> list[Difference]:
    found = list(_in_data(first, second))
    if not first.model.trial:  # Catch-MSY estimates nothing, and its ranges are among its quantities.
        found += _in_estimates(first, second, pairing)
    for a, b in pairing.sections:
        if a and b:
            found += _in_settings(a, b)
        elif own := a or b:
            found.append(
                only_one(own.name(), (a.span if a else None, b.span if b else None), in_first=own is a)
            )
    for a, b in pairing.sections:
        if a and b and not found:
            found += [
                only_one(a.name(key), (a.place(key), b.place(key)), in_first=key in a.quantities)
                for key in a.quantities | b.quantities
                if (key in a.quantities) != (key in b.quantities) and a.kind != "projection"
            ][:1]
    return found


def _in_settings(a: Section, b: Section) -> Iterator[Difference]:
    for key in a.settings | b.settings:
        if (values := (a.settings.get(key), b.settings.get(key)))[0] != values[1]:
            yield Difference((unequal(a.name(key), *map(_spelled, values)),), (a.place(key), b.place(key)))


def _spelled(value: object) -> object:
    if isinstance(value, Labels):
        return f"{value.first}..{value.last}{'+' * value.plus_group}"
    return str(value).lower() if isinstance(value, bool) else value


def _in_estimates(first: Side, second: Side, pairing: Pairing) -> Iterator[Difference]:
    own = [estimate for estimate in first.estimates if estimate not in pairing.behind]
    others = [estimate for estimate in second.estimates if estimate not in pairing.mapped]
    for a, b in completed(pairing.estimates, own, others):
        places = (a.parameter.span if a else None, b.parameter.span if b else None)
        if a and b:
            guessed = [
                msg(
                    "It was taken to be the second file's `{name}`. If it is not, relate them with --map.",
                    name=b.address,
                )
            ]
            hints = guessed if a.address != b.address else []
            yield from (Difference((statement, *hints), places) for statement in _in_bounds(a, b))
        elif a:
            cause = msg("Only the first file estimates `{name}`.", name=_covering(a))
            yield Difference((cause,), places)
        elif b:
            cause = msg("Only the second file estimates `{name}`.", name=_covering(b))
            hint = msg("If it is a formula of the first file's estimates, give that with --map.")
            yield Difference((cause, hint), places)
    counts = [sum(estimate.free for estimate in group) for group in (pairing.behind, pairing.mapped)]
    if counts[0] != counts[1]:
        cause = msg(
            "The mapping makes {second} free values of the second file from {first} of the first.",
            first=counts[0],
            second=counts[1],
        )
        yield Difference((cause,), (None, next(iter(pairing.mapped)).parameter.span))


def _covering(estimate: Estimate) -> str:
    return estimate.address + (f"[{'; '.join(map(str, estimate.node.dims))}]" if estimate.node.dims else "")


def _in_bounds(a: Estimate, b: Estimate) -> Iterator[Message]:
    unit = a.parameter.display_unit
    if (bad := ~(same_numbers(a.lower, b.lower, _WITHIN) & same_numbers(a.upper, b.upper, _WITHIN))).any():
        at = int(bad.argmax())
        ranges = (
            msg(
                "{lower} to {upper}",
                lower=amount(x.lower[at] / a.factor),
                upper=amount(x.upper[at] / a.factor, unit),
            )
            for x in (a, b)
        )
        yield unequal(f"{a.parameter.element_addresses[at]}.within", *ranges)
    elif a.parameter.logarithmic != b.parameter.logarithmic:
        yield unequal(f"{a.address}.scale", *("log" if x.parameter.logarithmic else "linear" for x in (a, b)))
    totals = [np.array(np.nan if x.total is None else x.total) for x in (a, b)]
    if not same_numbers(totals[0], totals[1], _WITHIN):
        yield unequal(f"{a.address}.sum", *(x.total and x.total / a.factor for x in (a, b)))


def _in_data(first: Side, second: Side) -> Iterator[Difference]:
    """Data of one name, and the observations of one distribution. An index twice as large may fit as well."""
    own, others = (_data(side) for side in (first, second))
    found = [
        Difference((statement,), (a.attrs["span"], others[name].attrs["span"]))
        for name, a in own.items()
        if name in others and (statement := _in_table(name, a, others[name], first))
    ]
    yield from found
    terms = [[t for t in side.model.terms.values() if t.observed is not None] for side in (first, second)]
    if found or len(terms[0]) != len(terms[1]):
        return
    for x, y in paired(terms[0], terms[1], _rounded, lambda term: term.name, _distribution):
        assert x.observed is not None and y.observed is not None
        statement = _in_table(f"likelihood.{x.name}.observed", x.observed, y.observed, first)
        if statement and _distribution(x) == _distribution(y):
            yield Difference((statement,), (x.span, y.span))


def _data(side: Side) -> dict[str, Node]:
    nodes = [*side.nodes, *postorder(node.attrs["of"] for node in side.model.observed_nodes)]
    return {n.attrs["name"]: n for n in nodes if n.attrs.get("data") and not n.attrs.get("copy")}


def _rounded(term: Term) -> bytes:
    assert term.observed is not None
    return term.observed.attrs["value"].astype(np.float32).tobytes()


def _distribution(term: Term) -> str:
    assert isinstance(term.written, s.Call)
    return term.written.function.span.text


def _in_table(name: str, a: Node, b: Node, side: Side) -> Message | None:
    """In the cells that both have. Any other difference is left for the cases to find."""
    if not a.unit.agrees(b.unit) or [dim.name for dim in a.dims] != [dim.name for dim in b.dims]:
        return None
    shared = [x.only(sorted(set(x.labels) & set(y.labels))) for x, y in zip(a.dims, b.dims, strict=True)]
    if not all(shared):
        return None
    a, b = shaping.narrow(a, *shared), shaping.narrow(b, *shared)
    bad = ~same_numbers(start_value(a), start_value(b), _WITHIN)
    return unequal_cell(name, a, side, bad, start_value(a), start_value(b)) if bad.any() else None


def notes_on(pairing: Pairing, *, found_none: bool) -> Iterator[Message]:
    """What the reader should know of how the estimates were compared."""
    pairs = pairing.estimates
    if renamed := [f"{b.address} = {a.address}" for a, b in pairs if a.address != b.address]:
        yield msg("Estimates with different addresses were taken to be the same: {names}.", names=renamed)
    moved = [
        a.address
        for a, b in pairs
        if a.parameter.phase != b.parameter.phase or not same_numbers(a.start, b.start, _WITHIN).all()
    ]
    if moved and found_none:
        yield msg(
            "The start or the phase of {names} differs, so the two fits could end at different minima.",
            names=moved,
        )
    if pairing.mapped and found_none:
        yield msg(
            "Only the first file's bounds were explored: the second may allow more values of {names}.",
            names=[own.address for own in pairing.mapped],
        )
