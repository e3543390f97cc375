"""The table of future conditions, for the results. Every value is that at the estimates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cbadsl.advice.projection.origins import Origin, fleet_origins, input_origins, shown_name
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Draw, Forward, Node, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import broadcast, pick
from cbadsl.language.errors import InputError
from cbadsl.language.spelling import spell
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.population.future.yearly import yearly_parts
from cbadsl.population.future_fishing import Fishing
from cbadsl.population.future_processes import process_errors
from cbadsl.recording.encoding import labelled
from cbadsl.results.common import LabelledArray
from cbadsl.results.projection import FutureConditions, FutureInput

# The table shows at most this many projected years.
MOST_YEARS = 100


def describe_future_conditions(fitted: Fitted) -> list[FutureConditions]:
    """The inputs of the reference points and of each projection. A block with none is left out."""
    model = fitted.model
    blocks = []
    if model.equilibria and model.equilibria.is_used:
        inputs = _inputs_at_equilibrium(fitted, model.equilibria)
        blocks.append(FutureConditions(block="reference_points", inputs=inputs))
    for projection in model.projections.values():
        inputs = _projected_inputs(fitted, projection)
        blocks.append(FutureConditions(block=projection.address, inputs=inputs))
    return [block for block in blocks if block.inputs]


def _inputs_at_equilibrium(fitted: Fitted, equilibria: Equilibria) -> list[FutureInput]:
    dynamics = fitted.model.dynamics
    assert dynamics is not None
    conditions = equilibria.conditions
    fishing = equilibria.fishing
    reached = _reached(equilibria.extrapolations)
    origins = input_origins(conditions, _equilibrium_recruits(fitted.model), reached)
    in_future = dynamics.extrapolation(conditions, {})
    nodes = {
        origin: in_future(origin.node) for origin in origins if not follows_stock(conditions, origin.node)
    }
    nodes |= _fleet_fs(conditions, fishing)

    values = fitted.evaluate(_numbered(nodes.values()))
    rows = []
    for (origin, node), value in zip(nodes.items(), values.values(), strict=True):
        rows.append(_row(fitted, origin, labelled(fitted, node, value)))
    rows += _rows_without_value(fitted, origins, nodes)
    return rows + _errors_left_out(fitted.model, reached, rows)


def _equilibrium_recruits(model: Model) -> list[Node]:
    """The formula of the reference points' recruits, if there is one."""
    if model.dynamics is None or model.dynamics.recruited is None:
        return []
    try:
        return [model.get("reference_points.recruits")]
    except InputError:
        # No point uses the recruits.
        return []


def _projected_inputs(fitted: Fitted, projection: Projection) -> list[FutureInput]:
    conditions = projection.conditions
    trajectory = projection.trajectory(end=min(projection.years.last, projection.years.first + MOST_YEARS))
    formulas = [projection.recruits] if projection.recruits else []
    reached = _reached(projection.extrapolations)
    origins = input_origins(conditions, formulas, reached)
    nodes = {}
    for origin in origins:
        if not follows_stock(conditions, origin.node):
            nodes[origin] = trajectory.series(origin.node)
    nodes |= _fleet_fs(conditions, trajectory.fishing)
    future_years = trajectory.years.only(trajectory.years.labels[1:])
    nodes = _without_unused_draws(fitted, projection, nodes)
    nodes = {origin: broadcast(node, [future_years]) for origin, node in nodes.items()}

    rows = []
    if nodes:
        values = CentralSimulation(fitted, projection).trial(_numbered(nodes.values())).unchecked(0.0)
        for (origin, node), value in zip(nodes.items(), values.values(), strict=True):
            row = _row(fitted, origin, _by_year_if_needed(fitted, node, value))
            rows.append(row.updated(random=True) if _is_random(conditions, origin) else row)
    rows += _rows_without_value(fitted, origins, nodes)
    return rows + _errors_left_out(fitted.model, reached, rows)


