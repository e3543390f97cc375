"""Sets this run's figures beside the published ones."""

from __future__ import annotations

import math
from collections.abc import Mapping

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches
from cbadsl.graph.node import Given, ProjectedMeanOf, postorder
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import chosen_projection
from cbadsl.management.projection import Projection
from cbadsl.model.published import Figure
from cbadsl.results.advice import Publication, PublishedFigure


def describe_published(
    fitted: Fitted,
    searches: Searches,
    simulations: Mapping[Projection, Simulation],
    supplied: Mapping[str, float],
) -> list[Publication]:
    """Each source's figures beside ours.

    `supplied` holds, by key, the values of `Given` nodes that the run has found, such as a rule's catch.
    """
    figures = fitted.model.published
    if not figures:
        return []
    known = dict(supplied)
    for node in postorder([figure.ours for figure in figures]):
        operation = node.operation
        if isinstance(operation, Given) and isinstance(operation.request, ProjectedMeanOf):
            known[operation.key] = _projected_mean(fitted, searches, simulations, operation.request, known)

    unsolved = [searches.failed([figure.ours]) for figure in figures]
    values = searches.evaluate({str(index): figure.ours for index, figure in enumerate(figures)}, known)
    by_source: dict[str, list[PublishedFigure]] = {}
    for index, figure in enumerate(figures):
        value = math.nan if unsolved[index] else float(values[str(index)])
        by_source.setdefault(figure.source, []).append(_compared(figure, value))
    return [Publication(source=source, figures=compared) for source, compared in by_source.items()]


def _projected_mean(
    fitted: Fitted,
    searches: Searches,
    simulations: Mapping[Projection, Simulation],
    request: ProjectedMeanOf,
    known: Mapping[str, float],
) -> float:
    """The mean over the replicates at a constant F; NaN if it rests on a search with no solution."""
    assert request.f is not None
    projection = chosen_projection(fitted.model.projections, request.projection, request.span)
    f = float(fitted.evaluate({"f": request.f}, known)["f"])
    if searches.failed([request.f, request.of]):
        return math.nan
    trial = simulations[projection].trial({"mean": projection.resolve(request.of)})
    return float(trial(f).means["mean"])


def _compared(figure: Figure, value: float) -> PublishedFigure:
    tolerance = 1e-9 * abs(figure.value) if figure.tolerance is None else figure.tolerance
    agrees = abs(value - figure.value) <= tolerance
    return PublishedFigure(
        name=spell(figure.written.target),
        published=figure.value / figure.scale,
        value=value / figure.scale,
        unit=figure.unit,
        difference=(value - figure.value) / abs(figure.value) if figure.value else None,
        tolerance=spell(figure.written.within) if figure.written.within else None,
        agrees=agrees,
        reason=None if agrees else figure.reason,
    )
