"""A spec and its family to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType

from cbadsl.elaboration.context import Context, Variant
from cbadsl.elaboration.formulas import Formulas
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Given, Node
from cbadsl.management.yield_per_recruit import YieldCurve, yield_curves
from cbadsl.model.advice import AdviceParts, advice_parts, declare_advice
from cbadsl.model.model import Builder, Model
from cbadsl.model.names import declare_names, new_context
from cbadsl.model.pooling import pooling_of
from cbadsl.model.soundness import UsedCells, check_whole, fitted_estimates
from cbadsl.population.details import nodes_in
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.family import Family
from cbadsl.population.likelihood import likelihood_terms, prior_terms, shortfall_terms
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.spec import Spec


def assemble(
    spec: Spec, family: Family, builder: Builder, *, peel: int | None = None, variant: Variant | None = None
) -> tuple[Model, UsedCells]:
    """The model, and the cells of its nodes that are used. Each stage reports all its errors at once.

    With `peel`, that many final years (it may be 0) are taken off and the model has no advice.
    """
    context = new_context(spec, family, pooling_of(spec, family), peel, variant)
    population = declare_names(context, family)
    advised = None
    equilibria = None
    if isinstance(population, Dynamics) and ReferencePointsBlock.kind in spec.schemas:
        advised = population
        equilibria = declare_advice(context, advised)
    terms = likelihood_terms(context)
    with_advice = spec.with_advice and peel is None
    _evaluate_written(context, with_advice=with_advice)
    context.problems.raise_any()

    population.check()
    details = population.further_sections()
    series = population.yearly_series()
    advice = advice_parts(context, advised) if with_advice else AdviceParts()
    terms |= prior_terms(population)
    # With nothing else to fit, a penalty alone would pass the starting values off as estimates.
    if terms:
        terms |= shortfall_terms(population)
    context.problems.raise_any()

    curves = yield_curves(context)
    trial = population.trial_results()
    shown = [*series.values(), *nodes_in(details), *_shown_by_advice(context, advice, curves)]
    used = check_whole(context, [term.value for term in terms.values()], list(series.values()), shown + trial)
    parameter_nodes = fitted_estimates(context, used, trial)
    context.problems.raise_any()

    held = frozenset(context.evaluator.found.parameters.values()) - set(parameter_nodes)
    model = Model(
        spec=spec,
        axes=context.axes,
        formulas=Formulas(context),
        found=context.evaluator.found,
        # A view, because a default counts only once some result has used it.
        defaults=MappingProxyType(context.defaults),
        warnings=tuple(context.warnings),
        population=population,
        series=series,
        details=details,
        trial=tuple(trial),
        terms=terms,
        parameter_nodes=parameter_nodes,
        held_estimates=held,
        equilibria=equilibria,
        reference_points=advice.reference_points,
        yield_curves=curves,
        projections=advice.projections,
        rules=tuple(advice.rules),
        published=tuple(advice.published),
        prose=advice.prose,
        shown=tuple(shown),
        builder=builder,
    )
    return model, used


def _evaluate_written(context: Context, *, with_advice: bool) -> None:
    """Evaluates even what nothing uses, so that every error of the file shows at once."""
    wanted: list[tuple[Scope, list[str]]] = []
    if with_advice:
        wanted.append((context.user, list(context.user.entries)))
    for block in context.spec.blocks:
        if block.enters_fit or with_advice:
            written = [name for name in block.origin.assignments if name not in block.origin.defaulted]
            wanted.append((context.block(block), [*written, *block.origin.entries]))
    for scope, names in wanted:
        for name in names:
            with context.problems.gather():
                scope.get(name)


def _shown_by_advice(
    context: Context, advice: AdviceParts, curves: Mapping[str | None, YieldCurve]
) -> Iterable[Node]:
    """The nodes whose values a run shows after the fit."""
    for point in advice.reference_points.values():
        yield from point.values.values()
    for projection in advice.projections.values():
        yield from projection.results()
    for rule in advice.rules:
        yield from rule.formulas
    for curve in curves.values():
        for on_curve in curve.points.values():
            yield on_curve.node("yield")
    for figure in advice.published:
        yield figure.ours
    for node in context.evaluator.found.givens:
        if isinstance(node.operation, Given) and node.operation.request:
            yield node.operation.request.of
