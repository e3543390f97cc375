"""The blocks of the language. A module here that defines `COMMON` adds those blocks to every model family."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from cbadsl.spec.keys import Block


@cache
def common_blocks() -> tuple[type[Block], ...]:
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return tuple(block for module in modules for block in getattr(module, "COMMON", ()))
