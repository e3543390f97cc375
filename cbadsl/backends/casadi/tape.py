"""The graph as a CasADi function, from which the exact derivatives come.

A small model is unrolled, with an instruction for each cell. A large one keeps its arrays, and calls one year's
step for each year. Either function can be called with symbols of either kind, or with numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import casadi as ca

from cbadsl.backends.casadi.columns import Kind
from cbadsl.backends.casadi.frame import Frame
from cbadsl.backends.casadi.guards import guarded
from cbadsl.graph.node import Accumulate, Elementwise, Node, WeightedSum, postorder, through_forwards
from cbadsl.graph.products import with_matrix_products
from cbadsl.graph.schedule import schedule
from cbadsl.model.model import Model

# Arithmetic on more cells than this is quicker with the arrays kept, both to set up and to run.
MOST_CELLS_UNROLLED = 20_000


def objective_tape(
    model: Model, outputs: Sequence[Node] | None = None, *, keep_arrays: bool | None = None
) -> ca.Function:
    """The function from (parameters, observations) to the objective's terms, or to the cells of `outputs`.

    Unless `keep_arrays` says otherwise, size alone chooses the route. The objective's size counts for any
    outputs, since their tape may be built into its own.
    """
    terms = [term.value for term in model.terms.values()]
    if outputs is None:
        outputs = terms
    if keep_arrays is None:
        keep_arrays = _cells_computed([*terms, *outputs]) > MOST_CELLS_UNROLLED
    inputs = [model.parameter_nodes, model.observed_nodes]
    outputs = with_matrix_products(outputs)
    if keep_arrays:
        return _function(ca.MX, guarded(outputs), inputs)
    return _function(ca.SX, outputs, inputs)


def sx_function(outputs: Sequence[Node], inputs: Sequence[Node]) -> ca.Function:
    """An unrolled function from the cells of any nodes, taken as known, to the cells of others."""
    return _function(ca.SX, with_matrix_products(outputs, set(inputs)), [inputs])


def array_function(outputs: Sequence[Node], inputs: Sequence[Node]) -> ca.Function:
    """The same function with its arrays kept. Its inputs must be leaves of the graph."""
    return _function(ca.MX, guarded(with_matrix_products(outputs)), [inputs])


def kind_of(function: ca.Function) -> Kind:
    """The kind of symbol with which a function keeps its route when it is built into another."""
    return ca.SX if function.is_a("SXFunction") else ca.MX


def work_of(function: ca.Function) -> int:
    """The work of a function that keeps its arrays: their cells, and the instructions of each step that it calls."""
    calls = [
        index for index in range(function.n_instructions()) if function.instruction_id(index) == ca.OP_CALL
    ]
    steps = [function.instruction_MX(index).which_function() for index in calls]
    return int(function.sz_w() + sum(step.n_instructions() for step in steps))


def _cells_computed(outputs: Sequence[Node]) -> int:
    """About how many instructions an unrolled tape of the values would have."""
    nodes = [node for node in postorder(outputs, through_forwards) if not node.is_constant]
    calculations = [
        node for node in nodes if isinstance(node.operation, Elementwise | Accumulate | WeightedSum)
    ]
    return sum(math.prod(node.shape) for node in calculations)


def _function(kind: Kind, outputs: Sequence[Node], inputs: Sequence[Sequence[Node]]) -> ca.Function:
    """A function with one vector for each group of `inputs`."""
    frame = Frame(kind)
    symbols = [frame.take_as_inputs(group) for group in inputs]
    constants = {node for node in postorder(outputs, through_forwards) if node.is_constant}
    frame.run(schedule(outputs, constants.union(frame.columns)), outputs)
    # Left as a call, the function would compute its values twice for each gradient.
    options = {"always_inline": True} if kind is ca.MX else {}
    return ca.Function("terms", symbols, [frame.cells(outputs)], options)
