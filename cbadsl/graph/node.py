"""The node of a model graph, and the closed set of operations that a node can hold.

A node is an array over named dimensions, with a unit. Its `operation` says how it follows from its `args`.
Code that must handle every operation, as a back end must, ends its `match` with `assert_never`.
mypy then names each place that a new operation has not reached.

A graph has no cycle through `args`. A recursion over years closes through a `Forward` node,
whose definition may refer to the node itself by way of a `Delay`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, Final, Literal, Protocol

import numpy as np

from cbadsl.data.table import Table
from cbadsl.dimensions import Dimension, Dimensions, Label
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import PLAIN, Unit
from cbadsl.language import syntax
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.spec.keys import Key
from cbadsl.spec.meanings import Meaning

MAX_CELLS = 5_000_000


class Fields(Protocol):
    """The names that may follow a value after a dot, such as the arguments of the function that gave it."""

    @property
    def entries(self) -> Mapping[str, object]:
        """Each value, or the `Lazy` that will compute it."""

    def __contains__(self, name: str) -> bool: ...

    def __getitem__(self, name: str) -> object: ...

    def get(self, name: str) -> object: ...

    def node(self, name: str) -> Node: ...

    def node_or_none(self, name: str) -> Node | None: ...

    def names(self) -> list[str]: ...


# Leaves: operations with no arguments.


@dataclass(frozen=True, eq=False)
class Constant:
    """Numbers that are known before the fit."""

    value: np.ndarray
    # As the file spells it, such as `500 t` or `last_year`.
    written: str | None = None
    # The dimension of which it is a label, as `last_year` is of the years.
    label_of: str | None = None
    # A name for it in generated code and in equations.
    hint: str | None = None
    # The table that it was read from, and where the file reads it.
    table: Table | None = None
    span: Span | None = None
    # Set if the table's older ages were pooled. It identifies the table from one build to the next.
    pooled: Hashable | None = None
    # It is 1 in each cell that an override changes.
    marks_changed_cells: bool = False
    # It is 1 in each cell where some data have a value.
    marks_presence: bool = False
    # It is 1 in each cell where a likelihood component has an observation.
    marks_observations: bool = False


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels of the node's one dimension, as numbers."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value that the fit may change."""

    parameter: Parameter


@dataclass(frozen=True, eq=False)
class Observed:
    """The observations of one likelihood component. A refit may put others in their place."""

    key: str
    value: np.ndarray
    # The formula that gave them.
    data: Node
    # By dimension, the labels that were left out because they have no observation.
    unseen: Mapping[str, list[Label]]


@dataclass(frozen=True, eq=False)
class StandardErrorOf:
    """A request for `se(…)` of a fitted quantity. Without `using`, it is by the delta method."""

    of: Node
    span: Span | None
    using: Literal["bootstrap", "posterior"] | None


@dataclass(frozen=True, eq=False)
class ProjectedMeanOf:
    """A request for the mean of a quantity over a projection's replicates, at the constant `f`."""

    of: Node
    span: Span | None
    written: syntax.Expr | None
    f: Node | None
    projection: str | None
    is_probability: bool


@dataclass(frozen=True, eq=False)
class Given:
    """A value that the caller supplies under `key`, such as the F of a projection."""

    key: str
    # Set where the file itself asks for a value that only a finished fit can give.
    request: StandardErrorOf | ProjectedMeanOf | None = None


Distribution = Literal["normal", "uniform"]


@dataclass(frozen=True, eq=False)
class Draw:
    """A fresh random number for each cell and replicate: normal (0, 1), or uniform from 0 to 1."""

    distribution: Distribution
    span: Span | None = None
    # Nodes that share this object are the same draw, over other years.
    stream: object = field(default_factory=object)


@dataclass(frozen=True, eq=False)
class Unknown:
    """What a `Root` solves for."""


@dataclass(frozen=True, eq=False)
class Forward:
    """A quantity that is used before it is defined, as the stock's state is."""

    name: str
    define: Callable[[], Node]
    # The definition that the report prints, where the one that is computed has guards that would hide it.
    stated: Callable[[], Node] | None = None
    meaning: Meaning | None = None


# Identities: operations that give their one argument's numbers unchanged, and say something about them.


