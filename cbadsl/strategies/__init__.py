"""Hypothesis strategies that write valid .stock files, for testing whatever should hold for any stock.

`stocks` and `FAMILIES` are public. The stocks that a given seed yields may change from one release to the next.
"""

from __future__ import annotations

from collections.abc import Callable

from hypothesis import strategies as st

from cbadsl.families import family_names, family_part
from cbadsl.synthetic.writer import StockWriter

__all__ = ["FAMILIES", "stocks"]

# Programs may rely on the places of these in `FAMILIES`. Any other family comes after them.
_FIRST_FAMILIES = ("catch_at_age", "cohort_analysis", "production", "catch_msy", "yield_curves")


def _find_writers() -> dict[str, Callable[[StockWriter], None]]:
    """The `STRATEGY` of each family that has a `strategy.py`."""
    writers = {}
    for name in dict.fromkeys([*_FIRST_FAMILIES, *family_names()]):
        strategy = family_part(name, "strategy")
        if strategy is not None:
            writers[name] = strategy.STRATEGY
    return writers


_WRITERS = _find_writers()
FAMILIES: tuple[str, ...] = tuple(_WRITERS)


def stocks(*families: str, fitted: bool | None = None, advice: bool | None = None) -> st.SearchStrategy[str]:
    """The text of a small, made-up stock that reads no other file and passes `cbadsl check`.

    `families` are any of `FAMILIES`, or all of them if none is named. `fitted` says whether the stock has
    estimates and a likelihood; its data are arbitrary, so a fit need not converge. `advice` says whether it has
    reference points, a projection and a control rule, or in `yield_curves` a `per_recruit` block. None draws
    either. Catch-MSY always gives advice and fits nothing, whatever is asked.
    """
    for name in families:
        if name not in FAMILIES:
            raise ValueError(f"{name!r} is not one of {FAMILIES}")

    @st.composite
    def stock(draw: st.DrawFn) -> str:
        family = draw(st.sampled_from(families or FAMILIES))
        is_fitted = draw(st.booleans()) if fitted is None else fitted
        has_advice = draw(st.booleans()) if advice is None else advice
        writer = StockWriter(draw, family, is_fitted=is_fitted, has_advice=has_advice)
        _WRITERS[family](writer)
        return writer.text()

    return stock()
