"""A model to its results: the fit, what follows from it, and what went wrong."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.analyses.runs_test import describe_runs_tests
from cbadsl.analyses.study import Study, asked_for, check_analyses
from cbadsl.assessment.management import analyses_needed, management_sections
from cbadsl.checks.catch_misfit import catch_misfits
from cbadsl.checks.data.acknowledged import standing
from cbadsl.estimation.fitted import Fitted, fit_model
from cbadsl.estimation.reweighting import reweighted
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.families.steps import family_sections
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.recording.encoding import evaluated, problem_entry, strict
from cbadsl.recording.fit import describe_fit, describe_observations, describe_series, weak_recruitment
from cbadsl.recording.for_report import with_report_sections
from cbadsl.recording.provenance import describe_defaults, describe_run, language_of

Results = dict[str, Any]


def assess(model: Model, settings: Settings | None = None, files: dict[str, bytes] | None = None) -> Results:
    """What results.json holds. After a failure it has `failure` and no advice.

    `files` gains whatever else is to be written beside it, such as the posterior's draws.
    """
    check_analyses(model, settings, analyses_needed(model))
    return results_of(reweighted(fit_model(model, settings)), files)


def results_of(fitted: Fitted, files: dict[str, bytes] | None = None) -> Results:
    results, language, study = describe_run(fitted), language_of(fitted), Study(fitted)
    results |= {"reweighting": fitted.reweighting} if fitted.reweighting else {}
    try:
        for sections in _sections(fitted, study):
            for name, section in sections.items():
                both_tables = isinstance(section, dict) and isinstance(results.get(name), dict)
                results[name] = results[name] | section if both_tables else section
    except RunFailure as failure:
        results["failure"] = problem_entry(failure.problem, language)
        results.pop("advice", None)
    if fitted.fit and fitted.fit.converged:
        results |= describe_runs_tests(results.get("observations", {})) | study.sections()
    if files is not None:
        files |= study.files()
    verdict = fitted.fit.verdict[0 if fitted.fit.converged else 1 :] if fitted.fit else []
    warnings = dict.fromkeys([*verdict, *fitted.warnings, *fitted.model.warnings])
    results["warnings"] = [problem_entry(p, language) | standing(fitted.model, p, language) for p in warnings]
    results["defaults"] = describe_defaults(fitted.model)
    return with_report_sections(fitted.model, strict(results))


def _sections(fitted: Fitted, study: Study) -> Iterator[Results]:
    fitted.settings.progress(msg("Computing standard errors"))
    yield describe_fit(fitted)
    yield describe_series(fitted)
    yield describe_observations(fitted)
    yield evaluated(fitted, fitted.model.population.details)
    fitted.check()
    fitted.warnings += weak_recruitment(fitted)
    fitted.warnings += catch_misfits(fitted)
    supplied: dict[str, Any] = {}
    yield from family_sections(fitted, supplied)
    for name in asked_for(fitted.model, fitted.settings):
        study.outcome(name)
    yield from management_sections(fitted, supplied, study.draws)
