"""Units. Every value in a graph is held in tonnes, centimetres and single fish."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import Message, msg
from cbadsl.language.syntax import UnitName


@dataclass(frozen=True)
class Unit:
    """Exponents of mass, length and number of fish.

    A mass may be one fish's or a whole stock's, so wherever mass has entered, `fish` is None
    and agrees with any count: millions times grams is tonnes, and tonnes over grams is a count.
    """

    mass: float = 0
    length: float = 0
    fish: float | None = 0

    def __mul__(self, other: Unit) -> Unit:
        fish = None if self.fish is None or other.fish is None else round(self.fish + other.fish, 9)
        return Unit(round(self.mass + other.mass, 9), round(self.length + other.length, 9), fish)

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, power: float) -> Unit:
        return Unit(self.mass * power, self.length * power, None if self.fish is None else self.fish * power)

    def agrees(self, other: Unit) -> bool:
        """Whether values in the two units may be added or compared."""
        counts_agree = self.fish is None or other.fish is None or self.fish == other.fish
        return (self.mass, self.length) == (other.mass, other.length) and counts_agree

    def spelled(self, numbers: str = "fish") -> str:
        """The unit in words, such as `t` or `millions per t`; empty for a plain number."""
        above = []
        below = []
        for name, power in ((numbers, self.fish or 0), ("t", self.mass), ("cm", self.length)):
            word = name if abs(power) == 1 else f"{name}^{abs(power):g}"
            if power > 0:
                above.append(word)
            elif power < 0:
                below.append(f"per {word}")
        return " ".join(above + below)

    def described(self) -> Message:
        """The kind of quantity, for a message."""
        if self.agrees(PLAIN):
            return msg("a plain number")
        if self.agrees(MASS):
            return msg("a mass")
        if self.agrees(FISH):
            return msg("a number of fish")
        if self == LENGTH:
            return msg("a length")
        return msg("a quantity in {unit}", unit=self.spelled())


PLAIN = Unit()
MASS = Unit(mass=1, fish=None)
FISH = Unit(fish=1)
LENGTH = Unit(length=1)

# Each word, with its kind and its size in base units.
# `billions` is left out: it is 1e9 in English and 1e12 in Spanish.
UNITS: dict[str, tuple[Unit, float]] = {
    "%": (PLAIN, 0.01),
    "mg": (MASS, 1e-9),
    "g": (MASS, 1e-6),
    "kg": (MASS, 1e-3),
    "t": (MASS, 1.0),
    "kt": (MASS, 1e3),
    "fish": (FISH, 1.0),
    "thousands": (FISH, 1e3),
    "millions": (FISH, 1e6),
    "mm": (LENGTH, 0.1),
    "cm": (LENGTH, 1.0),
}


def resolve_unit(name: UnitName) -> tuple[Unit, float]:
    """The unit, and the factor that takes a value in it to base units."""
    unit = PLAIN
    scale = 1.0
    for word, power in ((name.above, 1), (name.below, -1)):
        if word is None:
            continue
        if word not in UNITS:
            raise error(
                "unknown-unit", msg("`{name}` is not a unit", name=word), name.span, suggest(word, UNITS)
            )
        word_unit, word_scale = UNITS[word]
        unit *= word_unit**power
        scale *= word_scale**power
    return unit, scale


def display(unit: Unit, numbers: str) -> tuple[float, str]:
    """What to divide by, and the unit's name, to show counts in the stock's own `numbers`."""
    _, fish_in_one = UNITS[numbers]
    return fish_in_one ** (unit.fish or 0), unit.spelled(numbers)
