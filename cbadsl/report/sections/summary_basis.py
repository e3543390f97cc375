"""What the advice rests on: the data, the main assumptions, and the step that set the catch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent, rounded, tonnes
from cbadsl.report.document import Block, Items
from cbadsl.report.past_catches import has_bycatch, last_catch
from cbadsl.report.projected import catch_before, projection_of
from cbadsl.report.sections.influence import rests_on
from cbadsl.report.text import joined
from cbadsl.report.vocabulary import in_words
from cbadsl.results.advice import Advice

_MOST_SERIES = 8
# A risk within this share of the one accepted has set the catch.
_AT_THE_LIMIT = 0.02


@section("summary", 40, msg("What the results rest on"))
def basis(run: Run) -> Iterator[Block]:
    if run.results.failure:
        return
    advice = run.results.advice[0] if run.results.advice else None
    points = [
        list(_data(run)),
        list(_assumptions(run, advice)),
        list(_deciding_step(advice)) if advice else [],
        rests_on(run),
        list(_other_runs(run)),
    ]
    items = [joined(sentences) for sentences in points if sentences]
    if items:
        yield Items(items)


def _data(run: Run) -> Iterator[Message]:
    series = []
    for name, observation in run.results.observations.items():
        years = observation.observed.dims.get(Role.YEAR)
        words = in_words(run, name)
        if years:
            series.append(msg("{name} (to {year})", name=words, year=years[-1]))
        else:
            series.append(Message("{name}", {"name": words}))
    if len(series) > _MOST_SERIES:
        series[_MOST_SERIES - 1 :] = [msg("and {count} more", count=len(series) - _MOST_SERIES + 1)]
    if series:
        yield msg("The model is fitted to: {series}.", series=series)
    elif run.results.fit is None or not run.results.fit.parameters:
        yield msg("No index of abundance is fitted, so the results follow from the values assumed.")


def _assumptions(run: Run, advice: Advice | None) -> Iterator[Message]:
    at_age = run.results.at_age
    natural = at_age.natural_mortality.to_numpy() if at_age else np.zeros(0)
    natural = natural[np.isfinite(natural)]
    if natural.size and natural.min() == natural.max():
        yield msg("Natural mortality is {m:.3g} a year.", m=float(natural.min()))
    elif natural.size:
        lowest = float(natural.min())
        yield msg(
            "Natural mortality is from {lowest:.3g} to {highest:.3g} a year.",
            lowest=lowest,
            highest=float(natural.max()),
        )
    projection = projection_of(run.results, advice)
    if projection is None:
        return
    assumed = catch_before(run, projection)
    last = last_catch(run)
    year = projection.first_free_year - 1
    if assumed is None or last is None or has_bycatch(run.results):
        return
    if year != last.year or abs(assumed - last.tonnes) >= 0.5:
        yield msg(
            "The projection assumes a catch of about {catch} t in {year}.", catch=rounded(assumed), year=year
        )


def _deciding_step(advice: Advice) -> Iterator[Message]:
    allowed = next((risk.allowed for risk in advice.risks if risk.condition == advice.risk_condition), None)
    is_at_limit = allowed and advice.risk is not None and abs(advice.risk / allowed - 1) < _AT_THE_LIMIT
    if advice.catch and advice.solver and is_at_limit:
        yield msg(
            "The CBA is the largest catch that keeps to the accepted risk of {risk}.", risk=percent(allowed)
        )
    elif advice.f is not None and advice.catch:
        yield msg(
            "The CBA follows from the control rule, at a fishing mortality of {f}.", f=rounded(advice.f)
        )
    if advice.overfishing_limit is not None and advice.catch and advice.catch < advice.overfishing_limit:
        catch = rounded(advice.overfishing_limit)
        yield msg("Before the margin for uncertainty, the rule gives about {catch} t.", catch=catch)
    if advice.previous_catch:
        yield msg(
            "The rule limits the change from a catch of {catch} t.", catch=tonnes(advice.previous_catch)
        )


def _other_runs(run: Run) -> Iterator[Message]:
    """How this run stands to the file as it is written, and to what others have published."""
    overrides = run.results.provenance.overrides
    if overrides:
        yield msg("Settings changed for this run alone: {count}.", count=len(overrides))
    figures = [figure for publication in run.results.published for figure in publication.figures]
    if figures:
        yield msg(
            "Published figures that this run reproduces: {agreeing} of {count}.",
            agreeing=sum(figure.agrees for figure in figures),
            count=len(figures),
        )
