"""Observations whose absence the likelihood passes over, though it changes what the fit means."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from cbadsl.checks.finding import Finding, only_year
from cbadsl.dimensions import LENGTH_NAME, Dimension, Role, spell_labels
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Estimate, Node, Observed, postorder
from cbadsl.graph.units import FISH
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.term import Term
from cbadsl.spec.meanings import Meaning


def audit(model: Model) -> Iterator[Problem]:
    """Warns of ages that a composition lacks, and of years that a fleet's observed catch lacks."""
    for term in model.terms.values():
        if term.is_composition:
            yield from _lacking_ages(term)
        if model.axes.length_bins:
            yield from _skipped_lengths(term, model.axes.dims[LENGTH_NAME])
    if isinstance(model.dynamics, AgeStructure):
        for address, fleet in model.dynamics.fleets.items():
            yield from _lacking_catches(model, address, fleet)


def _lacking_ages(composition: Term) -> Iterator[Problem]:
    observed = composition.observed
    if observed is None or not isinstance(observed.operation, Observed):
        return
    ages = observed.operation.unseen.get(Role.AGE)
    if not ages:
        return
    # Where older ages are pooled, the data are meant to stop short.
    if any(part.meaning is Meaning.POOLED_AGES for part in postorder([composition.cells])):
        return
    cause = msg(
        "`{name}` has no value at age {ages}, so its shares are of the other ages alone",
        name=composition.name,
        ages=spell_labels(ages),
    )
    hint = msg("write 0 if none were found, or choose the ages, as in `[age = 1..5]`")
    yield Problem("ages-left-out", cause, composition.span, hint)


def _skipped_lengths(term: Term, lengths: Dimension) -> Iterator[Problem]:
    """Warns of counts in bins that look wider than the model's. Only a composition of lengths is binned by itself."""
    observed = term.observed.dim(lengths.name) if term.observed else None
    if observed is None or term.shared_over == lengths.name:
        return
    steps = np.diff(lengths.positions(observed.labels))
    # Ages at length often lack a few lengths, but seldom every other one.
    looks_wider = (steps > 1).all() and len(steps) > 1 if term.is_composition else (steps > 1).any()
    parts = postorder([term.cells])
    is_of_fish = any(part.unit == FISH and part.dim(lengths.name) for part in parts)
    if not (looks_wider and is_of_fish) or any(part.meaning is Meaning.WIDER_BINS for part in parts):
        return
    cause = msg(
        "`{name}` skips some length bins, and is compared with the fish of its own bins alone", name=term.name
    )
    hint = msg("if its bins are wider than the model's, use `in_bins_of(…)`")
    yield Problem("lengths-left-out", cause, term.span, hint)


def _lacking_catches(model: Model, address: str, fleet: Scope) -> Iterator[Problem]:
    """Warns if a fleet's catch is observed year by year, but not in some years in which its F is estimated."""
    observations = _observations_of_catch(model, fleet)
    if "takes" in fleet or not observations:
        return
    observed_years: set[int] = set()
    for observed in observations:
        years = observed.dim(Role.YEAR)
        # One figure, such as a sum over the years, may stand for any of them.
        if years is None:
            return
        observed_years.update(years.whole_numbers)

    f = fleet.node("f")
    lacking = sorted(_estimated_years(f, model.axes.year.last) - observed_years - _closed_years(f))
    if lacking:
        cause = msg(
            "the F of `{fleet}` is estimated in {years}, with no observation of its catch",
            fleet=address.removeprefix("fleet."),
            years=spell_labels(lacking),
        )
        hint = msg("see whether a row of the landings is missing")
        yield Finding("catch-not-observed", cause, f.span, hint, only_year(lacking))


def _observations_of_catch(model: Model, fleet: Scope) -> list[Node]:
    """The observations of the size of a fleet's catch. A composition says nothing of that."""
    catches = {fleet.node("catch"), fleet.node("landed")}
    observations = []
    for term in model.terms.values():
        if term.observed is None or term.is_composition:
            continue
        expected = term.fields.node_or_none("expected")
        if expected is not None and not catches.isdisjoint(postorder([expected])):
            observations.append(term.observed)
    return observations


def _estimated_years(f: Node, terminal_year: int) -> set[int]:
    """The years for which an F has an estimate of their own, which needs a catch."""
    estimated: set[int] = set()
    for part in postorder([f]):
        years = part.dim(Role.YEAR)
        if years is None or not isinstance(part.operation, Estimate):
            continue
        own_years = set(years.whole_numbers)
        # A state-space model often ends in a year with only a survey, whose F its process predicts.
        if part.parameter.random:
            own_years.discard(terminal_year)
        estimated |= own_years
    return estimated


def _closed_years(f: Node) -> set[int]:
    """The years in which F is 0, though an estimate may run over all years."""
    years = f.dim(Role.YEAR)
    if years is None or not has_start_value(f):
        return set()
    highest_f = start_value(f).reshape(len(years), -1).max(axis=1)
    return set(compress(years.whole_numbers, highest_f == 0))
