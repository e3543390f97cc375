"""Sorts a fleet's observations into tables, and writes the fish that each table was drawn from."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbadsl.importers.builder import AGE, Formula, Symbol, call, number
from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Floats, Numbers
from cbadsl.importers.ss3.biology import weights_of
from cbadsl.importers.ss3.conversion import Conversion
from cbadsl.importers.ss3.data_file import Fleet
from cbadsl.importers.ss3.options import refusal
from cbadsl.importers.ss3.selectivity import Gear
from cbadsl.language.messages import msg

CAUGHT, DISCARDED, KEPT = 0, 1, 2
# Added to a month, this makes a fishery's sample one of that month.
_EXACT_MONTH = 1000


@dataclass(frozen=True)
class Table:
    """Rows that are compared with the same fish. `month` is None if they come from the whole year."""

    month: float | None
    rows: list[Numbers]


def total(fish: Formula) -> Formula:
    """The sum over ages and sexes."""
    return call("whole_stock", call("sum", fish, over=AGE))


class Sampler:
    """The samples of one fleet or survey."""

    def __init__(self, conversion: Conversion, fleet: Fleet, gear: Gear) -> None:
        self.conversion = conversion
        self.fleet = fleet
        self.gear = gear
        self.name = conversion.fleet_names[fleet.number]
        self._fish: dict[tuple[float | None, int], Symbol] = {}
        # Rows in one subseason of one year all take the month of the first, even if that one is not fitted.
        self._months: dict[tuple[float, float], float | None] = {}
        data = conversion.data
        for rows in (
            data.indices,
            data.discards,
            data.mean_weights,
            data.lengths,
            data.aged,
            data.sizes_at_age,
        ):
            for row in rows:
                row[0].whole(-MAX_CALENDAR_YEAR, MAX_CALENDAR_YEAR)
                row[2].whole(-len(data.fleets), len(data.fleets))
                if abs(int(row[2])) == fleet.number and int(row[0]) in data.years:
                    self._month(row)

    @cached_property
    def weights(self) -> Symbol | None:
        """Its weights at age, if they come from `wtatage.ss`."""
        if not self.conversion.control.uses_weights_file:
            return None
        return weights_of(self.conversion, self.fleet.number)

    def adjustment(self, kind: int, usual: float) -> float:
        return self.conversion.control.adjustments.get((kind, self.fleet.number), usual)

    def weight(self, kind: int) -> float | None:
        return self.conversion.weight(kind, self.fleet.number)

    def tables(
        self,
        rows: list[Numbers],
        kind: Callable[[Numbers], Hashable] = lambda _: None,
        clash: Callable[[Numbers, Numbers], bool] = lambda _, __: True,
    ) -> Iterator[Table]:
        """Its fitted rows, by month and `kind`. Two rows of one year that `clash` go in different tables."""
        groups: dict[tuple[float | None, Hashable], list[dict[int, list[Numbers]]]] = {}
        for row in rows:
            year = int(row[0])
            if int(row[2]) != self.fleet.number or year not in self.conversion.data.years:
                continue
            group = groups.setdefault((self._month(row), kind(row)), [])
            free = [table for table in group if not any(clash(row, other) for other in table.get(year, []))]
            if not free:
                group.append({})
            (free[0] if free else group[-1]).setdefault(year, []).append(row)
        for (month, _), group in groups.items():
            for by_year in group:
                yield Table(month, [row for year in sorted(by_year) for row in by_year[year]])

    def by_year(self, table: Table, column: int) -> Floats:
        years = self.conversion.data.years
        values = np.full(len(years), np.nan)
        for row in table.rows:
            values[years.index(int(row[0]))] = float(row[column].positive())
        return values

    def part(self, code: Numbers) -> int:
        """Which part of the catch a row is of. A fleet with no retention keeps everything."""
        part = int(code.whole(CAUGHT, KEPT))
        if self.gear.retained is not None:
            return part
        if part == DISCARDED:
            raise refusal("partition", code, msg("this fleet has no retention curve"))
        return CAUGHT

    def fish(self, month: float | None, part: int) -> Symbol:
        """The fish that it selects at a time of the year, for each unit of F."""
        retained = self.gear.retained
        if retained is None:
            part = CAUGHT
        if (month, part) not in self._fish:
            selectivity = self.gear.selectivity
            if retained is not None and part != CAUGHT:
                selectivity = selectivity * (retained if part == KEPT else 1 - retained)
            numbers = call("mean_numbers") if month is None else call("numbers_at", number(month - 1) / 12)
            if self.conversion.control.uses_weights_file:
                fish = numbers * selectivity
            else:
                sizes_at = 0.5 if month is None else self.conversion.data.subseason_start(month)
                fish = call("selected", numbers, selectivity, at=sizes_at)
            wanted = f"{self.name}_{('fish', 'discarded_fish', 'kept_fish')[part]}"
            self._fish[month, part] = self.conversion.draft.let(wanted, fish)
        return self._fish[month, part]

    def amount(self, month: float | None, part: int, *, in_numbers: bool) -> Formula:
        """The number or the biomass of those fish."""
        fish = self.fish(month, part)
        if in_numbers:
            return total(fish)
        return fish.dot("biomass") if self.weights is None else total(fish * self.weights)

    def _month(self, row: Numbers) -> float | None:
        written = float(row[1])
        if written < 0:
            raise refusal("month", row[1], msg("super-periods are not carried over"))
        month: float | None = None
        subseason = 0.5
        if written > _EXACT_MONTH or not self.fleet.samples_all_year:
            month = written % _EXACT_MONTH
            row[1].require(
                1 <= month < 13, msg("it must be from {least:g} to {most:g}", least=1, most=12.999)
            )
            subseason = self.conversion.data.subseason_start(month)
        return self._months.setdefault((float(row[0]), subseason), month)
