"""Names and their values. A value is worked out when first asked for, so the order of a file does not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


class Lazy:
    def __init__(self, name: str, compute: Callable[[], Any]) -> None:
        self._name = name
        self._compute: Callable[[], Any] | None = compute
        self._running = False
        self._result: Any = None

    @property
    def is_known(self) -> bool:
        return self._compute is None and not isinstance(self._result, InputError)

    def get(self) -> Any:
        if self._running:
            raise error("circular", msg("`{name}` is defined in terms of itself", name=self._name))
        if self._compute is not None:
            self._running = True
            try:
                self._result = self._compute()
            except InputError as raised:
                # Kept, so that every use of a bad value reports the same one problem.
                self._result = raised
            finally:
                self._running = False
            self._compute = None
        if isinstance(self._result, InputError):
            raise self._result.with_traceback(None)
        return self._result


class Scope:
    """Also the value of a block's name, and the fields of a function's result."""

    def __init__(self, parent: Scope | None = None, entries: Mapping[str, Any] | None = None) -> None:
        self.parent = parent
        self.entries: dict[str, Any] = dict(entries or {})

    def define(self, name: str, compute: Callable[[], Any]) -> None:
        self.entries[name] = Lazy(name, compute)

    def __getitem__(self, name: str) -> Any:
        value = self.entries[name]
        return value.get() if isinstance(value, Lazy) else value

    def get(self, name: str) -> Any:
        return self[name] if name in self.entries else None

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def chain(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent

    def holder(self, name: str) -> Scope | None:
        """The nearest scope, this one or an outer one, that has the name."""
        return next((scope for scope in self.chain() if name in scope), None)

    def names(self) -> list[str]:
        return [name for name in self.entries if name[0] not in "_#"]
