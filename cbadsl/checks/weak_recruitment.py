"""A warning for recruitment deviations that neither the data nor a penalty determine."""

from __future__ import annotations

import numpy as np

from cbadsl.checks.order import median
from cbadsl.elaboration.scope import Scope
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Estimate, Node, Varying, postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

_WEAK_CV = 0.5


def weak_recruitment(fitted: Fitted) -> list[Problem]:
    """Warns if deviations with no penalty leave the recruitment of some year poorly known."""
    deviations = _estimated_deviations(fitted.model)
    if deviations is None or _is_penalised(fitted.model, deviations):
        return []
    recruits = {"recruits": fitted.model.series["recruits"]}
    cv = fitted.standard_errors(recruits)["recruits"] / fitted.evaluate(recruits)["recruits"]
    # A CV that is not a number gives no warning.
    if not np.max(cv) > _WEAK_CV:
        return []
    cause = msg(
        "the recruitment deviations carry no penalty, and recruitment is weakly determined: "
        "its CV is {median:.0%} in a typical year and reaches {worst:.0%}",
        median=median(cv),
        worst=float(np.max(cv)),
    )
    hint = msg(
        "see how much the advice changes with `prior = normal(0, sd = recruitment.sigma)` on the deviations"
    )
    return [Problem("weak-recruitment", cause, deviations.span, hint)]


def _estimated_deviations(model: Model) -> Node | None:
    recruitment = model.formulas.model.get("recruitment")
    if not isinstance(recruitment, Scope):
        return None
    deviations = recruitment.node_or_none("deviations")
    if deviations is None or Varying.ESTIMATE not in deviations.varies_with:
        return None
    return deviations


def _is_penalised(model: Model, deviations: Node) -> bool:
    """Whether a prior or a penalty bears on any of the deviations' parameters."""
    estimates = {node for node in postorder([deviations]) if isinstance(node.operation, Estimate)}
    penalties = [term.value for term in model.terms.values() if term.observed is None]
    return not estimates.isdisjoint(postorder(penalties))
