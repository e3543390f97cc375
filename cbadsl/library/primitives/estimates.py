"""`estimate(...)`: a value that the fit may change."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Dimension, Dimensions, Role, ordered
from cbadsl.elaboration.axes import Interval, whole_number
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site, WrittenPrior
from cbadsl.elaboration.pieces import piece_labels
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Estimate, Node
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.shaping import broadcast, padded
from cbadsl.graph.units import display
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.primitives import dimensions, flag, needs, primitive, span_of, word

MAX_PARAMETERS = 10_000
MAX_PHASE = 20


@dataclass(frozen=True)
class _Start:
    """An estimate's starting values, its bounds and its fixed sum, in the unit that it is shown in."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    total: float | None


@primitive(
    "estimate",
    msg(
        "A value that the fit may change. `over` makes one for each year or age, `within` bounds it, `sum` fixes "
        "the elements' total, `phase` holds it back at first, and `scale` is `log` or `linear`. With "
        "`random = true` it is a random effect, whose distribution is its `prior`."
    ),
)
def estimate(
    site: Site,
    start: Arg,
    *,
    over: Arg | None = None,
    within: Arg | None = None,
    prior: Arg | None = None,
    phase: Arg | None = None,
    sum: Arg | None = None,
    scale: Arg | None = None,
    random: Arg | None = None,
) -> Node:
    address = _address(site)
    first = start.node()
    whole = _dimensions_of(site, first, over)
    dims = whole if sum else _not_replaced(site, whole)
    if any(len(dim) == 0 for dim in dims):
        # Overrides or a retrospective peel have left nothing to estimate.
        return broadcast(first, [dim for dim in whole if dim.labels])

    bounds = within.value() if within else Interval(None, None)
    if not isinstance(bounds, Interval):
        raise needs(msg("a range such as 0.1..2"), span_of(within))
    with_units = [first, *bounds.ends]
    if sum:
        with_units.append(sum.node())
    unit = common_unit(with_units)
    factor, unit_name = display(unit, site.evaluator.axes.numbers)
    begin = _Start(
        value=_fixed(first, dims, start) / factor,
        lower=_fixed(bounds.first or constant(-np.inf), dims, within) / factor,
        upper=_fixed(bounds.last or constant(np.inf), dims, within) / factor,
        total=float(_fixed(sum.node(), (), sum)) / factor if sum else None,
    )
    _check_bounds(begin, start, within)
    _check_total(begin, sum)
    is_logarithmic = _is_logarithmic(begin, scale)
    is_random = flag(random)
    if is_random and sum:
        hint = msg("leave out `sum`: the mean of random effects is that of their distribution")
        raise error("bad-argument", msg("random effects cannot have a fixed sum"), sum.span, hint)

    parameter = Parameter(
        address=address,
        dims=dims,
        start=begin.value,
        lower=np.asarray(np.maximum(begin.lower, 0)) if is_logarithmic else begin.lower,
        upper=begin.upper,
        phase=_phase(phase),
        logarithmic=is_logarithmic,
        total=begin.total,
        display_unit=unit_name,
        span=site.span,
        stem=_stem(site, address, dims),
        random=is_random,
    )
    leaf = _declare(site, parameter)
    node = in_unit(leaf if factor == 1 else leaf * factor, unit)
    if prior:
        has_fixed_years = any(dim.role is Role.YEAR and dim not in dims for dim in whole)
        site.evaluator.found.priors.append(WrittenPrior(address, node, prior, has_fixed_years))
    for dim in whole:
        node = padded(node, dim)
    return node


def _address(site: Site) -> str:
    """The estimate's address, which no other may have."""
    if site.address is None:
        hint = msg("pass the estimate to the function as an argument")
        raise error("misplaced", msg("`estimate` cannot stand here: it would have no address"), None, hint)
    address = site.address + site.scope.place.item
    if address in site.evaluator.found.parameters:
        cause = msg("two estimates share the address `{address}`", address=address)
        raise error("repeated", cause, None, msg("give one of them a name with `let`"))
    return address


def _stem(site: Site, address: str, dims: Dimensions) -> str | None:
    """Inside a piece, the elements are named `f[1990]` and not `f[1990..1999][1990]`."""
    stem, _, piece = address.rpartition("[")
    runs_over_its_piece = any(dim.name in site.scope.place.pieces for dim in dims)
    if piece.endswith("]") and runs_over_its_piece:
        return stem
    return None


