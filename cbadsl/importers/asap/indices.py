"""ASAP's indices, as surveys."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.importers.asap.compositions import (
    Composition,
    add_cost_of_impossible_fish,
    add_sample_size_constants,
    observe_composition,
)
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import age_range
from cbadsl.importers.asap.fleets import Fleet
from cbadsl.importers.asap.objective import unless_one, usable_cv
from cbadsl.importers.asap.parameters import Bounds, leave_out_parameter, parameter, with_random_walk
from cbadsl.importers.asap.selectivity import Selectivity, only_at_ages
from cbadsl.importers.builder import Formula, Symbol, between, block, call, key, number
from cbadsl.importers.fields import Flags, Numbers
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement

# The month of an index that is a mean over the year.
_WHOLE_YEAR = -1
# The columns of an index's table.
_YEAR_COLUMN = 0
_VALUE_COLUMN = 1
_CV_COLUMN = 2
_AGE_COLUMNS = slice(3, -1)
_SAMPLE_SIZE_COLUMN = -1


def write_indices(conversion: Conversion, fleets: list[Fleet]) -> None:
    """Adds a survey, with its data, for each index that is in use."""
    indices = conversion.dat.indices
    draft = conversion.draft
    before_the_year = []
    for position, title in enumerate(conversion.dat.titles.indices):
        name = draft.names.from_title(title, "index", position + 1)
        has_values = (indices.data[position].values[:, _VALUE_COLUMN] > 0).any()
        if not (indices.is_used[position] and has_values):
            note = msg("The index `{name}`, which is switched off or has no value above 0.", name=name)
            draft.left_out.append(note)
            continue
        _Index(conversion, position, name).write(fleets)
        month = float(indices.month[position])
        if month < 1 and month != _WHOLE_YEAR:
            before_the_year.append(name)
    if before_the_year:
        note = msg(
            "These indices have a month under 1, which ASAP places before the year begins: {names}. That is "
            "kept. If shares of the year were meant, correct each `time`.",
            names=before_the_year,
        )
        draft.to_check.append(note)


def _is_biomass(units: Numbers) -> bool:
    """ASAP's code for biomass is 1, and for numbers 2."""
    return int(units.whole(1, 2)) == 1


