"""The `quantities` block: single values that the analyst wants the analyses to follow."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.elaboration.formulas import Formulas
from cbadsl.graph.node import Ahead, Draw, Given, Node, postorder, through_forwards
from cbadsl.language.errors import Problems, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.language.spelling import spell
from cbadsl.spec.blocks.analyses import QuantitiesBlock
from cbadsl.spec.spec import Spec


@dataclass(frozen=True)
class Quantity:
    """One value. `node` is in tonnes and single fish, or for a parameter in the unit in which it is estimated."""

    node: Node
    formula: str
    span: Span | None = None


def quantities_of_block(spec: Spec, formulas: Formulas) -> dict[str, Quantity]:
    """The quantities that the file declares, by name."""
    problems = Problems()
    found = {}
    for name, written in spec.one(QuantitiesBlock).origin.entries.items():
        with problems.gather(), located(written.value.span):
            node = formulas.node(written.value)
            _check(node, name)
            found[name] = Quantity(node, spell(written.value), written.value.span)
    problems.raise_any()
    return found


def _check(node: Node, name: str) -> None:
    """A quantity is one value, which follows from the parameters alone."""
    if node.dims:
        dimension = node.dims[0].name
        cause = msg("`{name}` must be one value, but runs over {dimension}", name=name, dimension=dimension)
        hint = msg("choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=dimension)
        raise error("dimension-mismatch", cause, None, hint)
    if any(isinstance(part.operation, Given | Draw | Ahead) for part in postorder([node], through_forwards)):
        cause = msg("`{name}` cannot depend on a projection, a standard error or random numbers", name=name)
        raise error("bad-value", cause)
