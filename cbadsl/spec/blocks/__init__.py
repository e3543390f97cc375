"""The blocks of the language. A module here that defines `COMMON` adds those blocks to every model family."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from cbadsl.spec.keys import Block


@cache
def common_blocks() -> tuple[type[Block], ...]:
    """The blocks that a file of any model family may have."""
    blocks: list[type[Block]] = []
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        blocks.extend(getattr(module, "COMMON", ()))
    return tuple(blocks)
