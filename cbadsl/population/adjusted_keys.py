"""Lets a family adjust the value of a key before any formula reads it."""

from __future__ import annotations

from collections.abc import Callable

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.leaves import marked
from cbadsl.graph.node import Named, Node
from cbadsl.spec.keys import Block


def adjust_key(context: Context, block: Block, name: str, adjust: Callable[[Node], Node]) -> None:
    """Makes a key stand for `adjust(value)`. It keeps its name and its place in the file."""
    values = context.block(block)
    as_written = Scope(entries=values.entries)

    def adjusted() -> Node:
        key = as_written.node(name)
        assert isinstance(key.operation, Named)
        return marked(adjust(key.args[0]), key.operation)

    values.define(name, adjusted)
