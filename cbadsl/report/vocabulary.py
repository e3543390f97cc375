"""Labels, axes and small readers of results.json that several sections share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Colour, Mark, Reference
from cbadsl.report.digits import percent
from cbadsl.report.document import Notice
from cbadsl.report.outline import Run, lookup
from cbadsl.report.text import Text, sentence

YEAR, AGE, CATCH, YIELD = msg("Year"), msg("Age"), msg("Catch"), msg("Yield")
FISHING_MORTALITY = msg("Fishing mortality")
OBSERVED, EXPECTED = msg("Observed"), msg("Fitted")
SERIES = {
    "biomass": msg("Total biomass"),
    "ssb": msg("Spawning biomass"),
    "recruits": msg("Recruitment"),
    "f": FISHING_MORTALITY,
    "catch": CATCH,
}
YEAR_AXIS = Axis(YEAR, zero=False, whole=True)
F_AXIS = Axis(FISHING_MORTALITY, "1/year")


def series_unit(run: Run, name: str) -> str | None:
    return {"recruits": run["stock"].get("numbers_unit"), "f": "1/year"}.get(name, "t")


def dimension_label(name: str) -> Text:
    return {"year": YEAR, "age": AGE, "season": msg("Season")}.get(name, name)


def age_names(run: Run, ages: Sequence[int]) -> list[str]:
    """`1`, `2` ... `6+`"""
    stock = run["stock"]
    plus = stock["ages"][1] if stock.get("plus_group") and stock.get("ages") else None
    return [f"{age}+" if age == plus else str(age) for age in ages]


def age_axis(run: Run, ages: Sequence[int]) -> Axis:
    step = -(-len(ages) // 12)
    shown = list(zip(ages, age_names(run, ages), strict=True))[::-step]
    return Axis(AGE, zero=False, whole=True, ticks=dict(shown))


def measure_label(run: Run) -> Message:
    """The name of the biomass that the reference points speak of."""
    measure = lookup(run, "status.measure") or lookup(run, "control_rule.measure")
    if run["stock"]["model"] in ("production", "catch_msy") and measure in (None, "biomass", "ssb"):
        return msg("Biomass")
    if measure is None:
        measure = "biomass" if lookup(run, "series.biomass") and not lookup(run, "series.ssb") else "ssb"
    return SERIES.get(measure) or msg("Biomass `{measure}`", measure=measure)


def point_label(name: str, point: dict[str, Any]) -> Text:
    role = point.get("role")
    if name == "msy" and not role:
        return msg("MSY")
    if role == "target":
        return msg("Target") if name == role else msg("Target ({name})", name=name)
    if role == "limit":
        return msg("Limit") if name == role else msg("Limit ({name})", name=name)
    return name


def option_label(run: Run, name: str) -> Text:
    """A catch option or a piece of advice, which is often named after a reference point."""
    if re.fullmatch(r"\d*\.?\d+", name):
        return Message("F = {f}", {"f": float(name)})
    if name in ("cba", "msy"):
        return msg("CBA") if name == "cba" else msg("MSY")
    if name == "control_rule":
        return msg("Rule, year by year")
    if name in ("cap", "quota") and name not in (run.get("reference_points") or {}):
        return msg("Declared cap") if name == "cap" else msg("CBA as a quota")
    role = (run.get("reference_points") or {}).get(name, {}).get("role")
    return {"target": msg("Target F"), "limit": msg("Limit F")}[name] if name == role else name


def reference_lines(run: Run, quantity: str, *, along: str = "y", every: bool = False) -> list[Reference]:
    """Lines at the `quantity` ("f", "ssb") of the target and the limit, or of `every` reference point."""
    return [
        Reference(point_label(name, point), colour=point.get("role") or "grey", **{along: point[quantity]})
        for name, point in (run.get("reference_points") or {}).items()
        if point.get(quantity) is not None and (every or point.get("role"))
    ]


def interval_band(run: Run, name: str, colour: Colour = 0, *, labelled: bool = True) -> list[Mark]:
    """The interval of one of `series`, if the run has it."""
    interval = (run.get("intervals") or {}).get(name)
    if not interval:
        return []
    label = msg("{level} interval", level=percent(run["intervals"]["level"])) if labelled else None
    return [Band(run["series"]["year"], interval["lower"], interval["upper"], label, colour)]


def problem_text(problem: dict[str, Any]) -> Text:
    return sentence(problem["text"]) if problem.get("text") else problem["message"]


def problem_notice(problem: dict[str, Any], kind: Any = "warning", run: Run | None = None) -> Notice:
    """A warning, a verdict or a failure of results.json, with its hint and its place.

    `run` gives the language in which to quote the analyst's acknowledgement.
    """
    details: list[Text] = [sentence(problem["hint"])] if problem.get("hint") else []
    if problem.get("acknowledged"):
        reason = in_language(run, problem.get("acknowledged_text")) if run else None
        details.append(msg("Acknowledged by the analyst: {reason}", reason=reason or problem["acknowledged"]))
    where = " · ".join(f"`{part}`" for part in (problem["code"], problem.get("place")) if part)
    details.append(Message("{where}", {"where": where}))
    return Notice("note" if problem.get("acknowledged") else kind, problem_text(problem), details)


def is_about_data(problem: dict[str, Any]) -> bool:
    """Whether a warning is one of the data audit's, and so belongs beside the data."""
    return problem.get("about") == "data"


def with_years(run: Run, formula: str) -> str:
    """`ssb[last_year + 1] < 9 t` as `ssb[2024] < 9 t`, for readers who do not know the language."""
    last = run["stock"]["years"][1]
    pattern = r"(?<=\[)last_year(?: ?([+-]) ?(\d+))?(?=\])"
    return re.sub(pattern, lambda found: str(last + int("".join(found.groups("")) or 0)), formula)


def in_language(run: Run, versions: dict[str, Any] | str | None) -> Any:
    """The analyst's words in the report's language, or else in whichever they were written."""
    if not isinstance(versions, dict) or not versions:
        return versions or None
    return versions.get(run["stock"]["language"]) or versions.get("") or next(iter(versions.values()))
