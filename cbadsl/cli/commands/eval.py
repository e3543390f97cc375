"""`cbadsl eval`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg


def command(
    file: options.File,
    at: Annotated[
        Path | None,
        typer.Option(
            metavar="PARAMETERS",
            help="A results.json, or a file of `address = value` lines. Default: the start.",
        ),
    ] = None,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMULA", help="Also print a quantity, such as ssb. Repeatable."),
    ] = None,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Print each likelihood term at given parameters, without fitting."""
    import itertools

    import numpy as np

    from cbadsl.backends.numpy.model import NumpyModel
    from cbadsl.backends.numpy.start_check import check_start
    from cbadsl.graph.units import display
    from cbadsl.language.errors import error
    from cbadsl.model.parameter_files import read_parameters

    model = options.load(file, scenario, overrides)
    numpy = NumpyModel(model)
    theta, notes = read_parameters(at, model) if at else (model.start, [])
    values = numpy.history(theta) if at else check_start(numpy)
    for note in notes:
        terminal.complain(note.render(terminal.language(), warning=True))
    terms = {name: float(value[0]) for name, value in numpy.terms(values).items()}
    rows = [*terms.items(), ("total", sum(terms.values()))]
    if model.trial:
        single = {node.attrs["name"]: node for node in model.trial if not node.dims}
        found = {p.address: values[p.address] for p in model.parameters if not p.dims} | numpy.stage(single)(
            values
        )
        rows = [(name, float(value[0])) for name, value in found.items()]
    terminal.say_table([(name, msg("{value:.6f}", value=value)) for name, value in rows], "<>")
    for formula in show or ():
        node = model.quantity(formula, "--show")
        if node.varies_with & {"given", "draw", "ahead"}:
            raise error("misplaced", msg("`{formula}` is known only after a run", formula=formula))
        scale, unit = display(node.unit, model.context.axes.numbers)
        numbers = np.ravel(numpy.stage({"shown": node})(values)["shown"]) / scale
        cells = itertools.product(*(dim.labels for dim in node.dims))
        terminal.say(f"\n{formula}" + (f" ({unit})" if unit else ""))
        table = [
            [*map(str, cell), terminal.text(msg("{value:.9g}", value=value))]
            for cell, value in zip(cells, numbers, strict=True)
        ]
        terminal.say_table(table, ">" * (len(node.dims) + 1))
