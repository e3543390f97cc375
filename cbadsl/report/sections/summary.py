"""The first screen: the advice beside the last catch, its risks, and the status of the stock.

The advice sheet is made of this chapter, so nothing in it may hold code.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cbadsl.language.messages import Message, msg
from cbadsl.report.concerns import in_plain_words
from cbadsl.report.conditions import condition_in_words
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent, rounded, tonnes
from cbadsl.report.document import Block, KeyFigure, KeyFigures, Notice, Paragraph
from cbadsl.report.past_catches import has_bycatch, last_catch, past_catches
from cbadsl.report.projected import random_replicates
from cbadsl.report.simulated import risk_in_words, shown_catch, shown_cba, shown_range, shown_recommendation
from cbadsl.report.status import StockStatus, Verdict, is_capped, published_status, stock_status
from cbadsl.report.text import Span, Styled, joined
from cbadsl.report.vocabulary import (
    SERIES,
    in_language,
    in_measure,
    in_tonnes,
    in_words,
    measure_label,
    rule_label,
)
from cbadsl.results.advice import Advice

_MOST_CARDS_IN_A_ROW = 5
# A catch over this many times another is given as a multiple of it, and not as a percentage more.
_MANY_TIMES = 3


@section("summary", 10)
def headline(run: Run) -> Iterator[Block]:
    failure = run.results.failure
    if failure:
        cause = in_plain_words(failure) or msg("The cause is a technical one, which the report gives.")
        yield Paragraph(joined([msg("No status or catch can be given."), cause]))
        return
    advice = run.results.advice[0] if run.results.advice else None
    status = stock_status(run.results)
    catches = [*(_advice_cards(run, advice) if advice else ()), *_past_cards(run)]
    state = list(_status_cards(run, status)) if status else []
    rows = [catches + state] if len(catches + state) <= _MOST_CARDS_IN_A_ROW else [catches, state]
    yield from (KeyFigures(cards) for cards in rows if cards)
    if advice:
        yield from _paragraph(_advice_sentences(run, advice))
        yield from _paragraph(_risk_sentences(run, advice))
        yield from _cap(run, advice)
    elif status or catches:
        yield Paragraph(msg("This assessment gives no acceptable biological catch (CBA)."))
    if status:
        yield from _paragraph(_status_sentences(run, status))
        yield from _against_published(run, status)


def _paragraph(sentences: Iterable[Message]) -> list[Paragraph]:
    """A paragraph of these sentences, if there are any."""
    parts = list(sentences)
    return [Paragraph(joined(parts))] if parts else []


def _last_advice(run: Run) -> float | None:
    return run.results.document.last_advice if run.results.document else None


def _advice_cards(run: Run, advice: Advice) -> Iterator[KeyFigure]:
    count = len(run.results.advice)
    note = None
    if count > 1:
        note = msg("{name}: one of {count} options", name=rule_label(run, advice.name), count=count)
    elif advice.f is not None:
        note = msg("at F = {f}", f=rounded(advice.f))
    if is_capped(advice):
        cap = in_tonnes(tonnes(advice.capped_catch))
        yield KeyFigure(msg("Recommended catch"), cap, msg("declared cap"), "advice")
    label = msg("Acceptable biological catch (CBA), {year}", year=advice.year)
    yield KeyFigure(
        label, in_tonnes(tonnes(shown_cba(advice))), note, "plain" if is_capped(advice) else "advice"
    )


def _past_cards(run: Run) -> Iterator[KeyFigure]:
    last = last_catch(run)
    if last:
        note = msg("as the model computes it") if last.is_estimated else None
        yield KeyFigure(msg("Catch, {year}", year=last.year), in_tonnes(tonnes(last.tonnes)), note)
    if _last_advice(run) is not None:
        yield KeyFigure(msg("Last advice"), in_tonnes(tonnes(_last_advice(run))))


def _status_cards(run: Run, status: StockStatus) -> Iterator[KeyFigure]:
    if status.biomass is not None:
        biomass = in_measure(run, status.biomass)
        yield _status_card(measure_label(run), status.year, biomass, status.biomass_verdict())
    if status.f is not None:
        yield _status_card(SERIES["f"], status.year, rounded(status.f), status.f_verdict())


def _status_card(label: Message, year: int, value: Message, verdict: Verdict | None) -> KeyFigure:
    dated = Message("{label}, {year}", {"label": label, "year": year})
    if verdict is None:
        return KeyFigure(dated, value)
    return KeyFigure(dated, value, verdict.text, verdict.tone)


def _advice_sentences(run: Run, advice: Advice) -> Iterator[Message]:
    catch = shown_cba(advice)
    yield msg(
        "The acceptable biological catch for {year} is {catch} t.", year=advice.year, catch=tonnes(catch)
    )
    if catch == 0:
        yield msg("The advice is to close the fishery.")
    yield from _comparisons(run, catch)
    yield from _with_bycatch(run, advice)
    catches = past_catches(run)
    if catches and catch:
        largest = max(catches, key=lambda past: past.tonnes)
        yield msg(
            "The largest catch since {first} was {catch} t, in {year}.",
            first=catches[0].year,
            catch=tonnes(largest.tonnes),
            year=largest.year,
        )
    spread = shown_range(advice)
    if spread:
        lower, upper = map(tonnes, spread)
        yield msg(
            "The CBA comes from simulations, whose chance error puts it between {lower} and {upper} t (95%).",
            lower=lower,
            upper=upper,
        )
    for later in advice.by_year[1:]:
        shown = tonnes(shown_catch(advice, later.catch))
        yield msg("For {year} the acceptable catch is {catch} t.", year=later.year, catch=shown)
        if advice.cap is not None and later.catch is not None and advice.cap < later.catch:
            yield msg("That is over the declared cap of {cap} t.", cap=tonnes(advice.cap))


def _comparisons(run: Run, catch: float | None) -> Iterator[Message]:
    """A catch against the last one taken and the last one advised."""
    last = last_catch(run)
    advised = _last_advice(run)
    changes = []
    # Past catches are of all fleets, so they cannot be set against the catch of some.
    if catch and last and not has_bycatch(run.results):
        taken = msg("the catch of {year} ({catch} t)", year=last.year, catch=tonnes(last.tonnes))
        changes.append(_change(catch, last.tonnes, taken))
    if catch and advised is not None:
        changes.append(_change(catch, advised, msg("the last advice ({catch} t)", catch=tonnes(advised))))
    if len(changes) == 2:
        yield msg("That is {first}, and {second}.", first=changes[0], second=changes[1])
    elif changes:
        yield msg("That is {change}.", change=changes[0])


def _with_bycatch(run: Run, advice: Advice) -> Iterator[Message]:
    """What the fleets that are not directed add to the CBA, and how the total stands to the last catch."""
    bycatch = sum(fleet.catch or 0 for fleet in advice.by_fleet.values() if not fleet.directed)
    last = last_catch(run)
    if not bycatch:
        return
    yield msg(
        "It leaves out about {catch} t that the fleets not directed at this stock will take.",
        catch=rounded(bycatch),
    )
    if last:
        taken = msg("the catch of {year} ({catch} t)", year=last.year, catch=tonnes(last.tonnes))
        change = _change((shown_cba(advice) or 0) + bycatch, last.tonnes, taken)
        yield msg("With those, the total is {change}.", change=change)


def _change(catch: float, base: float, name: Message) -> Message:
    if not base:
        return msg("more than {base}", base=name)
    times = catch / base
    if times >= _MANY_TIMES:
        return msg("{times} times {base}", times=rounded(times, 2), base=name)
    if abs(times - 1) < 0.005:
        return (
            msg("about the same as {base}", base=name) if times != 1 else msg("the same as {base}", base=name)
        )
    if times > 1:
        return msg("{share:.0%} more than {base}", share=times - 1, base=name)
    # Only a closure is 100% less.
    return msg("{share:.0%} less than {base}", share=min(1 - times, 0.99), base=name)


def _risk_sentences(run: Run, advice: Advice) -> Iterator[Message]:
    if advice.risk is None or advice.risk_condition is None:
        yield msg("No limit on risk was set for this catch, and its risk was not measured.")
        return
    replicates = random_replicates(run.results, advice)
    yield msg("The risk measured is: {condition}.", condition=condition_in_words(run, advice.risk_condition))
    allowed = next((risk.allowed for risk in advice.risks if risk.condition == advice.risk_condition), None)
    if allowed is not None:
        yield msg("At most {risk} is accepted.", risk=percent(allowed))
    at_f = risk_in_words(advice.risk, replicates)
    as_quota = advice.risk if advice.risk_as == "quota" else advice.risk_as_quota
    is_constant_f = len({year.f for year in advice.by_year}) < 2
    if advice.catch and advice.risk_as != "quota" and not is_constant_f:
        yield msg("At the fishing mortality advised for each year, the risk is {risk}.", risk=at_f)
    elif advice.catch and advice.risk_as != "quota":
        yield msg(
            "At a constant fishing mortality of {f}, the risk is {risk}.", f=rounded(advice.f), risk=at_f
        )
    if advice.catch and as_quota is not None:
        risk = risk_in_words(as_quota, replicates)
        yield msg("If the CBA is taken in full, as a quota, the risk is {risk}.", risk=risk)
    unfished = advice.risk_without_fishing
    if unfished is not None:
        yield _without_fishing(run, advice, risk_in_words(unfished, replicates))
    elif not advice.catch:
        yield _without_fishing(run, advice, at_f)
    for other in advice.risks:
        if other.condition != advice.risk_condition:
            yield msg(
                "Another risk, {condition}, is {risk}, where at most {allowed} is accepted.",
                condition=condition_in_words(run, other.condition),
                risk=risk_in_words(other.risk, replicates),
                allowed=percent(other.allowed),
            )
    if replicates is None:
        yield msg("The projection has no uncertainty, so a risk can only be 0% or 100%.")


def _without_fishing(run: Run, advice: Advice, risk: Message) -> Message:
    """Fleets with a fixed F fish on when the others are closed."""
    fishing_on = [in_words(run, name) for name, fleet in advice.by_fleet.items() if fleet.fixed and fleet.f]
    if fishing_on:
        return msg("With all fleets closed but {fleets}, the risk is {risk}.", fleets=fishing_on, risk=risk)
    return msg("With no fishing the risk is {risk}.", risk=risk)


def _cap(run: Run, advice: Advice) -> Iterator[Block]:
    if not is_capped(advice):
        return
    cap = shown_recommendation(advice)
    sentences = [
        msg(
            "The catch recommended for {year} is {cap} t: a cap declared by the analyst, not a model result.",
            year=advice.year,
            cap=tonnes(cap),
        ),
        *_comparisons(run, cap),
    ]
    if advice.capped_f is not None:
        sentences.append(msg("It needs a fishing mortality of about {f}.", f=rounded(advice.capped_f)))
    if advice.capped_risk is not None:
        risk = risk_in_words(advice.capped_risk, random_replicates(run.results, advice))
        sentences.append(msg("If this catch is taken in full, the risk is {risk}.", risk=risk))
    yield from _paragraph(sentences)
    if advice.cap_reason:
        reason = msg("Reason given: {reason}", reason=in_language(run, advice.cap_reason))
        # As styled text it counts among the analyst's own words, which the sheet checks for code.
        yield Paragraph(Styled((Span(reason.render(run.language)),)))


def _status_sentences(run: Run, status: StockStatus) -> Iterator[Message]:
    if status.biomass is not None and status.target_biomass:
        yield msg(
            "In {year} the biomass was {ratio} times its target of {target}.",
            year=status.year,
            ratio=rounded(status.biomass / status.target_biomass),
            target=in_measure(run, status.target_biomass),
        )
    if status.biomass is not None and status.limit_biomass:
        yield msg("The limit biomass is {limit}.", limit=in_measure(run, status.limit_biomass))
    if status.interval and run.results.intervals:
        lower, upper = status.interval
        yield msg(
            "The {level} interval of the latest biomass runs from {lower} to {upper}.",
            level=percent(run.results.intervals.level),
            lower=rounded(lower),
            upper=in_measure(run, upper),
        )
        if status.limit_biomass and lower < status.limit_biomass < upper:
            yield msg("That interval includes the limit.")
    if status.f is not None and status.target_f:
        yield msg(
            "Fishing mortality was {ratio} of its target of {target}.",
            ratio=percent(status.f / status.target_f),
            target=rounded(status.target_f),
        )
    if status.biomass_verdict() is None and status.f_verdict() is None:
        yield msg("The assessment has no target or limit by which to judge the status of the stock.")


def _against_published(run: Run, status: StockStatus) -> Iterator[Block]:
    """A notice, if a published biomass lies on the other side of the limit or of the target."""
    published = published_status(run.results)
    ours = status.biomass_verdict()
    theirs = published.biomass_verdict() if published else None
    if published is None or ours is None or theirs is None or ours == theirs:
        return
    if "failure" in (ours.tone, theirs.tone):
        text = msg("This status is the opposite of the published one.")
    else:
        text = msg("This status differs from the published one.")
    detail = msg(
        "Published for {year}: {theirs} ({their_status}). This run: {ours} ({our_status}).",
        year=status.year,
        theirs=in_measure(run, published.biomass),
        their_status=theirs.text,
        ours=in_measure(run, status.biomass),
        our_status=ours.text,
    )
    yield Notice("warning", text, [detail])
