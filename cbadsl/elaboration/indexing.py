"""Formulas that choose cells or set them: `x[2023]`, `[0.5, 1, ...]`, `by year { … }`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from typing import TYPE_CHECKING, Any

from cbadsl.dimensions import Dimension, ordered, spell_labels
from cbadsl.elaboration.axes import Interval, Purpose
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit, where
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import FISH, MASS
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import Message, msg

if TYPE_CHECKING:
    from cbadsl.elaboration.evaluator import Evaluator
# A projection sets these, though they do not depend on the stock.
_FISHING = re.compile(r"summary\.f|fleet\.\w+\.f")


def piece_labels(scope: Scope, dim: Dimension) -> Dimension:
    """Inside a piece of `by age { … }`, "the ages" are that piece's."""
    holder = scope.holder(f"#{dim.name}")
    return (
        dim.only(label for label in dim.labels if label in holder[f"#{dim.name}"].labels) if holder else dim
    )


def chosen_labels(
    evaluator: Evaluator, value: Any, purpose: Purpose, name: str | None = None, preferred: Sequence[str] = ()
) -> tuple[Dimension, bool]:
    """The labels that a value stands for, and whether it is a single label rather than a range."""
    axes = evaluator.axes
    if isinstance(value, Node) and value.op == "labels":
        value = value.dims[0]
    if isinstance(value, Dimension):
        if name not in (None, value.name):
            raise error(
                "dimension-mismatch",
                msg("a range of {name} is needed, not {found}", name=name, found=str(value)),
            )
        return value, False
    written = value if isinstance(value, Interval) else evaluator.as_node(value)
    name = name or axes.dimension_of(written, preferred)
    return axes.select(written, name, purpose, ahead=purpose == "index"), isinstance(written, Node)


def _cells(
    evaluator: Evaluator,
    dims: Sequence[Dimension],
    arguments: Sequence[s.Argument],
    scope: Scope,
    purpose: Purpose,
) -> list[tuple[Dimension, bool]]:
    names = [dim.name for dim in dims]
    in_order = len(arguments) == len(names) > 1 and not any(argument.name for argument in arguments)
    chosen: list[tuple[Dimension, bool]] = []
    for index, argument in enumerate(arguments):
        name = argument.name.name if argument.name else names[index] if in_order else None
        with located(argument.span):
            dim, single = chosen_labels(
                evaluator, evaluator.value(argument.value, scope), purpose, name, names
            )
            if any(dim.name == earlier.name for earlier, _ in chosen):
                raise error("repeated", msg("`{name}` is given twice", name=dim.name))
            if dim.name not in (*names, "year") and not argument.name and single:
                raise error("dimension-mismatch", msg("this value does not run over {name}", name=dim.name))
        chosen.append((dim, single))
    if not chosen:
        raise error("bad-argument", msg("say which cells are meant, as in `x[2023]`"))
    return chosen


def index(evaluator: Evaluator, formula: s.Index, scope: Scope) -> Node | Dimension:
    base = evaluator.value(formula.base, scope)
    if isinstance(base, Dimension):
        (dim, _), *more = _cells(evaluator, [base], formula.arguments, scope, "index")
        if more or dim.name != base.name or base.lacks(dim.labels):
            raise shaping.lacks_labels(base, base.lacks(dim.labels))
        return dim
    with located(formula.base.span):
        node = evaluator.as_node(base)
    last_year = evaluator.axes.last_year
    cells = _cells(evaluator, node.dims, formula.arguments, scope, "index")
    for dim, single in sorted(cells, key=lambda cell: cell[0].name == "year"):
        if dim.name != "year" and not node.dim(dim.name) and _is_total(node):
            # A rate may be the same at every age, but a total is not each age's share.
            hint = msg("for some ages only, write `biomass(ages = 2..)` or `sum(…, over = ages[2..])`")
            cause = msg("this value does not run over {name}", name=dim.name)
            raise error("dimension-mismatch", cause, None, hint if dim.name == "age" else None)
        if dim.name == "year" and dim.labels[-1] > last_year and "ahead" not in node.varies_with:
            node = _ahead(node, dim, evaluator.axes.year, formula)
        node = shaping.pick(node, dim.name, dim.labels[0]) if single else shaping.broadcast(node, [dim])
    return node


def _is_total(node: Node) -> bool:
    return "forward" in node.varies_with and (node.unit.agrees(MASS) or node.unit == FISH)


def _ahead(node: Node, years: Dimension, history: Dimension, formula: s.Index) -> Node:
    """A value in years that only a projection can give."""
    goes_on = "forward" in node.varies_with and node.dim("year") is not None
    goes_on = goes_on or any(
        _FISHING.fullmatch(part.attrs.get("name", "")) for part in postorder([node], _same_cells)
    )
    if not goes_on or years.labels[0] < history.labels[-1]:
        cause = msg("there is no {dimension} {label}", dimension="year", label=years.labels[-1])
        raise error("unknown-label", cause, None, msg("the model covers {labels}", labels=str(history)))
    return Node("ahead", (node,), (years, *shaping.others(node, "year")), node.unit, span=formula.span)


def _same_cells(node: Node) -> tuple[Node, ...]:
    return () if node.attrs.get("along") == "year" or node.attrs.get("settled") else node.args


