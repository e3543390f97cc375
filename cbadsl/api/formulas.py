"""A Python value as the formula that a .stock file would have for it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cbadsl.dimensions import Role

_INDEX_NAMES = (Role.YEAR, Role.SEASON, Role.AGE)


def as_formula(value: object) -> str:
    """A string is a formula already, and None is `none`."""
    if value is None:
        return "none"
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if type(value) in (int, float):
        return repr(value)
    # It is slow to import, and the usual values do not need it.
    import pandas as pd

    if isinstance(value, pd.Series) and value.index.name in _INDEX_NAMES:
        pieces = [f"{as_formula(label)} = {as_formula(cell)}" for label, cell in value.items()]
        return f"by {value.index.name} {{ {'; '.join(pieces)} }}"
    if isinstance(value, pd.Series | pd.DataFrame | Mapping):
        raise ValueError('a labelled value must be a Series whose index is named "year", "season" or "age"')
    array = np.asarray(value, dtype=object)
    if array.ndim and isinstance(value, Iterable):
        items = [as_formula(item) for item in value]
        return f"[{', '.join(items)}]"
    return repr(np.asarray(value).item())
