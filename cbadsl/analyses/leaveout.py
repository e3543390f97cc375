"""Leave-one-survey-out: the fit again without each survey in turn."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.analyses.measures import Measures, addresses_of, estimated_series, yearly_series
from cbadsl.analyses.peels import failure_of
from cbadsl.analyses.recipe import Recipe
from cbadsl.analyses.refitting import WithoutSeries, refitted
from cbadsl.analyses.rows import stacked
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.graph.node import Named, Node, Varying, postorder
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import stock_size_name
from cbadsl.population.term import Term
from cbadsl.recording.fit import interval
from cbadsl.replicates import Rows
from cbadsl.results.analyses import Leaveout, LeftOut
from cbadsl.results.common import Cause
from cbadsl.results.population import Series
from cbadsl.spec.blocks.analyses import LeaveoutBlock
from cbadsl.spec.blocks.population import SurveyBlock


@dataclass(frozen=True)
class _Work:
    """The work of the replicates: each builds the model without one survey's components, and fits it."""

    recipe: Recipe
    surveys: Sequence[list[str]]
    # The full fit's estimates by address, and its yearly series.
    estimates: Mapping[str, float]
    series: Mapping[str, np.ndarray]
    backend: str

    def __call__(self, numbers: range) -> Rows:
        outcomes = [self._outcome(self.surveys[number]) for number in numbers]
        return stacked([{"outcome": np.array(json.dumps(outcome.to_json()))} for outcome in outcomes])

    def _outcome(self, components: list[str]) -> LeftOut:
        try:
            return self._without(components)
        except (InputError, RunFailure) as raised:
            failure = failure_of(raised)
            return LeftOut(components=components, failure=Cause(code=failure.code, text=failure.text))

    def _without(self, components: list[str]) -> LeftOut:
        changes = [WithoutSeries(name) for name in components]
        spec = self.recipe.spec
        for change in changes:
            spec = change.applied_to(spec)
        model = self.recipe.rebuilt(spec)
        for change in changes:
            change.check(model)

        fitted = refitted(model, Settings(backend=self.backend), self.estimates, model.series.values())
        assert fitted.fit is not None
        series = Measures(model, yearly_series(model, self.series)).at(fitted.theta)
        with np.errstate(all="ignore"):
            change_in_last_year = {name: series[name][-1] / self.series[name][-1] - 1 for name in series}
        return LeftOut(
            components=components,
            objective=fitted.fit.objective,
            series=Series.of(model.axes.year.whole_numbers, series),
            change=change_in_last_year,
            warnings=[Cause(code=problem.code, text=problem.message) for problem in fitted.fit.verdict],
        )


def surveys_of(model: Model) -> dict[str, list[str]]:
    """The components that are left out together: those of each `survey` block, and each other index by itself."""
    terms = {name: term for name, term in model.terms.items() if term.observed is not None}
    blocks = [block.origin.address.removeprefix("survey.") for block in model.spec.all(SurveyBlock)]
    of_blocks: dict[str, list[str]] = {}
    indices = {}
    for name, term in terms.items():
        expected = term.fields.node_or_none("expected")
        if expected is None:
            continue
        seen_by = _blocks_beneath(expected, blocks)
        for block in seen_by:
            of_blocks.setdefault(block, []).append(name)
        if not seen_by and _is_an_index(term, expected):
            indices[name if name not in blocks else f"likelihood.{name}"] = [name]

    settings = model.spec.one(LeaveoutBlock)
    if not settings.series:
        return of_blocks | indices
    known = {name: [name] for name in terms} | of_blocks
    for name in settings.series:
        if name not in known:
            cause = msg("`{name}` is neither a survey with data nor a component of the likelihood", name=name)
            raise error("unknown-series", cause, settings.span_of("series"), suggest(name, known))
    return {name: known[name] for name in settings.series}


def _blocks_beneath(expected: Node, blocks: Sequence[str]) -> list[str]:
    """The surveys whose fish a prediction counts."""
    owners = set()
    for node in postorder([expected]):
        if isinstance(node.operation, Named) and Varying.STATE in node.varies_with:
            owners.add(node.operation.name.rpartition(".")[0])
    return [block for block in blocks if f"survey.{block}" in owners]


def _is_an_index(term: Term, expected: Node) -> bool:
    return Varying.STATE in expected.varies_with and not term.is_composition and not catches_expected_by(term)


def check(model: Model) -> None:
    surveys = surveys_of(model)
    if not estimated_series(model):
        cause = msg("`leaveout` needs a yearly series that the fit estimates, and this model has none")
        raise error("nothing-fitted", cause)
    observed = {name for name, term in model.terms.items() if term.observed is not None}
    if all(set(components) == observed for components in surveys.values()):
        cause = msg("`leaveout` needs a survey or an index of abundance, and other data beside it")
        raise error("nothing-to-leave-out", cause, None, msg("name the components in `leaveout.series`"))


def analyse(study: Study) -> Outcome:
    study.settings(LeaveoutBlock)
    model = study.model
    surveys = surveys_of(model)
    measures = Measures(model, estimated_series(model))
    series = measures.at(study.fit.theta)
    estimates = dict(zip(addresses_of(model), study.fit.theta, strict=True))
    work = _Work(Recipe.of(model), list(surveys.values()), estimates, series, study.fitted.settings.backend)
    rows = study.replicates("leaveout", work, len(surveys))
    outcomes = [LeftOut.from_json(json.loads(text)) for text in rows["outcome"]]
    fits = dict(zip(surveys, outcomes, strict=True))

    size = stock_size_name(model)
    measure = size if size is not None and size in series else next(iter(series))
    errors = measures.standard_errors(study.fit)[measure]
    band = interval(np.ones(1), errors[-1:] / series[measure][-1:])
    failed = sum(outcome.failure is not None for outcome in outcomes)
    verdict = _remarks(fits, measure, band.lower[0], band.upper[0]).verdict(failed, len(fits), tolerated=1)
    results = Leaveout(
        verdict=verdict.text, standing=verdict.standing, refits=len(fits), failed=failed, surveys=fits
    )
    return Outcome(results)


def _remarks(fits: Mapping[str, LeftOut], measure: str, lower: float | None, upper: float | None) -> Remarks:
    """What to say of the last year's stock. Its interval in the full fit runs from `lower` to `upper` times itself."""
    remarks = Remarks()
    changes = {}
    for name, outcome in fits.items():
        change = outcome.change.get(measure)
        if change is None:
            note = msg("The model cannot be fitted without `{name}`, so the results rest on it.", name=name)
            remarks.notes.append(note)
            continue
        changes[name] = change
        if lower is not None and upper is not None and not lower <= 1 + change <= upper:
            warning = msg(
                "Without `{name}`, the last `{measure}` changes by {change:+.0%}, "
                "and leaves the 95% interval of the full fit.",
                name=name,
                measure=measure,
                change=change,
            )
            remarks.warnings.append(warning)
    if changes and not remarks.warnings:
        name = max(changes, key=lambda other: abs(changes[other]))
        finding = msg(
            "In each refit the last `{measure}` stays within the 95% interval of the full fit. "
            "It changes most without `{name}`, by {change:+.0%}.",
            name=name,
            measure=measure,
            change=changes[name],
        )
        remarks.findings.append(finding)
    return remarks


ANALYSIS = Analysis(analyse, check)
