"""A table with ages older than the model's last, turned into one that ends at that age."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.data.grid import Cell
from cbadsl.data.plus_group import past_oldest_group, pooled_mean, pooled_sum, survivors
from cbadsl.data.table import Table
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg


@dataclass(frozen=True)
class Pooled:
    """The values of the plus group, and how they were found.

    `gaps` holds, under the labels of each value that is missing, the empty cell that is the cause.
    """

    values: np.ndarray
    how: tuple[Message, ...]
    doubts: tuple[Problem, ...]
    gaps: dict[tuple[int, ...], Cell | None]


class OlderAges:
    """The part of a table from the model's last age on."""

    def __init__(self, table: Table, last_age: int) -> None:
        self.table, self.last_age = table, last_age
        self.axis = table.dims.index("age")
        self.ages = [age for age in table.labels[self.axis] if age >= last_age]
        self.values = np.moveaxis(table.values, self.axis, -1)[..., -len(self.ages) :]
        self.spelled = f"{self.ages[0]}..{self.ages[-1]}{'+' * table.plus_group}"

    def added(self) -> Pooled:
        total = pooled_sum(self.values)
        how = [msg("ages {ages} are added into age {last}", ages=self.spelled, last=self.last_age)]
        if count := int(past_oldest_group(self.values).any(axis=-1).sum()):
            how.append(
                msg("rows that end in empty cells, taken to have a younger plus group: {count}", count=count)
            )
        gaps = dict(self._gaps(total))
        return Pooled(total, tuple(how), tuple(self._lost_values(gaps)), gaps)

    def averaged(self, natural_mortality: float | None, counts: Table | None) -> Pooled:
        """Ages are weighted by `counts` where those have fish, else by survival, else alike."""
        fish, weighting = np.ones(len(self.ages)), msg("with equal weights")
        if natural_mortality:
            fish = survivors(self.ages, natural_mortality, ends_in_plus_group=self.table.plus_group)
            weighting = msg("weighted by the survivors at M = {m:.4g}", m=natural_mortality)
        mean = pooled_mean(self.values, fish)
        if counts is not None:
            by_counts = pooled_mean(self.values, self._fish_in(counts))
            mean = np.where(np.isnan(by_counts), mean, by_counts)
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
        return Pooled(mean, (how,), (), {})

    def _fish_in(self, counts: Table) -> np.ndarray:
        """The counts under this table's labels, added over any axis that it lacks."""
        own = dict(zip(self.table.dims, self.table.labels, strict=True)) | {"age": tuple(self.ages)}
        fish = np.nan_to_num(counts.values)
        for axis, (dim, labels) in enumerate(zip(counts.dims, counts.labels, strict=True)):
            if dim in own:
                # This table's last age stands for any older ones of the counts.
                theirs = np.minimum(labels, self.ages[-1]) if dim == "age" else labels
                matches = np.equal.outer(theirs, own[dim])
                fish = np.moveaxis(np.moveaxis(fish, axis, -1) @ matches, -1, axis)
        fish = fish.sum(axis=tuple(axis for axis, dim in enumerate(counts.dims) if dim not in own))
        shape = [len(labels) if dim in counts.dims else 1 for dim, labels in own.items()]
        return np.moveaxis(fish.reshape(shape), self.axis, -1)

    def _gaps(self, total: np.ndarray) -> Iterator[tuple[tuple[int, ...], Cell | None]]:
        others = [labels for axis, labels in enumerate(self.table.labels) if axis != self.axis]
        empty = np.isnan(self.values)
        for index in np.argwhere(np.isnan(total) & ~empty.all(axis=-1)):
            row = [labels[position] for labels, position in zip(others, index, strict=True)]
            before, after = row[: self.axis], row[self.axis :]
            empty_age = self.ages[int(empty[tuple(index)].argmax())]
            yield (*before, self.last_age, *after), self.table.cells.get((*before, empty_age, *after))

    def _lost_values(self, gaps: dict[tuple[int, ...], Cell | None]) -> Iterator[Problem]:
        if not gaps:
            return
        rows = [" ".join(map(str, labels[: self.axis])) or self.spelled for labels in gaps]
        cause = msg(
            "an empty cell among ages {ages} leaves their sum missing in {rows}",
            ages=self.spelled,
            rows=rows[:10] + ["…"] * (len(rows) > 10),
        )
        hint = msg("write 0 if none were found")
        cell = next(filter(None, gaps.values()), self.table.surroundings.header[0])
        yield self.table.origin.problem("plus-group-gap", cell, cause, hint)
