"""What the advice rests on: the data, the main assumptions, and the step that set the catch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent, rounded, tonnes
from cbadsl.report.document import Block, Items
from cbadsl.report.past_catches import last_catch
from cbadsl.report.projected import assumes_catch_before, catch_before, projection_of
from cbadsl.report.sections.influence import rests_on
from cbadsl.report.text import joined
from cbadsl.report.vocabulary import in_words
from cbadsl.results.advice import Advice

_MOST_SERIES = 8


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
    if assumed is None or last is None or not assumes_catch_before(run, projection):
        return
    if year != last.year or abs(assumed - last.tonnes) >= 0.5:
        yield msg(
            "The projection assumes a catch of about {catch} t in {year}.", catch=rounded(assumed), year=year
        )


def _deciding_step(advice: Advice) -> Iterator[Message]:
    """The last step that moved the catch, and then what the steps before it gave."""
    allowed = binding_risk(advice)
    if advice.catch and _is_of_fixed_fleets(advice):
        yield msg(
            "The CBA is only what the fleets with a fixed fishing mortality take. The others are closed."
        )
    elif allowed is not None and advice.catch:
        yield msg(
            "The CBA is the largest catch that keeps to the accepted risk of {risk}.", risk=percent(allowed)
        )
    elif allowed is not None:
        yield msg("No catch keeps to the accepted risk of {risk}.", risk=percent(allowed))
    elif advice.catch and advice.change_limit_binds:
        yield msg(
            "The CBA is set by the limit on change from a catch of {catch} t.",
            catch=tonnes(advice.previous_catch),
        )
        if advice.catch_before_limit is not None:
            catch = rounded(advice.catch_before_limit)
            yield msg("Without that limit, the rule gives about {catch} t.", catch=catch)
        return
    elif advice.catch and advice.f is not None:
        yield msg(
            "The CBA follows from the control rule, at a fishing mortality of {f}.", f=rounded(advice.f)
        )
    elif advice.catch == 0:
        yield msg("The closure follows from the control rule.")
        return
    if advice.overfishing_limit is not None and advice.catch and advice.catch < advice.overfishing_limit:
        catch = rounded(advice.overfishing_limit)
        yield msg("Before the margin for uncertainty, the rule gives about {catch} t.", catch=catch)
    if advice.previous_catch:
        yield _on_limit_on_change(advice)


def binding_risk(advice: Advice) -> float | None:
    """The accepted risk, if the last search that set the catch was a search for it."""
    allowed = next((risk.allowed for risk in advice.risks if risk.condition == advice.risk_condition), None)
    return allowed if advice.solver and advice.solver.target == allowed else None


def _is_of_fixed_fleets(advice: Advice) -> bool:
    """Whether the fleets that the advice controls get no catch."""
    controlled = [fleet.catch for fleet in advice.by_fleet.values() if not fleet.fixed]
    return bool(controlled) and not any(controlled)


def _on_limit_on_change(advice: Advice) -> Message:
    previous = tonnes(advice.previous_catch)
    if binding_risk(advice) is not None:
        return msg("The risk comes before the limit on change from a catch of {catch} t.", catch=previous)
    return msg("The rule limits the change from a catch of {catch} t.", catch=previous)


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
