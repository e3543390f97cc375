"""Numbers rounded for the reader, in sentences and in the columns of tables."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable
from functools import partial

from cbadsl.language.messages import Message, localise_number, verbatim

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Shares closer than this to 0 or 1 would be rounded to 0.0% or 100.0%.
_NEARLY_NONE = 0.0005
_NEARLY_ALL = 0.9995
# The most significant digits in the styles of column that round each number on its own.
_MOST_DIGITS = {"error": 2, "mixed": 4, "given": 8}
_MOST_ALIGNED_DECIMALS = 6


def rounded(value: float | None, digits: int = 3) -> Message:
    """A number to its significant digits, for use inside a sentence: `msg("F is {f}", f=rounded(f))`."""
    if value is None or not math.isfinite(value):
        return verbatim(MISSING)
    if value == 0:
        return verbatim("0")
    value = float(f"{value:.{digits - 1}e}")
    power = magnitude(value)
    if not -4 <= power < 12:
        mantissa = value / 10.0**power
        return Message(f"{{x:.{digits - 1}f}}×{power_of_ten(power)}", {"x": mantissa})
    decimals = max(0, digits - 1 - power)
    return Message(f"{{x:,.{decimals}f}}", {"x": value})


def tonnes(value: float | None) -> Message:
    """A catch, to the tonne: a quota must not be rounded to three digits."""
    if value is None or abs(value) < 100:
        return rounded(value)
    return Message("{x:,.0f}", {"x": value})


def percent(share: float | None) -> Message:
    """A probability or share. One that is merely close to 0 or 1 is not shown as 0% or 100%."""
    if share is None:
        return verbatim(MISSING)
    if 0 < share < _NEARLY_NONE:
        return Message("<{x:.1%}", {"x": 0.001})
    if _NEARLY_ALL <= share < 1:
        return Message(">{x:.1%}", {"x": 0.999})
    if round(share * 100.0, 9).is_integer():
        return Message("{x:,.0%}", {"x": share})
    return Message("{x:,.1%}", {"x": share})


def magnitude(value: float) -> int:
    """The power of ten of a number's first digit: 2 for 350, and -2 for 0.035."""
    return math.floor(math.log10(abs(value)))


def power_of_ten(power: int) -> str:
    """A power of ten with a raised exponent, such as `10⁻⁶`."""
    return "10" + str(power).translate(_SUPERSCRIPTS)


def with_spec(value: float, spec: str, language: str) -> str:
    """A number in a Python format such as ",.2f", with the language's decimal mark and a true minus sign."""
    text = format(value, spec)
    rounds_to_zero = not text.strip("+-0.,%")
    if rounds_to_zero and text[0] in "+-":
        text = text[1:]
    return localise_number(text, language).replace("-", "−")


def column_writer(values: Iterable[float], style: str, language: str) -> Callable[[float], str]:
    """A function that writes each number of a column in the same way. The styles are listed at `Column`."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if style == "percent":
        return partial(_percent_in_column, language=language)
    if style == "tonnes":
        return lambda value: tonnes(value).render(language)
    if style == "exact":
        return _exact_writer(sizes, language)
    if style == "aligned":
        return _aligned_writer(sizes, language)
    if style in _MOST_DIGITS:
        return partial(_without_padding, most_digits=_MOST_DIGITS[style], language=language)
    return partial(with_spec, spec=style, language=language)


def _significant(value: float, digits: int, language: str) -> str:
    return rounded(value, digits).render(language).replace("-", "−")


def _without_padding(value: float, most_digits: int, language: str) -> str:
    """A rounded number with no zeros added at its end: 0.2 is not written as 0.2000."""
    return _significant(value, min(most_digits, _digits_held(value)), language)


def _percent_in_column(share: float, language: str) -> str:
    """A share that keeps its decimal even if it is a whole percentage, so that the column lines up."""
    if _NEARLY_NONE <= share < _NEARLY_ALL:
        return with_spec(share, ",.1%", language)
    return percent(share).render(language)


def _exact_writer(sizes: list[float], language: str) -> Callable[[float], str]:
    """Writes data with all their decimals. Numbers with very many were calculated, and are rounded."""
    decimals = max((_decimals_held(size) for size in sizes), default=0)
    if decimals > _MOST_ALIGNED_DECIMALS:
        return partial(_significant, digits=4, language=language)
    return partial(with_spec, spec=f",.{decimals}f", language=language)


def _aligned_writer(sizes: list[float], language: str) -> Callable[[float], str]:
    """Writes every number with the decimals that give the median three significant digits."""

    def on_its_own(value: float) -> str:
        digits = 4 if abs(value) >= 1000 else 3
        return _significant(value, digits, language)

    if not sizes:
        return on_its_own
    typical_power = magnitude(statistics.median(sizes))
    if not -4 <= typical_power < 3:
        return on_its_own
    decimals = 2 - typical_power

    def aligned(value: float) -> str:
        # A small number must not be shown as zero.
        if 0 < abs(value) < 10.0**-decimals:
            return _significant(value, 1, language)
        return with_spec(value, f",.{decimals}f", language)

    return aligned


def _decimals_held(value: float) -> int:
    """How many decimals a value was written with."""
    without_noise = float(f"{value:.11e}")
    return max(0, _digits_held(value) - 1 - magnitude(without_noise))


def _digits_held(value: float) -> int:
    """How many significant digits a value was written with. Beyond twelve lies the noise of a change of units."""
    mantissa = f"{abs(value):.11e}".split("e")[0]
    digits = mantissa.replace(".", "").rstrip("0")
    return max(1, len(digits))
