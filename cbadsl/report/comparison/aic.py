"""Akaike's information criterion, among the runs whose likelihoods are of the same data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cbadsl.language.messages import Message, msg
from cbadsl.report.comparison.outcomes import RUN_COLUMN, without_failures
from cbadsl.report.contract import Run, Runs
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.results.fit import FullLikelihood


def aic(runs: Runs) -> Iterator[Block]:
    """A table for each set of runs that can be compared, and why each other run is in none."""
    fitted = {label: run for label, run in without_failures(runs).items() if run.results.fit}
    if len(fitted) < 2:
        return
    groups: list[dict[str, FullLikelihood]] = []
    reasons: dict[str, Message] = {}
    for label, run in fitted.items():
        likelihood = _likelihood(run)
        if isinstance(likelihood, Message):
            reasons[label] = likelihood
            continue
        for group in groups:
            if _difference(likelihood, *next(iter(group.items()))) is None:
                group[label] = likelihood
                break
        else:
            groups.append({label: likelihood})

    for group in groups:
        if len(group) > 1:
            yield _table(group)
            continue
        [(label, likelihood)] = group.items()
        other = next((one for one in groups if one is not group), None)
        difference = _difference(likelihood, *next(iter(other.items()))) if other else None
        reasons[label] = difference or msg("no other run has a likelihood to compare it with")
    if sum(len(group) > 1 for group in groups) > 1:
        yield Notice("note", msg("The AICs of one table cannot be compared with those of another."))
    if reasons:
        details = [
            Message("“{run}”: {reason}.", {"run": label, "reason": reasons[label]})
            for label in fitted
            if label in reasons
        ]
        yield Notice("note", msg("No AIC is given for these runs."), details)


def _likelihood(run: Run) -> FullLikelihood | Message:
    """A run's likelihood, or why it has none."""
    likelihood = run.results.fit.likelihood if run.results.fit else None
    if likelihood is not None and likelihood.obstacle is not None:
        return likelihood.obstacle
    if likelihood is None or likelihood.aic is None:
        return msg("its results hold no likelihood; if an earlier release saved them, run it again")
    return likelihood


def _difference(own: FullLikelihood, label: str, other: FullLikelihood) -> Message | None:
    """Why a likelihood cannot be compared with that of the run `label`. The components' names do not matter."""
    if sorted(own.data.values()) != sorted(other.data.values()):
        names = [name for name, code in own.data.items() if code not in other.data.values()]
        names += [name for name, code in other.data.items() if code not in own.data.values()]
        return msg(
            "its data, sample sizes or kind of composition differ from those of “{run}”, in {names}",
            run=label,
            names=list(dict.fromkeys(names or own.data)),
        )
    if sorted(own.flat) != sorted(other.flat):
        return msg(
            "its random effects with no density, such as the first states, are not those of “{run}”",
            run=label,
        )
    return None


def _table(group: Mapping[str, FullLikelihood]) -> Table:
    criteria = {label: likelihood.aic or 0.0 for label, likelihood in group.items()}
    lowest = min(criteria.values())
    rows: list[list[Cell]] = []
    for label, likelihood in group.items():
        rows.append(
            [label, likelihood.value, likelihood.parameters, criteria[label], criteria[label] - lowest]
        )
    columns = [
        RUN_COLUMN,
        Column(msg("Minus log likelihood"), style=",.2f"),
        Column(msg("Parameters")),
        Column("AIC", style=",.2f"),
        Column("ΔAIC", style=",.2f"),
    ]
    caption = msg(
        "Akaike's information criterion (AIC) of runs with the same data. The lowest is best, "
        "and a difference under 2 is slight."
    )
    note = msg(
        "The likelihood has all its constants, and is that of the observations and not of their logarithms, "
        "so it can differ from the objective. Random effects are not counted as parameters."
    )
    return Table("aic", caption, columns, rows, notes=[note])
