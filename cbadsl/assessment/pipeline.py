"""From a model to its results: the fit, the analyses, the catch advice, and what went wrong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.rules.decision import Decision
from cbadsl.analyses.requests import asked_for, check_analyses
from cbadsl.analyses.runs_test import describe_runs_tests
from cbadsl.analyses.study import Study, analysis_named, check_analysis
from cbadsl.assessment.fit_checks import all_warnings, check_fit
from cbadsl.assessment.management import analyses_needed, record_management
from cbadsl.assessment.results_file import sections_of_family
from cbadsl.assessment.reuse import fit_or_reuse
from cbadsl.checks.data.acknowledged import is_about_data, reason_for, reasons_for
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.reweighting import reweighted
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.families import family_part
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.random_effects import is_left_out
from cbadsl.recording.encoding import evaluated, problem_entry
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.fit import describe_fit, describe_series
from cbadsl.recording.for_report import with_report_sections
from cbadsl.recording.observations import describe_observations
from cbadsl.recording.provenance import describe_defaults, describe_run
from cbadsl.recording.recorder import Recorder
from cbadsl.results.common import ProblemEntry
from cbadsl.results.run import Results


@dataclass(frozen=True)
class RunOutput:
    """What results.json holds, and the files that go beside it, such as the posterior's draws."""

    results: Results
    files: dict[str, bytes]
    # Gives the parameters that an analysis drew, for a further projection.
    draws: Draws


def assess_model(model: Model, settings: Settings | None = None) -> RunOutput:
    """Fits the model, makes the analyses that were asked for, and derives the catch advice."""
    check_analyses(model, settings, also=analyses_needed(model))
    fitted = fit_or_reuse(model, settings)
    return assess_fit(reweighted(fitted))


def assess_fit(fitted: Fitted) -> RunOutput:
    """Everything that follows from a fit. After a failure, the results hold what came before it, but no advice."""
    recorder = Recorder(describe_run(fitted))
    study = Study(fitted)
    try:
        _record_fit(fitted, recorder)
        check_fit(fitted)
        supplied = _run_family_steps(fitted, recorder)
        _run_analyses(study)
        decisions = record_management(fitted, recorder, supplied, study.draws)
        _run_influence(study, decisions)
    except RunFailure as failure:
        recorder.add(failure=problem_entry(failure.problem, fitted.language), advice=[])

    # These come last, because the advice can ask for a further analysis, and any step can warn.
    _record_diagnostics(study, recorder)
    recorder.add(warnings=_warnings(fitted))
    recorder.add(defaults=describe_defaults({**fitted.model.defaults, **study.defaults}))

    results = with_report_sections(fitted.model, recorder.results)
    return RunOutput(results, study.files(), study.draws)


def _record_fit(fitted: Fitted, recorder: Recorder) -> None:
    """Records the estimates and the stock that they imply. They are shown even if the fit has failed."""
    fitted.settings.progress(msg("Computing standard errors"))
    recorder.add(reweighting=fitted.reweighting, fit=describe_fit(fitted))
    yearly = describe_series(fitted)
    recorder.add(series=yearly.series, series_se=yearly.standard_errors, intervals=yearly.intervals)
    recorder.add(observations=describe_observations(fitted))
    _record_population_details(fitted, recorder)


def _record_population_details(fitted: Fitted, recorder: Recorder) -> None:
    """Records the sections that the family gives as nodes, such as the numbers at age."""
    model = fitted.model
    own_types = {section.key: section for section in sections_of_family(model.spec.stock.model)}
    for key, section in evaluated(fitted, model.details).items():
        if key in own_types:
            recorder.add_family_section(own_types[key].model_validate(section))
        else:
            recorder.add(**{key: section})


def _run_family_steps(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Does the family's own work after the fit, if it has any. Returns the values of its `given` nodes."""
    module = family_part(fitted.model.spec.stock.model, "steps")
    if module is None:
        return {}
    steps: FamilySteps = module.STEPS
    return steps(fitted, recorder)


def _run_analyses(study: Study) -> None:
    """Makes each analysis that the file or the settings ask for. The study keeps their outcomes."""
    for name in asked_for(study.model, study.fitted.settings):
        if analysis_named(name).analyse:
            study.outcome(name)


def _run_influence(study: Study, decisions: Sequence[Decision]) -> None:
    """Makes the one analysis that follows the advice, if it is asked for."""
    if "influence" in asked_for(study.model, study.fitted.settings):
        from cbadsl.influence.analysis import analyse

        check_analysis(study.model, "influence")
        study.keep("influence", analyse(study, decisions))


def _record_diagnostics(study: Study, recorder: Recorder) -> None:
    """Records the runs tests and the analyses, which mean nothing unless the fit converged."""
    fit = study.fitted.fit
    if fit is None or not fit.converged:
        return
    if not is_left_out(study.model, "runs_tests"):
        recorder.add(runs_tests=describe_runs_tests(recorder.results.observations))
    recorder.add(
        analyses=study.describe_analyses(),
        lower_minimum=study.lower_minimum,
        quantities=study.describe_quantities(),
    )


def _warnings(fitted: Fitted) -> list[ProblemEntry]:
    """Each warning, as the results hold it."""
    language = fitted.language
    entries = []
    for problem in all_warnings(fitted):
        entry = problem_entry(problem, language).updated(
            about="data" if is_about_data(problem) else None,
            acknowledged=reason_for(fitted.model, problem, language),
            acknowledged_text=reasons_for(fitted.model, problem) or None,
        )
        entries.append(entry)
    return entries