class _Index:
    """Writes one index."""

    def __init__(self, conversion: Conversion, position: int, name: str) -> None:
        self._conversion = conversion
        self._dat = conversion.dat
        self._draft = conversion.draft
        self._objective = conversion.objective
        self._position = position
        self._name = name
        indices = self._dat.indices
        self._table = indices.data[position]
        self._has_value = self._table.values[:, _VALUE_COLUMN] > 0
        years = self._table[:, _YEAR_COLUMN]
        is_in_order = years.values == self._dat.years
        years.require(is_in_order | ~self._has_value, msg("there must be one row for each year, in order"))
        self._ages = age_range(indices.first_age[position], indices.last_age[position], self._dat.ages)
        self._has_ages = bool(indices.has_ages[position])
        self._total_is_biomass = _is_biomass(indices.units[position])
        self._ages_are_biomass = self._has_ages and _is_biomass(indices.age_units[position])

    def write(self, fleets: list[Fleet]) -> None:
        """Adds the data, their components and, if there are any, the survey."""
        indices = self._dat.indices
        form = indices.selectivity_form[self._position]
        own_selectivity = Selectivity(self._conversion, form, indices.selectivity[self._position])
        linked = self._linked_fleet(fleets)

        components_before = len(self._objective.observations)
        self._observe_total()
        if self._has_ages:
            self._observe_ages(linked.selects if linked else own_selectivity.selects[None, :])
        elif (self._table.values[self._has_value, _AGE_COLUMNS] > 0).any():
            self._draft.left_out.append(msg("The ages of `{name}`, which are switched off.", name=self._name))
        is_fitted = len(self._objective.observations) > components_before

        if not is_fitted:
            own_selectivity.leave_out(self._name)
        elif linked:
            own_selectivity.leave_out(self._name)
            self._write_survey(only_at_ages(linked.symbol.dot("selectivity"), self._ages, self._dat.ages))
        else:
            self._write_survey(own_selectivity.formula(self._name, self._ages))

    def _linked_fleet(self, fleets: list[Fleet]) -> Fleet | None:
        """The fleet whose selectivity the index shares, if any."""
        link = self._dat.indices.linked_fleet[self._position]
        if float(link) <= 0:
            return None
        return fleets[int(link.whole(1, len(fleets))) - 1]

    def _write_survey(self, selectivity: Formula) -> None:
        keys = self._time_keys()
        if self._total_is_biomass or self._ages_are_biomass:
            matrix_count = len(self._dat.biology.weight_matrices)
            pointer = int(self._dat.indices.weight_pointer[self._position].whole(1, matrix_count))
            keys.append(key("weight", self._conversion.weight_matrix(pointer)))
        keys.append(key("selectivity", selectivity))
        self._draft.add(block("survey", keys, label=self._name))

    def _time_keys(self) -> list[Statement]:
        month = self._dat.indices.month[self._position]
        if float(month) == _WHOLE_YEAR:
            return [key("time", 0), key("until", 1)]
        # The sum is left in the file, so that the analyst can see the month.
        return [key("time", (number(float(month.within(0, 13))) - 1) / 12)]

    def _observe_total(self) -> None:
        """Adds the lognormal component of the index itself."""
        weight = self._dat.weighting.index_lambda[self._position]
        if not weight:
            self._leave_out_total()
            return
        q = self._catchability()
        values = np.where(self._has_value, self._table.values[:, _VALUE_COLUMN], np.nan)
        observed = self._draft.data.series(self._name, "index", values)
        cvs = np.where(self._has_value, usable_cv(self._table.values[:, _CV_COLUMN]), np.nan)
        cv = self._draft.data.number_or_series(self._name, "cv", cvs)
        expected = Symbol(self._name).dot("biomass" if self._total_is_biomass else "abundance")
        distribution = call("lognormal_index", expected, q=q, cv=cv, log_sd=True, weight=unless_one(weight))
        self._objective.observe(observed.name, observed, distribution)
        self._objective.add_lognormal_constants(values[self._has_value], weight)

    def _leave_out_total(self) -> None:
        """With a lambda of 0, all that remains is the constants of the penalties on catchability."""
        dat = self._dat
        position = self._position
        self._draft.left_out.append(msg("`{name}`, whose lambda is 0.", name=f"{self._name}_index"))
        leave_out_parameter(self._objective, dat.guesses.q[position], dat.phases.q, dat.weighting.q[position])
        if dat.phases.q_steps:
            self._objective.add_penalty_constants(dat.weighting.q_steps[position])

    def _catchability(self) -> Symbol:
        """Adds the catchability: a first value and a random walk."""
        dat = self._dat
        position = self._position
        unit = "t" if self._total_is_biomass else "thousands"
        within = between(call("exp", -30) / number(1, unit), call("exp", 5) / number(1, unit))
        bounds = Bounds(math.exp(-30), math.exp(5), within)
        guess = dat.guesses.q[position].positive()
        first = parameter(self._objective, guess, dat.phases.q, dat.weighting.q[position], bounds, per=unit)
        q = with_random_walk(
            self._conversion,
            first.formula(),
            f"{self._name}_q_steps",
            self._has_value,
            dat.phases.q_steps,
            dat.weighting.q_steps[position],
        )
        return self._draft.let(f"{self._name}_q", q)

    def _observe_ages(self, selects: Flags) -> None:
        """Adds the age composition. `selects` says, by year and age, whether any fish can be caught."""
        sampled_ages = slice(self._ages[0] - 1, self._ages[-1])
        counts = self._table[:, _AGE_COLUMNS][:, sampled_ages]
        sizes = self._table[:, _SAMPLE_SIZE_COLUMN]
        add_sample_size_constants(self._objective, sizes.values[self._has_value])
        composition = Composition(
            owner=self._name,
            prefix="",
            ages=self._ages,
            counts=counts,
            effective_sample_sizes=sizes,
            is_used=self._has_value & (counts.values.sum(axis=1) > 0),
            is_possible=selects[:, sampled_ages],
        )
        survey = Symbol(self._name)
        expected = survey.dot("numbers")
        if self._ages_are_biomass:
            expected *= survey.dot("weight")
        impossible = observe_composition(self._conversion, composition, expected)
        add_cost_of_impossible_fish(self._objective, impossible)
