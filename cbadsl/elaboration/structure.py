"""How the `stock` block divides a stock beyond its years and ages: into groups, length bins and seasons."""

from __future__ import annotations

import math

from cbadsl.dimensions import AREA, DESTINATION, GROWTH_PATTERN, LENGTH_NAME, SEX, SEX_WORDS, Dimension, Role
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.stock import StockBlock

MAX_GROUPS = 20
MAX_STEPS_IN_A_YEAR = 12
_MONTHS = 12

# The key that declares each kind of group.
GROUP_KEYS = {SEX: "sexes", AREA: "areas", GROWTH_PATTERN: "growth_patterns"}


def groups_and_lengths(stock: StockBlock) -> list[Dimension]:
    """The sexes, areas, growth patterns and length bins that the block declares."""
    dims = []
    for name, key in GROUP_KEYS.items():
        words = getattr(stock, key)
        if words is None:
            continue
        if not 2 <= len(set(words)) == len(words) <= MAX_GROUPS:
            cause = msg("`{name}` needs from 2 to {most} names that differ", name=key, most=MAX_GROUPS)
            raise error("bad-value", cause, stock.span_of(key))
        dims.append(Dimension.of_words(name, words))
    if stock.sexes:
        _check_sexes(stock.sexes, stock)
    if stock.areas:
        dims.append(Dimension(DESTINATION, Role.AUXILIARY, stock.areas))
    if stock.lengths:
        dims.append(Dimension.of_bins(LENGTH_NAME, stock.lengths.edges))
    return dims


def _check_sexes(sexes: tuple[str, ...], stock: StockBlock) -> None:
    """Spawning biomass counts the first sex, so the order matters."""
    of_females, of_males = SEX_WORDS
    if len(sexes) != 2 or sexes[0].lower() in of_males or sexes[1].lower() in of_females:
        cause = msg("`sexes` needs two names: first the females, then the males")
        raise error("bad-value", cause, stock.span_of("sexes"))


def season_lengths(stock: StockBlock) -> tuple[float, ...]:
    """The share of the year that each season lasts; none unless the stock moves a season at a time."""
    if stock.step != "season":
        if stock.season_months:
            cause = msg(
                "`{name}` has no effect without `{other}`", name="season_months", other="step = season"
            )
            raise error("missing-key", cause, stock.span_of("season_months"))
        return ()
    if not stock.seasons or stock.seasons > MAX_STEPS_IN_A_YEAR:
        cause = msg("`step = season` needs from 1 to {most} `seasons`", most=MAX_STEPS_IN_A_YEAR)
        raise error("bad-value", cause, stock.span_of("step"))
    months = stock.season_months or (_MONTHS / stock.seasons,) * stock.seasons
    if (
        len(months) != stock.seasons
        or min(months) <= 0
        or not math.isclose(sum(months), _MONTHS, rel_tol=1e-4)
    ):
        cause = msg("`season_months` needs a number over 0 for each season, and they must add up to 12")
        raise error("bad-value", cause, stock.span_of("season_months"))
    return tuple(length / sum(months) for length in months)
