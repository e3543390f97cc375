"""One-step-ahead residuals, with their tests. The package `one_step` computes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.messages import Message, msg
from cbadsl.results.common import LabelledArray
from cbadsl.results.osa import Osa, OsaComponent, OsaTest
from cbadsl.results.values import cells
from cbadsl.spec.blocks.analyses import OsaBlock

# These, and the imports inside functions, load SciPy, which `cbadsl check` does not need.
if TYPE_CHECKING:
    from cbadsl.analyses.one_step.components import Component

# With no random effects, the fit follows a series if it misses no value by this many standard deviations.
_NEGLIGIBLE = 0.5


def analyse(study: Study) -> Outcome:
    from cbadsl.analyses.one_step.components import component_of

    significance = study.settings(OsaBlock).significance
    components = []
    refused = {}
    for name, term in study.model.terms.items():
        if term.observed is not None:
            found = component_of(study.fitted, term)
            if isinstance(found, Message):
                refused[name] = found
            else:
                components.append(found)

    described = _described(study, components)
    has_random_effects = bool(study.model.random_nodes)
    # The tests share the significance, so a right model fails any of them no more often than that.
    count = sum(len(component.tests) for component in described.values())
    threshold = significance / max(count, 1)
    # Estimates that are not integrated out take up a part of the errors, most of all those of single years.
    may_be_small = not has_random_effects or any(node.dim(Role.YEAR) for node in study.model.fixed_nodes)
    judged = {name: _judged(one, threshold, may_be_small) for name, one in described.items()}
    verdict = _remarks(judged, refused, has_random_effects).verdict(failed=0, refits=0)
    results = Osa(
        verdict=verdict.text,
        standing=verdict.standing,
        significance=significance,
        threshold=threshold,
        components=judged,
        refused=refused,
    )
    return Outcome(results)


def _described(study: Study, components: Sequence[Component]) -> dict[str, OsaComponent]:
    """Each component's residuals and tests."""
    from cbadsl.analyses.one_step.patterns import patterns_in

    uniforms = {}
    for component in components:
        name = component.term.name
        uniforms[name] = study.streams(f"osa.{name}")(0).random(component.weights.size)
    spent: Mapping[str, int] = {}
    failed: Mapping[str, int] = {}
    if study.model.random_nodes and components:
        from cbadsl.analyses.one_step.filtering import Filter

        study.fitted.settings.progress(msg("Predicting each observation from those before it"))
        filtered = Filter(study.fitted, components).run(uniforms)
        residuals = filtered.residuals
        spent = filtered.spent
        failed = filtered.failed
    else:
        residuals = {
            one.term.name: _at_the_estimates(study.fitted, one, uniforms[one.term.name]) for one in components
        }

    described = {}
    for component in components:
        name = component.term.name
        dims = component.outcome.dims
        array = residuals[name].reshape(component.outcome.shape)
        known = array[np.isfinite(array)]
        negligible = not study.model.random_nodes and 0 < known.size == (np.abs(known) < _NEGLIGIBLE).sum()
        patterns = [] if negligible else patterns_in(array, dims)
        labels = {dim.name: list(dim.labels) for dim in dims}
        described[name] = OsaComponent(
            distribution=component.kind.value,
            residual=LabelledArray(dims=labels, values=cells(array), unit=""),
            count=known.size,
            spent=spent.get(name, 0),
            failed=failed.get(name, 0),
            negligible=bool(negligible),
            tests={one.name: OsaTest(value=one.value, p=one.p, fails=False) for one in patterns},
        )
    return described


def _at_the_estimates(fitted: Fitted, component: Component, uniforms: np.ndarray) -> np.ndarray:
    """The residuals of a model with no random effects, in which earlier samples say nothing of later ones."""
    from cbadsl.analyses.one_step.samples import Prediction, residuals_of

    outcomes = np.broadcast_to(fitted.value(component.outcome), component.outcome.shape).ravel()
    residuals = np.full(outcomes.size, np.nan)
    for sample in component.steps():
        used = sample[component.weights[sample] > 0]
        predicted = Prediction(outcomes[used], np.zeros((used.size, used.size)))
        residuals[used] = residuals_of(component, used, predicted, uniforms[used])
    return residuals


def _judged(component: OsaComponent, threshold: float, may_be_small: bool) -> OsaComponent:
    """The component, with the tests that it fails marked."""
    tests = {}
    for name, test in component.tests.items():
        is_excused = name == "spread" and test.value < 1 and may_be_small
        tests[name] = test.updated(fails=test.p < threshold and not is_excused)
    return component.updated(tests=tests)


def _fault(name: str, test_name: str, test: OsaTest) -> Message:
    """What one failed test says of a component."""
    value = test.value
    match test_name:
        case "bias":
            return msg("The residuals of `{name}` are biased (mean {value:+.2f}).", name=name, value=value)
        case "spread":
            return msg(
                "The residuals of `{name}` have a standard deviation of {value:.2f}, and not 1.",
                name=name,
                value=value,
            )
        case "normality":
            return msg("The residuals of `{name}` are not normal.", name=name)
        case "years":
            return msg(
                "The residuals of `{name}` are correlated from year to year ({value:+.2f}).",
                name=name,
                value=value,
            )
    return msg(
        "The residuals of `{name}` are correlated between neighbouring ages or lengths ({value:+.2f}).",
        name=name,
        value=value,
    )


def _remarks(
    components: Mapping[str, OsaComponent], refused: Mapping[str, Message], has_random_effects: bool
) -> Remarks:
    remarks = Remarks()
    for name, component in components.items():
        remarks.warnings += [_fault(name, key, test) for key, test in component.tests.items() if test.fails]
        if component.failed:
            note = msg(
                "Predictions of `{name}` that could not be computed: {count:,}.",
                name=name,
                count=component.failed,
            )
            remarks.notes.append(note)
    for name, reason in refused.items():
        note = msg("`{name}` has no one-step-ahead residuals: {reason}.", name=name, reason=reason)
        remarks.notes.append(note)

    count = sum(len(component.tests) for component in components.values())
    if count and not remarks.warnings:
        finding = msg("The one-step-ahead residuals show no misfit (tests made: {count}).", count=count)
        remarks.findings.append(finding)
    if components and not count:
        remarks.notes.append(msg("The residuals are too small or too few to be tested."))
    if count and not has_random_effects:
        finding = msg("With no random effects, all the estimates count as known, which flatters the model.")
        remarks.findings.append(finding)
    return remarks


ANALYSIS = Analysis(analyse)
