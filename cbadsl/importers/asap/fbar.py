"""ASAP's F report: the mean F of some ages, plain or weighted."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.dimensions import Role
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.builder import AGE, Formula, Symbol, between, call, short_block
from cbadsl.language.messages import msg

# What weights Fbar, by ASAP's code. Code 1 is the plain mean.
_WEIGHTS = {2: Symbol("numbers"), 3: Symbol("numbers") * Symbol("growth").dot("stock")}


@dataclass(frozen=True)
class Fbar:
    ages: Formula
    weights: Symbol | None

    def of(self, f_at_age: Formula) -> Formula:
        """The same mean of a part of the fishing mortality."""
        if self.weights is None:
            return call("mean", f_at_age.at(Role.AGE, self.ages), over=AGE)
        weighted = call("sum", (f_at_age * self.weights).at(Role.AGE, self.ages), over=AGE)
        return weighted / call("sum", self.weights.at(Role.AGE, self.ages), over=AGE)


def write_fbar(conversion: Conversion) -> Fbar:
    """Adds the `summary` block."""
    fishery = conversion.dat.fishery
    draft = conversion.draft
    ages = between(fishery.fbar_ages[0], fishery.fbar_ages[-1])
    weights = None
    if fishery.fbar_weighting in _WEIGHTS:
        weights = draft.let("f_weights", call("held_after_last_year", _WEIGHTS[fishery.fbar_weighting]))
        note = msg(
            "The reported F is a weighted mean, as in ASAP. Reference points keep the terminal year's weights, "
            "where ASAP makes new ones for each point: their F reads differently, but the fishing, the biomass "
            "and the catch are the same."
        )
        draft.to_check.append(note)
    draft.add(short_block("summary", f=call("mean_f", ages, weight=weights)))
    return Fbar(ages, weights)
