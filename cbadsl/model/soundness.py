"""Checks that need the whole graph: what reaches the fit, and which missing values matter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from cbadsl.dimensions import Role, spell_labels
from cbadsl.elaboration.context import Context
from cbadsl.graph.blame import blamed, first_cell, spell_cell
from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import (
    Ahead,
    Constant,
    Draw,
    Estimate,
    Given,
    Named,
    Node,
    Observed,
    Root,
    postorder,
    through_forwards,
)
from cbadsl.graph.schedule import schedule
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.spec.keys import Block
from cbadsl.spec.spec import Spec

_MOST_NAMES_SHOWN = 5


@dataclass(frozen=True)
class UsedCells:
    """For each node, a mask of the cells that are used: by the objective, and by anything that a run computes."""

    # The objective's terms and every result.
    roots: list[Node]
    in_fit: Mapping[Node, np.ndarray]
    anywhere: Mapping[Node, np.ndarray]


def check_whole(context: Context, terms: list[Node], series: list[Node], results: list[Node]) -> UsedCells:
    """Adds to the context's problems whatever is wrong with the graph as a whole."""
    roots = terms + results
    # Refuses quantities that depend on one another within a year.
    schedule(roots)
    _keep_advice_out(context, postorder(terms + series, through_forwards))
    used = UsedCells(roots, needed_cells(terms), needed_cells(roots))
    for node, cells in used.anywhere.items():
        problem = _missing_value(node, cells)
        if problem:
            context.problems.add(problem)
    for estimate in _declared_estimates(context):
        _check_estimate(context, estimate, used)
    return used


def fitted_estimates(context: Context, used: UsedCells, trial: list[Node]) -> tuple[Node, ...]:
    """The model's parameters: the estimates that the objective uses, and then any that the family draws."""
    declared = _declared_estimates(context)
    parameters = [node for node in declared if _is_used(node, used.in_fit)]
    for node in postorder(trial, through_forwards):
        if isinstance(node.operation, Estimate) and node not in declared:
            parameters.append(node)
    return tuple(parameters)


def _is_used(node: Node, cells: Mapping[Node, np.ndarray]) -> bool:
    return node in cells and bool(cells[node].any())


def _declared_estimates(context: Context) -> list[Node]:
    """Every `estimate(…)`, in the order of the file, its includes and the overrides."""
    sources = context.spec.sources

    def place(node: Node) -> tuple[int, int]:
        span = node.parameter.span
        assert span is not None
        file = sources.index(span.source) if span.source in sources else len(sources)
        return file, span.start

    return sorted(context.evaluator.found.parameters.values(), key=place)


def _keep_advice_out(context: Context, fitted: list[Node]) -> None:
    """Refuses a fit that depends on the advice. This is why projection settings can never move the fit."""
    node = next(filter(_belongs_to_advice, fitted), None)
    if node is None:
        return
    cause = msg("the fitted model cannot depend on reference points, projections or random numbers")
    if isinstance(node.operation, Ahead):
        years = node.dims[0]
        cause = msg("there is no {dimension} {label}", dimension=years.name, label=years.last)
    context.problems.add(Problem("advice-in-fit", cause, _place_of_use(node, fitted)))


def _belongs_to_advice(node: Node) -> bool:
    is_searched = isinstance(node.operation, Root) and node.operation.is_searched
    return isinstance(node.operation, Draw | Given | Ahead) or node.is_advice or is_searched


def _place_of_use(node: Node, fitted: list[Node]) -> Span | None:
    """Where the fitted model reads a node. A name's own place is only where it is defined."""
    if node.span and not isinstance(node.operation, Named):
        return node.span
    for user in fitted:
        if user.span and not user.is_advice and node in postorder([user]):
            return user.span
    return None


def _missing_value(node: Node, used: np.ndarray) -> Problem | None:
    """The problem with data that lack a value in a cell which is used."""
    operation = node.operation
    if not isinstance(operation, Constant | Observed):
        return None
    gaps = used & np.isnan(operation.value)
    if not gaps.any():
        return None
    cell = first_cell(gaps, node.dims)
    name = operation.key if isinstance(operation, Observed) else operation.hint
    cause = msg(
        "`{name}` is needed at {cell}, but has no value there", name=name or "missing", cell=spell_cell(cell)
    )
    hint = msg("correct the table, or declare a rule with `fill(x, with = …)`")
    if gaps.sum() > 1:
        dim = node.dims[0]
        labels = [label for label, row in zip(dim.labels, gaps, strict=True) if row.any()]
        hint = msg(
            "{count} values are missing, in {dimension} {labels}: correct the table, or use `fill(x, with = …)`",
            count=int(gaps.sum()),
            dimension=dim.name,
            labels=spell_labels(labels),
        )
    return blamed(Problem("missing-value", cause, node.span, hint), node, cell, np.isnan)


def _check_estimate(context: Context, node: Node, used: UsedCells) -> None:
    """Each element of an estimate must be informed by the objective."""
    parameter = node.parameter
    block = _block_holding(context.spec, parameter.address)
    is_informed = used.in_fit.get(node, np.zeros(node.shape, dtype=bool))
    if block and not block.enters_fit:
        cause = msg("an estimate cannot stand in a `{kind}` block", kind=block.kind)
        context.problems.add(Problem("advice-in-fit", cause, parameter.span))
    elif not _is_used(node, used.anywhere):
        cause = msg("`{name}` is never used, so it is not estimated", name=parameter.address)
        context.warnings.append(Problem("unused-estimate", cause, parameter.span))
    elif not is_informed.all() and not context.axes.peeled:
        idle = list(compress(parameter.element_addresses, ~is_informed.ravel()))
        if len(idle) > _MOST_NAMES_SHOWN:
            idle = [*idle[:_MOST_NAMES_SHOWN], "…"]
        cause = msg("no likelihood component depends on {names}", names=idle)
        hint = msg("leave these out of `over`, fix them, or add data or a prior that informs them")
        hint = _year_past_the_tables(context, node, is_informed) or hint
        context.problems.add(Problem("idle-estimate", cause, parameter.span, hint))


def _year_past_the_tables(context: Context, estimate: Node, is_informed: np.ndarray) -> Message | None:
    """A hint to end the stock's years sooner, if an estimate is idle only after the last year of every table."""
    years = estimate.dim(Role.YEAR)
    of_tables = [read.table.dim(Role.YEAR) for read in context.evaluator.found.tables]
    last = max((dim.last for dim in of_tables if dim is not None), default=None)
    if years is None or last is None:
        return None
    first_idle = int(first_cell(~is_informed, estimate.dims)[years.name])
    if first_idle <= last:
        return None
    return msg(
        "no table has {year}: add its data, or write `years = {first}..{last}` in the `stock` block",
        year=first_idle,
        first=context.axes.year.first,
        last=last,
    )


def _block_holding(spec: Spec, address: str) -> Block | None:
    """The innermost block that an address lies in."""
    holders = [block for block in spec.blocks if address.startswith(block.origin.address + ".")]
    return max(holders, key=lambda block: len(block.origin.address), default=None)
