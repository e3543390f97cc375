"""The range, ticks and label of an axis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import magnitude, power_of_ten, with_spec
from cbadsl.report.drawing.values import Floats, bar_width, floats
from cbadsl.report.text import Text, plain, unit_name, with_unit

# A fit that failed can leave numbers on which the arithmetic of an axis would overflow.
_VAST = 1e100
# What lies further outside a plot than this many points is drawn as if it lay there.
_FAR_OUTSIDE = 1e5
# The least room for each tick, in points.
_TICK_SPACING = {"x": 38, "y": 26}
# Each is a thousand times the one before.
_COUNT_UNITS = ("fish", "thousands", "millions", "billions")


@dataclass(frozen=True)
class Scale:
    """An axis as it is drawn: its range, the text at each tick, and its label."""

    low: float
    high: float
    log: bool
    ticks: dict[float, str]
    label: str

    def share(self, values: charts.Numbers) -> Floats:
        """Where values lie along the axis, from 0 at its low end to 1 at its high end."""
        numbers = floats(values)
        if not self.log:
            return (numbers - self.low) / (self.high - self.low)
        positive = np.where(numbers > 0, numbers, np.nan)
        return np.log(positive / self.low) / math.log(self.high / self.low)

    def place(self, values: charts.Numbers, length: float) -> Floats:
        """Where values are drawn, in points along an axis of this length. It is NaN for those that are not finite."""
        numbers = floats(values)
        with np.errstate(over="ignore"):
            places = self.share(numbers) * length
        if self.log:
            # A bar or an interval that reaches zero runs off the axis.
            places[numbers <= 0] = -np.inf
        return np.where(np.isfinite(numbers), places.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE), np.nan)


@dataclass(frozen=True)
class Plot:
    """The rectangle that marks are drawn in: its two scales, and its size in points."""

    x: Scale
    y: Scale
    width: float
    height: float

    def across(self, x: charts.Numbers) -> Floats:
        """How far to the right of the plot's corner values of x are drawn."""
        return self.x.place(x, self.width)

    def up(self, y: charts.Numbers) -> Floats:
        """How far above the plot's corner values of y are drawn."""
        return self.y.place(y, self.height)


def scale_of(panel: charts.Panel, along: Literal["x", "y"], length: float, language: str) -> Scale:
    """The scale that holds all of a panel's marks along one axis, which is `length` points long."""
    axis = panel.x if along == "x" else panel.y
    reach_of = _reach_along_x if along == "x" else _reach_along_y
    reached = [values.ravel() for mark in panel.marks for values in reach_of(mark)]
    values = np.concatenate([np.empty(0), *reached])
    low, high = _range(axis, _drawable(axis, values))

    if axis.ticks:
        named = {position: plain(name, language) for position, name in axis.ticks.items()}
        return Scale(low, high, axis.log, named, with_unit(axis.label, axis.unit, language))

    intervals = max(3, min(8, int(length / _TICK_SPACING[along])))
    ticks = _ticks(axis, low, high, intervals)
    power, unit = _rescaled(axis, max(abs(low), abs(high)), language)
    names = _tick_names([tick / 10.0**power for tick in ticks], axis, language)
    label = with_unit(axis.label, unit, language)
    return Scale(low, high, axis.log, dict(zip(ticks, names, strict=True)), label)


def _reach_along_x(mark: charts.Mark) -> list[Floats]:
    """The values that the x axis must cover to show a mark."""
    match mark:
        case charts.Region():
            return []
        case charts.Histogram():
            return [floats(mark.edges)]
        case charts.Bars() | charts.Bubbles():
            return _either_side(mark.x)
        case charts.Line() | charts.Band() | charts.Points() | charts.Reference():
            return [floats(mark.x)]


def _reach_along_y(mark: charts.Mark) -> list[Floats]:
    """The values that the y axis must cover to show a mark."""
    match mark:
        case charts.Region():
            return []
        case charts.Histogram():
            return [floats(mark.heights)]
        case charts.Bubbles():
            return _either_side(mark.y)
        case charts.Bars():
            base = floats(0 if mark.base is None else mark.base)
            return [floats(mark.y) + base, base]
        case charts.Band():
            return [floats(mark.lower), floats(mark.upper)]
        case charts.Points():
            return [floats(mark.y), floats(mark.lower), floats(mark.upper)]
        case charts.Line() | charts.Reference():
            return [floats(mark.y)]


def _either_side(positions: charts.Numbers) -> list[Floats]:
    """The room that bars or bubbles need on each side of their centres."""
    centres = floats(positions)
    room = bar_width(centres) * 0.6
    return [centres - room, centres + room]


def _drawable(axis: charts.Axis, values: Floats) -> Floats:
    """Those of the values that the axis can show. There is always at least one."""
    values = values[np.abs(values) < _VAST]
    if axis.log:
        values = values[values > 1 / _VAST]
    values = np.where(np.abs(values) < 1 / _VAST, 0, values)
    upper_limit = axis.limits[1]
    if upper_limit is not None and (values <= upper_limit).any():
        values = values[values <= upper_limit]
    return values if len(values) else np.ones(1)


