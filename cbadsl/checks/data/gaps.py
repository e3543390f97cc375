"""Observations whose absence the likelihood passes over, though it changes what the fit means."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

from cbadsl.checks.data.subjects import Finding
from cbadsl.dimensions import spell_labels
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.likelihood import Term


def audit(model: Model) -> Iterator[Problem]:
    observed = [term for term in model.terms.values() if term.observed is not None]
    yield from _lacking_ages([term for term in observed if "shown" in term.fields])
    if isinstance(model.dynamics, AgeStructure):
        yield from _lacking_catches(model.dynamics, [term for term in observed if "shown" not in term.fields])


def _lacking_ages(compositions: list[Term]) -> Iterator[Problem]:
    for term in compositions:
        assert term.observed is not None
        calls = (part.attrs["function"] for part in postorder([term.cells]) if "function" in part.attrs)
        ages = term.observed.attrs["unseen"].get("age")
        if ages and all(function.name.name != "pooled" for function in calls):
            cause = msg(
                "`{name}` has no value at age {ages}, so its shares are of the other ages alone",
                name=term.name,
                ages=spell_labels(ages),
            )
            hint = msg("write 0 if none were found, or choose the ages, as in `[age = 1..5]`")
            yield Problem("ages-left-out", cause, term.span, hint)


def _closed_years(f: Node) -> set[int]:
    """F is 0 in them, though an estimate may run over all years."""
    years = f.dim("year")
    if years is None or not has_start_value(f):
        return set()
    highest_f = start_value(f).reshape(len(years), -1).max(axis=1)
    return set(compress(years.labels, highest_f == 0))


def _lacking_catches(dynamics: AgeStructure, terms: list[Term]) -> Iterator[Problem]:
    for address, fleet in dynamics.fleets.items():
        catches = {fleet["catch"], fleet["landed"]}
        years = [
            term.observed.dim("year")
            for term in terms
            if term.observed is not None
            and isinstance(expected := term.fields.get("expected"), Node)
            and catches & set(postorder([expected]))
        ]
        if "takes" in fleet or not years or None in years:
            continue
        seen = {year for own in years if own for year in own.labels}
        estimates = [node for node in postorder([fleet["f"]]) if node.op == "parameter"]
        free = {year for node in estimates if (own := node.dim("year")) for year in own.labels}
        if lacking := sorted(free - seen - _closed_years(fleet["f"])):
            cause = msg(
                "the F of `{fleet}` is estimated in {years}, with no observation of its catch",
                fleet=address.removeprefix("fleet."),
                years=spell_labels(lacking),
            )
            hint = msg("see whether a row of the landings is missing")
            year = lacking[0] if len(lacking) == 1 else None
            yield Finding("catch-not-observed", cause, fleet["f"].attrs.get("span"), hint, year)
