"""The Kobe plot: each year's biomass and F, relative to the target or else to the limit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import all_scaled, known
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, Reference, Region
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Figure
from cbadsl.report.status import StockStatus, stock_status

_QUADRANTS = (
    Region((1, None), (None, 1), colour="target"),
    Region((None, 1), (1, None), colour="limit"),
    Region((None, 1), (None, 1), colour="caution"),
    Region((1, None), (1, None), colour="caution"),
)
# A stock whose F is always under this share of its reference point would lie flat along a linear axis.
_LIGHT_FISHING = 0.3


@dataclass(frozen=True)
class _Centre:
    """The reference point at which the quadrants meet, with the plot's words for it."""

    biomass: float
    f: float
    lines: Sequence[Reference]
    biomass_title: Message
    f_title: Message


def _centre(status: StockStatus) -> _Centre | None:
    if status.target_biomass and status.target_f:
        lines = [
            Reference(msg("Target biomass"), x=1, colour="target"),
            Reference(msg("Target F"), y=1, colour="target"),
        ]
        if status.limit_biomass:
            limit = status.limit_biomass / status.target_biomass
            lines.insert(0, Reference(msg("Limit biomass"), x=limit, colour="limit"))
        titles = (msg("Biomass / target biomass"), msg("F / target F"))
        return _Centre(status.target_biomass, status.target_f, lines, *titles)
    if status.limit_biomass and status.limit_f:
        lines = [
            Reference(msg("Limit biomass"), x=1, colour="limit"),
            Reference(msg("Limit F"), y=1, colour="limit"),
        ]
        titles = (msg("Biomass / limit biomass"), msg("F / limit F"))
        return _Centre(status.limit_biomass, status.limit_f, lines, *titles)
    return None


@section("reference_points", 50, msg("Status"))
def kobe(run: Run) -> Iterator[Block]:
    yearly = run.results.status
    status = stock_status(run.results)
    if yearly is None or status is None or not yearly.f:
        return
    centre = _centre(status)
    if centre is None:
        return
    biomass = all_scaled(yearly.ssb, 1 / centre.biomass)
    f = all_scaled(yearly.f, 1 / centre.f)
    marks: list[Mark] = [
        *_QUADRANTS,
        *centre.lines,
        Line(biomass, f, colour="ink", thin=True, markers=True),
        Points(biomass[:1], f[:1], names=[str(yearly.year[0])], hollow=True, large=True),
        Points(biomass[-1:], f[-1:], names=[str(yearly.year[-1])], colour=0, large=True),
    ]
    biomass_axis = _linear_axis(centre.biomass_title, known(biomass))
    f_axis = _f_axis(centre.f_title, known(f))
    caption = msg(
        "Kobe plot. To the left of the vertical line at 1 the biomass is below its reference point;"
        " above the horizontal line, fishing mortality exceeds its own."
    )
    yield Figure("kobe", caption, [Panel(marks, biomass_axis, f_axis, tall=True)])


def _linear_axis(title: Message, ratios: Sequence[float]) -> Axis:
    """An axis with room for every year, and for the quadrants beyond 1."""
    return Axis(title, limits=(0, max(1.5, 1.08 * max(ratios, default=0))))


def _f_axis(title: Message, ratios: Sequence[float]) -> Axis:
    if ratios and min(ratios) > 0 and max(ratios) < _LIGHT_FISHING:
        return Axis(title, log=True, limits=(None, 3))
    return _linear_axis(title, ratios)
