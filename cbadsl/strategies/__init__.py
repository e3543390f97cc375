"""Hypothesis strategies that write valid .stock files, for testing whatever should hold for any stock.

`stocks` and `FAMILIES` are public. The stocks that a given seed yields may change from one release to the next.
"""

from __future__ import annotations

from hypothesis import strategies as st

from cbadsl.strategies import _ages, _biomass
from cbadsl.strategies._writer import Writer

__all__ = ["FAMILIES", "stocks"]

_WRITERS = {
    "catch_at_age": _ages.catch_at_age,
    "cohort_analysis": _ages.cohort_analysis,
    "production": _biomass.production,
    "catch_msy": _biomass.catch_msy,
    "yield_curves": _biomass.yield_curves,
}
FAMILIES: tuple[str, ...] = tuple(_WRITERS)


def stocks(*families: str, fitted: bool | None = None, advice: bool | None = None) -> st.SearchStrategy[str]:
    """The text of a small, made-up stock that reads no other file and passes `cbadsl check`.

    `families` are any of `FAMILIES`, or all of them if none is named. `fitted` says whether the stock has
    estimates and a likelihood; its data are arbitrary, so a fit need not converge. `advice` says whether it has
    reference points, a projection and a control rule, or in `yield_curves` a `per_recruit` block. None draws
    either. Catch-MSY always gives advice and fits nothing, whatever is asked.
    """
    if unknown := [family for family in families if family not in FAMILIES]:
        raise ValueError(f"{unknown[0]!r} is not one of {FAMILIES}")

    @st.composite
    def stock(draw: st.DrawFn) -> str:
        family = draw(st.sampled_from(families or FAMILIES))
        is_fitted, is_advised = (draw(st.booleans()) if wish is None else wish for wish in (fitted, advice))
        writer = Writer(draw, family, fitted=is_fitted, advice=is_advised)
        _WRITERS[family](writer)
        return writer.text()

    return stock()