@dataclass(frozen=True, eq=False)
class SolvedCatch:
    """The catch from which a fleet's F is solved."""

    takes: Node
    # Gives what the fleet lands, in the unit of `takes`. That depends on F, so it does not exist yet when F is marked.
    taken: Callable[[], Node]


@dataclass(frozen=True, eq=False)
class Named:
    """A quantity with a name of the model's or of the analyst's."""

    name: str
    span: Span | None = None
    # The key of a block whose value this is.
    key: Key | None = None
    # What it stands for, where other code must know.
    meaning: Meaning | None = None
    # For an F that is solved for: the catch that it must take.
    solves: SolvedCatch | None = None
    # The name holds only inside one call of a function.
    is_local: bool = False
    # The name is one of the `data` block's.
    is_data: bool = False
    # It belongs to reference points, projections or rules, and so may not enter the fit.
    is_advice: bool = False
    # Assumptions about the future leave it as it is.
    is_settled: bool = False
    # It is the same equation as an earlier node's, on other arguments.
    is_copy: bool = False


@dataclass(frozen=True, eq=False)
class Call:
    """The result of a function that is written in the language."""

    function: syntax.Function
    # The function's arguments and the names of its body.
    locals: Fields
    # The arguments that the call gave.
    passed: tuple[str, ...]
    # What the library says that this function gives. The analyst's own functions have none.
    meaning: Meaning | None = None
    is_copy: bool = False


@dataclass(frozen=True, eq=False)
class InUnit:
    """The same numbers, taken to be in the node's unit. The last flags are those of `Named`."""

    written_unit: str | None = None
    # It is how far a search has got. Later steps bring it to the solution, so derivatives need not pass through it.
    has_no_derivative: bool = False
    is_advice: bool = False
    is_settled: bool = False
    is_copy: bool = False


Identity = Named | Call | InUnit


# Calculations.


@dataclass(frozen=True, eq=False)
class Elementwise:
    """An operator, applied cell by cell."""

    operator: Operator
    # Where the file writes it, if it is a comparison.
    compared_at: Span | None = None
    # It chooses between an override of some cells and the file's own values.
    is_patch: bool = False


@dataclass(frozen=True, eq=False)
class Reduce:
    """The sum, the lowest or the highest of the cells along a dimension."""

    reduction: Reduction
    along: str


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """The sum along a dimension of the first argument times the second. Only the back ends make it."""

    along: str


@dataclass(frozen=True, eq=False)
class Take:
    """The cells at some positions along a dimension, under the labels of `into`; with None, the one cell there."""

    along: str
    positions: tuple[int, ...]
    into: Dimension | None


@dataclass(frozen=True, eq=False)
class Concat:
    """The arguments, one after another along a dimension."""

    along: str
    # The arguments are the pieces of a `by … { … }`. Along years, they are time blocks.
    of_pieces: bool = False
    # The years that are not padding, so that no mean counts the padding.
    own_years: Dimension | None = None


@dataclass(frozen=True, eq=False)
class Broadcast:
    """The argument, repeated along the dimensions that it lacks."""


@dataclass(frozen=True, eq=False)
class Accumulate:
    """A running value. With arguments `times` and `plus`: x[i] = times[i] x[i - 1] + plus[i]."""

    along: str


@dataclass(frozen=True, eq=False)
class Delay:
    """The first argument `by` years earlier (later, if negative), and the second where there is no such year."""

    by: int


@dataclass(frozen=True, eq=False)
class Root:
    """The solution of an equation, cell by cell; a bound where there is none.

    The arguments are the unknown, what it achieves, the target, and the lower and upper bounds.
    """

    # What is achieved falls as the unknown rises.
    is_falling: bool = False
    # The first crossing is looked for among this many steps.
    scan: int | None = None
    # It is found by Newton's method. No other root may enter a fit.
    is_concave: bool = False
    # The run fails if there is no solution.
    is_searched: bool = False
    # A jump across the target counts as a solution.
    or_passes: bool = False
    # For the search of a peak: the curve, as a function of a given value.
    peak_of: Node | None = None
    span: Span | None = None


