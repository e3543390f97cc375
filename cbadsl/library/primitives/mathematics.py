"""Functions of numbers, and of arrays along a dimension."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from cbadsl.dimensions import TRUE_AGE, Dimension, Role
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.evaluator import checked
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit, require_plain, where
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Constant, Node, Varying
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.library.primitives import dimensions, flag, needs, one_dimension, primitive, span_of


def _of_one_number(operator: Operator, doc: Message) -> None:
    def run(site: Site, x: Arg) -> Node:
        return checked(apply(operator, x.node()))

    primitive(operator.value, doc)(run)


_of_one_number(Operator.EXP, msg("e to the power x."))
_of_one_number(Operator.EXPM1, msg("exp(x) - 1, exact for small x."))
_of_one_number(Operator.LN, msg("The natural logarithm."))
_of_one_number(Operator.SQRT, msg("The square root."))
_of_one_number(Operator.TANH, msg("The hyperbolic tangent."))
_of_one_number(Operator.ABS, msg("The absolute value."))


def _over(site: Site, over: Arg | None, node: Node) -> list[Dimension]:
    """The dimensions to work along: those of `over`, or else all the node's."""
    return dimensions(site, over, node.dims) if over else list(node.dims)


def presence(node: Node) -> Node:
    """1 in each cell that has a value, and 0 in each that is missing. What the model computes is never missing."""
    if not has_start_value(node):
        return constant(1.0)
    is_present = np.asarray(~np.isnan(start_value(node)), dtype=float)
    return Node(Constant(is_present, hint="present", marks_presence=True), (), node.dims)


@primitive("sum", msg("The sum over a dimension or a range of it; over every cell if `over` is left out."))
def sum_(site: Site, x: Arg, over: Arg | None = None, *, skip_missing: Arg | None = None) -> Node:
    node = x.node()
    dims = _over(site, over, node)
    if flag(skip_missing):
        node = where(presence(node), node, 0)
    return shaping.total(node, *dims)


@primitive("mean", msg("The mean over a dimension or a range of it; over every cell if `over` is left out."))
def mean(site: Site, x: Arg, over: Arg | None = None, *, skip_missing: Arg | None = None) -> Node:
    node = x.node()
    dims = _over(site, over, node)
    if flag(skip_missing):
        total = shaping.total(where(presence(node), node, 0), *dims)
        found = total / shaping.total(presence(node), *dims)
    else:
        found = shaping.mean(node, *dims)
    if over is None and node.dim(Role.YEAR) and node.dim(Role.AGE):
        site.evaluator.found.grand_means.add(found)
    return found


@primitive("count", msg("The number of cells that are not missing."))
def count(site: Site, x: Arg, over: Arg | None = None) -> Node:
    node = x.node()
    return shaping.total(presence(node), *_over(site, over, node))


def _extreme(operator: Operator, reduction: Reduction, doc: Message) -> None:
    def run(site: Site, x: Arg, y: Arg | None = None, *, over: Arg | None = None) -> Node:
        if y and over:
            raise error("bad-argument", msg("give `{name}` or `{other}`, not both", name="y", other="over"))
        if y:
            return apply(operator, x.node(), y.node())
        node = x.node()
        for dim in _over(site, over, node):
            node = shaping.reduce(reduction, node, dim)
        return node

    primitive(operator.value, doc)(run)


_extreme(
    Operator.MIN,
    Reduction.LOWEST,
    msg("The smaller of two values, cell by cell, or the least of one value's cells."),
)
_extreme(
    Operator.MAX,
    Reduction.HIGHEST,
    msg("The larger of two values, cell by cell, or the greatest of one value's cells."),
)


@primitive("present", msg("1 in each cell that has a value, and 0 in each that is missing."))
def present(site: Site, x: Arg) -> Node:
    return presence(x.node())


@primitive("estimated", msg("`true` if the fit can change the value."))
def estimated(site: Site, x: Arg) -> Node:
    return constant(bool(x.node().varies_with & {Varying.ESTIMATE, Varying.STATE}))


@primitive("unit_of", msg("One tonne, one fish or 1: the base unit of the value."))
def unit_of(site: Site, x: Arg) -> Node:
    return constant(1.0, (), x.node().unit)


