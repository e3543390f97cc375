"""The prior that sampling implies for each parameter, whether or not the file gives one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import postorder
from cbadsl.graph.parameters import Parameter
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.population.term import Term
from cbadsl.results.sampling import PriorEntry


@dataclass(frozen=True)
class ImpliedPrior:
    """One parameter's prior.

    The posterior is exp(-objective) times a density that is flat in the value, or in its logarithm.
    """

    parameter: Parameter
    # The term of the parameter's `prior`, if it has one.
    declared: Term | None
    flat_in_logarithm: bool
    # The other terms with no observations that bear on the parameter.
    penalties: list[str]

    @property
    def is_proper(self) -> bool:
        """Whether it has a finite integral, as far as the bounds and `prior` show. A penalty may also give it one."""
        if self.declared is not None:
            return True
        open_end = 0 if self.flat_in_logarithm else -np.inf
        has_lower = bool(np.all(self.parameter.lower > open_end))
        has_upper = bool(np.all(np.isfinite(self.parameter.upper)))
        if self.parameter.total is not None:
            # With a fixed sum, a bound on one side limits the other side too.
            return has_lower or has_upper
        return has_lower and has_upper

    @property
    def description(self) -> Message:
        if self.declared is not None:
            return msg("`{prior}`, within the bounds", prior=spell(self.declared.written))
        if self.parameter.total is not None:
            return msg(
                "uniform over the values within the bounds that sum to {total}", total=self.parameter.total
            )
        if self.flat_in_logarithm:
            return msg("uniform in the logarithm, within the bounds")
        return msg("uniform within the bounds")

    def described(self) -> PriorEntry:
        return PriorEntry(
            description=self.description,
            lower=self.parameter.lower.min(),
            upper=self.parameter.upper.max(),
            unit=self.parameter.display_unit,
            proper=self.is_proper,
            penalties=self.penalties,
        )


def implied_priors(fitted: Fitted) -> list[ImpliedPrior]:
    """The prior of each of the model's parameters, in their order."""
    model = fitted.model
    nodes_beneath = {}
    for term in model.terms.values():
        # A shortfall penalty is zero for every possible stock, so it is no part of a prior.
        if term.observed is None and not term.is_shortfall:
            nodes_beneath[term] = set(postorder([term.value]))

    priors = []
    for node in model.parameter_nodes:
        declared = model.prior_of(node.parameter)
        flat_in_logarithm = node.parameter.logarithmic
        # The prior of a random effect is already a density on the effect's own scale.
        if declared is not None and not node.parameter.random:
            flat_in_logarithm = _is_of_the_logarithm(fitted, declared)
        penalties = [
            term.name for term, nodes in nodes_beneath.items() if node in nodes and term is not declared
        ]
        priors.append(ImpliedPrior(node.parameter, declared, flat_in_logarithm, penalties))
    return priors


def _is_of_the_logarithm(fitted: Fitted, prior: Term) -> bool:
    """Whether the term is a density of the logarithm, as `lognormal` is: equal residuals are equal ratios.

    Any other is a density of the value, so a prior means the same whichever scale the search uses.
    """
    if "from_residual" not in prior.fields:
        return False
    from_residual = prior.fields["from_residual"]
    nodes = {}
    for name, residual in (("below", -1.0), ("centre", 0.0), ("above", 1.0)):
        nodes[name] = fitted.model.formulas.call(from_residual, residual=constant(residual))
    below, centre, above = fitted.evaluate(nodes).values()

    is_positive = bool(np.all(below > 0))
    in_equal_ratios = np.allclose(below * above, centre**2, rtol=1e-9, atol=0)
    in_equal_steps = np.allclose(below + above, 2 * centre, rtol=1e-12, atol=0)
    return is_positive and in_equal_ratios and not in_equal_steps
