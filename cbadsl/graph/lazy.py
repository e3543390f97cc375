"""A value that is worked out when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

T = TypeVar("T", covariant=True)


class Lazy(Generic[T]):
    """Computes its value once, and refuses a value that is defined in terms of itself."""

    _value: T

    def __init__(self, name: str, compute: Callable[[], T]) -> None:
        self._name = name
        self._compute: Callable[[], T] | None = compute
        self._is_running = False
        self._failure: InputError | None = None

    @property
    def is_known(self) -> bool:
        """Whether the value has been asked for, and was found."""
        return self._compute is None and self._failure is None

    def get(self) -> T:
        if self._is_running:
            raise error("circular", msg("`{name}` is defined in terms of itself", name=self._name))
        if self._compute is not None:
            self._is_running = True
            try:
                self._value = self._compute()
            except InputError as raised:
                # Kept, so that every use of a bad value reports the same one problem.
                self._failure = raised
            finally:
                self._is_running = False
            self._compute = None
        if self._failure is not None:
            raise self._failure.with_traceback(None)
        return self._value
