"""The tuning fleets of a Lowestoft stock, as surveys."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.importers.builder import Formula, Symbol, call, component, short_block
from cbadsl.importers.draft import Draft
from cbadsl.importers.lowestoft.gaps import years_left_out
from cbadsl.importers.lowestoft.tuning import TuningFleet
from cbadsl.importers.lowestoft.zeros import above_zero
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement


def write_surveys(draft: Draft, fleets: list[TuningFleet], sd: Formula) -> list[Statement]:
    """Adds each usable fleet as a survey, and gives their likelihood components, each with this `sd`."""
    components = []
    zero_count = 0
    for fleet_number, written in enumerate(fleets, start=1):
        name = draft.names.from_title(written.title, "survey", fleet_number)
        fleet = _at_model_ages(draft, written, name)
        in_model_years = np.isin(fleet.years, draft.years)
        values_by_age = (fleet.index[in_model_years] > 0).sum(axis=0)
        if not (values_by_age > 1).any():
            note = msg("`{name}`, which has no age with two values in the model's years.", name=name)
            draft.left_out.append(note)
            continue
        if (fleet.index[~in_model_years] > 0).any():
            draft.left_out.append(years_left_out(name, draft.years))
        zero_count += int((fleet.index[in_model_years] == 0).sum())
        if fleet.is_biomass:
            observed = _write_biomass_index(draft, fleet, name)
            expected: Formula = Symbol("ssb")
        else:
            observed = _write_survey_at_age(draft, fleet, name)
            expected = Symbol(name).dot("numbers")
        fitted = above_zero(draft, observed, fleet.index[in_model_years], f"{name}_above_zero")
        components.append(component(observed.name, fitted, call("lognormal_index", expected, sd=sd)))

    if not components:
        draft.to_check.append(msg("There is no survey, so the stock of the last years is barely determined."))
    if zero_count:
        note = msg(
            "Zeros in the surveys, which a lognormal cannot fit: {count}. They stay in the tables, and take no part in the fit.",
            count=zero_count,
        )
        draft.left_out.append(note)
    return components


def _at_model_ages(draft: Draft, fleet: TuningFleet, name: str) -> TuningFleet:
    """The fleet without ages under the model's first, and with those past its last in the plus group."""
    has_other_ages = fleet.ages[0] < draft.ages[0] or fleet.ages[-1] > draft.ages[-1]
    if fleet.is_biomass or not has_other_ages:
        return fleet
    note = msg(
        "`{name}` has ages that the catch lacks. Younger ones are left out, and older ones join the plus group.",
        name=name,
    )
    draft.to_check.append(note)
    kept = range(max(fleet.ages.start, draft.ages.start), min(fleet.ages.stop, draft.ages.stop))
    if not kept:
        return replace(fleet, index=fleet.index[:, :0])
    first_column = fleet.ages.index(kept[0])
    last_column = fleet.ages.index(kept[-1])
    oldest = fleet.index[:, last_column:].sum(axis=1)
    return replace(
        fleet, ages=kept, index=np.column_stack([fleet.index[:, first_column:last_column], oldest])
    )


def _write_biomass_index(draft: Draft, fleet: TuningFleet, name: str) -> Symbol:
    """Adds the data of an index of spawning biomass, which needs no `survey` block."""
    values = np.full(len(draft.years), np.nan)
    in_model_years = np.isin(fleet.years, draft.years)
    values[np.isin(draft.years, fleet.years)] = fleet.index[in_model_years, 0]
    note = msg("`{name}` has age -1, and is taken as an index of spawning biomass.", name=name)
    draft.to_check.append(note)
    return draft.data.series(name, "index", values)


def _write_survey_at_age(draft: Draft, fleet: TuningFleet, name: str) -> Symbol:
    """Adds a `survey` block and its data."""
    until = fleet.end if fleet.end > fleet.start else None
    draft.add(short_block("survey", name, time=fleet.start, until=until))
    return draft.data.table(f"{name}_index", fleet.index, years=fleet.years, ages=fleet.ages)
