"""A Schaefer stock in each of two areas, with no movement between them."""

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.leaves import forward
from cbadsl.graph.units import MASS
from cbadsl.language.messages import verbatim
from cbadsl.population.biomass_step import carried, remaining
from cbadsl.population.family import Family, Population
from cbadsl.spec.blocks.stock import LikelihoodBlock
from cbadsl.spec.keys import Block, Formula, key

# Not in alphabetical order, so that any sorting of the labels would show.
AREA = Dimension.of_words("area", ["south", "north"])
LENGTH = Dimension.of_bins("length", [10, 12.5, 15, 20])


class AreasBlock(Block):
    kind = "by_area"
    summary = verbatim("The stock in each area.")
    required = True

    catch: Formula = key(verbatim("The catch."), unit="mass", over=(Role.YEAR, Role.GROUP))
    r: Formula = key(verbatim("The rate of increase."), over=(Role.GROUP,))
    k: Formula = key(verbatim("The carrying capacity."), unit="mass", over=(Role.GROUP,))


class Areas(Population):
    def __init__(self, context):
        super().__init__(context)
        self.years = context.axes.year
        context.model.entries["biomass"] = forward("biomass", (self.years, AREA), MASS, self._biomass)

    def _biomass(self):
        get = self.context.get
        left = remaining(get("biomass"), get("schaefer(by_area.r, by_area.k)"), get("by_area.catch"))
        return carried(left, get("by_area.k"), None, self.years)

    def yearly_series(self):
        return {
            "biomass": shaping.total(self.context.get("biomass"), AREA),
            "catch": shaping.total(self.context.get("by_area.catch"), AREA),
        }


FAMILY = Family((AreasBlock, LikelihoodBlock), Areas, dimensions=lambda spec: [AREA, LENGTH])
