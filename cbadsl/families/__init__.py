"""Model families. Each module or package here is one, named as in `model = …`.

It has `BLOCKS`, the blocks that its files may hold, and `define(context)`, which gives the model
its names and returns the function that collects its `Population`.
"""

from __future__ import annotations

import importlib
import pkgutil
from functools import partial
from types import ModuleType

from cbadsl.spec.keys import Block
from cbadsl.spec.spec import Families


def family(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}.equations")


def _blocks(name: str) -> tuple[type[Block], ...]:
    return family(name).BLOCKS


FAMILIES: Families = {
    found.name: partial(_blocks, found.name) for found in pkgutil.iter_modules(__path__) if found.ispkg
}
