"""The waterfalls and the trajectories of a bridge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Bars, Line, Mark, Panel, Points
from cbadsl.report.document import Figure
from cbadsl.report.text import Text, joined
from cbadsl.report.vocabulary import BIOMASS, YEAR_AXIS
from cbadsl.results.bridge import Bridge, Waterfall
from cbadsl.results.values import Numbers

# More lines than this cannot be told apart, so further steps go in a further figure.
_STEPS_IN_A_FIGURE = 6
_MOST_NUMBERED_STEPS = 14


def waterfalls(name: str, caption: Text, quantities: Sequence[Waterfall]) -> Figure:
    """A waterfall for each quantity."""
    key = msg("Each bar is the share of one step. The vertical axes need not start at zero.")
    return Figure(name, joined([caption, key]), [_waterfall(quantity) for quantity in quantities])


def _waterfall(quantity: Waterfall) -> Panel:
    steps = list(range(len(quantity.value)))
    end = len(steps) + 0.5
    start = -0.5
    marks: list[Mark] = []
    for label, colour, sign in ((msg("Rise"), 0, 1), (msg("Fall"), 1, -1)):
        # Every step has a bar, if only an empty one, so that all bars are one step wide.
        heights = [change if change and change * sign > 0 else None for change in quantity.change]
        bases = [
            value - height if value is not None and height else None
            for value, height in zip(quantity.value, heights, strict=True)
        ]
        if any(heights):
            marks.append(Bars(steps, heights, label, colour, base=bases))
    places = [start, *steps[1:], end]
    for number, value in enumerate(quantity.value):
        following = next((later for later in steps[number + 1 :] if quantity.value[later] is not None), None)
        if value is not None:
            marks.append(Line([places[number], following or end], [value, value], colour="grey", thin=True))
    marks.append(Points([start, end], [quantity.value[0], quantity.value[-1]]))

    every = 1 + len(steps) // _MOST_NUMBERED_STEPS
    ticks: dict[float, Text] = {number: str(number) for number in steps[every::every]}
    ticks |= {start: msg("Old"), end: msg("New")}
    along = Axis(msg("Step"), zero=False, limits=(start - 0.7, end + 0.7), ticks=ticks)
    return Panel(marks, along, Axis(_axis_label(quantity), quantity.unit, zero=False), quantity.label)


def _axis_label(quantity: Waterfall) -> Text:
    if quantity.kind in ("cba", "capped_cba"):
        return msg("CBA")
    return "F" if quantity.kind == "point_f" else BIOMASS


def trajectories(bridge: Bridge) -> Iterator[Figure]:
    """Biomass and F after each step that changes them, beside those of the old assessment."""
    biomass = bridge.quantity("biomass")
    if biomass is None:
        return
    numbers = _steps_with_own_history(bridge, biomass.unit)
    first, later = numbers[0], numbers[1:]
    for page, start in enumerate(range(0, max(len(later), 1), _STEPS_IN_A_FIGURE), start=1):
        shown = [first, *later[start : start + _STEPS_IN_A_FIGURE]]
        of_biomass = [_line(bridge, number, bridge.steps[number].biomass, shown) for number in shown]
        of_f = [
            _line(bridge, number, bridge.steps[number].f, shown) for number in shown if bridge.steps[number].f
        ]
        panels = [Panel(of_biomass, YEAR_AXIS, Axis(BIOMASS, biomass.unit))]
        if of_f:
            panels.append(Panel(of_f, YEAR_AXIS, Axis("F", "1/year")))
        caption = msg("Biomass and F after each step. A step that leaves them as they were has no line.")
        yield Figure("trajectories" if page == 1 else f"trajectories_{page}", caption, panels)


def _steps_with_own_history(bridge: Bridge, unit: str) -> list[int]:
    numbers: list[int] = []
    for number, step in enumerate(bridge.steps):
        is_repeated = numbers and _look_alike(step.biomass, bridge.steps[numbers[-1]].biomass)
        if step.biomass and step.unit == unit and not is_repeated:
            numbers.append(number)
    return numbers


def _look_alike(first: Numbers, second: Numbers) -> bool:
    pairs = zip(first, second, strict=False)
    return len(first) == len(second) and all(
        math.isclose(one or 0, other or 0, rel_tol=1e-5) for one, other in pairs
    )


def _line(bridge: Bridge, number: int, values: Numbers, shown: list[int]) -> Line:
    years = bridge.steps[number].year
    if number == 0:
        return Line(years, values, msg("Old assessment"), "ink")
    return Line(years, values, msg("Step {number}", number=number), max(shown.index(number) - 1, 0))