def list_of(evaluator: Evaluator, formula: s.ListOf, scope: Scope) -> Node:
    if formula.dimension is None and "age" not in evaluator.axes.dims:
        hint: Message | None = msg("for one value each year, write `by year […]`")
        raise error(
            "unknown-dimension", msg("a bare list runs over age, and this model has no ages"), None, hint
        )
    dim = piece_labels(scope, evaluator.axes.named(formula.dimension.name if formula.dimension else "age"))
    written = formula.items[: len(dim)] if dim.name == "year" and evaluator.axes.peel else formula.items
    if len(written) > len(dim) or (len(written) < len(dim) and not formula.repeats_last):
        cause = msg("this list has {count} values for {labels}", count=len(written), labels=str(dim))
        hint = msg("end it with `...` to repeat the last value") if len(written) < len(dim) else None
        raise error("dimension-mismatch", cause, None, hint)
    items = []
    for item, label in zip(written, dim.labels, strict=False):
        with located(item.span):
            node = evaluator.node(item, Scope(scope, {"#item": f"[{label}]"}))
            items.append(shaping.pick(node, dim.name, label))
    items += items[-1:] * (len(dim) - len(items))
    unit = common_unit(items)
    if all(item.op == "constant" and not item.dims for item in items):
        return constant(
            [start_value(item) for item in items], (dim,), unit, hint=evaluator.addresses.get(formula)
        )
    parts = [
        shaping.broadcast(item, [dim.only([label])]) for item, label in zip(items, dim.labels, strict=True)
    ]
    return shaping.concat(parts, dim.name, unit)


def by_label(evaluator: Evaluator, formula: s.ByLabel, scope: Scope) -> Node:
    with located(formula.dimension.span):
        name = evaluator.axes.named(formula.dimension.name).name
    pieces: list[tuple[Dimension, Node]] = []
    covered: set[int] = set()
    for piece in formula.pieces:
        with located(piece.labels.span):
            dim, _ = chosen_labels(evaluator, evaluator.value(piece.labels, scope), "piece", name)
            if twice := sorted(covered.intersection(dim.labels)):
                cause = msg(
                    "{dimension} {labels} is already covered", dimension=name, labels=spell_labels(twice)
                )
                raise error("repeated", cause)
        covered.update(dim.labels)
        if dim.labels:
            with located(piece.value.span):
                node = evaluator.node(piece.value, Scope(scope, {f"#{name}": dim}))
                shaping.narrow(node, dim)
            pieces.append((dim, node))
    if not pieces:
        raise error("bad-value", msg("this has no pieces"))
    pieces.sort(key=lambda piece: piece[0].labels)
    result = _joined(pieces, evaluator.axes.year)
    fields = [node.fields.entries for _, node in pieces if node.fields]
    result.fields = Scope(
        None, {k: v for own in fields for k, v in own.items() if sum(k in f for f in fields) == 1}
    )
    return result


def _joined(pieces: list[tuple[Dimension, Node]], years: Dimension) -> Node:
    nodes = [node for _, node in pieces]
    whole = (
        tuple(label for dim, _ in pieces for label in dim.labels) == years.labels
        and pieces[0][0].name == "year"
    )
    if not (whole and len(pieces) > 1 and any("forward" in node.varies_with for node in nodes)):
        parts = [shaping.broadcast(node, [dim]) for dim, node in pieces]
        joined = shaping.concat(parts, pieces[0][0].name, common_unit(nodes))
        joined.attrs["pieces"] = True
        return joined
    # What depends on the stock's state is computed a year at a time, so it is chosen rather than joined.
    result = _case(nodes[0], years)
    for dim, node in pieces[1:]:
        result = where(apply(">=", labels(years), dim.labels[0]), _case(node, years), result)
    return result


def _case(node: Node, whole: Dimension) -> Node:
    """Padded where another case is chosen. It notes its `own` years, so that no mean counts the padding."""
    full = padded(node, whole)
    if full is node or whole.name != "year":
        return full
    return Node(full.op, full.args, full.dims, full.unit, **full.attrs, own=node.dim("year"))


def padded(node: Node, whole: Dimension, filler: float = 0.0) -> Node:
    """The node over all of `whole`, with `filler` at the labels that it lacks."""
    own = node.dim(whole.name)
    if own is None or own == whole:
        return node
    has = set(own.labels)
    runs = [(present, whole.only(run)) for present, run in groupby(whole.labels, has.__contains__)]
    parts = [shaping.broadcast(node if present else constant(filler), [run]) for present, run in runs]
    return shaping.concat(parts, whole.name, node.unit)


def patched(evaluator: Evaluator, formula: s.Patched, scope: Scope) -> Node:
    inner = Scope(scope, {"#patches": list(scope.get("#patches") or ())})
    cells: list[Dimension] = []

    def chosen(dims: Sequence[Dimension]) -> list[Dimension]:
        cells[:] = [dim for dim, _ in _cells(evaluator, dims, formula.cells, scope, "piece")]
        return cells

    # An estimate asks which of its cells are replaced, and leaves those out of the fit.
    inner["#patches"].append(chosen)
    base = evaluator.node(formula.base, inner)
    if not all(dim.labels for dim in chosen(base.dims)):
        # A retrospective run has taken its years off.
        return base
    for dim in cells:
        if lacking := (own := base.dim(dim.name) or evaluator.axes.named(dim.name)).lacks(dim.labels):
            raise shaping.lacks_labels(own, lacking)
    wholes = [base.dim(dim.name) or evaluator.axes.named(dim.name) for dim in cells]
    masks = [
        constant([x in dim.labels for x in whole.labels], (whole,), changed_cells=True)
        for dim, whole in zip(cells, wholes, strict=True)
    ]
    value = evaluator.node(formula.value, Scope(scope, {f"#{dim.name}": dim for dim in cells}))
    value = reduce(_case, reversed(ordered(wholes)), shaping.narrow(value, *cells))
    result = where(reduce(lambda a, b: apply("and", a, b), masks), value, base)
    result.fields, result.attrs["patched"] = base.fields, True
    return result