@dataclass(frozen=True, eq=False)
class Ahead:
    """The argument in years that only a projection can give, put off by `later` years."""

    span: Span
    later: int = 0


Operation = (
    Constant
    | Labels
    | Estimate
    | Observed
    | Given
    | Draw
    | Unknown
    | Forward
    | Named
    | Call
    | InUnit
    | Elementwise
    | Reduce
    | WeightedSum
    | Take
    | Concat
    | Broadcast
    | Accumulate
    | Delay
    | Root
    | Ahead
)


class Varying(StrEnum):
    """The kinds of input that are not fixed."""

    ESTIMATE = "parameter"
    OBSERVED = "observed"
    GIVEN = "given"
    DRAW = "draw"
    UNKNOWN = "unknown"
    # A `Forward` node, such as the numbers at age.
    STATE = "forward"
    AHEAD = "ahead"


_VARYING: dict[type, frozenset[Varying]] = {
    Estimate: frozenset({Varying.ESTIMATE}),
    Observed: frozenset({Varying.OBSERVED}),
    Given: frozenset({Varying.GIVEN}),
    Draw: frozenset({Varying.DRAW}),
    Unknown: frozenset({Varying.UNKNOWN}),
    Forward: frozenset({Varying.STATE}),
    Ahead: frozenset({Varying.AHEAD}),
}
_NO_UNKNOWNS: frozenset[Node] = frozenset()
_ALONG_A_DIMENSION = (Reduce, WeightedSum, Take, Concat, Accumulate)


class Node:
    """An array in the graph. It never changes once it is made, and it is equal only to itself."""

    __slots__ = (
        "args",
        "dims",
        "fields",
        "known_operands",
        "known_value",
        "operation",
        "shape",
        "unit",
        "unknowns",
        "varies_with",
    )

    arithmetic: ClassVar[Callable[..., Node]]

    def __init__(
        self,
        operation: Operation,
        args: tuple[Node, ...] = (),
        dims: Dimensions = (),
        unit: Unit = PLAIN,
        fields: Fields | None = None,
    ) -> None:
        self.operation: Final = operation
        self.args: Final = args
        self.dims: Final = dims
        self.unit: Final = unit
        self.fields: Final = fields
        self.shape: Final = tuple([len(dim.labels) for dim in dims])
        if math.prod(self.shape) > MAX_CELLS:
            raise error("too-large", msg("an array may hold at most {limit:,} cells", limit=MAX_CELLS))

        varies_with = _VARYING.get(type(operation), frozenset())
        unknowns = frozenset([self]) if isinstance(operation, Unknown) else _NO_UNKNOWNS
        for arg in args:
            # A new set is made only where it must be, since most nodes have the same as their arguments.
            if not arg.varies_with <= varies_with:
                varies_with = varies_with | arg.varies_with if varies_with else arg.varies_with
            if arg.unknowns:
                unknowns |= arg.unknowns
        if isinstance(operation, Root):
            unknowns -= {args[0]}
        # The kinds of input beneath it that are not fixed.
        self.varies_with: Final[frozenset[Varying]] = varies_with
        # The unknowns beneath it that no root has solved for.
        self.unknowns: Final[frozenset[Node]] = unknowns

        # What `start_value` and `operands` have worked out, so that they do it once.
        self.known_value: np.ndarray | None = None
        self.known_operands: tuple[Node, ...] | None = None

    @property
    def is_constant(self) -> bool:
        """Whether the file alone fixes its value."""
        return not self.varies_with

    def dim(self, name: str) -> Dimension | None:
        """Its dimension of this name, if it has one."""
        for dim in self.dims:
            if dim.name == name:
                return dim
        return None

    def required_dim(self, name: str) -> Dimension:
        """A dimension that it is known to have."""
        dim = self.dim(name)
        if dim is None:
            raise LookupError(f"{self!r} does not run over {name}")
        return dim

    def with_fields(self, fields: Fields | None) -> Node:
        """A node like this one, with other fields. It is not the same node, so make it before this one is used."""
        return Node(self.operation, self.args, self.dims, self.unit, fields)

    # What several operations say alike, or what is often asked of one.

    @property
    def name(self) -> str | None:
        return self.operation.name if isinstance(self.operation, Named | Forward) else None

    @property
    def span(self) -> Span | None:
        """Where the file writes it, if the node records that."""
        operation = self.operation
        if isinstance(operation, Named | Constant | Draw | Root | Ahead):
            return operation.span
        if isinstance(operation, Given) and operation.request:
            return operation.request.span
        return None

    @property
    def meaning(self) -> Meaning | None:
        """What a family, a key or the library has marked it as."""
        operation = self.operation
        if isinstance(operation, Named) and operation.meaning is None and operation.key is not None:
            return operation.key.meaning
        return operation.meaning if isinstance(operation, Named | Forward | Call) else None

    @property
    def operator(self) -> Operator | None:
        return self.operation.operator if isinstance(self.operation, Elementwise) else None

    @property
    def along(self) -> str | None:
        """The dimension along which it sums, takes or joins cells."""
        return self.operation.along if isinstance(self.operation, _ALONG_A_DIMENSION) else None

    @property
    def table(self) -> Table | None:
        """The table whose values it holds."""
        return self.operation.table if isinstance(self.operation, Constant) else None

    @property
    def is_settled(self) -> bool:
        """Whether assumptions about the future leave it as it is."""
        return isinstance(self.operation, Named | InUnit) and self.operation.is_settled

    @property
    def is_advice(self) -> bool:
        """Whether it is marked as a part of the advice, which may not enter the fit."""
        return isinstance(self.operation, Named | InUnit) and self.operation.is_advice

    @property
    def definition(self) -> Node:
        """What a `Forward` node stands for."""
        assert isinstance(self.operation, Forward)
        return self.operation.define()

    @property
    def parameter(self) -> Parameter:
        """The parameter of an `Estimate` node."""
        assert isinstance(self.operation, Estimate)
        return self.operation.parameter

    def __repr__(self) -> str:
        title = self.name or self.operator or type(self.operation).__name__
        dims = "; ".join(str(dim) for dim in self.dims)
        return f"<{title} [{dims}] {self.unit.spelled()}>"

    def __add__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.ADD, self, other)

    def __radd__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.ADD, other, self)

    def __sub__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.SUBTRACT, self, other)

    def __rsub__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.MULTIPLY, self, other)

    def __rmul__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.MULTIPLY, other, self)

    def __truediv__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.DIVIDE, self, other)

    def __rtruediv__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.DIVIDE, other, self)

    def __pow__(self, other: Operand) -> Node:
        return Node.arithmetic(Operator.POWER, self, other)

    def __neg__(self) -> Node:
        return Node.arithmetic(Operator.NEGATE, self)


