"""Catch at age times weight, against the landings.

No block says which tables belong together. They are found by their units and dimensions, and are
taken to belong together when they agree in most years.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from cbadsl.checks.data.subjects import Finding, data_entries
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.units import FISH, MASS
from cbadsl.graph.values import start_value
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

# All are natural logarithms of ratios.
_LEAST_GAP = 0.03
_LEAST_OFFSET = 0.1
_NEAR = 0.25
_GAPS_OVER_SCATTER = 6
_MOST_TRIALS = 500


@dataclass(frozen=True)
class _Comparison:
    weight: str
    landings: str
    years: np.ndarray
    computed: np.ndarray
    landed: np.ndarray

    @property
    def gaps(self) -> np.ndarray:
        return np.log(self.computed / self.landed)

    @property
    def offset(self) -> float:
        return float(np.median(self.gaps))

    @property
    def scatter(self) -> float:
        return _scatter(self.gaps)

    @property
    def belongs_together(self) -> bool:
        """They nearly agree, or rise and fall together as they would with a wrong unit."""
        if abs(self.offset) < _NEAR:
            return self.scatter < _NEAR / 2
        return len(self.years) >= 5 and self.scatter < min(0.05, _scatter(np.log(self.landed)) / 4)


def _scatter(values: np.ndarray) -> float:
    return float(np.median(np.abs(values - np.median(values))))


def audit(model: Model) -> Iterator[Finding]:
    data = data_entries(model)
    counts = {
        name: node for name, node in data.items() if node.unit == FISH and _runs_over(node, "year", "age")
    }
    if not counts:
        return
    masses = {name: node for name, node in (data | _model_weights(model)).items() if node.unit == MASS}
    weights = {
        name: node
        for name, node in masses.items()
        if _runs_over(node, "age") or _runs_over(node, "year", "age")
    }
    landings = {name: node for name, node in masses.items() if name in data and _runs_over(node, "year")}
    for name, node in counts.items():
        trials = islice(product(weights.items(), landings.items()), _MOST_TRIALS)
        compared = (_compare(model, node, *weight, *landed) for weight, landed in trials)
        fitting = [found for found in compared if found and found.belongs_together]
        if fitting:
            # Where a filled table and the raw one do equally well, the filled one covers more years.
            best = min(
                fitting, key=lambda c: (round(min(abs(c.offset), _NEAR) + c.scatter, 3), -len(c.years))
            )
            yield from _findings(name, node, best)


def _runs_over(node: Node, *names: str) -> bool:
    return tuple(dim.name for dim in node.dims if dim.name != "season") == names


def _model_weights(model: Model) -> dict[str, Node]:
    """Fixed weights under a key of the file, such as `growth.catch`, which need not be data."""
    roots = [*model.population.series.values(), *(term.value for term in model.terms.values())]
    nodes = postorder(roots, through_forwards)
    return {
        n.attrs["name"]: n
        for n in nodes
        if n.op == "name" and "key" in n.attrs and n.is_constant and n.dim("age")
    }


def _laid_out(model: Model, node: Node) -> np.ndarray:
    """By year, season and age: NaN where the node stops short, and one cell where it does not vary."""
    dims = [
        model.context.axes.dims.get(name) if node.dim(name) else None for name in ("year", "season", "age")
    ]
    full = np.full([len(dim) if dim else 1 for dim in dims], np.nan)
    own = [node.dim(dim.name) if dim else None for dim in dims]
    if not any(dim.lacks(part.labels) for dim, part in zip(dims, own, strict=True) if dim and part):
        places = [
            dim.positions(part.labels) if dim and part else (0,) for dim, part in zip(dims, own, strict=True)
        ]
        full[np.ix_(*places)] = start_value(node).reshape([len(place) for place in places])
    return full


def _compare(
    model: Model, counts: Node, weight_name: str, weight: Node, name: str, landings: Node
) -> _Comparison | None:
    numbers, weights = _laid_out(model, counts), _laid_out(model, weight)
    if weights.shape[1] > numbers.shape[1]:
        return None
    computed = np.where(numbers == 0, 0, numbers * weights).sum(axis=(1, 2))
    landed = _laid_out(model, landings).sum(axis=(1, 2))
    both = (computed > 0) & (landed > 0)
    years = np.array(model.context.axes.year.labels)
    return (
        _Comparison(weight_name, name, years[both], computed[both], landed[both]) if both.sum() >= 3 else None
    )


def _findings(name: str, counts: Node, found: _Comparison) -> Iterator[Finding]:
    code, names = (
        "catch-against-landings",
        {"counts": name, "weight": found.weight, "landings": found.landings},
    )
    tables = [part.attrs["table"] for part in postorder([counts]) if "table" in part.attrs]
    offset = found.offset
    if abs(offset) > _LEAST_OFFSET:
        cause = msg(
            "`{counts}` times `{weight}` is typically {ratio:,.4g} times `{landings}`",
            ratio=math.exp(offset),
            **names,
        )
        yield Finding(code, cause, counts.attrs["span"], msg("check the units of all three"))
    limit = max(_LEAST_GAP, _GAPS_OVER_SCATTER * found.scatter)
    apart = (np.abs(found.gaps - offset) > limit) & (np.abs(found.gaps) > _LEAST_GAP)
    for index in sorted(np.flatnonzero(apart), key=lambda index: -abs(found.gaps[index] - offset)):
        year, computed, landed = (
            int(found.years[index]),
            float(found.computed[index]),
            float(found.landed[index]),
        )
        cause = msg(
            "in {year}, `{counts}` times `{weight}` is {computed:,.0f} t, {ratio:.2f} times the {landed:,.0f} t of "
            "`{landings}`",
            year=year,
            computed=computed,
            landed=landed,
            ratio=computed / landed,
            **names,
        )
        span = tables[0].locate(year=year)[1] if len(tables) == 1 else None
        yield Finding(code, cause, span or counts.attrs["span"], None, year)
