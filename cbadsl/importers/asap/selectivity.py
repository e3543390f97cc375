"""ASAP's three forms of selectivity: by age, logistic and double logistic."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import Penalty, phase_of
from cbadsl.importers.asap.parameters import Bounds, Parameter, leave_out_parameter, parameter
from cbadsl.importers.builder import AGE, AGES, Formula, by_age, call, number, on_new_line, runs, when
from cbadsl.importers.fields import Flags, Numbers
from cbadsl.language.messages import msg

# The parameters of the curves, in ASAP's order. A logistic curve has only the first two.
_CURVE_PARAMETERS = ("a50", "width", "fall_a50", "fall_width")


class _Form(IntEnum):
    BY_AGE = 1
    LOGISTIC = 2
    DOUBLE_LOGISTIC = 3


@dataclass(frozen=True)
class _Row:
    """One parameter of a selectivity table: its guess, phase, lambda and CV."""

    cells: Numbers

    @property
    def guess(self) -> Numbers:
        return self.cells[0]

    @property
    def phase(self) -> int:
        return phase_of(self.cells[1])

    @property
    def penalty(self) -> Penalty:
        return Penalty(self.cells[2], self.cells[3])


class Selectivity:
    """The selectivity of one block of the fleets, or of one index."""

    def __init__(self, conversion: Conversion, form: Numbers, table: Numbers) -> None:
        """`table` has rows for the parameters of all three forms, whichever is in use."""
        self._conversion = conversion
        self._ages = conversion.dat.ages
        self._form = _Form(int(form.whole(1, 3)))
        age_count = len(self._ages)
        positions = {
            _Form.BY_AGE: range(age_count),
            _Form.LOGISTIC: range(age_count, age_count + 2),
            _Form.DOUBLE_LOGISTIC: range(age_count + 2, age_count + 6),
        }
        self._rows = [_Row(table[position]) for position in positions[self._form]]

    @property
    def selects(self) -> Flags:
        """By age, false where the selectivity is fixed at 0."""
        if self._form is not _Form.BY_AGE:
            return np.ones(len(self._ages), dtype=bool)
        return np.array([float(row.guess) > 0 or row.phase > 0 for row in self._rows])

    @property
    def peaks_at_one(self) -> bool:
        """Whether the highest value is sure to be 1."""
        if self._form is not _Form.BY_AGE:
            return True
        fixed = [float(row.guess) for row in self._rows if not row.phase]
        return max(fixed, default=0) == 1

    def formula(self, name: str, selected: range) -> Formula:
        """The selectivity, with 0 outside the `selected` ages. A curve's parameters get names that begin with `name`."""
        if self._form is _Form.BY_AGE:
            return self._by_age(name, selected)
        return only_at_ages(self._curve(name), selected, self._ages)

    def leave_out(self, owner: str | None = None) -> None:
        """Takes the place of `formula` where nothing uses this selectivity. With an `owner`, the analyst is told."""
        self._leave_out(self._rows, owner)

    def _leave_out(self, rows: list[_Row], owner: str | None) -> None:
        for row in rows:
            leave_out_parameter(self._conversion.objective, row.guess, row.phase, row.penalty)
        if owner and any(row.phase for row in rows):
            note = msg("Selectivity parameters of `{name}` that no observation depends on.", name=owner)
            self._conversion.draft.left_out.append(note)

    def _parameter(self, row: _Row, most: int) -> Parameter:
        return parameter(self._conversion.objective, row.guess, row.phase, row.penalty, Bounds.of(0, most))

    def _by_age(self, name: str, selected: range) -> Formula:
        rows = dict(zip(self._ages, self._rows, strict=True))
        self._leave_out([row for age, row in rows.items() if age not in selected], name)
        zero = Parameter(number(0))
        parameters = [self._parameter(row, 1) if age in selected else zero for age, row in rows.items()]
        pieces = []
        for ages, shared in runs(self._ages, parameters):
            if ages == self._ages and not shared.phase:
                return shared.formula()
            # Ages with the same settings share a line, but each keeps an estimate of its own.
            pieces.append((ages, shared.formula(over=AGES if len(ages) > 1 else None)))
        return by_age(pieces)

    def _note_narrow_curves(self) -> None:
        note = msg(
            "ASAP can stop short of the best fit where the width of a logistic curve nears 0. If its objective "
            "is higher than ours, start it again from our selectivities."
        )
        to_check = self._conversion.draft.to_check
        if note not in to_check:
            to_check.append(note)

    def _curve(self, name: str) -> Formula:
        for width_row in self._rows[1::2]:
            width_row.guess.positive()
        if any(row.phase for row in self._rows[1::2]):
            self._note_narrow_curves()
        values = {}
        for part, row in zip(_CURVE_PARAMETERS, self._rows, strict=False):
            values[f"{name}_{part}"] = self._parameter(row, len(self._ages)).formula()
        a50, width, *falling = self._conversion.draft.lets(values)
        if self._form is _Form.LOGISTIC:
            return call("peak_at_one", call("logistic", a50, slope=1 / width))
        fall_a50, fall_width = falling
        curve = call(
            "double_logistic", a50, slope=1 / width, fall_a50=on_new_line(fall_a50), fall_slope=1 / fall_width
        )
        return call("peak_at_one", curve)


def only_at_ages(selectivity: Formula, selected: range, ages: range) -> Formula:
    """A selectivity that is 0 at those of the model's `ages` that are not `selected`."""
    if selected == ages:
        return selectivity
    is_old_enough = AGE.at_least(selected[0])
    is_young_enough = AGE.at_most(selected[-1])
    if selected[0] == ages[0]:
        condition = is_young_enough
    elif selected[-1] == ages[-1]:
        condition = is_old_enough
    else:
        condition = is_old_enough.and_(is_young_enough)
    return when([(condition, selectivity)], otherwise=0)
