"""Turns SAM's keys into estimates. Cells with the same key share one parameter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from cbadsl.dimensions import Role
from cbadsl.importers.builder import AGES, YEARS, Formula, Value, between, by, call, labels_of, number, runs
from cbadsl.importers.draft import Draft
from cbadsl.importers.sam.settings import NO_KEY
from cbadsl.language.messages import msg

POSITIVE = between(0, None)


@dataclass(frozen=True)
class Keys:
    """The key at each of some ages, or in each of some years."""

    labels: range
    values: tuple[int, ...]
    # The keys on which some observation here depends.
    informed: frozenset[int]

    @staticmethod
    def of(labels: range, values: Iterable[float], has_data: Iterable[object] | None = None) -> Keys:
        keys = tuple(int(value) for value in values)
        if has_data is None:
            return Keys(labels, keys, frozenset(keys))
        return Keys(labels, keys, frozenset(key for key, seen in zip(keys, has_data, strict=True) if seen))

    @property
    def with_a_key(self) -> list[int]:
        """The labels that have a parameter."""
        return [label for label, key in zip(self.labels, self.values, strict=True) if key != NO_KEY]

    def part(self, labels: slice) -> Keys:
        return Keys(self.labels[labels], self.values[labels], self.informed)


@dataclass(frozen=True)
class Kind:
    """One of SAM's vectors of parameters, on its natural scale."""

    # The setting that holds its keys, and our name for one of its elements.
    setting: str
    name: str
    start: Formula
    within: Formula | None = POSITIVE
    # The value where there is no key.
    without_key: float = 1


class Coupling:
    """The estimates of one kind. One that stands in a single place is written there, and any other gets a name."""

    def __init__(self, draft: Draft, kind: Kind, rows: Sequence[Keys]) -> None:
        """`formula` must then be asked once for each of the `rows`."""
        self._kind = kind
        places = Counter(key for row in rows for key, _ in groupby(row.values) if key != NO_KEY)
        informed = {key for row in rows for key in row.informed}
        self._given: dict[int, Formula] = {NO_KEY: number(kind.without_key)}

        held = sorted(places.keys() - informed)
        self._given |= dict.fromkeys(held, kind.start)
        if held:
            note = msg(
                "No observation depends on these keys of `{name}`, so they are not estimated: {names}.",
                name=kind.setting,
                names=[str(key) for key in held],
            )
            draft.to_check.append(note)

        shared = sorted(key for key in places.keys() & informed if places[key] > 1)
        if shared:
            names = draft.lets({f"{kind.name}_{key}": self._estimate() for key in shared})
            self._given |= dict(zip(shared, names, strict=True))

    def formula(self, row: Keys, dimension: Role = Role.AGE) -> Formula:
        """The value at each label of a row, or one value if they all share it."""
        in_runs = list(runs(row.labels, row.values))
        if len(in_runs) == 1:
            return self._value(row.values[0])
        pieces: list[tuple[range, Formula]] = []
        for has_its_own, group in groupby(
            in_runs, lambda run: len(run[0]) == 1 and run[1] not in self._given
        ):
            neighbours = list(group)
            if has_its_own and len(neighbours) > 1:
                labels = range(neighbours[0][0].start, neighbours[-1][0].stop)
                pieces.append((labels, self._estimate(over=AGES if dimension is Role.AGE else YEARS)))
            else:
                pieces += [(labels, self._value(key)) for labels, key in neighbours]
        written: list[tuple[Value, Value]] = [(labels_of(labels), value) for labels, value in pieces]
        if dimension is Role.YEAR:
            # The last time block is left open, so that it covers a year that is added.
            written[-1] = (between(pieces[-1][0].start, None), pieces[-1][1])
        return by(dimension, written, one_line=len(written) == 1)

    def _value(self, key: int) -> Formula:
        return self._given[key] if key in self._given else self._estimate()

    def _estimate(self, over: Formula | None = None) -> Formula:
        return call("estimate", self._kind.start, over=over, within=self._kind.within)
