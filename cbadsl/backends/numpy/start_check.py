"""Runs the model once at its starting values, to catch a zero under a logarithm or the like by name."""

from __future__ import annotations

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.graph.blame import blamed, first_cell, spell_cell, value_at
from cbadsl.graph.needs import argument_cells
from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import Message, msg
from cbadsl.population.likelihood import Term

Cell = dict[str, int]
# A spread is looked at first, since an expected value of zero is sound in some distributions.
_POSITIVE_ARGUMENTS = ("sd", "scale", "abundance", "expected")


def check_start(numpy: NumpyModel) -> Values:
    """The model's values at the start."""
    values = numpy.history(numpy.model.start)
    problems = Problems()
    for name, total in numpy.terms(values).items():
        if not np.isfinite(total).all():
            problems.add(_explain(numpy, numpy.model.terms[name], values))
    problems.raise_any()
    return values


def _explain(numpy: NumpyModel, term: Term, values: Values) -> Problem:
    cell = _where_it_begins(numpy, term, values)
    if problem := _zero_observation(term, cell) or _zero_that_spoils_all(numpy, term, values):
        return problem
    cause = msg("`{name}` has no finite value at {cell}", name=term.name, cell=_spelt(cell))
    if culprit := _first_not_finite(numpy, values):
        hint = msg(
            "`{name}` is the first quantity that is not finite: check it and its starting values",
            name=culprit.attrs["name"],
        )
        return Problem("not-finite", cause, term.span, hint)
    for key in _POSITIVE_ARGUMENTS:
        argument = term.fields.get(key)
        if not isinstance(argument, Node):
            continue
        there = value_at(numpy.stage({key: argument})(values)[key][..., 0], argument.dims, cell)
        if _none_is_positive(there):
            hint = msg("its `{argument}` is zero or negative there", argument=key)
            return blamed(Problem("not-finite", cause, term.span, hint), argument, cell, _none_is_positive)
    hint = msg("an expected value or a standard deviation may be zero or negative: check the starting values")
    return Problem("not-finite", cause, term.span, hint)


def _none_is_positive(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.all(values <= 0))


def _spelt(cell: Cell) -> Message:
    return spell_cell(cell) if cell else msg("the starting values")


def _where_it_begins(numpy: NumpyModel, term: Term, values: Values) -> Cell:
    """The cell in which the term's formula first stops being finite.

    That need not be the term's first bad cell: through a closed-form catchability, one zero spoils every year.
    """

    def within_the_term(node: Node) -> tuple[Node, ...]:
        return () if node in numpy.text.history or node.op in ("forward", "root") else node.args

    keys = {node: str(number) for number, node in enumerate(postorder([term.cells], within_the_term))}
    computed = numpy.stage({key: node for node, key in keys.items()})(values)
    is_bad = {node: ~np.isfinite(computed[key][..., 0]) for node, key in keys.items()}
    node, bad = term.cells, is_bad[term.cells]
    cell = first_cell(bad, node.dims)
    while within_the_term(node):
        used = zip(node.args, argument_cells(node, np.asarray(bad)), strict=True)
        causes = [(arg, mask & is_bad[arg]) for arg, mask in used if (mask & is_bad[arg]).any()]
        if not causes:
            break
        node, bad = causes[0]
        cell |= first_cell(bad, node.dims)
    return cell


def _zero_observation(term: Term, cell: Cell) -> Problem | None:
    if term.observed is None:
        return None
    # A composition can hold zeros, but not zeros alone.
    sample = {name: label for name, label in cell.items() if name != term.shared_over}
    observed = value_at(term.observed.attrs["value"], term.observed.dims, sample)
    if not _none_is_positive(np.nan_to_num(observed)):
        return None
    cause = msg(
        "`{name}` cannot take an observation of zero or less, at {cell}", name=term.name, cell=_spelt(cell)
    )
    hint = msg("if it is no observation, leave the cell empty or write `when x > 0 then x else missing`")
    problem = Problem("zero-observation", cause, term.span, hint)
    return blamed(problem, term.observed, cell, lambda own: own <= 0)


def _zero_that_spoils_all(numpy: NumpyModel, term: Term, values: Values) -> Problem | None:
    """One zero makes a closed-form catchability 0, which is finite, so the formula cannot be followed back to it."""
    if term.observed is None or term.shared_over:
        return None
    cells = numpy.stage({"cells": term.cells})(values)["cells"]
    zeros = term.observed.attrs["value"] <= 0
    if np.isfinite(cells).any(where=cells != 0) or not zeros.any():
        return None
    return _zero_observation(term, first_cell(zeros, term.observed.dims))


def _first_not_finite(numpy: NumpyModel, values: Values) -> Node | None:
    computed = ((node, key) for node, key in numpy.text.history.items() if not node.is_constant)
    return next((node for node, key in computed if not np.isfinite(values[key]).all()), None)
