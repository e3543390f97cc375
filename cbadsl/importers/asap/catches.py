"""The landings and discards of a fleet: their totals and their age compositions."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.dimensions import Role
from cbadsl.importers.asap.compositions import (
    Composition,
    add_cost_of_impossible_fish,
    add_sample_size_constants,
    observe_composition,
)
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.objective import unless_one, usable_cv
from cbadsl.importers.builder import AGE, Formula, Symbol, call, exactly, labels_of
from cbadsl.importers.fields import Flags, Floats, Numbers
from cbadsl.language.messages import msg

# ASAP adds this to every total before taking its logarithm. Beside a tonne or more, it is left out.
_ADDED_TO_TOTALS = exactly("0.00001", "t")
# ASAP has no likelihood constant for a total that is not above this.
_SMALLEST_TOTAL = 1e-15


@dataclass(frozen=True)
class _Catch:
    """The data on a fleet's landings, or on its discards."""

    # "landings" or "discards".
    kind: str
    # A column for each age, and then the total weight.
    table: Numbers
    total_lambda: float
    total_cv: Floats
    effective_sample_sizes: Numbers
    # By year and sampled age, false where the model can expect no fish.
    is_possible: Flags

    @property
    def totals(self) -> Numbers:
        return self.table[:, -1]

    @property
    def positive_totals(self) -> Floats:
        values = self.totals.values
        return values[values > _SMALLEST_TOTAL]


class CatchObserver:
    """Adds the data and the likelihood components of one fleet."""

    def __init__(
        self, conversion: Conversion, position: int, fleet: Symbol, sampled_ages: range, selects: Flags
    ) -> None:
        """`selects` says, by year and age, whether the fleet can catch any fish."""
        self._conversion = conversion
        self._dat = conversion.dat
        self._objective = conversion.objective
        self._position = position
        self._fleet = fleet
        self._ages = sampled_ages
        self._columns = slice(sampled_ages[0] - 1, sampled_ages[-1])
        self._selects = selects[:, self._columns]
        self._released = conversion.dat.fishery.released[position]

    def observe_landings(self) -> Symbol | None:
        """Gives the total landings, unless they are not fitted."""
        weighting = self._dat.weighting
        landings = _Catch(
            kind="landings",
            table=self._dat.fishery.catch[self._position],
            total_lambda=weighting.catch_lambda[self._position],
            total_cv=weighting.catch_cv[:, self._position],
            effective_sample_sizes=weighting.catch_sample_size[:, self._position],
            is_possible=self._selects & (self._released[:, self._columns] < 1),
        )
        fish = self._fleet.dot("landed")
        expected = self._fleet.dot("yield")
        if self._ages != self._dat.ages:
            expected = self._sum_over_sampled_ages(fish * self._fleet.dot("weight"))
        observed = self._observe_total(landings, expected)
        impossible = self._observe_ages(landings, fish, prefix="")
        add_cost_of_impossible_fish(self._objective, impossible)
        self._objective.add_lognormal_constants(landings.positive_totals, landings.total_lambda)
        return observed

    def observe_discards(self) -> None:
        weighting = self._dat.weighting
        is_released = self._released[:, self._columns] > 0
        some_die = float(self._dat.fishery.release_mortality[self._position]) > 0
        discards = _Catch(
            kind="discards",
            table=self._dat.fishery.discards[self._position],
            total_lambda=weighting.discards_lambda[self._position],
            total_cv=weighting.discards_cv[:, self._position],
            effective_sample_sizes=weighting.discards_sample_size[:, self._position],
            is_possible=self._selects & is_released & some_die,
        )
        fish = self._fleet.dot("discarded")
        expected = self._fleet.dot("discards")
        if self._ages != self._dat.ages and self._released.any():
            expected = self._sum_over_sampled_ages(fish * self._fleet.dot("discard_weight"))
        self._observe_total(discards, expected)
        impossible = self._observe_ages(discards, fish, prefix="discards_")
        add_cost_of_impossible_fish(self._objective, impossible[is_released])
        # ASAP keeps only the last year's constant for discards.
        self._objective.add_lognormal_constants(discards.positive_totals[-1:], discards.total_lambda)

    def _sum_over_sampled_ages(self, at_age: Formula) -> Formula:
        return call("sum", at_age.at(Role.AGE, labels_of(self._ages)), over=AGE)

    def _observe_total(self, catch: _Catch, expected: Formula) -> Symbol | None:
        """Adds the lognormal component of the total weight. Gives the data, unless their lambda is 0."""
        draft = self._conversion.draft
        owner = self._fleet.name
        if not catch.total_lambda:
            if (catch.totals.values > 0).any():
                draft.left_out.append(msg("`{name}`, whose lambda is 0.", name=f"{owner}_{catch.kind}"))
            return None
        totals = draft.data.series(owner, catch.kind, catch.totals.within(0).values, "t")
        observed: Formula = totals
        expects_fish_every_year = catch.is_possible.any(axis=1).all()
        if catch.totals.values.min() < 1 or not expects_fish_every_year:
            observed += _ADDED_TO_TOTALS
            expected += _ADDED_TO_TOTALS
        cv = draft.data.number_or_series(owner, f"{catch.kind}_cv", usable_cv(catch.total_cv))
        distribution = call("lognormal", expected, cv=cv, log_sd=True, weight=unless_one(catch.total_lambda))
        self._objective.observe(totals.name, observed, distribution)
        return totals

    def _observe_ages(self, catch: _Catch, expected: Formula, prefix: str) -> Floats:
        """Adds the age composition, and gives the fish that were left out of it."""
        add_sample_size_constants(self._objective, catch.effective_sample_sizes.values)
        composition = Composition(
            owner=self._fleet.name,
            prefix=prefix,
            ages=self._ages,
            counts=catch.table[:, self._columns],
            effective_sample_sizes=catch.effective_sample_sizes,
            is_used=catch.totals.values > 0,
            is_possible=catch.is_possible,
        )
        return observe_composition(self._conversion, composition, expected)
