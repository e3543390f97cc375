"""What `cbadsl eval` prints: a model's values at given parameters."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.cli import terminal
from cbadsl.graph.node import Varying
from cbadsl.graph.units import display
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.parameter_files import parameters_in, read_parameters
from cbadsl.model.random_effects import INTEGRAL


def print_evaluation(model: Model, parameter_file: Path | None, formulas: list[str]) -> None:
    """Prints the objective's terms, and each formula, at the file's parameters or else at the start."""
    numpy = NumpyModel(model)
    theta = model.start
    if parameter_file is None:
        values = check_start(numpy)
    else:
        theta, warnings = _parameters(parameter_file, model)
        values = numpy.history(theta)
        for warning in warnings:
            terminal.complain(warning.render(terminal.language(), warning=True))
    added = {}
    if model.random_nodes:
        theta, added[INTEGRAL] = _at_the_mode(model, theta)
        values = numpy.history(theta)
    rows = _trial_rows(numpy, values) if model.trial else _term_rows(numpy, values, added)
    terminal.say_table([(name, msg("{value:.6f}", value=value)) for name, value in rows], "<>")
    for formula in formulas:
        _print_formula(numpy, values, formula)


def _at_the_mode(model: Model, theta: np.ndarray) -> tuple[np.ndarray, float]:
    """The parameters with the random effects moved to their mode, and what the Laplace approximation adds there."""
    from cbadsl.estimation.laplace.objective import Marginal

    marginal = Marginal(model)
    fixed_effects = marginal.begin_at(theta)
    mode = marginal.mode(fixed_effects, marginal.first_u)
    if isinstance(mode, Problem):
        raise InputError(mode)
    return marginal.elements.theta(mode.u, fixed_effects, marginal.observations), mode.integral


def _term_rows(numpy: NumpyModel, values: Values, added: dict[str, float]) -> list[tuple[str, float]]:
    terms = {name: float(value[0]) for name, value in numpy.terms(values).items()} | added
    return [*terms.items(), ("total", sum(terms.values()))]


def _trial_rows(numpy: NumpyModel, values: Values) -> list[tuple[str, float]]:
    """For a family that fits nothing: the parameters of one draw, and what they give."""
    model = numpy.model
    found = {own.address: values[own.address] for own in model.parameters if not own.dims}
    outcomes = {node.name: node for node in model.trial if node.name and not node.dims}
    found.update(numpy.stage(outcomes)(values))
    return [(name, float(value[0])) for name, value in found.items()]


def _print_formula(numpy: NumpyModel, values: Values, formula: str) -> None:
    """Prints a row for each of the formula's cells."""
    node = numpy.model.quantity(formula, "--show")
    if node.varies_with & {Varying.GIVEN, Varying.DRAW, Varying.AHEAD}:
        raise error("misplaced", msg("`{formula}` is known only after a run", formula=formula))
    scale, unit = display(node.unit, numpy.model.axes.numbers)
    numbers = np.ravel(numpy.stage({"shown": node})(values)["shown"]) / scale
    cells = itertools.product(*(dim.labels for dim in node.dims))
    rows = []
    for cell, number in zip(cells, numbers, strict=True):
        labels = [str(label) for label in cell]
        rows.append([*labels, terminal.text(msg("{value:.9g}", value=number))])
    terminal.say()
    terminal.say(f"{formula} ({unit})" if unit else formula)
    terminal.say_table(rows, ">" * (len(node.dims) + 1))


def _parameters(path: Path, model: Model) -> tuple[np.ndarray, list[Problem]]:
    """Reads a parameter file of our own, or one that Stock Synthesis wrote."""
    if path.suffix.lower() == ".par":
        from cbadsl.importers.ss3.stored import as_parameter_file

        if (source := as_parameter_file(path)) is not None:
            return parameters_in(source, model)
    return read_parameters(path, model)