def _without_unused_draws(
    fitted: Fitted, projection: Projection, nodes: Mapping[Origin, Node]
) -> dict[Origin, Node]:
    """The inputs, less the random numbers that no result reads, and which are therefore never drawn.

    The walk of a fleet's F has such numbers if it sets no share. A normal one is taken at 0, like those that are drawn.
    Resampled years have no centre, so that input gets no value.
    """
    drawn = fitted.numpy.text.projections[projection].known
    found = {}
    for origin, node in nodes.items():
        centres = {}
        is_resampled = False
        for part in postorder([node]):
            if isinstance(part.operation, Draw) and part not in drawn:
                centres[part] = constant(np.zeros(part.shape), part.dims)
                is_resampled |= part.operation.distribution != "normal"
        if not is_resampled:
            found[origin] = substitute(node, centres) if centres else node
    return found


def _errors_left_out(model: Model, reached: set[Node], rows: Sequence[FutureInput]) -> list[FutureInput]:
    """A row for each process error of the fit that the future does not read, and that has no row yet."""
    if not model.random_nodes or model.dynamics is None:
        return []
    named = {row.name for row in rows}
    names = [shown_name(name) for node, name in process_errors(model.dynamics).items() if node not in reached]
    return [FutureInput(name=name, origin="left_out", value=None) for name in names if name not in named]


def _reached(extrapolations: Iterable[Extrapolation]) -> set[Node]:
    """The nodes of the fitted years that have been carried into the future."""
    return {node for extrapolation in extrapolations for node in extrapolation.reached}


def _numbered(nodes: Iterable[Node]) -> dict[str, Node]:
    return {str(index): node for index, node in enumerate(nodes)}


def _fleet_fs(conditions: Conditions, fishing: Fishing) -> dict[Origin, Node]:
    """Each fleet's future F before it is scaled."""
    origins = fleet_origins(conditions, fishing)
    return {origin: (fishing.fixed | fishing.unscaled)[origin.node] for origin in origins}


def _is_random(conditions: Conditions, origin: Origin) -> bool:
    if origin.kind == "process":
        return True
    formula = conditions.assumed.get(origin.node, origin.node)
    return any(isinstance(part.operation, Draw) for part in postorder([formula]))


def follows_stock(conditions: Conditions, value: Node) -> bool:
    """Whether an input depends on the stock or on F, and so has no one value. A random one is taken at its centre."""
    assumed = conditions.assumed

    def parts_of(node: Node) -> list[Node]:
        if node.is_settled:
            return []
        if node in assumed:
            return [assumed[node], *yearly_parts(node)]
        return yearly_parts(node)

    formula = assumed.get(value, value)
    yearly = [part for part in postorder([formula], parts_of) if part.dim(Role.YEAR)]
    return any(isinstance(part.operation, Forward) or part in conditions.equations.efforts for part in yearly)


def _by_year_if_needed(fitted: Fitted, node: Node, values: np.ndarray) -> LabelledArray:
    """A yearly value, without its years if it is the same in all of them."""
    values = np.broadcast_to(values, node.shape)
    if not np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True):
        return labelled(fitted, node, values)
    first_year = pick(node, Role.YEAR, node.required_dim(Role.YEAR).first)
    return labelled(fitted, first_year, values[0])


def _rows_without_value(
    fitted: Fitted, origins: Sequence[Origin], with_value: Mapping[Origin, Node]
) -> list[FutureInput]:
    return [_row(fitted, origin, None) for origin in origins if origin not in with_value]


def _row(fitted: Fitted, origin: Origin, value: LabelledArray | None) -> FutureInput:
    name = shown_name(origin.name)
    if origin.kind == "averaged" and _never_varied(fitted, origin.node):
        return FutureInput(name=name, origin="constant", value=value)
    prior = fitted.model.population.priors.get(origin.name)
    if origin.kind == "process" and prior is not None:
        return FutureInput(name=name, origin=origin.kind, value=value, distribution=spell(prior.written))
    return FutureInput(name=name, origin=origin.kind, value=value, years=origin.years, from_year=origin.dated)


def _never_varied(fitted: Fitted, node: Node) -> bool:
    """Whether a value is the same in every fitted year."""
    if node.dim(Role.YEAR) is None:
        return True
    values = np.broadcast_to(fitted.value(node), node.shape)
    return bool((values == values[0]).all())
