"""Runs the model once at its starting values, to catch a zero under a logarithm or the like by name."""

from __future__ import annotations

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.graph.blame import Cell, blamed, first_cell, spell_cell, value_at
from cbadsl.graph.needs import argument_cells
from cbadsl.graph.node import Forward, Node, Root, postorder
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import Message, msg
from cbadsl.population.term import Term

# A spread is looked at first, since an expected value of zero is sound in some distributions.
_POSITIVE_ARGUMENTS = ("sd", "scale", "abundance", "expected")


def check_start(numpy: NumpyModel) -> Values:
    """The model's values at the start. It raises an `InputError` for the terms that are not finite there."""
    values = numpy.history(numpy.model.start)
    problems = Problems()
    for name, total in numpy.terms(values).items():
        if not np.isfinite(total).all():
            problems.add(_explain(numpy, numpy.model.terms[name], values))
    problems.raise_any()
    return values


def _explain(numpy: NumpyModel, term: Term, values: Values) -> Problem:
    """The likeliest reason why a term has no finite value."""
    cell = _where_it_begins(numpy, term, values)
    zero = _zero_observation(term, cell) or _zero_that_spoils_all(numpy, term, values)
    if zero is not None:
        return zero

    cause = msg("`{name}` has no finite value at {cell}", name=term.name, cell=_spelled(cell))
    culprit = _first_not_finite(numpy, values)
    if culprit is not None:
        hint = msg(
            "`{name}` is the first quantity that is not finite: check it and its starting values",
            name=culprit.name,
        )
        return Problem("not-finite", cause, term.span, hint)

    for name in _POSITIVE_ARGUMENTS:
        argument = term.fields.get(name)
        if not isinstance(argument, Node):
            continue
        computed = numpy.stage({name: argument})(values)[name][..., 0]
        if _none_is_positive(value_at(computed, argument.dims, cell)):
            hint = msg("its `{argument}` is zero or negative there", argument=name)
            return blamed(Problem("not-finite", cause, term.span, hint), argument, cell, _none_is_positive)

    hint = msg("an expected value or a standard deviation may be zero or negative: check the starting values")
    return Problem("not-finite", cause, term.span, hint)


def _none_is_positive(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.all(values <= 0))


def _spelled(cell: Cell) -> Message:
    return spell_cell(cell) if cell else msg("the starting values")


def _where_it_begins(numpy: NumpyModel, term: Term, values: Values) -> Cell:
    """The cell in which the term's formula first stops being finite.

    That need not be the term's first bad cell: through a closed-form catchability, one zero spoils every year.
    """

    def within_the_term(node: Node) -> tuple[Node, ...]:
        if node in numpy.text.history or isinstance(node.operation, Forward | Root):
            return ()
        return node.args

    parts = {str(index): node for index, node in enumerate(postorder([term.cells], within_the_term))}
    computed = numpy.stage(parts)(values)
    not_finite = {node: ~np.isfinite(computed[key][..., 0]) for key, node in parts.items()}

    # Follow the bad cells down the formula, each time into the first argument that has any of them.
    node = term.cells
    bad_cells = not_finite[node]
    cell = first_cell(bad_cells, node.dims)
    while within_the_term(node):
        used_cells = argument_cells(node, np.asarray(bad_cells))
        for arg, used in zip(node.args, used_cells, strict=True):
            bad_cells = used & not_finite[arg]
            if bad_cells.any():
                node = arg
                break
        else:
            return cell
        cell |= first_cell(bad_cells, node.dims)
    return cell


def _zero_observation(term: Term, cell: Cell) -> Problem | None:
    """The problem, if the observation in this cell is zero or less."""
    if term.observed is None:
        return None
    # A composition can hold zeros, but not zeros alone.
    sample = {name: label for name, label in cell.items() if name != term.shared_over}
    observed = value_at(start_value(term.observed), term.observed.dims, sample)
    if not _none_is_positive(np.nan_to_num(observed)):
        return None
    cause = msg(
        "`{name}` cannot take an observation of zero or less, at {cell}", name=term.name, cell=_spelled(cell)
    )
    hint = msg("if it is no observation, leave the cell empty or write `when x > 0 then x else missing`")
    problem = Problem("zero-observation", cause, term.span, hint)
    return blamed(problem, term.observed, cell, lambda cells: cells <= 0)


def _zero_that_spoils_all(numpy: NumpyModel, term: Term, values: Values) -> Problem | None:
    """The problem, if one observation of zero leaves no cell of the term finite.

    It makes a closed-form catchability 0, which is finite, so the formula cannot be followed back to it.
    """
    if term.observed is None or term.shared_over:
        return None
    cells = numpy.stage({"cells": term.cells})(values)["cells"]
    zeros = start_value(term.observed) <= 0
    if np.isfinite(cells).any(where=cells != 0) or not zeros.any():
        return None
    return _zero_observation(term, first_cell(zeros, term.observed.dims))


def _first_not_finite(numpy: NumpyModel, values: Values) -> Node | None:
    """The first computed quantity that has a cell that is not finite."""
    for node, key in numpy.text.history.items():
        if not node.is_constant and not np.isfinite(values[key]).all():
            return node
    return None
