"""A model's outline: everything in it that can change a number, in sections whose order does not matter."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.functions import Closure
from cbadsl.equivalence.advice_outline import advice_sections
from cbadsl.graph.arithmetic import added
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import InputError
from cbadsl.management.projection import Projection
from cbadsl.model.comparison import FamilyComparison, Section, section_of
from cbadsl.model.model import Model
from cbadsl.model.quantities import declared_quantities
from cbadsl.population.details import nodes_in
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.reweighting import methods_of
from cbadsl.population.term import Term
from cbadsl.spec.blocks.population import FleetBlock
from cbadsl.spec.blocks.reweighting import ReweightingBlock

# The key of the objective among the quantities of the whole model.
OBJECTIVE = "objective"
# These keys act only through the graph, where another file may do the same without them.
_KEYS_IN_THE_GRAPH = {"stock": ["seasons"], "recruitment": ["bias_correction"]}
# The kinds of block that change no number.
_ONLY_SHOWN = ("report", "labels", "acknowledge", "published")
# The fields of a distribution that resampling reads.
_RESAMPLED = ("expected", "residual", "shown", "fitted", "size", "df", "concentration")


def outline_of(model: Model, family: FamilyComparison, draws: Mapping[Projection, Sequence[Node]]) -> Section:
    """The section of the whole model. `draws` has each projection's draws, in the order of their seeds."""
    whole = Section("", span=model.spec.stock.origin.span, typical_mass=model.series.get("catch"))
    if model.dynamics:
        whole.quantities |= _state(model.dynamics)
        whole.parts += _fleets(model, model.dynamics)
    whole.quantities |= model.series
    whole.quantities[OBJECTIVE] = added([constant(0.0), *(term.value for term in model.terms.values())])

    for node in nodes_in(model.details):
        whole.parts.append(Section("details", workings={"": node}, is_divisible=True))
    whole.parts += [_term(model, term) for term in model.terms.values()]
    whole.parts += _single_blocks(model, family)
    whole.parts += family.sections
    whole.parts += advice_sections(model, draws)
    for name, quantity in declared_quantities(model).items():
        section = Section("quantities", name, quantity.span, quantities={"": quantity.node}, is_searched=True)
        whole.parts.append(section)
    whole.parts += _keys_outside_the_graph(model, whole.nodes())
    return whole


def _state(dynamics: Dynamics) -> dict[str, Node]:
    """The stock on 1 January, and what is known of it at age."""
    if not dynamics.by_age:
        return {"biomass": dynamics.state}
    at_age = {f"{name}_at_age": node for name, node in dynamics.by_age.items()}
    return {"numbers": dynamics.state} | at_age


def _fleets(model: Model, dynamics: Dynamics) -> list[Section]:
    """Each fleet's yield."""
    spans = {block.origin.label: block.origin.span for block in model.spec.all(FleetBlock)}
    sections = []
    for name, fleet in dynamics.named_fleets.items():
        if name in spans:
            quantities = {"yield": fleet.node("yield")}
            sections.append(Section("fleet", name, spans[name], quantities=quantities, is_divisible=True))
    return sections


def _term(model: Model, term: Term) -> Section:
    """A term of the objective. One that is reweighted cannot be split, since each part would get its own weight."""
    workings = {"cells": term.cells} | _resampled(model, term)
    method = methods_of(model.spec).get(term.name)
    if method is None:
        return Section("likelihood", span=term.span, workings=workings, is_divisible=True)
    return Section(
        "reweighting",
        span=model.spec.one(ReweightingBlock).origin.entries[term.name].value.span,
        quantities={"observed": term.observed or term.value},
        settings={"method": method},
        workings=workings,
    )


def _resampled(model: Model, term: Term) -> dict[str, Node]:
    """What resampling reads of a term's distribution."""
    if term.observed is None:
        return {}
    found = {"observed": term.observed}
    # A field that rests on an argument which was not given raises an error.
    for name in _RESAMPLED:
        with suppress(InputError):
            node = term.fields.node_or_none(name)
            if node is not None:
                found[name] = node
    with suppress(InputError):
        inverse = term.fields.get("from_residual")
        if isinstance(inverse, Closure):
            residual = given("residual", term.observed.dims)
            found["from_residual"] = model.formulas.call(inverse, residual=residual)
    return found


def _single_blocks(model: Model, family: FamilyComparison) -> Iterator[Section]:
    """The settings of each kind of block that a file has once. One that is left out has its defaults."""
    for kind, schema in model.spec.schemas.items():
        if kind in _ONLY_SHOWN or schema.labelled not in ("never", "text"):
            continue
        try:
            block = model.spec.one(schema)
        except InputError:
            # The file lacks the block, and some key of it has no default.
            continue
        in_the_graph = [*_KEYS_IN_THE_GRAPH.get(kind, ()), *family.keys_in_the_graph.get(kind, ())]
        section = section_of(block, leaving_out=in_the_graph)
        # Such a block's label is only a title.
        section.label = None
        yield section


def _keys_outside_the_graph(model: Model, outlined: Sequence[Node]) -> Iterator[Section]:
    """The keys that the model has read, but that are no node under `outlined`: a lag, a range of years."""
    in_the_graph = {node.name for node in postorder(outlined, through_forwards)}
    for block in model.spec.blocks:
        if block.kind in _ONLY_SHOWN:
            continue
        values = model.formulas.block(block)
        for key in block.origin.assignments:
            entry = values.entries.get(key)
            was_read = isinstance(entry, Lazy) and entry.is_known
            if not was_read or f"{block.origin.address}.{key}" in in_the_graph:
                continue
            workings = _constants_of(values[key])
            if workings:
                yield Section(f"{block.kind}.{key}", workings=workings, is_divisible=True)


def _constants_of(value: object) -> dict[str, Node]:
    """The constant nodes that stand for a key's value: a number, a range or some labels."""
    if isinstance(value, Dimension):
        # Labels may be words. The node's dimension holds them, whatever its numbers are.
        return {"labels": constant(np.zeros(len(value)), (value,))}
    parts: dict[str, object] = {"": value}
    if isinstance(value, Interval):
        parts = {"first": value.first, "last": value.last}
    return {name: part for name, part in parts.items() if isinstance(part, Node) and part.is_constant}
