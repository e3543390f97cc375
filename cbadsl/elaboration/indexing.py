"""Formulas that choose cells: `x[2023]`, `x[age = 2..4]`, `x["north"]`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.axes import Interval, Purpose, WrittenLabels, dimension_standing_for
from cbadsl.elaboration.interface import Evaluator
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.node import Ahead, Node, Varying, postorder
from cbadsl.graph.units import FISH, MASS
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg
from cbadsl.spec.meanings import Meaning


class ChosenLabels(NamedTuple):
    """Some labels of a dimension, and whether they were written as one label rather than a range."""

    dim: Dimension
    is_single: bool


def chosen_labels(
    evaluator: Evaluator,
    value: object,
    purpose: Purpose,
    name: str | None = None,
    preferred: Sequence[str] = (),
) -> ChosenLabels:
    """The labels that a value stands for: of the dimension `name`, or else of a `preferred` one if they fit it."""
    value = dimension_standing_for(value) or value
    if isinstance(value, Dimension):
        if name not in (None, value.name):
            cause = msg("a range of {name} is needed, not {found}", name=name, found=str(value))
            raise error("dimension-mismatch", cause)
        return ChosenLabels(value, is_single=False)
    axes = evaluator.axes
    written: WrittenLabels
    if isinstance(value, Interval) or (isinstance(value, str) and axes.takes_words(name)):
        written = value
    else:
        written = evaluator.as_node(value)
    name = name or axes.dimension_of(written, preferred)
    dim = axes.select(written, name, purpose, ahead=purpose == "index")
    return ChosenLabels(dim, is_single=not isinstance(written, Interval))


def chosen_cells(
    evaluator: Evaluator,
    dims: Sequence[Dimension],
    arguments: Sequence[s.Argument],
    scope: Scope,
    purpose: Purpose,
) -> list[ChosenLabels]:
    """What the arguments between square brackets choose from a value over `dims`."""
    if not arguments:
        raise error("bad-argument", msg("say which cells are meant, as in `x[2023]`"))
    names = [dim.name for dim in dims]
    # In `x[2023, 2]`, one bare label for each dimension is taken in the dimensions' order.
    is_in_order = len(arguments) == len(names) > 1 and not any(argument.name for argument in arguments)
    chosen: list[ChosenLabels] = []
    for position, argument in enumerate(arguments):
        name = None
        if argument.name:
            name = argument.name.name
        elif is_in_order:
            name = names[position]
        with located(argument.span):
            value = evaluator.value(argument.value, scope)
            dim, is_single = chosen_labels(evaluator, value, purpose, name, names)
            if any(dim.name == earlier.dim.name for earlier in chosen):
                raise error("repeated", msg("`{name}` is given twice", name=dim.name))
            is_foreign = dim.name not in names and dim.role is not Role.YEAR
            if is_foreign and is_single and not argument.name:
                raise error("dimension-mismatch", msg("this value does not run over {name}", name=dim.name))
        chosen.append(ChosenLabels(dim, is_single))
    return chosen


def index(evaluator: Evaluator, formula: s.Index, scope: Scope) -> Node | Dimension:
    """The value of `base[…]`."""
    base = evaluator.value(formula.base, scope)
    if isinstance(base, Dimension):
        return _part_of(base, chosen_cells(evaluator, [base], formula.arguments, scope, "index"))
    with located(formula.base.span):
        node = evaluator.as_node(base)
    fitted_years = evaluator.axes.year
    cells = chosen_cells(evaluator, node.dims, formula.arguments, scope, "index")
    # Years come last, so that a projection is asked only for the cells that are left.
    for dim, is_single in sorted(cells, key=lambda chosen: chosen.dim.role is Role.YEAR):
        if dim.role is Role.YEAR:
            if dim.last > fitted_years.last and Varying.AHEAD not in node.varies_with:
                node = _ahead(node, dim, fitted_years, formula)
        elif not node.dim(dim.name) and _is_total(node):
            raise _not_shared_out(dim)
        if is_single:  # noqa: SIM108
            node = shaping.pick(node, dim.name, dim.labels[0])
        else:
            node = shaping.broadcast(node, [dim])
    return node


def _part_of(whole: Dimension, cells: list[ChosenLabels]) -> Dimension:
    """The value of `ages[2..4]` and the like."""
    part = cells[0].dim
    lacking = whole.lacks(part.labels)
    if len(cells) > 1 or part.name != whole.name or lacking:
        raise shaping.lacks_labels(whole, lacking)
    return part


def _is_total(node: Node) -> bool:
    """Whether it is a biomass or a number of fish of the modelled stock."""
    return Varying.STATE in node.varies_with and (node.unit.agrees(MASS) or node.unit == FISH)


def _not_shared_out(dim: Dimension) -> InputError:
    """The error for `ssb[age = 2]`. A rate may be the same at every age, but a total is not each age's share."""
    cause = msg("this value does not run over {name}", name=dim.name)
    hint = None
    if dim.role is Role.AGE:
        hint = msg("for some ages only, write `biomass(ages = 2..)` or `sum(…, over = ages[2..])`")
    return error("dimension-mismatch", cause, None, hint)


def _ahead(node: Node, years: Dimension, fitted_years: Dimension, formula: s.Index) -> Node:
    """A value in years that only a projection can give."""
    if not _is_projected(node) or years.first < fitted_years.last:
        cause = msg("there is no {dimension} {label}", dimension=years.name, label=years.last)
        raise error("unknown-label", cause, None, msg("the model covers {labels}", labels=str(fitted_years)))
    dims = (years, *shaping.others(node, Role.YEAR))
    return Node(Ahead(formula.span), (node,), dims, node.unit)


def _is_projected(node: Node) -> bool:
    """Whether a projection gives it a value: it depends on the stock, or on the F that the projection sets."""
    if Varying.STATE in node.varies_with and node.dim(Role.YEAR):
        return True
    return any(part.meaning is Meaning.FISHING_MORTALITY for part in postorder([node], _in_the_same_year))


def _in_the_same_year(node: Node) -> tuple[Node, ...]:
    if node.along == Role.YEAR or node.is_settled:
        return ()
    return node.args
