"""A projection's part of the stand-alone module: a function for its start, and one for each plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from cbadsl.backends.numpy.names import Names, Tables
from cbadsl.backends.numpy.random_numbers import DrawShapes
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.management.course import Plan
from cbadsl.management.projection import Projection

PROJECT = '''
def project(f=None, parameters=None, inputs=None, name=None, replicates=None, seed=None, *,
            catch=None, rule=None, sets=None):
    """Each replicate's future at the constant `f` or `catch`, from the last fitted year on.

    With `rule`, a plan named in PROJECTIONS, they are the advice and the rule sets the later years.
    `inputs` gives the standard errors listed in INPUTS, and any further value that the plan's function
    names. `sets` gives parameters with a last axis of draws, which the replicates take in turn.
    """
    start, plans, draws, own_replicates, own_seed = PROJECTIONS[name or next(iter(PROJECTIONS))]
    run = plans[rule or ("f" if catch is None else "catch")]
    level = {"trial f": f} if catch is None else {"trial catch": catch}
    if None in level.values():
        raise TypeError("give f or catch")
    replicates, seed, blocks = replicates or own_replicates, own_seed if seed is None else seed, []
    redrawn = np.zeros(BATCHES, dtype=int)
    for block, first in enumerate(range(0, replicates, BLOCK)):
        size = min(BLOCK, replicates - first)
        turn = range(first, first + size)
        own = {key: np.take(drawn, turn, axis=-1, mode="wrap") for key, drawn in (sets or {}).items()}
        values = assess({**(parameters or {}), **own}) | (inputs or {})
        values |= reference_points(values)
        started, redrawn = draw_starts(start, values, draws, size, seed, block, redrawn, shared=not sets)
        found = run(values | started | level)
        blocks.append({key: np.broadcast_to(x, (*x.shape[:-1], size)) for key, x in found.items()})
    return {key: np.concatenate([block[key] for block in blocks], axis=-1) for key in blocks[0]}
'''


@dataclass
class ProjectionCode:
    """The names of a projection's functions, its random draws, and the key of each node known before a plan runs."""

    start: str
    runs: dict[Plan, str]
    draws: DrawShapes
    known: dict[Node, str]


def _draw_keys(projection: Projection) -> dict[Node, str]:
    used = set(postorder(projection.results(), through_forwards))
    candidates = [*map(projection.yearly_draws.get, projection.written_draws), *projection.written_draws]
    draws = [node for node in candidates if node is not None and node in used]
    draws.sort(key=lambda node: node.dim("year") is not None)
    return {node: f"random {index + 1}" for index, node in enumerate(draws)}


def write_projection(
    projection: Projection, known: Mapping[Node, str], names: Names, tables: Tables
) -> tuple[ProjectionCode, list[str]]:
    first = {"start": projection.start, "last_f": projection.last_f, "interim_f": projection.interim}
    started = {
        f"projected {key}": node
        for key, node in first.items()
        if node is not None and projection.trial_f not in postorder([node], through_forwards)
    }
    draws, name = _draw_keys(projection), names.new(projection.address)
    code = ProjectionCode(
        names.new(f"{name}_start"),
        {plan: names.new(f"{name}_by_{plan.name}") for plan in projection.plans},
        {
            key: (node.attrs["distribution"], node.shape, bool(node.dim("year")))
            for node, key in draws.items()
        },
        {**known, **draws, **{node: key for key, node in started.items()}},
    )
    doc = "Each replicate's stock in the last fitted year."
    stages = [
        write_stage(
            code.start, doc, started | {"is feasible": projection.feasible}, {**known, **draws}, tables
        )
    ]
    for plan, run in code.runs.items():
        doc = f"Each replicate's future, given {', '.join(f'`{key}`' for key in plan.keys)}."
        stages.append(write_stage(run, doc, projection.outputs_of(plan), code.known, tables))
    return code, stages


def table_row(projection: Projection, code: ProjectionCode) -> str:
    plans = ", ".join(f"{plan.name!r}: {run}" for plan, run in code.runs.items())
    name, block = projection.label or "projection", projection.block
    return f"    {name!r}: ({code.start}, {{{plans}}}, {code.draws!r}, {block.replicates}, {block.seed}),"
