"""ASAP's three forms of selectivity."""

from __future__ import annotations

import numpy as np

from cbadsl.importers.asap.dat import Penalty, phase_of
from cbadsl.importers.asap.terms import Terms
from cbadsl.importers.draft import by_label, runs
from cbadsl.importers.fields import Numbers
from cbadsl.language.messages import msg

_BY_AGE, _LOGISTIC = 1, 2


class Selectivity:
    """`table` has a row for each parameter of every form: its start, phase, lambda and CV."""

    def __init__(self, terms: Terms, form: Numbers, table: Numbers) -> None:
        self.terms, self.form, self.ages = terms, int(form.whole(1, 3)), terms.dat.ages
        last = len(self.ages)
        first, count = {_BY_AGE: (0, last), _LOGISTIC: (last, 2)}.get(self.form, (last + 2, 4))
        self.rows = [table[row] for row in range(first, first + count)]

    @property
    def selects(self) -> np.ndarray:
        """False at the ages that are fixed at 0."""
        if self.form != _BY_AGE:
            return np.ones(len(self.ages), dtype=bool)
        return np.array([float(row[0]) > 0 or phase_of(row[1]) > 0 for row in self.rows])

    @property
    def peaks_at_one(self) -> bool:
        if self.form != _BY_AGE:
            return True
        return max((float(row[0]) for row in self.rows if not phase_of(row[1])), default=0) == 1

    def skip(self, rows: list[Numbers], owner: str | None = None) -> None:
        for row in rows:
            self.terms.idle(row[0], phase_of(row[1]), Penalty(row[2], row[3]))
        if owner and any(phase_of(row[1]) for row in rows):
            note = msg("Selectivity parameters of `{name}` that no observation depends on.", name=owner)
            self.terms.draft.left_out.append(note)

    def _parameter(self, row: Numbers, most: int) -> str:
        return self.terms.parameter(
            row[0], phase_of(row[1]), Penalty(row[2], row[3]), (0, most), f"0..{most}"
        )

    def formula(self, name: str, seen: range) -> str:
        """Ages outside `seen` get 0. A curve's parameters are given names that begin with `name`."""
        return (
            self._by_age(name, seen) if self.form == _BY_AGE else only_at(self._curve(name), seen, self.ages)
        )

    def _by_age(self, name: str, seen: range) -> str:
        rows = dict(zip(self.ages, self.rows, strict=True))
        self.skip([row for age, row in rows.items() if age not in seen], name)
        values = [self._parameter(row, 1) if age in seen else "0" for age, row in rows.items()]
        pieces = [
            (ages, value.replace(", within", ", over = ages, within", 1) if len(ages) > 1 else value)
            for ages, value in runs(self.ages, values)
        ]
        return values[0] if len(pieces) == 1 and "estimate" not in values[0] else by_label("age", pieces)

    def _curve(self, name: str) -> str:
        for row in self.rows[1::2]:
            row[0].positive()
        parts = ("a50", "width", "fall_a50", "fall_width")
        values = {
            f"{name}_{part}": self._parameter(row, len(self.ages))
            for part, row in zip(parts, self.rows, strict=False)
        }
        a50, width, *fall = self.terms.draft.lets(values)
        if not fall:
            return f"peak_at_one(logistic({a50}, slope = 1 / {width}))"
        falling = f"fall_a50 = {fall[0]}, fall_slope = 1 / {fall[1]}"
        return f"peak_at_one(double_logistic({a50}, slope = 1 / {width},\n{falling}))"


def only_at(formula: str, seen: range, ages: range) -> str:
    limits = [f"age >= {seen[0]}"] * (seen[0] > ages[0]) + [f"age <= {seen[-1]}"] * (seen[-1] < ages[-1])
    return f"when {' and '.join(limits)} then {formula} else 0" if limits else formula
