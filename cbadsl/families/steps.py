"""Work that one model family needs beyond the fit, such as Catch-MSY's draws.

A module here is named after its family and has `sections(fitted, supplied)`, which yields sections of
the results. It runs after the fit has been checked and before the reference points. It may raise
`RunFailure`, add to `fitted.warnings`, and put into `supplied` the values of the family's `given` nodes.
It may also have `check_stock(fitted)`, which raises `RunFailure` at a false minimum; the search then begins again.
"""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from cbadsl.estimation.fitted import Fitted


def _family_module(fitted: Fitted) -> ModuleType | None:
    name = f"cbadsl.families.{fitted.model.context.spec.stock.model}.steps"
    return importlib.import_module(name) if importlib.util.find_spec(name) else None


def family_sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterable[dict[str, Any]]:
    module = _family_module(fitted)
    return module.sections(fitted, supplied) if module else ()


def check_family_stock(fitted: Fitted) -> None:
    if check_stock := getattr(_family_module(fitted), "check_stock", None):
        check_stock(fitted)
