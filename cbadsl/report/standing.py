"""Where the stock stands in its last year, against its target and its limit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cbadsl.language.messages import Message, msg
from cbadsl.report.outline import Run

Tone = Literal["good", "warning", "failure"]


@dataclass(frozen=True)
class Standing:
    year: int
    biomass: float | None
    f: float | None
    interval: tuple[float, float] | None
    target_biomass: float | None
    limit_biomass: float | None
    target_f: float | None
    limit_f: float | None

    def biomass_verdict(self) -> tuple[Message, Tone] | None:
        biomass, target, limit = self.biomass, self.target_biomass, self.limit_biomass
        if biomass is None or (target is None and limit is None):
            return None
        if limit is not None and biomass <= limit:
            return msg("At or below the limit"), "failure"
        if target is None:
            return msg("Above the limit"), "good"
        if biomass >= target:
            return msg("At or above the target"), "good"
        return (msg("Below the target") if limit is None else msg("Between limit and target")), "warning"

    def f_verdict(self) -> tuple[Message, Tone] | None:
        f, target, limit = self.f, self.target_f, self.limit_f
        if f is None or (target is None and limit is None):
            return None
        if limit is not None and f >= limit:
            return msg("At or above the limit"), "failure"
        if target is None:
            return msg("Below the limit"), "good"
        return (
            (msg("At or below the target"), "good") if f <= target else (msg("Above the target"), "warning")
        )


def trajectory(run: Run) -> tuple[list[int], list[float | None], list[float | None], str | None]:
    """Years, the biomass that the reference points speak of, F, and which of `series` that biomass is."""
    status, series = run.get("status") or {}, run.get("series") or {}
    if status.get("ssb"):
        same = next((name for name in ("ssb", "biomass") if series.get(name) == status["ssb"]), None)
        return status["year"], status["ssb"], status.get("f") or [], same
    name = "ssb" if series.get("ssb") else "biomass"
    return series.get("year", []), series.get(name) or [], series.get("f") or [], name


def interval_of(run: Run, name: str | None) -> dict[str, list[float]] | None:
    """The interval of `trajectory`'s biomass."""
    intervals = run.get("intervals") or {}
    return intervals.get(name) if name else intervals.get("status")


def standing(run: Run) -> Standing | None:
    years, biomass, f, name = trajectory(run)
    if not years or not biomass:
        return None
    points, status = run.get("reference_points") or {}, run.get("status") or {}
    target, limit = (points.get(status.get(role)) or {} for role in ("target", "limit"))
    interval = interval_of(run, name)
    ends = (interval["lower"][-1], interval["upper"][-1]) if interval else None
    return Standing(
        years[-1],
        biomass[-1],
        f[-1] if f else None,
        None if ends is None or None in ends else ends,
        target.get("ssb"),
        limit.get("ssb"),
        target.get("f"),
        limit.get("f"),
    )


def recommended(advice: dict[str, float | None]) -> float | None:
    """The catch of one piece of advice, after any declared cap."""
    capped = advice.get("capped_catch")
    return advice.get("catch") if capped is None else capped
