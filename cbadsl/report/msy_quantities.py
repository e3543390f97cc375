"""The names and units of the quantities that follow from a curve of surplus production."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.language.messages import Message, msg

MSY = msg("MSY")


@dataclass(frozen=True)
class Quantity:
    """A quantity's title and its unit."""

    title: Message
    unit: str | None = None

    @property
    def title_with_unit(self) -> Message:
        if self.unit == "t":
            return msg("{label} (t)", label=self.title)
        if self.unit == "1/year":
            return msg("{label} (per year)", label=self.title)
        return self.title


# In the order in which tables list them.
QUANTITIES = {
    "msy": Quantity(msg("Maximum sustainable yield (MSY)"), "t"),
    "b_msy": Quantity(msg("Biomass at MSY"), "t"),
    "f_msy": Quantity(msg("F at MSY"), "1/year"),
    "r": Quantity(msg("Intrinsic rate of growth, r"), "1/year"),
    "k": Quantity(msg("Unfished biomass, k"), "t"),
    "p": Quantity(msg("Shape of the curve, p")),
    "depletion": Quantity(msg("Last year's biomass over k")),
    "b_over_b_msy": Quantity(msg("Last year's biomass over that at MSY")),
    "f_over_f_msy": Quantity(msg("Last year's F over that at MSY")),
}
