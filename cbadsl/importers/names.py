"""Chooses names for the things in a new file, so that none hides another or a name of the language."""

from __future__ import annotations

import re
import unicodedata

from cbadsl.elaboration.definitions import RESERVED
from cbadsl.formatting.words import keywords
from cbadsl.graph.units import UNITS
from cbadsl.library import library_functions, primitives

_LONGEST_NAME = 24
# Blocks, and names of the model that the written formulas use or that a fleet would hide.
_MODEL_WORDS = """
    scenario assume plus_group trial_f fitted_state
    stock growth maturity mortality spawning initial_state recruitment fleet survey summary likelihood
    reference_points projection control_rule allocation reweighting report labels published acknowledge analyses
    mcmc bootstrap retro jitter hindcast selftest profile quantities yield_per_recruit target limit
    catch yield landed discarded discards total_f total_yield fixed_f fishing_mortality natural_mortality survival
    unfished_ssb_per_recruit unfished_biomass_per_recruit
"""


class Names:
    """The names that are taken in one file."""

    def __init__(self) -> None:
        self._taken = {*keywords(), *RESERVED, *_MODEL_WORDS.split(), *UNITS}
        self._taken.update(library_functions(), primitives())

    def new(self, wanted: str) -> str:
        """Takes the wanted name, or else the first of `wanted_2`, `wanted_3`, … that is free."""
        name = wanted
        count = 1
        while name in self._taken:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add(name)
        return name

    def from_title(self, title: str, kind: str, number: int) -> str:
        """Takes a name for a fleet or survey that the input gives this title: "Año 2" becomes `ano_2`.

        With no title it goes by its kind and number, as in `fleet_1`.
        """
        letters = unicodedata.normalize("NFKD", title)
        without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
        words = re.findall("[a-z0-9]+", without_accents.lower())
        wanted = "_".join(words)[:_LONGEST_NAME].rstrip("_") or str(number)
        if not wanted[0].isalpha():
            wanted = f"{kind}_{wanted}"
        return self.new(wanted)
