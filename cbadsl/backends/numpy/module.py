"""A model as a stand-alone numpy module. `cbadsl compile` writes this text, and a run executes the same text."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType

from cbadsl._version import __version__
from cbadsl.backends.numpy import random_numbers as numpy_random
from cbadsl.backends.numpy import runtime as numpy_runtime
from cbadsl.backends.numpy import sobol as numpy_sobol
from cbadsl.backends.numpy.names import Names, Tables, literal
from cbadsl.backends.numpy.projection import PROJECT, ProjectionCode, table_row, write_projection
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model

MARK = "# Written by cbadsl"

_DOC = '''"""The model as plain numpy. Change the .stock file and compile again, rather than editing this.

    objective()                       the objective at the starting values
    terms({"address": value, ...})    each likelihood component; PARAMETERS lists the addresses
    assess(parameters)                every named quantity
    project(f, parameters, inputs)    the projection, where the file has one

Parameters are in the units noted in PARAMETERS. All else is in tonnes and in single fish.
An array's axes are year, season and age, as far as it has them, and then one of replicates.
"""'''

_IMPORTS = """from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
"""

_ENTRY_POINTS = '''
def assess(parameters=None):
    """Every named quantity of the fitted years. `parameters` may give only some of the addresses."""
    values = {**PARAMETERS, **(parameters or {})}
    if unknown := set(values) - set(PARAMETERS):
        raise KeyError(f"not parameters of this model: {sorted(unknown)}")
    return values | history(values)


def terms(parameters=None):
    """Each component of the objective."""
    return {name: value.squeeze()[()] for name, value in likelihood(assess(parameters)).items()}


def objective(parameters=None):
    """Minus the log likelihood, with priors and penalties."""
    return sum(terms(parameters).values())
'''


@dataclass
class ModuleText:
    """`history` and `points` give the key under which each stage returns a node."""

    source: str = ""
    history: dict[Node, str] = field(default_factory=dict)
    points: dict[Node, str] = field(default_factory=dict)
    projections: dict[Projection, ProjectionCode] = field(default_factory=dict)


def _keyed(nodes: list[Node], taken: set[str]) -> dict[Node, str]:
    keys = {}
    for node in dict.fromkeys(nodes):
        key = node.attrs.get("name", "solved")
        while key in taken:
            key += "'"
        taken.add(key)
        keys[node] = key
    return keys


def _is_exported(node: Node) -> bool:
    own = node.op in ("name", "forward") and not (node.attrs.get("local") or node.attrs.get("copy"))
    return (
        own
        and not node.unknowns
        and bool(node.dims or node.varies_with)
        and "observed" not in node.varies_with
    )


def by_key(keys: Mapping[Node, str]) -> dict[str, Node]:
    return {key: node for node, key in keys.items()}


def write_module(model: Model) -> ModuleText:
    text, tables = ModuleText(), Tables()
    taken = {p.address for p in model.parameters}
    terms = {name: term.value for name, term in model.terms.items()}
    series = [*model.population.series.values(), *model.trial]
    fitted = postorder([*series, *(term.cells for term in model.terms.values())], through_forwards)
    # A name that stands directly for one estimate shares its address, and is read from the parameters.
    text.history = _keyed(
        [node for node in fitted if _is_exported(node) and node.attrs["name"] not in taken], taken
    )
    stages = [
        write_stage("history", "The stock in the fitted years.", by_key(text.history), {}, tables),
        write_stage("likelihood", "The components of the objective.", terms, text.history, tables),
    ]
    points = [node for point in model.reference_points.values() for node in point.values.values()]
    solved = [node for node in postorder(points) if node.attrs.get("searched") and not node.unknowns]
    text.points = _keyed([*points, *solved], taken)
    stages.append(
        write_stage("reference_points", "The reference points.", by_key(text.points), text.history, tables)
    )
    names = Names()
    for projection in model.projections.values():
        text.projections[projection], written = write_projection(
            projection, text.history | text.points, names, tables
        )
        stages += written
    text.source = _assemble(model, text, stages, tables)
    return text


def _text_after(module: ModuleType, last_import: str) -> str:
    return inspect.getsource(module).split(last_import, 1)[1]


def _assemble(model: Model, text: ModuleText, stages: list[str], tables: Tables) -> str:
    helpers = _text_after(numpy_runtime, "import numpy as np\n")
    if text.projections:
        helpers += _text_after(numpy_sobol, "import numpy as np\n")
        helpers += _text_after(numpy_random, "sobol_points\n")
    parameters = [
        f"    {p.address!r}: {literal(p.start, '    ')},"
        + (
            f"  # {'; '.join([*map(str, p.dims), *filter(None, [p.display_unit])])}"
            if p.dims or p.display_unit
            else ""
        )
        for p in model.parameters
    ]
    title = model.context.spec.stock.origin.label
    parts = [
        f"{MARK} {__version__} for {title!r}.\n{_DOC}\n\n{_IMPORTS}",
        "\n".join(["PARAMETERS = {", *parameters, "}", ""]),
        _ENTRY_POINTS,
        *([PROJECT] if text.projections else []),
        *(f"\n{stage}" for stage in stages),
        f"\n# What the functions above rely on.\n{helpers}\n",
        tables.source(),
    ]
    if text.projections:
        inputs = [
            node.attrs["key"] for node in model.context.evaluator.found.givens if node.attrs["kind"] == "se"
        ]
        rows = [table_row(projection, code) for projection, code in text.projections.items()]
        parts += [f"# results.json has their values, under projection.inputs.\nINPUTS = {inputs!r}\n"]
        parts += ["\n".join(["PROJECTIONS = {", *rows, "}", ""])]
    return "\n".join(parts)
