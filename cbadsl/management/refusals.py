"""Errors that both a `projection` and a `control_rule` block can give."""

from __future__ import annotations

from cbadsl.graph.node import Given, Node, StandardErrorOf, Varying, postorder
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.spec.keys import Block


def not_both(block: Block, name: str, other: str) -> InputError:
    """The error for two keys that exclude one another."""
    cause = msg("give `{name}` or `{other}`, not both", name=name, other=other)
    return error("bad-argument", cause, block.span_of(name))


def require_known(node: Node, name: str) -> None:
    """Refuses a value that rests on a projection, where it must be decided before projecting."""
    is_of_the_future = Varying.DRAW in node.varies_with or Varying.AHEAD in node.varies_with
    if is_of_the_future or any(_is_supplied_later(part) for part in postorder([node])):
        cause = msg("`{name}` can depend only on the fitted years and the reference points", name=name)
        raise error("misplaced", cause)


def _is_supplied_later(node: Node) -> bool:
    """Of the values that are supplied from outside the graph, only a standard error is known after the fit."""
    operation = node.operation
    return isinstance(operation, Given) and not isinstance(operation.request, StandardErrorOf)
