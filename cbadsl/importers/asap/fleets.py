"""ASAP's fleets, with their selectivity blocks and their F."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cbadsl.importers.asap.catches import CatchObserver
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import age_range
from cbadsl.importers.asap.parameters import Bounds, parameter, with_random_walk
from cbadsl.importers.asap.selectivity import Selectivity
from cbadsl.importers.builder import AGE, Formula, Symbol, between, block, by_year, call, key, number, runs
from cbadsl.importers.fields import Flags
from cbadsl.language.messages import msg

_F_BOUNDS = Bounds(math.exp(-15), math.exp(2), between(call("exp", -15), call("exp", 2)))


@dataclass(frozen=True)
class Fleet:
    """A fleet of the new file."""

    symbol: Symbol
    # By year and age, whether it can catch any fish.
    selects: Flags


@dataclass(frozen=True)
class _Block:
    """A selectivity block, and its name in the new file."""

    symbol: Symbol
    selectivity: Selectivity


def write_fleets(conversion: Conversion) -> list[Fleet]:
    """Adds the selectivity blocks, then each fleet with its data."""
    blocks = _write_blocks(conversion)
    fleets = []
    for position, block_numbers in enumerate(conversion.dat.fishery.block_by_year):
        yearly_blocks = [blocks[int(block_number)] for block_number in block_numbers.values]
        fleets.append(_write_fleet(conversion, position, yearly_blocks))
    return fleets


def _write_blocks(conversion: Conversion) -> dict[int, _Block]:
    """Adds the blocks that some fleet uses, and gives them by their numbers."""
    fishery = conversion.dat.fishery
    used = {int(value) for block_numbers in fishery.block_by_year for value in block_numbers.values}
    blocks = {}
    unused = []
    for position, table in enumerate(fishery.block_selectivity):
        block_number = position + 1
        selectivity = Selectivity(conversion, fishery.block_form[position], table)
        if block_number in used:
            name = f"block_{block_number}"
            symbol = conversion.draft.let(name, selectivity.formula(name, conversion.dat.ages))
            blocks[block_number] = _Block(symbol, selectivity)
        else:
            selectivity.leave_out()
            unused.append(block_number)
    if unused:
        note = msg("Selectivity blocks that no fleet uses: {numbers}.", numbers=unused)
        conversion.draft.left_out.append(note)
    return blocks


def _write_fleet(conversion: Conversion, position: int, yearly_blocks: list[_Block]) -> Fleet:
    """Adds one fleet: its data and their components, its block, and the penalty on a high F."""
    dat = conversion.dat
    draft = conversion.draft
    fleet = Symbol(draft.names.from_title(dat.titles.fleets[position], "fleet", position + 1))
    sampled_ages = age_range(dat.fishery.first_age[position], dat.fishery.last_age[position], dat.ages)
    selects = np.array([yearly.selectivity.selects for yearly in yearly_blocks])
    peaks_at_one = all(yearly.selectivity.peaks_at_one for yearly in yearly_blocks)

    observer = CatchObserver(conversion, position, fleet, sampled_ages, selects)
    landings = observer.observe_landings()
    observer.observe_discards()

    time_blocks = list(runs(dat.years, [yearly.symbol for yearly in yearly_blocks]))
    selectivity = by_year(time_blocks) if len(time_blocks) > 1 else yearly_blocks[0].symbol
    keys = [
        key("f", _fishing_mortality(conversion, position, fleet.name, landings)),
        key("selectivity", selectivity),
        key("weight", conversion.weight_matrix(dat.pointers.catch[position])),
    ]
    released = dat.fishery.released[position]
    if released.any():
        keys += [
            key("retained", 1 - draft.data.list_or_table(f"{fleet.name}_released", released)),
            key("discard_mortality", float(dat.fishery.release_mortality[position])),
            key("discard_weight", conversion.weight_matrix(dat.pointers.discards[position])),
        ]
    if not conversion.is_directed[position]:
        keys.append(key("directed", False))
    draft.add(block("fleet", keys, label=fleet.name))

    is_estimated = dat.phases.first_f > 0 or dat.phases.f_steps > 0
    if is_estimated or float(dat.guesses.first_f[position]) > dat.guesses.max_f:
        highest_f = fleet.dot("f")
        # `max` has a corner where two ages tie, which can stop the search, so it is used only if needed.
        if not peaks_at_one:
            highest_f *= call("max", fleet.dot("selectivity"), over=AGE)
        conversion.objective.penalise_high_f(f"{fleet.name}_max_f", highest_f, dat.guesses.max_f)
    return Fleet(fleet, selects)


def _fishing_mortality(conversion: Conversion, position: int, name: str, landings: Symbol | None) -> Formula:
    """A fleet's F: a first value and a random walk, with 0 in the years in which it does not fish."""
    dat = conversion.dat
    fishes = _fished_years(conversion, position)
    f = number(0)
    if fishes.any():
        guess = dat.guesses.first_f[position]
        first_penalty = dat.weighting.first_f[position]
        first = parameter(conversion.objective, guess, dat.phases.first_f, first_penalty, _F_BOUNDS).formula()
        steps_penalty = dat.weighting.f_steps[position]
        f = with_random_walk(conversion, first, f"{name}_f_steps", fishes, dat.phases.f_steps, steps_penalty)
    if fishes.all():
        return f

    note = msg("`{name}` has F fixed at 0 in its years with no catch; ASAP takes it close to 0.", name=name)
    conversion.draft.to_check.append(note)
    if not fishes[0]:
        note = msg(
            "`{name}` has no catch in the first year, so the fit can differ from ASAP's. ASAP cannot take "
            "that F under exp(-15), and bends its fit to shrink the catch that is left.",
            name=name,
        )
        conversion.draft.to_check.append(note)
    assert landings is not None, "a fleet whose landings are not fitted fishes in every year"
    return f * landings.above(0)


def _fished_years(conversion: Conversion, position: int) -> Flags:
    """By year, false where F is fixed at 0.

    Where nothing holds it back, ASAP drives F towards 0 in a year with no catch. We fix it there.
    """
    dat = conversion.dat
    has_landings = dat.fishery.catch[position].values[:, -1] > 0
    has_discards = dat.fishery.discards[position].values[:, -1] > 0
    steps_are_free = dat.phases.f_steps > 0 and float(dat.weighting.f_steps[position].weight) == 0
    first_f_is_free = dat.phases.first_f > 0 and float(dat.weighting.first_f[position].weight) == 0
    f_can_reach_zero = steps_are_free and (has_landings[0] or first_f_is_free)
    landings_are_fitted = dat.weighting.catch_lambda[position] > 0
    some_year_has_only_discards = (has_discards & ~has_landings).any()
    if f_can_reach_zero and landings_are_fitted and not some_year_has_only_discards:
        return has_landings
    return np.ones(len(dat.years), dtype=bool)
