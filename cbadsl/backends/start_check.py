"""Runs the model once at its starting values, to catch a zero under a logarithm or the like by name."""

from __future__ import annotations

import numpy as np

from cbadsl.backends.numpy_model import NumpyModel
from cbadsl.backends.numpy_runtime import Values
from cbadsl.graph.blame import blamed, first_cell, spell_cell, value_at
from cbadsl.graph.node import Node
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import msg
from cbadsl.models.likelihood import Term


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
    cells = numpy.stage({"cells": term.cells})(values)["cells"][..., 0]
    cell = first_cell(~np.isfinite(cells), term.cells.dims)
    if (
        term.observed is not None
        and "shown" not in term.fields
        and not np.isfinite(cells).any(where=cells != 0)
    ):
        # Through a closed-form catchability, one zero spoils every year.
        zeros = term.observed.attrs["value"] <= 0
        cell = first_cell(zeros, term.observed.dims) if zeros.any() else cell
    where = spell_cell(cell) if cell else msg("the starting values")
    if term.observed is not None:
        row = {name: label for name, label in cell.items() if name != "age" or "shown" not in term.fields}
        if np.all(np.nan_to_num(value_at(term.observed.attrs["value"], term.observed.dims, row)) <= 0):
            cause = msg(
                "`{name}` cannot take an observation of zero or less, at {cell}", name=term.name, cell=where
            )
            hint = msg(
                "if it is no observation, leave the cell empty or write `when x > 0 then x else missing`"
            )
            return blamed(
                Problem("zero-observation", cause, term.span, hint), term.observed, cell, lambda own: own <= 0
            )
    cause = msg("`{name}` has no finite value at {cell}", name=term.name, cell=where)
    culprit = _first_not_finite(numpy, values)
    if culprit is not None:
        hint = msg(
            "`{name}` is the first quantity that is not finite: check it and its starting values",
            name=culprit.attrs["name"],
        )
    else:
        hint = msg(
            "an expected value or a standard deviation may be zero or negative: check the starting values"
        )
    return Problem("not-finite", cause, term.span, hint)


def _first_not_finite(numpy: NumpyModel, values: Values) -> Node | None:
    computed = ((node, key) for node, key in numpy.text.history.items() if not node.is_constant)
    return next((node for node, key in computed if not np.isfinite(values[key]).all()), None)
