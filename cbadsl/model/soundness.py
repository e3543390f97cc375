"""Checks that need the whole graph: what reaches the fit, and which missing values matter."""

from __future__ import annotations

import numpy as np

from cbadsl.checks.model.likely_mistakes import warn_of_slips
from cbadsl.dimensions import spell_labels
from cbadsl.graph.blame import blamed, first_cell, spell_cell
from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.schedule import schedule
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model


def check_whole(model: Model) -> None:
    problems = model.context.problems
    terms = [term.value for term in model.terms.values()]
    results = [*model.results(), *model.trial]
    schedule([*terms, *results])
    _keep_advice_out(model, postorder([*terms, *model.population.series.values()], through_forwards))
    in_fit, anywhere = needed_cells(terms), needed_cells([*terms, *results])
    problems.add(*(problem for node, used in anywhere.items() if (problem := _missing(node, used))))
    estimates = sorted(
        model.context.evaluator.found.parameters.values(), key=lambda node: _order(model, node)
    )
    model.parameter_nodes = tuple(node for node in estimates if node in in_fit and in_fit[node].any())
    drawn = [node for node in postorder(model.trial, through_forwards) if node.op == "parameter"]
    model.parameter_nodes += tuple(node for node in drawn if node not in estimates)
    for node in estimates:
        # An estimate that the fit does not use may still be part of an array that it does. It keeps its start.
        node.held = node not in model.parameter_nodes
        _check_estimate(model, node, in_fit.get(node), node in anywhere and bool(anywhere[node].any()))
    warn_of_slips(model, [*terms, *results], anywhere)


def _order(model: Model, node: Node) -> tuple[int, int]:
    span: Span = node.attrs["parameter"].span
    sources = model.context.spec.sources
    return (sources.index(span.source) if span.source in sources else len(sources), span.start)


def _keep_advice_out(model: Model, fitted: list[Node]) -> None:
    """This is why projection settings can never move the fit."""
    for node in fitted:
        if node.op in ("draw", "given", "ahead") or node.attrs.get("advice") or node.attrs.get("searched"):
            users = (part for part in fitted if part.attrs.get("span") and node in postorder([part]))
            span = node.attrs.get("span") if node.op != "name" else None
            span = span or next((part.attrs["span"] for part in users if not part.attrs.get("advice")), None)
            cause = msg("the fitted model cannot depend on reference points, projections or random numbers")
            if node.op == "ahead":
                cause = msg(
                    "there is no {dimension} {label}", dimension="year", label=node.dims[0].labels[-1]
                )
            model.context.problems.add(Problem("advice-in-fit", cause, span))
            return


def _missing(node: Node, used: np.ndarray) -> Problem | None:
    if node.op not in ("constant", "observed") or not (gaps := used & np.isnan(node.attrs["value"])).any():
        return None
    cell = first_cell(gaps, node.dims)
    name = node.attrs.get("hint") or node.attrs.get("key") or "missing"
    cause = msg("`{name}` is needed at {cell}, but has no value there", name=name, cell=spell_cell(cell))
    hint = msg("correct the table, or declare a rule with `fill(x, with = …)`")
    if gaps.sum() > 1 and node.dims:
        dim = node.dims[0]
        labels = [label for label, row in zip(dim.labels, gaps, strict=True) if row.any()]
        hint = msg(
            "{count} values are missing, in {dimension} {labels}: correct the table, or use `fill(x, with = …)`",
            count=int(gaps.sum()),
            dimension=dim.name,
            labels=spell_labels(labels),
        )
    return blamed(Problem("missing-value", cause, node.attrs.get("span"), hint), node, cell, np.isnan)


def _check_estimate(model: Model, node: Node, fitted: np.ndarray | None, is_used: bool) -> None:
    parameter, context = node.attrs["parameter"], model.context
    owner = max(
        (block for block in context.spec.blocks if parameter.address.startswith(block.origin.address + ".")),
        key=lambda block: len(block.origin.address),
        default=None,
    )
    if owner and not owner.enters_fit:
        cause = msg("an estimate cannot stand in a `{kind}` block", kind=owner.kind)
        context.problems.add(Problem("advice-in-fit", cause, parameter.span))
    elif not is_used:
        cause = msg("`{name}` is never used, so it is not estimated", name=parameter.address)
        context.warnings.append(Problem("unused-estimate", cause, parameter.span))
    elif (fitted is None or not fitted.all()) and not context.axes.peeled:
        idle = np.ones(node.shape, dtype=bool) if fitted is None else ~fitted
        names = [
            name for name, unused in zip(parameter.element_addresses, idle.ravel(), strict=True) if unused
        ]
        cause = msg("no likelihood component depends on {names}", names=names[:5] + ["…"] * (len(names) > 5))
        hint = msg("leave these out of `over`, fix them, or add data or a prior that informs them")
        context.problems.add(Problem("idle-estimate", cause, parameter.span, hint))
