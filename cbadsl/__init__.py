"""A declarative language and compiler for fish stock assessment.

The names in `__all__`, and `cbadsl.strategies`, are the whole public API. Every other module is private.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cbadsl._version import __version__ as __version__

__all__ = ["Assessment", "InputError", "Results", "RunFailed", "Stock", "load", "load_results"]

if TYPE_CHECKING:
    from cbadsl.api import Assessment, InputError, Results, RunFailed, Stock, load, load_results


def __getattr__(name: str) -> Any:
    # The API brings every layer with it, which a command may not need.
    if name not in __all__:
        raise AttributeError(f"module 'cbadsl' has no attribute {name!r}")
    from cbadsl import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
