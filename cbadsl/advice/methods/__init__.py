"""Work that one model family needs beyond the fit, such as Catch-MSY's draws.

A module here is named after its family and has `sections(fitted, supplied)`, which yields sections of
the results. It runs after the fit has been checked and before the reference points. It may raise
`RunFailure`, add to `fitted.warnings`, and put into `supplied` the values of the family's `given` nodes.
"""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Iterable
from typing import Any

from cbadsl.advice.fitted import Fitted


def family_sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterable[dict[str, Any]]:
    name = f"{__name__}.{fitted.model.context.spec.stock.model}"
    return importlib.import_module(name).sections(fitted, supplied) if importlib.util.find_spec(name) else ()
