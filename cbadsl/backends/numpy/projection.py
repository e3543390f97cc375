"""A projection's part of the stand-alone module: a function for its start, and one for each plan."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from cbadsl.backends.numpy.literals import INDENT
from cbadsl.backends.numpy.names import Names, Tables
from cbadsl.backends.numpy.random_numbers import DrawShapes
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.dimensions import Role
from cbadsl.graph.node import Draw, Node, postorder, through_forwards
from cbadsl.management.projection import Projection
from cbadsl.management.trajectory import Plan

# The module's entry point for projections.
PROJECT = '''
def project(f=None, parameters=None, inputs=None, name=None, replicates=None, seed=None, *,
            catch=None, rule=None, sets=None):
    """Each replicate's future at the constant `f` or `catch`, from the last fitted year on.

    With `rule`, a plan named in PROJECTIONS, they are the advice and the rule sets the later years.
    `inputs` gives the standard errors listed in INPUTS, and any further value that the plan's function
    names. `sets` gives parameters with a last axis of draws, which the replicates take in turn.
    """
    feasible, start, plans, draws, own_replicates, own_seed = PROJECTIONS[name or next(iter(PROJECTIONS))]
    run = plans[rule or ("f" if catch is None else "catch")]
    level = {"trial f": f} if catch is None else {"trial catch": catch}
    if None in level.values():
        raise TypeError("give f or catch")
    replicates = replicates or own_replicates
    if seed is None:
        seed = own_seed
    blocks = []
    redrawn = np.zeros(BATCHES, dtype=int)
    for block, first in enumerate(range(0, replicates, BLOCK)):
        size = min(BLOCK, replicates - first)
        turn = range(first, first + size)
        own = {key: np.take(drawn, turn, axis=-1, mode="wrap") for key, drawn in (sets or {}).items()}
        values = assess({**(parameters or {}), **own}) | (inputs or {})
        values |= reference_points(values)
        numbers, redrawn = draw_starts(feasible, values, draws, size, seed, block, redrawn, shared=not sets)
        values |= numbers
        found = run(values | start(values) | level)
        blocks.append({key: np.broadcast_to(x, (*x.shape[:-1], size)) for key, x in found.items()})
    return {key: np.concatenate([block[key] for block in blocks], axis=-1) for key in blocks[0]}
'''


@dataclass(frozen=True)
class ProjectionCode:
    """A projection's functions in the module, and what a run must know to call them."""

    # The names of the functions that test each replicate's start, that give it, and that run each plan.
    feasible: str
    start: str
    runs: dict[Plan, str]
    draws: DrawShapes
    # The key of each node that is known before a plan runs.
    known: dict[Node, str]
    # The source of each function, by its name.
    stages: dict[str, str]


def write_projection(
    projection: Projection,
    known: Mapping[Node, str],
    names: Names,
    tables: Tables,
    parameters: Collection[Node],
) -> ProjectionCode:
    """A projection's functions. `names` are those of the module, and the rest is as for `write_stage`."""
    draw_keys = _draw_keys(projection)
    starts = _starts(projection)
    known_at_start = {**known, **draw_keys}
    known_to_plans = known_at_start | {node: key for key, node in starts.items()}

    stem = names.new(projection.address)
    start = names.new(f"{stem}_start")
    doc = "Each replicate's stock in the last fitted year."
    stages = {start: write_stage(start, doc, starts, known_at_start, tables, parameters)}
    feasible = names.new(f"{stem}_feasible")
    doc = "Whether each replicate's start is possible."
    outputs = {"is feasible": projection.feasible}
    stages[feasible] = write_stage(feasible, doc, outputs, known_at_start, tables, parameters)

    runs = {}
    for plan in projection.plans:
        runs[plan] = names.new(f"{stem}_by_{plan.name}")
        inputs = ", ".join(f"`{key}`" for key in plan.keys)
        doc = f"Each replicate's future, given {inputs}."
        outputs = projection.outputs_of(plan)
        stages[runs[plan]] = write_stage(runs[plan], doc, outputs, known_to_plans, tables, parameters)
    return ProjectionCode(feasible, start, runs, _draw_shapes(draw_keys), known_to_plans, stages)


def _starts(projection: Projection) -> dict[str, Node]:
    """What each replicate starts from whatever F is tried, by its key."""
    candidates = {"start": projection.start, "last_f": projection.last_f, "interim_f": projection.interim}
    starts = {}
    for name, node in candidates.items():
        if node is not None and projection.trial_f not in postorder([node], through_forwards):
            starts[f"projected {name}"] = node
    return starts


def _draw_keys(projection: Projection) -> dict[Node, str]:
    """A key for each random draw that the projection uses. Their order decides which numbers each one gets."""
    used = set(postorder(projection.results(), through_forwards))
    yearly = [projection.yearly_draws.get(node) for node in projection.written_draws]
    draws = [node for node in [*yearly, *projection.written_draws] if node is not None and node in used]
    draws.sort(key=_is_yearly)
    return {node: f"random {number}" for number, node in enumerate(draws, start=1)}


def _draw_shapes(draw_keys: Mapping[Node, str]) -> DrawShapes:
    shapes = {}
    for node, key in draw_keys.items():
        assert isinstance(node.operation, Draw)
        shapes[key] = (node.operation.distribution, node.shape, _is_yearly(node))
    return shapes


def _is_yearly(node: Node) -> bool:
    return node.dim(Role.YEAR) is not None


def projections_table(projections: Mapping[Projection, ProjectionCode]) -> str:
    """The table in which `project` looks a projection up: its functions, draws, replicates and seed."""
    lines = ["PROJECTIONS = {"]
    for projection, code in projections.items():
        name = projection.label or "projection"
        plans = ", ".join(f"{plan.name!r}: {run}" for plan, run in code.runs.items())
        block = projection.block
        functions = f"{code.feasible}, {code.start}, {{{plans}}}"
        lines.append(f"{INDENT}{name!r}: ({functions}, {code.draws!r}, {block.replicates}, {block.seed}),")
    lines.append("}\n")
    return "\n".join(lines)
