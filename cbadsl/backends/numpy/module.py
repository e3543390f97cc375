"""A model as a stand-alone numpy module. `cbadsl compile` writes this text, and a run executes its stages."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import ModuleType

from cbadsl._version import __version__
from cbadsl.backends.numpy import integration, random_numbers, runtime, sobol
from cbadsl.backends.numpy.literals import INDENT, comment, nested_lists
from cbadsl.backends.numpy.names import Names, Tables, identifier
from cbadsl.backends.numpy.projection import PROJECT, ProjectionCode, projections_table, write_projection
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.dimensions import Dimension, Role, ordered
from cbadsl.graph.node import (
    Forward,
    Given,
    Named,
    Node,
    Root,
    StandardErrorOf,
    Varying,
    postorder,
    through_forwards,
)
from cbadsl.graph.parameters import Parameter
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model

_DOC = '''"""The model as plain numpy. Change the .stock file and compile again, rather than editing this.

    objective()                       the objective at the starting values
    terms({"address": value, ...})    each likelihood component; PARAMETERS lists the addresses
    assess(parameters)                every named quantity
    project(f, parameters, inputs)    the projection, where the file has one

Parameters are in the units noted in PARAMETERS. All else is in tonnes and in single fish.
An array's axes are AXES, as far as it has them, and then one of replicates.
"""'''

_OF_RANDOM_EFFECTS = '''
# These parameters are random effects, which a fit integrates out. `objective` takes them as given, so it is the joint
# objective, whose minimum is not the fit. A fit minimises `marginal`.
RANDOM_EFFECTS = {addresses!r}
# These are integrated over their logarithms.
LOGARITHMIC = {logarithmic!r}


def marginal(parameters=None):
    """The objective with the random effects integrated out. The search for their mode begins at their given values."""
    return integrate_out(objective, PARAMETERS | dict(parameters or ()), RANDOM_EFFECTS, LOGARITHMIC)[0]


def mode(parameters=None):
    """All the parameters, with the random effects at their mode."""
    return integrate_out(objective, PARAMETERS | dict(parameters or ()), RANDOM_EFFECTS, LOGARITHMIC)[1]
'''

_IMPORTS = """from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike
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


class ModuleText:
    """A module's source, and what a run must know to call its functions.

    Each part is written when it is first wanted, since a fit needs only the first two stages. `supplied` are constants
    that the caller is to give, with their keys, in place of the file's own values.
    """

    def __init__(self, model: Model, supplied: Mapping[Node, str]) -> None:
        self._model = model
        self.tables = Tables()
        addresses = {parameter.address for parameter in model.parameters}
        # The key under which the stages `history` and `reference_points` return each node.
        computed = _keyed(_history_nodes(model, addresses), taken=addresses)
        self.history = {**computed, **supplied}
        self.points = _keyed(_reference_point_nodes(model), taken={*addresses, *self.history.values()})
        terms = {name: term.value for name, term in model.terms.items()}
        # The source of each stage, by its name.
        self.fitted_stages = {
            "history": self._write("history", "The stock in the fitted years.", _by_key(computed), supplied),
            "likelihood": self._write("likelihood", "The components of the objective.", terms, self.history),
        }

    def _write(self, name: str, doc: str, outputs: Mapping[str, Node], known: Mapping[Node, str]) -> str:
        return write_stage(name, doc, outputs, known, self.tables, self._model.parameter_nodes)

    @cached_property
    def _points_stage(self) -> str:
        return self._write("reference_points", "The reference points.", _by_key(self.points), self.history)

    @cached_property
    def projections(self) -> dict[Projection, ProjectionCode]:
        # Tables are named in the order in which they are met, which must not depend on what was wanted first.
        _ = self._points_stage
        names = Names()
        known = self.history | self.points
        return {
            projection: write_projection(projection, known, names, self.tables, self._model.parameter_nodes)
            for projection in self._model.projections.values()
        }

    def stage(self, name: str) -> str:
        """The source of one stage. Its constant arrays are then among the `tables`."""
        if name in self.fitted_stages:
            return self.fitted_stages[name]
        if name == "reference_points":
            return self._points_stage
        return next(code.stages[name] for code in self.projections.values() if name in code.stages)

    @cached_property
    def source(self) -> str:
        """The whole module."""
        model = self._model
        stages = [*self.fitted_stages.values(), self._points_stage]
        for code in self.projections.values():
            stages += code.stages.values()

        parts = [_header(model, self.history), _parameters_table(model.parameters)]
        if model.random_nodes:
            parts.append(_random_effects(model))
        parts.append(_ENTRY_POINTS)
        if self.projections:
            parts.append(PROJECT)
        parts += [f"\n{stage}" for stage in stages]
        parts.append(_helpers(with_random_numbers=bool(self.projections)))
        if model.random_nodes:
            parts.append(_after_imports(integration))
        parts.append(self.tables.source())
        if self.projections:
            parts.append(_inputs_table(model))
            parts.append(projections_table(self.projections))
        return "\n".join(parts)


