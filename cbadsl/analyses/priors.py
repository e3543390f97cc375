"""The prior that sampling implies for each parameter, whether or not the file gives one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cbadsl.analyses.spread import guards
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import postorder
from cbadsl.graph.parameters import Parameter
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.population.likelihood import Term


@dataclass(frozen=True)
class ImpliedPrior:
    """The posterior is exp(-objective) times a density that is flat in the value, or in its logarithm."""

    parameter: Parameter
    declared: Term | None
    flat_in_logarithm: bool
    penalties: list[str]

    @property
    def is_proper(self) -> bool:
        """As far as the bounds and `prior` show; a penalty may or may not make it so."""
        parameter = self.parameter
        has_lower = np.all(parameter.lower > (0 if self.flat_in_logarithm else -np.inf))
        has_upper = np.all(np.isfinite(parameter.upper))
        if parameter.total is not None:
            return bool(self.declared or has_lower or has_upper)
        return bool(self.declared or (has_lower and has_upper))

    @property
    def description(self) -> Message:
        if self.declared:
            return msg("`{prior}`, within the bounds", prior=spell(self.declared.written))
        if self.parameter.total is not None:
            return msg(
                "uniform over the values within the bounds that sum to {total}", total=self.parameter.total
            )
        if self.flat_in_logarithm:
            return msg("uniform in the logarithm, within the bounds")
        return msg("uniform within the bounds")

    def entry(self) -> dict[str, Any]:
        return {
            "description": self.description,
            "lower": self.parameter.lower.min(),
            "upper": self.parameter.upper.max(),
            "unit": self.parameter.display_unit,
            "proper": self.is_proper,
            "penalties": self.penalties,
        }


def implied_priors(fitted: Fitted) -> list[ImpliedPrior]:
    model, priors = fitted.model, []
    beneath = {
        name: set(postorder([term.value]))
        for name, term in model.terms.items()
        if term.observed is None and name not in guards(model)
    }
    for node, parameter in zip(model.parameter_nodes, model.parameters, strict=True):
        own = f"{parameter.address}.prior"
        declared = model.terms.get(own)
        in_logarithm = _is_of_the_logarithm(fitted, declared) if declared else parameter.logarithmic
        penalties = [name for name, nodes in beneath.items() if node in nodes and name != own]
        priors.append(ImpliedPrior(parameter, declared, in_logarithm, penalties))
    return priors


def _is_of_the_logarithm(fitted: Fitted, prior: Term) -> bool:
    """Whether the term is a density of the logarithm, as `lognormal` is: equal residuals are equal ratios.

    Any other is a density of the value, so a prior means the same whichever scale the search uses.
    """
    if "from_residual" not in prior.fields:
        return False
    call = fitted.model.context.evaluator.call
    nodes = {str(r): call(prior.fields["from_residual"], residual=constant(float(r))) for r in (-1, 0, 1)}
    below, centre, above = fitted.evaluate(nodes).values()
    in_equal_steps = np.allclose(below + above, 2 * centre, rtol=1e-12, atol=0)
    return bool(
        np.all(below > 0) and np.allclose(below * above, centre**2, rtol=1e-9, atol=0) and not in_equal_steps
    )
