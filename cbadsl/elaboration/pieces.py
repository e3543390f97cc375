"""Formulas that build an array from parts: `[0.5, 1, ...]`, `by year { … }`, and overrides of single cells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.dimensions import Dimension, Label, Role, ordered, spell_labels
from cbadsl.elaboration.indexing import chosen_cells, chosen_labels
from cbadsl.elaboration.interface import Evaluator
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit, where
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Concat, Constant, Elementwise, Node, Varying
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg


@dataclass(frozen=True)
class _Piece:
    """One line of a `by … { … }`: some labels, and their value."""

    dim: Dimension
    node: Node


def piece_labels(scope: Scope, dim: Dimension) -> Dimension:
    """The labels of `dim` that a formula in this scope is about: inside a piece, only that piece's."""
    piece = scope.place.pieces.get(dim.name)
    if piece is None:
        return dim
    return dim.only(label for label in dim.labels if label in piece.labels)


def _inside_piece(scope: Scope, dims: Iterable[Dimension]) -> Scope:
    """The scope for a formula that gives only these labels their value."""
    pieces = dict(scope.place.pieces)
    for dim in dims:
        pieces[dim.name] = dim
    return Scope(scope, place=replace(scope.place, pieces=pieces))


def list_of(evaluator: Evaluator, formula: s.ListOf, scope: Scope) -> Node:
    """The value of `[a, b, c]`, which runs over age, or of `by year [a, b, c]` and the like."""
    dim = piece_labels(scope, _dimension_of_list(evaluator, formula))
    written = formula.items
    if dim.role is Role.YEAR and evaluator.axes.peel:
        written = written[: len(dim)]
    _check_length(len(written), dim, formula.repeats_last)

    items = []
    for item, label in zip(written, dim.labels, strict=False):
        inside = Scope(scope, place=replace(scope.place, item=f"[{label}]"))
        with located(item.span):
            items.append(shaping.pick(evaluator.node(item, inside), dim.name, label))
    items += items[-1:] * (len(dim) - len(items))

    unit = common_unit(items)
    if all(isinstance(item.operation, Constant) and not item.dims for item in items):
        values = [start_value(item) for item in items]
        return constant(values, (dim,), unit, hint=evaluator.addresses.get(formula))
    parts = []
    for node, label in zip(items, dim.labels, strict=True):
        parts.append(shaping.broadcast(node, [dim.only([label])]))
    return shaping.concat(parts, dim.name, unit)


def _dimension_of_list(evaluator: Evaluator, formula: s.ListOf) -> Dimension:
    if formula.dimension is not None:
        return evaluator.axes.named(formula.dimension.name)
    if Role.AGE not in evaluator.axes.dims:
        cause = msg("a bare list runs over age, and this model has no ages")
        raise error("unknown-dimension", cause, None, msg("for one value each year, write `by year […]`"))
    return evaluator.axes.dims[Role.AGE]


def _check_length(count: int, dim: Dimension, repeats_last: bool) -> None:
    is_short = count < len(dim)
    if count > len(dim) or (is_short and not repeats_last):
        cause = msg("this list has {count} values for {labels}", count=count, labels=str(dim))
        hint = msg("end it with `...` to repeat the last value") if is_short else None
        raise error("dimension-mismatch", cause, None, hint)


def by_label(evaluator: Evaluator, formula: s.ByLabel, scope: Scope) -> Node:
    """The value of `by year { 1990..1999 = a; 2000.. = b }` and the like."""
    with located(formula.dimension.span):
        whole = evaluator.axes.named(formula.dimension.name)
    pieces = _evaluated_pieces(evaluator, formula, whole.name, scope)
    if not pieces:
        raise error("bad-value", msg("this has no pieces"))
    if whole.has_words:
        pieces.sort(key=lambda piece: whole.positions(piece.dim.labels))
    else:
        pieces.sort(key=lambda piece: piece.dim.labels)

    if _are_time_blocks_of_the_state(pieces, evaluator.axes.year):
        result = _chosen_by_year(pieces, evaluator.axes.year)
    else:
        parts = [shaping.broadcast(piece.node, [piece.dim]) for piece in pieces]
        unit = common_unit([piece.node for piece in pieces])
        result = shaping.concat(parts, whole.name, unit, of_pieces=True)
    return result.with_fields(_unambiguous_fields(pieces))