def _dimensions_of(site: Site, start: Node, over: Arg | None) -> Dimensions:
    """What the estimate runs over: whatever its start does, and `over`."""
    dims = {dim.name: dim for dim in start.dims}
    if over:
        dims.update({dim.name: dim for dim in dimensions(site, over)})
    return ordered(piece_labels(site.scope, dim) for dim in dims.values())


def _not_replaced(site: Site, dims: Dimensions) -> Dimensions:
    """The cells left to estimate once overrides such as `f[2013] = 0.07` have fixed theirs."""
    if not dims:
        return dims
    for replaced_cells in site.scope.overrides:
        cells = replaced_cells(dims)
        # Only whole labels can be taken out. One cell of a matrix stays, and is not used.
        if len(cells) == 1:
            dims = tuple(_without(dim, cells[0]) for dim in dims)
    return dims


def _without(dim: Dimension, replaced: Dimension) -> Dimension:
    if dim.name != replaced.name:
        return dim
    return dim.only(replaced.lacks(dim.labels))


def _declare(site: Site, parameter: Parameter) -> Node:
    """Adds a parameter to the model's, and gives its node."""
    declared = site.evaluator.found.parameters
    leaf = Node(Estimate(parameter), (), parameter.dims)
    declared[parameter.address] = leaf
    if sum(math.prod(node.shape) for node in declared.values()) > MAX_PARAMETERS:
        raise error("too-large", msg("a model may have at most {limit:,} parameters", limit=MAX_PARAMETERS))
    return leaf


def _is_logarithmic(begin: _Start, scale: Arg | None) -> bool:
    """Whether the search works on the logarithm. By default it does where the bounds keep the value positive."""
    if scale is None:
        has_no_limit_but_zero = (begin.lower == 0) & np.isinf(begin.upper) & (begin.value > 0)
        is_positive = bool(np.all((begin.lower > 0) | has_no_limit_but_zero))
        return is_positive and begin.total is None
    if word(scale, "log", "linear") == "linear":
        return False
    has_negative_bound = np.any((begin.lower < 0) & np.isfinite(begin.lower))
    if begin.total is not None or np.any(begin.value <= 0) or has_negative_bound:
        raise error("bad-value", msg("`scale = log` needs values above zero and no `sum`"), scale.span)
    return True


def _fixed(node: Node, dims: Dimensions, argument: Arg | None) -> np.ndarray:
    """The values of a start or a bound, one for each element."""
    with located(span_of(argument)):
        if not node.is_constant:
            raise error("bad-value", msg("this must be known before the fit, so it cannot hold an estimate"))
        names = [dim.name for dim in dims]
        for dim in node.dims:
            if dim.name not in names:
                raise error("dimension-mismatch", msg("this may not run over {name}", name=dim.name))
        value = np.array(start_value(broadcast(node, dims)))
        if np.isnan(value).any():
            raise error("missing-value", msg("some of these values are missing"))
    return value


def _check_bounds(begin: _Start, start: Arg, within: Arg | None) -> None:
    if np.any(begin.lower >= begin.upper):
        hint = msg("to fix a value, write it without `estimate`")
        raise error("bad-value", msg("the lower bound must be under the upper one"), span_of(within), hint)
    outside = (begin.value < begin.lower) | (begin.value > begin.upper) | np.isinf(begin.value)
    if np.any(outside):
        cause = msg(
            "the starting value {start} is outside its bounds, {lower} to {upper}",
            start=float(begin.value[outside][0]),
            lower=float(begin.lower[outside][0]),
            upper=float(begin.upper[outside][0]),
        )
        raise error("bad-value", cause, start.span)


def _check_total(begin: _Start, total: Arg | None) -> None:
    if begin.total is None:
        return
    if begin.value.size < 2:
        raise error("bad-value", msg("`sum` needs several elements: add `over = …`"), span_of(total))
    if not begin.lower.sum() < begin.total < begin.upper.sum():
        raise error("bad-value", msg("no values within the bounds have this sum"), span_of(total))


def _phase(phase: Arg | None) -> int:
    with located(span_of(phase)):
        number = whole_number(phase.node()) if phase else 1
        if not 1 <= number <= MAX_PHASE:
            hint = msg("to fix a value, write it without `estimate`")
            raise error("bad-value", msg("`phase` must be from 1 to {most}", most=MAX_PHASE), None, hint)
    return number
