"""Model families. Each folder here is one, named as in `model = …`. No list of them is kept anywhere.

A folder needs `equations.py`, which holds its `FAMILY` (see `population/family.py`). It may also have:

- `blocks.py`: the blocks that only it has;
- `steps.py` with `STEPS`: its own work after the fit (see `recording/family_steps.py`);
- `results.py` with `SECTIONS`: its own sections of results.json (see `results/__init__.py`). One is filled
  by `steps.py`, or by the entry of `Population.further_sections` that has its `key`;
- `report.py` with `REPORT`: its own tables and figures (see `report/contract.py`);
- `comparison.py` with `COMPARISON`: what `cbadsl equiv` compares (see `model/comparison.py`);
- `strategy.py` with `STRATEGY`: made-up stocks for tests (see `synthetic/writer.py`).

Each file is imported only when it is needed, so that `cbadsl check` does not wait for the others.
"""

from __future__ import annotations

import importlib
import importlib.util
import pkgutil
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from cbadsl.population.family import Family
    from cbadsl.spec.keys import Block
    from cbadsl.spec.spec import Families


def family_names() -> list[str]:
    """The name of every family, in alphabetical order."""
    return sorted(found.name for found in pkgutil.iter_modules(__path__) if found.ispkg)


def family_named(name: str) -> Family:
    family: Family = importlib.import_module(f"{__name__}.{name}.equations").FAMILY
    return family


def family_part(
    name: str, part: Literal["steps", "results", "report", "comparison", "strategy"]
) -> ModuleType | None:
    """One of a family's optional files, or None if it has no such file or there is no such family."""
    module = f"{__name__}.{name}.{part}"
    if name not in family_names() or importlib.util.find_spec(module) is None:
        return None
    return importlib.import_module(module)


def blocks_by_family() -> Families:
    """The name of each family, with a way to get its blocks."""
    return {name: partial(_blocks_of, name) for name in family_names()}


def _blocks_of(name: str) -> tuple[type[Block], ...]:
    return family_named(name).blocks