def _range(axis: charts.Axis, values: Floats) -> tuple[float, float]:
    """The ends of an axis: its own limits where it has them, or else a little beyond the values."""
    low, high = _with_margins(axis, float(values.min()), float(values.max()))
    lower_limit, upper_limit = axis.limits
    wanted_low = low if lower_limit is None else lower_limit
    wanted_high = high if upper_limit is None else upper_limit
    if wanted_low < wanted_high:
        return wanted_low, wanted_high
    return low, high


def _with_margins(axis: charts.Axis, low: float, high: float) -> tuple[float, float]:
    """A range made a little wider, so that no mark lies on the edge. An axis that starts at zero stays there."""
    if axis.log:
        factor = max(high / low, 2) ** 0.04
        return low / factor, high * factor
    if axis.zero and not axis.whole:
        low = min(low, 0)
        high = max(high, 0)
    margin = _margin(axis, low, high)
    if low == 0 and axis.zero:
        return low, high + margin
    return low - margin, high + margin


def _margin(axis: charts.Axis, low: float, high: float) -> float:
    """The room to leave at each end of a linear axis."""
    spread = high - low
    if spread > 1e-9 * abs(high):
        return spread * (0.025 if axis.whole else 0.05)
    # All the values are the same, or differ only by rounding.
    if axis.whole or high == 0:
        return 1
    return abs(high) * 0.05


def _ticks(axis: charts.Axis, low: float, high: float, intervals: int) -> list[float]:
    """Round numbers that divide the range into about this many intervals."""
    if axis.log:
        ticks = _log_ticks(low, high, intervals)
        if len(ticks) >= 2:
            return ticks
    return _round_ticks(low, high, intervals, whole=axis.whole)


def _round_ticks(low: float, high: float, intervals: int, *, whole: bool) -> list[float]:
    """The multiples of a step of 1, 2 or 5 times a power of ten: the least that gives no more intervals.

    A smaller step is taken if that leaves too few ticks.
    """
    least_step = (high - low) / intervals
    power = magnitude(least_step)
    steps = [multiple * 10.0**power for multiple in (0.2, 0.5, 1, 2, 5, 10)]
    first = next((index for index, step in enumerate(steps) if step >= least_step), -1)
    holds_a_whole_number = math.floor(high) >= math.ceil(low)
    for step in steps[first::-1]:
        if whole and holds_a_whole_number:
            step = max(1.0, step)
        multiples = range(math.floor(low / step), math.ceil(high / step) + 1)
        ticks = [multiple * step for multiple in multiples if low <= multiple * step <= high]
        if len(ticks) >= (1 if whole else 3):
            break
    return list(dict.fromkeys(ticks))


def _log_ticks(low: float, high: float, intervals: int) -> list[float]:
    """The closest ticks that fit a logarithmic axis: 1, 2, 5, 10, or 1, 3, 10, or some powers of ten."""
    powers = range(magnitude(low), magnitude(high) + 1)
    for multiples in ((1, 2, 5), (1, 3), (1,)):
        candidates = [multiple * 10.0**power for power in powers for multiple in multiples]
        ticks = [tick for tick in candidates if low <= tick <= high]
        if len(ticks) <= intervals + 1:
            return ticks
    return ticks[:: math.ceil(len(ticks) / intervals)]


def _rescaled(axis: charts.Axis, largest: float, language: str) -> tuple[int, Text | None]:
    """The power of ten to take out of the ticks, and the unit that then applies."""
    if axis.whole or axis.percent:
        return 0, axis.unit
    if axis.unit == "t" and 1e4 <= largest < 3e6:
        return 3, msg("thousand t")
    if axis.unit == "t" and 3e6 <= largest < 1e10:
        return 6, msg("million t")
    if axis.unit in _COUNT_UNITS and largest >= 1e4:
        position = _COUNT_UNITS.index(axis.unit)
        larger_units = len(_COUNT_UNITS) - 1 - position
        steps = min((magnitude(largest) - 1) // 3, larger_units)
        if largest / 1000**steps < 1e5:
            return 3 * steps, _COUNT_UNITS[position + steps]
    if 1e-3 <= largest < 1e5:
        return 0, axis.unit
    power = 3 * (magnitude(largest) // 3)
    unit = plain(unit_name(axis.unit or ""), language)
    return power, f"×{power_of_ten(power)} {unit}".strip()


def _tick_names(ticks: list[float], axis: charts.Axis, language: str) -> list[str]:
    """The ticks as text, with just enough decimals to tell them apart."""
    if axis.whole:
        return [f"{tick:.0f}" for tick in ticks]
    if axis.log:
        return [with_spec(tick, ",.6g", language) for tick in ticks]
    step = ticks[1] - ticks[0] if len(ticks) > 1 else 1
    if axis.percent:
        step *= 100
    # A step of 0.1 may have come out as 0.0999…
    decimals = max(0, -magnitude(step * 1.001))
    spec = f",.{decimals}%" if axis.percent else f",.{decimals}f"
    return [with_spec(tick, spec, language) for tick in ticks]