def write_module(model: Model, supplied: Mapping[Node, str] | None = None) -> ModuleText:
    """The model as numpy source: the fitted years, the objective, the reference points and the projections."""
    return ModuleText(model, supplied or {})


def _history_nodes(model: Model, addresses: set[str]) -> list[Node]:
    """The named quantities of the fitted years."""
    cells = [term.cells for term in model.terms.values()]
    fitted = postorder([*model.series.values(), *model.trial, *cells], through_forwards)
    # A name that stands directly for one estimate shares its address, and is read from the parameters.
    return [node for node in fitted if _is_exported(node) and node.name not in addresses]


def _is_exported(node: Node) -> bool:
    """Whether it is a named quantity with a value of its own, which neither a solver nor a refit's data change."""
    operation = node.operation
    if not isinstance(operation, Named | Forward):
        return False
    if isinstance(operation, Named) and (operation.is_local or operation.is_copy):
        return False
    if node.unknowns or Varying.OBSERVED in node.varies_with:
        return False
    is_plain_number = node.is_constant and not node.dims
    return not is_plain_number


def _reference_point_nodes(model: Model) -> list[Node]:
    """The values of the reference points, and then the searches beneath them."""
    values = [node for point in model.reference_points.values() for node in point.values.values()]
    searches = []
    for node in postorder(values):
        if isinstance(node.operation, Root) and node.operation.is_searched and not node.unknowns:
            searches.append(node)
    return values + searches


def _keyed(nodes: Iterable[Node], taken: Iterable[str]) -> dict[Node, str]:
    """A key for each node: its name, with primes added until it differs from every other."""
    in_use = set(taken)
    keys = {}
    for node in dict.fromkeys(nodes):
        key = node.name or "solved"
        while key in in_use:
            key += "'"
        in_use.add(key)
        keys[node] = key
    return keys


def _by_key(keys: Mapping[Node, str]) -> dict[str, Node]:
    return {key: node for node, key in keys.items()}


def _header(model: Model, quantities: Iterable[Node]) -> str:
    """The first line, the docstring and the imports."""
    stock = model.spec.stock.origin.label
    first_line = comment(f"Written by cbadsl {__version__} for {stock!r}.")
    doc = _DOC.replace("AXES", _axes_in_words(quantities))
    return f"{first_line}\n{doc}\n\n{_IMPORTS}"


def _axes_in_words(quantities: Iterable[Node]) -> str:
    """The order of an array's axes: `year, season and age`, with any further dimension in its place."""
    dims = {role.value: Dimension.of(role, ()) for role in (Role.YEAR, Role.SEASON, Role.AGE)}
    for node in quantities:
        dims |= {dim.name: dim for dim in node.dims if dim.role is not Role.AUXILIARY}
    *earlier, last = [identifier(dim.name) for dim in ordered(dims.values())]
    return f"{', '.join(earlier)} and {last}"


def _parameters_table(parameters: Iterable[Parameter]) -> str:
    """The starting values, each with its labels and its unit in a comment."""
    lines = ["PARAMETERS = {"]
    for parameter in parameters:
        line = f"{INDENT}{parameter.address!r}: {nested_lists(parameter.start, INDENT)},"
        notes = [str(dim) for dim in parameter.dims]
        if parameter.display_unit:
            notes.append(parameter.display_unit)
        if notes:
            line += f"  {comment('; '.join(notes))}"
        lines.append(line)
    lines.append("}\n")
    return "\n".join(lines)


def _random_effects(model: Model) -> str:
    """The lists of the random effects, and the functions that integrate them out."""
    random = [node.parameter for node in model.random_nodes]
    return _OF_RANDOM_EFFECTS.format(
        addresses=[parameter.address for parameter in random],
        logarithmic=[parameter.address for parameter in random if parameter.logarithmic],
    )


def _inputs_table(model: Model) -> str:
    """The keys of the standard errors that the file asks for."""
    keys = []
    for node in model.found.givens:
        if isinstance(node.operation, Given) and isinstance(node.operation.request, StandardErrorOf):
            keys.append(node.operation.key)
    return f"# results.json has their values, under projection.inputs.\nINPUTS = {keys!r}\n"


def _helpers(*, with_random_numbers: bool) -> str:
    """The source of the functions that the stages call."""
    source = _after_imports(runtime)
    if with_random_numbers:
        source += _after_imports(sobol) + _after_imports(random_numbers)
    return f"\n# What the functions above rely on.\n{source}\n"


def _after_imports(module: ModuleType) -> str:
    """A module's source after its last import, which must stand on one line."""
    lines = inspect.getsource(module).splitlines(keepends=True)
    imports = [index for index, line in enumerate(lines) if line.startswith(("import ", "from "))]
    return "".join(lines[imports[-1] + 1 :])
