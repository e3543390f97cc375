"""Data that the file reads and never uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.spec.blocks.stock import DataBlock
from cbadsl.spec.draft import gather
from cbadsl.spec.spec import Spec


def audit(model: Model) -> Iterator[Problem]:
    yield from _unused_names(model.context.spec)
    yield from _unused_years(model)


def _unused_names(spec: Spec) -> Iterator[Problem]:
    """By what the formulas name, since a table that only sets a bound or a start leaves no trace in the graph."""
    entries = spec.one(DataBlock).origin.entries
    definitions: dict[str, s.Syntax] = {**spec.definitions, **entries}
    roots: list[s.Syntax] = []
    for origin in (block.origin for block in spec.blocks if not isinstance(block, DataBlock)):
        roots += [*origin.assignments.values(), *origin.entries.values(), *origin.statements]
        roots += [assumption.value for assumption in origin.assumptions]
    unused = entries.keys() - _reached(roots, definitions)
    if unused and spec.scenarios:
        # What any scenario uses, or the file would use without its scenario, has a use.
        draft = gather(spec.sources[0])
        roots += [
            line for block in draft.blocks.values() if block.address != "data" for line in block.statements
        ]
        unused -= _reached([*roots, *draft.scenarios.values()], definitions)
    for name, entry in entries.items():
        if name in unused:
            cause = msg("`{name}` is in the data, but nothing uses it", name=name)
            yield Problem(
                "unused-data", cause, entry.target.span, msg("a likelihood component may be missing")
            )


def _reached(roots: Iterable[s.Syntax], definitions: dict[str, s.Syntax]) -> set[str]:
    names: set[str] = set()
    stack = list(roots)
    while stack:
        name = ""
        match node := stack.pop():
            case s.Name():
                name = node.name
            case s.Attribute(base=s.Name(name="data")):
                name = node.attribute.name
            case s.Attribute(base=used) | s.Argument(value=used) | s.Assignment(target=s.Name(), value=used):
                stack.append(used)
            case s.Observation():
                stack += [node.observed, node.distribution]
            case _:
                stack += s.children(node)
        if name in definitions and name not in names:
            names.add(name)
            stack.append(definitions[name])
    return names


def _unused_years(model: Model) -> Iterator[Problem]:
    years = model.context.axes.year
    for _, table, node in model.context.evaluator.found.tables:
        if table.dims[:1] == ("year",):
            seen = np.isfinite(table.values).reshape(len(table.values), -1).any(axis=1)
            if outside := years.lacks(year for year, has in zip(table.labels[0], seen, strict=True) if has):
                cause = msg(
                    "{file} has values for {outside}, outside the model's years {years}, which are not used",
                    file=table.name,
                    outside=spell_labels(outside),
                    years=spell_labels(years.labels),
                )
                yield Problem("unused-years", cause, node.attrs["span"])
