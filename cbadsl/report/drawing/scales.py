"""The range, ticks and label of an axis."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import magnitude, power_of_ten, with_spec
from cbadsl.report.text import Text, plain, unit_name, with_unit

# A fit that failed can leave numbers on which the arithmetic of an axis would overflow.
_VAST = 1e100


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool
    ticks: dict[float, str]
    label: str

    def share(self, values: charts.Numbers) -> np.ndarray:
        """Positions along the axis, from 0 to 1."""
        values = floats(values)
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        return np.log(np.where(values > 0, values, np.nan) / self.low) / math.log(self.high / self.low)


def floats(values: charts.Numbers) -> np.ndarray:
    return np.atleast_1d(np.array(values, dtype=float))


def bar_width(x: charts.Numbers) -> float:
    steps = np.diff(np.unique(floats(x)))
    step = float(steps.min()) if len(steps) else 1.0
    # A bar for a year is a year wide, however far apart the years are.
    return 0.78 * (min(step, 1.0) if np.all(floats(x) % 1 == 0) else step)


def scale_of(panel: charts.Panel, along: str, length: float, language: str) -> Scale:
    axis: charts.Axis = getattr(panel, along)
    values = np.concatenate(
        [np.empty(0), *(floats(v).ravel() for m in panel.marks for v in _extent(m, along))]
    )
    values = values[(np.abs(values) < _VAST) & ((values > 1 / _VAST) | (not axis.log))]
    values = np.where(np.abs(values) < 1 / _VAST, 0, values)
    if axis.limits[1] is not None and (values <= axis.limits[1]).any():
        values = values[values <= axis.limits[1]]
    low, high = _range(axis, values if len(values) else np.ones(1))
    if axis.ticks:
        named = {at: plain(name, language) for at, name in axis.ticks.items()}
        return Scale(low, high, axis.log, named, with_unit(axis.label, axis.unit, language))
    bins = max(3, min(8, int(length / (38 if along == "x" else 26))))
    ticks = _log_ticks(low, high, bins) if axis.log else []
    if len(ticks) < 2:
        locator = MaxNLocator(
            bins, steps=[1, 2, 5, 10], integer=axis.whole, min_n_ticks=1 if axis.whole else 3
        )
        ticks = [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]
    power, unit = _rescaled(axis, max(abs(low), abs(high)), language)
    names = _tick_names([tick / 10.0**power for tick in ticks], axis, language)
    return Scale(
        low, high, axis.log, dict(zip(ticks, names, strict=True)), with_unit(axis.label, unit, language)
    )


def _extent(mark: charts.Mark, along: str) -> Iterator[charts.Numbers]:
    if isinstance(mark, charts.Region):
        return
    if isinstance(mark, charts.Histogram):
        yield mark.edges if along == "x" else mark.heights
    elif isinstance(mark, charts.Bubbles) or (isinstance(mark, charts.Bars) and along == "x"):
        centres = floats(getattr(mark, along))
        yield from (centres - bar_width(centres) * 0.6, centres + bar_width(centres) * 0.6)
    elif isinstance(mark, charts.Bars):
        yield from (floats(mark.y) + (0 if mark.base is None else floats(mark.base)), 0)
    else:
        yield getattr(mark, along, None)
        if along == "y":
            yield from (getattr(mark, "lower", None), getattr(mark, "upper", None))


def _range(axis: charts.Axis, values: np.ndarray) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if axis.log:
        margin = max(high / low, 2) ** 0.04
        low, high = low / margin, high * margin
    else:
        if axis.zero and not axis.whole:
            low, high = min(low, 0), max(high, 0)
        spread = high - low if high - low > 1e-9 * abs(high) else 0
        margin = spread * (0.025 if axis.whole else 0.05) or (
            1 if axis.whole or not high else abs(high) * 0.05
        )
        low, high = (low if low == 0 and axis.zero else low - margin), high + margin
    first, last = axis.limits
    wanted = (low if first is None else first, high if last is None else last)
    return wanted if wanted[0] < wanted[1] else (low, high)


def _log_ticks(low: float, high: float, bins: int) -> list[float]:
    powers = range(magnitude(low), magnitude(high) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        ticks = [
            step * 10.0**power for power in powers for step in steps if low <= step * 10.0**power <= high
        ]
        if len(ticks) <= bins + 1:
            return ticks
    return ticks[:: -(-len(ticks) // bins)]


def _rescaled(axis: charts.Axis, largest: float, language: str) -> tuple[int, Text | None]:
    """The power of ten to take out of the ticks, and the unit that then applies."""
    if axis.whole or axis.percent:
        return 0, axis.unit
    if axis.unit == "t" and 1e4 <= largest < 1e10:
        return (3, msg("thousand t")) if largest < 3e6 else (6, msg("million t"))
    counts = ["fish", "thousands", "millions", "billions"]
    if axis.unit in counts and largest >= 1e4:
        steps = min((magnitude(largest) - 1) // 3, 3 - counts.index(str(axis.unit)))
        if largest / 1000**steps < 1e5:
            return 3 * steps, counts[counts.index(str(axis.unit)) + steps]
    if 1e-3 <= largest < 1e5:
        return 0, axis.unit
    power = 3 * (magnitude(largest) // 3)
    return power, f"×{power_of_ten(power)} {plain(unit_name(axis.unit or ''), language)}".strip()


def _tick_names(ticks: list[float], axis: charts.Axis, language: str) -> list[str]:
    if axis.whole:
        return [f"{tick:.0f}" for tick in ticks]
    if axis.log:
        return [with_spec(tick, ",.6g", language) for tick in ticks]
    step = (ticks[1] - ticks[0] if len(ticks) > 1 else 1) * (100 if axis.percent else 1)
    places = max(0, -magnitude(step * 1.001))
    return [with_spec(tick, f",.{places}{'%' if axis.percent else 'f'}", language) for tick in ticks]
