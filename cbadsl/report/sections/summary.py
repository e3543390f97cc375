"""The first screen: advice, status, and the history behind them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Bars, Line, Mark, Panel, Reference
from cbadsl.report.digits import percent, rounded, tonnes
from cbadsl.report.document import Block, Column, Figure, KeyFigure, KeyFigures, Notice, Paragraph, Table
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.standing import Standing, interval_of, recommended, standing, trajectory
from cbadsl.report.text import joined, stored
from cbadsl.report.vocabulary import (
    SERIES,
    YEAR,
    YEAR_AXIS,
    in_language,
    interval_band,
    measure_label,
    option_label,
    reference_lines,
    series_unit,
    with_years,
)


@section("summary", 10)
def headline(run: Run) -> Iterator[Block]:
    if run.get("failure"):
        return
    advice, now = run.get("advice") or [], standing(run)
    cards = [*_advice_cards(run, advice), *(_status_cards(run, now) if now else ())]
    if cards:
        yield KeyFigures(cards)
    if advice:
        yield Paragraph(joined(list(_advice_sentences(run, advice[0]))))
        if recommended(advice[0]) != advice[0]["catch"]:
            yield Paragraph(joined(list(_cap_sentences(run, advice[0]))))
    if now and (sentences := list(_status_sentences(run, now))):
        yield Paragraph(joined(sentences))


def _mass(value: Message) -> Message:
    return Message("{mass}\u00a0t", {"mass": value})


def _advice_cards(run: Run, entries: list[dict[str, Any]]) -> Iterator[KeyFigure]:
    if not entries:
        return
    advice = entries[0]
    label = msg("Acceptable biological catch (CBA)")
    if advice.get("year") is not None:
        label = msg("Acceptable biological catch (CBA), {year}", year=advice["year"])
    note = msg("at F = {f}", f=rounded(advice["f"])) if advice.get("f") is not None else None
    if len(entries) > 1:
        note = msg(
            "{name}: one of {count} options", name=option_label(run, advice["name"]), count=len(entries)
        )
    capped = recommended(advice) != advice["catch"]
    if capped:
        yield KeyFigure(
            msg("Recommended catch"), _mass(tonnes(recommended(advice))), msg("declared cap"), "advice"
        )
    yield KeyFigure(label, _mass(tonnes(advice["catch"])), note, "plain" if capped else "advice")


def _status_cards(run: Run, now: Standing) -> Iterator[KeyFigure]:
    for label, value, shown, verdict in (
        (measure_label(run), now.biomass, _mass(rounded(now.biomass)), now.biomass_verdict()),
        (SERIES["f"], now.f, rounded(now.f), now.f_verdict()),
    ):
        if value is not None:
            dated = Message("{label}, {year}", {"label": label, "year": now.year})
            yield KeyFigure(dated, shown, *(verdict or ()))


def _advice_sentences(run: Run, advice: dict[str, Any]) -> Iterator[Message]:
    catch = tonnes(advice["catch"])
    if advice.get("year") is None:
        yield msg("The acceptable biological catch is {catch} t.", catch=catch)
    else:
        yield msg(
            "The acceptable biological catch for {year} is {catch} t.", year=advice["year"], catch=catch
        )
    if chance := advice.get("simulation_error"):
        yield msg(
            "Its simulation error runs from {lower} to {upper} t (95%).",
            lower=tonnes(chance["lower"]),
            upper=tonnes(chance["upper"]),
        )
    if advice.get("f") is not None and advice.get("risk") is not None:
        yield from _risk_sentences(run, advice)
    for later in advice.get("by_year", [])[1:]:
        yield msg(
            "For {year} the acceptable catch is {catch} t.", year=later["year"], catch=tonnes(later["catch"])
        )
        if advice.get("cap") is not None and advice["cap"] < later["catch"]:
            yield msg("That is over the declared cap of {cap} t.", cap=tonnes(advice["cap"]))


def _risk_sentences(run: Run, advice: dict[str, Any]) -> Iterator[Message]:
    f, risk = rounded(advice["f"]), percent(advice["risk"])
    if advice.get("risk_as") == "quota":
        yield msg(
            "Taken in full, it needs a fishing mortality of about {f}, and carries a risk of {risk}.",
            f=f,
            risk=risk,
        )
    else:
        yield msg("It comes from a fishing mortality of {f}, which carries a risk of {risk}.", f=f, risk=risk)
        if advice.get("risk_as_quota") is not None:
            yield msg(
                "If this catch is taken in full, the risk is {risk}.", risk=percent(advice["risk_as_quota"])
            )
    if advice.get("risk_without_fishing") is not None:
        yield msg("With no fishing the risk is {risk}.", risk=percent(advice["risk_without_fishing"]))
    if condition := advice.get("risk_condition"):
        yield _risk_in_words(run, with_years(run, condition))


def _cap_sentences(run: Run, advice: dict[str, Any]) -> Iterator[Message]:
    cap = tonnes(recommended(advice))
    yield msg("The catch recommended is {cap} t: a cap declared by the analyst, not a model result.", cap=cap)
    if advice.get("capped_f") is not None:
        yield msg("It needs a fishing mortality of about {f}.", f=rounded(advice["capped_f"]))
    if advice.get("capped_risk") is not None:
        yield msg("If this catch is taken in full, the risk is {risk}.", risk=percent(advice["capped_risk"]))
    if advice.get("cap_reason"):
        yield msg("Reason given: {reason}", reason=in_language(run, advice["cap_reason"]))


def _risk_in_words(run: Run, condition: str) -> Message:
    usual = re.fullmatch(r"(\w+)\[(\d+)\] *< *limit(?:\.ssb)?", condition)
    if usual and usual[1] == lookup(run, "status.measure") and lookup(run, "status.limit"):
        return msg(
            "Risk is the probability that the biomass is under its limit in {year} (`{condition}`).",
            year=usual[2],
            condition=condition,
        )
    return msg("Risk is the probability that `{condition}`.", condition=condition)


def _status_sentences(run: Run, now: Standing) -> Iterator[Message]:
    if now.biomass is not None and now.target_biomass:
        yield msg(
            "In {year} the biomass was {ratio} times its target of {target} t.",
            year=now.year,
            ratio=rounded(now.biomass / now.target_biomass),
            target=rounded(now.target_biomass),
        )
    if now.biomass is not None and now.limit_biomass:
        yield msg("The limit biomass is {limit} t.", limit=rounded(now.limit_biomass))
    if now.interval:
        lower, upper = map(rounded, now.interval)
        yield msg(
            "The {level} interval of the latest biomass runs from {lower} to {upper} t.",
            level=percent(run["intervals"]["level"]),
            lower=lower,
            upper=upper,
        )
        if now.limit_biomass and now.interval[0] < now.limit_biomass < now.interval[1]:
            yield msg("That interval includes the limit.")
    if now.f is not None and now.target_f:
        ratio, target = percent(now.f / now.target_f), rounded(now.target_f)
        yield msg("Fishing mortality was {ratio} of its target of {target}.", ratio=ratio, target=target)


@section("summary", 30, needs="advice")
def options(run: Run) -> Iterator[Block]:
    entries = run["advice"]
    if len(entries) < 2:
        return
    columns = [
        Column(msg("Option")),
        Column(YEAR),
        Column("F", "1/year"),
        Column(msg("Risk"), style="percent"),
        Column(msg("CBA"), "t", "tonnes"),
        Column(msg("After the cap"), "t", "tonnes"),
    ]
    rows = [
        [option_label(run, a["name"]), a.get("year"), a.get("f"), a.get("risk"), a["catch"], recommended(a)]
        for a in entries
    ]
    width = 6 if any(recommended(a) != a["catch"] for a in entries) else 5
    caption = msg("Acceptable biological catch under each option. The first is the one quoted above.")
    yield Table("advice", caption, columns[:width], [row[:width] for row in rows], highlighted=[0])


@section("summary", 40)
def reservations(run: Run) -> Iterator[Block]:
    problems = [*(run.get("warnings") or []), *(lookup(run, "fit.verdict") or [])]
    standing_ones = {(p["code"], p["message"]) for p in problems if not p.get("acknowledged")}
    if standing_ones:
        text = msg(
            "Warnings to read before using these results: {count}. See Caveats.", count=len(standing_ones)
        )
        yield Notice("warning", text)


@section("summary", 60, needs="series.year")
def history(run: Run) -> Iterator[Block]:
    series, panels = run["series"], []
    years, biomass, _, name = trajectory(run)
    if biomass:
        marks: list[Mark] = [Line(years, biomass), *reference_lines(run, "ssb")]
        if interval := interval_of(run, name):
            marks.insert(0, Band(years, interval["lower"], interval["upper"]))
        panels.append(Panel(marks, YEAR_AXIS, Axis(msg("Biomass"), "t"), measure_label(run)))
    for key, label in (("recruits", msg("Recruits")), ("f", "F"), ("catch", SERIES["catch"])):
        if series.get(key):
            panel = Panel(_marks(run, key), YEAR_AXIS, Axis(label, series_unit(run, key)), SERIES[key])
            panels.append(_without_far_lines(panel, series[key]))
    caption = msg("History of the stock and the fishery.")
    if intervals := run.get("intervals"):
        caption = msg(
            "History of the stock and the fishery. Bands are {level} intervals ({method}).",
            level=percent(intervals["level"]),
            method=stored(intervals["method"]),
        )
    yield Figure("history", caption, panels)


def _without_far_lines(panel: Panel, values: list[float | None]) -> Panel:
    """A reference far above the data would flatten them, so the key gives its value instead."""
    ceiling = 4 * max((value for value in values if value is not None), default=0)
    far = [mark for mark in panel.marks if isinstance(mark, Reference) and (mark.y or 0) > ceiling]
    notes = [msg("{name}: {value}, off the scale", name=line.label, value=rounded(line.y)) for line in far]
    return replace(panel, marks=[m for m in panel.marks if not any(m is line for line in far)], notes=notes)


def _marks(run: Run, key: str) -> list[Mark]:
    years, values = run["series"]["year"], run["series"][key]
    if key == "catch":
        return [Bars(years, values, colour="grey")]
    lines = reference_lines(run, "f") if key == "f" else []
    return [*interval_band(run, key, labelled=False), Line(years, values, markers=key == "recruits"), *lines]
