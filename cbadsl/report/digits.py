"""How many digits a number deserves."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable

from cbadsl.language.messages import Message, localise_number, verbatim

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def rounded(value: float | None, digits: int = 3) -> Message:
    """A number to its significant digits, for use inside a sentence: `msg("F is {f}", f=rounded(f))`."""
    if value is None or not math.isfinite(value):
        return verbatim(MISSING)
    if value == 0:
        return verbatim("0")
    value = float(f"{value:.{digits - 1}e}")
    power = magnitude(value)
    if not -4 <= power < 12:
        return Message(f"{{x:.{digits - 1}f}}×{power_of_ten(power)}", {"x": value / 10.0**power})
    return Message(f"{{x:,.{max(0, digits - 1 - power)}f}}", {"x": value})


def tonnes(value: float | None) -> Message:
    """A catch, to the tonne: a quota is never rounded up to a handsome figure."""
    if value is None or abs(value) < 100:
        return rounded(value)
    return Message("{x:,.0f}", {"x": value})


def percent(share: float | None) -> Message:
    """A probability or share. One that is merely close to 0 or 1 is not shown as 0% or 100%."""
    if share is None:
        return verbatim(MISSING)
    if 0 < share < 0.0005:
        return Message("<{x:.1%}", {"x": 0.001})
    if 0.9995 <= share < 1:
        return Message(">{x:.1%}", {"x": 0.999})
    return Message("{x:,.0%}" if round(share * 100.0, 9).is_integer() else "{x:,.1%}", {"x": share})


def magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def with_spec(value: float, spec: str, language: str) -> str:
    text = format(value, spec)
    if text[0] in "+-" and not text.strip("+-0.,%"):
        text = text[1:]
    return localise_number(text, language).replace("-", "−")


def column_writer(values: Iterable[float], style: str, language: str) -> Callable[[float], str]:
    """Writes the numbers of one column alike. The styles are listed at `Column`."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]

    def alone(value: float, digits: int = 4) -> str:
        return rounded(value, digits).render(language).replace("-", "−")

    if style == "percent":
        return lambda value: (
            with_spec(value, ",.1%", language)
            if 0.0005 <= value < 0.9995
            else percent(value).render(language)
        )
    if style == "tonnes":
        return lambda value: tonnes(value).render(language)
    if style == "exact":
        places = max((_places(size) for size in sizes), default=0)
        if places <= 6:
            return lambda value: with_spec(value, f",.{places}f", language)
        return alone
    if most := {"error": 2, "mixed": 4, "given": 8}.get(style):
        return lambda value: alone(value, min(most, _digits_held(value)))
    if style != "aligned":
        return lambda value: with_spec(value, style, language)
    if not sizes or not -4 <= magnitude(statistics.median(sizes)) < 3:
        return lambda value: alone(value, 4 if abs(value) >= 1000 else 3)
    places = 2 - magnitude(statistics.median(sizes))
    return lambda value: (
        with_spec(value, f",.{places}f", language) if not 0 < abs(value) < 10.0**-places else alone(value, 1)
    )


def _places(value: float) -> int:
    """Decimals that the value was written with, setting aside the noise of a change of units."""
    return max(0, _digits_held(value) - 1 - magnitude(float(f"{value:.11e}")))


def _digits_held(value: float) -> int:
    return max(1, len(f"{abs(value):.11e}".split("e")[0].replace(".", "").rstrip("0")))
