"""The loop over years: one function of a year's step, called for each year. An unrolled tape copies it each time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.columns import Column, Kind, frozen, joined
from cbadsl.graph.schedule import Loop


@dataclass(frozen=True)
class Carried:
    """The cells that are `left` for a delay of `by` years. It reads them as the symbol `earlier`, if that year `exists`."""

    by: int
    exists: Column
    earlier: Column
    left: Column


class YearStep:
    """One year's `results`, as a function of the symbols `steady` and `yearly` and of what is carried.

    Each of the `searches` is a symbol and its value, through which no derivative passes. They get a function
    of their own, since a gradient would otherwise repeat them on its way back through the years.
    """

    def __init__(
        self,
        steady: Column,
        yearly: Column,
        carried: Sequence[Carried],
        searches: Sequence[tuple[Column, Column]],
        results: Column,
    ) -> None:
        self._carried = carried
        given = [steady, ca.vertcat(yearly, *(part.exists for part in carried))]
        given += [part.earlier for part in carried]
        self._search: ca.Function | None = None
        if searches:
            symbols, values = map(list, zip(*searches, strict=True))
            # A later search may start from what an earlier one found.
            values, _ = ca.substitute_inplace(symbols, values, [], False)
            self._search = ca.Function("search", given, [joined(ca.SX, values)])
            given.append(joined(ca.SX, symbols))
        self._step = ca.Function("step", given, [results, *(part.left for part in carried)])

    def repeated(self, kind: Kind, loop: Loop, steady: Column, yearly: Sequence[Column]) -> Column:
        """The results as a matrix with a column for each year. `yearly` are the whole columns of that symbol's parts."""
        positions = range(len(loop.years))
        exists = np.array([[year - part.by in positions for year in positions] for part in self._carried])
        # Years are the first dimension, so the cells of one year lie together.
        by_year = [ca.reshape(column, -1, len(positions)) for column in yearly]
        inputs = ca.horzsplit(ca.vertcat(*by_year, ca.DM(1.0 * exists)))
        before_the_first = [kind.zeros(part.earlier.numel()) for part in self._carried]

        outputs: dict[int, Sequence[Column]] = {}
        for year in loop.positions:
            given = [steady, inputs[year]]
            for number, part in enumerate(self._carried):
                source = outputs.get(year - part.by)
                given.append(before_the_first[number] if source is None else source[1 + number])
            if self._search is not None:
                given.append(frozen(self._search(*given)))
            outputs[year] = self._step.call(given)
        return ca.horzcat(*(outputs[year][0] for year in positions))
