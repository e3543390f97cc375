"""Finds what to compare of a model's family: what its `comparison.py` says, or else all that it gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cbadsl.families import family_part
from cbadsl.graph.node import Node
from cbadsl.model.comparison import Comparer, FamilyComparison, Section, section_of
from cbadsl.model.model import Model
from cbadsl.population.details import AsList
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS
from cbadsl.spec.blocks.population import FleetBlock

# The outline of every model has sections for these.
_OUTLINED_BLOCKS = (FleetBlock, *ADVICE_BLOCKS)


def family_comparison(model: Model) -> FamilyComparison:
    """What is compared of the model's family, beside what any model has."""
    module = family_part(model.spec.stock.model, "comparison")
    if module is None:
        return _strict_comparison(model)
    comparison: Comparer = module.COMPARISON
    return comparison(model)


def _strict_comparison(model: Model) -> FamilyComparison:
    """For a family that does not say what matters: every detail counts, under its own name."""
    span = model.spec.stock.origin.span
    details = Section("results", span=span, is_searched=True)
    for path, leaf in _leaves(model.details, ()):
        name = ".".join(path)
        if isinstance(leaf, AsList):
            details.quantities[name] = leaf.node
        elif isinstance(leaf, Node):
            details.quantities[name] = leaf
        else:
            # Numpy's own text would shorten an array, and round it.
            details.settings[name] = str(leaf.tolist() if isinstance(leaf, np.ndarray) else leaf)

    trial = Section("trial", span=span)
    for number, node in enumerate(model.trial, start=1):
        trial.quantities[str(number)] = node

    sections = [details, trial]
    for block in model.spec.blocks:
        if block.labelled in ("name", "optional") and not isinstance(block, _OUTLINED_BLOCKS):
            sections.append(section_of(block))
    return FamilyComparison(sections)


def _leaves(details: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    """Each leaf of nested dictionaries and lists, with the keys and positions that lead to it."""
    if isinstance(details, Mapping):
        for key, value in details.items():
            yield from _leaves(value, (*path, str(key)))
    elif isinstance(details, list | tuple):
        for position, value in enumerate(details, start=1):
            yield from _leaves(value, (*path, str(position)))
    else:
        yield path, details
