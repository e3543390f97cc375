"""A file to its model."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cbadsl.checks.data import audit
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.context import Context, Variant
from cbadsl.elaboration.definitions import define_names
from cbadsl.families import FAMILIES, family
from cbadsl.graph.leaves import given
from cbadsl.graph.node import postorder, through_forwards
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Source
from cbadsl.library import signature
from cbadsl.management.control_rule import chosen_projection, control_rule
from cbadsl.management.projection import Projection
from cbadsl.management.reference_points import define_reference_points, reference_points
from cbadsl.model.model import Model
from cbadsl.model.pooling import pooling_of
from cbadsl.model.prose import prose_of
from cbadsl.model.published import published_figures
from cbadsl.model.quantities import declared_quantities
from cbadsl.model.soundness import check_whole
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.likelihood import likelihood_terms, prior_terms
from cbadsl.spec.blocks.advice import ControlRuleBlock, ProjectionBlock
from cbadsl.spec.blocks.stock import DataBlock, PublishedBlock
from cbadsl.spec.spec import Spec, read_spec

# Formulas are evaluated by recursion, to a depth that the evaluator itself limits.
_RECURSION_LIMIT = 20_000


def load_spec(file: Path | Source, *, scenario: str | None = None, overrides: Sequence[str] = ()) -> Spec:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    source = file if isinstance(file, Source) else read_source(file)
    return read_spec(source, FAMILIES, signature, scenario=scenario, overrides=overrides)


def load_model(file: Path | Source, *, scenario: str | None = None, overrides: Sequence[str] = ()) -> Model:
    return build_model(load_spec(file, scenario=scenario, overrides=overrides))


def build_model(spec: Spec, *, peel: int | None = None, variant: Variant | None = None) -> Model:
    """With `peel`, that many final years (it may be 0) are taken off and the model has no advice."""
    with _collector_paused(), located(spec.stock.origin.span):
        context = Context(spec, Axes.of(spec.stock, peel, spec.formulas()), variant)
        context.evaluator.supplies.pooling = pooling_of(spec)
        problems = context.problems
        for schema in spec.schemas.values():
            if schema not in (DataBlock, PublishedBlock):
                context.publish(schema)
        define_names(context)
        finish = family(spec.stock.model).define(context)
        dynamics: Dynamics | None = context.model.get("#dynamics")
        equilibria = (
            _define_advice(context, dynamics) if dynamics and "reference_points" in spec.schemas else None
        )
        terms = likelihood_terms(context)
        _evaluate_written(context, with_advice=peel is None)
        problems.raise_any()
        model = Model(context, finish(), terms, dynamics, equilibria, {}, {}, [], [])
        if peel is None:
            _add_advice(model)
        terms |= prior_terms(context)
        problems.raise_any()
        check_whole(model)
        problems.raise_any()
        if peel is None and variant is None:
            context.warnings += audit(model)
    return model


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A growing graph holds no garbage, and looking for it takes half the time of a large build."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _define_advice(context: Context, dynamics: Dynamics) -> Equilibria:
    context.model.entries["trial_f"] = given("trial f")
    context.define("fitted_state", lambda: pick(dynamics.state, "year", context.axes.last_year))
    for rule in context.spec.all(ControlRuleBlock):
        for name, unit in (("advised_f", PLAIN), ("advised_catch", MASS)):
            context.block(rule).entries[name] = given(f"{rule.origin.address}.{name}", (), unit)
    return define_reference_points(context, dynamics)


def _evaluate_written(context: Context, *, with_advice: bool) -> None:
    """Even what nothing uses, so that every error of the file shows at once."""
    scopes = [(context.user, list(context.user.entries))] if with_advice else []
    for block in context.spec.blocks:
        if block.enters_fit or with_advice:
            written = [name for name in block.origin.assignments if name not in block.origin.defaulted]
            scopes.append((context.block(block), [*written, *block.origin.entries]))
    for scope, names in scopes:
        for name in names:
            with context.problems.gather():
                if name in scope:
                    scope[name]


def _add_advice(model: Model) -> None:
    context, dynamics = model.context, model.dynamics
    if dynamics and model.equilibria:
        model.reference_points = reference_points(context)
        for block in context.spec.all(ProjectionBlock):
            projection = model.projections[block.origin.label] = Projection(context, dynamics, block)
            with context.problems.gather(), located(block.origin.span):
                postorder([*projection.outputs.values(), *projection.options.values()], through_forwards)
                _ = projection.precision
        for rule in context.spec.all(ControlRuleBlock):
            with context.problems.gather():
                model.rules.append(control_rule(context, rule, model.projections))
    model.published = [*published_figures(context), *prose_of(context).quotes.values()]
    for figure in model.published:
        for node in postorder([figure.ours]):
            if node.attrs.get("kind") == "projected":
                with context.problems.gather():
                    chosen_projection(
                        model.projections, node.attrs["projection"], node.attrs["span"]
                    ).resolve(node.attrs["of"])
                    if node.attrs["f"] is None:
                        raise error(
                            "missing-argument", msg("say at which F, with `f = …`"), node.attrs["span"]
                        )
    with context.problems.gather():
        declared_quantities(model)
