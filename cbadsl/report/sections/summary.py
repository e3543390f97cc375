"""The first screen: the advice, the status of the stock, and how many warnings there are."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent, rounded, tonnes
from cbadsl.report.document import Block, Cell, Column, KeyFigure, KeyFigures, Notice, Paragraph, Table
from cbadsl.report.notices import all_problems
from cbadsl.report.status import StockStatus, Verdict, is_capped, recommended_catch, stock_status
from cbadsl.report.text import joined
from cbadsl.report.vocabulary import (
    F_COLUMN,
    SERIES,
    YEAR,
    in_language,
    in_tonnes,
    measure_label,
    option_label,
    with_years,
)
from cbadsl.results.advice import Advice

# The usual condition of a risk: that some biomass is under the limit in a year.
_UNDER_THE_LIMIT = re.compile(r"(?P<measure>\w+)\[(?P<year>\d+)\] *< *limit(?:\.ssb)?")


@section("summary", 10)
def headline(run: Run) -> Iterator[Block]:
    if run.results.failure:
        return
    advice = run.results.advice[0] if run.results.advice else None
    status = stock_status(run.results)
    cards: list[KeyFigure] = []
    if advice:
        cards += _advice_cards(run, advice)
    if status:
        cards += _status_cards(run, status)
    if cards:
        yield KeyFigures(cards)
    if advice:
        yield from _paragraph(_advice_sentences(run, advice))
        yield from _paragraph(_cap_sentences(run, advice))
    if status:
        yield from _paragraph(_status_sentences(run, status))


def _paragraph(sentences: Iterable[Message]) -> list[Paragraph]:
    """A paragraph of these sentences, if there are any."""
    parts = list(sentences)
    return [Paragraph(joined(parts))] if parts else []


def _advice_cards(run: Run, advice: Advice) -> Iterator[KeyFigure]:
    count = len(run.results.advice)
    note = None
    if count > 1:
        note = msg("{name}: one of {count} options", name=option_label(run, advice.name), count=count)
    elif advice.f is not None:
        note = msg("at F = {f}", f=rounded(advice.f))
    if is_capped(advice):
        cap = in_tonnes(tonnes(recommended_catch(advice)))
        yield KeyFigure(msg("Recommended catch"), cap, msg("declared cap"), "advice")
    label = msg("Acceptable biological catch (CBA), {year}", year=advice.year)
    yield KeyFigure(label, in_tonnes(tonnes(advice.catch)), note, "plain" if is_capped(advice) else "advice")


def _status_cards(run: Run, status: StockStatus) -> Iterator[KeyFigure]:
    if status.biomass is not None:
        biomass = in_tonnes(rounded(status.biomass))
        yield _status_card(measure_label(run), status.year, biomass, status.biomass_verdict())
    if status.f is not None:
        yield _status_card(SERIES["f"], status.year, rounded(status.f), status.f_verdict())


def _status_card(label: Message, year: int, value: Message, verdict: Verdict | None) -> KeyFigure:
    dated = Message("{label}, {year}", {"label": label, "year": year})
    if verdict is None:
        return KeyFigure(dated, value)
    return KeyFigure(dated, value, verdict.text, verdict.tone)


def _advice_sentences(run: Run, advice: Advice) -> Iterator[Message]:
    catch = tonnes(advice.catch)
    yield msg("The acceptable biological catch for {year} is {catch} t.", year=advice.year, catch=catch)
    if advice.simulation_error:
        yield msg(
            "Its simulation error runs from {lower} to {upper} t (95%).",
            lower=tonnes(advice.simulation_error.lower),
            upper=tonnes(advice.simulation_error.upper),
        )
    if advice.f is not None and advice.risk is not None:
        yield from _risk_sentences(run, advice)
    for later in advice.by_year[1:]:
        yield msg("For {year} the acceptable catch is {catch} t.", year=later.year, catch=tonnes(later.catch))
        if advice.cap is not None and later.catch is not None and advice.cap < later.catch:
            yield msg("That is over the declared cap of {cap} t.", cap=tonnes(advice.cap))


def _risk_sentences(run: Run, advice: Advice) -> Iterator[Message]:
    f = rounded(advice.f)
    risk = percent(advice.risk)
    if advice.risk_as == "quota":
        yield msg(
            "Taken in full, it needs a fishing mortality of about {f}, and carries a risk of {risk}.",
            f=f,
            risk=risk,
        )
    else:
        yield msg("It comes from a fishing mortality of {f}, which carries a risk of {risk}.", f=f, risk=risk)
        if advice.risk_as_quota is not None:
            yield msg(
                "If this catch is taken in full, the risk is {risk}.", risk=percent(advice.risk_as_quota)
            )
    if advice.risk_without_fishing is not None:
        yield msg("With no fishing the risk is {risk}.", risk=percent(advice.risk_without_fishing))
    if advice.risk_condition:
        yield _risk_in_words(run, with_years(run, advice.risk_condition))


def _risk_in_words(run: Run, condition: str) -> Message:
    status = run.results.status
    usual = _UNDER_THE_LIMIT.fullmatch(condition)
    if usual and status and status.limit and usual["measure"] == status.measure:
        return msg(
            "Risk is the probability that the biomass is under its limit in {year} (`{condition}`).",
            year=usual["year"],
            condition=condition,
        )
    return msg("Risk is the probability that `{condition}`.", condition=condition)


def _cap_sentences(run: Run, advice: Advice) -> Iterator[Message]:
    if not is_capped(advice):
        return
    cap = tonnes(recommended_catch(advice))
    yield msg("The catch recommended is {cap} t: a cap declared by the analyst, not a model result.", cap=cap)
    if advice.capped_f is not None:
        yield msg("It needs a fishing mortality of about {f}.", f=rounded(advice.capped_f))
    if advice.capped_risk is not None:
        yield msg("If this catch is taken in full, the risk is {risk}.", risk=percent(advice.capped_risk))
    if advice.cap_reason:
        yield msg("Reason given: {reason}", reason=in_language(run, advice.cap_reason))


def _status_sentences(run: Run, status: StockStatus) -> Iterator[Message]:
    if status.biomass is not None and status.target_biomass:
        yield msg(
            "In {year} the biomass was {ratio} times its target of {target} t.",
            year=status.year,
            ratio=rounded(status.biomass / status.target_biomass),
            target=rounded(status.target_biomass),
        )
    if status.biomass is not None and status.limit_biomass:
        yield msg("The limit biomass is {limit} t.", limit=rounded(status.limit_biomass))
    if status.interval and run.results.intervals:
        lower, upper = status.interval
        yield msg(
            "The {level} interval of the latest biomass runs from {lower} to {upper} t.",
            level=percent(run.results.intervals.level),
            lower=rounded(lower),
            upper=rounded(upper),
        )
        if status.limit_biomass and lower < status.limit_biomass < upper:
            yield msg("That interval includes the limit.")
    if status.f is not None and status.target_f:
        yield msg(
            "Fishing mortality was {ratio} of its target of {target}.",
            ratio=percent(status.f / status.target_f),
            target=rounded(status.target_f),
        )


@section("summary", 30)
def options(run: Run) -> Iterator[Block]:
    entries = run.results.advice
    if len(entries) < 2:
        return
    columns = [
        Column(msg("Option")),
        Column(YEAR),
        F_COLUMN,
        Column(msg("Risk"), style="percent"),
        Column(msg("CBA"), "t", "tonnes"),
    ]
    has_cap = any(is_capped(advice) for advice in entries)
    if has_cap:
        columns.append(Column(msg("After the cap"), "t", "tonnes"))
    rows = []
    for advice in entries:
        row: list[Cell] = [option_label(run, advice.name), advice.year, advice.f, advice.risk, advice.catch]
        if has_cap:
            row.append(recommended_catch(advice))
        rows.append(row)
    caption = msg("Acceptable biological catch under each option. The first is the one quoted above.")
    yield Table("advice", caption, columns, rows, highlighted=[0])


@section("summary", 40)
def count_of_warnings(run: Run) -> Iterator[Block]:
    problems = all_problems(run.results)
    count = len({(problem.code, problem.message) for problem in problems if not problem.acknowledged})
    if count:
        text = msg("Warnings to read before using these results: {count}. See Caveats.", count=count)
        yield Notice("warning", text)
