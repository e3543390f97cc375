"""The decision table of catch options by risk, and the sets of parameters behind it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import relative_change
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.projected import all_projections, catch_before, required_risk
from cbadsl.report.vocabulary import named, option_label, with_years
from cbadsl.results.projection import CatchOption, ProjectionResults, Requirement

_SOURCES = {
    "hessian": msg("the normal approximation at the estimates"),
    "bootstrap": msg("the bootstrap"),
    "posterior": msg("the posterior"),
}
_KINDS = {
    "f": msg("constant F"),
    "catch": msg("constant catch"),
    "rule": msg("the rule, each year"),
    "years": msg("each year's advice"),
    "quota": msg("each catch taken in full, then the advised F"),
}


@section("advice", 30, msg("Decision table"))
def decision_tables(run: Run) -> Iterator[Block]:
    for projection in all_projections(run.results):
        yield _decision_table(run, projection)
        drawn = projection.parameters
        if drawn:
            text = msg(
                "Each replicate has its own parameters, starting stock and reference points, from {source}. "
                "Of {count:,} sets drawn, {failed:,} could not be used and were left out.",
                source=_SOURCES.get(drawn.source, drawn.source),
                count=drawn.drawn,
                failed=drawn.failed,
            )
            yield Paragraph(text)


def _decision_table(run: Run, projection: ProjectionResults) -> Table:
    year = projection.first_free_year
    conditions = _conditions(run, projection)
    columns = [
        Column(msg("Option")),
        Column(msg("Fishing")),
        Column(Message("F, {year}", {"year": year}), "1/year"),
        Column(msg("Mean catch, {year}", year=year), "t", "tonnes"),
        Column(msg("Change from {year}", year=year - 1), style="+,.0%"),
    ]
    notes = []
    for number, condition in enumerate(conditions, start=1):
        columns.append(Column(msg("Risk {number}", number=number), style="percent"))
        notes.append(msg("Risk {number}: {condition}.", number=number, condition=condition))
    if _limits(projection):
        columns.append(Column(msg("Limits met")))

    advised = [advice for advice in run.results.advice if advice.projection == projection.name]
    if any(advice.year != year for advice in advised):
        notes.append(msg("The catches are those of {year}. The advice is for a later year.", year=year))
    advised_names = {advice.name for advice in advised}
    highlighted = [row for row, option in enumerate(projection.options) if option.name in advised_names]

    caption = msg("Catch options by risk.")
    if projection.name:
        caption = msg("Catch options by risk: {name}.", name=named(run, projection.name))
    rows = [_row(run, projection, option) for option in projection.options]
    return Table("decisions", caption, columns, rows, notes=notes, highlighted=highlighted)


def _row(run: Run, projection: ProjectionResults, option: CatchOption) -> list[Cell]:
    catch = option.catch.mean[projection.years.index(projection.first_free_year)]
    change = relative_change(catch, catch_before(run, projection))
    row: list[Cell] = [option_label(run, option.name), _KINDS.get(option.kind), option.f, catch, change]
    row += [required_risk(option, requirement) for requirement in projection.requirements]
    row += [option.risks[condition].ever for condition in _watched(projection)]
    limits = _limits(projection)
    if limits:
        row.append(_limits_met(option, limits))
    return row


def _watched(projection: ProjectionResults) -> list[str]:
    """The conditions whose risk is followed, though nothing requires it."""
    option = projection.options[0]
    return [condition for condition in option.risks if condition not in option.requirements]


def _limits(projection: ProjectionResults) -> list[Requirement]:
    """The requirements that a rule limits in this projection."""
    return [requirement for requirement in projection.requirements if requirement.allowed is not None]


def _conditions(run: Run, projection: ProjectionResults) -> list[Message]:
    """What each column of risks is the risk of."""
    conditions = [_required_condition(run, requirement) for requirement in projection.requirements]
    for condition in _watched(projection):
        text = msg(
            "`{condition}` in any year from {first} to {last}",
            condition=condition,
            first=projection.first_free_year,
            last=projection.years[-1],
        )
        conditions.append(text)
    return conditions


def _required_condition(run: Run, requirement: Requirement) -> Message:
    condition = with_years(run, requirement.condition)
    if requirement.allowed is None:
        return Message("`{condition}`", {"condition": condition})
    limit = msg("`{condition}`, at most {allowed}", condition=condition, allowed=percent(requirement.allowed))
    if requirement.as_quota:
        return msg("{limit}, with the mean catch of each F taken in full", limit=limit)
    return limit


def _limits_met(option: CatchOption, limits: Sequence[Requirement]) -> str | None:
    """How many of the limits an option meets, such as `1/2`. None if a risk is not known."""
    met = 0
    for limit in limits:
        risk = required_risk(option, limit)
        if risk is None or limit.allowed is None:
            return None
        if risk <= limit.allowed:
            met += 1
    return f"{met}/{len(limits)}"
