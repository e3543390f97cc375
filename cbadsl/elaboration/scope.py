"""Names and their values. A value is worked out when first asked for, so the order of a file does not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from cbadsl.dimensions import Dimension
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Node

# Gives the cells that an override replaces, in a value over some dimensions.
ReplacedCells = Callable[[Sequence[Dimension]], list[Dimension]]


@dataclass(frozen=True)
class Place:
    """Where a formula stands within a larger one."""

    # Inside a piece of `by age { … }`, "the ages" are that piece's.
    pieces: Mapping[str, Dimension] = field(default_factory=dict)
    # Inside a list, the item's part of an address, such as `[2]`.
    item: str = ""


_AT_THE_TOP = Place()


class Scope:
    """A set of names inside another. It is also the value of a block's name, and the fields of a function's result.

    A name may stand for a node, a block, a function, a range or a text.
    """

    def __init__(
        self,
        parent: Scope | None = None,
        entries: Mapping[str, object] | None = None,
        *,
        place: Place | None = None,
        overrides: tuple[ReplacedCells, ...] = (),
    ) -> None:
        self.parent = parent
        self.entries: dict[str, object] = dict(entries or {})
        self.place: Place = place or (parent.place if parent else _AT_THE_TOP)
        # The overrides of single cells that apply directly to a formula in this scope.
        self.overrides = overrides

    def define(self, name: str, compute: Callable[[], object]) -> None:
        """Gives a name a value that is computed when it is first asked for."""
        self.entries[name] = Lazy(name, compute)

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def __getitem__(self, name: str) -> object:
        value = self.entries[name]
        return value.get() if isinstance(value, Lazy) else value

    def get(self, name: str) -> object:
        """The value of a name, or None if this scope lacks it."""
        return self[name] if name in self.entries else None

    def node(self, name: str) -> Node:
        """The value of a name that is known to stand for a node."""
        value = self[name]
        if not isinstance(value, Node):
            raise TypeError(f"{name} is not a node")
        return value

    def node_or_none(self, name: str) -> Node | None:
        """The value of a name, or None if this scope lacks it or it is no node."""
        value = self.get(name)
        return value if isinstance(value, Node) else None

    def block(self, name: str) -> Scope:
        """The value of a name that is known to stand for a block."""
        value = self[name]
        if not isinstance(value, Scope):
            raise TypeError(f"{name} is not a block")
        return value

    def chain(self) -> Iterator[Scope]:
        """This scope, and then each one outside it."""
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent

    def holder(self, name: str) -> Scope | None:
        """The nearest scope, this one or an outer one, that has the name."""
        for scope in self.chain():
            if name in scope.entries:
                return scope
        return None

    def names(self) -> list[str]:
        """The names to offer the analyst. Those that start with `_` are the library's own business."""
        return [name for name in self.entries if not name.startswith("_")]
