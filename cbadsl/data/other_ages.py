"""Pools the ages of a table that are older than the model's last into that age."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.grid import Cell
from cbadsl.data.plus_group import past_oldest_group, pooled_mean, pooled_sum, survivors
from cbadsl.data.table import Key, Table
from cbadsl.dimensions import Label, Role
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

_MOST_ROWS_NAMED = 10
# A longer step from one age of a table to the next leads to a code, such as 99 for fish that were not aged.
_LONGEST_STEP_OF_AGES = 30


@dataclass(frozen=True)
class Pooled:
    """The values of the plus group, over the table's other dimensions, and how they were found."""

    values: NDArray[np.float64]
    how: tuple[Message, ...]
    doubts: tuple[Problem, ...] = ()
    # Under the labels of each value that is missing, the empty cell that is the cause.
    gaps: dict[Key, Cell | None] = field(default_factory=dict)


class OlderAges:
    """The part of a table from the model's last age on."""

    def __init__(self, table: Table, last_age: int) -> None:
        self.table = table
        self.last_age = last_age
        self.age_axis = table.names.index(Role.AGE)
        self.ages = [age for age in table.dimensions[self.age_axis].whole_numbers if age >= last_age]
        # With age as the last axis.
        self.values = np.moveaxis(table.values, self.age_axis, -1)[..., -len(self.ages) :]
        plus = "+" if table.plus_group else ""
        self.spelled = f"{self.ages[0]}..{self.ages[-1]}{plus}"

    def added(self) -> Pooled:
        """The sum of these ages, for counts."""
        total = pooled_sum(self.values)
        how = [msg("ages {ages} are added into age {last}", ages=self.spelled, last=self.last_age)]
        short_rows = int(past_oldest_group(self.values).any(axis=-1).sum())
        if short_rows:
            how.append(
                msg(
                    "rows that end in empty cells, taken to have a younger plus group: {count}",
                    count=short_rows,
                )
            )
        gaps = self._gaps(total)
        doubts = (self._warning_of(gaps),) if gaps else ()
        return Pooled(total, tuple(how), doubts + self._coded_ages(), gaps)

    def averaged(self, natural_mortality: float | None, counts: Table | None) -> Pooled:
        """The mean of these ages, weighted by `counts` where those have fish, else by survival, else alike."""
        if natural_mortality:
            fish = survivors(self.ages, natural_mortality, ends_in_plus_group=self.table.plus_group)
            weighting = msg("weighted by the survivors at M = {m:.4g}", m=natural_mortality)
        else:
            fish = np.ones(len(self.ages))
            weighting = msg("with equal weights")
        if counts is not None:
            counted = self._fish_in(counts)
            has_no_fish = np.isnan(pooled_mean(self.values, counted))
            fish = np.where(has_no_fish[..., np.newaxis], fish, counted)
            weighting = msg(
                "weighted by {file}, or where that has no fish, {weighting}",
                file=counts.name,
                weighting=weighting,
            )
        how = msg(
            "age {last} is the mean of ages {ages}, {weighting}",
            last=self.last_age,
            ages=self.spelled,
            weighting=weighting,
        )
        return Pooled(pooled_mean(self.values, fish), (how,), self._doubtful_zeros(fish) + self._coded_ages())

    def _coded_ages(self) -> tuple[Problem, ...]:
        """A warning of an age far beyond the others."""
        for younger, age in pairwise([self.last_age, *self.ages]):
            if age - younger > _LONGEST_STEP_OF_AGES and (cell := self.table.cell(age=age)):
                cause = msg("age {age} was pooled, but it may be a code for fish that were not aged", age=age)
                hint = msg("correct it, or leave it out with `cells`")
                return (self.table.origin.problem("missing-value-code", cell, cause, hint),)
        return ()

    def _doubtful_zeros(self, fish: NDArray[np.float64]) -> tuple[Problem, ...]:
        """A warning of the first 0 that lowers a mean, as is often written where no old fish was measured."""
        has_value = self.values > 0
        whole_rows = np.moveaxis(self.table.values, self.age_axis, -1)
        follows_a_value = np.logical_or.accumulate(whole_rows > 0, axis=-1)[..., -len(self.ages) :]
        zeros = (self.values == 0) & (fish > 0) & follows_a_value & has_value.any(axis=-1, keepdims=True)
        zeros &= ~_falls_away(whole_rows)
        if not zeros.any():
            return ()
        *index, age = np.argwhere(zeros)[0]
        cell = self.table.cells[self._key(self._row_at(index), self.ages[age])]
        cause = msg(
            "this 0 lowers the mean of ages {ages}; such zeros in the table: {count}",
            ages=self.spelled,
            count=int(zeros.sum()),
        )
        hint = msg("if no fish were measured, leave the cell empty")
        return (self.table.origin.problem("pooled-zero", cell, cause, hint),)

    def _row_at(self, index: Iterable[int]) -> list[Label]:
        """The labels at these positions of every dimension but age."""
        others = [dim for dim in self.table.dimensions if dim.role is not Role.AGE]
        return [dim.labels[position] for dim, position in zip(others, index, strict=True)]

    def _fish_in(self, counts: Table) -> NDArray[np.float64]:
        """The counts under the labels of `self.values`, added over any dimension that this table lacks."""
        own = {dim.name: dim.labels for dim in self.table.dimensions}
        own[Role.AGE] = tuple(self.ages)
        fish = np.nan_to_num(counts.values)
        lacking = []
        for axis, dim in enumerate(counts.dimensions):
            if dim.name not in own:
                lacking.append(axis)
                continue
            theirs = dim.labels
            if dim.role is Role.AGE:
                # This table's last age stands for any older ones of the counts.
                theirs = tuple(min(age, self.ages[-1]) for age in dim.whole_numbers)
            fish = _added_by_label(fish, axis, theirs, own[dim.name])
        fish = fish.sum(axis=tuple(lacking))
        shape = [len(labels) if name in counts.names else 1 for name, labels in own.items()]
        return np.asarray(np.moveaxis(fish.reshape(shape), self.age_axis, -1))

    def _gaps(self, total: NDArray[np.float64]) -> dict[Key, Cell | None]:
        """The first empty cell of each row that has values, but no sum."""
        is_empty = np.isnan(self.values)
        gaps = {}
        for index in np.argwhere(np.isnan(total) & ~is_empty.all(axis=-1)):
            row = self._row_at(index)
            empty_age = self.ages[int(is_empty[tuple(index)].argmax())]
            gaps[self._key(row, self.last_age)] = self.table.cells.get(self._key(row, empty_age))
        return gaps

    def _key(self, row: list[Label], age: int) -> Key:
        """The labels of a row, with an age in its place among them."""
        return (*row[: self.age_axis], age, *row[self.age_axis :])

    def _warning_of(self, gaps: dict[Key, Cell | None]) -> Problem:
        rows = [" ".join(map(str, key[: self.age_axis])) or self.spelled for key in gaps]
        if len(rows) > _MOST_ROWS_NAMED:
            rows = [*rows[:_MOST_ROWS_NAMED], "…"]
        cause = msg(
            "an empty cell among ages {ages} leaves their sum missing in {rows}", ages=self.spelled, rows=rows
        )
        # A long table may lack the row altogether, and then has no empty cell to show.
        cell = next(filter(None, gaps.values()), self.table.surroundings.header[0])
        return self.table.origin.problem("plus-group-gap", cell, cause, msg("write 0 if none were found"))


def _falls_away(rows: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each row ends at half its peak or less, as a domed selectivity does on its way to a true 0."""
    oldest_first = np.flip(np.nan_to_num(rows), axis=-1)
    last_positive = np.take_along_axis(
        oldest_first, (oldest_first > 0).argmax(axis=-1, keepdims=True), axis=-1
    )
    return np.asarray(2 * last_positive <= oldest_first.max(axis=-1, keepdims=True))


def _added_by_label(
    values: NDArray[np.float64], axis: int, labels: tuple[Label, ...], wanted: tuple[Label, ...]
) -> NDArray[np.float64]:
    """The sum, along one axis, of the values that have each wanted label."""
    matches = np.equal.outer(np.array(labels), np.array(wanted))
    added: NDArray[np.float64] = np.moveaxis(values, axis, -1) @ matches
    return np.moveaxis(added, -1, axis)
