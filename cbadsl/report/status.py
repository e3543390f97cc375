"""The status of the stock in its terminal year, against its target and its limit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from cbadsl.language.messages import Message, msg
from cbadsl.results.advice import Advice
from cbadsl.results.common import Band
from cbadsl.results.reference_points import ReferencePointEntry
from cbadsl.results.run import Results
from cbadsl.results.values import Numbers, WholeNumbers

_TONNES_PER_UNIT = {"t": 1.0, "kt": 1e3}


class Verdict(NamedTuple):
    """Where a value lies against its reference points, and how good that is."""

    text: Message
    tone: Literal["good", "warning", "failure"]


@dataclass(frozen=True)
class StockStatus:
    """The biomass and the F of the terminal year, with their reference points. `interval` is the biomass's."""

    year: int
    biomass: float | None
    f: float | None
    interval: tuple[float, float] | None
    target_biomass: float | None
    limit_biomass: float | None
    target_f: float | None
    limit_f: float | None

    def biomass_verdict(self) -> Verdict | None:
        target = self.target_biomass
        limit = self.limit_biomass
        if self.biomass is None or (target is None and limit is None):
            return None
        if limit is not None and self.biomass <= limit:
            return Verdict(msg("At or below the limit"), "failure")
        if target is None:
            return Verdict(msg("Above the limit"), "good")
        if self.biomass >= target:
            return Verdict(msg("At or above the target"), "good")
        if limit is None:
            return Verdict(msg("Below the target"), "warning")
        return Verdict(msg("Between limit and target"), "warning")

    def f_verdict(self) -> Verdict | None:
        target = self.target_f
        limit = self.limit_f
        if self.f is None or (target is None and limit is None):
            return None
        if limit is not None and self.f >= limit:
            return Verdict(msg("At or above the limit"), "failure")
        if target is None:
            return Verdict(msg("Below the limit"), "good")
        if self.f <= target:
            return Verdict(msg("At or below the target"), "good")
        return Verdict(msg("Above the target"), "warning")


@dataclass(frozen=True)
class Trajectory:
    """The biomass that the reference points speak of, its interval, and F. What a run lacks is empty."""

    years: WholeNumbers
    biomass: Numbers
    f: Numbers
    interval: Band | None


def trajectory(results: Results) -> Trajectory:
    series = results.series.by_name if results.series else {}
    intervals = results.intervals.by_name if results.intervals else {}
    status = results.status
    if status and status.ssb:
        # It has an interval of its own only if it is none of the series.
        name = next((name for name in ("ssb", "biomass") if series.get(name) == status.ssb), "status")
        return Trajectory(status.year, status.ssb, status.f, intervals.get(name))
    name = "ssb" if series.get("ssb") else "biomass"
    years = results.series.year if results.series else []
    return Trajectory(years, series.get(name, []), series.get("f", []), intervals.get(name))


def stock_status(results: Results) -> StockStatus | None:
    """The status in the terminal year; None if the run has no yearly biomass."""
    history = trajectory(results)
    if not history.biomass:
        return None
    target, limit = _target_and_limit(results)
    return StockStatus(
        year=history.years[-1],
        biomass=history.biomass[-1],
        f=history.f[-1] if history.f else None,
        interval=_last_interval(history.interval),
        target_biomass=target.ssb if target else None,
        limit_biomass=limit.ssb if limit else None,
        target_f=target.f if target else None,
        limit_f=limit.f if limit else None,
    )


def published_status(results: Results) -> StockStatus | None:
    """The status by a published biomass of the terminal year, against the published points where there are any."""
    ours = stock_status(results)
    if ours is None or results.status is None:
        return None
    in_tonnes = {}
    for publication in results.published:
        for figure in publication.figures:
            if figure.published is not None and figure.unit in _TONNES_PER_UNIT:
                in_tonnes[figure.name] = figure.published * _TONNES_PER_UNIT[figure.unit]

    def published(*names: str) -> float | None:
        return next((in_tonnes[name] for name in names if name in in_tonnes), None)

    status = results.status
    biomass = published(f"{status.measure}[{ours.year}]", f"{status.measure}[last_year]")
    if biomass is None:
        return None
    return replace(
        ours,
        biomass=biomass,
        target_biomass=published(f"{status.target}.ssb", f"{status.target}") or ours.target_biomass,
        limit_biomass=published(f"{status.limit}.ssb", f"{status.limit}") or ours.limit_biomass,
    )


def _target_and_limit(results: Results) -> tuple[ReferencePointEntry | None, ReferencePointEntry | None]:
    if results.status is None:
        return None, None
    points = results.reference_points
    return points.get(results.status.target or ""), points.get(results.status.limit or "")


def _last_interval(band: Band | None) -> tuple[float, float] | None:
    if band is None:
        return None
    lower = band.lower[-1]
    upper = band.upper[-1]
    if lower is None or upper is None:
        return None
    return lower, upper


def recommended_catch(advice: Advice) -> float | None:
    """The catch of one piece of advice, after any declared cap."""
    return advice.catch if advice.capped_catch is None else advice.capped_catch


def is_capped(advice: Advice) -> bool:
    """Whether a declared cap lowers the catch."""
    return recommended_catch(advice) != advice.catch
