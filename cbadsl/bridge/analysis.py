"""Runs the old assessment, each step, and the new assessment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cbadsl._version import __version__
from cbadsl.assessment.pipeline import assess_model
from cbadsl.assessment.reporting import report_of_family
from cbadsl.bridge.changes import Differences
from cbadsl.bridge.lines import lines_of, spelled
from cbadsl.bridge.shares import Outcome, agree, quantities_of
from cbadsl.bridge.steps import Step, in_order, steps_of
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.recording.encoding import problem_entry
from cbadsl.report.contract import Run
from cbadsl.report.status import trajectory
from cbadsl.report.vocabulary import measure_of, measure_unit
from cbadsl.results.bridge import FORMAT, Bridge, BridgeEnd, BridgeStep, Change


def bridge(old: Model, new: Model, settings: Settings, order: Sequence[str] = ()) -> Bridge:
    """The steps from one assessment to another. Both ends are plain runs, and no fit starts from another's."""
    language = settings.language or "en"
    differences = Differences(old, new, language)
    changes = in_order(differences.changes, order)
    common_year = differences.old.terminal_year

    settings.progress(msg("Running the old assessment"))
    steps = [Step([], old, None)]
    outcomes = [replace(_outcome(old, settings), new_names=differences.renames)]
    settings.progress(msg("Running the new assessment"))
    end = _outcome(new, settings)
    for step in steps_of(differences, changes):
        settings.progress(msg("Step {number}: {change}", number=len(steps), change=step.changes[0].title))
        steps.append(step)
        outcomes.append(_outcome(step.model, settings) if step.model else end)

    # All the changes together must give the new assessment. What they leave is never put down to the last of them.
    if not agree(outcomes[-1], end, common_year):
        steps.append(Step([_untraced()], new, None))
        outcomes.append(end)
    elif changes:
        outcomes[-1] = end

    known = _warning_codes(outcomes[0]) | _warning_codes(end)
    return Bridge(
        format=FORMAT,
        version=__version__,
        old=_end(old, outcomes[0]),
        new=_end(new, end),
        common_year=common_year,
        order=list(order),
        shared_tables=_shared_tables(differences, outcomes[0], end),
        steps=[
            _recorded(step, outcome, new, known, language)
            for step, outcome in zip(steps, outcomes, strict=True)
        ],
        quantities=quantities_of(outcomes, common_year),
    )


def _outcome(model: Model, settings: Settings) -> Outcome:
    language = settings.language or "en"
    try:
        results = assess_model(model, replace(settings, progress=lambda _: None)).results
    except InputError as raised:
        return Outcome(None, problem_entry(raised.problems[0], language))
    except RunFailure as failure:
        return Outcome(None, problem_entry(failure.problem, language))
    if results.failure:
        return Outcome(None, results.failure)
    return Outcome(Run(results, language, report_of_family(results.stock.model)), None)


def _shared_tables(differences: Differences, old: Outcome, new: Outcome) -> list[str]:
    """The growing tables. Both ends see their revisions, so no step can show them."""
    if old.run is None or new.run is None:
        return []
    read_before = {table.sha256 for table in old.run.results.data}
    grown = differences.with_new_years()
    tables = [table for table in new.run.results.data if table.name in grown and table.sha256 in read_before]
    return list(dict.fromkeys(table.file for table in tables))


def _untraced() -> Change:
    detail = msg(
        "What no single line explains, such as the order of the lines, or a fit with more than one minimum."
    )
    return Change(name="untraced", kind="untraced", title=msg("Other differences"), details=[detail])


def _warning_codes(outcome: Outcome) -> set[str]:
    return {warning.code for warning in outcome.run.results.warnings} if outcome.run else set()


def _end(model: Model, outcome: Outcome) -> BridgeEnd:
    spec = model.spec
    return BridgeEnd(
        title=spec.stock.origin.label or "",
        file=spec.sources[0].name,
        scenario=spec.scenario,
        overrides=list(spec.overrides),
        terminal_year=model.axes.last_year,
        provenance=outcome.run.results.provenance if outcome.run else None,
        last_advice=model.prose.last_advice,
        illustrative=spec.stock.illustrative is not None,
    )


def _recorded(
    step: Step, outcome: Outcome, new: Model, known_warnings: set[str], language: str
) -> BridgeStep:
    because = problem_entry(step.joined_because, language) if step.joined_because else None
    recorded = BridgeStep(changes=step.changes, joined_because=because, failure=outcome.failure)
    run = outcome.run
    if run is None:
        return recorded
    past = trajectory(run.results)
    # A run quotes its file's text, which has the old names even after they have been changed.
    lines = lines_of((step.model or new).spec)
    measure = lines.get("reference_points.measure")
    summary_f = lines.get("summary.f")
    warnings = [warning for warning in run.results.warnings if warning.code not in known_warnings]
    return recorded.updated(
        measure=spelled(measure) if measure else measure_of(run),
        unit=measure_unit(run),
        f_definition=spelled(summary_f) if summary_f else None,
        year=past.years,
        biomass=past.biomass,
        f=past.f,
        advises_several_years=any(len(advice.by_year) > 1 for advice in run.results.advice),
        warnings=[warning for warning in warnings if warning.about != "data"],
    )
