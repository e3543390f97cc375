"""Small sums on stored numbers, any of which may be missing."""

from __future__ import annotations

from collections.abc import Iterable

GRAMS_PER_TONNE = 1e6
KILOGRAMS_PER_TONNE = 1e3
# The units in which a run may count fish.
FISH_PER_UNIT = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


def known(values: Iterable[float | None]) -> list[float]:
    """The values that are not missing."""
    return [value for value in values if value is not None]


def scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value) * factor


def all_scaled(values: Iterable[float | None], factor: float) -> list[float | None]:
    return [scaled(value, factor) for value in values]


def total(values: Iterable[float | None]) -> float | None:
    """The sum; None if a part of it is missing."""
    parts = list(values)
    return None if None in parts else sum(known(parts))


def ratio(value: float | None, base: float | None) -> float | None:
    if value is None or not base:
        return None
    return value / base


def relative_change(value: float | None, base: float | None) -> float | None:
    """How far a value lies from its base, as a share of the base."""
    times = ratio(value, base)
    return None if times is None else times - 1


def in_small_mass_unit(tonnes: float) -> tuple[float, str]:
    """The factor from tonnes to the unit that suits a small mass, such as that of one fish, and that unit."""
    if tonnes < 1e-3:
        return GRAMS_PER_TONNE, "g"
    return KILOGRAMS_PER_TONNE, "kg"
