"""`estimate(...)`: a value that the fit may change."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import Dimension, Dimensions, ordered
from cbadsl.elaboration.axes import Interval, whole_number
from cbadsl.elaboration.functions import Arg, Site
from cbadsl.elaboration.indexing import padded, piece_labels
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import display
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.primitives import dimensions, primitive, span_of, word

MAX_PARAMETERS = 10_000
MAX_PHASE = 20


@primitive(
    "estimate",
    msg(
        "A value that the fit may change. `over` makes one for each year or age, `within` bounds it, `sum` fixes "
        "the elements' total, `phase` holds it back at first, and `scale` is `log` or `linear`."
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
) -> Node:
    evaluator, address = site.evaluator, _address(site)
    first = start.node()
    listed = {dim.name: dim for dim in (*first.dims, *(dimensions(site, over) if over else ()))}
    whole = ordered(piece_labels(site.scope, dim) for dim in listed.values())
    dims = _not_replaced(site, whole, sum)
    if not all(dims):
        return broadcast(first, [dim for dim in whole if dim.labels])
    bounds = within.value() if within else Interval(None, None)
    if not isinstance(bounds, Interval):
        raise error(
            "bad-value",
            msg("{what} is needed here", what=msg("a range such as 0.1..2")),
            span_of(within),
        )
    unit = common_unit([first, *bounds.ends, *([sum.node()] if sum else [])])
    factor, unit_name = display(unit, evaluator.axes.numbers)
    value = _fixed(first, dims, start) / factor
    lower = _fixed(bounds.first or constant(-np.inf), dims, within) / factor
    upper = _fixed(bounds.last or constant(np.inf), dims, within) / factor
    total = float(_fixed(sum.node(), (), sum)) / factor if sum else None
    _check_start(value, lower, upper, total, start, within, sum)
    positive = bool(np.all((lower > 0) | ((lower == 0) & np.isinf(upper) & (value > 0))))
    logarithmic = word(scale, "log", "linear") == "log" if scale else positive and total is None
    if logarithmic and (total is not None or np.any(value <= 0) or np.any((lower < 0) & np.isfinite(lower))):
        raise error("bad-value", msg("`scale = log` needs values above zero and no `sum`"), span_of(scale))
    stem, _, piece = address.rpartition("[")
    in_own_piece = piece.endswith("]") and any(site.scope.holder(f"#{dim.name}") for dim in dims)
    parameter = Parameter(
        address=address,
        dims=dims,
        start=value,
        lower=np.asarray(np.maximum(lower, 0)) if logarithmic else lower,
        upper=upper,
        phase=_phase(phase),
        logarithmic=logarithmic,
        total=total,
        display_unit=unit_name,
        span=site.span,
        stem=stem if in_own_piece else None,
    )
    leaf = evaluator.found.parameters[address] = Node("parameter", (), dims, parameter=parameter)
    if np.sum([np.prod(found.shape) for found in evaluator.found.parameters.values()]) > MAX_PARAMETERS:
        raise error("too-large", msg("a model may have at most {limit:,} parameters", limit=MAX_PARAMETERS))
    node = in_unit(leaf if factor == 1 else leaf * factor, unit)
    if prior:
        evaluator.found.priors.append((address, node, prior))
    for dim in whole:
        node = padded(node, dim)
    return node


def _address(site: Site) -> str:
    if site.address is None:
        hint = msg("pass the estimate to the function as an argument")
        raise error("misplaced", msg("`estimate` cannot stand here: it would have no address"), None, hint)
    item = site.scope.holder("#item")
    address = site.address + (item["#item"] if item else "")
    if address in site.evaluator.found.parameters:
        cause = msg("two estimates share the address `{address}`", address=address)
        raise error("repeated", cause, None, msg("give one of them a name with `let`"))
    return address


def _not_replaced(site: Site, dims: Dimensions, total: Arg | None) -> Dimensions:
    """The cells left to estimate once overrides such as `f[2013] = 0.07` have fixed theirs."""
    for chosen in site.scope["#patches"] if "#patches" in site.scope and dims else ():
        cells: list[Dimension] = chosen(dims)
        if len(cells) == 1 and total is None:
            dims = tuple(d.only(cells[0].lacks(d.labels)) if d.name == cells[0].name else d for d in dims)
    return dims


def _fixed(node: Node, dims: Dimensions, argument: Arg | None) -> np.ndarray:
    with located(span_of(argument)):
        if not node.is_constant:
            raise error("bad-value", msg("this must be known before the fit, so it cannot hold an estimate"))
        if extra := [dim.name for dim in node.dims if all(dim.name != own.name for own in dims)]:
            raise error("dimension-mismatch", msg("this may not run over {name}", name=extra[0]))
        value = np.array(start_value(broadcast(node, dims)))
        if np.isnan(value).any():
            raise error("missing-value", msg("some of these values are missing"))
    return value


def _check_start(
    value: np.ndarray, lower: np.ndarray, upper: np.ndarray, total: float | None, *arguments: Arg | None
) -> None:
    start, within, summed = (span_of(argument) for argument in arguments)
    if np.any(lower >= upper):
        hint = msg("to fix a value, write it without `estimate`")
        raise error("bad-value", msg("the lower bound must be under the upper one"), within, hint)
    if np.any(outside := (value < lower) | (value > upper) | np.isinf(value)):
        cause = msg(
            "the starting value {start} is outside its bounds, {lower} to {upper}",
            **{k: float(v[outside][0]) for k, v in (("start", value), ("lower", lower), ("upper", upper))},
        )
        raise error("bad-value", cause, start)
    if total is not None and value.size < 2:
        raise error("bad-value", msg("`sum` needs several elements: add `over = …`"), summed)
    if total is not None and not lower.sum() < total < upper.sum():
        raise error("bad-value", msg("no values within the bounds have this sum"), summed)


def _phase(phase: Arg | None) -> int:
    with located(span_of(phase)):
        number = whole_number(phase.node()) if phase else 1
        if not 1 <= number <= MAX_PHASE:
            hint = msg("to fix a value, write it without `estimate`")
            raise error("bad-value", msg("`phase` must be from 1 to {most}", most=MAX_PHASE), None, hint)
    return number
