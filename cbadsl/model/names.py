"""The first step in building a model: every name of the file is declared, and none is yet evaluated."""

from __future__ import annotations

from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.context import Context, Variant
from cbadsl.elaboration.definitions import define_names
from cbadsl.elaboration.supplies import Pooling
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.library import FUNCTION_MEANINGS, whole_library
from cbadsl.population.family import Family, Population
from cbadsl.spec.blocks.stock import DIVISIONS, DataBlock, PublishedBlock, StockBlock
from cbadsl.spec.spec import Spec


def new_context(
    spec: Spec, family: Family, pooling: Pooling, peel: int | None = None, variant: Variant | None = None
) -> Context:
    """A context that knows the dimensions and the library."""
    _refuse_other_divisions(spec.stock, family)
    axes = Axes.of(spec.stock, peel, spec.formulas(), family.dimensions(spec))
    context = Context(spec, axes, whole_library(), FUNCTION_MEANINGS, variant)
    context.evaluator.supplies.pooling = pooling
    return context


def _refuse_other_divisions(stock: StockBlock, family: Family) -> None:
    for key in DIVISIONS:
        if key in stock.origin.assignments and key not in family.divisions:
            cause = msg("the model family `{family}` cannot take `{name}`", family=stock.model, name=key)
            raise error("misplaced", cause, stock.span_of(key), msg("`catch_at_age` can"))


def declare_names(context: Context, family: Family) -> Population:
    """Declares the blocks, the analyst's own names and the family's."""
    for schema in context.spec.schemas.values():
        if schema not in (DataBlock, PublishedBlock):
            context.publish(schema)
    define_names(context)
    return family.population(context)