def _evaluated_pieces(evaluator: Evaluator, formula: s.ByLabel, name: str, scope: Scope) -> list[_Piece]:
    pieces = []
    covered: set[Label] = set()
    for written in formula.pieces:
        with located(written.labels.span):
            dim = chosen_labels(evaluator, evaluator.value(written.labels, scope), "piece", name).dim
            twice = [label for label in dim.labels if label in covered]
            if twice:
                cause = msg(
                    "{dimension} {labels} is already covered", dimension=name, labels=spell_labels(twice)
                )
                raise error("repeated", cause)
        covered.update(dim.labels)
        if not dim.labels:
            # A retrospective peel has taken its years off.
            continue
        with located(written.value.span):
            node = evaluator.node(written.value, _inside_piece(scope, [dim]))
            # Refuses, at this piece, a value that does not cover its labels.
            shaping.narrow(node, dim)
        pieces.append(_Piece(dim, node))
    return pieces


def _unambiguous_fields(pieces: list[_Piece]) -> Scope:
    """The fields that just one of the pieces has."""
    of_each = [piece.node.fields.entries for piece in pieces if piece.node.fields]
    counts = Counter(name for entries in of_each for name in entries)
    fields = Scope()
    for entries in of_each:
        fields.entries.update({name: value for name, value in entries.items() if counts[name] == 1})
    return fields


def _are_time_blocks_of_the_state(pieces: list[_Piece], years: Dimension) -> bool:
    """Whether several pieces cover all the years between them, and any of them depends on the stock."""
    if len(pieces) < 2 or Dimension.joined([piece.dim for piece in pieces]) != years:
        return False
    return any(Varying.STATE in piece.node.varies_with for piece in pieces)


def _chosen_by_year(pieces: list[_Piece], years: Dimension) -> Node:
    """What depends on the stock is computed a year at a time, so its time blocks are chosen rather than joined."""
    result = _as_case(pieces[0].node, years)
    for piece in pieces[1:]:
        has_begun = apply(Operator.GREATER_OR_EQUAL, labels(years), piece.dim.first)
        result = where(has_begun, _as_case(piece.node, years), result)
    return result


def _as_case(node: Node, whole: Dimension) -> Node:
    """The node, padded where another case is chosen. It notes its own years, so that no mean counts the padding."""
    full = shaping.padded(node, whole)
    if full is node or whole.role is not Role.YEAR:
        return full
    return Node(Concat(whole.name, own_years=node.dim(Role.YEAR)), full.args, full.dims, full.unit)


def patched(evaluator: Evaluator, formula: s.Patched, scope: Scope) -> Node:
    """A key's value with some of its cells overridden, as by `--set f[2013]=0.07`."""

    def replaced_cells(dims: Sequence[Dimension]) -> list[Dimension]:
        return [chosen.dim for chosen in chosen_cells(evaluator, dims, formula.cells, scope, "piece")]

    # An estimate asks which of its cells are replaced, and leaves those out of the fit.
    base = evaluator.node(formula.base, Scope(scope, overrides=(*scope.overrides, replaced_cells)))
    cells = replaced_cells(base.dims)
    if not all(dim.labels for dim in cells):
        # A retrospective peel has taken its years off.
        return base

    wholes = []
    masks = []
    for dim in cells:
        whole = base.dim(dim.name) or evaluator.axes.named(dim.name)
        lacking = whole.lacks(dim.labels)
        if lacking:
            raise shaping.lacks_labels(whole, lacking)
        wholes.append(whole)
        masks.append(_mask(dim, whole))
    is_replaced = masks[0]
    for mask in masks[1:]:
        is_replaced = apply(Operator.AND, is_replaced, mask)

    value = evaluator.node(formula.value, _inside_piece(scope, cells))
    value = shaping.narrow(value, *cells)
    for whole in reversed(ordered(wholes)):
        value = _as_case(value, whole)
    chosen = where(is_replaced, value, base)
    return Node(
        Elementwise(Operator.WHERE, is_patch=True), chosen.args, chosen.dims, chosen.unit, base.fields
    )


def _mask(part: Dimension, whole: Dimension) -> Node:
    """1 at the labels of `part`, and 0 at the rest of `whole`."""
    values = np.array([label in part.labels for label in whole.labels], dtype=float)
    return Node(Constant(values, marks_changed_cells=True), (), (whole,))
