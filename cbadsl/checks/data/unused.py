"""Data that the file reads and never uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from cbadsl.dimensions import Role, spell_labels
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.spec.blocks.stock import DataBlock
from cbadsl.spec.draft import gather
from cbadsl.spec.spec import Spec


def audit(model: Model) -> Iterator[Problem]:
    """Warns of names of the `data` block, and of years of a table, that have no use."""
    yield from _unused_names(model.spec)
    yield from _unused_years(model)


def _unused_names(spec: Spec) -> Iterator[Problem]:
    """Goes by what the formulas name, since a table that only sets a bound or a start leaves no trace in the graph."""
    entries = spec.one(DataBlock).origin.entries
    definitions: dict[str, s.Syntax] = {**spec.definitions, **entries}
    unused = entries.keys() - _names_reached(_formulas_in_force(spec), definitions)
    if unused and spec.scenarios:
        unused -= _names_reached(_formulas_of_any_scenario(spec), definitions)
    for name, entry in entries.items():
        if name in unused:
            cause = msg("`{name}` is in the data, but nothing uses it", name=name)
            hint = msg("a likelihood component may be missing")
            yield Problem("unused-data", cause, entry.target.span, hint)


def _formulas_in_force(spec: Spec) -> Iterator[s.Syntax]:
    """What every block but `data` says, with the scenario and the overrides applied."""
    for block in spec.blocks:
        if isinstance(block, DataBlock):
            continue
        yield from block.origin.assignments.values()
        yield from block.origin.entries.values()
        yield from block.origin.statements
        for assumption in block.origin.assumptions:
            yield assumption.value


def _formulas_of_any_scenario(spec: Spec) -> Iterator[s.Syntax]:
    """What the file says without its scenario, apart from `data`, and what each scenario says."""
    draft = gather(spec.sources[0])
    for block in draft.blocks.values():
        if block.address != DataBlock.kind:
            yield from block.statements
    yield from draft.scenarios.values()


def _names_reached(formulas: Iterable[s.Syntax], definitions: Mapping[str, s.Syntax]) -> set[str]:
    """The defined names that the formulas read, directly or through one another."""
    reached: set[str] = set()
    waiting = list(formulas)
    while waiting:
        part = waiting.pop()
        name = _name_read(part)
        if name is None:
            waiting += _parts_read(part)
        elif name in definitions and name not in reached:
            reached.add(name)
            waiting.append(definitions[name])
    return reached


def _name_read(part: s.Syntax) -> str | None:
    """`x`, for `x` or `data.x`."""
    match part:
        case s.Name():
            return part.name
        case s.Attribute(base=s.Name(name=DataBlock.kind)):
            return part.attribute.name
    return None


def _parts_read(part: s.Syntax) -> Iterable[s.Syntax]:
    """Its parts, without the names that it gives to an argument, a key or a component, and those after a dot."""
    match part:
        case s.Attribute():
            return [part.base]
        case s.Argument() | s.Assignment(target=s.Name()):
            return [part.value]
        case s.Observation():
            return [part.observed, part.distribution]
    return s.children(part)


def _unused_years(model: Model) -> Iterator[Problem]:
    model_years = model.axes.year
    for _, table, node in model.tables:
        years = table.dim(Role.YEAR)
        if years is None:
            continue
        rows = zip(years.labels, table.values, strict=True)
        outside = model_years.lacks(year for year, values in rows if np.isfinite(values).any())
        if outside:
            cause = msg(
                "{file} has values for {outside}, outside the model's years {years}, which are not used",
                file=table.name,
                outside=spell_labels(outside),
                years=spell_labels(model_years.labels),
            )
            yield Problem("unused-years", cause, node.span)