@primitive("ratio", msg("x / y, where the two must be of the same kind."))
def ratio(site: Site, x: Arg, y: Arg) -> Node:
    common_unit([x.node(), y.node()])
    return in_unit(x.node() / y.node(), PLAIN)


@primitive(
    "accumulate", msg("A running value: `plus` at first, and then `times` the one before, plus `plus`.")
)
def accumulate(site: Site, plus: Arg, over: Arg, times: Arg | None = None) -> Node:
    factor = times.node() if times else constant(1.0)
    require_plain(factor)
    dims = shaping.common_dims((factor, plus.node()))
    return shaping.accumulate(factor, plus.node(), one_dimension(site, over, dims))


@primitive(
    "held_after_last_year",
    msg("A yearly value that keeps that of the terminal year in reference points and projections."),
)
def held_after_last_year(site: Site, x: Arg) -> Node:
    node = x.node()
    years = node.dim(Role.YEAR)
    if years is None:
        return node
    # The terminal year is a time block of its own, and the future takes the last time block.
    last = shaping.broadcast(shaping.pick(node, Role.YEAR, years.last), [years.only([years.last])])
    earlier = years.only(years.labels[:-1])
    if not earlier:
        return last
    return shaping.concat([shaping.narrow(node, earlier), last], years.name, node.unit)


@primitive(
    "previous", msg("The value `steps` years, ages or seasons before. `first` stands in where there is none.")
)
def previous(
    site: Site, x: Arg, over: Arg | None = None, first: Arg | None = None, steps: Arg | None = None
) -> Node:
    node = x.node()
    years = site.evaluator.axes.year
    dim = node.dim(Role.YEAR) or years
    if over:
        dim = one_dimension(site, over, node.dims)
    by = whole_number(steps.node()) if steps else 1
    if not 0 < by < len(dim):
        raise error("bad-value", msg("`steps` must be from 1 to {most}", most=len(dim) - 1), span_of(steps))
    if _has_gaps(dim):
        cause = msg("`previous` needs labels with no gaps, not {labels}", labels=str(dim))
        hint = msg(
            "a walk or an AR(1) cannot skip a year; to hold a year at a value, give that value as an observation "
            "with a small `sd`"
        )
        raise error("bad-value", cause, None, hint if dim.role is Role.YEAR else None)
    edge = first.node() if first else constant(0.0)
    unit = common_unit([node, edge])
    later = dim.only(dim.labels[by:])

    if dim == years:
        # A delay, unlike a move of cells, may close a recursion over years.
        delayed = in_unit(shaping.delay(node, edge, years, by), unit)
        return delayed if first else shaping.narrow(delayed, later)
    earlier = dim.only(dim.labels[:-by])
    moved = shaping.take(shaping.broadcast(node, [dim]), earlier, later)
    if first is None:
        return moved
    head = shaping.broadcast(edge, [dim.only(dim.labels[:by])])
    return shaping.concat([head, moved], dim.name, unit)


def _has_gaps(dim: Dimension) -> bool:
    """Whether some label does not follow straight on from the one before it. Groups never do."""
    if dim.role is Role.GROUP:
        return True
    if dim.edges is not None:
        return any(before[1] != after[0] for before, after in pairwise(dim.edges))
    return dim.last - dim.first >= len(dim)


@primitive("as_true_age", msg("The same values over `true_age`, to be multiplied by an ageing-error matrix."))
def as_true_age(site: Site, x: Arg) -> Node:
    node = x.node()
    ages = node.dim(Role.AGE)
    if ages is None or node.dim(TRUE_AGE):
        raise error(
            "dimension-mismatch", msg("this value does not run over {name}", name=Role.AGE.value), x.span
        )
    return shaping.take(node, ages, Dimension(TRUE_AGE, Role.AUXILIARY, ages.labels))


@primitive("text", msg("Text in each of the report's languages."))
def text(site: Site, *, en: Arg | None = None, es: Arg | None = None) -> dict[str, str]:
    versions = {}
    for language, version in (("en", en), ("es", es)):
        if version is None:
            continue
        value = version.value()
        if not isinstance(value, str):
            raise needs(msg("text between double quotes"), version.span)
        versions[language] = value
    return versions
