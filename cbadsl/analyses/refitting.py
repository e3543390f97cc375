"""The fit of a model that differs a little from one already fitted, as by a series left out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.peeled_model import with_components_changed
from cbadsl.analyses.peels import started_from, uninformed
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, objective_of
from cbadsl.estimation.settings import Settings
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.spec.spec import Spec

# It loads CasADi, which `cbadsl check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit


@dataclass(frozen=True)
class WithoutSeries:
    """A component has no weight. It stays in the model, since other formulas may name it."""

    name: str

    def applied_to(self, spec: Spec) -> Spec:
        def weightless(component: s.Observation) -> s.Observation:
            call = component.distribution
            if component.name.name != self.name or not isinstance(call, s.Call):
                return component
            kept = [
                argument for argument in call.arguments if not argument.name or argument.name.name != "weight"
            ]
            nought = s.Argument(call.span, s.Name(call.span, "weight"), s.Number(call.span, 0.0))
            return replace(component, distribution=replace(call, arguments=(*kept, nought)))

        return with_components_changed(spec, weightless)

    def check(self, model: Model) -> None:
        """Refuses a changed model in which the component still counts."""
        if model.terms[self.name].weight is None:
            cause = msg("its distribution has a `weight` of its own, so it cannot be left out")
            raise error("bad-argument", cause)


def refitted(
    model: Model,
    settings: Settings,
    estimates: Mapping[str, float],
    results: Iterable[Node],
    adjusted: Callable[[Fit], Fit] = lambda found: found,
) -> Fitted:
    """The fit from the earlier `estimates` or, if that fails, from the file's starts. It raises `RunFailure`.

    A parameter that no data bear on fails the fit if the `results` rest on it. One such as a lost survey's q is held.
    `adjusted` may change the fit of the fixed effects before any random ones are added to it.
    """
    from cbadsl.estimation.fit import FitsItself, fit

    numpy = NumpyModel(model)
    objective = objective_of(model, settings.backend)
    used = set(postorder(results, through_forwards))
    bears_on_results = [np.full(node.shape, node in used).ravel() for node in model.parameter_nodes]
    is_held = uninformed(model, objective) & ~np.concatenate(bears_on_results)
    fixed = objective.own_elements(is_held)

    def fitted_from(start: np.ndarray, phases: bool) -> Fitted:
        found = fit(objective, start=objective.begin_at(start), fixed=fixed, phases=phases)
        if isinstance(objective, FitsItself):
            found = objective.whole(adjusted(found))
        return Fitted(model, settings, numpy, objective, found, found.theta)

    earlier = started_from(estimates, model)
    fitted = fitted_from(earlier, phases=False)
    assert fitted.fit is not None
    if not fitted.fit.converged or fitted.fault:
        fitted = fitted_from(np.where(is_held, earlier, model.start), phases=True)
    fitted.check()
    return fitted
