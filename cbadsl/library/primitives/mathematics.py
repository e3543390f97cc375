"""Functions of numbers, and of arrays along a dimension."""

from __future__ import annotations

from functools import reduce

import numpy as np

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.evaluator import checked
from cbadsl.elaboration.functions import Arg, Site
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit, require_plain, where
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.library.primitives import dimensions, flag, one_dimension, primitive, span_of


def _of_one_number(name: str, doc: Message) -> None:
    def run(site: Site, x: Arg) -> Node:
        return checked(apply(name, x.node()))

    primitive(name, doc)(run)


_of_one_number("exp", msg("e to the power x."))
_of_one_number("expm1", msg("exp(x) - 1, exact for small x."))
_of_one_number("ln", msg("The natural logarithm."))
_of_one_number("sqrt", msg("The square root."))
_of_one_number("tanh", msg("The hyperbolic tangent."))
_of_one_number("abs", msg("The absolute value."))


def _over(site: Site, over: Arg | None, node: Node) -> list[Dimension]:
    return dimensions(site, over, node) if over else list(node.dims)


def presence(node: Node) -> Node:
    if not has_start_value(node):
        return constant(1.0)
    return constant(~np.isnan(start_value(node)), node.dims, hint="present")


@primitive("sum", msg("The sum over a dimension or a range of it; over every cell if `over` is left out."))
def sum_(site: Site, x: Arg, over: Arg | None = None, *, skip_missing: Arg | None = None) -> Node:
    node = x.node()
    dims = _over(site, over, node)
    return shaping.total(where(presence(node), node, 0) if flag(skip_missing) else node, *dims)


@primitive("mean", msg("The mean over a dimension or a range of it; over every cell if `over` is left out."))
def mean(site: Site, x: Arg, over: Arg | None = None, *, skip_missing: Arg | None = None) -> Node:
    node = x.node()
    dims = _over(site, over, node)
    if flag(skip_missing):
        found = shaping.total(where(presence(node), node, 0), *dims) / shaping.total(presence(node), *dims)
    else:
        found = shaping.mean(node, *dims)
    if over is None and node.dim("year") and node.dim("age"):
        site.evaluator.found.grand_means.add(found)
    return found


@primitive("count", msg("The number of cells that are not missing."))
def count(site: Site, x: Arg, over: Arg | None = None) -> Node:
    node = x.node()
    return shaping.total(presence(node), *_over(site, over, node))


def _extreme(name: str, reduction: str, doc: Message) -> None:
    def run(site: Site, x: Arg, y: Arg | None = None, *, over: Arg | None = None) -> Node:
        if y and over:
            raise error("bad-argument", msg("give `{name}` or `{other}`, not both", name="y", other="over"))
        if y:
            return apply(name, x.node(), y.node())
        return reduce(
            lambda node, dim: shaping.reduce(reduction, node, dim), _over(site, over, x.node()), x.node()
        )

    primitive(name, doc)(run)


_extreme("min", "lowest", msg("The smaller of two values, cell by cell, or the least of one value's cells."))
_extreme(
    "max", "highest", msg("The larger of two values, cell by cell, or the greatest of one value's cells.")
)


@primitive("present", msg("1 in each cell that has a value, and 0 in each that is missing."))
def present(site: Site, x: Arg) -> Node:
    return presence(x.node())


@primitive("estimated", msg("`true` if the fit can change the value."))
def estimated(site: Site, x: Arg) -> Node:
    return constant(bool(x.node().varies_with & {"parameter", "forward"}))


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
    both = Node("shape", (), shaping.common_dims((factor, plus.node())))
    return shaping.accumulate(factor, plus.node(), one_dimension(site, over, both))


@primitive(
    "previous", msg("The value `steps` years, ages or seasons before. `first` stands in where there is none.")
)
def previous(
    site: Site, x: Arg, over: Arg | None = None, first: Arg | None = None, steps: Arg | None = None
) -> Node:
    node, years = x.node(), site.evaluator.axes.year
    dim = one_dimension(site, over, node) if over else node.dim("year") or years
    by = whole_number(steps.node()) if steps else 1
    if not 0 < by < len(dim):
        raise error("bad-value", msg("`steps` must be from 1 to {most}", most=len(dim) - 1), span_of(steps))
    if dim.labels[-1] - dim.labels[0] >= len(dim):
        raise error("bad-value", msg("`previous` needs labels with no gaps, not {labels}", labels=str(dim)))
    edge = first.node() if first else constant(0.0)
    unit, later = common_unit([node, edge]), dim.only(dim.labels[by:])
    if dim == years:
        moved = in_unit(shaping.delay(node, edge, years, by), unit)
        return moved if first else shaping.narrow(moved, later)
    moved = shaping.take(shaping.broadcast(node, [dim]), dim.only(dim.labels[:-by]), later)
    return (
        shaping.concat([shaping.broadcast(edge, [dim.only(dim.labels[:by])]), moved], dim.name, unit)
        if first
        else moved
    )


@primitive("as_true_age", msg("The same values over `true_age`, to be multiplied by an ageing-error matrix."))
def as_true_age(site: Site, x: Arg) -> Node:
    node = x.node()
    ages = node.dim("age")
    if ages is None or node.dim("true_age"):
        raise error("dimension-mismatch", msg("this value does not run over {name}", name="age"), x.span)
    return shaping.take(node, ages, Dimension("true_age", Role.AUXILIARY, ages.labels))


@primitive("text", msg("Text in each of the report's languages."))
def text(site: Site, *, en: Arg | None = None, es: Arg | None = None) -> dict[str, str]:
    versions = {language: version for language, version in (("en", en), ("es", es)) if version}
    for version in versions.values():
        if not isinstance(version.value(), str):
            raise error(
                "bad-value",
                msg("{what} is needed here", what=msg("text between double quotes")),
                version.span,
            )
    return {language: version.value() for language, version in versions.items()}
