"""The whole catch of a Lowestoft stock, and the part of it that is landed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.importers.fields import Floats
from cbadsl.importers.lowestoft.collection import Collection
from cbadsl.importers.lowestoft.contents import Content
from cbadsl.importers.lowestoft.files import Layout, ReadingNotes, Table, file_name
from cbadsl.importers.lowestoft.gaps import complete_values, from_nearest_years
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_FEWEST_YEARS = 3
_FEWEST_AGES = 3
# Outside these limits, the ratio of the sum of products to the landings suggests wrong units.
_LOWEST_SOP_RATIO = 0.8
_HIGHEST_SOP_RATIO = 1.25


@dataclass(frozen=True)
class Landed:
    """How a catch is split into landings and discards, by year and age."""

    share: Floats
    weights: Floats
    discard_weights: Floats


@dataclass(frozen=True)
class Catch:
    """All that is caught, by year and age."""

    years: range
    # NaN where it is unknown.
    numbers: Floats
    weights: Floats
    # None if the files show no discards.
    landed: Landed | None


def catch_table(collection: Collection) -> Table:
    """The table of numbers that gives the years and ages of the catch."""
    is_whole = _has_whole_catch(collection)
    table = collection.tables[Content.WHOLE_CATCH if is_whole else Content.CATCH]
    is_too_small = len(table.years) < _FEWEST_YEARS or len(table.ages) < _FEWEST_AGES
    if table.layout is not Layout.BY_YEAR_AND_AGE or is_too_small or not _has_fish(table):
        cause = msg("the catch must be a table of at least 3 years and 3 ages, with some values above 0")
        raise error("wrong-shape", cause, table.years_place)
    return table


def _has_fish(table: Table | None) -> bool:
    """FLR writes a table of `NA` or of zeros for what a stock does not have."""
    return table is not None and table.layout.has_ages and bool((table.numbers.values > 0).any())


def _has_whole_catch(collection: Collection) -> bool:
    tables = collection.tables
    return _has_fish(tables.get(Content.WHOLE_CATCH)) and _has_fish(tables.get(Content.WHOLE_CATCH_WEIGHT))


def _name_of(table: Table) -> str:
    return file_name(table.years_place.source)


class CatchReader:
    """Puts the tables of the catch together. The stock's weights serve at an age that is never caught."""

    def __init__(self, collection: Collection, ages: range, stock_weights: Floats) -> None:
        self._collection = collection
        self._tables = collection.tables
        self._notes = collection.notes
        self._table = catch_table(collection)
        self._years = self._table.years
        self._ages = ages
        self._stock_weights = stock_weights[: len(self._years)]

    def read(self) -> Catch:
        tables = self._tables
        numbers = self._table.values_at(self._years, self._ages)
        if _has_whole_catch(self._collection):
            weights = self._weights(tables[Content.WHOLE_CATCH_WEIGHT], numbers)
            landings = tables[Content.CATCH].values_at(self._years, self._ages)
            landed = self._landed(_ratio(landings, numbers), Content.CATCH_WEIGHT, weights)
        elif _has_fish(tables.get(Content.DISCARDS)):
            landings = numbers
            numbers, weights = self._sum([self._own_part(landings), self._discards()])
            landed = self._landed(_ratio(landings, numbers), Content.CATCH_WEIGHT, weights)
        elif self._collection.further_fleets:
            numbers, weights = self._sum([self._own_part(numbers), *self._further_fleets()])
            landed = None
        else:
            weights = self._weights(tables[Content.CATCH_WEIGHT], numbers)
            share = self._optional(Content.LANDED_SHARE)
            landed = self._landed(share, Content.LANDED_WEIGHT, weights)
        catch = Catch(self._years, numbers, weights, landed)
        if Content.LANDINGS in tables:
            _check_sum_of_products(catch, tables[Content.LANDINGS], self._notes)
        return catch

    def _weights(self, table: Table, numbers: Floats) -> Floats:
        weights = complete_values(table, self._years, self._ages, self._notes, is_needed=numbers > 0)
        return np.where(np.isnan(weights), self._stock_weights, weights)

    def _own_part(self, numbers: Floats) -> tuple[Floats, Floats]:
        return self._part(numbers, self._tables[Content.CATCH_WEIGHT])

    def _part(self, numbers: Floats, table: Table) -> tuple[Floats, Floats]:
        """The numbers and weights of one part of the catch. A weight of 0 is named, since the mean hides it."""
        weights = self._weights(table, numbers)
        rows = np.flatnonzero(((weights == 0) & (numbers > 0)).any(axis=1))
        if len(rows):
            note = msg(
                "`{file}` has a weight of 0 for fish caught in {years}, which lowers the catch's mean weight. "
                "If they were not weighed, write -1 and import again.",
                file=_name_of(table),
                years=spell_labels([self._years[row] for row in rows]),
            )
            self._notes.to_check.append(note)
        return numbers, weights

    def _require_within_catch(self, table: Table) -> None:
        """Refuses a part of the catch with fish at an age or in a year that would be lost."""
        kept = table.values_at(self._years, self._ages)
        if (kept > 0).sum() < (table.values_at(table.years, table.ages) > 0).sum():
            cause = msg(
                "{what}: there are fish outside the years or ages of `{file}`",
                what=table.numbers.what,
                file=_name_of(self._table),
            )
            raise error("wrong-shape", cause, table.years_place.to(table.ages_place))

    def _discards(self) -> tuple[Floats, Floats]:
        """The numbers and weights of the discards. There are none outside their table's years and ages."""
        table = self._tables[Content.DISCARDS]
        self._require_within_catch(table)
        numbers = table.values_at(self._years, self._ages, outside=0)
        numbers[:, ~(numbers > 0).any(axis=0)] = 0
        note = msg(
            "The discards of `{discards}`, for {first} to {last}, are added to the landings of `{landings}`.",
            discards=_name_of(table),
            first=table.years[0],
            last=table.years[-1],
            landings=_name_of(self._table),
        )
        self._notes.to_check.append(note)
        if np.isnan(numbers).any():
            note = msg(
                "Unknown discards, which make the catch unknown too: {count}. If there were none, write 0 for "
                "them and import again.",
                count=int(np.isnan(numbers).sum()),
            )
            self._notes.to_check.append(note)
        weights = self._tables.get(Content.DISCARD_WEIGHT)
        if weights is None:
            self._notes.to_check.append(msg("The discards have no weights, and take those of the landings."))
            weights = self._tables[Content.CATCH_WEIGHT]
        return self._part(numbers, weights)

    def _further_fleets(self) -> list[tuple[Floats, Floats]]:
        """The numbers and weights of each. A fleet catches no fish of an age that its table lacks."""
        parts = []
        for table, weights in self._collection.further_fleets:
            self._require_within_catch(table)
            numbers = table.values_at(self._years, self._ages)
            numbers[:, ~np.isin(self._ages, table.ages)] = 0
            parts.append(self._part(numbers, weights))
        names = [_name_of(self._table), *(_name_of(table) for table, _ in self._collection.further_fleets)]
        self._notes.to_check.append(msg("These fleets' catches are added into one: {names}.", names=names))
        return parts

    def _sum(self, parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """The sum of several numbers at age, and their mean weights."""
        numbers = np.sum([counts for counts, _ in parts], axis=0)
        mass = np.sum([counts * weights for counts, weights in parts], axis=0)
        mean_weights = from_nearest_years(_ratio(mass, numbers))
        return numbers, np.where(np.isnan(mean_weights), self._stock_weights, mean_weights)

    def _optional(self, content: Content) -> Floats:
        """The values of a table, all unknown if there is none."""
        if content in self._tables:
            return self._tables[content].values_at(self._years, self._ages)
        return np.full((len(self._years), len(self._ages)), np.nan)

    def _landed(self, share: Floats, landed_weight: Content, catch_weights: Floats) -> Landed | None:
        """The split of the catch, if some of it is discarded."""
        if not (share < 1).any():
            return None

        def weights_of(content: Content) -> Floats:
            written = self._optional(content)
            weights = from_nearest_years(np.where(written > 0, written, np.nan))
            return np.where(np.isnan(weights), catch_weights, weights)

        # Rounding can leave the landings a little over the catch.
        share = np.minimum(np.nan_to_num(from_nearest_years(share), nan=1), 1)
        return Landed(share, weights_of(landed_weight), weights_of(Content.DISCARD_WEIGHT))


def _ratio(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is 0."""
    return part / np.where(whole > 0, whole, np.nan)


def _check_sum_of_products(catch: Catch, landings: Table, notes: ReadingNotes) -> None:
    """Compares numbers times weights with the total landings, which have no other use."""
    notes.left_out.append(msg("The total landings: the model is fitted to the catch at age."))
    totals = landings.values_at(catch.years, landings.ages[:1])[:, 0]
    has_total = totals > 0
    if not has_total.any():
        return
    # The totals may be of the whole catch or of the landings alone.
    masses = [catch.numbers * catch.weights]
    if catch.landed:
        masses.append(catch.numbers * catch.landed.share * catch.landed.weights)
    ratios = [float(np.median(np.nansum(mass, axis=1)[has_total] / totals[has_total])) for mass in masses]
    if not any(_LOWEST_SOP_RATIO < ratio < _HIGHEST_SOP_RATIO for ratio in ratios):
        note = msg(
            "Catch numbers times weights are usually {ratio:.3g} times the total landings. Are the units right?",
            ratio=ratios[-1],
        )
        notes.to_check.append(note)