Operand = Node | float
# Which nodes to count as lying directly beneath a node.
Edges = Callable[[Node], Iterable[Node]]


def arguments(node: Node) -> tuple[Node, ...]:
    """The edges that stop at `Forward` nodes."""
    return node.args


def through_forwards(node: Node) -> tuple[Node, ...]:
    """The edges that go on into the definitions of `Forward` nodes."""
    if isinstance(node.operation, Forward):
        return (node.definition,)
    return node.args


def postorder(roots: Iterable[Node], edges: Edges = arguments, seen: set[Node] | None = None) -> list[Node]:
    """Every node under `roots` and not in `seen`, each after those it uses. `seen` gains them."""
    if seen is None:
        seen = set()
    order: list[Node] = []
    # A stack of our own, because a graph can be deeper than Python lets a recursion go.
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        node, rest = stack[-1]
        for child in rest:
            if child not in seen:
                seen.add(child)
                beneath = child.args if edges is arguments else edges(child)
                if beneath:
                    stack.append((child, iter(beneath)))
                    break
                order.append(child)
        else:
            stack.pop()
            if node is not None:
                order.append(node)
    return order


def unwrapped(node: Node) -> Node:
    """The node beneath any names, calls and changes of unit."""
    while isinstance(node.operation, Identity):
        node = node.args[0]
    return node


def random_leaf(formula: Node) -> Node | None:
    """A random effect that a formula holds, if it holds any."""
    if Varying.ESTIMATE not in formula.varies_with:
        return None
    for node in postorder([formula]):
        if isinstance(node.operation, Estimate) and node.parameter.random:
            return node
    return None
